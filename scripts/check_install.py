"""Install tagloss as a user would, and run it from another folder.

    python scripts/check_install.py [PYTHON ...]

Each interpreter, by default this one, gets a fresh virtual environment. A wheel built from the
checkout goes into it, and then, in its place, the last commit by a git URL. Exits with 1 if either
lacks a file of the package or cannot run the demo, an analysis of each family and a shipped study.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "src" / "tagloss"
DATA = (
    "py.typed",
    "report/templates/*",
    "examples/*.csv",
    "shedding/sets/*.toml",
    "studies/shipped/*.toml",
)
# A file, a model, and a parameter with the truth that the file was simulated from.
ANALYSES = {
    "shedding": ("simulated_recaptures.csv", ["--rate=~sex", "--initial=~1"], "initial", 0.95),
    "recovery": ("simulated_returns.csv", ["--survival=~1"], "survival", 0.65),
    "abundance": ("simulated_histories.csv", ["--survival=~1"], "superpopulation", 2000),
}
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
    for pattern in DATA:
        names = [path.relative_to(PACKAGE) for path in PACKAGE.glob(pattern)]
        if not names:
            raise CheckError(f"The checkout has no {pattern}.")
        if missing := [name.as_posix() for name in names if not (installed / name).is_file()]:
            raise CheckError(f"The package lacks {', '.join(missing)}.")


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
        found = [own for own in estimates if own["parameter"] == parameter]
        if not (found and found[0]["lower"] < truth < found[0]["upper"]):
            raise CheckError(f"{family} misses the true {parameter} of {truth}: {found}")
        check_report(report)
    study = ["venerus-2013", "--only=scenario=A1", "--replicates=10", "--json"]
    if not json.loads(run(folder, tagloss, "study", *study))["performance"]:
        raise CheckError("The shipped study gave no results.")


def check_interpreter(interpreter: str, sources: dict[str, object], folder: Path) -> None:
    run(folder, interpreter, "-m", "venv", "venv")
    programs = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    python = programs / "python"
    for name, source in sources.items():
        run(folder, python, "-m", "pip", "install", source)
        (work := folder / name).mkdir()
        home = Path(run(work, python, "-c", "import tagloss; print(tagloss.__file__)")).parent
        if not home.resolve().is_relative_to((folder / "venv").resolve()):
            raise CheckError(f"tagloss was imported from {home}, not from what was installed.")
        check_files(home)
        check_commands(programs / "tagloss", work)
        print(f"{run(work, python, '--version')}, {name}: passed", flush=True)
        run(folder, python, "-m", "pip", "uninstall", "--yes", "tagloss")


def program(name: str) -> str:
    if not (found := shutil.which(name)):
        raise argparse.ArgumentTypeError(f"{name} is not a program")
    return str(Path(found).absolute())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("python", nargs="*", type=program, default=[sys.executable])
    interpreters = parser.parse_args().python
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        try:
            run(folder, sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT)
            sources = {
                "wheel": next(folder.glob("tagloss-*.whl")),
                "git URL": f"git+{ROOT.as_uri()}@{run(ROOT, 'git', 'rev-parse', 'HEAD')}",
            }
            for number, interpreter in enumerate(interpreters):
                (own := folder / str(number)).mkdir()
                check_interpreter(interpreter, sources, own)
        except CheckError as error:
            print(error, file=sys.stderr)
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
