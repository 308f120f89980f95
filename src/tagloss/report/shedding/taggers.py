"""What `fit_taggers` returns."""

from typing import cast

import pandas as pd

from tagloss.models.shedding.taggers.model import Taggers
from tagloss.report.results import Fit
from tagloss.report.shedding.taggers_presenter import TaggersPresenter


class TaggersFit(Fit):
    """A fit of `fit_taggers`."""

    _presenter_type = TaggersPresenter

    @property
    def batches(self) -> pd.DataFrame:
        """Every batch, with its counts and whether it was `used`."""
        return cast(Taggers, self._result.model.family).batches.copy()
