"""`tagloss taggers` and the keywords of `fit_taggers`."""

from tagloss.api.options.shared import CandidateOptions, Command, IntervalOptions
from tagloss.base.options import EVERYDAY, MODEL, SELECTION, choice, file, formula, whole
from tagloss.data.recaptures.options import RecapturesOptions
from tagloss.data.table import Source
from tagloss.inference.design.specification import FormulaOption


class TaggersOptions(RecapturesOptions, CandidateOptions, IntervalOptions, group=MODEL):
    mean: FormulaOption = formula(
        'The share recovered with one tag, on the logit scale, as in "~ tagger".', group=EVERYDAY
    )
    releases: Source | None = file(
        "A table of releases by tagger and cruise, from which experience is counted.",
        group=EVERYDAY,
    )
    precision: FormulaOption = formula("How alike the batches are, on the log scale.")
    family: str = choice(
        "Model the counts, or the shares.", ("beta-binomial", "beta"), default="beta-binomial"
    )
    min_batch: int = whole("The fewest recoveries in a batch that is used.", default=10, least=0)
    min_releases: int = whole(
        "The fewest double-tagged releases by a tagger who is used. It needs --releases.",
        default=200,
        least=0,
    )
    criterion: str = choice(
        "What ranks the models. Its n is the number of batches.",
        ("aic", "aicc", "bic"),
        default="bic",
        group=SELECTION,
    )


COMMAND = Command(
    "taggers",
    "fit_taggers",
    TaggersOptions,
    help="""Ask whether some taggers lose more tags.

    FILE holds recaptures with a tagger column, and perhaps cruise and experience. From --releases,
    experience is counted as the animals that the tagger had released before each cruise.
    """,
    examples="""
    tagloss taggers recaptures.csv --releases releases.csv
    tagloss taggers recaptures.csv --mean "~ species" --mean "~ species + tagger"
    """,
)
