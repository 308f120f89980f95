"""What `fit_abundance` returns."""

from typing import cast

import pandas as pd

from tagloss.report.abundance.presenter import AbundancePresenter
from tagloss.report.results import Fit


class AbundanceFit(Fit):
    """A fit of `fit_abundance`."""

    _presenter_type = AbundancePresenter

    @property
    def usual(self) -> pd.DataFrame:
        """The numbers of animals by the usual model, with no correction for recycling."""
        return self._presented.usual

    @property
    def by_dependence(self) -> pd.DataFrame:
        """The superpopulation under several held values of dependence, where it rests on that."""
        return self._presented.by_dependence

    @property
    def _presented(self) -> AbundancePresenter:
        return cast(AbundancePresenter, self._presenter)
