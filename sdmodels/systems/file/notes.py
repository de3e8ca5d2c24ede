"""What to tell the user about a valid system: warnings of likely mistakes, and remarks on its results."""

from collections.abc import Iterator

import numpy as np

from sdmodels.errors import listing
from sdmodels.systems.analytic.decomposition import Decomposition
from sdmodels.systems.file.schema import SystemDefinition
from sdmodels.systems.model import MarkovModel, SystemModel


def warnings_on(decomposition: Decomposition) -> Iterator[str]:
    """What is allowed, but may well be a mistake."""
    yield from _on_irrelevant_blocks(decomposition)
    yield from _on_weather(decomposition.model)
    if decomposition.model.markov:
        yield from _on_absorbing_states(decomposition.model.markov)


def _on_irrelevant_blocks(decomposition: Decomposition) -> Iterator[str]:
    model = decomposition.model
    in_cut_sets = decomposition.bdd_without_perfect.blocks
    if not in_cut_sets:
        yield "The system cannot fail, since blocks that never fail keep it working. Check the structure."
        return
    in_groups = {block for group in decomposition.groups for block in group}
    callers = {caller for block in model.blocks if block.standby for caller in block.standby.when.blocks}
    junctions = decomposition.bdd.blocks & model.perfect
    relevant = in_cut_sets | (callers & in_groups) | junctions
    irrelevant = [name for number, name in enumerate(model.names) if number not in relevant]
    if irrelevant:
        verb = "are" if len(irrelevant) > 1 else "is"
        yield (
            f"Whether {listing(irrelevant)} {verb} down never decides whether the system is down. Check the "
            "structure. A link works one way, from first to second."
        )


def _on_weather(model: SystemModel) -> Iterator[str]:
    if model.weather and not any(map(model.depends_on_weather, model.blocks)):
        yield "The weather makes no difference, since no block has a storm_life."
    elif model.storm_share > 0.5:
        yield "Storms last longer than normal weather. Check that the two durations are in the same unit."


def _on_absorbing_states(markov: MarkovModel) -> Iterator[str]:
    is_absorbing = ~markov.rates.any(axis=1)
    names = [markov.names[state] for state in np.flatnonzero(is_absorbing & ~markov.down)]
    if names:
        yield (
            f"The system never fails once it is in {listing(names)}, since no transition leaves from there: "
            "such a state is absorbing."
        )


def remarks_on(decomposition: Decomposition, definition: SystemDefinition) -> Iterator[str]:
    """The assumptions that a reader of this system's results needs to know."""
    model = decomposition.model
    blocks = [model.blocks[number] for number in sorted(decomposition.bdd_without_perfect.blocks)]
    yield from _on_study_outages(model, definition)
    yield from _on_outages_without_backup(decomposition)
    if any(block.mtbf for block in blocks):
        yield ("Every unit is taken to have the mean MTBF, except where the results say that MTBFs vary.")
    fixed = [block.name for block in blocks if block.fixed_unavailability]
    if 0 < len(fixed) < len(blocks):
        yield (
            f"A fixed unavailability ({listing(fixed)}) holds from the start and for good, so it adds no "
            "failures of its own to the failure frequency."
        )
    unrepaired = [block.name for block in blocks if not block.repair and block.fixed_unavailability is None]
    if unrepaired and (model.period_starts or any(block.repair for block in blocks)):
        verb = "stay" if len(unrepaired) > 1 else "stays"
        text = f"Without a repair, {listing(unrepaired)} {verb} down after failing."
        if not model.period_starts:
            text += " The steady state (the long run) describes the system after that."
        yield text


def _on_study_outages(model: SystemModel, definition: SystemDefinition) -> Iterator[str]:
    left_out = definition.blocks_without_planned
    if left_out:
        yield (
            f"The study's planned outages are not counted for {listing(left_out)}, which flatters the "
            'strategies that have them. Name them under "study.planned", or write study.planned = [] if '
            "there are none."
        )
    with_work = [block.name for block in model.blocks if block.work]
    if with_work:
        yield (
            f"A planned outage of {listing(with_work)} comes at a random time in the year in which the study "
            "has it, and lasts an exponential time (both assumed). It waits while a block that backs it up "
            "is down for any reason. That block can still fail once the work has begun."
        )


def _on_outages_without_backup(decomposition: Decomposition) -> Iterator[str]:
    """On blocks that have planned outages, and are a cut set on their own."""
    blocks = [
        block
        for number, block in enumerate(decomposition.model.blocks)
        if (block.planned or block.work) and decomposition.bdd.fails_in(1 << number)
    ]
    if not blocks:
        return
    text = (
        f"Nothing backs up {listing(block.name for block in blocks)}, so each planned outage there counts as "
        "a failure of the system, in the reliability too."
    )
    if any(block.work for block in blocks):
        text += " The reliability takes the number of a study's planned outages as random, not as fixed."
    yield text
