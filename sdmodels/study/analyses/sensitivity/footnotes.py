"""Says where the sample of a sensitivity analysis shows no effect, or cannot rank the inputs."""

from collections.abc import Iterator, Sequence

from sdmodels.errors import listing
from sdmodels.study.analyses.sensitivity.result import morris_results, sobol_results
from sdmodels.study.answers import Answers
from sdmodels.study.cautions import MOST_NAMED


def sampling_notes(answers: Answers) -> Iterator[str]:
    """Yield the notes on each output, and then one on all outputs whose leading inputs are in doubt."""
    unranked_outputs = []
    for output in answers.plan.outputs:
        constant = []
        lost_in_noise = []
        unranked = []
        for scenario, sobol in sobol_results(answers).items():
            indices = sobol.outputs[output]
            if indices.lost_in_noise:
                lost_in_noise.append(scenario)
            elif not indices.varies:
                constant.append(scenario)
            elif not indices.ranked_count:
                unranked.append(scenario)
        for scenario, effects in morris_results(answers).items():
            if not effects[output].varies:
                constant.append(scenario)

        if constant:
            yield f'"{output}" does not vary with the uncertain inputs{_within(answers, constant)}.'
        if lost_in_noise:
            where = _within(answers, lost_in_noise)
            yield f'The uncertain inputs move "{output}" by less than the histories can show{where}.'
        if unranked:
            unranked_outputs.append(f"{output}{_within(answers, unranked)}")
    if unranked_outputs:
        yield (
            f"The sample is too small to rank the leading inputs of {'; '.join(unranked_outputs)}. "
            "They are too close to tell apart. More samples narrow the intervals."
        )


def _within(answers: Answers, scenarios: Sequence[str]) -> str:
    """Name the scenarios to which a note applies, unless it applies to all."""
    if len(scenarios) == len(answers.outcomes):
        return ""
    return f" in {listing(map(answers.label, scenarios), most=MOST_NAMED)}"
