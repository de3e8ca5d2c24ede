"""The first page of a study with [fleet], where the decision is a strategy for each unit."""

from dataclasses import dataclass

import numpy as np

from sdmodels.errors import counted, listing
from sdmodels.report.numbers import Bounded, Scale, scale_for
from sdmodels.report.study.appearance import NEUTRALS
from sdmodels.report.study.blocks import with_article
from sdmodels.report.study.first_page.key_figures import saving_tile, span_words
from sdmodels.report.study.first_page.parts import Action, ComparedPlan, PlanComparison, Standing, Tile
from sdmodels.report.study.scales import given_words, output_units
from sdmodels.study.analyses.fleet.strategies import FleetResult
from sdmodels.study.answers import Answers

_MOST_UNITS_NAMED = 3


@dataclass(frozen=True)
class FleetDecision:
    """The words and figures of the plan for the fleet: the one within the budget, or else the best."""

    answers: Answers
    fleet: FleetResult

    @property
    def _chosen(self) -> str:
        return "funded" if self.fleet.funded else "best"

    def _cost(self, plan_name: str) -> float:
        costs = self.fleet.outputs[self.answers.plan.lead_output]
        return float(self.fleet.picked(costs, self.fleet.plans[plan_name]).sum())

    def _spending(self, plan_name: str) -> float:
        return float(self.fleet.picked(self.fleet.spending, self.fleet.plans[plan_name]).sum())

    @property
    def _money(self) -> Scale:
        plan = self.answers.plan
        costs = [self._cost(name) for name in self.fleet.plans]
        compared = [(self._cost(name), cost) for name in ("baseline", self._chosen) for cost in costs]
        return scale_for(costs, output_units(plan, plan.lead_output), compared=compared)

    def _spending_scale(self, budget: float) -> Scale:
        amounts = [self._spending(name) for name in self.fleet.plans]
        bounded = [Bounded(value=amount, high=budget) for amount in amounts]
        units = output_units(self.answers.plan, self.fleet.register.spending[0])
        return scale_for(amounts, units, bounded=bounded)

    @property
    def _budget(self) -> float | None:
        return self.fleet.register.budget if self.fleet.funded else None

    @property
    def _fits_budget(self) -> bool:
        return self.fleet.funded is None or self.fleet.funded.feasible

    def sentences(self) -> list[str]:
        """Say what the plan for the fleet costs, and what the budget takes away from the saving."""
        money = self._money
        cost = self._cost(self._chosen)
        budget = self._budget
        units = counted(len(self.fleet.register.units), "unit")
        result = f"has {with_article(self.answers.plan.lead_output)} of {money(cost)}"
        against = f'With "{self.fleet.cases[0].label}" for all, it is {money(self._cost("baseline"))}.'
        if budget is None:
            return [f"With the best strategy for each, the fleet of {units} {result}.", against]
        budget_words = f"the budget of {given_words(self._spending_scale(budget), budget)}"
        if not self._fits_budget:
            subject = "No plan"
            if self.answers.plan.roles.target is not None:
                subject += " that keeps to the availability target"
            return [f"{subject} fits {budget_words}.", f"The one that spends least {result}.", against]
        sentences = [f"Within {budget_words}, the best plan for the {units} {result}.", against]
        if money.difference(cost, self._cost("best")) > 0:
            needed = self._spending_scale(budget)(self._spending("best"))
            sentences.append(f"A budget of {needed} would bring it down to {money(self._cost('best'))}.")
        return sentences

    def actions(self) -> list[Action]:
        """Say how many units get each strategy, and name those most at risk among them."""
        picks = self.fleet.plans[self._chosen]
        actions = []
        for position in np.argsort(-np.bincount(picks), kind="stable"):
            names = [
                self.fleet.register.units[unit] for unit in self.fleet.ranking if picks[unit] == position
            ]
            if names:
                what = f"{self.fleet.cases[position].label} ({listing(names, most=_MOST_UNITS_NAMED)})"
                actions.append(Action(when=counted(len(names), "unit"), what=what))
        return [*actions, Action(what="fleet.csv in the results gives the strategy of every unit.")]

    def tiles(self) -> list[Tile]:
        """Return the fleet's cost, its saving, its spending, and the units whose strategy changes."""
        money = self._money
        cost = self._cost(self._chosen)
        title = f"{self.answers.plan.lead_output} of the fleet"
        tiles = [
            Tile(title=title, figure=money.bare(cost), units=money.units, remark=span_words(self.answers)),
            saving_tile(money, cost, self._cost("baseline"), "the baseline"),
        ]
        budget = self._budget
        if budget is not None:
            scale = self._spending_scale(budget)
            spent = scale.bare(self._spending(self._chosen))
            remark = f"budget: {given_words(scale, budget)}"
            tiles.append(Tile(title="Spending", figure=spent, units=scale.units, remark=remark))
        picks = self.fleet.plans[self._chosen]
        changed = f"{np.count_nonzero(picks):,}"
        tiles.append(Tile(title="Units to act on", figure=changed, remark=f"of {len(picks):,}"))
        return tiles

    def comparison(self) -> PlanComparison:
        """Set the plans for the whole fleet side by side."""
        money = self._money
        budget = self._budget
        labels = {
            "baseline": f"{self.fleet.cases[0].label} for all",
            "best": "Best for each unit",
            "funded": "Within the budget" if self._fits_budget else "Least spending",
        }
        titles = [money.title(self.answers.plan.lead_output)]
        if budget is not None:
            titles.append(self._spending_scale(budget).title("Spending"))
        rows = []
        for name in sorted(self.fleet.plans, key=self._cost):
            cells = [money.bare(self._cost(name))]
            if budget is not None:
                cells.append(self._spending_scale(budget).bare(self._spending(name)))
            saving = money.bare(money.difference(self._cost("baseline"), self._cost(name)))
            row = ComparedPlan(
                label=labels[name],
                value=self._cost(name),
                cells=cells,
                colour=NEUTRALS[0] if name == self._chosen else NEUTRALS[1],
                standing=self._standing(name),
                is_baseline=name == "baseline",
                saving="" if name == "baseline" else saving,
            )
            rows.append(row)
        return PlanComparison(subject="Plan for the fleet", titles=titles, rows=rows)

    def _standing(self, plan_name: str) -> Standing:
        if plan_name == self._chosen and self._fits_budget:
            return "recommended"
        spending = self._spending(plan_name)
        if self._budget is not None and not Bounded(value=spending, high=self._budget).holds(spending):
            return "over the budget"
        return ""
