"""The component that the architecture page adds."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import one

from tagloss import fit_abundance
from tagloss.models.components import registry

PAGE = Path(__file__).resolve().parents[2] / "docs" / "architecture.md"


def test_the_pages_component_recovers_the_mortality_from_handling(monkeypatch):
    (code,) = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    assert len(code.splitlines()) <= 30
    exec(code, names := {"__name__": "builtins"})
    monkeypatch.setattr(registry, "COMPONENTS", [*registry.COMPONENTS, names["HandlingMortality"]])

    random, size, occasions = np.random.default_rng(1), 200_000, 6
    enters, alive = random.integers(occasions, size=size), np.zeros(size, bool)
    histories = np.zeros(size, int)
    for occasion in range(occasions):
        alive |= enters == occasion
        caught = alive & (random.random(size) < 0.5)
        histories = 2 * histories + caught
        alive &= (random.random(size) < 0.9) & ~(caught & (random.random(size) < 0.3))
    counts = np.bincount(histories)[1:]
    frame = pd.DataFrame(
        {"history": [f"{h:06b}" for h in range(1, len(counts) + 1)], "count": counts}
    )

    # Recaptures alone give only the product of handling and survival or capture, so one is held.
    model = {"handling_mortality": "~ 1", "fix": "survival=0.9"}
    fit = fit_abundance(frame, symbols="plain", models={"handled": model}, ci="wald")
    assert one(fit.estimates, "handling_mortality").estimate == pytest.approx(0.3, abs=0.01)
    assert one(fit.estimates, "superpopulation").estimate == pytest.approx(size, rel=0.01)
