"""What `fit_recovery` is told from outside the returns: retention and reporting."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from tagloss.api.options.recovery import RecoveryOptions
from tagloss.base.errors import InputError, require_number
from tagloss.base.wording import listed, printable
from tagloss.data.options import loader_of
from tagloss.data.returns.records import Recoveries
from tagloss.data.returns.seeding import StatedRates, read_seeding, read_stated_rates
from tagloss.inference.design.specification import as_list
from tagloss.models.tag_return.context import Context, Young
from tagloss.models.tag_return.outside.reporting import Reporting, ordered_rewards
from tagloss.models.tag_return.outside.retention import stated_value
from tagloss.report.recovery.stored import retention_from_fit


def context_of(records: Recoveries, options: RecoveryOptions) -> Context:
    covariates = records._returns.fates.covariates
    young = Young.parse(options.young, covariates) if options.young else None
    context = Context(records, options.unbounded, young=young, hooking=options.hooking)
    return _with_retention(replace(context, reporting=_reporting(context, options)), options)


def stated_number(option: object) -> float | None:
    """The value of `--retention` or `--reporting`, where that is a number and not a formula."""
    texts = as_list(option)
    if len(texts) != 1:
        return None
    number = float(pd.to_numeric(texts[0].removesuffix("%"), errors="coerce"))
    return None if math.isnan(number) else number / 100 if texts[0].endswith("%") else number


def _with_retention(context: Context, options: RecoveryOptions) -> Context:
    value, se = stated_number(options.retention), options.retention_se
    if (options.fit is not None and as_list(options.retention)) or (
        se is not None and value is None
    ):
        raise InputError(
            "Give known retention in one way: --retention V with --retention-se V, or --fit."
        )
    if options.fit is not None:
        return replace(context, retention=retention_from_fit(options.fit, context))
    if value is None:
        return context
    if se:
        return replace(context, retention=stated_value(value, se))
    return replace(context, exact_retention=require_number("--retention", value, above=0, most=1))


def _reporting(context: Context, options: RecoveryOptions) -> Reporting:
    loader, se = loader_of(options), options.reporting_se
    reporting = Reporting(ordered_rewards(context.returns.fates.covariates.get("reward")))
    if options.seeding is not None:
        seeding = read_seeding(loader.load(options.seeding, "seeding"), options.column)
        reporting = replace(reporting, seeding=seeding)
    value, table = stated_number(options.reporting), options.reporting_rates
    if (value is not None and table is not None) or (se is not None and value is None):
        raise InputError(
            "State reporting in one way: --reporting V with --reporting-se V, or --reporting-rates "
            "FILE with the columns reporting and se, and a row for each year or fishery."
        )
    if table is not None:
        rates = read_stated_rates(loader.load(table, "reporting"), options.column)
        return _require_one_row_each(replace(reporting, stated=rates), rates, context)
    if value is None:
        return reporting
    value = require_number("--reporting", value, above=0, most=1)
    if se:
        rates = StatedRates("--reporting V", np.ones(1, int), np.array([value]), np.array([se]), {})
        return replace(reporting, stated=rates)
    if reporting.seeding:
        raise InputError(
            "--reporting V is exact, so the seeded tags would be ignored. Leave it out, or give "
            "its error with --reporting-se V."
        )
    return replace(reporting, exact=value)


def _require_one_row_each(reporting: Reporting, rates: StatedRates, context: Context) -> Reporting:
    """Rows told apart only by a column that the returns lack would be averaged in silence."""
    used = reporting.stated_by(context.names)
    levels = pd.DataFrame({key: rates.covariates[key].codes for key in used} | {"": rates.rows * 0})
    if levels.duplicated().any():
        unknown = listed(key for key in rates.covariates if key not in used)
        cause = f" The returns have no column for {unknown}." if unknown else ""
        raise InputError(
            f"{printable(rates.source)}, row {rates.rows[levels.duplicated()][0]}: an earlier row "
            f"gives a rate for the same tags.{cause} Give one row for each year, fishery, area or "
            "reward."
        )
    return reporting
