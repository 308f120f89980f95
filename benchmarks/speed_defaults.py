"""The default analysis of each real data set, as a whole process, against `import pandas`.

    python benchmarks/speed_defaults.py [WORD OF A NAME ...]

The data are in ../shared/data. Each command has only the options that describe its file. Exits with
1 if a target is missed.
"""

import sys

from timing import DATA, IMPORT_PANDAS, TAGLOSS, Report, is_wanted, time_ratio

TARGET = 10
COMMANDS = {
    "tuna/recaptures.csv": "shedding",
    "black-bear/bears.csv": "shedding",
    "lake-trout/first_year.csv": "shedding",
    "leatherback/sightings.csv": "shedding --permanent",
    "mallard/adults_matrix.inp": "recovery",
    "mallard/two_ages.csv": "recovery --young ReleaseAge=Young",
    "trout-recoveries/recoveries.csv": "recovery",
    "striped-bass/catch_and_release.csv": "recovery --reporting 0.43",
    "striped-bass/rewards.csv": "recovery --max-years 5",
    "sablefish/returns.csv": "recovery --max-years 14",
    "marked-tagloss/tagloss.csv": "abundance --survival-only --column permanent=perm",
    "mark/dipper.inp": "abundance",
    "mark/capsid.inp": "abundance",
    "walleye/mille_lacs.dat": "abundance --symbols pairs --skip-invalid",
    "elephant-seal/brands_all.csv": "abundance",
    "elephant-seal/brands_none.csv": "abundance",
    "elephant-seal/brands_quarter.csv": "abundance",
    "kokanee/kokanee.csv": "abundance --closed",
    "rabbits/rabbits.csv": "abundance --closed",
    "taxicabs/taxicabs.csv": "abundance --closed",
    "wolves/wolf.inp": "abundance",
    "possums/first_day.csv": "abundance",
    "voles/robust.csv": "abundance --periods 5,5,5,5,5,5",
    "geese/geese.inp": "abundance --symbols sites",
    "sea-lions/sealions.csv": "abundance --permanent --survival-only",
    "shelduck/live_dead.csv": "abundance --layout live-dead",
    "shelduck/three_sites.csv": "abundance --symbols sites --layout live-dead",
}


def main() -> int:
    report = Report()
    for name, words in COMMANDS.items():
        if not is_wanted(f"{name} {words}"):
            continue
        if (DATA / name).exists():
            command = [*TAGLOSS, *words.split(), str(DATA / name)]
            report(name, *time_ratio(command, IMPORT_PANDAS), TARGET)
        else:
            print(f"Not measured: {name}, which is absent.")
    return int(report.missed)


if __name__ == "__main__":
    sys.exit(main())
