"""Mark-recapture estimates for studies in which tags fall off.

The names in `__all__` are the public interface. Everything in the subpackages is internal. Each
name is imported when it is first used, so that a command pays only for its own family.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from tagloss._version import __version__

if TYPE_CHECKING:
    from tagloss import examples
    from tagloss.abundance.fit import fit_abundance
    from tagloss.data.histories.read import Histories, read_histories
    from tagloss.data.problems import InputError
    from tagloss.data.recaptures import Recaptures, read_recaptures
    from tagloss.data.returns.read import Recoveries, read_recoveries
    from tagloss.recovery.fit import fit_recovery
    from tagloss.report.results import Comparison, Fit, compare
    from tagloss.shedding.correction.correct import correct_rates
    from tagloss.shedding.estimators.fit import classical_estimators
    from tagloss.shedding.fit import fit_shedding
    from tagloss.shedding.taggers.fit import fit_taggers
    from tagloss.studies.plans.search import plan_study
    from tagloss.studies.run import run_study
    from tagloss.studies.simulate import simulate

__all__ = [
    "Comparison",
    "Fit",
    "Histories",
    "InputError",
    "Recaptures",
    "Recoveries",
    "__version__",
    "classical_estimators",
    "compare",
    "correct_rates",
    "examples",
    "fit_abundance",
    "fit_recovery",
    "fit_shedding",
    "fit_taggers",
    "plan_study",
    "read_histories",
    "read_recaptures",
    "read_recoveries",
    "run_study",
    "simulate",
]

_HOMES = {
    "abundance.fit": ("fit_abundance",),
    "data.histories.read": ("Histories", "read_histories"),
    "data.problems": ("InputError",),
    "data.recaptures": ("Recaptures", "read_recaptures"),
    "data.returns.read": ("Recoveries", "read_recoveries"),
    "recovery.fit": ("fit_recovery",),
    "report.results": ("Comparison", "Fit", "compare"),
    "shedding.correction.correct": ("correct_rates",),
    "shedding.estimators.fit": ("classical_estimators",),
    "shedding.fit": ("fit_shedding",),
    "shedding.taggers.fit": ("fit_taggers",),
    "studies.plans.search": ("plan_study",),
    "studies.run": ("run_study",),
    "studies.simulate": ("simulate",),
}

if not TYPE_CHECKING:  # a type checker would otherwise accept any name

    def __getattr__(name: str) -> object:
        if name == "examples":
            return import_module("tagloss.examples")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"tagloss.{home}"), name)
        raise AttributeError(f"module 'tagloss' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
