"""Keys of a system file that do not go together, and what deserves a word even if they do."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sdmodels.errors import InputError, listing
from sdmodels.files.toml import Origin
from sdmodels.lifetimes.time_units import length
from sdmodels.systems.analytic.decomposition import Layout
from sdmodels.systems.file import schema
from sdmodels.systems.file.schema import MOST_TIMES, SystemDefinition
from sdmodels.systems.structure.bdd import MOST_BLOCKS

MOST_QUESTIONS = 100  # each of scenarios, replacements, inspections, and the intervals of one inspection


def check_sizes(content: Mapping[str, Any], origin: Origin) -> None:
    limits = dict.fromkeys(("scenarios", "replacement", "inspection"), MOST_QUESTIONS)
    for key, most in (limits | {"blocks": MOST_BLOCKS, "times": MOST_TIMES}).items():
        if (
            not isinstance(given := content.get(key, ""), str)
            and hasattr(given, "__len__")
            and len(given) > most
        ):
            raise InputError(
                f"there are {len(given):,} entries here, and the limit is {most:,}.", origin.place(key)
            )


def misfits(definition: SystemDefinition) -> Iterator[tuple[str | None, str]]:
    """Keys that do not go together, each with what is wrong."""
    given, blocks = definition.model_fields_set, definition.blocks.values()
    if not (blocks or definition.markov or definition.replacement or definition.inspection):
        yield (
            None,
            "this file asks nothing. Add [blocks.NAME] and [structure], or [markov], [replacement.NAME] or "
            "[inspection.NAME].",
        )
    elif not blocks and (idle := sorted(given & {"structure", "weather", "crews"})):
        yield None, f"{listing(idle)} can only stand beside blocks. Add [blocks.NAME]."
    if blocks and definition.markov:
        yield "[markov]", "a Markov model stands in place of blocks. Give it a file of its own."
    if not max(definition.times):
        yield "times", "at least one of the times must be above zero."
    timed = any(block.study for block in blocks) or any(one.target for one in definition.inspection.values())
    if timed and "times" not in given:
        yield (
            None,
            '"times" is missing. A study or a target applies up to the last of them, so write, say, times = '
            "[10, 40].",
        )
    if definition.load and not length("year", definition.time_unit or ""):
        yield (
            "load",
            'energy needs a known unit of time. Write, say, time_unit = "year" or "hour" at the top.',
        )
    if definition.scenarios and not any(block.study and not block.study.scenario for block in blocks):
        yield "scenarios", "no block follows these. Give a block a study that names no scenario of its own."
    if len(set(definition.scenarios)) < len(definition.scenarios):
        yield "scenarios", "a scenario is listed twice. Remove one."
    if "scatter" in given and not any(block.mtbf for block in blocks):
        yield (
            "[scatter]",
            "no block has an MTBF that scatters. Give one, say, mtbf = { mean = 370, sd = 300 }.",
        )


def check_keys(block: schema.Block, definition: SystemDefinition) -> None:
    given = [key for key, value in block if value is not None and key != "label"]
    lives: list[str] = [key for key in ("life", "unavailability", "mtbf", "study") if key in given]
    if not lives:
        raise InputError(
            '"life" is missing. Write, say, life = { distribution = "exponential", rate = 0.2 }.'
        )
    if clash := lives[1:] or (lives == ["unavailability"] and [key for key in given if key != lives[0]]):
        raise InputError(f'{listing(clash)} cannot stand beside "{lives[0]}". Remove one or the other.')
    if block.storm_life is not None and not definition.weather:
        raise InputError('"storm_life" needs [weather], with normal_duration and storm_duration.')
    if block.planned and block.planned.duration >= block.planned.every * (1 - 1e-9):
        raise InputError(
            'a planned outage must end before the next begins: "duration" must be less than "every".'
        )
    if block.study and len(block.study.planned) > schema.MOST_KINDS_OF_WORK:
        raise InputError(f"a study can feed at most {schema.MOST_KINDS_OF_WORK} kinds of planned outage.")
    if block.study and block.repair is not None and (block.study.repair_time or block.study.downtime):
        raise InputError(
            'the study gives the repair time, so "repair" cannot stand beside it. Remove one or the other.'
        )


def doubts(layout: Layout) -> Iterator[str]:
    model, used = layout.model, {block for group in layout.groups for block in group}
    callers = {one for block in model.blocks if block.standby for one in block.standby.when.blocks} & used
    deciding = layout.failing.blocks | callers | (layout.bdd.blocks & model.perfect)
    if not layout.failing.blocks:
        yield "The system cannot fail, since blocks that never fail keep it working. Check the structure."
    elif idle := [name for at, name in enumerate(model.names) if at not in deciding]:
        yield (
            f"Whether {listing(idle)} {'are' if idle[1:] else 'is'} down never decides whether the "
            "system is. "
            "Check the structure. A link works one way, from first to second."
        )
    if model.weather and not any(map(model.feels_storms, model.blocks)):
        yield "The weather makes no difference, since no block has a storm_life."
    elif model.storm_share > 0.5:
        yield "Storms last longer than normal weather. Check that the two durations are in the same unit."
    if states := model.markov:
        stuck = [states.names[at] for at in np.flatnonzero(~states.down & ~states.rates.any(axis=1))]
        if stuck:
            yield (
                f"The system never fails once it is in {listing(stuck)}, since no transition leaves "
                "from there."
            )


def remarks(layout: Layout, definition: SystemDefinition) -> Iterator[str]:
    blocks = [layout.model.blocks[number] for number in sorted(layout.failing.blocks)]
    yield from _on_planned_outages(layout, definition)
    if any(block.mtbf for block in blocks):
        yield "Apart from those on scatter, the figures are for a system whose every unit has the mean MTBF."
    if 0 < len(fixed := [block.name for block in blocks if block.fixed_unavailability]) < len(blocks):
        yield (
            f"A fixed unavailability ({listing(fixed)}) holds from the start and for good, so it adds no "
            "failures of its own to the frequency."
        )
    lost = [block.name for block in blocks if not block.repair and block.fixed_unavailability is None]
    if lost and (layout.model.period_starts or any(block.repair for block in blocks)):
        sequel = "" if layout.model.period_starts else " The long run is what follows that."
        verb = "stay" if lost[1:] else "stays"
        yield f"Without a repair, {listing(lost)} {verb} down after failing.{sequel}"


def _on_planned_outages(layout: Layout, definition: SystemDefinition) -> Iterator[str]:
    blocks = layout.model.blocks
    if left_out := [
        name for name, block in definition.blocks.items() if block.study and block.study.leaves_out_planned
    ]:
        yield (
            f"The study's planned outages are not counted for {listing(left_out)}, which flatters the "
            'strategies that have them. Name them under "study.planned", or write study.planned = [] if '
            "there are none."
        )
    if fed := [block.name for block in blocks if block.work]:
        yield (
            f"A planned outage of {listing(fed)} comes at a random time in the year in which the study has "
            "it, and lasts an exponential time (both assumed). It waits while a block that backs it up is "
            "down for any reason. That block can still fail once the work has begun."
        )
    unbacked = {
        number: block
        for number, block in enumerate(blocks)
        if (block.planned or block.work) and layout.bdd.fails_in(1 << number)
    }
    if unbacked:
        text = (
            f"Nothing backs up {listing(block.name for block in unbacked.values())}, so each planned outage "
            "there counts as a failure of the system, in the reliability too."
        )
        if any(block.work for block in unbacked.values()):
            text += " The reliability takes the number of a study's planned outages as random, not as fixed."
        yield text
