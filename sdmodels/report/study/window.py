"""How the report names and marks the period that a study with `count_from` counts."""

from matplotlib.figure import Figure

from sdmodels.study.answers import Answers
from sdmodels.study.labels import input_label
from sdmodels.study.outcomes import counted_span
from sdmodels.study.plan import Plan

_HISTORY_COLOUR = "#ececec"
_LINE_COLOUR = "#555555"


def sentences(answers: Answers) -> list[str]:
    """Say what period is counted, and to what time the costs are discounted."""
    plan = answers.plan
    window = plan.window
    if window is None:
        return []
    _, end = counted_span(plan, answers.featured)
    first = answers.featured.series.index[0]
    subject = (
        "Costs and other totals, means and extremes" if plan.roles.cost else "Totals, means and extremes"
    )
    paragraph = [f"{subject} count from {window.words} to {end:.10g}."]
    if first < window.start:
        paragraph.append(f"The run starts at {first:.10g}, and the time until {window.words} is the past.")
    if window.model_date is not None:
        paragraph.append(
            f"The costs are present values at {window.words}, converted from the model's, which are at "
            f"{window.model_date:.10g}."
        )
    elif window.is_present_value:
        paragraph.append(f"The costs are present values at {window.words}.")
    return paragraph


def period_words(plan: Plan, whole_run: str = "over the whole run") -> str:
    """Such as "from 2026 on", or `whole_run` if the study counts it all."""
    return f"from {plan.window.words} on" if plan.window else whole_run


def variable_title(plan: Plan, key: str) -> str:
    """Name a variable. One that counts a total goes by that total's name, with its period."""
    for total, counted in plan.counted_keys.items():
        if key == counted:
            return f"{input_label(plan, total)} {period_words(plan, 'from the start')}"
    return input_label(plan, key)


def variable_caption(plan: Plan, key: str) -> str:
    """Return the caption of a variable's chart over time."""
    title = variable_title(plan, key)
    return f"{title}." if key in plan.counted_keys.values() else f"{title} over time."


def with_history_marked(plan: Plan, figure: Figure) -> Figure:
    """Shade the time before `count_from` in each panel of a chart over time."""
    for axes in figure.axes:
        left, right = axes.get_xlim()
        if plan.window and left < plan.window.start:
            axes.axvspan(left, plan.window.start, color=_HISTORY_COLOUR, linewidth=0, zorder=0)
            axes.axvline(plan.window.start, color=_LINE_COLOUR, linewidth=0.8, zorder=1)
            axes.set_xlim(left, right)
    return figure


def history_caption(answers: Answers) -> str:
    """What a caption adds about that shading, with a space before it."""
    window = answers.plan.window
    if window is None or answers.featured.series.index[0] >= window.start:
        return ""
    return f" The shaded time before {window.words} is the past, and is not counted."
