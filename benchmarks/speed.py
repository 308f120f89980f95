"""Time and memory of `tagloss shedding` and `tagloss recovery`, as ratios measured in one run.

    python benchmarks/speed.py [TUNA_RECAPTURES.csv]

The small fit uses the tuna recaptures in ../shared/data unless another file is given. The large
files are simulated. Exits with 1 if a target is missed.
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import DATA, IMPORT_PANDAS, TAGLOSS, Report, peak_gigabytes, seconds_in_turn, time_ratio

import tagloss

TUNA, LEATHERBACK = DATA / "tuna" / "recaptures.csv", DATA / "leatherback" / "sightings.csv"
TRUE_RATE = 0.2


def fit_command(path: Path) -> list[str]:
    return [*TAGLOSS, "shedding", str(path), "--rate", "~ 1", "--json"]


def write_simulated(path: Path, rows: int, *, dated: bool) -> None:
    random = np.random.default_rng(rows)
    days = random.integers(1, 1500, 2 * rows)
    kept = random.exponential(365.25 / TRUE_RATE, (2 * rows, 2)) > days[:, None]
    seen = np.flatnonzero(kept.any(axis=1))[:rows]
    days, kept = days[seen], kept[seen].astype(int)
    if dated:
        released = np.datetime64("2015-01-01") + random.integers(0, 1000, rows)
        columns = {
            "id": np.arange(rows),
            "species": random.choice(["BET", "SKJ", "YFT"], rows),
            "release_length": random.integers(30, 100, rows),
            "release_date": released,
            "recapture_date": released + days,
            "tag1": kept[:, 0],
            "tag2": kept[:, 1],
        }
    else:
        columns = {"days": days, "tags": kept.sum(axis=1)}
    pd.DataFrame(columns).to_csv(path, index=False)


def check_answer(path: Path, rows: int) -> None:
    document = json.loads(subprocess.run(fit_command(path), check=True, capture_output=True).stdout)
    rate = document["models"][0]["estimates"][0]["estimate"]
    if document["data"]["rows"] != rows or not math.isclose(rate, TRUE_RATE, rel_tol=0.01):
        sys.exit(f"The fit of {path.name} is wrong, so its speed means nothing: rate {rate}.")


def time_bootstrap(path: Path) -> tuple[float, str]:
    """Model A1 on rows already read, on one core."""
    records = tagloss.read_recaptures(path)

    def fit(ci: str) -> pd.DataFrame:
        return tagloss.fit_shedding(records, initial="~ 1", ci=ci, jobs=1).estimates

    many, one = seconds_in_turn(lambda: fit("bootstrap"), lambda: fit("wald"))
    return many / one, f"{many:.2f} s / {one:.3f} s"


def time_log(path: Path) -> tuple[float, str]:
    """From the file to the summary, with one rate for the first tag lost and one for the last."""
    ours, reading = seconds_in_turn(
        lambda: tagloss.fit_shedding(path, permanent=True, dependence="~ 1").summary(),
        lambda: pd.read_csv(path),
    )
    return ours, f"{ours / reading:.0f} times read_csv"


def time_returns(released: int, model: str | None) -> tuple[float, str]:
    """A simulated table of 40 by 40 years, from the counts to every estimate and its interval."""
    truth = {"released": [released] * 40, "survival": 0.6, "recovery": 0.1}
    frame = tagloss.simulate({"family": "recovery", **truth})
    ours, small = seconds_in_turn(
        lambda: tagloss.fit_recovery(frame, model=model).estimates,
        lambda: tagloss.fit_recovery(frame.iloc[:10, :12], model=model).estimates,
    )
    return ours, f"{ours / small:.0f} times a table of 10 by 10"


def main() -> int:
    report = Report()
    small = Path(sys.argv[1]) if len(sys.argv) > 1 else TUNA
    if small.exists():
        report(
            "tuna, one parameter / import pandas",
            *time_ratio(fit_command(small), IMPORT_PANDAS),
            2.5,
        )
        report("tuna A1, 1,000 bootstrap refits / one fit", *time_bootstrap(small), 50)
    else:
        print(f"Not measured: the small fits, as {small} is absent.")
    if LEATHERBACK.exists():
        report("leatherback log with dependence, seconds", *time_log(LEATHERBACK), 1)
    else:
        print(f"Not measured: the log, as {LEATHERBACK} is absent.")
    report("tag returns, 40 by 40, model 1, seconds", *time_returns(1000, "1"), 2)
    with tempfile.TemporaryDirectory() as folder:
        for layout in ("days", "dates"):
            tenth, million = (Path(folder) / f"{layout}_{size}.csv" for size in ("1e5", "1e6"))
            write_simulated(tenth, 100_000, dated=layout == "dates")
            write_simulated(million, 1_000_000, dated=layout == "dates")
            check_answer(million, 1_000_000)
            fit = fit_command(million)
            read = [sys.executable, "-c", "import sys, pandas; pandas.read_csv(sys.argv[1])"]
            report(
                f"{layout}: a million rows / read_csv", *time_ratio(fit, [*read, str(million)]), 4
            )
            report(f"{layout}: a million rows, peak GB", peak_gigabytes(fit), "", 1)
            report(f"{layout}: a million rows / a tenth", *time_ratio(fit, fit_command(tenth)), 12)
    return int(report.missed)


if __name__ == "__main__":
    sys.exit(main())
