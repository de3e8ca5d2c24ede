"""The section on populations: their failures, replacements, backlog, ages and spending, year by year."""

from collections.abc import Iterator, Sequence

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.errors import listing
from sdmodels.report.numbers import scale_for
from sdmodels.report.parts import Chart, Grid, slug
from sdmodels.report.study import population_plots as plots
from sdmodels.report.study import population_words as words
from sdmodels.report.study.blocks import Block, Folded, Heading, baseline_and_featured, has_many_units
from sdmodels.report.study.marks import DrawnPlan, drawn_plan
from sdmodels.report.study.population_words import PeriodNames
from sdmodels.report.study.registry import ReportSection, Summary, register_section
from sdmodels.report.study.scales import axis_title, output_units
from sdmodels.report.study.window import period_words
from sdmodels.study.analyses.population.periods import year_length
from sdmodels.study.analyses.population.result import (
    ALL,
    BACKLOG,
    FAILURES,
    REPLACEMENTS,
    PeriodValues,
    Projection,
    ScenarioProjection,
)
from sdmodels.study.answers import Answers
from sdmodels.study.outcomes import Outcome

# What fits on a page. The CSV files have the rest.
_MOST_CHARTED_SCENARIOS = 6
_MOST_POPULATION_ROWS = 30
_MOST_SPENDING_KINDS = 12
_TOTAL_DIGITS = 3


class _PopulationSection:
    """The words, tables and charts of one study's projection. A `name` is a component's, or ALL."""

    def __init__(self, answers: Answers, projection: Projection) -> None:
        self._answers = answers
        self._projection = projection
        self._has_many_units = has_many_units(answers)
        self._has_ranges = self._has_many_units and projection.histories > 0
        self._count_from = answers.plan.window.words if answers.plan.window else ""
        self._period = self._names(answers.featured).period

    def blocks(self) -> Iterator[Block]:
        projection = self._projection
        answers = self._answers
        title = "What happens to the population?" if self._has_many_units else "When is the unit replaced?"
        yield Heading(title, level=2)
        yield " ".join(self.sentences(answers.featured))
        for number, name in enumerate(projection.shown, start=1):
            if len(projection.shown) > 1:
                yield Heading(self._label(name))
            yield self._count_chart(name, number)
            yield self._scenario_grid(name)
        for baseline in baseline_and_featured(answers)[:-1]:
            yield " ".join(self.sentences(baseline))
        yield from self._spending_blocks()
        yield " ".join(self._method())
        age_charts = [
            self._age_chart(name, number)
            for number, name in enumerate(projection.shown, start=1)
            if name in self._scenario(answers.featured).ages
        ]
        if age_charts:
            yield Folded("The age profiles", age_charts, ["population_ages.csv"])
        if any(part.name not in projection.shown for part in projection.populations):
            title = f'Each population in "{answers.featured.case.label}"'
            yield Folded(title, [self._population_grid()], ["population_years.csv"])

    def sentences(self, outcome: Outcome) -> list[str]:
        """Say how a plan's failures change, when its backlog peaks and clears, and when spending peaks."""
        scenario = self._scenario(outcome)
        names = self._names(outcome)
        sentences: list[str] = []
        for name in self._projection.shown:
            counts = scenario.counts[name]
            opening = "The" if sentences else f'In "{outcome.case.label}", the'
            subject = f"{opening} expected failures per {self._period} of {self._quoted(name)}"
            sentences += words.failure_sentences(subject, counts[FAILURES], names, self._has_ranges)
            if REPLACEMENTS in counts:
                sentences.append(
                    words.replacement_sentence(counts[REPLACEMENTS], counts[FAILURES], self._count_from)
                )
            if BACKLOG in counts:
                sentences.append(
                    words.backlog_sentence(counts[BACKLOG], scenario.initial_backlogs[name], names)
                )
        if scenario.spending:
            cost = self._answers.plan.roles.cost if self._projection.is_cost_growth else None
            sentences.append(words.spending_sentence(scenario.spending[ALL], names, self._money(), cost))
            if scenario.initial_spending:
                initial = scale_for([scenario.initial_spending], self._money())(scenario.initial_spending)
                sentences.append(f"The first period includes the initial value of {initial}.")
        return sentences

    # What the parts share

    def _scenario(self, outcome: Outcome) -> ScenarioProjection:
        return self._projection.scenarios[outcome.case.name]

    def _names(self, outcome: Outcome) -> PeriodNames:
        return PeriodNames(self._projection.calendar, self._scenario(outcome).edges, self._count_from)

    def _label(self, name: str) -> str:
        return next(part.label for part in self._projection.populations if part.name == name)

    def _quoted(self, name: str) -> str:
        if name == ALL:
            kind = "populations" if self._has_many_units else "components"
            return f"the {len(self._projection.summed)} {kind} together"
        return f'"{self._label(name)}"'

    def _money(self) -> str:
        plan = self._answers.plan
        if self._projection.is_cost_growth:
            return output_units(plan, plan.lead_output)
        return plan.roles.spending.units

    def _age_unit(self, name: str) -> tuple[str, float]:
        """The unit in which ages are shown, and its length in the model's: years, unless all are young."""
        flat = self._answers.plan.flat
        year = year_length(flat)
        profiles = [scenario.ages[name] for scenario in self._projection.scenarios.values()]
        if year and max(profile.band_width * profile.units.shape[1] for profile in profiles) > year:
            return "years", year
        return flat.time_units, 1.0

    def _charted(self) -> list[tuple[DrawnPlan, Outcome]]:
        """The first plans and the featured one, each with the way in which it is drawn."""
        answers = self._answers
        others = [outcome.case.name for outcome in answers.outcomes if outcome is not answers.featured]
        left_out = others[_MOST_CHARTED_SCENARIOS - 1 :]
        charted = [outcome for outcome in answers.outcomes if outcome.case.name not in left_out]
        return [(drawn_plan(answers, outcome.case), outcome) for outcome in charted]

    def _curve(self, outcome: Outcome, values: PeriodValues) -> plots.PeriodCurve:
        """The values of the whole periods. A partial period would look like a sudden fall."""
        names = self._names(outcome)
        periods = names.whole
        edges = names.calendar.in_units(names.edges[periods[0] : periods[-1] + 2])
        low = values.low[periods] if self._has_ranges else np.full(len(periods), np.nan)
        return plots.PeriodCurve(edges=edges, mean=values.mean[periods], low=low, high=values.high[periods])

    # Tables

    def _scenario_grid(self, name: str) -> Grid:
        outcomes = self._answers.outcomes
        columns = self._columns([(outcome, name) for outcome in outcomes])
        labels = [outcome.case.label for outcome in outcomes]
        return _grid("Scenario", labels, columns)

    def _population_grid(self) -> Grid:
        parts = self._projection.populations
        shown = parts[:_MOST_POPULATION_ROWS]
        columns = self._columns([(self._answers.featured, part.name) for part in shown])
        labels = [part.label for part in shown]
        if len(parts) > len(shown):
            labels.append(f"and {len(parts) - len(shown)} more (see population_years.csv)")
            columns = {title: [*cells, ""] for title, cells in columns.items()}
        return _grid("Population", labels, columns)

    def _columns(self, rows: Sequence[tuple[Outcome, str]]) -> dict[str, list[str]]:
        """The cells for each plan and population, by the column's title. What does not apply is blank."""
        counts = [self._scenario(outcome).counts[name] for outcome, name in rows]
        profiles = [self._scenario(outcome).ages.get(name) for outcome, name in rows]
        columns = {}
        for title, quantity in (("Failures", FAILURES), ("Planned replacements", REPLACEMENTS)):
            totals = [count[quantity].mean.sum() if quantity in count else np.nan for count in counts]
            columns[f"{title} {period_words(self._answers.plan, 'in the run')}"] = _count_cells(
                totals, _TOTAL_DIGITS
            )
        columns["Peak of failures"] = [self._failure_peak(*row) for row in rows]
        columns["Peak of the backlog"] = [self._backlog_peak(*row) for row in rows]
        aged = [name for (_, name), profile in zip(rows, profiles, strict=True) if profile]
        if aged:
            unit, unit_length = self._age_unit(aged[0])
            start = self._count_from or "the start"
            for title, moment in ((f"Mean age at {start}", 0), ("Mean age at the end", -1)):
                ages = [
                    profile.mean_ages[moment] / unit_length if profile else np.nan for profile in profiles
                ]
                columns[axis_title(title, unit)] = _count_cells(ages, _TOTAL_DIGITS)
        return {title: cells for title, cells in columns.items() if any(cells)}

    def _failure_peak(self, outcome: Outcome, name: str) -> str:
        """The most failures in a whole period, and that period."""
        means = self._scenario(outcome).counts[name][FAILURES].mean
        names = self._names(outcome)
        peak = int(names.whole[means[names.whole].argmax()])
        if not means[peak]:
            return "none"
        return f"{words.count_scale(means[peak])(means[peak])} in {names.name(peak)}"

    def _backlog_peak(self, outcome: Outcome, name: str) -> str:
        scenario = self._scenario(outcome)
        if BACKLOG not in scenario.counts[name]:
            return ""
        backlog = scenario.counts[name][BACKLOG]
        return words.backlog_peak_words(backlog, scenario.initial_backlogs[name], self._names(outcome))

    # Charts

    def _count_chart(self, name: str, number: int) -> Chart:
        titles = {
            FAILURES: f"Failures per {self._period}",
            REPLACEMENTS: f"Planned replacements per {self._period}",
            BACKLOG: "Backlog of due units",
        }
        rows = []
        for drawn, outcome in self._charted():
            counts = self._scenario(outcome).counts[name]
            curves = {
                title: self._curve(outcome, counts[quantity])
                for quantity, title in titles.items()
                if quantity in counts
            }
            rows.append(plots.CountRow(plan=drawn, curves=curves))
        what = "Failures"
        if titles[REPLACEMENTS] in rows[0].curves:
            what = "Failures and planned replacements"
        caption = f"{what} of {self._quoted(name)}, per {self._period}."
        if titles[BACKLOG] in rows[0].curves:
            caption += " The backlog is the units that are due, and still wait at the end of the period."
        figure = plots.count_rows(rows, self._names(self._answers.featured).axis_title)
        return Chart(name=f"population-{slug(number, name)}", caption=caption, figure=figure)

    def _age_chart(self, name: str, number: int) -> Chart:
        featured = self._answers.featured
        unit, unit_length = self._age_unit(name)
        profile = self._scenario(featured).ages[name]
        titles = [self._names(featured).moment(time) for time in profile.times]
        profiles = [self._scenario(outcome).ages[name] for _, outcome in self._charted()]
        have_same_times = all(np.array_equal(other.times, profile.times) for other in profiles)
        if not have_same_times or len(set(titles)) < len(titles):
            titles = [f"At {self._count_from or 'the start'}", "In the middle", "At the end"]
        panels = {}
        for moment, title in enumerate(titles):
            panels[title] = [
                plots.AgeCurve(plan=drawn, units=other.units[moment])
                for (drawn, _), other in zip(self._charted(), profiles, strict=True)
            ]
        width = profile.band_width / unit_length
        figure = plots.age_panels(panels, width, axis_title("Age", unit), "Units")
        band = f"{width:,g} {unit.removesuffix('s') if width == 1 else unit}".strip()
        caption = f"The age profile of {self._quoted(name)}, in bands of {band}."
        if len(profiles) > 1:
            caption += " Grey bars are the same in every scenario."
        return Chart(name=f"population-ages-{slug(number, name)}", caption=caption, figure=figure)

    def _spending_blocks(self) -> Iterator[Block]:
        featured = self._scenario(self._answers.featured)
        if not featured.spending:
            if self._has_many_units:
                yield "To see the spending by year, name its variables as spending under [report]."
            return
        subject = "Spending"
        caption = f"Spending per {self._period}, not discounted."
        if self._answers.plan.roles.spending.notes:
            caption = f"Spending per {self._period}. It may be discounted: see the note at the top."
        if self._projection.is_cost_growth:
            subject = f"Growth of {self._answers.plan.roles.cost}"
            caption = (
                f"{subject} per {self._period}, as the model counts it: if it discounts its cost, this "
                "is not the money spent at the time. For that, name its variables as spending under [report]."
            )
        if any(scenario.initial_spending for scenario in self._projection.scenarios.values()):
            caption += " The first period includes the initial value."
        panels = []
        for drawn, outcome in self._charted():
            spending = self._scenario(outcome).spending
            kinds = {kind: self._curve(outcome, values).mean for kind, values in spending.items()}
            total = kinds.pop(ALL)
            if len(kinds) > _MOST_SPENDING_KINDS:
                kinds = {"All kinds together": total}
            total_curve = self._curve(outcome, spending[ALL])
            panels.append(plots.SpendingPanel(plan=drawn, total=total_curve, kinds=kinds))
        x_title = self._names(self._answers.featured).axis_title
        y_title = axis_title(f"{subject} per {self._period}", self._money())
        figure = plots.spending_panels(panels, x_title, y_title)
        if len(self._projection.shown) > 1:
            yield Heading("Spending")
        yield Chart(name="population-spending", caption=caption, figure=figure)

    # The method

    def _method(self) -> Iterator[str]:
        projection = self._projection
        answers = self._answers
        if self._has_ranges:
            yield (
                f"A range reaches from the 5th to the 95th percentile of {projection.histories:,} simulated "
                "histories."
            )
            yield (
                "It shows chance alone, and not what is uncertain about the lives or other inputs: like the "
                "means, it has them at their usual values."
            )
            if answers.plan.definition.mode == "expected":
                yield "The means are expected mode's, as the study asks. Those of the histories may differ."
        elif projection.obstacle:
            yield f"There are no ranges, since histories could not be run: {projection.obstacle}"
        elif self._has_many_units:
            yield 'There are no ranges, since the study has mode = "expected" and no [monte_carlo].'
        profiles = "The later age profiles"
        if self._count_from:
            yield f"This section covers the time from {self._count_from} on. series.csv has the past too."
            profiles = "The age profiles"
        if projection.simulated_ages:
            labels = listing((part.label for part in projection.simulated_ages), most=4)
            yield f"{profiles} of {labels} are means over the histories."
        elif self._scenario(answers.featured).ages:
            yield f"{profiles} are expected mode's."
        if projection.has_split_steps:
            yield "A time step that lies in two periods is shared between them, in proportion to time."
        scenarios = projection.scenarios.values()
        if not all(projection.calendar.are_whole(scenario.edges).all() for scenario in scenarios):
            yield "The run covers only part of its first or last period. The charts leave that period out."
        if len(self._charted()) < len(answers.outcomes):
            yield f"The charts show {len(self._charted())} of the {len(answers.outcomes)} plans."
        yield "population_years.csv has the counts of every period."


def _count_cells(values: Sequence[float] | FloatArray, digits: int) -> list[str]:
    """Format a column alike. NaN is blank."""
    scale = words.count_scale(max(np.nan_to_num(values)), digits)
    return ["" if np.isnan(value) else scale(value) for value in values]


def _grid(first_title: str, labels: Sequence[str], columns: dict[str, list[str]]) -> Grid:
    return Grid(
        head=[first_title, *columns],
        rows=list(zip(labels, *columns.values(), strict=True)),
        numeric=range(1, len(columns) + 1),
    )


def blocks(answers: Answers) -> Iterator[Block]:
    """Yield the section, if the study has a population."""
    projection = answers.result(Projection)
    if projection:
        yield from _PopulationSection(answers, projection).blocks()


def sentences(answers: Answers) -> list[str]:
    """Say what happens to the populations in the featured plan. A single unit is left to its section."""
    projection = answers.result(Projection)
    if not (projection and has_many_units(answers)):
        return []
    return _PopulationSection(answers, projection).sentences(answers.featured)


register_section(
    ReportSection(
        name="population", position=120, blocks=blocks, summaries=[Summary(position=12, sentences=sentences)]
    )
)
