"""The modeller's colours, changed only as far as it takes to read them on white paper.

References
----------
W3C, Web Content Accessibility Guidelines 2.1: the definitions of contrast ratio and relative luminance.
"""

from functools import lru_cache

from sdmodels.model.sketch import Rgb

WHITE: Rgb = (255, 255, 255)
INK: Rgb = (28, 35, 41)
ARROW_BLUE: Rgb = (62, 112, 168)
INITIAL_GREY: Rgb = (160, 160, 160)
STOCK_FILL: Rgb = (241, 246, 250)
DRIVEN_FILL: Rgb = (247, 243, 252)
DRIVEN_LINE: Rgb = (106, 61, 154)

TEXT_CONTRAST = 4.5  # the guidelines' least for ordinary text
_LINE_CONTRAST = 1.5  # a modeller makes an arrow pale on purpose, so it need only be visible
_MIXING_STEPS = 20
# Vensim's defaults are pure black and pure blue.
_SOFTENED: dict[Rgb, Rgb] = {(0, 0, 0): INK, (0, 0, 255): ARROW_BLUE}


def hexadecimal(colour: Rgb) -> str:
    return "#" + bytes(colour).hex()


def text_colour(colour: Rgb | None, background: Rgb) -> str:
    return hexadecimal(_legible(colour or INK, background, TEXT_CONTRAST))


def line_colour(colour: Rgb | None, default: Rgb = INK) -> str:
    return hexadecimal(_legible(colour or default, WHITE, _LINE_CONTRAST))


def contrast(first: Rgb, second: Rgb) -> float:
    """Return the contrast ratio (L1 + 0.05) / (L2 + 0.05), where L1 is the greater luminance."""
    darker, lighter = sorted([_luminance(first), _luminance(second)])
    return (lighter + 0.05) / (darker + 0.05)


@lru_cache(maxsize=1024)
def _legible(colour: Rgb, background: Rgb, least_contrast: float) -> Rgb:
    """Mix the colour with ink, or on a dark background with white, until it stands out enough."""
    colour = _SOFTENED.get(colour, colour)
    extreme = max(INK, WHITE, key=lambda candidate: contrast(candidate, background))
    for step in range(_MIXING_STEPS):
        share = step / _MIXING_STEPS
        red, green, blue = (
            round(own + share * (far - own)) for own, far in zip(colour, extreme, strict=True)
        )
        if contrast((red, green, blue), background) >= least_contrast:
            return red, green, blue
    return extreme


def _luminance(colour: Rgb) -> float:
    red, green, blue = (_linear(channel / 255) for channel in colour)
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


def _linear(channel: float) -> float:
    return channel / 12.92 if channel <= 0.04045 else float(((channel + 0.055) / 1.055) ** 2.4)
