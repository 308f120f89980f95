"""A result as another command takes it: a fit, or its saved JSON."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tagloss.base.errors import InputError
from tagloss.base.wording import printable
from tagloss.report.documents import load
from tagloss.report.results import Comparison, Fit

FitOption = Fit | Comparison | str | os.PathLike[str]

_ADVICE = "Save one with: tagloss shedding FILE --json > fit.json"


def source_and_document(fit: FitOption, *, refusal: str) -> tuple[str, Mapping[str, Any]]:
    """Give a fit's name in messages, and its document. Anything else raises `refusal`."""
    if isinstance(fit, Fit | Comparison):
        return "the fit", json.loads(fit.to_json())
    if isinstance(fit, str | os.PathLike):
        return printable(str(fit)), load(Path(fit))
    raise InputError(refusal)


@contextmanager
def shedding_result(fit: FitOption) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Give a fit's name and document. Whatever turns out to be missing is an `InputError`."""
    source, document = source_and_document(
        fit, refusal="fit must be what fit_shedding returned, or the path of its saved JSON."
    )
    if document.get("command") != "shedding":
        raise InputError(f"{source} is not a result of tagloss shedding. {_ADVICE}")
    try:
        yield source, document
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
        raise InputError(
            f"{source} is not a whole result: {printable(str(error))} is missing or wrong. "
            f"{_ADVICE}"
        ) from None
