"""Refuses a system file that is too large, or whose keys do not go together."""

from collections.abc import Iterator, Mapping
from typing import Any

from sdmodels.errors import InputError, listing
from sdmodels.files.toml import Origin
from sdmodels.lifetimes.inspection import MOST_INSPECTIONS
from sdmodels.lifetimes.time_units import length
from sdmodels.systems.file import schema
from sdmodels.systems.file.schema import MOST_TIMES, SystemDefinition
from sdmodels.systems.structure.bdd import MOST_BLOCKS

MOST_QUESTIONS = 100  # each of scenarios, replacements, inspections, and the intervals of one inspection
_MOST_ENTRIES = {
    "scenarios": MOST_QUESTIONS,
    "replacement": MOST_QUESTIONS,
    "inspection": MOST_QUESTIONS,
    "blocks": MOST_BLOCKS,
    "times": MOST_TIMES,
}
# The least share of its cycle that a planned outage leaves free, so that round-off cannot make two overlap.
_LEAST_GAP = 1e-9
_LIFE_KEYS = ("life", "unavailability", "mtbf", "study")  # a block has exactly one of these
_INSPECTION_COST_KEYS = ("inspection_cost", "repair_cost", "failure_cost")

_KeyAndMessage = tuple[str | None, str]


def check_sizes(content: Mapping[str, Any], origin: Origin) -> None:
    """Refuse too many entries. This comes before validation, which would take long on them."""
    for key, most in _MOST_ENTRIES.items():
        entries = content.get(key, "")
        is_collection = hasattr(entries, "__len__") and not isinstance(entries, str)
        if is_collection and len(entries) > most:
            raise InputError(
                f"there are {len(entries):,} entries here, and the limit is {most:,}.", origin.place(key)
            )


def top_level_errors(definition: SystemDefinition) -> Iterator[_KeyAndMessage]:
    """What is wrong among the top-level keys. The key is None if the fault lies with the file as a whole."""
    yield from _section_errors(definition)
    yield from _time_errors(definition)
    blocks = definition.blocks.values()
    if definition.scenarios and not any(block.study and not block.study.scenario for block in blocks):
        yield (
            "scenarios",
            "no block follows these scenarios. Give a block a study that names no scenario of its own.",
        )
    if len(set(definition.scenarios)) < len(definition.scenarios):
        yield "scenarios", "a scenario is listed twice. Remove one."
    if "scatter" in definition.model_fields_set and not any(block.mtbf for block in blocks):
        yield (
            "[scatter]",
            "no block has an MTBF that varies from unit to unit. Give one, say, "
            "mtbf = { mean = 370, sd = 300 }.",
        )


def _section_errors(definition: SystemDefinition) -> Iterator[_KeyAndMessage]:
    needing_blocks = sorted(definition.model_fields_set & {"structure", "weather", "crews"})
    if not (definition.blocks or definition.markov or definition.replacement or definition.inspection):
        yield (
            None,
            "this file asks nothing. Add [blocks.NAME] and [structure], or [markov], [replacement.NAME] or "
            "[inspection.NAME].",
        )
    elif needing_blocks and not definition.blocks:
        yield None, f"{listing(needing_blocks)} can only be used with blocks. Add [blocks.NAME]."
    if definition.blocks and definition.markov:
        yield "[markov]", "a Markov model cannot be combined with blocks. Give it a file of its own."


def _time_errors(definition: SystemDefinition) -> Iterator[_KeyAndMessage]:
    if not max(definition.times):
        yield "times", "at least one of the times must be above zero."
    has_study = any(block.study for block in definition.blocks.values())
    has_target = any(item.target for item in definition.inspection.values())
    if (has_study or has_target) and "times" not in definition.model_fields_set:
        yield (
            None,
            '"times" is missing. A study or a target applies up to the last of them, so write, say, times = '
            "[10, 40].",
        )
    if definition.load and not length("year", definition.time_unit or ""):
        yield (
            "load",
            'the energy not supplied needs a known unit of time. Write, say, time_unit = "year" or "hour" '
            "at the top.",
        )


def check_block_keys(block: schema.Block, definition: SystemDefinition) -> None:
    """Refuse a block that has no life, or keys that exclude each other."""
    given = [key for key, value in block if value is not None and key != "label"]
    life_keys = [key for key in _LIFE_KEYS if key in given]
    if not life_keys:
        raise InputError(
            '"life" is missing. Write, say, life = { distribution = "exponential", rate = 0.2 }.'
        )
    life_key, *conflicting = life_keys
    if life_key == "unavailability" and not conflicting:
        conflicting = [key for key in given if key != life_key]
    if conflicting:
        raise InputError(f'{listing(conflicting)} cannot stand beside "{life_key}". Remove one or the other.')
    if block.storm_life is not None and not definition.weather:
        raise InputError('"storm_life" needs [weather], with normal_duration and storm_duration.')
    if block.planned and block.planned.duration >= block.planned.every * (1 - _LEAST_GAP):
        raise InputError(
            'a planned outage must end before the next begins: "duration" must be less than "every".'
        )
    if block.study and len(block.study.planned) > schema.MOST_KINDS_OF_WORK:
        raise InputError(
            f"a block can take from its study at most {schema.MOST_KINDS_OF_WORK} kinds of planned outage."
        )
    if block.study and block.study.gives_repair_time and block.repair is not None:
        raise InputError(
            'the study gives the repair time, so "repair" cannot stand beside it. Remove one or the other.'
        )


def check_inspection_keys(section: schema.Inspection, last_time: float) -> None:
    """Refuse some costs without the others, too many intervals, and too short an interval."""
    missing = [key for key in _INSPECTION_COST_KEYS if getattr(section, key) is None]
    if 0 < len(missing) < len(_INSPECTION_COST_KEYS):
        raise InputError(f"the cheapest interval needs {listing(missing)} too.")
    if len(section.intervals) > MOST_QUESTIONS:
        raise InputError(
            f"there are {len(section.intervals):,} intervals, and the limit is {MOST_QUESTIONS}."
        )
    if section.intervals and last_time / min(section.intervals) > MOST_INSPECTIONS:
        raise InputError(
            f"an interval of {min(section.intervals):g} makes more than {MOST_INSPECTIONS:,} inspections by "
            "the last of the times. Lengthen it, or shorten the times."
        )
