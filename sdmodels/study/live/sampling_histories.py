"""What the live page needs to repeat the study's means over histories, with other values of its inputs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sdmodels.engine.portable import PortableKernel, portable_kernel
from sdmodels.engine.program import COUNTING, Output
from sdmodels.errors import InputError, Problem, listing
from sdmodels.model.flat import Flat, names_in
from sdmodels.model.reachable import reachable
from sdmodels.model.syntax import CONTROLS
from sdmodels.study.coupling.history import HISTORY
from sdmodels.study.live.layout import KernelArguments, LiveLayout
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.mode.quantities import unique
from sdmodels.study.mode.series import averaged_keys, histories_for_series
from sdmodels.study.mode.simulator import Stream, history_inputs
from sdmodels.study.outcomes import Outcome
from sdmodels.study.uncertainty_sample import histories_per_draw

# The study's own mean curves are written into the page up to this many numbers. A worker computes the rest.
_MAX_CURVE_NUMBERS = 30_000


@dataclass(frozen=True, kw_only=True)
class HistoryColumn:
    """A number that is averaged over the histories."""

    quantity: int | None  # its position among the page's quantities
    final_of: str | None  # the key of the mean curve that must end at it
    is_exact_cost_part: bool  # if so, it keeps expected mode's value, and its gap is taken out of the cost's
    is_cost: bool


@dataclass(frozen=True, kw_only=True)
class HistoryKernels:
    """One model in Monte Carlo mode. A kernel that records nothing is some three times as fast."""

    for_means: PortableKernel  # its outputs are the columns, and then `Simulator.weighting_outputs`
    for_curves: PortableKernel | None
    read_inputs: Sequence[str]  # the only inputs that can change their results


@dataclass(frozen=True, kw_only=True)
class StudyMeans:
    """One plan's means as the study found them. The first two have an entry for each column."""

    values: Sequence[float]
    std_errors: Sequence[float]
    intercepts: Sequence[float]  # of `ControlRegression`, by column; none unless the draws get histories
    coefficients: Sequence[Sequence[float]]  # likewise, by column and control
    times: bytes
    curves: Sequence[tuple[str, bytes]]  # by key, for those that are plotted from the start


@dataclass(frozen=True, kw_only=True)
class HistoryData:
    """The study's histories and its estimator."""

    kernels: Sequence[HistoryKernels]
    kernel_of_plan: Sequence[int]
    columns: Sequence[HistoryColumn]
    averaged_keys: Sequence[str]  # what the kernels record for each of the simulated series
    count: int  # of the histories of each plan
    count_for_curves: int
    history_key: str
    first_history: float  # the value of that input in the first history; the next ones count up in its bits
    first_history_of_draws: float
    sampling_rate_keys: Sequence[str]  # one for each component
    min_failures: float
    class_count: int
    control_count: int
    has_earlier_controls: bool
    study_means: Sequence[StudyMeans]  # by plan


def doubles(values: ArrayLike) -> bytes:
    """Return the numbers as little-endian doubles, which take less room in the page than their digits do."""
    return np.asarray(values, dtype="<f8").tobytes()


def history_data(choice: ModeChoice, layout: LiveLayout, series: Sequence[str]) -> HistoryData | None:
    """Return what the workers need for the simulated quantities and `series`, or None if there are none."""
    quantities = list(layout.quantities.values())
    columns = [quantity for quantity in quantities if quantity in choice.simulated]
    if not (columns or series):
        return None
    exact_parts = choice.exact_cost_parts if choice.quantities.cost in choice.simulated else []
    finals: list[Output] = [(key, "final") for key in series]
    columns = unique([*columns, *exact_parts, *(final for final in finals if final in choice.simulated)])
    recorded = averaged_keys(choice, series)

    distinct, kernel_of_plan = layout.distinct_kernels(monte_carlo=True)
    kernels = []
    for arguments in distinct:
        try:
            kernels.append(_history_kernels(choice, arguments, columns, recorded))
        except InputError as error:
            raise _refusal(error, arguments.engine.flat, columns, series) from None

    seed = choice.plan.definition.seed
    failures, controls, *_, earlier_controls = choice.simulator.weighting_outputs
    curve_keys = _embedded_curves(choice, layout, series)
    return HistoryData(
        kernels=kernels,
        kernel_of_plan=kernel_of_plan,
        columns=[
            HistoryColumn(
                quantity=quantities.index(column) if column in quantities else None,
                final_of=column[0] if column in finals and column in choice.simulated else None,
                is_exact_cost_part=column in exact_parts,
                is_cost=column == choice.quantities.cost,
            )
            for column in columns
        ],
        averaged_keys=recorded,
        count=choice.histories,
        count_for_curves=histories_for_series(choice),
        history_key=HISTORY,
        first_history=float(history_inputs(seed, Stream.ESTIMATES, np.arange(1))[0]),
        first_history_of_draws=float(history_inputs(seed, Stream.DRAWS, np.arange(1))[0]),
        sampling_rate_keys=choice.simulator.sampling_rate_keys,
        min_failures=choice.simulator.min_failures,
        class_count=len(failures),
        control_count=len(controls),
        has_earlier_controls=bool(earlier_controls),
        study_means=[_study_means(choice, outcome, columns, curve_keys) for outcome in layout.outcomes],
    )


def _history_kernels(
    choice: ModeChoice, arguments: KernelArguments, columns: Sequence[Output], recorded: Sequence[str]
) -> HistoryKernels:
    simulator = choice.simulator
    outputs = [*columns, *(output for group in simulator.weighting_outputs for output in group)]
    added_inputs = dict.fromkeys([HISTORY, *simulator.sampling_rate_keys], 0.0)
    values = {**arguments.values, **added_inputs}
    inputs = [*arguments.inputs, *added_inputs]
    for_means = portable_kernel(arguments.engine, values, inputs, (), outputs, also_explains=recorded)
    for_curves = None
    if recorded:
        keys = list(dict.fromkeys(recorded))
        for_curves = portable_kernel(arguments.engine, values, inputs, keys, (), explained_by=for_means)
    read = _upstream(arguments.engine.flat, [*recorded, *(key for key, _ in outputs)])
    return HistoryKernels(
        for_means=for_means,
        for_curves=for_curves,
        read_inputs=[key for key in arguments.inputs if key in read],
    )


def _upstream(flat: Flat, keys: Sequence[str]) -> set[str]:
    """Return the keys of all that these variables depend on, the clock and the counted period included."""

    def causes(key: str) -> list[str]:
        return list(names_in(flat.variables[key].expression)) if key in flat.variables else []

    return set(reachable([*keys, *CONTROLS, COUNTING], causes))


def _refusal(error: InputError, flat: Flat, columns: Sequence[Output], series: Sequence[str]) -> InputError:
    keys = [key for key, _ in columns] or series
    names = listing(dict.fromkeys(flat.variables[key].name for key in keys))
    problem = error.problems[0]
    return InputError(
        [Problem(f"the histories for {names} cannot be run, since {problem.text}", problem.place)]
    )


def _embedded_curves(choice: ModeChoice, layout: LiveLayout, series: Sequence[str]) -> list[str]:
    """Return the keys of the mean curves that the page opens with, as far as there is room for them."""
    plan = choice.plan
    names = [name for name in (plan.roles.cost, plan.roles.availability) if name]
    keys = [plan.outputs[name][0] for name in names] + [key for key, _ in choice.quantities.plots]
    keys += [key for key, _ in plan.outputs.values()]
    rows = sum(len(outcome.series) for outcome in layout.outcomes)
    room = max(_MAX_CURVE_NUMBERS // rows - 1, 0)  # the times take a column too
    return [key for key in dict.fromkeys(keys) if key in series][:room]


def _study_means(
    choice: ModeChoice, outcome: Outcome, columns: Sequence[Output], curve_keys: Sequence[str]
) -> StudyMeans:
    positions = choice.quantities.columns(columns)
    estimate = choice.estimate(outcome.case)
    regression = choice.comparisons[outcome.case.name].regression
    fitted = positions if choice.plan.uncertain and histories_per_draw(choice) else []
    variables = choice.plan.flat.variables
    return StudyMeans(
        values=estimate.values[positions].tolist(),
        std_errors=estimate.std_errors[positions].tolist(),
        intercepts=regression.gap[fitted].tolist(),
        coefficients=regression.coefficients[:, fitted].T.tolist(),
        times=doubles(outcome.series.index if curve_keys else []),
        curves=[(key, doubles(outcome.series[variables[key].name])) for key in curve_keys],
    )
