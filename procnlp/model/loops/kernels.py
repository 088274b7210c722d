"""The code that gives a tape its numbers, and the running of it over the observations in blocks that fit in memory."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from procnlp.data.dataset import DataSet
from procnlp.host.memory import keep_freed_memory
from procnlp.model.graph.axes import ELEMENTS, LANES, ROWS, Axis
from procnlp.model.graph.nodes import INPUTS, ROW, Node
from procnlp.model.graph.operations import Op
from procnlp.model.graph.ordering import across_rows, postorder
from procnlp.model.loops.plan import Doubt
from procnlp.model.loops.tape import Cycle, Tape
from procnlp.model.run.blocked import BLOCK_ROWS, SPARE_VALUES, column
from procnlp.model.run.emit import compile_nodes
from procnlp.model.run.engine import Inputs
from procnlp.model.run.row_code import MOST_TURNS
from procnlp.model.run.stepping import TooLong

_BLOCK_LANES = 1 << 16  # enough to repay a call of NumPy, and few enough to stay in the cache
_CALL_LANES = 200  # take about as long as the calls for one node, which each block repeats
_BLOCK_VALUES = 1 << 23  # roughly the most that one block's work may hold at once
_MOST_VALUES = 1 << 28  # for one observation
_LIVE_TANGENTS = 4  # roughly how many are held at once,
_TANGENT_WIDTH = 16  # and how wide they are at most, outside recurrences


class Unfit(Exception):
    """A doubt has proved true."""

    def __init__(self, doubt: Doubt) -> None:
        self.doubt = doubt


class _TooWide(Exception):
    """The block must have fewer observations."""


class Kernel:
    """Computes a table, and what its derivatives up to `order` need. With `forward`, that includes tangents."""

    def __init__(self, root: Node, doubts: Sequence[Doubt], order: int, forward: bool, size: int) -> None:
        self.root, self.tape, self.size = root, Tape(root, order), size
        wanted = [root, *self.tape.needs]
        nodes = postorder([*wanted, *(doubt.condition for doubt in doubts)], across_rows)
        self.turns = [node for node in nodes if node.op is Op.TURN]
        self.has_memory = any(node.op is Op.PREVIOUS and node.varies & INPUTS for node in nodes)
        self.doubts = [doubt for doubt in doubts if doubt.condition.varies & INPUTS]
        self.data_doubts = [doubt for doubt in doubts if not doubt.condition.varies & INPUTS]
        self._wanted = [*wanted, *self.turns, *(doubt.condition for doubt in self.doubts)]
        used = postorder(self._wanted, lambda node: across_rows(node) if node.varies & INPUTS else ())
        self.prepared = [node for node in used if not node.varies & INPUTS and not node.is_constant]
        self.columns = [node for node in nodes if node.op is Op.COLUMN]
        stored = [node for node in self.prepared if node.op is not Op.COLUMN]
        conditions = [doubt.condition for doubt in self.data_doubts]
        self.prepare = compile_nodes([*self.prepared, *conditions], self.columns, stored, True, True)
        self.code = cache(self._code)
        self._weights = self._weigh(nodes, order, forward)
        every = {turn.value for turn in self.turns} | {node.value for node in nodes if node.op is Op.COUNT}
        self._loops = {axes: [axis for axis in every if axes & axis.bit] for axes in self._weights}
        self._overhead = _CALL_LANES * len(nodes)
        self._is_stepped = any(node.op is Op.STATE for node in used)

    def _code(self, careful: bool) -> tuple[list[Node], Callable[..., Any]]:
        wanted = list(dict.fromkeys([*self._wanted, *(self.tape.rules if careful else ())]))
        return wanted, compile_nodes(wanted, self.prepared, [self.root], True, careful)

    def _weigh(self, nodes: Sequence[Node], order: int, forward: bool) -> Counter[int]:
        """Roughly how many arrays are held at once, for each combination of axes."""
        weights = Counter[int]()
        for node in nodes:
            length = len(node.operands) if node.op is Op.TABLE else node.value[0] if node.op is Op.WRITER else 1
            weights[node.varies & LANES & ~ELEMENTS.bit] += length
        for axes in weights:
            weights[axes] = weights[axes] if order else math.isqrt(weights[axes])
            weights[axes] += forward * _LIVE_TANGENTS * min(self.size, _TANGENT_WIDTH)
        for cycle in (work for work, _ in self.tape.steps if isinstance(work, Cycle)):
            states = len(cycle.states)
            weights[cycle.states[0].varies & LANES] += 3 * states * (states + forward * self.size)
        return weights

    def most_rows(self, lengths: dict[Axis, int]) -> int:
        """That a block should have, if the loops are so long."""
        lanes = {axes: math.prod([lengths.get(axis, 1) for axis in loops]) for axes, loops in self._loops.items()}
        size = sum(self._weights[axes] * count for axes, count in lanes.items())
        if size > _MOST_VALUES or max(lanes.values()) > 2 * MOST_TURNS:  # a triangle has half as many turns as lanes
            raise TooLong(max(lengths, key=lengths.__getitem__))
        by_row = {axes: count for axes, count in lanes.items() if axes & ROW} or {ROW: 1}
        most = _BLOCK_VALUES // max(sum(self._weights[axes] * count for axes, count in by_row.items()), 1)
        if not self._is_stepped:  # each block repeats whatever the observations have in common, so that is a floor
            shared = sum(self._weights[axes] * count for axes, count in lanes.items() if not axes & ROW)
            most = min(most, max(_BLOCK_LANES, shared, self._overhead) // max(by_row.values()))
        return min(max(most, 1), BLOCK_ROWS)


class Block(NamedTuple):
    """Some observations, and what the earlier ones have left to them."""

    start: int
    stop: int
    carried: dict[Any, Any]


class Results(NamedTuple):
    block: Block
    values: dict[Node, Any]
    lengths: dict[Axis, int]
    carried: dict[Any, Any]


class _Prepared(NamedTuple):
    given: list[Any]
    lengths: dict[Axis, int]
    carried: dict[Any, Any]


class Runner:
    """A kernel with its data. How long the loops are shows only as they run, and the blocks shrink or grow to suit."""

    def __init__(self, kernel: Kernel, data: DataSet | None) -> None:
        self.kernel, self._data = kernel, data
        self.row_count = 1 if data is None else data.row_count
        self.needs_care = False
        keep_freed_memory()
        self._resize(kernel.most_rows({}))

    def _resize(self, rows: int) -> None:
        self._rows, self._prepared = rows, dict[tuple[int, int], _Prepared]()
        self._room = SPARE_VALUES // 4 + self.row_count * len(self.kernel.columns)

    def run(self, point: Inputs, careful: bool) -> Iterator[Results]:
        start, carried, longest = 0, dict[Any, Any](), Counter[Axis]()
        while start < self.row_count:
            try:
                results = self.evaluate(Block(start, min(start + self._rows, self.row_count), carried), point, careful)
            except _TooWide:
                continue
            yield results
            start, carried = results.block.stop, results.carried
            if self._rows < self.row_count:
                longest |= Counter(results.lengths)
        if longest and (rows := self.kernel.most_rows(longest)) > 4 * self._rows:
            self._resize(rows)

    def evaluate(self, block: Block, point: Inputs, careful: bool, may_shrink: bool = True) -> Results:
        kernel, rows, lengths = self.kernel, block.stop - block.start, dict[Axis, int]()

        def announce(axis: Axis, length: int) -> None:
            if length > lengths.get(axis, 0):
                lengths[axis] = length
                if rows > 2 * (most := kernel.most_rows(lengths)) and may_shrink:
                    self._resize(most)
                    raise _TooWide

        prepared = self._prepared.get(block[:2]) or self._prepare(block, announce, lengths)
        lengths |= prepared.lengths
        wanted, code = kernel.code(careful)
        carried = block.carried | prepared.carried | {Axis: announce}
        values = dict(zip(wanted, code(point.tolist(), point, rows, carried, prepared.given), strict=True))
        _check(kernel.doubts, [values[doubt.condition] for doubt in kernel.doubts])
        return Results(block, values, {turn.value: len(values[turn]) for turn in kernel.turns} | {ROWS: rows}, carried)

    def _prepare(self, block: Block, announce: Callable[[Axis, int], None], lengths: dict[Axis, int]) -> _Prepared:
        """What depends only on the data is kept, while there is room."""
        kernel, carried, (start, stop, _) = self.kernel, block.carried | {Axis: announce}, block
        columns = [column(self._data, node.value, start, stop) for node in kernel.columns if self._data is not None]
        found = kernel.prepare((), (), stop - start, carried, columns)
        given = found[: len(kernel.prepared)]
        _check(kernel.data_doubts, found[len(given) :])
        own = {
            state: value for state, value in carried.items() if isinstance(state, Node) and not state.varies & INPUTS
        }
        prepared = _Prepared(given, dict(lengths), own)
        size = sum(
            np.size(values) for node, values in zip(kernel.prepared, given, strict=True) if node.op is not Op.COLUMN
        )
        if size <= self._room or stop - start == self.row_count:
            self._room -= size
            self._prepared[start, stop] = prepared
        return prepared


def _check(doubts: Sequence[Doubt], truths: Sequence[Any]) -> None:
    for doubt, truth in zip(doubts, truths, strict=True):
        if np.any(truth):
            raise Unfit(doubt)
