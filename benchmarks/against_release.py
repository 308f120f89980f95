"""The checkout's speed against that of release 4dbb44b, on the work in `workloads.py`.

    python benchmarks/against_release.py [WORD OF A NAME ...]

The release's source is taken from git into a temporary folder, and runs with the same Python and
libraries as the checkout. Outside a git clone, set RELEASE to the `src` folder of a copy of it. All
of it takes about a quarter of an hour, mostly the release's. Exits with 1 if a target is missed.
"""

import io
import os
import statistics
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from timing import Report, is_wanted
from workloads import WORKLOADS, file_of

RELEASE = "4dbb44b"
CHECKOUT = Path(__file__).resolve().parents[1]


def release_source(folder: Path) -> Path:
    if "RELEASE" in os.environ:
        return Path(os.environ["RELEASE"])
    command = ["git", "-C", str(CHECKOUT), "archive", "--format=zip", RELEASE, "src"]
    archive = subprocess.run(command, check=True, capture_output=True).stdout
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return folder / "src"


def seconds_with(source: Path, name: str, folder: Path) -> float:
    if not (source / "tagloss").is_dir():  # the installed tagloss would then be timed in its place
        sys.exit(f"{source} does not hold tagloss.")
    command = [sys.executable, str(CHECKOUT / "benchmarks" / "workloads.py"), name, str(folder)]
    environment = os.environ | {"PYTHONPATH": str(source)}
    return float(
        subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment).stdout
    )


def main() -> int:
    report = Report()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        sources = (CHECKOUT / "src", release_source(folder))
        for name in filter(is_wanted, WORKLOADS):
            workload = WORKLOADS[name]
            if workload.data and not workload.data.exists():
                print(f"Not measured: {name}, as {workload.data} is absent.")
                continue
            if workload.write:
                workload.write(file_of(name, folder))
            # The two take turns, so that a slow spell of the machine falls on both.
            turns = [
                [seconds_with(source, name, folder) for source in sources]
                for _ in range(1 if workload.once else 3)
            ]
            ours, released = map(statistics.median, zip(*turns, strict=True))
            detail = f"{ours:.3g} s now, {released:.3g} s in the release"
            if workload.speedup > 1:
                report(
                    f"{name}, times faster",
                    released / ours,
                    detail,
                    workload.speedup,
                    at_least=True,
                )
            else:
                report(f"{name}, times slower", ours / released, detail, 1 / workload.speedup)
    return int(report.missed)


if __name__ == "__main__":
    sys.exit(main())
