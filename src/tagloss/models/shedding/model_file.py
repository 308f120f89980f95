"""Named sets of shedding models."""

from collections.abc import Mapping
from dataclasses import replace
from importlib.resources import files
from typing import Any

from tagloss.base.errors import InputError
from tagloss.data.recaptures.read import Recaptures
from tagloss.inference.design.model_file import ALONE, ModelsOption, named_models
from tagloss.models.shedding.candidates import (
    FORMULA_OPTIONS,
    Candidate,
    Request,
    requested_candidates,
)

SHIPPED = ("fabrizio-table-4", "gaertner-hallier-table-3", "gaertner-hallier-table-4")
_KEYS = (*FORMULA_OPTIONS, "formula", "curve", "breaks", "fix", "equal")


def named_candidates(
    records: Recaptures, models: ModelsOption, more: Request, per: str
) -> list[Candidate]:
    """The fixes and ties in `more` go to every model."""
    if replace(more, fix=None, equal=None):
        raise InputError(ALONE)

    def expand(options: Mapping[str, Any]) -> list[Candidate]:
        request = Request(
            formulas={name: options.get(name) for name in FORMULA_OPTIONS},
            formula=options.get("formula"),
            curve=options.get("curve"),
            breaks=options.get("breaks"),
            fix=options["fix"],
            equal=options["equal"],
        )
        return requested_candidates(records, request, per)

    shipped = {name: files("tagloss.models.shedding") / "sets" / f"{name}.toml" for name in SHIPPED}
    named = named_models(models, _KEYS, expand, more.fix, more.equal, shipped)
    return [replace(candidate, label=name) for name, candidate in named]
