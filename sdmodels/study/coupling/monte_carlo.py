"""Monte Carlo mode: writes the equations for one history of a single unit, with whole failures.

Failure times are drawn by inverse-transform sampling on the cumulative hazard. The part draws an endurance
E = -ln U, with U uniform, and fails when the hazard that it has accumulated reaches E. This holds for any
hazard rate, even one that the model changes as it runs. A second uniform number picks the failure class.
`history` gives the random numbers, the importance sampling and the control variates.

References
----------
Anderson, A modified next reaction method for simulating chemical systems with time dependent propensities and
delays, Journal of Chemical Physics 127, 2007 (the same sampling of event times).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sdmodels.model.syntax import Expression, Name, Number, Text, call, operation
from sdmodels.study.coupling.history import ADDED_HAZARD, NEGLIGIBLE_HAZARD, RATE_RATIO, HistoryWriter
from sdmodels.study.coupling.writer import (
    DT,
    FailureExpressions,
    if_then_else,
    require,
    sum_of,
)

# A failure is placed within 1/16 of the step by bisection, and within that by linear interpolation.
_BISECTIONS = 4


@dataclass(frozen=True)
class _StepAgeing:
    """What is needed to follow a new part through the rest of a step."""

    exposure: Name  # usage·dt/span, which turns an increment of H into a hazard
    age_gain: Name
    span: Name


@dataclass(frozen=True)
class _LoopState:
    """The values of the loop over a step's failures. Each round of the loop is one failure."""

    remaining_hazard: Expression  # from the latest failure to the end of the step
    endurance: Expression  # the hazard that the part can still take
    elapsed_hazard: Expression  # from the start of the step to the latest failure
    rate_ratio: Expression
    draws: Expression  # how many random numbers the history has used
    remaining_fraction: Expression  # of the step, after the latest failure; tracked only with renewal
    final_age: Expression  # at the end of the step, before restoration
    counts: Sequence[Expression]  # the step's failures in each class

    def as_list(self) -> Expression:
        """The engine's form: whether to go round again, and then the values in the order of the fields."""
        fails_again = operation(">", self.remaining_hazard, self.endurance)
        return _list_of(
            fails_again,
            self.remaining_hazard,
            self.endurance,
            self.elapsed_hazard,
            self.rate_ratio,
            self.draws,
            self.remaining_fraction,
            self.final_age,
            *self.counts,
        )

    @classmethod
    def read(cls, function: str, loop: Expression, classes: int) -> "_LoopState":
        """Reads what `as_list` wrote: "#during" a round of the loop, or "#after" its end."""
        return cls(
            remaining_hazard=call(function, loop, 1),
            endurance=call(function, loop, 2),
            elapsed_hazard=call(function, loop, 3),
            rate_ratio=call(function, loop, 4),
            draws=call(function, loop, 5),
            remaining_fraction=call(function, loop, 6),
            final_age=call(function, loop, 7),
            counts=[call(function, loop, 8 + number) for number in range(classes)],
        )


def _list_of(
    first: Expression | float, second: Expression | float, *others: Expression | float
) -> Expression:
    values = call("#list", first, second)
    for value in others:
        values = call("#list", values, value)
    return values


class MonteCarloWriter(HistoryWriter):
    """Writes one component in Monte Carlo mode."""

    def _write_failures(self, usage: Name) -> FailureExpressions:
        if self._part.has_model_age:
            age = self._numbers["age"]
            counts, _ = self._sample_step(self._hazard_at_model_age(usage), age, None)
        else:
            age = self._name("age")
            counts = self._sample_step_and_age(usage, age)
        self._write_failure_rate(sum_of(counts) / DT)
        return FailureExpressions(class_rates=[count / DT for count in counts], mean_age=age)

    def _sample_step_and_age(self, usage: Name, age: Name) -> list[Expression]:
        """Defines the virtual age, and returns the step's failures in each class."""
        age_gain, age_retained = self._ageing()
        youngest_age = Number(0) if self._part.renews else age
        span = self._age_span(age_gain, youngest_age)
        exposure = self._define("exposure", usage * DT / span)
        hazard = self._define("hazard", exposure * self._cached_hazard_increment(age, span))
        ageing = None
        if self._part.renews:
            ageing = _StepAgeing(exposure=exposure, age_gain=age_gain, span=span)
        counts, final_age = self._sample_step(hazard, age + age_gain, ageing)
        self._state("age", final_age * age_retained, self._numbers["initial_age"], self._time_units)
        return counts

    def _unit_exponential(self, draw: Expression | float) -> Expression:
        return -call("LN", self._uniform(draw))

    def _cached_hazard_increment(self, age: Expression, span: Expression) -> Expression:
        """H(age + span) - H(age). Most steps start at the age where the last ended, and reuse its H."""
        start_age = self._term(call("MAX", age, 0))
        end_age = self._term(start_age + span)
        hazard_at_end = self._term(self._cumulative_hazard(end_age))
        self._state("age reached", end_age, -1, self._time_units)
        self._state("hazard reached", hazard_at_end, 0)

        changes = [operation("<>", start_age, self._name("age reached"))]
        for key, parameter in self._part.life.items():
            if isinstance(parameter.given, str):  # a model variable, which can change over time
                self._state(f"last {key}", Name(parameter.name), 0)
                changes.append(operation("<>", Name(parameter.name), self._name(f"last {key}")))
        is_stale = operation(">", sum_of(changes), 0)

        # This is a loop of at most one round, since IF THEN ELSE would compute H on both of its branches.
        loop = Text(f"{self._part.name}: start")
        age_in_loop = call("#during", loop, 2)
        cached = _list_of(is_stale, self._name("hazard reached"), start_age)
        recomputed = _list_of(0, self._cumulative_hazard(age_in_loop), age_in_loop)
        finished_loop = self._term(call("#repeat", loop, cached, recomputed))
        return hazard_at_end - call("#after", finished_loop, 1)

    # The failures of one step

    def _sample_step(
        self, hazard: Name, final_age: Expression, ageing: _StepAgeing | None
    ) -> tuple[list[Expression], Expression]:
        """The step's failures in each class, and the age at its end.

        `hazard` and `final_age` are those of a part that is not renewed within the step. `ageing` is None if
        no class renews.
        """
        classes = len(self._part.classes)
        sampling_shares = self._sampling_shares(hazard)
        # Sampling at a multiple of the true hazard is the same as dividing the endurance by that multiple.
        hazard_multiple = self._term(
            if_then_else(self._uses_importance_sampling, sum_of(sampling_shares) / sum_of(self._shares), 1)
        )
        start = _LoopState(
            remaining_hazard=hazard,
            endurance=self._term(self._name("endurance") / hazard_multiple),
            elapsed_hazard=Number(0.0),
            rate_ratio=self._name(RATE_RATIO),
            draws=self._name("draws"),
            remaining_fraction=Number(1.0),
            final_age=final_age,
            counts=[Number(0.0)] * classes,
        )
        loop = Text(self._part.name)
        after_failure = self._after_failure(
            _LoopState.read("#during", loop, classes), sampling_shares, ageing
        )
        finished_loop = self._define(
            "failures in step", call("#repeat", loop, start.as_list(), after_failure.as_list())
        )
        end = _LoopState.read("#after", finished_loop, classes)
        self._carry_to_next_step(start, end, hazard_multiple)

        # The engine gives up on a loop that runs too long, and its first value is then still true.
        is_complete = operation("=", call("#after", finished_loop, 0), 0)
        message = f'"{self._part.name}" fails too often within one step. Shorten TIME STEP, or check its life'
        counts = [require(count, is_complete, message) for count in end.counts]
        self._write_control_variates(counts, self._term(end.elapsed_hazard + end.remaining_hazard))
        return counts, end.final_age

    def _carry_to_next_step(self, start: _LoopState, end: _LoopState, hazard_multiple: Name) -> None:
        """Defines the endurance that is left, the two factors of the likelihood ratio, and the draws used."""
        # An endurance that was drawn within this step has not been divided by the multiple.
        had_no_failure = operation("=", end.draws, self._name("draws"))
        endurance = (end.endurance - end.remaining_hazard) * if_then_else(had_no_failure, hazard_multiple, 1)
        self._state("endurance", endurance, self._unit_exponential(0))
        self._state(RATE_RATIO, end.rate_ratio, 1)
        hazard_until_first_failure = call("MIN", start.remaining_hazard, start.endurance)
        self._running_sum(ADDED_HAZARD, (hazard_multiple - 1) * hazard_until_first_failure)
        self._state("draws", end.draws, 1)

    def _after_failure(
        self, state: _LoopState, sampling_shares: Sequence[Name], ageing: _StepAgeing | None
    ) -> _LoopState:
        """One round of the loop. It uses two draws: for the failure's class, and for the next endurance."""
        # Importance sampling applies only to the step's first failure.
        is_first = operation("=", state.draws, self._name("draws"))
        shares_in_use = [
            self._term(if_then_else(is_first, sampling_share, share))
            for sampling_share, share in zip(sampling_shares, self._shares, strict=True)
        ]
        indicators = self._draw_class(state.draws, shares_in_use)
        true_share = _selected(indicators, self._shares)
        sampled_share = _selected(indicators, shares_in_use)
        repaired = replace(
            state,
            remaining_hazard=state.remaining_hazard - state.endurance,
            elapsed_hazard=state.elapsed_hazard + state.endurance,
            rate_ratio=state.rate_ratio * true_share / call("MAX", sampled_share, NEGLIGIBLE_HAZARD),
            endurance=self._unit_exponential(state.draws + 1),
            draws=state.draws + 2,
            counts=[count + indicator for count, indicator in zip(state.counts, indicators, strict=True)],
        )
        if ageing is None:
            return repaired

        # If the class renews, a new part runs through the rest of the step.
        classes = zip(indicators, self._part.classes, strict=True)
        is_renewed = sum_of([indicator for indicator, failure_class in classes if failure_class.renews])
        remaining_fraction = self._term(state.remaining_fraction * (1 - self._failure_moment(state, ageing)))
        new_part_hazard = ageing.exposure * self._cumulative_hazard(remaining_fraction * ageing.span)
        return replace(
            repaired,
            remaining_hazard=if_then_else(is_renewed, new_part_hazard, repaired.remaining_hazard),
            remaining_fraction=remaining_fraction,
            final_age=if_then_else(is_renewed, remaining_fraction * ageing.age_gain, state.final_age),
        )

    def _draw_class(self, draw: Expression, shares: Sequence[Name]) -> list[Name]:
        """Picks a class in proportion to `shares`. Returns for each class 1 if it is picked, and else 0."""
        cumulative_shares = [sum_of(shares[: number + 1]) for number in range(len(shares))]
        point = self._term(self._uniform(draw) * cumulative_shares[-1])
        # These are 0 for the classes before the picked one, and 1 from it on.
        is_reached: list[Expression] = [
            self._term(operation("<", point, bound)) for bound in cumulative_shares[:-1]
        ]
        is_reached.append(Number(1))
        was_reached = [Number(0), *is_reached[:-1]]
        return [self._term(here - before) for here, before in zip(is_reached, was_reached, strict=True)]

    def _failure_moment(self, state: _LoopState, ageing: _StepAgeing) -> Expression:
        """The share u of the remaining step that passes before the failure.

        It solves exposure·(H(a + u·remaining span) - H(a)) = endurance, where a is the present age, by
        bisection and then linear interpolation.
        """
        age = self._term(call("MAX", state.final_age - state.remaining_fraction * ageing.age_gain, 0))
        hazard_at_age = self._term(self._cumulative_hazard(age))
        # The solution lies between `low` and `low + width`.
        low: Expression = Number(0)
        width = 1.0
        hazard_at_low: Expression = Number(0)
        hazard_at_high = state.remaining_hazard
        for _ in range(_BISECTIONS):
            width /= 2
            middle_age = age + (low + width) * state.remaining_fraction * ageing.span
            hazard = self._term(ageing.exposure * (self._cumulative_hazard(middle_age) - hazard_at_age))
            fails_later = self._term(operation("<=", hazard, state.endurance))
            low = self._term(low + fails_later * width)
            hazard_at_low = self._term(if_then_else(fails_later, hazard, hazard_at_low))
            hazard_at_high = self._term(if_then_else(fails_later, hazard_at_high, hazard))
        return low + (state.endurance - hazard_at_low) / (hazard_at_high - hazard_at_low) * width


def _selected(indicators: Sequence[Name], values: Sequence[Name]) -> Expression:
    """The value whose indicator is 1."""
    return sum_of([indicator * value for indicator, value in zip(indicators, values, strict=True)])
