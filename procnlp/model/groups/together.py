"""All the groups at once. The generated code sees only rows: further copies of a group are further rows."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np

from procnlp.arrays import Floats, Indexes, Vector
from procnlp.data.dataset import DataSet
from procnlp.host.memory import keep_freed_memory
from procnlp.model.front.symbolic import SymbolicRun
from procnlp.model.front.symbols import OBSERVATION, Symbols
from procnlp.model.graph.nodes import ROW, STAGE, Node
from procnlp.model.graph.operations import Op
from procnlp.model.graph.ordering import postorder
from procnlp.model.groups.blocks import Block, cut
from procnlp.model.groups.partials import Partials, coefficients, is_finite
from procnlp.model.groups.request import Places, Summation, SumRequest
from procnlp.model.run.blocked import BLOCK_ROWS
from procnlp.model.run.emit import compile_nodes

UNSOUND = "(unsound)"  # a term that is 1 in the rows where the run does not hold

_BLOCK_VALUES = 1 << 24  # roughly the most that one block's work may hold at once
_FEWEST_ROWS = 256
_PLANS_KEPT = 16

_shared_partials = lru_cache(maxsize=32)(Partials)  # every BY group asks for the same


class Together:
    """`run` must have been made with the parameters `own` differing by row."""

    def __init__(self, run: SymbolicRun, symbols: Symbols, data: DataSet, starts: Indexes, own: Places) -> None:
        self._run, self._symbols, self._data, self._starts = run, symbols, data, starts
        self._own = {place: position for position, place in enumerate(own)}
        self._partials: dict[SumRequest, Partials] = {}
        self._held: dict[Node, Any] = {}
        self._designs: dict[Node, tuple[list[int], Floats]] = {}  # for each predictor's shared parameters
        self._needing_care: set[Partials] = set()
        self._plans: dict[tuple[int, int, int], list[Block]] = {}
        self.can_sum = cache(self._can_sum)
        keep_freed_memory()

    def _can_sum(self, terms: Sequence[str]) -> bool:
        """Whether the terms are blind to where a group starts, and to how its own fit is going."""
        return not any(
            node.op is Op.PREVIOUS or node.varies & STAGE or (node.op is Op.COLUMN and node.value == OBSERVATION)
            for node in postorder(self._nodes(terms))
        )

    @np.errstate(all="ignore")
    def sums(self, request: SumRequest, x: Vector, own: Floats, chosen: Indexes) -> list[Floats]:
        """`own` is indexed by parameter, copy and chosen group."""
        partials = self._partials.get(request) or self._compile(request)
        copies = own.shape[1]
        room = min(BLOCK_ROWS, max(_BLOCK_VALUES // (partials.width + 1), _FEWEST_ROWS))
        most_rows = max(room // copies, _FEWEST_ROWS)
        sums = np.zeros((len(partials.roots) + 1, copies, len(chosen)))
        for block in self._plan(chosen, most_rows):
            step = max(room // block.row_count, 1)
            for first in range(0, copies, step):
                some = slice(first, first + step)
                sums[:-1, some, block.groups] += self._share(partials, block, x, own[:, some])
        return partials.arrange(sums)

    def holds(self, x: Vector, own: Floats, chosen: Indexes) -> bool:
        """Whether the loops were unrolled far enough for this point, and no subscript is out of range."""
        return not self.sums(SumRequest((UNSOUND,), Summation.SUM, ()), x, own, chosen)[0].any()

    def _nodes(self, terms: Sequence[str]) -> tuple[Node, ...]:
        run = self._run
        return tuple(
            run.graph.where(run.overrun | run.fault, 1.0, 0.0)
            if name == UNSOUND
            else run.value(self._symbols[name].slot)
            for name in terms
        )

    def _compile(self, request: SumRequest) -> Partials:
        partials = self._partials[request] = _shared_partials(self._run.graph, self._nodes(request.terms), request)
        in_predictors = (node for predictor in partials.predictors for node in coefficients(predictor).values())
        new = [node for node in dict.fromkeys([*partials.from_data, *in_predictors]) if node not in self._held]
        columns = [node for node in postorder(new) if node.op is Op.COLUMN]
        compute = compile_nodes(new, columns, new, vectors=True, careful=True)
        values = compute((), (), self._data.row_count, {}, [self._data[node.value].values for node in columns])
        self._held.update(zip(new, values, strict=True))
        self._designs |= {node: self._design(node) for node in partials.predictors if node not in self._designs}
        return partials

    def _plan(self, chosen: Indexes, most_rows: int) -> list[Block]:
        """Runs of adjacent groups come again and again, so their blocks are kept."""
        if not len(chosen) or (np.diff(chosen) != 1).any():
            return list(cut(self._starts, chosen, most_rows))
        key = (int(chosen[0]), len(chosen), most_rows)
        if key not in self._plans:
            if len(self._plans) >= _PLANS_KEPT:
                self._plans.clear()
            self._plans[key] = list(cut(self._starts, chosen, most_rows))
        return self._plans[key]

    def _share(self, partials: Partials, block: Block, x: Vector, own: Floats) -> Floats:
        copies, by_row = own.shape[1], block.spread(own)
        inputs = x.tolist()
        for place in partials.inputs.intersection(self._own):
            inputs[place] = by_row[self._own[place]].ravel()
        given = [self._predictor(predictor, block, x, by_row) for predictor in partials.predictors]
        from_data = (self._held[node][block.rows] for node in partials.from_data)
        given += [values if copies == 1 else np.tile(values, copies) for values in from_data]

        def compute(careful: bool) -> Floats:
            share = np.empty((len(partials.roots), *own[:, :, block.groups].shape[1:]))
            results = partials.code(careful)(inputs, x, copies * block.row_count, {}, given)
            for sums, values in zip(share, results, strict=True):
                sums[:] = block.total(values, copies)
            return share

        share = compute(partials in self._needing_care)
        if is_finite(share):
            return share
        if partials not in self._needing_care:  # the quick code lets zero times infinity be missing
            quick, share = share, compute(True)
            if np.isfinite(share).sum() > np.isfinite(quick).sum():
                self._needing_care.add(partials)
        return np.where(np.isfinite(share), share, np.nan)

    def _predictor(self, predictor: Node, block: Block, x: Vector, by_row: Floats) -> Floats:
        """The part that the copies have in common is found only once."""
        shared, design = self._designs[predictor]
        values = x[shared].dot(design[:, block.rows])
        for place, node in coefficients(predictor).items():
            if place in self._own:
                own = by_row[self._own[place]]
                coefficient = self._held[node][block.rows] if node.varies & ROW else self._held[node]
                values = values + (own if node is node.graph.one else own * coefficient)
        return np.broadcast_to(values, by_row.shape[1:]).ravel()

    def _design(self, predictor: Node) -> tuple[list[int], Floats]:
        shared = {place: node for place, node in coefficients(predictor).items() if place not in self._own}
        design = np.empty((len(shared), self._data.row_count))
        for row, node in zip(design, shared.values(), strict=True):
            row[:] = self._held[node]
        return list(shared), design
