"""Draw the figures of the README and the tutorials, from the simulated examples.

python scripts/draw_figures.py [FOLDER]
"""

import sys
from pathlib import Path

import tagloss
from tagloss.examples import simulated

FIGURES = Path(__file__).resolve().parents[1] / "docs" / "figures"


def draw(folder: Path) -> None:
    fits = {
        "retention": tagloss.fit_shedding(simulated("recaptures"), rate="~ sex", initial="~ 1"),
        "survival": tagloss.fit_recovery(simulated("returns")),
        "abundance": tagloss.fit_abundance(simulated("histories"), survival="~ 1"),
    }
    for name, fit in fits.items():
        figure = fit.plot(name)
        figure.text(0.995, 0.01, "Simulated data", ha="right", style="italic", size="small")
        figure.savefig(folder / f"{name}.png", dpi=100, metadata={"Software": None})


if __name__ == "__main__":
    draw(Path(sys.argv[1]) if sys.argv[1:] else FIGURES)
