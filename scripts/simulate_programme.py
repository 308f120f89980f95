"""Write the two simulated tables of the fisheries tutorial into the package's examples.

python scripts/simulate_programme.py
"""

from pathlib import Path

import numpy as np
import pandas as pd

FISHING, RELEASE_FISHING, NATURAL, REPORTING, RETENTION = 0.25, 0.1, 0.2, 0.45, 0.8
FIRST_YEAR, YEARS, EACH_YEAR = 2019, 5, 1000
EXAMPLES = Path(__file__).resolve().parents[1] / "src" / "tagloss" / "examples"


def main() -> None:
    random, size = np.random.default_rng(1), YEARS * EACH_YEAR
    year = FIRST_YEAR + np.arange(size) // EACH_YEAR
    released = pd.to_datetime([f"{y}-04-01" for y in year])
    reward = np.where(random.random(size) < 0.2, 100, 5)
    tags = np.column_stack([[f"{side}{1001 + fish}" for fish in range(size)] for side in "AB"])
    tags[random.random(size) < 0.5, 1] = ""
    waits = random.exponential(1 / np.array([FISHING, RELEASE_FISHING, NATURAL]), (size, 3))
    at_large, cause = waits.min(axis=1), waits.argmin(axis=1)
    left = np.where(random.random((size, 2)) < RETENTION ** at_large[:, None], tags, "")
    reported = (reward == 100) | (random.random(size) < REPORTING)
    in_time = year + at_large < FIRST_YEAR + YEARS
    back = (cause < 2) & (left != "").any(axis=1) & reported & in_time
    caught = released + pd.to_timedelta((365.25 * at_large).astype(int), "D")
    releases = {"tag1": tags[:, 0], "tag2": tags[:, 1], "date": released, "reward": reward}
    recoveries = {"tag1": left[:, 0], "tag2": left[:, 1], "date": caught}
    recoveries["fate"] = np.where(cause == 0, "harvested", "released")
    tables = {
        "releases": pd.DataFrame(releases),
        "recoveries": pd.DataFrame(recoveries)[back].sort_values("date", kind="stable"),
    }
    for name, table in tables.items():
        table.to_csv(EXAMPLES / f"simulated_{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
