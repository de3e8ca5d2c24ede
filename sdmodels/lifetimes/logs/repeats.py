"""Finds a log that lists the same assets again and again, each with its age since new.

Such rows are events in one life, not separate lives. A life law fitted to them shows wear-out even where
failures come at a constant rate.
"""

import math
import re
from dataclasses import dataclass

import numpy as np
from scipy import special

from sdmodels.arrays import BoolArray, FloatArray, IndexArray
from sdmodels.errors import listing
from sdmodels.files.columns import Column, Records, plain
from sdmodels.files.quantities import is_missing
from sdmodels.files.tables import as_text
from sdmodels.lifetimes.life_data import Lives
from sdmodels.lifetimes.logs.options import LogOptions

_ASSET = re.compile(
    r"\b(asset|serial|s/?n|tag|id|unit|equipment|machine|system|vehicle|truck|bus|car|aircraft|tail|ship"
    r"|engine|pump|motor|compressor|turbine|generator|transformer|valve|device|anlage|maschine)\b"
)
# Headings of a class of assets, among whose rows ages rise only because they were sorted.
_CLASS = re.compile(
    r"\b(part|type|model|make|class|kind|group|batch|lot|cause|mode|description|site|supplier|vendor"
    r"|manufacturer|design|material|load|stress|temperature|voltage|status|state|measure|age|time)\b"
)
_PLACEHOLDER = re.compile(r"u[nm]k|not known|tbd|\b(hours?|days?|cycles?|km|ea|each)$")
_SIGNIFICANCE = 0.01  # the probability of so orderly a log, were its rows separate lives
_MOST = 0.8  # of the repeated assets must show the pattern; the rest may be slips, or were renewed


@dataclass(frozen=True)
class Recurrence:
    """The failures of assets that are repaired and go on."""

    assets: int
    failures: int
    exposure: float  # the time for which the assets were watched, added up

    @property
    def rate(self) -> float:
        """Of one asset."""
        return self.failures / self.exposure

    @property
    def lives(self) -> Lives:
        """Equal gaps between failures, which give a constant rate the same likelihood as the log does."""
        gap = np.array([self.exposure / self.failures])
        return Lives(low=gap, high=gap, entry=np.zeros(1), count=np.array([float(self.failures)]))


@dataclass(frozen=True)
class Repeats:
    column: str
    names: tuple[str, ...]  # of the assets that repeat
    is_rising: bool  # each asset's ages are in order, as they would be if they ran on, or had been sorted
    is_clear: bool  # each asset's running row is its oldest, which no sorting explains
    assets: IndexArray  # for each row, its asset's position in `watched`
    watched: FloatArray  # for each asset, the time from its entry to its last row

    def recurrence(self, rows: IndexArray, failures: int) -> Recurrence | None:
        """Of the assets in these rows of the log. None unless they clearly repeat."""
        assets = np.unique(self.assets[rows])
        if not self.is_clear or len(assets) == len(rows):
            return None
        return Recurrence(assets=len(assets), failures=failures, exposure=float(self.watched[assets].sum()))

    @property
    def note(self) -> str:
        which = f'Column "{self.column}" repeats {listing(self.names, 3)}'
        if self.is_rising:
            lead = f"{which} with rising ages, so the rows seem to be repeated failures of the same assets."
        else:
            lead = (
                f"{which}. Check that no row is a duplicate, and that each age counts from the last renewal."
            )
        way_out = " If each row is a life of its own after all, remove the column." if self.is_rising else ""
        return (
            f"{lead} The fit takes each row as a separate life from new, and so finds wear-out in ages that "
            "run on through repairs, even at a constant failure rate. If a repair renews the asset, give the "
            "time since its last failure. If not, give the age at its last failure with the option entry."
            f"{way_out}"
        )


def _assets(column: Column, is_first: bool) -> tuple[list[str], IndexArray]:
    """The names in a column, and for each row the position of its own, or -1."""
    cells, positions = column.distinct()
    if len(cells) == len(positions):
        return [], np.full(len(positions), -1)
    texts = list(map(as_text, cells))
    firsts: dict[str, int] = {}
    codes = [
        -1 if is_missing(text) or _PLACEHOLDER.match(key) else firsts.setdefault(key, position)
        for position, (text, key) in enumerate(zip(texts, map(plain, texts), strict=True))
    ]
    assets = np.array(codes, np.intp)[positions]
    if is_first and column.blank.mean() > 0.5:  # each name heads its rows
        assets = assets[np.maximum.accumulate(np.where(column.blank, 0, np.arange(len(assets))))]
    return texts, assets


def _is_sorted(lives: Lives, ages: FloatArray) -> bool:
    """Whether the whole log is in order of age, or at least its failures are."""
    steps = np.diff(ages[lives.failed])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _repeats_in(
    column: Column, names: list[str], assets: IndexArray, lives: Lives, in_service: BoolArray
) -> Repeats | None:
    """`assets` gives each row's position in `names`, or -1."""
    ages = np.where(lives.failed, lives.high, lives.low)
    rows = np.flatnonzero(assets >= 0)
    rows = rows[np.argsort(assets[rows], kind="stable")]
    starts = np.flatnonzero(np.diff(assets[rows], prepend=-1))
    sizes = np.diff(starts, append=len(rows))
    repeated = sizes > 1
    if not repeated.any():
        return None

    def each(reduce: np.ufunc, values: FloatArray) -> FloatArray:
        return np.asarray(reduce.reduceat(values, starts))

    def holds(pattern: BoolArray) -> bool:
        return bool(pattern[repeated].mean() >= _MOST)

    oldest = each(np.maximum, ages[rows])
    watched = oldest - each(np.minimum, lives.entry[rows])
    # With each row's entry at the failure before it, no time counts twice, and the fit is right.
    overlapping = each(np.add, (ages - lives.entry)[rows]) > watched * (1 + 1e-9)
    running = each(np.add, (lives.count * in_service)[rows])
    ends_running = (running == 1) & (each(np.maximum, (ages * in_service)[rows]) == oldest)
    possible = overlapping & (ends_running | (running == 0))
    steps = np.diff(ages[rows], prepend=0)
    steps[starts] = 0
    rising = each(np.minimum, steps) >= 0
    falling = each(np.maximum, steps) <= 0
    ordered = max(rising, falling, key=lambda one: one[repeated].sum()) & overlapping
    ordered &= each(np.minimum, ages[rows]) < oldest

    # Among separate lives, the running unit is the oldest of n once in n, and all are in order once in n!.
    surprise = -math.log(_SIGNIFICANCE)
    ends = ends_running & repeated
    ends_oldest = holds(possible) and ends.sum() > 1 and np.log(sizes[ends]).sum() > surprise
    # After early failures, too, the running unit is the oldest. But in order of time their ages do not rise.
    is_chronological = holds(in_service[rows[starts + sizes - 1]])
    if is_chronological and (sizes > 2).any() and rising[sizes > 2].mean() < _MOST:
        ends_oldest = False
    in_order = holds(ordered) and special.gammaln(sizes[ordered] + 1).sum() > surprise
    heading = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name))
    if _CLASS.search(heading):
        is_rising = is_suspect = ends_oldest and not _is_sorted(lives, ages)
    elif _ASSET.search(heading):
        is_suspect = holds(possible) or in_order
        is_rising = ends_oldest or (in_order and holds(possible))
    else:
        is_rising = is_suspect = ends_oldest or (in_order and holds(possible) and not _is_sorted(lives, ages))
    if not is_suspect:
        return None
    # A row with no name is an asset of its own.
    unnamed = assets < 0
    positions = np.empty_like(assets)
    positions[rows] = np.repeat(np.arange(len(sizes)), sizes)
    positions[unnamed] = len(sizes) + np.arange(unnamed.sum())
    alone = (ages - lives.entry) * lives.count
    return Repeats(
        column=column.name,
        names=tuple(dict.fromkeys(names[asset] for asset in assets[rows[starts[repeated]]].tolist())),
        is_rising=bool(is_rising),
        is_clear=bool(ends_oldest),
        assets=positions,
        watched=np.r_[np.where(repeated, watched, alone[rows[starts]]), alone[unnamed]],
    )


def find_repeats(
    records: Records, options: LogOptions, lives: Lives, in_service: BoolArray
) -> Repeats | None:
    """The column that most plainly names assets whose ages run on from row to row, if there is one."""
    read = options.time, options.installed, options.removed, options.event
    taken = {plain(name) for name in (*read, options.last_good, options.entry, options.count) if name}
    found = []
    for column in records.columns:
        if plain(column.name) in taken or not records.size:
            continue
        names, assets = _assets(column, column is records.at(0))
        if options.installed and names:
            # A new date of installation is a new life.
            dates, positions = records.column(options.installed).distinct()
            pairs, codes = np.unique(assets * len(dates) + positions, return_inverse=True)
            names = [names[pair // len(dates)] for pair in pairs.tolist()]
            assets = np.where(assets < 0, -1, codes)
        if repeats := _repeats_in(column, names, assets, lives, in_service):
            found.append(repeats)
    return max(found, key=lambda repeats: (repeats.is_clear, repeats.is_rising), default=None)
