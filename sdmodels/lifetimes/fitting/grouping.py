"""Divides a log's rows into the groups that the option `by` names."""

from collections.abc import Callable, Iterable

import numpy as np

from sdmodels.arrays import IndexArray
from sdmodels.errors import listing
from sdmodels.files.columns import Records, plain, rows_named
from sdmodels.lifetimes.logs.overlooked import likeness

WHOLE_LOG = "all"  # the name of the only group, without `by`
UNNAMED = "(empty)"  # that of the rows whose cell is empty


def rows_by_group(records: Records, by: str | None) -> tuple[dict[str, IndexArray], list[str]]:
    """The rows of each group, in the order of the log, and notes on names that may mislead.

    Names that differ only in case, spacing or underscores are one group, under the first spelling.
    """
    if not by:
        return {WHOLE_LOG: np.arange(records.size)}, []
    texts = records.column(by).texts
    spellings = _partition(dict.fromkeys(texts), plain)
    group_of = {text: same[0] for same in spellings for text in same}
    rows: dict[str, list[int]] = {}
    for row, text in enumerate(texts):
        rows.setdefault(group_of[text], []).append(row)

    notes = [f"{listing(same)} were taken as one group." for same in spellings if len(same) > 1]
    for alike in _partition(filter(None, rows), likeness):
        if len(alike) > 1:
            notes.append(
                f"{listing(alike)} were taken as different groups. If they are one, write them alike."
            )
    if "" in rows:
        where = rows_named(records.labels[rows[""]])
        notes.append(
            f'"{by}" is empty in {where}: that is the group "{UNNAMED}". If the name above is meant, fill '
            "it down."
        )
    return {name or UNNAMED: np.array(members) for name, members in rows.items()}, notes


def _partition(names: Iterable[str], key: Callable[[str], str]) -> list[list[str]]:
    """The names, in lists that share a key."""
    by_key: dict[str, list[str]] = {}
    for name in names:
        by_key.setdefault(key(name), []).append(name)
    return list(by_key.values())
