"""`tagloss check`."""

from pathlib import Path
from typing import Any

from tagloss.api.options.check import COMMAND
from tagloss.base.errors import InputError, bad_rows_error, describe_problems
from tagloss.base.options import text
from tagloss.base.wording import listed
from tagloss.cli.options import JsonOutput
from tagloss.cli.output import input_paths, list_skipped, say
from tagloss.report.check_files import write_check


class CheckOutput(JsonOutput):
    out: str | None = text("Write tidy.csv and problems.csv in this folder.", metavar="DIR")


def check(file: str, keywords: dict[str, Any], output: CheckOutput) -> None:
    from tagloss.api.check import check_file  # which imports every family

    inputs = list(map(str, input_paths(COMMAND, file, keywords)))
    try:
        checked = check_file(file, **keywords)
    except InputError as error:
        if output.out and error.problems:
            _report_files(write_check(Path(output.out), None, error.problems, None, inputs))
        shown = describe_problems(error.problems)
        every = describe_problems(error.problems, most=None)
        raise InputError(str(error).replace(shown, every)) from None
    problems = checked.problems
    print(checked.to_json() if output.json else checked.summary(), flush=True)
    if output.out:
        tidy = checked.reading.tidy()
        _report_files(write_check(Path(output.out), tidy, problems, checked.table, inputs))
    if problems and not keywords.get("skip_invalid"):
        raise bad_rows_error(checked.table.source, problems, skippable=True, most=None)
    list_skipped(problems)


def _report_files(paths: list[Path]) -> None:
    say(f"Wrote {listed(paths)}.")
