"""What the live page's workers need, for means over histories and for draws of the uncertain inputs.

The dataclasses of this module and of the two that it joins mirror the types in
`report/explore/script/sampling/types.d.ts`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from sdmodels.engine.portable import PortableKernel
from sdmodels.study.answers import Answers
from sdmodels.study.live.layout import LiveLayout
from sdmodels.study.live.sampling_draws import DrawData, draw_data
from sdmodels.study.live.sampling_histories import HistoryData, history_data
from sdmodels.study.mode.series import simulated_series


@dataclass(frozen=True, kw_only=True)
class SamplingData:
    """All that the workers need besides the page's plans and their kernels."""

    simulated_series: Sequence[str]  # the keys of the variables whose curves are means over histories
    histories: HistoryData | None  # if anything on the page is a mean over histories
    draws: DrawData | None  # if inputs are uncertain, and the page can draw them
    notes: Sequence[str]  # on what the page leaves out


def sampling_data(
    answers: Answers, layout: LiveLayout, kernels: Sequence[PortableKernel]
) -> SamplingData | None:
    """Return what the workers need, or None if they have nothing to do. This makes no run of the model.

    `kernels` are the page's own. Raises an InputError if the page cannot give the simulated outputs.
    """
    choice = answers.run.mode_choice
    series = simulated_series(choice)
    histories = history_data(choice, layout, series)
    draws, notes = draw_data(choice, layout, series, kernels)
    if not (histories or draws or notes):
        return None
    return SamplingData(simulated_series=series, histories=histories, draws=draws, notes=notes)
