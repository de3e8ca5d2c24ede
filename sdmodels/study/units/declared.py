"""Reads the units of time out of what a model declares, such as "failures per year" or "Year/Month"."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from sdmodels.files.quantities import unit_named
from sdmodels.lifetimes.time_units import length
from sdmodels.model.flat import Flat
from sdmodels.model.syntax import CONTROLS, canonical
from sdmodels.model.units import DIMENSIONLESS

_DIMENSIONLESS = frozenset(("", *DIMENSIONLESS))
_OTHER_SPELLINGS = {"s": "second", "annum": "year", "mth": "month", "qtr": "quarter"}
_MONEY = re.compile(r"[$€£¥]|\b(dollar|euro?|usd|gbp|chf)\b")
_TOKEN = re.compile(r"[*/()]|[^*/()]+")
_POWER = re.compile(r"(.+?)\s*\^\s*(-?\d{1,2})|([^\W\d]+)(-1)")


@dataclass(frozen=True)
class Declared:
    """A declared unit, split into the powers of its units of time and the powers of its other words.

    "failures per year" has the times {"year": -1} and the others {"failure": 1}.
    """

    text: str
    times: Mapping[str, int]
    others: Mapping[str, int]

    @property
    def time_power(self) -> int:
        return sum(self.times.values())

    @property
    def is_dimensionless(self) -> bool:
        return not (self.times or self.others)

    @property
    def is_scaled(self) -> bool:
        """Whether it counts in lots, as "1000 hours" and "thousand poles" do."""
        return any(re.search(r"\b\d|thousand|million", word) for word in self.others)

    @property
    def is_money(self) -> bool:
        return any(power > 0 and _MONEY.search(word) for word, power in self.others.items())


def _factors(text: str) -> Iterator[tuple[str, int]]:
    """Each word of a unit, with its power."""
    text = re.sub(r"\bper\b", "/", canonical(text))
    text = re.sub(r"\^ ?\((-?\d+)\)", r"^\1", text)
    bracket_signs = [1]
    sign = 1
    for token in filter(None, map(str.strip, _TOKEN.findall(text))):
        if token == "(":
            bracket_signs.append(bracket_signs[-1] * sign)
        elif token == ")":
            bracket_signs = bracket_signs[:-1] or [1]
        elif token not in "*/":
            word, exponent = _word_and_exponent(token)
            yield word, exponent * sign * bracket_signs[-1]
        sign = -1 if token == "/" else 1


def _word_and_exponent(token: str) -> tuple[str, int]:
    """Both "year^-1" and "year-1" give ("year", -1)."""
    raised = _POWER.fullmatch(token)
    if not raised:
        return token, 1
    word, exponent = filter(None, raised.groups())
    return word, int(exponent)


def _usual_spelling(word: str) -> str:
    """The singular of a word, with abbreviations of units of time written out."""
    word = unit_named(word.removeprefix("calendar "))
    word = _OTHER_SPELLINGS.get(word, word)
    return word.removesuffix("s") if len(word) > 3 else word


def _is_calendar_unit(word: str) -> bool:
    return length(word, "year") is not None


def _is_understood(word: str) -> bool:
    return _is_calendar_unit(word) or word in _DIMENSIONLESS or "/" in word


class Vocabulary:
    """The units of one model: its unit of time, and the equivalences in its settings."""

    def __init__(self, flat: Flat) -> None:
        self._flat = flat
        self._meanings: dict[str, str] = {}
        for group in flat.source.synonyms:
            words = [_usual_spelling(canonical(word)) for word in group]
            # All the synonyms take the meaning of one that is understood already, if there is one.
            understood = [word for word in words if _is_understood(word)]
            self._meanings |= {word: (understood or words)[0] for word in words if word not in understood}
        self.time_text = flat.time_units
        self.time = self.meaning(flat.time_units)  # "" if the model states none

    def meaning(self, word: str) -> str:
        """One spelling for all the synonyms of a word. It is "" for a word such as Dmnl."""
        word = _usual_spelling(canonical(word))
        word = self._meanings.get(word, word)
        return "" if word in _DIMENSIONLESS else word

    def read(self, text: str) -> Declared:
        """Split a unit into its words, after replacing each by its meaning."""
        times = Counter[str]()
        others = Counter[str]()
        for written, outer_power in _factors(text):
            for word, power in _factors(self.meaning(written)):
                word = self._without_qualifier(self.meaning(word))
                if not word:
                    continue
                if word == self.time or _is_calendar_unit(word):
                    times[word] += power * outer_power
                else:
                    others[word] += power * outer_power
        return Declared(
            text=text,
            times={word: power for word, power in times.items() if power},
            others={word: power for word, power in others.items() if power},
        )

    def _without_qualifier(self, word: str) -> str:
        """A "pump-year" is a year in a model that counts years. "Running hours" stay of unknown length."""
        last = self.meaning(re.split(r"[ -]", word)[-1])
        qualifies = last and last == self.time and not re.search(r"\d|thousand|million", word)
        return last if qualifies else word

    def of(self, key: str) -> Declared:
        """The declared unit of a variable."""
        return self.read(self._flat.units(self._flat.variables[key]))

    def size(self, declared: Declared) -> float | None:
        """The factor that turns a value in this unit into one in the model's unit of time, if it is known."""
        factors = []
        for word, power in declared.times.items():
            unit_length = length(word, self.time)
            if not unit_length:
                return None
            factors.append(unit_length**power)
        return math.prod(factors)

    def time_settings(self) -> list[str]:
        """The units of INITIAL TIME, TIME STEP and the like, once for each meaning."""
        texts = [self._flat.variables[key].equation.units for key in CONTROLS]
        return list({self.meaning(text): text for text in texts if self.meaning(text)}.values())
