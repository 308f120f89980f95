"""`tagloss simulate` for tag returns."""

import numpy as np
import pytest
from support.returns import halves

from tagloss import InputError, fit_recovery, simulate

SPEC = {"family": "recovery", "released": [500, 500], "survival": 0.6, "recovery": 0.1}


def test_the_counts_follow_the_papers_expectations():
    spec = {"model": "0prime", "released": [10**7] * 3, "season": [0.6, 0.4], "recovery_new": 0.15}
    found = simulate(SPEC | spec).iloc[:, 2:].to_numpy(float, na_value=np.nan)
    expected = (
        halves([0.6] * 2, [0.06] * 3, [0.04] * 3, [0.15] * 3, 10**7).iloc[:, :6].to_numpy(float)
    )
    assert np.nanmax(np.abs(found - expected) / np.sqrt(expected)) < 3.5


def test_the_command_writes_what_the_reader_takes(run, write, tmp_path):
    path = write(
        'format = 1\nfamily = "recovery"\nreleased = [500, 500]\nsurvival = 0.6\nrecovery = 0.1',
        "t.toml",
    )
    printed, saved = (
        run("simulate", path, "--seed", 3),
        run("simulate", path, "--seed", 3, "--out", tmp_path / "r.csv"),
    )
    assert (printed.out, "Simulated" in saved.err) == ((tmp_path / "r.csv").read_text(), True)
    assert fit_recovery(tmp_path / "r.csv").loglik == fit_recovery(simulate(SPEC, seed=3)).loglik
    assert printed.out != run("simulate", path).out
    assert run("simulate", path, "--out", tmp_path / "absent" / "r.csv").status == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"survivl": 0.5}, "Did you mean 'survival'"),
        ({"survival": 1.2}, "at most 1"),
        ({"survival": 0.95}, "more would be returned than die"),
        ({"recovery": [0.1] * 3}, "Give one, or 2"),
        ({"model": "0"}, "needs recovery_new"),
        ({"released": [10.5]}, "a whole number"),
        ({"family": "whales"}, "The choices are shedding, recovery"),
    ],
)
def test_a_bad_specification_is_explained(change, message):
    with pytest.raises(InputError, match=message):
        simulate(SPEC | change)
