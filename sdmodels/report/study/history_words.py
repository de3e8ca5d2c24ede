"""Lists the failures of one simulated history."""

import numpy as np
import pandas as pd

from sdmodels.study.plan import Plan

# What fits in a cell of a table. history.csv has the rest.
_MOST_EVENTS = 20


def _counted_name(plan: Plan, total: str) -> str:
    return plan.flat.variables[plan.counted(total)].name


def _failure_events(plan: Plan, history: pd.DataFrame) -> list[tuple[float, str, str, float]]:
    """Return the time, component, class and count of the single units' failures, in order of time."""
    events = []
    for part in plan.parts:
        if not part.is_single_unit:
            continue
        for failure_class in part.classes:
            cumulative = history[_counted_name(plan, part.cumulative_failures(failure_class))]
            counts = np.diff(cumulative).round().tolist()
            for time, count in zip(history.index[:-1], counts, strict=True):
                if count:
                    events.append((time, part.label, failure_class.name, count))
    return sorted(events)


def _population_totals(plan: Plan, history: pd.DataFrame) -> list[str]:
    """Count each population's failures, since they are too many to list."""
    texts = []
    for part in plan.parts:
        if not part.is_single_unit:
            for failure_class in part.classes:
                count = history[_counted_name(plan, part.cumulative_failures(failure_class))].iloc[-1]
                subject = f"{part.label}, {failure_class.name}" if len(part.classes) > 1 else part.label
                texts.append(f"{subject}: {count:,.0f} in all")
    if len(texts) > _MOST_EVENTS:
        texts[_MOST_EVENTS:] = [f"and {len(texts) - _MOST_EVENTS} more totals (see history.csv)"]
    return texts


def failure_words(plan: Plan, history: pd.DataFrame) -> str:
    """Give the total of each population, and then each failure of a single unit."""
    events = _failure_events(plan, history)
    texts = _population_totals(plan, history)
    for time, component, class_name, count in events[:_MOST_EVENTS]:
        text = f"{time:.5g}: {component}, {class_name}"
        if count > 1:
            text += f" (×{count:.0f})"
        texts.append(text)
    if len(events) > _MOST_EVENTS:
        texts.append(f"and {len(events) - _MOST_EVENTS} more (see history.csv)")
    return "; ".join(texts) or "none"
