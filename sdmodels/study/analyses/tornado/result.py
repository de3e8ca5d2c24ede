"""The result of moving each uncertain input alone."""

from collections.abc import Sequence
from dataclasses import dataclass

from sdmodels.study.analyses.tornado.break_even import BreakEvens
from sdmodels.study.analyses.tornado.swings import Tornado


@dataclass(frozen=True, kw_only=True)
class OneAtATime:
    tornado: Tornado
    break_evens: BreakEvens | None  # None if the study has no choice to make
    range_notes: Sequence[str]  # what the inputs' ranges add to the study's own warnings

    @property
    def notes(self) -> list[str]:
        break_even_notes = self.break_evens.notes if self.break_evens else ()
        return [*self.range_notes, *self.tornado.notes, *break_even_notes]
