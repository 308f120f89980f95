"""The methods paragraph for a model of capture histories."""

from collections.abc import Iterator

from tagloss.inference.result import Result
from tagloss.models.capture_recapture.family import family_of

_MODELS = {
    "open": (
        "abundance and survival with a Jolly-Seber model in its superpopulation form (Schwarz "
        "and Arnason 1996)"
    ),
    "closed": "abundance with a closed-population model (Otis et al. 1978)",
    "survival-only": "survival with a Cormack-Jolly-Seber model",
}
_COMPONENTS = {
    "capture_sd": "The logit of capture varied between animals as a normal random effect.",
    "class_share": "Capture varied between classes of a finite mixture (Pledger 2000).",
    "transients": "Some animals were transients (Pradel et al. 1997).",
    "emigration": "Animals could emigrate temporarily (Kendall et al. 1997).",
    "movement": (
        "Animals moved between sites as in the Arnason-Schwarz model (Schwarz et al. 1993)."
    ),
    "dead_recovery": "Dead recoveries separated true survival from fidelity (Burnham 1993).",
}


def methods_paragraph(result: Result) -> str:
    return " ".join(_sentences(result))


def _sentences(result: Result) -> Iterator[str]:
    family = family_of(result)
    candidate, context = family.candidate, family.dataset.context
    yield (
        f"We estimated {_MODELS[str(family.form['population'])]}, from "
        f"{result.model.sample.description}."
    )
    if context.is_robust:
        yield "The population was taken as closed within each period of the robust design."
    yield from (sentence for name, sentence in _COMPONENTS.items() if candidate.has(name))
    if candidate.has("retention"):
        together = "with" if candidate.uses("alone") or candidate.has("dependence") else "without"
        yield (
            f"The model allowed for tag loss (Malcolm-White et al. 2020), {together} dependence "
            "between an animal's tags."
        )
    else:
        yield "Tags were taken not to be lost."
    if candidate.recycled:
        yield (
            "Animals that lost their last tag were returned to the untagged pool, which corrects "
            "the bias that Malcolm-White et al. (2020) describe. As one animal can then give "
            "several histories, the likelihood is composite, and variances are sandwich "
            "estimates."
        )
    if not context.survival_only:
        simulated = result.settings.method == "bootstrap"
        how = "simulating whole populations" if simulated else "the Wald method on a log scale"
        yield (
            f"Numbers of animals have their own intervals, by {how}, which are for the animals "
            "really present."
        )
