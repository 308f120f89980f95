"""Write `stored` data and `pins` with release 4dbb44b, which must be the tagloss that is imported.

    RELEASE/bin/python tests/release/make_pins.py

The TOML files in `stored` are written by hand. All the data there are simulated.
"""

import json
import shutil

import cases
import numpy as np
import pandas as pd
from cases import PINS, STORED

import tagloss


def save(table, name):
    table.to_csv(STORED / f"{name}.csv", index=False, lineterminator="\n")


def make_data():
    random = np.random.default_rng(1)
    names = ("resightings", "fouled", "marked", "branded", "retagged", "removed", "closed")
    tables = {name: tagloss.simulate(STORED / f"{name}.toml") for name in (*names, "two_sample")}
    for name, table in tables.items():
        save(table, name)

    population = {"family": "abundance", "occasions": 4, "capture": 0.6, "retention": 0.75}
    groups = []
    for seed, (sex, length) in enumerate((s, x) for s in "FM" for x in (41.5, 47, 53.5, 60)):
        truth = {"superpopulation": 150, "survival": length / 75 + 0.1 * (sex == "F")}
        table = tagloss.simulate(population | truth, seed=seed)
        groups.append(table.drop(columns="permanent").assign(sex=sex, length=length))
    save(pd.concat(groups), "groups")

    def recoded(table, symbols):
        histories = ["".join(symbols[code] for code in row.split()) for row in table.history]
        return table.assign(history=histories)

    def partly_unread(history):
        codes = history.split()
        for occasion in [j for j, code in enumerate(codes) if code != "00"][1:]:
            if random.random() < 0.15:
                codes[occasion] = "??"
        return " ".join(codes)

    marked = tables["marked"]
    save(recoded(marked, {"00": "0", "11": "2", "10": "1", "01": "1", "BB": "B"}), "counts")
    unmarked = marked[marked.permanent == 0]
    save(recoded(unmarked, {"00": "0", "11": "1", "10": "1", "01": "1"}), "plain")
    animals = marked.loc[marked.index.repeat(marked["count"])]
    animals = animals.assign(history=[partly_unread(history) for history in animals.history])
    save(animals.groupby(["history", "permanent"]).size().reset_index(name="count"), "unread")

    years = random.integers(1, 5, 400) / 2
    kept = random.random((2, 400)) < np.exp(-np.outer([0.2, 0.35], years))
    positions = pd.DataFrame({"years": years, "left": 1 * kept[0], "right": 1 * kept[1]})
    save(positions[kept.any(axis=0)].value_counts().reset_index(), "positions")

    days, counts = np.unique(30 * np.ceil(random.exponential(10, 150)), return_counts=True)
    save(pd.DataFrame({"days": days.astype(int), "count": counts}), "recoveries")
    batches = []
    for tagger, share in (("A", 0.15), ("B", 0.3), ("C", 0.2)):
        for cruise in range(1, 6):
            single = random.binomial(60, random.beta(20 * share, 20 * (1 - share)))
            batches += [(tagger, cruise, 200, 1, single), (tagger, cruise, 200, 2, 60 - single)]
    save(pd.DataFrame(batches, columns=["tagger", "cruise", "days", "tags", "count"]), "taggers")


def make_results():
    for name, line in {
        "shedding_fit": "shedding {recaptures} --rate ~1 --initial ~1",
        "shedding_set": "shedding {recaptures} --curve constant --curve weibull",
    }.items():
        document = cases.run_command(line)
        document["data"]["source"] = "simulated_recaptures.csv"
        write(STORED / f"{name}.json", document)
    for family in cases.STUDIES:
        folder = STORED / f"{family}_checkpoint"
        shutil.rmtree(folder, ignore_errors=True)
        cases.run_command(f"study {family}_study.toml --jobs 1 --out {folder.name}")
        for path in folder.iterdir():
            if path.name not in ("study.json", "batches"):
                path.unlink()


def pinned(value):
    """A document with its prose left out, and its numbers cut to ten digits."""
    if isinstance(value, dict):
        return {k: "any" if k in cases.KEY_ONLY else pinned(v) for k, v in value.items()}
    if isinstance(value, list):
        return [pinned(item) for item in value]
    return float(f"{value:.10g}") if isinstance(value, float) else value


def write(path, document):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in document.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8", newline="\n")


def make_pins():
    for group, commands in cases.COMMANDS.items():
        documents = {name: pinned(cases.run_command(line)) for name, line in commands.items()}
        write(PINS / f"{group}.json", documents)
    write(PINS / "draws.json", {name: cases.digest(name, seed=7) for name in cases.SIMULATIONS})
    attributes = {
        kind: {name: cases.attribute(result, name) for name in dir(result) if name[0] != "_"}
        for kind, result in cases.results().items()
    }
    interface = {"names": tagloss.__all__, "functions": cases.functions(), "flags": cases.flags()}
    write(PINS / "interface.json", interface | {"attributes": attributes})


if __name__ == "__main__":
    if (STORED.parents[2] / "src" / "tagloss" / "__init__.py").samefile(tagloss.__file__):
        raise SystemExit("This is the checkout's tagloss. Use the release's Python.")
    make_data()
    make_results()
    make_pins()
