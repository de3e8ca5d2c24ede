"""Life laws from a failure log."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from sdmodels.api.arguments import PathLike, warn
from sdmodels.api.fit_results import FitResults
from sdmodels.errors import InputError, Place, Problem
from sdmodels.files.text import read_bytes
from sdmodels.lifetimes.fitting.analysis import analyse
from sdmodels.lifetimes.fitting.options import FitOptions
from sdmodels.lifetimes.logs.options import REGISTER_IS_FRAME
from sdmodels.lifetimes.logs.sources import read_tables

Values = str | float | Sequence[str | float]


def fit(
    log: PathLike | pd.DataFrame,
    time: str | None = None,
    *,
    event: str | None = None,
    failed: Values = (),
    running: Values = (),
    entry: str | date | None = None,
    last_good: str | None = None,
    count: str | None = None,
    installed: str | None = None,
    removed: str | None = None,
    as_of: str | date | None = None,
    asset: str | None = None,
    date: str | None = None,
    register: PathLike | pd.DataFrame | None = None,
    register_sheet: str | None = None,
    repair: str | None = None,
    overhaul: Values = (),
    covariate: str | Sequence[str] = (),
    shape: float | None = None,
    where: Mapping[str, Values] | None = None,
    by: str | None = None,
    distribution: str | None = None,
    method: str = "mle",
    design_life: float | str | None = None,
    horizon: float | None = None,
    confidence: float = 0.95,
    unit: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> FitResults:
    """Fit life laws to a log of failures and survivors, and rank them by AICc.

    The log has a row for each life: a unit's age at failure, or its age when last seen working
    (right-censored). Failures may also be left-censored or interval-censored, and lives may be
    left-truncated. Names of columns, and values, match whatever their case, spacing or underscores.

    With `asset`, the rows are instead events in the lives of repairable assets, such as work orders, in any
    order. docs/work-orders.md describes how they are read and fitted.

    Nothing is converted: every age that is given or returned is in the unit of the log's ages. Ages that
    come from dates are in days, or in years if every installation is a bare year. With `asset`, `unit` can
    change that.

    Parameters
    ----------
    log : the path of a CSV or other text file or of a workbook, or a DataFrame.
    time : the column of ages, at failure or when last seen working. Give either this, or `installed` and
        `removed`.
    event : the column that tells failures from survivors, with values such as 1/0, yes/no, F/S or
        failed/running. Without it, every age counts as a failure unless it is marked, as in "500+". The
        word "none" confirms that the log has no such column.
    failed : the value or values of `event` that mean a failure, if the log has words of its own. If
        `running` is not given too, every other value means a survivor.
    running : the value or values of `event` that mean a survivor. If `failed` is not given too, every other
        value means a failure.
    entry : the column of ages at which each unit's records began (left truncation). With `installed`, it is
        a column of dates, or one date for all.
    last_good : the column of the last age or date at which a unit was known to work, for failures that were
        found later (interval censoring). An age of 0 means left censoring.
    count : the column with the number of units that each row stands for. By default a row is one unit.
    installed : the column of installation dates, in place of `time`.
    removed : the column of removal dates. Its cell is empty for a unit that is still running.
    as_of : the date up to which the log is complete, which gives the age of units with no removal date.
    asset : the column that names the asset of each event. `time` is then the asset's age since new. A
        survivor's row, `as_of` or the date in `removed` ends its record.
    date : with `asset`, the column of the events' dates, in place of `time`. It needs `installed`.
    register : with `asset`, the path of a table of all assets, those with no event too, or a DataFrame. It
        is joined by the column `asset`. `installed`, `removed`, `entry`, `covariate`, `where` and `by` may
        name its columns.
    register_sheet : the name of the register's sheet, in a workbook.
    repair : with `asset`, "new" if a repair leaves the asset as good as new, or "minimal" if it leaves it as
        old as it was. By default both are fitted and ranked.
    overhaul : with `asset`, the value or values of `event` that mean an overhaul. The share of the age that
        it removes is estimated.
    covariate : the column or columns that multiply the hazard by exp(coefficient × value). A column of text,
        such as a make, gets a coefficient for each value but the commonest.
    shape : a known Weibull shape, for a log with few failures or none (Weibayes).
    where : the rows to use, as a value or a list of values for each column: {"Pump": ["P-101", "P-102"]}.
        A row must match in every column that is named.
    by : the column that divides the rows into groups, such as part numbers. Each group is fitted apart, and
        the groups are ranked by failures and by median life.
    distribution : the name of the one law to fit, such as "weibull" or "lognormal". By default the usual
        laws are all fitted. Others, such as "gompertz", are fitted only when named. docs/fitting.md lists
        them all, and so does the error for a name that is not known.
    method : "mle" for maximum likelihood, or "rank-regression" for a line through the median ranks.
    design_life : an age, or the column that holds one. The results then give the probability of failing
        before that age.
    horizon : the further age, above 0, over which to forecast the running units' failures and spares.
    confidence : the level of the two-sided intervals, and the probability with which the spares suffice.
        It is from 0.5 to 0.9999.
    unit : the name of the unit of the ages, such as "hour". It labels the results, and converts no age. With
        `asset`, "year" also puts ages that come from dates in years.
    sheet : the name of the workbook's sheet. By default it is the first that has the columns.
    encoding : the encoding of a text file, such as "cp1250". UTF-8, UTF-16, the computer's own code page,
        and the Western, Cyrillic and Japanese ones are recognised without it.
    decimal : "point" or "comma": the decimal mark, if the log leaves it open, as in 1,234.
    dates : "day-first", "month-first" or "year-first": the order of a date's parts, if the log leaves it
        open, as in 03/04/2020.

    Returns
    -------
    FitResults
        The answer in words, the notes and the tables. Its method `write` makes the report.

    Raises
    ------
    InputError
        If an option is invalid, the log cannot be read or is ambiguous, or nothing can be fitted, as when
        there are no failures. With `by`, a group that cannot be fitted is only listed with its reason,
        unless that is so for every group.

    Warns
    -----
    ModelWarning
        Once for each of the result's `notes`.

    Examples
    --------
    >>> results = sdmodels.fit("scenarios/bearing_log.csv", "Hours", event="Status", unit="hour")
    >>> best = results.fits.iloc[0]
    >>> print(best["distribution"], round(best["shape"], 2), round(best["scale"], -2))
    weibull 2.88 165800.0
    """
    # This comes first, while the arguments are the only local names.
    given = {name: value for name, value in locals().items() if name != "log" and value is not None}
    register_source = None
    if register is not None:
        register_source = _table_source(register, "register", '{"asset": names}')
        given["register"] = str(register_source) if isinstance(register_source, Path) else REGISTER_IS_FRAME
    options = _validate_options(given)
    log_source = _table_source(log, "log", '{"age": ages}')
    paths = [source for source in (log_source, register_source) if isinstance(source, Path)]
    inputs = {path.absolute(): hashlib.sha256(read_bytes(path)).hexdigest() for path in paths}
    records, assets = read_tables(log_source, register_source, options)
    results = FitResults(analyse(records, options, assets), inputs)
    warn(results.notes)
    return results


def _table_source(given: object, what: str, example: str) -> Path | pd.DataFrame:
    if isinstance(given, pd.DataFrame):
        return given
    if isinstance(given, str | os.PathLike):
        return Path(given)
    raise InputError(f"the {what} must be a path or a DataFrame, such as pandas.DataFrame({example}).")


def _validate_options(given: Mapping[str, object]) -> FitOptions:
    try:
        return FitOptions.model_validate(given)
    except ValidationError as invalid:
        raise InputError(map(_option_problem, invalid.errors())) from None


def _option_problem(error: Mapping[str, Any]) -> Problem:
    """One of pydantic's errors, in our own words."""
    if error["type"] == "value_error":
        text = f"{error['ctx']['error']}."
    else:
        text = f"{error['msg'].replace('Input should', 'this must')}, not {error['input']!r:.60}."
    if not error["loc"]:  # several options disagree
        return Problem(text, Place())
    return Problem(text, Place(key=f"option {error['loc'][0]}"))
