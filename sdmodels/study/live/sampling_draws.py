"""The study's own draws of the uncertain inputs, for the live page's ranges, bands and chances."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sdmodels.arrays import FloatArray
from sdmodels.engine.portable import PortableKernel, portable_kernel
from sdmodels.errors import listing
from sdmodels.study.analyses.decision.regression import group_variables
from sdmodels.study.live.layout import LiveLayout
from sdmodels.study.live.sampling_histories import doubles
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.uncertainty import Uncertain, split_by_input
from sdmodels.study.uncertainty_sample import DRAWS, histories_per_draw, uncertainty_cube

# The draws are halved until they take no more than this in the page, or until only so many are left.
_MAX_BYTES = 600_000
_MIN_DRAWS = 256


@dataclass(frozen=True, kw_only=True)
class DrawnColumn:
    """The value in each draw of some variables that all get the same."""

    keys: Sequence[str]
    values: bytes


@dataclass(frozen=True, kw_only=True)
class DrawnInput:
    """An uncertain input, or a group that varies together. The last two fields serve `without_noise`."""

    columns: Sequence[DrawnColumn]
    probabilities: bytes | None  # of a single input, if the draws get histories
    tables: Sequence[Sequence[bytes]]  # `group_variables` of a group by column, if the draws get histories

    @property
    def size(self) -> int:
        """The bytes that its numbers take."""
        arrays = [column.values for column in self.columns]
        arrays += [column for table in self.tables for column in table]
        return sum(map(len, arrays)) + len(self.probabilities or b"")


@dataclass(frozen=True, kw_only=True)
class DrawData:
    """The first `count` draws of the study's sample."""

    count: int
    kernels: Sequence[PortableKernel]  # as the plans' own, but faster, since they record nothing
    kernel_of_plan: Sequence[int]
    inputs: Sequence[DrawnInput]
    histories: int  # for each draw; with none, a simulated quantity gets no range
    min_availability: float  # a strategy below this does not compete
    has_bands: bool
    without_band: Sequence[str]  # the keys of the curves whose band expected mode would get wrong
    unchecked: Sequence[str]  # those of the non-linear curves for which the study did not compare the modes


def draw_data(
    choice: ModeChoice, layout: LiveLayout, series: Sequence[str], recording: Sequence[PortableKernel]
) -> tuple[DrawData | None, list[str]]:
    """Return the draws, if the page can make any, and notes on what it leaves out.

    `series` holds the keys of the curves that are means over histories. `recording` has the page's kernel for
    each of the layout's distinct kernels in expected mode.
    """
    plan = choice.plan
    if not plan.uncertain:
        return None, []
    histories = histories_per_draw(choice)
    undrawable = _undrawable_names(choice, layout, with_histories=histories > 0)
    if undrawable:
        return None, [
            f"This page has no ranges, bands or chances, since it cannot vary {listing(undrawable)}. "
            "The report has them."
        ]

    cube = uncertainty_cube(plan)
    inputs = list(_drawn_inputs(plan.uncertain, cube, with_regressors=histories > 0))
    while len(cube) > _MIN_DRAWS and sum(drawn.size for drawn in inputs) > _MAX_BYTES:
        cube = cube[: len(cube) // 2]
        inputs = list(_drawn_inputs(plan.uncertain, cube, with_regressors=histories > 0))

    linearities = choice.quantities.linearities.values()
    has_random_clock = any(linearity.has_random_clock for linearity in linearities)
    noisy = {key for linearity in linearities for key in linearity.noisy}
    shown = [key for key, variable in plan.flat.variables.items() if variable.shown]
    non_linear = {key for key in shown if not choice.quantities.is_exact((key, "final"))}
    checked = {key for key, _ in choice.quantities.reported if choice.comparisons}
    distinct, kernel_of_plan = layout.distinct_kernels(monte_carlo=False)
    quantities = list(layout.quantities.values())
    kernels = [
        portable_kernel(
            arguments.engine, arguments.values, arguments.inputs, (), quantities, explained_by=sibling
        )
        for arguments, sibling in zip(distinct, recording, strict=True)
    ]
    data = DrawData(
        count=len(cube),
        kernels=kernels,
        kernel_of_plan=kernel_of_plan,
        inputs=inputs,
        histories=histories,
        min_availability=plan.roles.min_availability,
        has_bands=not (has_random_clock and choice.simulated),
        without_band=[key for key in series if key in noisy or key in non_linear],
        unchecked=sorted(non_linear - checked - set(series)),
    )
    return data, list(_notes(choice, layout, data))


def _undrawable_names(choice: ModeChoice, layout: LiveLayout, with_histories: bool) -> list[str]:
    """Return the names of the uncertain variables that some plan's kernel does not take as inputs."""
    plan = choice.plan
    keys = [key for uncertain_input in plan.uncertain for key in uncertain_input.keys]
    missing: set[str] = set()
    for outcome in layout.outcomes:
        for monte_carlo in {False, with_histories}:
            inputs = layout.kernel_arguments(outcome.case, monte_carlo).inputs
            missing.update(set(keys) - set(inputs) - outcome.case.held)
    return [plan.flat.variables[key].name for key in keys if key in missing]


def _drawn_inputs(
    uncertain: Sequence[Uncertain], cube: FloatArray, with_regressors: bool
) -> Iterator[DrawnInput]:
    for uncertain_input, probabilities in zip(uncertain, split_by_input(uncertain, cube), strict=True):
        keys_by_values: dict[bytes, list[str]] = {}
        for key, values in uncertain_input.draw(probabilities).items():
            keys_by_values.setdefault(doubles(values), []).append(key)
        is_single = uncertain_input.dimensions == 1
        tables = group_variables(uncertain_input, probabilities) if with_regressors and not is_single else []
        yield DrawnInput(
            columns=[DrawnColumn(keys=keys, values=values) for values, keys in keys_by_values.items()],
            probabilities=doubles(probabilities) if with_regressors and is_single else None,
            tables=[[doubles(column) for column in table.T] for table in tables],
        )


def _notes(choice: ModeChoice, layout: LiveLayout, data: DrawData) -> Iterator[str]:
    simulated = [name for name, quantity in layout.quantities.items() if quantity in choice.simulated]
    if simulated and not data.histories:
        yield f"No range is given for {listing(simulated)}, since each draw would need histories of its own."
    if not data.has_bands:
        yield "The curves have no bands, since failures change the model's clock."
    if data.count < DRAWS:
        yield (
            f"To stay small, this page has only the first {data.count:,} of the study's {DRAWS:,} draws. "
            "Its ranges and chances can therefore differ a little from the report's."
        )
