"""Cutting the chosen groups' rows into blocks, and moving values between a block's rows and its groups."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from procnlp.arrays import Floats, Indexes, runs


class Block:
    """Some rows of the data, which belong to `groups`: a run of the chosen groups, with `sizes` rows each here."""

    def __init__(self, rows: slice | Indexes, groups: slice, sizes: Indexes) -> None:
        self.rows, self.groups, self._sizes = rows, groups, sizes
        self._starts = np.cumsum(sizes) - sizes
        self.row_count = int(sizes.sum())
        self._ones = np.ones(sizes[0]) if (sizes == sizes[0]).all() else None

    def spread(self, values: Floats) -> Floats:
        """From a value for each of the chosen groups, along the last axis, to one for each row."""
        return np.repeat(values[..., self.groups], self._sizes, axis=-1)

    def total(self, values: Any, copies: int) -> Floats:
        """Sums by copy and group, of a number or of a value for each copy of each row."""
        if np.ndim(values) == 0:
            return np.array(self._sizes * values, dtype=float)
        if self._ones is None:
            return np.add.reduceat(values.reshape(copies, -1), self._starts, axis=1)
        sums: Floats = values if len(self._ones) == 1 else values.reshape(-1, len(self._ones)).dot(self._ones)
        return sums.reshape(copies, -1)


def cut(starts: Indexes, chosen: Indexes, most_rows: int) -> Iterator[Block]:
    """Blocks of whole groups. Only a group that exceeds a block is split."""
    firsts = starts[chosen]
    sizes = starts[chosen + 1] - firsts
    ends = np.cumsum(sizes)
    begin = 0
    while begin < len(chosen):
        end = max(int(np.searchsorted(ends, ends[begin] - sizes[begin] + most_rows, "right")), begin + 1)
        groups = slice(begin, end)
        if sizes[begin] > most_rows:
            stop = firsts[begin] + sizes[begin]
            for first in range(firsts[begin], stop, most_rows):
                size = min(most_rows, stop - first)
                yield Block(slice(first, first + size), groups, np.array([size]))
        else:
            yield Block(_rows(firsts[groups], sizes[groups]), groups, sizes[groups])
        begin = end


def _rows(firsts: Indexes, sizes: Indexes) -> slice | Indexes:
    ends = firsts + sizes
    return slice(firsts[0], ends[-1]) if (firsts[1:] == ends[:-1]).all() else runs(firsts, sizes)
