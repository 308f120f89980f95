"""The folder in which a study keeps each batch as it ends, so that a later run can resume.

`study.json` says which study the folder belongs to. Each file in `batches` holds a run of one
scenario's replicates. Every file is written whole or not at all.
"""

import base64
import json
import os
import re
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tagloss._version import __version__
from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.files import write_atomically
from tagloss.base.wording import listed, printable, quoted
from tagloss.report.export import make_folder
from tagloss.report.folder import earlier_files
from tagloss.studies.batches import Span
from tagloss.studies.specification import Study
from tagloss.studies.trial import PER_STREAM, Outcomes

FORMAT = 1
_NAME = re.compile(r"(\d+)-(\d+)-(\d+)\.json")
_OTHER_FOLDER = "Give --out another folder to start afresh."


@dataclass(frozen=True, eq=False)
class Checkpoints:
    folder: Path
    study: Study

    def open(self) -> None:
        """Claim the folder for this study, unless another has it."""
        manifest, name = self.folder / "study.json", printable(str(self.folder))
        earlier_files(self.folder, ())  # so that a refusal comes before the work
        make_folder(self.folder)
        if not os.path.lexists(manifest):
            if any(self._batches.glob("*.json")):
                raise InputError(f"{name} has batches but no study.json. {_OTHER_FOLDER}")
            document = {"format": FORMAT, "version": __version__, "source": self.study.source}
            write_atomically(
                manifest, json.dumps(document | {"study": self.study.identity}, indent=1)
            )
        try:
            stated = json.loads(manifest.read_bytes())
            version, theirs = stated["format"], dict(stated["study"])
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"{name} has a study.json that is not ours. {_OTHER_FOLDER}") from None
        if version != FORMAT:
            raise InputError(
                f"{name} is in format {quoted(version)}, and this tagloss reads format {FORMAT}. "
                "Upgrade tagloss."
            )
        if unlike := [key for key, ours in self.study.identity.items() if theirs.get(key) != ours]:
            raise InputError(
                f"{name} was made by another specification ({quoted(stated.get('source'))}), which "
                f"differs in its {listed(unlike)}. {_OTHER_FOLDER}"
            )
        make_folder(self._batches)

    def save(self, span: Span, outcomes: Sequence[Outcomes]) -> None:
        document = {
            "format": FORMAT,
            "version": __version__,
            "study": self.study.identity,
            "estimators": [
                {
                    "targets": list(outcome.scores),
                    "failures": outcome.failures,
                    "widths": _packed(
                        [outcome.widths[target] for target in outcome.scores]
                        if outcome.widths
                        else []
                    ),
                }
                for outcome in outcomes
            ],
            "scores": _packed([rows for outcome in outcomes for rows in outcome.scores.values()]),
        }
        name = f"{span.scenario}-{span.start}-{span.stop}.json"
        write_atomically(self._batches / name, json.dumps(document))

    def load(self, notes: list[str]) -> Iterator[tuple[Span, list[Outcomes]]]:
        """Yield the saved batches in order, with no replicate twice, and skip any damaged."""
        matches = (_NAME.fullmatch(path.name) for path in self._batches.iterdir())
        reached, damaged, versions = Span(0, 0, 0), 0, set()
        for span, name in sorted((Span(*map(int, m.groups())), m[0]) for m in matches if m):
            if span.scenario == reached.scenario and span.start < reached.stop:
                continue
            try:
                document = json.loads((self._batches / name).read_bytes())
                outcomes = self._outcomes(span, document)
            except (OSError, ValueError, KeyError, TypeError, zlib.error):
                damaged += 1
                continue
            versions.add(str(document.get("version")))
            reached = span
            yield span, outcomes
        if damaged:
            notes.append(f"Damaged batches in the folder were run again: {damaged:,}.")
        if others := sorted(versions - {__version__}):
            notes.append(f"Some replicates were run by tagloss {listed(others)}.")

    def _outcomes(self, span: Span, document: Any) -> list[Outcomes]:
        study = self.study
        whole = span.start % PER_STREAM == 0 and (
            span.stop % PER_STREAM == 0 or span.stop == study.replicates
        )
        inside = span.scenario < len(study.scenarios) and span.start < span.stop <= study.replicates
        if not (whole and inside and document["study"] == study.identity):
            raise ValueError("of another study")
        size = sum(len(estimator["targets"]) for estimator in document["estimators"])
        rows = iter(_unpacked(document["scores"]).reshape(size, 4, len(span)))
        outcomes = []
        for estimator in document["estimators"]:
            targets = [(name, tuple(map(tuple, level))) for name, level in estimator["targets"]]
            widths = _unpacked(estimator.get("widths", _packed([]))).reshape(-1, len(span))
            scores = {target: next(rows) for target in targets}
            failures = Counter(estimator["failures"])
            outcomes.append(Outcomes(scores, failures, dict(zip(targets, widths, strict=False))))
        return outcomes

    @property
    def _batches(self) -> Path:
        return self.folder / "batches"


def _packed(rows: Sequence[Array]) -> str:
    return base64.b64encode(zlib.compress(np.array(rows, dtype="<f8").tobytes(), 1)).decode()


def _unpacked(text: str) -> Array:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), "<f8")
