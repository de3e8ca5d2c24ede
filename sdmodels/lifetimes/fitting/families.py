"""Finds a family of laws by the name that a user wrote. The families are defined in `lifetimes.laws`."""

import re
from collections.abc import Mapping

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError, listing, suggestion
from sdmodels.lifetimes.laws import FAMILIES, Family

# The two families that every fit is compared with.
EXPONENTIAL = "exponential"  # the null hypothesis that age has no effect
WEIBULL = "weibull"  # the usual choice, whose shape tests that hypothesis


def family_named(written: str) -> Family:
    """Case and punctuation are ignored, and "three-parameter Weibull" or "Weibull 3P" is understood."""
    plain = re.sub(r"[\W_]", "", written.lower())
    plain = plain.replace("three", "3").replace("two", "2")
    plain = re.sub(r"(?<=\d)p(aram(eter)?s?)?", "", plain)
    for family in FAMILIES.values():
        if plain in (family.name.replace("-", ""), *family.spellings):
            return family
    raise InputError(
        f'there is no distribution "{written}".{suggestion(written, FAMILIES)} '
        f"The choices are {listing(FAMILIES)}."
    )


def mean_life(family: Family, values: Mapping[str, FloatArray]) -> FloatArray:
    """The mean life for each of many sets of parameters. It is infinite where it overflows."""
    with np.errstate(all="ignore"):
        return family.mean_life(values)
