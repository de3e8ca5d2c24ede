"""The colour and the marker by which each plan is known, in every figure of a study.

Strong colours mean plans and nothing else. Parts of a cost, components and indices are drawn in `NEUTRALS`.

References
----------
Okabe and Ito, Color Universal Design, 2008. Tol, Colour Schemes, SRON technical note, 2021.
"""

from dataclasses import dataclass

from sdmodels.study.answers import Answers

# Okabe and Ito's colours, and then some of Tol's muted ones. Neighbours differ in lightness too.
_COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#332288",
    "#999933",
    "#882255",
    "#44AA99",
    "#AA4499",
    "#117733",
)
# Colour alone cannot tell ten plans apart, least of all in grey print. The counts of colours and of markers
# have no common factor, so that a pair comes round again only after their product.
_MARKERS = "os^DvPX<>p"
_DASHES = ("-", "--", "-.", ":")

# Shades of slate, from dark to light, for all that is not a plan.
NEUTRALS = ("#2F3A45", "#64717E", "#9AA5B0", "#CBD2D9")


@dataclass(frozen=True, kw_only=True)
class Appearance:
    """How a plan is drawn."""

    colour: str  # as "#RRGGBB"
    marker: str  # Matplotlib's letter
    dashes: str = "-"  # Matplotlib's line style


BEST_PLAN = Appearance(colour="#D55E00", marker="*")


def appearance_at(position: int) -> Appearance:
    """Return the appearance of the scenario at this position in the study file, counted from 0."""
    return Appearance(
        colour=_COLOURS[position % len(_COLOURS)],
        marker=_MARKERS[position % len(_MARKERS)],
        dashes=_DASHES[position % len(_DASHES)],
    )


def appearances(answers: Answers) -> dict[str, Appearance]:
    """Return the appearance of each scenario and added candidate, by the name of its case.

    It follows from a scenario's place in the study file, so it does not depend on which others were run.
    """
    by_name = {case.name: appearance_at(position) for position, case in enumerate(answers.plan.cases)}
    added = [outcome.case.name for outcome in answers.outcomes if outcome.case.name not in by_name]
    for name in added:
        by_name[name] = BEST_PLAN if name == added[0] else appearance_at(len(by_name))
    return by_name
