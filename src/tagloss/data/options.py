"""The options of every reader."""

from collections.abc import Iterable, Mapping
from typing import Any

from tagloss.base.options import EVERYDAY, READING, Options, choice, switch, text
from tagloss.data.columns.roles import ColumnOption
from tagloss.data.files.loading import LAYOUTS, Loader, SheetOption
from tagloss.data.numerals import DECIMAL_MARKS
from tagloss.data.parsing.dates import DATE_ORDERS

TextsOption = str | Iterable[str] | None
GivenOption = str | Iterable[str] | Mapping[str, Any] | None


class FileOptions(Options, group=READING):
    """The options that say what cannot be told from a file."""

    column: ColumnOption = text(
        "Give a column its role, as in days=liberty.",
        metavar="ROLE=HEADER",
        repeatable=True,
        group=EVERYDAY,
        python='A mapping serves too: `{"days": "liberty"}`.',
    )
    where: TextsOption = text(
        'Keep some rows: status=alive, "fate!=dead|unknown" or "length>=300".',
        metavar="CONDITION",
        repeatable=True,
        group=EVERYDAY,
    )
    skip_invalid: bool = switch("List bad rows and go on without them.", group=EVERYDAY)
    ignore: TextsOption = text("Leave a column out.", metavar="HEADER", repeatable=True)
    given: GivenOption = text(
        "One value for every row, as in tags_released=1.",
        metavar="ROLE=VALUE",
        repeatable=True,
        python='A mapping serves too: `{"tags_released": 1}`.',
    )
    layout: str | None = choice(
        "What the file is, where it could be two things.", LAYOUTS, check=str
    )
    sheet: SheetOption = text(
        "A workbook's sheet, by name or from 1; releases=NAME for that of the releases.",
        metavar="NAME",
        repeatable=True,
    )
    encoding: str | None = text("A text file's code page, such as cp1250.", metavar="NAME")
    decimal: str | None = choice(
        "The decimal mark, where 1,234 leaves a doubt.",
        DECIMAL_MARKS,
        check=str,  # the loader checks it, and takes the marks themselves too
    )
    date_order: str | None = choice(
        "The order of day, month and year, where the dates do not settle it.", DATE_ORDERS
    )


def loader_of(options: FileOptions) -> Loader:
    return Loader.of(
        options.column,
        options.sheet,
        options.encoding,
        options.decimal,
        ignore=options.ignore,
        where=options.where,
        given=options.given,
        layout=options.layout,
        date_order=options.date_order,
    )
