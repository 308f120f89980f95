"""The options that only the command line has: where results go."""

from tagloss.base.options import EVERYDAY, OUTPUT, Options, choice, switch, text
from tagloss.report.figures.canvas import FORMATS


class JsonOutput(Options, group=OUTPUT):
    json: bool = switch("Print JSON, and nothing else, on standard output.")


class Output(JsonOutput, group=OUTPUT):
    report: str | None = text(
        "Write one page to hand to a colleague.", metavar="FILE.html", group=EVERYDAY
    )
    out: str | None = text(
        "Write CSV tables, figures and the JSON here.", metavar="DIR", group=EVERYDAY
    )
    full: bool = switch("Print every table whole, not just one screen.", group=EVERYDAY)
    figures: list[str] | None = choice(
        "The format of the figures that --out writes. By default, png.",
        (*FORMATS, "none"),
        repeatable=True,
    )


class FitOutput(Output, group=OUTPUT):
    gof: bool = switch("Add the best model's goodness of fit.")
