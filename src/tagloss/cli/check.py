"""`tagloss check`."""

from pathlib import Path
from typing import Any

from tagloss.api.options.check import CheckOptions
from tagloss.base.errors import InputError, bad_rows_error, describe_problems
from tagloss.base.options import text
from tagloss.base.wording import listed
from tagloss.cli.options import JsonOutput
from tagloss.cli.output import list_skipped, say
from tagloss.data.options import loader_of
from tagloss.data.recaptures.joining import load_both
from tagloss.report.check_files import write_check

_OF_LOADING = ("sheet", "encoding", "decimal", "ignore", "where", "given", "layout")


class CheckOutput(JsonOutput):
    out: str | None = text("Write tidy.csv and problems.csv in this folder.", metavar="DIR")


def check(file: str, keywords: dict[str, Any], output: CheckOutput) -> None:
    from tagloss.cli.analyses import analyses_of, checked  # which imports every family

    options = CheckOptions(**keywords)
    given = {name: value for name, value in keywords.items() if name not in _OF_LOADING}
    releases, yearly, out = keywords.get("releases"), keywords.get("yearly"), output.out
    loader = loader_of(options)
    inputs = (file, releases, yearly)
    if releases:
        table, given["releases"] = load_both(file, releases, loader)
    else:
        table = loader.load(file, groups=options.groups)
    if yearly:
        given["yearly"] = loader.load(yearly, "yearly")
    try:
        found = checked(table, given)
    except InputError as error:
        if out and error.problems:
            _report_files(write_check(Path(out), None, error.problems, None, inputs))
        shown = describe_problems(error.problems)
        every = describe_problems(error.problems, most=None)
        raise InputError(str(error).replace(shown, every)) from None
    records, analyses = found.records, analyses_of(table, given, found)
    print(found.to_json(analyses) if output.json else found.summary(analyses), flush=True)
    if out:
        _report_files(write_check(Path(out), found.tidy(), records.skipped, table, inputs))
    if records.skipped and not options.skip_invalid:
        raise bad_rows_error(records.source, records.skipped, skippable=True, most=None)
    list_skipped(records.skipped)


def _report_files(paths: list[Path]) -> None:
    say(f"Wrote {listed(paths)}.")
