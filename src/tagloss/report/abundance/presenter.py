"""How abundance and survival is shown."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import cast

import pandas as pd

from tagloss.inference.estimate import Estimate
from tagloss.models.capture_recapture.family import Abundance
from tagloss.models.capture_recapture.recycling import Recycling
from tagloss.report.abundance.headline import abundance_tables, animals
from tagloss.report.content import Drawing, Table
from tagloss.report.documents import estimate_entry
from tagloss.report.figures.fits import by_time, residual_drawings
from tagloss.report.presenter import Presenter
from tagloss.report.tables import estimate_table
from tagloss.report.text.estimates import interval_header
from tagloss.report.text.formatting import number
from tagloss.report.text.prose import best_of, stated
from tagloss.report.text.screen import Section


class AbundancePresenter(Presenter):
    subject = "Abundance and survival"

    @property
    def _family(self) -> Abundance:
        return cast(Abundance, self.best.model.family)

    @property
    def _recycling(self) -> Recycling | None:
        return self._family.recycling(self.best)

    @property
    def _totals(self) -> Sequence[Estimate]:
        return self.best.totals(self.best.settings)

    def headline(self) -> list[str]:
        settings, several = self.best.settings, len(self.ranking.results) > 1
        if not self._totals:
            survival, basis = best_of(self.ranking, "survival")
            return [f"Survival is {stated(survival, settings, partial(number, digits=3))}{basis}."]
        closed = self._family.form["population"] == "closed"
        subject = "The population" if closed else "The number of animals that were ever present"
        said = f"{subject} is {stated(self._totals[:1], settings, animals)}"
        said += ", by the best model" * several
        if self._recycling and math.isfinite(usual := self._recycling.usual[0].estimate):
            said += f". Uncorrected for animals tagged again as new, it would be {animals(usual)}"
        last = [own for own in _abundance(self._totals) if math.isfinite(own.estimate)][-1:]
        at_last = [
            f"At occasion {e.level[0][1]} there were {stated([e], settings, animals)}."
            for e in last
        ]
        return [f"{said}.", *([] if closed else at_last)]

    def sections(self) -> list[Section]:
        return list(map(Section, abundance_tables(self.ranking, self._recycling), (5, 2, 2)))

    def keys(self) -> dict[str, object]:
        found = self._recycling
        if found is None:
            return {"recycling": None}
        held = [
            {
                "dependence": own.dependence,
                **estimate_entry(own.superpopulation),
            }
            for own in found.by_dependence
        ]
        return {
            "recycling": {"usual": list(map(estimate_entry, found.usual)), "by_dependence": held}
        }

    @property
    def usual(self) -> pd.DataFrame:
        """The numbers of animals by the usual model, with no correction for recycling."""
        return estimate_table(self._recycling.usual if self._recycling else self._totals)

    @property
    def by_dependence(self) -> pd.DataFrame:
        """The superpopulation under several held values of dependence, where it rests on that."""
        held = self._recycling.by_dependence if self._recycling else []
        return estimate_table([own.superpopulation for own in held]).assign(
            dependence=[own.dependence for own in held]
        )

    def methods(self) -> str:
        family, kind = self._family, self._family.form["population"]
        model = {
            "open": "abundance and survival with a Jolly-Seber model in its superpopulation form",
            "closed": "abundance with a closed-population model",
            "survival-only": "survival with a Cormack-Jolly-Seber model",
        }[str(kind)]
        sentences = [f"We estimated {model}, from {self.best.model.sample.description}."]
        if family.candidate.has("retention"):
            alone = any("alone" in term.names for term in family.candidate.terms)
            together = "with" if alone or family.candidate.has("dependence") else "without"
            sentences.append(
                f"The model allowed for tag loss (Malcolm-White et al. 2020), {together} "
                "dependence between an animal's tags."
            )
        else:
            sentences.append("Tags were taken not to be lost.")
        if family.candidate.recycled:
            sentences.append(
                "Animals that lost their last tag were returned to the untagged pool, which "
                "corrects the bias that Malcolm-White et al. (2020) describe. As one animal can "
                "then give several histories, the likelihood is composite, and variances are "
                "sandwich estimates."
            )
        if self._totals:
            how = (
                "simulating whole populations"
                if self.best.settings.method == "bootstrap"
                else "the Wald method on a log scale"
            )
            sentences.append(
                f"Numbers of animals have their own intervals, by {how}, which are for the animals "
                "really present."
            )
        return " ".join(sentences)

    def tables(self) -> Iterator[Table]:
        if self._recycling:
            kept = ["parameter", "level", "estimate", "se", "lower", "upper"]
            shown = self.usual.query("parameter in ('superpopulation', 'abundance')")[kept]
            yield Table(
                "usual", "By the usual model, with no correction for recycling", self.usual, shown
            )
            if len(held := self.by_dependence):
                title = "The superpopulation, if tags are not lost independently"
                yield Table("by_dependence", title, held, held[["dependence", *kept[2:]]])

    def drawings(self) -> Iterator[Drawing]:
        result, level = self.best, interval_header(self.best.settings)
        times = list(range(1, self._family.cells.study.shape[2] + 1))
        if self._totals:
            series = {"estimate": _abundance(self._totals)}
            caption = f"Abundance at each occasion, with its {level}."
            if self._recycling:
                series = {
                    "corrected": series["estimate"],
                    "usual model": _abundance(self._recycling.usual),
                }
                caption += " The usual model counts an animal again if it is tagged again as new."
            yield Drawing(
                "abundance", caption, partial(by_time, series, "time", times, "Occasion", "Animals")
            )
        survival = [own for own in result.estimates if own.parameter == "survival"]
        if survival and (len(survival) > 1 or not self._totals):
            draw = partial(by_time, {"": survival}, "time", times[:-1], "From occasion", "Survival")
            yield Drawing("survival", f"Survival to the next occasion, with its {level}.", draw)
        yield from residual_drawings(result)


def _abundance(totals: Sequence[Estimate]) -> list[Estimate]:
    """Of all the groups together."""
    return [own for own in totals if own.parameter == "abundance" and len(own.level) == 1]
