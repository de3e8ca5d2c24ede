"""The tables of the report on a log."""

import math

from sdmodels.lifetimes.fitting import tables
from sdmodels.lifetimes.fitting.analysis import Analysis, GroupFit
from sdmodels.lifetimes.fitting.figures import IntervalEstimate
from sdmodels.report.fit.numbers import between, level, number, parameters, percent, units, whole
from sdmodels.report.parts import Grid

_QUANTITIES = {
    "mean_life": "Mean life",
    "b1_life": "B1 life (1% failed)",
    "b5_life": "B5 life",
    "b10_life": "B10 life",
    "median_life": "Median life",
    "b90_life": "B90 life",
}


def _p(value: float) -> str:
    return "–" if math.isnan(value) else "<0.001" if value < 0.001 else f"{value:.3f}"


def law_grid(group: GroupFit) -> Grid:
    best, rows = group.choice.best, []
    for fit, verdict in zip(group.choice.fits, group.verdicts, strict=True):
        behind = fit.aicc - best.aicc
        rows.append(
            [
                fit.family.name,
                parameters(fit.parameters) + (" (cannot be told from one Weibull)" if fit.redundant else ""),
                f"{fit.log_likelihood:,.2f}",
                f"{behind:,.1f}" if math.isfinite(behind) else "–",
                _p(verdict.ks_p),
                _p(verdict.chi_square_p),
                "–" if math.isnan(fit.r_squared) else f"{fit.r_squared:.4f}",
            ]
        )
    head = ["Law", "Parameters", "Log-likelihood", "ΔAICc", "K-S p", "χ² p", "R²"]
    kept = [column for column in range(len(head)) if any(row[column] != "–" for row in rows)]
    cells = [[row[column] for column in kept] for row in rows]
    return Grid([head[column] for column in kept], cells, range(2, len(kept)), 0 if len(rows) > 1 else None)


def estimate_grid(analysis: Analysis, group: GroupFit) -> Grid:
    """Beside another law, the Weibull shows how much the figures owe to the choice."""
    shown = {one.fit.family.name: one.estimates for one in (group.best, group.weibull) if one}
    names = dict.fromkeys(
        name for estimates in shown.values() for name in estimates if name not in _QUANTITIES
    )
    rows = []
    for name in (*names, *_QUANTITIES):
        rows.append([_QUANTITIES.get(name, name)])
        for estimates in shown.values():
            rows[-1] += (
                [number(estimates[name].value), between(estimates[name])] if name in estimates else ["", ""]
            )
    head = [f"Ages in {units(group)}" if group.unit else "Quantity"]
    head += [text for law in shown for text in (law, f"{level(analysis)} interval")]
    return Grid(head, rows, range(1, len(head)))


def life_grid(analysis: Analysis, group: GroupFit) -> Grid:
    rows = [
        [
            f"{band['age_from']:,.12g}\u00a0to\u00a0{band['age_to']:,.12g}",
            *(whole(band[name]) for name in ("units", "failures", "survivors")),
            "–" if math.isnan(seen := band["observed_reliability"]) else f"{seen:.1%}",
            percent(band["reliability"]),
            between(IntervalEstimate(0, band["reliability_low"], band["reliability_high"]), shares=True),
            percent(band["chance_of_failing"]),
        ]
        for band in tables.life_table_of(group).to_dict("records")
    ]
    head = ["Age", "Units", "Failures", "Survivors", "Reliability seen", "Reliability fitted"]
    return Grid([*head, f"{level(analysis)} interval", "Chance of failing in the band"], rows, range(1, 8))


def group_grid(analysis: Analysis) -> Grid:
    ranks = tables.groups(analysis).set_index("group")["rank_by_life"].to_dict()
    designed, rows = any(group.early for group in analysis.groups), []
    for group in analysis.groups:
        median = group.best.estimates["median_life"]
        rows.append(
            [
                group.name,
                group.best.fit.family.name,
                whole(group.lives.failures),
                whole(group.lives.survivors),
                number(group.weibull.fit.parameters["shape"], 3) if group.weibull else "–",
                number(median.value),
                between(median),
                str(ranks[group.name]),
            ]
        )
        if designed:
            early = group.early and f"{percent(group.early.value)} by {group.design_life:,.12g}"
            rows[-1].append(early or "–")
    head = [
        analysis.heading(analysis.questions.by),
        "Law",
        "Failures",
        "Survivors",
        "Weibull shape",
        "Median life",
    ]
    head += [
        f"{level(analysis)} interval",
        "Rank by life",
        *(["Fail before design life"] if designed else []),
    ]
    return Grid(head, rows, range(2, len(head)))


def unfitted_grid(analysis: Analysis) -> Grid:
    rows = [
        [
            one.name,
            whole(one.lives.failures),
            whole(one.lives.survivors),
            one.reason[0].upper() + one.reason[1:],
        ]
        for one in analysis.unfitted
    ]
    return Grid(
        [analysis.heading(analysis.questions.by), "Failures", "Survivors", "Why it was not fitted"],
        rows,
        (1, 2),
    )


def forecast_grid(analysis: Analysis) -> Grid:
    rows = [
        [
            group.name,
            whole(ahead.running),
            number(ahead.expected_failures, 3),
            between(IntervalEstimate(0, ahead.expected_low, ahead.expected_high)),
            whole(ahead.spares),
            whole(ahead.spares_high),
            number(ahead.expected_with_replacements, 3),
            whole(ahead.spares_with_replacements),
        ]
        for group in analysis.groups
        if (ahead := group.forecast)
    ]
    head = [
        analysis.heading(analysis.questions.by) or "Group",
        "Running",
        "Expected failures",
        f"{level(analysis)} interval",
        "Spares",
    ]
    head += ["Spares at the interval's top", "Failures with replacements", "Spares with replacements"]
    return Grid(head, rows, range(1, 8))
