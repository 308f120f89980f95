"""`tagloss check`, which takes the options of every reader."""

from tagloss.api.options.shared import Command
from tagloss.data.histories.options import HistoriesOptions
from tagloss.data.recaptures.options import RecapturesOptions
from tagloss.data.returns.options import RecoveriesOptions


class CheckOptions(RecapturesOptions, RecoveriesOptions, HistoriesOptions):
    pass


COMMAND = Command(
    "check",
    "",
    CheckOptions,
    help="""Show how a file is understood, and list what is wrong in it.

    It may hold recaptures, a log of sightings, tag returns or capture histories. The report says
    which commands it can serve.
    """,
    examples="""
    tagloss check recaptures.csv --column days=liberty
    tagloss check recoveries.xlsx --releases releases.xlsx --out checked
    """,
)
