"""Sorting and grouping in SAS's collation: missing values first, by rank, and text as if padded with blanks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from procnlp.arrays import Floats, Indexes, Mask, runs
from procnlp.data.dataset import Column, DataSet
from procnlp.runtime.formats import best
from procnlp.runtime.missing import CODES, missing_ranks
from procnlp.syntax.diagnostics import ProgramError
from procnlp.syntax.references import By

if TYPE_CHECKING:
    from procnlp.runtime.formats import FormatCatalog


_CODE_LIMIT = 2**62


class SortKey(NamedTuple):
    column: Column
    descending: bool = False


class GroupCodes(NamedTuple):
    """Groups numbered from 0 in sorted order: `codes` gives each row's group, and `first` each group's first row."""

    codes: Indexes
    first: Indexes


@dataclass(frozen=True)
class ByGroups:
    """A data set whose rows are in the order of its BY groups."""

    data: DataSet
    firsts: Indexes  # the row at which each group begins, and the end
    keys: tuple[Column, ...] = ()  # the BY variables, with a value for each group

    @staticmethod
    def whole(data: DataSet) -> ByGroups:
        return ByGroups(data, np.array([0, data.row_count]))

    def __len__(self) -> int:
        return len(self.firsts) - 1

    @property
    def sizes(self) -> Indexes:
        return np.diff(self.firsts)

    def rows(self, number: int) -> slice:
        return slice(self.firsts.item(number), self.firsts.item(number + 1))

    def keys_of(self, number: int) -> tuple[Column, ...]:
        return tuple(column.take(slice(number, number + 1)) for column in self.keys)

    def where(self, kept: Mask) -> ByGroups:
        """The same groups with only some of their rows, or perhaps none."""
        return (
            self if kept.all() else ByGroups(self.data.take(kept), np.append(0, kept.cumsum())[self.firsts], self.keys)
        )

    def among(self, numbers: Indexes) -> ByGroups:
        """Some of the groups. The numbers ascend."""
        if len(numbers) == len(self):
            return self
        sizes, keys = self.sizes[numbers], tuple(column.take(numbers) for column in self.keys)
        return ByGroups(self.data.take(runs(self.firsts[numbers], sizes)), np.append(0, sizes.cumsum()), keys)


def sort_keys(data: DataSet, by: By) -> list[SortKey]:
    return [SortKey(column, key.descending) for key in by.keys for column in data.select((key.names,))]


def sort_codes(keys: Sequence[SortKey], row_count: int) -> Indexes:
    """An integer for each row that compares as the row's keys do. They may have gaps."""
    return _combined_codes(keys, row_count)[0]


def compact_codes(keys: Sequence[SortKey], row_count: int) -> tuple[Indexes, int]:
    """`sort_codes` with few enough gaps to index a table, and the size of that table."""
    codes, span = _combined_codes(keys, row_count)
    return (codes, span) if span <= 2 * row_count else _dense(codes)


def sort_order(keys: Sequence[SortKey], row_count: int) -> Indexes:
    """The rows in sorted order. Ties keep the order they had."""
    return stable_order(sort_codes(keys, row_count))


def stable_order(codes: Indexes) -> Indexes:
    """A stable argsort of non-negative integers, as a plain sort with the row number in the low bits: much faster."""
    bits = len(codes).bit_length()
    if int(codes.max(initial=0)) << bits >= _CODE_LIMIT:
        codes, _ = _dense(codes)
    packed = codes << bits | np.arange(len(codes))
    packed.sort()
    return packed & ((1 << bits) - 1)


def group_codes(keys: Sequence[SortKey], row_count: int) -> GroupCodes:
    """Group rows with equal keys, wherever they are. With no keys, all rows are one group."""
    codes, count = _dense(sort_codes(keys, row_count))
    first = np.full(count, row_count, dtype=np.intp)
    np.minimum.at(first, codes, np.arange(row_count))
    return GroupCodes(codes, first)


def changes(column: Column) -> NDArray[np.bool_]:
    """Whether each row's value differs from the one before. The first row's does."""
    values = column.values
    differs = np.ones(len(values), dtype=bool)
    differs[1:] = values[1:] != values[:-1]
    if not column.is_character and (absent := np.isnan(values)).any():
        ranks = missing_ranks(values)
        differs[1:] &= ~absent[1:] | (ranks[1:] != ranks[:-1])
    return differs


def by_order(data: DataSet, by: By, name: str = "") -> Indexes | None:
    """None if the rows are already as BY needs them, or their order through an index. Otherwise an error.

    `name` is the data set's, for the message.
    """
    if by.notsorted:
        return None
    keys = sort_keys(data, by)
    codes = sort_codes(keys, data.row_count)
    backward = np.flatnonzero(codes[1:] < codes[:-1])
    if not len(backward):
        return None
    for index in data.indexes:
        shared = min(len(index), len(keys))
        if all(key.column.key == indexed and not key.descending for key, indexed in zip(keys, index, strict=False)):
            order = sort_order([SortKey(data[key]) for key in index if key in data], data.row_count)
            if shared == len(keys) or (np.diff(codes[order]) >= 0).all():
                return order
    row = int(backward[0])
    raise ProgramError(
        f"{f'Data set {name}' if name else 'The data set'} is not sorted by the BY variables: "
        f"observation {row + 1} has {_describe(keys, row)}, and the next has {_describe(keys, row + 1)}.",
        by.origin,
        "Sort it with PROC SORT first, or add NOTSORTED if equal values are already together.",
    )


def by_runs(
    data: DataSet, by: By, name: str = "", formats: FormatCatalog | None = None
) -> tuple[Indexes | None, NDArray[np.bool_]]:
    """What `by_order` gives, and which rows, once in that order, start a BY group.

    Given `formats`, neighbouring values that a variable's format shows alike are one group, as in SAS's procedures.
    """
    order = by_order(data, by, name)
    starts = np.arange(data.row_count) == 0
    for key in sort_keys(data, by):
        column = key.column if order is None else key.column.take(order)
        differs = changes(column)
        if formats is not None and column.format:
            write = formats.format(column.format, column.length).write
            differs[differs.copy()] = changes(Column.text(column.name, map(write, column.values[differs].tolist())))
        starts |= differs
    return order, starts


def by_groups(data: DataSet, by: By, name: str = "", formats: FormatCatalog | None = None) -> ByGroups:
    """The groups that `by_runs` finds."""
    order, starts = by_runs(data, by, name, formats)
    data, firsts = data if order is None else data.take(order), np.flatnonzero(starts)
    keys = tuple(key.column.take(firsts) for key in sort_keys(data, by))
    return ByGroups(data, np.append(firsts, data.row_count), keys)


def _describe(keys: Sequence[SortKey], row: int) -> str:
    return " ".join(
        f"{column.name}={column.values[row] if column.is_character else best(column.values[row]).strip()}"
        for column, _ in keys
    )


def _combined_codes(keys: Sequence[SortKey], row_count: int) -> tuple[Indexes, int]:
    combined, combined_span = _key_codes(*keys[0]) if keys else (np.zeros(row_count, dtype=np.intp), 1)
    for key in keys[1:]:
        codes, span = _key_codes(*key)
        if combined_span * span >= _CODE_LIMIT:
            combined, combined_span = _dense(combined)
        combined, combined_span = combined * span + codes, combined_span * span
    return combined, combined_span


def _key_codes(column: Column, descending: bool) -> tuple[Indexes, int]:
    codes, span = _text_codes(column.values.tolist()) if column.is_character else _number_codes(column.values)
    return span - 1 - codes if descending else codes, span


def _text_codes(texts: list[str]) -> tuple[Indexes, int]:
    distinct = set(texts)
    width = max(map(len, distinct), default=0)
    # Padding matters only to characters that sort below the blank.
    ordered = sorted(distinct, key=None if "".join(distinct).isprintable() else lambda text: text.ljust(width))
    places = dict(zip(ordered, range(len(ordered)), strict=True))
    return np.fromiter(map(places.__getitem__, texts), np.intp, len(texts)), max(len(ordered), 1)


def _number_codes(values: Floats) -> tuple[Indexes, int]:
    """Codes in [0, span) that compare as the values do."""
    if not len(values):
        return np.zeros(0, dtype=np.intp), 1
    low, high = float(values.min()), float(values.max())
    if math.isnan(low):
        absent = np.isnan(values)
        present, span = _number_codes(values[~absent])
        codes = missing_ranks(values).astype(np.intp, copy=False)
        codes[~absent] += present
        return codes, span + len(CODES)
    if high - low < 2**30 and abs(low) < _CODE_LIMIT and ((codes := values.astype(np.intp)) == values).all():
        codes -= int(low)
        return codes, int(high - low) + 1
    distinct, codes = np.unique(values, return_inverse=True)
    return codes, len(distinct)


def _dense(codes: Indexes) -> tuple[Indexes, int]:
    """The codes without their gaps, and how many are left."""
    span = int(codes.max(initial=-1)) + 1
    if span > 4 * len(codes):
        distinct, dense = np.unique(codes, return_inverse=True)
        return dense, len(distinct)
    used = np.zeros(span, dtype=bool)
    used[codes] = True
    return (np.cumsum(used) - 1)[codes], int(np.count_nonzero(used))
