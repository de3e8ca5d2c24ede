"""An analysis as tables, one for each CSV file."""

import math
from dataclasses import asdict, fields

import numpy as np
import pandas as pd

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.fitting.analysis import Analysis, GroupFit
from sdmodels.lifetimes.fitting.choice import mean_of
from sdmodels.lifetimes.fitting.forecast import Forecast

_PARAMETERS = ("shape", "scale", "location", "rate", "weight", "mean", "sd", "median", "sigma")
_TESTS = ("ks", "ks_p", "chi_square", "chi_square_df", "chi_square_p")
_FITS = (
    *("group", "distribution", "failures", "survivors", "log_likelihood", *_PARAMETERS),
    *("aicc", "delta_aicc", "method", "r_squared", "mean_life", "median_life", "b10_life", *_TESTS, "note"),
)
_GROUPS = (
    *("group", "failures", "survivors", "rank_by_failures", "rank_by_life", "distribution", "unit"),
    *(
        "mean_life",
        "median_life",
        "b10_life",
        "design_life",
        "share_early",
        "share_early_low",
        "share_early_high",
        "reason",
    ),
)


def fits(analysis: Analysis) -> pd.DataFrame:
    rows = []
    for group in analysis.groups:
        for fit, verdict in zip(group.choice.fits, group.verdicts, strict=True):
            comparable = math.isfinite(fit.aicc + group.choice.best.aicc)
            rows.append(
                {
                    "group": group.name,
                    "distribution": fit.family.name,
                    "failures": fit.lives.failures,
                    "survivors": fit.lives.survivors,
                    "log_likelihood": fit.log_likelihood,
                    **fit.parameters,
                    "aicc": fit.aicc if comparable else math.nan,
                    "delta_aicc": fit.aicc - group.choice.best.aicc if comparable else math.nan,
                    "method": analysis.questions.method,
                    "r_squared": fit.r_squared,
                    "mean_life": mean_of(fit),
                    "median_life": float(fit.law.quantile(np.array(0.5))),
                    "b10_life": float(fit.law.quantile(np.array(0.1))),
                    **asdict(verdict),
                    "note": "the data cannot tell it from one Weibull" if fit.redundant else "",
                }
            )
    return pd.DataFrame(rows, columns=list(_FITS))


def intervals(analysis: Analysis) -> pd.DataFrame:
    rows = [
        (group.name, name, quantity, one.value, one.low, one.high, analysis.questions.confidence)
        for group in analysis.groups
        for name, figures in {one.fit.family.name: one for one in (group.best, group.weibull) if one}.items()
        for quantity, one in figures.estimates.items()
    ]
    return pd.DataFrame(
        rows, columns=["group", "distribution", "quantity", "estimate", "low", "high", "confidence"]
    )


def groups(analysis: Analysis) -> pd.DataFrame:
    rows: list[dict[str, object]] = []
    for group in analysis.groups:
        row: dict[str, object] = {
            "distribution": group.best.fit.family.name,
            "unit": group.unit or "",
            "reason": "",
        }
        row |= {name: one.value for name, one in group.best.estimates.items()}
        if early := group.early:
            row |= {
                "design_life": group.design_life,
                "share_early": early.value,
                "share_early_low": early.low,
                "share_early_high": early.high,
            }
        rows.append(
            {"group": group.name, "failures": group.lives.failures, "survivors": group.lives.survivors, **row}
        )
    rows += [
        {
            "group": one.name,
            "failures": one.lives.failures,
            "survivors": one.lives.survivors,
            "distribution": "",
            "unit": "",
            "reason": one.reason,
        }
        for one in analysis.unfitted
    ]
    table = pd.DataFrame(rows, columns=list(_GROUPS))
    table["rank_by_failures"] = table["failures"].rank(method="min", ascending=False).astype(int)
    table["rank_by_life"] = table["median_life"].rank(method="min").astype("Int64")
    return table.sort_values("rank_by_failures", kind="stable", ignore_index=True)


def forecast(analysis: Analysis) -> pd.DataFrame:
    asked = {"horizon": analysis.questions.horizon, "confidence": analysis.questions.confidence}
    rows = [{"group": one.name, **asked, **asdict(one.forecast)} for one in analysis.groups if one.forecast]
    return pd.DataFrame(rows, columns=["group", *asked, *(field.name for field in fields(Forecast))])


def _round_ages(oldest: float) -> FloatArray:
    power = 10.0 ** math.floor(math.log10(oldest / 12))
    step = next(factor * power for factor in (1, 2, 2.5, 5, 10, 20) if factor * power * 12 >= oldest)
    return np.array(
        [float(f"{step * number:.12g}") for number in range(math.ceil(oldest / step - 1e-13) + 1)]
    )


def life_table_of(group: GroupFit) -> pd.DataFrame:
    """A band runs from just above `age_from` up to `age_to`. A failure counts where it was found."""
    lives, edges = group.lives, _round_ages(group.lives.oldest)

    def counted(ages: FloatArray, counts: FloatArray) -> FloatArray:
        bands = np.clip(np.searchsorted(edges, ages) - 1, 0, len(edges) - 2)
        return np.bincount(bands, counts, len(edges) - 1).astype(float)

    failures = counted(lives.high, lives.count * lives.failed)
    survivors = counted(lives.low, lives.count * ~lives.failed)
    joined = counted(lives.entry, lives.count)
    failed, fewest, most = group.best.failed_by(edges[1:])
    with np.errstate(all="ignore"):
        hazards = np.diff(group.best.fit.law.cumulative_hazard(edges))
    return pd.DataFrame(
        {
            "group": group.name,
            "age_from": edges[:-1],
            "age_to": edges[1:],
            "units": (np.cumsum(joined - failures - survivors) + failures + survivors).astype(int),
            "failures": failures.astype(int),
            "survivors": survivors.astype(int),
            "observed_reliability": group.steps.at(edges[1:]),
            "reliability": 1 - failed,
            "reliability_low": 1 - most,
            "reliability_high": 1 - fewest,
            "chance_of_failing": -np.expm1(-hazards),
            "hazard": hazards / np.diff(edges),
        }
    )


def life_table(analysis: Analysis) -> pd.DataFrame:
    return pd.concat(map(life_table_of, analysis.groups), ignore_index=True)
