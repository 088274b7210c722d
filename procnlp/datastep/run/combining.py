"""The order in which SET, MERGE and UPDATE take their inputs' observations.

That order depends on the BY values alone, never on the program, so it is worked out in advance for whole columns.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from procnlp.arrays import Mask, runs
from procnlp.data.dataset import Column, DataSet
from procnlp.data.ordering import SortKey, changes, sort_codes, sort_keys, stable_order
from procnlp.runtime.missing import MISSING, Value
from procnlp.syntax.references import By


@dataclass(frozen=True)
class Schedule:
    """What each execution of the statement does: its turn.

    Where `resets` is true, every input's variables first become missing. Then each input whose `reads` is true gives
    its next observation, left to right. Other variables keep whatever they held.
    """

    inputs: Sequence[DataSet]
    reads: Sequence[Mask]
    resets: Mask
    by_names: Sequence[str] = ()
    has_repeats: bool = False  # more than one input of a MERGE repeats some BY value

    def __len__(self) -> int:
        return len(self.resets)

    def refreshes(self, name: str) -> Mask:
        """The turns that give the variable a value, whatever it held before."""
        reads = [reads for data, reads in zip(self.inputs, self.reads, strict=True) if name in data]
        return reduce(np.logical_or, reads, self.resets)

    def values(self, name: str) -> NDArray[Any]:
        """The variable after each turn, if the program leaves it alone."""
        sources = [(data[name], reads) for data, reads in zip(self.inputs, self.reads, strict=True) if name in data]
        missing: Value = "" if sources[0][0].is_character else MISSING
        whole = [place for place, (column, _) in enumerate(sources) if len(column.values) == len(self)]
        if whole and (whole[-1] == len(sources) - 1 or name.upper() in map(str.upper, self.by_names)):
            return sources[whole[-1]][0].values
        values = np.full(len(self), missing, sources[0][0].values.dtype)
        for column, reads in sources[max(whole, default=0) :]:
            values[reads] = column.values
        return self._carried(values, self.refreshes(name))

    def contributes(self, place: int) -> Mask:
        """An input's IN= variable after each turn."""
        return self._carried(self.reads[place], self.resets | self.reads[place])

    def firsts_of(self, place: int) -> Mask:
        """FIRST. for one of the BY variables."""
        return self._firsts[place]

    def lasts_of(self, place: int) -> Mask:
        return np.roll(self._firsts[place], -1)

    @cached_property
    def _firsts(self) -> list[Mask]:
        differs = [changes(Column(name, self.values(name))) for name in self.by_names]
        return list(np.logical_or.accumulate(differs))

    def _carried(self, values: NDArray[Any], fresh: Mask) -> NDArray[Any]:
        if fresh[1:].all():
            return values
        return values[np.maximum.accumulate(np.where(fresh, np.arange(len(self)), 0))]


def schedule(inputs: Sequence[DataSet], merging: bool, by: By | None) -> Schedule:
    """With BY, the inputs must be in its order already."""
    names = [key.column.name for key in sort_keys(inputs[0], by)] if by else []
    counts = [data.row_count for data in inputs]
    if len(inputs) == 1:
        return Schedule(inputs, [np.ones(counts[0], bool)], np.zeros(counts[0], bool), names)
    if merging and by is None:
        turns = np.arange(max(counts))
        return Schedule(inputs, [turns < count for count in counts], turns > 0)
    if merging and by:
        is_one_to_one = all(has_rising_key(data, by) for data in inputs)
        merged = _one_to_one(inputs, names[0]) if is_one_to_one else _side_by_side(inputs, _joint_codes(inputs, by))
        return replace(merged, by_names=names)
    sources = np.repeat(np.arange(len(inputs), dtype=np.int32), counts)
    if by is None:
        return _one_at_a_time(inputs, sources, np.zeros(len(sources), bool))
    codes = _joint_codes(inputs, by)
    order = stable_order(codes)
    return replace(_one_at_a_time(inputs, sources[order], _differs(codes[order])), by_names=names)


def has_rising_key(data: DataSet, by: By) -> bool:
    """Whether BY names one number, which grows with every row: the commonest case, and the quickest to match."""
    keys = sort_keys(data, by)
    if len(keys) != 1 or keys[0].descending or keys[0].column.is_character or not data.row_count:
        return False
    values = keys[0].column.values
    return bool(values[0] == values[0] and (values[1:] > values[:-1]).all())


def _one_to_one(inputs: Sequence[DataSet], name: str) -> Schedule:
    longest, *others = sorted(range(len(inputs)), key=lambda place: -inputs[place].row_count)
    union = inputs[longest][name].values
    reads = {longest: np.ones(len(union), bool)}
    for place in others:
        keys = inputs[place][name].values
        turns = np.searchsorted(union, keys)
        is_new = union.take(turns, mode="clip") != keys
        if is_new.any():
            union = np.insert(union, turns[is_new], keys[is_new])
            reads = {earlier: np.insert(mask, turns[is_new], False) for earlier, mask in reads.items()}
            turns += np.cumsum(is_new) - is_new
        reads[place] = np.zeros(len(union), bool)
        reads[place][turns] = True
    resets = np.ones(len(union), bool)
    resets[0] = False
    return Schedule(inputs, [reads[place] for place in sorted(reads)], resets)


def _differs(values: NDArray[Any]) -> Mask:
    return np.concatenate([np.zeros_like(values[:1], bool), values[1:] != values[:-1]])


def _joint_codes(inputs: Sequence[DataSet], by: By) -> NDArray[np.intp]:
    keys = [
        SortKey(Column("", np.concatenate([data[column.name].values for data in inputs])), descending)
        for column, descending in sort_keys(inputs[0], by)
    ]
    return sort_codes(keys, sum(data.row_count for data in inputs))


def _one_at_a_time(inputs: Sequence[DataSet], sources: NDArray[Any], new_group: Mask) -> Schedule:
    return Schedule(inputs, [sources == place for place in range(len(inputs))], new_group | _differs(sources))


def _side_by_side(inputs: Sequence[DataSet], codes: NDArray[np.intp]) -> Schedule:
    """A BY group takes as many turns as its largest input has observations, and the others run out early."""
    if codes.max(initial=0) > 4 * len(codes):
        codes = np.unique(codes, return_inverse=True)[1]
    span = int(codes.max(initial=-1)) + 1
    parts = np.split(codes, np.cumsum([data.row_count for data in inputs[:-1]]))
    counts = [np.bincount(part, minlength=span) for part in parts]
    sizes = np.maximum.reduce(counts)
    within = runs(np.zeros_like(sizes), sizes)
    resets = within == 0
    resets[:1] = False
    repeats = bool((np.sum([count > 1 for count in counts], axis=0) > 1).any())
    return Schedule(inputs, [within < np.repeat(count, sizes) for count in counts], resets, has_repeats=repeats)
