"""The section that shows the model as its author drew it in Vensim."""

from collections.abc import Iterator

from sdmodels.errors import counted
from sdmodels.report.parts import SvgFigure, slug
from sdmodels.report.sketch.views import ViewDrawing, view_drawings
from sdmodels.report.study.blocks import Block, Folded, Heading
from sdmodels.report.study.registry import ReportSection, register_section
from sdmodels.study.answers import Answers

# Of more views than this, all but the first are folded away.
_MOST_OPEN_VIEWS = 2
# The sizes of a view's names on screen, in pixels. Rather than shrink them further, the view scrolls.
_SMALLEST_NAMES = 9.0
_LARGEST_NAMES = 14.0
# Paper is about 670 pixels wide, so in a wider view than this the names are printed under 5 points.
_WIDEST_ON_PAPER = 100  # in units of the font's size


def blocks(answers: Answers) -> Iterator[Block]:
    """Yield the section, unless the model has no sketch."""
    plan = answers.plan
    drawings = view_drawings(plan.flat, plan.driven_keys)
    views = drawings.views
    if not views and not drawings.notes:
        return
    yield Heading("How does the model work?", level=2)
    if views:
        yield (
            f"The sketch of {plan.flat.source.path.name} has {counted(len(views), 'view')}. "
            "A box is a stock, a double arrow is a flow, and a thin arrow leads from a cause to its effect. "
            "A name in <angle brackets> repeats a variable from elsewhere."
        )
    yield from drawings.notes
    figures = [_figure(view, number) for number, view in enumerate(views, start=1)]
    if len(views) <= _MOST_OPEN_VIEWS:
        yield from figures
        return
    yield figures[0]
    others = [Folded(_title(view), [figure]) for view, figure in zip(views[1:], figures[1:], strict=True)]
    yield Folded(f"The other {len(others)} views", others, files=["figures/"])


def _title(view: ViewDrawing) -> str:
    if not view.driven_count:
        return view.name
    return f"{view.name} ({counted(view.driven_count, 'variable')} that lives drive)"


def _figure(view: ViewDrawing, number: int) -> SvgFigure:
    name = f"diagram-{slug(number, view.name)}"
    relative_width = view.width / view.font_size
    sentences = [f'The view "{view.name}".', view.note]
    if relative_width > _WIDEST_ON_PAPER:
        sentences.append(f"To enlarge it, open figures/{name}.svg.")
    return SvgFigure(
        name=name,
        caption=" ".join(filter(None, sentences)),
        svg=view.svg,
        least_width=_SMALLEST_NAMES * relative_width,
        most_width=_LARGEST_NAMES * relative_width,
    )


register_section(ReportSection(name="diagram", position=800, blocks=blocks))
