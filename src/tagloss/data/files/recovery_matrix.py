"""MARK's recovery matrix, as a wide table."""

import re
from collections.abc import Sequence

import numpy as np

from tagloss.base.errors import InputError
from tagloss.base.wording import counted, printable
from tagloss.data.files.program_mark import MarkRecord
from tagloss.data.table import Column, Table


def is_matrix(records: Sequence[MarkRecord]) -> bool:
    return records[0].words[0].casefold() == "recovery"


def matrix_table(records: Sequence[MarkRecord], source: str, groups: Sequence[str]) -> Table:
    """Each block has a heading, a row of recoveries per release, and last the numbers released."""
    blocks: list[list[MarkRecord]] = []
    for record in records:
        if is_matrix([record]):
            blocks.append([])
        blocks[-1].append(record)
    numbers = [re.findall(r"\d{1,9}", " ".join(block[0].words))[:1] for block in blocks]
    if all(numbers):  # as in "recovery matrix group=2"
        blocks = [
            blocks[i] for i in np.argsort([int(digits[0]) for digits in numbers], kind="stable")
        ]
    if groups and len(groups) != len(blocks):
        raise InputError(
            f"--groups names {len(groups)}, but {printable(source)} has "
            f"{counted(len(blocks), 'matrix', 'matrices')}. Give one name for each."
        )
    years = len(blocks[0][1].words) if len(blocks[0]) > 1 else 0
    lines, rows = [], []
    for position, (heading, *body) in enumerate(blocks):
        if len(body) < 2 or len(body[-1].words) != len(body) - 1:
            raise InputError(
                f"{printable(source)}, line {(body or [heading])[-1].line}: a matrix must end with "
                f"the numbers released, one for each of its {max(0, len(body) - 1)} rows of "
                "recoveries. Check that each row ends with a semicolon."
            )
        group = groups[position] if groups else str(position + 1)
        for year, (record, released) in enumerate(zip(body, body[-1].words, strict=False)):
            if len(record.words) not in (years - year, years):
                raise InputError(
                    f"{printable(source)}, line {record.line}: release {year + 1} has "
                    f"{counted(len(record.words), 'count')}, but {years - year} years of recovery. "
                    "Give a count for each year from its release on, with 0 where none came back."
                )
            lines.append(record.line)
            cells = [""] * (years - len(record.words)) + list(record.words)
            rows.append([str(year + 1), released, *cells, group])
    headers = ["release_year", "released", *map(str, range(1, years + 1)), "group"]
    grid = np.array(rows, dtype=object).T
    columns = [
        Column(h, cells, holds_text=h == "group") for h, cells in zip(headers, grid, strict=True)
    ]
    return Table(source, np.array(lines), tuple(columns[: None if len(blocks) > 1 else -1]))
