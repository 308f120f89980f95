"""The releases and their cells in words, for the deviance test."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tagloss.data.histories import symbols
from tagloss.inference.design.levels import describe_level
from tagloss.inference.family import TestLayout
from tagloss.inference.records import Records
from tagloss.models.capture_recapture.specification.groups import Groups
from tagloss.models.chain.likelihood import ChainLikelihood
from tagloss.models.chain.releases import Releases

_TAGS = {
    symbols.BOTH: "two tags",
    symbols.FIRST: "tag1",
    symbols.SECOND: "tag2",
    symbols.NEITHER: "no tags",
    symbols.UNREAD: "unread",
    symbols.FIRST_ON: "tag1, tag2 unread",
    symbols.FIRST_OFF: "no tag1, tag2 unread",
    symbols.SECOND_ON: "tag2, tag1 unread",
    symbols.SECOND_OFF: "no tag2, tag1 unread",
}


def deviance_layout(groups: Groups, likelihood: ChainLikelihood, records: Records) -> TestLayout:
    """Releases that differ only in what is hidden have one label, so they are pooled where
    sparse."""
    sampling, levels = groups.sampling, _levels(groups)
    group = [
        part.groups.start + releases.unit // sampling.cohorts
        for part, releases in zip(likelihood.parts, likelihood.releases, strict=True)
    ]
    animals = [text for releases in likelihood.releases for text in _releases(groups, releases)]
    if sampling.first_captures:
        group.append(np.arange(sampling.groups))
        animals += ["first captures"] * sampling.groups
    labels = pd.DataFrame(
        {"level": np.array(levels, object)[np.concatenate(group)], "animals": animals}
    )
    return TestLayout.by_labels(labels, records.stratum, _cells(groups))


def _tag_names(groups: Groups) -> dict[int, str]:
    if len({outcome.tags for outcome in groups.sampling.outcomes}) == 1:
        return {}
    return _TAGS | {symbols.FIRST: "one tag"} if groups.sampling.identical else _TAGS


def _cells(groups: Groups) -> list[str]:
    sampling, names, sites = groups.sampling, _tag_names(groups), groups.context.sites

    def cell(time: int, *parts: str) -> str:
        return f"{time}: {', '.join(filter(None, parts))}" if any(parts) else str(time)

    times, places = range(1, sampling.occasions + 1), [f"at {site}" for site in sites] or [""]
    recaptures = [
        cell(
            time,
            "found dead" if outcome.dead else places[outcome.site],
            names.get(outcome.tags, ""),
        )
        for time in times
        for outcome in sampling.outcomes
    ]
    first_captures = [cell(time, place) for time in times for place in places]
    return [*recaptures, "never", *(first_captures if sampling.first_captures else ())]


def _releases(groups: Groups, releases: Releases) -> Sequence[str]:
    names, sites, cohorts = _tag_names(groups), groups.context.sites, groups.sampling.cohorts
    state = releases.generic.sum(axis=1).argmax(axis=1)
    tags = releases.space.label("tags")[0][state[releases.last_read]]
    site, read_at = releases.space.label("site")[0][state], releases.occasion[releases.last_read]
    texts = []
    for row, occasion in enumerate(releases.occasion.tolist()):
        text = f"released at {occasion + 1}"
        if names:
            text += f" with {names[tags[row]]}"
        if read_at[row] < occasion:
            text += f" at {read_at[row] + 1}"
        if sites:
            text += f", from {sites[site[row]]}"
        if cohorts > 1:
            text += f", tagged at {releases.unit[row] % cohorts + 1}"
        texts.append(text)
    return texts


def _levels(groups: Groups) -> list[str]:
    varying = {
        variable.name: variable.values[np.asarray(variable.codes)]
        for variable in groups.variables.values()
        if variable.categorical and variable.name != "age" and np.ptp(np.asarray(variable.codes))
    }
    return [
        describe_level({name: values[group] for name, values in varying.items()})
        for group in range(groups.sampling.groups)
    ]
