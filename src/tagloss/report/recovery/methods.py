"""The part of a methods paragraph that describes a model of tag returns."""

from collections.abc import Iterator

from tagloss.inference.result import Result
from tagloss.models.tag_return.layout import Layout
from tagloss.models.tag_return.parameters import INSTANTANEOUS

_MODELS = {
    "1": "Brownie's model 1, in which new and old tags are recovered alike",
    "0": "Brownie's model 0, in which tags have their own recovery rate in their first year",
    "0prime": "model 0', in which tags have their own recovery rate until they are fouled",
    INSTANTANEOUS: "instantaneous rates of fishing and natural mortality, with Baranov's equation",
}


def methods_paragraph(best: Result, layout: Layout) -> str:
    opening = (
        f"We estimated survival from tag returns ({best.model.sample.description}), with a "
        "multinomial likelihood for each release (Brownie et al. 1985). The best model uses "
        f"{_MODELS[layout.candidate.model]} (Waterhouse and Hoenig 2012)."
    )
    return " ".join([opening, _tag_loss(best, layout), *_reporting(layout), *_design(layout)])


def _tag_loss(best: Result, layout: Layout) -> str:
    if not layout.candidate.loses_tags:
        return "Tags were taken not to be lost."
    free = any(e.parameter == "retention" and not e.fixed for e in best.estimates)
    if free and layout.cohorts.double.any():
        return (
            "Retention was estimated together with survival from the double-tagged animals, as "
            "Fabrizio et al. (1999) propose, with tags lost independently."
        )
    return "Recovery probabilities allowed for a retention that was known from elsewhere."


def _reporting(layout: Layout) -> Iterator[str]:
    reporting = layout.cohorts.context.reporting
    if reporting.exact:
        yield f"The reporting rate was taken to be exactly {reporting.exact}."
    if not layout.candidate.has("reporting"):
        return
    if reporting.rewards:
        yield "Reporting was estimated from the returns of tags with different rewards."
    if reporting.seeding:
        yield "Tags seeded in the catch entered the likelihood as binomial evidence on reporting."
    if reporting.stated:
        yield "Stated reporting rates entered the likelihood with their standard errors."


def _design(layout: Layout) -> Iterator[str]:
    context = layout.cohorts.context
    if context.young:
        yield "Animals marked as young had their own rates in their first year."
    if layout.candidate.has("release_fishing"):
        yield (
            "Harvest and live release had separate rates (Jiang et al. 2007), with a hooking "
            f"mortality of {context.hooking or 0:g}."
        )
    if layout.candidate.has("mixing"):
        yield "Fishing on tags in their first year could differ, as they may not yet be mixed."
    if context.sizes.fisheries > 1:
        yield f"{context.sizes.fisheries} fisheries shared each release."
    if context.sizes.areas > 1:
        yield f"Animals moved among {context.sizes.areas} areas at the start of every year."
    if context.returns.max_years:
        yield f"Each release was followed for at most {context.returns.max_years} years."
