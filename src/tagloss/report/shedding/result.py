"""What `fit_shedding` returns."""

from tagloss.report.results import Fit
from tagloss.report.shedding.presenter import SheddingPresenter


class SheddingFit(Fit):
    """A fit of `fit_shedding`."""

    _presenter_type = SheddingPresenter
