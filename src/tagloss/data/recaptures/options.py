"""The options of `read_recaptures`."""

from tagloss.base.options import READING, file, switch
from tagloss.data.options import FileOptions
from tagloss.data.table import Source


class RecapturesOptions(FileOptions, group=READING):
    releases: Source | None = file("A table of releases, joined to the records by tag number.")
    permanent: bool = switch("Every animal would be recognised with no tags.")
