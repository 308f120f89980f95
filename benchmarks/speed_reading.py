"""Time and memory of reading files with tag numbers, as ratios measured in one run.

    python benchmarks/speed_reading.py [WORD...]

The files are simulated. A word keeps the benchmarks whose names hold it. Exits with 1 if a target
is missed.
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import TAGLOSS, Report, is_wanted, peak_gigabytes, time_ratio

ROWS, TRUE_RATE = 1_000_000, 0.2
READ_CSV = [sys.executable, "-c", "import sys, pandas; pandas.read_csv(sys.argv[1])"]
NUMBERS = {
    "lettered": lambda serial: "A" + pd.Series(serial).astype(str),
    "PIT": lambda serial: pd.Series(985_121_000_000_001 + serial).astype(str),
}


def fit_command(path: Path) -> list[str]:
    return [*TAGLOSS, "shedding", str(path), "--rate", "~ 1", "--json"]


def simulated(rows: int, numbers: str) -> pd.DataFrame:
    """Recaptures in which no tag number occurs twice. A lost tag is a blank."""
    random = np.random.default_rng(rows)
    days = random.integers(1, 1500, 2 * rows)
    kept = random.exponential(365.25 / TRUE_RATE, (2 * rows, 2)) > days[:, None]
    seen = np.flatnonzero(kept.any(axis=1))[:rows]
    released = np.datetime64("2015-01-01") + random.integers(0, 1000, rows)
    table = pd.DataFrame({"release_date": released, "recapture_date": released + days[seen]})
    for side, header in enumerate(("tag1", "tag2")):
        table[header] = NUMBERS[numbers](2 * np.arange(rows) + side).where(kept[seen, side], "")
    return table


def check_answer(path: Path) -> None:
    document = json.loads(subprocess.run(fit_command(path), check=True, capture_output=True).stdout)
    rate = document["models"][0]["estimates"][0]["estimate"]
    if document["data"]["rows"] != ROWS or not math.isclose(rate, TRUE_RATE, rel_tol=0.01):
        sys.exit(f"The fit of {path.name} is wrong, so its speed means nothing: rate {rate}.")


def write_workbook(path: Path, *, stray: bool) -> None:
    import openpyxl

    book = openpyxl.Workbook()
    table = simulated(100, "lettered")
    for row in (table.columns, *table.to_numpy()):
        book.active.append(list(row))
    if stray:
        book.active["AB1048576"] = " "
    book.save(path)


def main() -> int:
    report = Report()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for numbers in filter(is_wanted, NUMBERS):
            path = folder / f"{numbers}.csv"
            simulated(ROWS, numbers).to_csv(path, index=False)
            check_answer(path)
            fit, title = fit_command(path), f"a million rows of {numbers} numbers"
            report(f"{title} / read_csv", *time_ratio(fit, [*READ_CSV, str(path)]), 4)
            report(f"{title}, peak GB", peak_gigabytes(fit), "", 1)
        if is_wanted("stray cell"):
            stray, clean = folder / "stray.xlsx", folder / "clean.xlsx"
            write_workbook(stray, stray=True)
            write_workbook(clean, stray=False)
            ratio = time_ratio(fit_command(stray), fit_command(clean))
            report("a stray cell in the last row / none", *ratio, 1.2)
            report(
                "a stray cell in the last row, peak GB", peak_gigabytes(fit_command(stray)), "", 0.2
            )
    return int(report.missed)


if __name__ == "__main__":
    sys.exit(main())
