"""How abundance and survival from capture histories are shown."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import pandas as pd

from tagloss.inference.estimate import Estimate
from tagloss.inference.selection.averaging import averaged_totals
from tagloss.models.capture_recapture.default_builder import is_full
from tagloss.models.capture_recapture.family import CaptureRecapture, family_of
from tagloss.models.capture_recapture.recycling import Recycling
from tagloss.models.capture_recapture.specification.context import Context
from tagloss.models.capture_recapture.specification.default_set import (
    EMIGRATION,
    MARKOVIAN,
    TWO_CLASSES,
    UNEQUAL_CAPTURE,
)
from tagloss.report.abundance import headline
from tagloss.report.abundance.figures import abundance_drawings
from tagloss.report.abundance.headline import animals
from tagloss.report.abundance.methods import methods_paragraph
from tagloss.report.content import Drawing, Table
from tagloss.report.documents import estimate_entry
from tagloss.report.presenter import Presenter
from tagloss.report.tables import estimate_table
from tagloss.report.text.estimates import interval_header
from tagloss.report.text.formatting import number
from tagloss.report.text.prose import with_interval
from tagloss.report.text.screen import Section


class AbundancePresenter(Presenter):
    subject = "Abundance and survival"

    @property
    def family(self) -> CaptureRecapture:
        return family_of(self.best)

    @property
    def context(self) -> Context:
        return self.family.dataset.context

    @property
    def recycling(self) -> Recycling | None:
        return self.family.recycling(self.best)

    @property
    def usual(self) -> pd.DataFrame:
        recycling = self.recycling
        return estimate_table(
            recycling.usual if recycling else self.best.totals(self.best.settings)
        )

    @property
    def by_dependence(self) -> pd.DataFrame:
        held = self.recycling.by_dependence if self.recycling else {}
        return estimate_table(list(held.values())).assign(dependence=list(held))

    def show(self, value: float) -> str:
        return number(value, 3) if self.context.survival_only else animals(value)

    def headline(self) -> list[str]:
        context = self.context
        if context.survival_only:
            return self.answer_sentences(self._survival_subject())
        if context.closed:
            sentences = self.answer_sentences("The population")
        else:
            sentences = self.answer_sentences(
                "The superpopulation (all animals present at any occasion)"
            )
        for latest in (answer.estimate for answer in self.answers[1:]):
            if math.isfinite(latest.estimate):
                there = with_interval(replace(latest, level=()), self.best.settings, animals)
                sentences.append(
                    f"At {self._time_name(int(latest.level[0][1]))} there were {there}."
                )
        usual = (
            self.recycling.usual[0].estimate if self.recycling and not self._several else math.nan
        )
        if math.isfinite(usual):
            sentences.append(
                f"Uncorrected for animals tagged again as new, the total would be {animals(usual)}."
            )
        return sentences

    def next_steps(self) -> list[str]:
        if self.ranking.search is None:
            return []
        codes, steps = {assumption.code for assumption in self.assumptions}, []
        if self.ranking.search.detected and is_full(self.family.groups, self.family.candidate):
            steps.append(
                "Larger combinations of departures were not tried, as they are slow: name one to "
                "fit it."
            )
        detected = set(self.ranking.search.detected)
        if detected & {UNEQUAL_CAPTURE, TWO_CLASSES} and not self.context.survival_only:
            steps.append(
                "Record what makes some animals easier to catch: a covariate narrows the interval."
            )
        if detected & {EMIGRATION, MARKOVIAN} and not self.context.is_robust:
            steps.append(
                "Several samples in each season (--periods) would tell absence from being missed."
            )
        if "independent_tags" in codes:
            steps.append(
                "A permanent mark on some animals would show whether tags are lost together."
            )
        if "no_tag_loss" in codes:
            steps.append("Two tags on some animals would measure tag loss.")
        return steps[:2]

    def sections(self) -> list[Section]:
        if self.context.survival_only or self.context.closed:
            return []
        interval, totals = interval_header(self.best.settings), self._totals
        basis = ", averaged over the models" if self._several else ""
        usual = self.recycling.usual if self.recycling and not self._several else ()
        rows = headline.abundance_table(totals, usual, self._labels, interval)
        sections = [Section([f"Abundance at each time{basis}", *rows], 2)]
        if self.context.sites:
            sections.append(
                Section([f"Abundance by site{basis}", *headline.site_table(totals, interval)], 2)
            )
        return sections

    def details(self) -> list[Section]:
        if self.context.survival_only:
            return []
        interval, totals = interval_header(self.best.settings), self.best.totals(self.best.settings)
        title = "All the animals, by the best model" if self._several else "All the animals"
        usual = self.recycling.usual if self.recycling else ()
        sections = [Section([title, *headline.superpopulation_table(totals, usual, interval)], 5)]
        if self.context.closed and self.context.sites:
            sections.append(
                Section(["Abundance by site", *headline.site_table(totals, interval)], 2)
            )
        if held := self.recycling and self.recycling.by_dependence:
            rows = headline.dependence_table(held, interval)
            sections.append(Section(["If tags are not lost independently", *rows], 2))
        return sections

    def footnotes(self, shown: Sequence[Estimate]) -> list[str]:
        notes = {
            "dependence": "dependence is an odds ratio.",
            "capture_sd": (
                "capture is that of the median animal, and capture_sd is on the logit scale."
            ),
            "transients": "survival is that of residents.",
        }
        return [note for name, note in notes.items() if any(e.parameter == name for e in shown)]

    def keys(self) -> dict[str, object]:
        if self.recycling is None:
            return {"recycling": None}
        held = self.recycling.by_dependence.items()
        return {
            "recycling": {
                "usual": list(map(estimate_entry, self.recycling.usual)),
                "by_dependence": [
                    {"dependence": value, **estimate_entry(total)} for value, total in held
                ],
            }
        }

    def methods(self) -> str:
        return methods_paragraph(self.best)

    def tables(self) -> Iterator[Table]:
        if self.recycling:
            kept = ["parameter", "level", "estimate", "se", "lower", "upper"]
            shown = self.usual.query("parameter in ('superpopulation', 'abundance')")[kept]
            yield Table(
                "usual", "By the usual model, with no correction for recycling", self.usual, shown
            )
            if len(held := self.by_dependence):
                title = "The superpopulation, if tags are not lost independently"
                yield Table("by_dependence", title, held, held[["dependence", *kept[2:]]])

    def drawings(self) -> Iterator[Drawing]:
        usual = self.recycling.usual if self.recycling else ()
        return abundance_drawings(self.best, self._totals, usual, averaged=self._several)

    @property
    def _several(self) -> bool:
        return len(self.ranking.results) > 1

    @cached_property
    def _totals(self) -> Sequence[Estimate]:
        settings = self.best.settings
        if self._several:
            # The headline's point is not the mean but the median, and the table must agree.
            led = {
                (a.estimate.parameter, a.estimate.level): a.estimate.estimate for a in self.answers
            }
            return [
                replace(total, estimate=led.get((total.parameter, total.level), total.estimate))
                for total in averaged_totals(self.ranking)
            ]
        return [*self.best.totals(settings), *self.family.derived_totals(self.best, settings)]

    @property
    def _labels(self) -> Sequence[str]:
        """The file's names for the times, where they say more than a number would."""
        labels = self.context.records._occasion_labels
        return (
            ()
            if self.context.is_robust
            or not all(label[:4].isdigit() and len(label) > 3 for label in labels)
            else labels
        )

    def _time_name(self, time: int) -> str:
        name = f"period {time}" if self.context.is_robust else f"occasion {time}"
        return f"{name} ({self._labels[time - 1]})" if self._labels else name

    def _survival_subject(self) -> str:
        context, candidate = self.context, self.family.candidate
        subject = "survival" if context.has_deaths else "apparent survival"
        if (
            self._several
            or next(t for t in candidate.terms if t.parameter.name == "survival").names
        ):
            subject = f"mean {subject}"
        if candidate.has("transients"):
            subject += " of residents"
        span = (
            "per unit of the intervals"
            if set(context.records._intervals) - {0, 1}
            else "per interval"
        )
        return f"{subject.capitalize()} {span}"
