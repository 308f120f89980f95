"""What `fit_recovery` returns."""

from typing import cast

import pandas as pd

from tagloss.models.tag_return.estimates.fouling import Fouling
from tagloss.report.recovery.presenter import RecoveryPresenter
from tagloss.report.results import Fit


class RecoveryFit(Fit):
    """A fit of `fit_recovery`."""

    _presenter_type = RecoveryPresenter

    @property
    def expected(self) -> pd.DataFrame:
        """Observed and expected returns by release and period, with Pearson residuals."""
        return self._presented.expected

    @property
    def fouling(self) -> Fouling | None:
        """The test for fouling and the ratio of reporting, if a model of this set allows for it."""
        return self._presented.fouling

    @property
    def _presented(self) -> RecoveryPresenter:
        return cast(RecoveryPresenter, self._presenter)
