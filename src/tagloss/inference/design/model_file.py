"""Named candidate sets: a TOML file, one of those that ship with tagloss, or a mapping."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any, Protocol, TypeVar

from tagloss.base.errors import InputError, choose
from tagloss.base.files import parse_toml, read_utf8
from tagloss.base.wording import printable, quoted
from tagloss.inference.design.specification import FixOption, FormulaOption, as_list, fix_texts

ModelsOption = str | os.PathLike[str] | Mapping[str, Mapping[str, Any]]

FORMAT = 1
ALONE = (
    "With --models, give the models' options in the file. Those above its first [[model]] apply to "
    "every model."
)
_ADDED = ("fix", "equal")  # to those for every model; other options replace them
_LAYOUT = 'Start each model with a line [[model]], then give name = "..." and its formulas.'


class _Named(Protocol):
    @property
    def name(self) -> str: ...


Candidate = TypeVar("Candidate", bound=_Named)


def is_basic(models: object) -> bool:
    """Whether `--models` asks for the family's basic set. A file of that name comes first."""
    return isinstance(models, str) and models.casefold() == "basic" and not Path(models).is_file()


def named_models(
    models: ModelsOption,
    keys: Collection[str],
    expand: Callable[[Mapping[str, Any]], Sequence[Candidate]],
    fix: FixOption = None,
    equal: FormulaOption = None,
    shipped: Mapping[str, Traversable] | None = None,
) -> Iterator[tuple[str, Candidate]]:
    """Each candidate that `expand` makes of an entry's options, with its name.

    `fix` and `equal` are added to every entry's own.
    """
    source, entries = (
        ("models", models) if isinstance(models, Mapping) else _load(models, shipped or {})
    )
    if not entries or not all(isinstance(entry, Mapping) for entry in entries.values()):
        raise InputError("models must map each model's name to a dict of its options.")
    for name, entry in entries.items():
        try:
            options = {choose("An option", key, keys): value for key, value in entry.items()}
            options["fix"] = [*fix_texts(options.get("fix")), *fix_texts(fix)]
            options["equal"] = [*as_list(options.get("equal")), *as_list(equal)]
            candidates = expand(options)
        except InputError as error:
            raise InputError(f"{source}, model {quoted(name)}: {error}", error.problems) from None
        for candidate in candidates:
            yield f"{name}: {candidate.name}" if len(candidates) > 1 else str(name), candidate


def _load(
    models: object, shipped: Mapping[str, Traversable]
) -> tuple[str, dict[str, Mapping[str, Any]]]:
    if not isinstance(models, str | os.PathLike):
        raise InputError(
            "models must be the path of a TOML file, or a mapping of names to options."
        )
    source = printable(str(models))
    if str(models) in shipped and not Path(models).exists():
        content = shipped[str(models)].read_bytes()
    else:
        content = read_utf8(Path(models), "TOML")[0]
    shared = parse_toml(content, source, FORMAT, _LAYOUT)
    listed = shared.pop("model", None)
    if not (listed and isinstance(listed, list) and all(isinstance(m, dict) for m in listed)):
        raise InputError(f"{source} lists no models. {_LAYOUT}")
    entries: dict[str, Mapping[str, Any]] = {}
    for position, entry in enumerate(listed, 1):
        name = str(entry.pop("name", "")).strip()
        if not name or name in entries:
            fault = f"the name {quoted(name)} of an earlier one" if name else "no name"
            raise InputError(f'{source}: model {position} has {fault}. Give it a name = "...".')
        both = [key for key in _ADDED if key in shared and key in entry]
        added = {key: [*fix_texts(shared[key]), *fix_texts(entry[key])] for key in both}
        entries[name] = shared | entry | added
    return source, entries
