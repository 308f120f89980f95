"""Mark-recapture estimates for studies in which tags fall off.

The names in `__all__` are the public interface. Everything in the subpackages is internal.
"""

from tagloss import examples
from tagloss._version import __version__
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
from tagloss.studies.plan import plan_study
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
