"""Named candidate sets: a TOML file, one of those that ship with tagloss, or a mapping."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from tagloss.data.files import read_utf8
from tagloss.data.problems import InputError, choose
from tagloss.data.recaptures import Recaptures
from tagloss.data.wording import printable, quoted
from tagloss.inference.specification import as_list, fix_texts
from tagloss.shedding.candidates import FORMULA_OPTIONS, Candidate, Request, requested_candidates

ModelsOption = str | os.PathLike[str] | Mapping[str, Mapping[str, Any]]

FORMAT = 1
SHIPPED = ("fabrizio-table-4", "gaertner-hallier-table-3", "gaertner-hallier-table-4")
_KEYS = (*FORMULA_OPTIONS, "formula", "curve", "breaks", "fix", "equal")
_LAYOUT = 'Start each model with a line [[model]], then give name = "..." and rate = "~ sex".'


def named_candidates(
    records: Recaptures, models: ModelsOption, more: Request, per: str
) -> list[Candidate]:
    """The fixes and ties in `more` go to every model."""
    if replace(more, fix=None, equal=None):
        raise InputError(
            "With --models, give formulas and curves in the file. Those above its first [[model]] "
            "apply to every model."
        )
    source, entries = ("models", models) if isinstance(models, Mapping) else _load(models)
    if not entries or not all(isinstance(entry, Mapping) for entry in entries.values()):
        raise InputError(
            "models must map each model's name to its options: {'A': {'rate': '~ 1'}}."
        )
    candidates = []
    for name, entry in entries.items():
        try:
            found = requested_candidates(records, _request(entry, more), per)
        except InputError as error:
            raise InputError(f"{source}, model {quoted(name)}: {error}", error.problems) from None
        several = len(found) > 1
        candidates += [
            replace(c, label=f"{name}: {c.name}" if several else str(name)) for c in found
        ]
    return candidates


def _request(entry: Mapping[str, Any], more: Request) -> Request:
    options = {choose("An option", key, _KEYS): value for key, value in entry.items()}
    return Request(
        formulas={name: options.get(name) for name in FORMULA_OPTIONS},
        formula=options.get("formula"),
        curve=options.get("curve"),
        breaks=options.get("breaks"),
        fix=[*fix_texts(options.get("fix")), *fix_texts(more.fix)],
        equal=[*as_list(options.get("equal")), *as_list(more.equal)],
    )


def _load(models: object) -> tuple[str, dict[str, Mapping[str, Any]]]:
    if not isinstance(models, str | os.PathLike):
        raise InputError(
            "models must be the path of a TOML file, or a mapping of names to options."
        )
    source = printable(str(models))
    if models in SHIPPED and not Path(models).exists():
        content = files("tagloss.shedding").joinpath("sets", f"{models}.toml").read_bytes()
    else:
        content = read_utf8(Path(models), "TOML")[0]
    try:
        shared = tomllib.loads(content.decode())
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{source} is not valid TOML: {printable(str(error))}. Put text between straight "
            f"quotes. {_LAYOUT}"
        ) from None
    if (version := shared.pop("format", FORMAT)) != FORMAT:
        raise InputError(
            f"{source} is in format {quoted(version)}, and this tagloss reads format {FORMAT}. "
            "Correct that line, or upgrade tagloss."
        )
    listed = shared.pop("model", None)
    if not (listed and isinstance(listed, list) and all(isinstance(m, dict) for m in listed)):
        raise InputError(f"{source} lists no models. {_LAYOUT}")
    entries: dict[str, Mapping[str, Any]] = {}
    for position, entry in enumerate(listed, 1):
        name = str(entry.pop("name", "")).strip()
        if not name or name in entries:
            fault = f"the name {quoted(name)} of an earlier one" if name else "no name"
            raise InputError(f'{source}: model {position} has {fault}. Give it a name = "...".')
        entries[name] = shared | entry
    return source, entries
