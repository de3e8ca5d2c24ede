"""Cuts the first page to one sheet of A4 or Letter. The sections say all that is left out here.

A report has no script that could measure its text, so heights are estimated from the number of characters, in
a font as wide as DejaVu Sans. They are in CSS pixels, and follow the print style of templates/study.css.
"""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace

from sdmodels.errors import counted
from sdmodels.report.study.first_page.parts import Action, FirstPage, PlanComparison
from sdmodels.report.study.registry import Question

# Letter is the shorter sheet: 11 inches, less the margins.
_SHEET_HEIGHT = 935
# What does not depend on the text: the margins between the parts, the line under the title, the key figures.
_FRAME_HEIGHT = 145
_QUESTION_PADDING = 12
_BAR_PADDING = 5.5
_GAP_BETWEEN_LINES = 3.5
# The height of a line, and the characters that fit in it.
_TITLE = (26, 50)
_HEADLINE = (20.5, 64)
_TEXT = (16.5, 96)
_BESIDE_HEADING = (16.5, 83)
_CAPTION = (13.5, 118)
_TILE_TEXT = (14, 23)
_PLAN_LABEL = (15, 26)
_COLUMN_TITLE = (15, 36)

MOST_ACTIONS = 7
_MOST_BARS = 9
_FEWEST_BARS = 3
# In characters.
_LONGEST_LINE = 520
_LONGEST_LABEL = 48


def on_one_sheet(page: FirstPage, title: str) -> FirstPage:
    """Return as much of the page as fits. Each question keeps its first line, and cautions come first."""
    lines = {question: [_clipped(text) for text in texts] for question, texts in page.lines.items()}
    counts = {question: min(len(texts), 1) for question, texts in lines.items()}
    actions = _first_actions(page.actions)

    def cut(bars: int) -> FirstPage:
        return replace(
            page,
            actions=actions,
            comparison=_leading_plans(page.comparison, bars),
            lines={question: lines[question][:count] for question, count in counts.items() if count},
            cautions_left_out=len(lines["beware"]) - counts["beware"],
        )

    bars = _MOST_BARS
    while bars > _FEWEST_BARS and _height(cut(bars), title) > _SHEET_HEIGHT:
        bars -= 1
    open_questions: list[Question] = sorted(lines, key=lambda question: question != "beware")
    while open_questions:
        question = open_questions.pop(0)
        counts[question] += 1
        if counts[question] <= len(lines[question]) and _height(cut(bars), title) <= _SHEET_HEIGHT:
            open_questions.append(question)
        else:
            counts[question] -= 1
    return cut(bars)


def _clipped(text: str) -> str:
    """Cut a long text after a sentence, or else after a word."""
    if len(text) <= _LONGEST_LINE:
        return text
    whole_sentences, _, _ = text[:_LONGEST_LINE].rpartition(". ")
    if whole_sentences:
        return f"{whole_sentences}. …"
    return textwrap.shorten(text, _LONGEST_LINE, placeholder=" …")


def _short_label(label: str) -> str:
    """Cut the middle out of a long label, since labels often differ only at the end."""
    if len(label) <= _LONGEST_LABEL:
        return label
    half = _LONGEST_LABEL // 2
    return f"{label[:half]}…{label[1 - half :]}"


def _first_actions(actions: Sequence[Action]) -> list[Action]:
    shown = [replace(action, what=_clipped(action.what)) for action in actions]
    if len(shown) > MOST_ACTIONS:
        left_out = len(shown) - MOST_ACTIONS + 1
        shown[MOST_ACTIONS - 1 :] = [Action(what=f"{left_out} more steps are in section 1.")]
    return shown


def _leading_plans(comparison: PlanComparison, most: int) -> PlanComparison:
    """Keep the recommended plan, the baseline, and the best of the other strategies."""
    rows = comparison.rows
    shown = [row for row in rows if row.standing != "not a strategy" or row.is_baseline]
    if len(shown) < 2:
        shown = list(rows)
    by_need = sorted(shown, key=lambda row: not (row.standing == "recommended" or row.is_baseline))
    kept = [row for row in shown if any(row is needed for needed in by_need[:most])]
    caption = comparison.caption
    if len(kept) < len(rows):
        caption += f" The report compares {counted(len(rows) - len(kept), 'more scenario')}."
    kept = [replace(row, label=_short_label(row.label)) for row in kept]
    return replace(comparison, rows=kept, caption=caption.strip())


def _text_height(text: str, style: tuple[float, int]) -> float:
    line_height, characters = style
    return line_height * sum(math.ceil(len(line) / characters) or 1 for line in text.splitlines())


def _height(page: FirstPage, title: str) -> float:
    height = _FRAME_HEIGHT + _text_height(title, _TITLE) + _text_height(page.headline, _HEADLINE)
    height += _text_height(" ".join(page.reasons), _TEXT)
    height += max(_text_height(f"{tile.title}\n{tile.remark}", _TILE_TEXT) for tile in page.tiles)

    comparison = page.comparison
    height += max(_text_height(text, _COLUMN_TITLE) for text in comparison.titles)
    height += _text_height(comparison.caption, _CAPTION)
    for row in comparison.rows:
        label = f"{row.label} baseline" if row.is_baseline else row.label
        height += _BAR_PADDING + _text_height(label, _PLAN_LABEL)

    height += _QUESTION_PADDING * len({*page.lines, "beware"})
    texts = [*map(str, page.actions), *(text for texts in page.lines.values() for text in texts), page.note]
    if page.cautions_left_out:
        texts.append("A pointer to the rest")
    return height + sum(_text_height(text, _BESIDE_HEADING) + _GAP_BETWEEN_LINES for text in texts if text)
