"""Life laws, each given by its cumulative hazard H, so that the reliability is R(t) = exp(-H(t)).

All that is particular to a law is in one module of this package. To add a law, add a module that

1. defines a `NamedLaw`: its parameters, its hazard in NumPy, and its cumulative hazard as a Vensim equation;
2. defines a `Family`: how the law is fitted, plotted and tested;
3. passes both to `register`.

Every module here is imported with the package, so no list needs a new entry. `lognormal.py` is a short
example.
"""

import importlib
import pkgutil

from sdmodels.lifetimes.laws.base import Law, NamedLaw
from sdmodels.lifetimes.laws.exponential import Exponential
from sdmodels.lifetimes.laws.exponential_weibull import ExponentialWeibull
from sdmodels.lifetimes.laws.exponential_weibull_mixture import ExponentialWeibullMixture
from sdmodels.lifetimes.laws.family import Family, TwoCauseFamily
from sdmodels.lifetimes.laws.gamma import Gamma
from sdmodels.lifetimes.laws.lognormal import Lognormal
from sdmodels.lifetimes.laws.normal import Normal
from sdmodels.lifetimes.laws.parameters import ABOVE_ZERO, NOT_NEGATIVE, SHARE, Domain
from sdmodels.lifetimes.laws.registry import DOMAINS, FAMILIES, LAWS, TIME_POWERS, parameters_of
from sdmodels.lifetimes.laws.weibull import Weibull

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")

__all__ = [
    "ABOVE_ZERO",
    "DOMAINS",
    "FAMILIES",
    "LAWS",
    "NOT_NEGATIVE",
    "SHARE",
    "TIME_POWERS",
    "Domain",
    "Exponential",
    "ExponentialWeibull",
    "ExponentialWeibullMixture",
    "Family",
    "Gamma",
    "Law",
    "Lognormal",
    "NamedLaw",
    "Normal",
    "TwoCauseFamily",
    "Weibull",
    "parameters_of",
]
