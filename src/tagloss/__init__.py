"""Mark-recapture estimates for studies in which tags fall off.

The names in `__all__` are the public interface. Everything in the subpackages is internal. Each
name is imported when it is first used, so that a command pays only for its own family.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from tagloss._version import __version__

if TYPE_CHECKING:
    from tagloss import examples
    from tagloss.api.abundance import fit_abundance
    from tagloss.api.correct import correct_rates
    from tagloss.api.estimators import classical_estimators
    from tagloss.api.recovery import fit_recovery
    from tagloss.api.shedding import fit_shedding
    from tagloss.api.taggers import fit_taggers
    from tagloss.base.errors import InputError
    from tagloss.data.histories.read import Histories, read_histories
    from tagloss.data.recaptures.read import Recaptures, read_recaptures
    from tagloss.data.returns.read import Recoveries, read_recoveries
    from tagloss.report.abundance.result import AbundanceFit
    from tagloss.report.goodness import GoodnessOfFit
    from tagloss.report.recovery.result import RecoveryFit
    from tagloss.report.results import Comparison, Fit, compare
    from tagloss.report.shedding.correction import Correction
    from tagloss.report.shedding.estimators import Estimators
    from tagloss.report.shedding.result import SheddingFit
    from tagloss.report.shedding.taggers import TaggersFit
    from tagloss.studies.plans.result import Plan
    from tagloss.studies.plans.search import plan_study
    from tagloss.studies.result import StudyResult
    from tagloss.studies.run import run_study
    from tagloss.studies.simulate import simulate

__all__ = [
    "AbundanceFit",
    "Comparison",
    "Correction",
    "Estimators",
    "Fit",
    "GoodnessOfFit",
    "Histories",
    "InputError",
    "Plan",
    "Recaptures",
    "Recoveries",
    "RecoveryFit",
    "SheddingFit",
    "StudyResult",
    "TaggersFit",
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
    "api.abundance": ("fit_abundance",),
    "data.histories.read": ("Histories", "read_histories"),
    "base.errors": ("InputError",),
    "data.recaptures.read": ("Recaptures", "read_recaptures"),
    "data.returns.read": ("Recoveries", "read_recoveries"),
    "api.recovery": ("fit_recovery",),
    "report.results": ("Comparison", "Fit", "compare"),
    "api.correct": ("correct_rates",),
    "api.estimators": ("classical_estimators",),
    "api.shedding": ("fit_shedding",),
    "api.taggers": ("fit_taggers",),
    "report.abundance.result": ("AbundanceFit",),
    "report.recovery.result": ("RecoveryFit",),
    "report.shedding.result": ("SheddingFit",),
    "report.shedding.taggers": ("TaggersFit",),
    "report.shedding.estimators": ("Estimators",),
    "report.shedding.correction": ("Correction",),
    "report.goodness": ("GoodnessOfFit",),
    "studies.plans.result": ("Plan",),
    "studies.result": ("StudyResult",),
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
