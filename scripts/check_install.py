"""Install tagloss as a user would, and run it from another folder.

    python scripts/check_install.py [--lowest] [PYTHON ...]

Each interpreter, by default this one, gets a fresh virtual environment. A wheel built from the
checkout goes into it, and then, in its place, the last commit by a git URL. Exits with 1 if either
lacks a file of the package, or cannot run the demo, an analysis of each family, a workbook, a
shipped study and the page. --lowest installs the lowest version of each dependency declared.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "src" / "tagloss"
# A file, a model, and a parameter with the truth that the file was simulated from.
ANALYSES = {
    "shedding": ("simulated_recaptures.csv", ["--rate=~sex", "--initial=~1"], "initial", 0.95),
    "recovery": ("simulated_returns.csv", ["--survival=~1"], "survival", 0.65),
    "abundance": ("simulated_histories.csv", ["--survival=~1"], "superpopulation", 2000),
}
TO_WORKBOOK = (
    "import pandas; pandas.read_csv('simulated_recaptures.csv', parse_dates=[0, 1])"
    ".to_excel('records.xlsx', index=False, engine='openpyxl')"
)
# These would let the checkout stand in for what was installed.
ENVIRONMENT = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "PYTHONHOME")}
ENVIRONMENT |= {"PYTHONUTF8": "1", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}


class CheckError(Exception):
    pass


def run(folder: Path, *command: object) -> str:
    words = list(map(str, command))
    done = subprocess.run(
        words, cwd=folder, env=ENVIRONMENT, capture_output=True, encoding="utf-8", errors="replace"
    )
    if done.returncode:
        raise CheckError(f"{' '.join(words)} exited with {done.returncode}:\n{done.stderr[-3000:]}")
    return done.stdout.strip()


def check_files(installed: Path) -> None:
    names = run(PACKAGE, "git", "ls-files").splitlines()
    if missing := [name for name in names if not (installed / name).is_file()]:
        raise CheckError(f"The package lacks {', '.join(missing)}.")


def lowest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [requirement.replace(">=", "==") for requirement in project["dependencies"]]


def check_report(path: Path) -> None:
    if not path.is_file() or "<img" not in path.read_text(encoding="utf-8"):
        raise CheckError(f"{path.name} is missing, or has no figure.")


def check_commands(tagloss: Path, folder: Path) -> None:
    run(folder, tagloss, "demo")
    check_report(folder / "tagloss-demo.html")
    run(folder, tagloss, "demo", "--examples", ".")
    for family, (file, model, parameter, truth) in ANALYSES.items():
        report = folder / f"{family}.html"
        printed = run(folder, tagloss, family, file, *model, "--json", "--report", report)
        estimates = json.loads(printed)["models"][0]["estimates"]
        rows = [row for row in estimates if row["parameter"] == parameter]
        if not (rows and rows[0]["lower"] < truth < rows[0]["upper"]):
            raise CheckError(f"{family} misses the true {parameter} of {truth}: {rows}")
        check_report(report)
    study = ["venerus-2013", "--only=scenario=A1", "--replicates=10", "--json"]
    if not json.loads(run(folder, tagloss, "study", *study))["performance"]:
        raise CheckError("The shipped study gave no results.")


def check_workbook(programs: Path, folder: Path) -> None:
    """The same records give the same fit from a workbook with real dates as from text."""
    run(folder, programs / "python", "-c", TO_WORKBOOK)
    fits = [
        json.loads(run(folder, programs / "tagloss", "shedding", file, "--rate=~sex", "--json"))
        for file in ("simulated_recaptures.csv", "records.xlsx")
    ]
    if fits[0]["models"] != fits[1]["models"]:
        raise CheckError("A workbook gives another fit than its CSV file.")


def check_page(programs: Path, folder: Path) -> None:
    command = [programs / "tagloss", "app", "records.xlsx", "--no-browser"]
    pipe = {"stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=folder, env=ENVIRONMENT, **pipe) as server:
        try:
            address = server.stdout.readline().strip()
            if not address:
                raise CheckError("tagloss app printed no address.")
            use_page(address, folder / "page.html")
        finally:
            server.terminate()
    check_report(folder / "page.html")


def use_page(address: str, report: Path) -> None:
    """Get the default answer in Chromium, and download its report."""
    from playwright.sync_api import Error, sync_playwright

    complaints = []
    try:
        with sync_playwright() as driver:
            chromium = shutil.which("chromium") or shutil.which("chromium-browser")
            page = driver.chromium.launch(executable_path=chromium).new_page()
            page.set_default_timeout(120_000)
            for event in ("console", "pageerror"):
                page.on(event, lambda complaint: complaints.append(str(complaint)))
            page.goto(address)
            page.click("#run-button")
            with page.expect_download() as started:
                page.get_by_role("link", name="Report").click()
            started.value.save_as(report)
    except Error as error:
        complaints.append(str(error))
    if complaints:
        raise CheckError(f"The page failed: {complaints}")


def check_interpreter(
    interpreter: str, sources: dict[str, object], pins: list[str], folder: Path
) -> None:
    run(folder, interpreter, "-m", "venv", "venv")
    programs = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    python = programs / "python"
    for name, source in sources.items():
        run(folder, python, "-m", "pip", "install", source, *pins)
        (work := folder / name).mkdir()
        home = Path(run(work, python, "-c", "import tagloss; print(tagloss.__file__)")).parent
        if not home.resolve().is_relative_to((folder / "venv").resolve()):
            raise CheckError(f"tagloss was imported from {home}, not from what was installed.")
        check_files(home)
        check_commands(programs / "tagloss", work)
        check_workbook(programs, work)
        check_page(programs, work)
        print(f"{run(work, python, '--version')}, {name}: passed", flush=True)
        run(folder, python, "-m", "pip", "uninstall", "--yes", "tagloss")


def program(name: str) -> str:
    if not (path := shutil.which(name)):
        raise argparse.ArgumentTypeError(f"{name} is not a program")
    return str(Path(path).absolute())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("python", nargs="*", type=program, default=[sys.executable])
    parser.add_argument("--lowest", action="store_true", help="use the lowest declared versions")
    arguments = parser.parse_args()
    pins = lowest_versions() if arguments.lowest else []
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        try:
            run(folder, sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT)
            sources = {
                "wheel": next(folder.glob("tagloss-*.whl")),
                "git URL": f"git+{ROOT.as_uri()}@{run(ROOT, 'git', 'rev-parse', 'HEAD')}",
            }
            for number, interpreter in enumerate(arguments.python):
                (place := folder / str(number)).mkdir()
                check_interpreter(interpreter, sources, pins, place)
        except CheckError as error:
            print(error, file=sys.stderr)
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
