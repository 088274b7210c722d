"""How many digits the objective has at a point, from the graph.

Each operation's result v is rounded, by up to u|v| with u the unit roundoff. To first order that changes the objective
by u |v df/dv|. The adjoints df/dv come from one sweep back through the graph, and the estimate is the sum over all
operations and observations. It is large where big terms cancel, as in lgamma(y + 1/k) - lgamma(1/k) for a tiny k.

What feeds an operation that has no rule here, such as a loop or a value carried between observations, is left out. So
the estimate errs toward saying nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from procnlp.arrays import Vector
from procnlp.data.dataset import DataSet
from procnlp.model.front.symbolic import SymbolicRun
from procnlp.model.front.symbols import OBSERVATION
from procnlp.model.graph.nodes import PARAMETERS, Node, Type
from procnlp.model.graph.operations import Op
from procnlp.model.graph.ordering import across_rows, postorder
from procnlp.model.run.emit import compile_nodes
from procnlp.model.run.engine import Slots, summand
from procnlp.solve.problem import EPSILON

MOST_OPERATIONS = 2000  # a larger graph is not worth compiling again
_BLOCK_ROWS = 4096
_EXACT = (Op.NEGATE, Op.WHERE)


def rounding_error(run: SymbolicRun | None, data: DataSet | None, slots: Slots, squares: bool, point: Vector) -> float:
    """Of the sum of some variables over the observations, or half the sum of their squares. NaN if it is not known."""
    if run is None or not slots or (code := _code(tuple(map(run.value, slots)), squares)) is None:
        return math.nan
    keys, function = code
    count, total, x = 1 if data is None else data.row_count, 0.0, point.tolist()
    carried: dict[int, Any] = {}
    with np.errstate(all="ignore"):
        for start in range(0, count, _BLOCK_ROWS):
            rows = np.arange(start, min(start + _BLOCK_ROWS, count))
            given = [rows + 1.0 if data is None or key == OBSERVATION else data[key].values[rows] for key in keys]
            for effect in function(x, point, len(rows), carried, given):
                sizes = np.abs(effect)
                total += float(sizes.sum() if sizes.ndim else sizes * len(rows))
    return total * EPSILON / 2 if math.isfinite(total) else math.nan


@lru_cache(maxsize=2)  # BY groups share it
def _code(terms: tuple[Node, ...], squares: bool) -> tuple[list[str], Callable[..., Any]] | None:
    """The columns that it needs, and a function that gives v df/dv for each operation."""
    root = summand(terms[0].graph, terms, squares, None)
    order = postorder([root], lambda node: [each for each in node.operands if _moves(each)])
    if len(order) > MOST_OPERATIONS or not _moves(root):
        return None
    adjoints, effects = {root: root.graph.one}, []
    for node in reversed(order):
        if (adjoint := adjoints.get(node)) is None:
            continue
        shares = list(_shares(node, adjoint))
        if node.op is Op.CALL or (shares and node.op not in _EXACT):
            effects.append(root.graph.weighted(node, adjoint))
        for operand, share in shares:
            if _moves(operand):
                adjoints[operand] = adjoints[operand] + share if operand in adjoints else share
    columns = [node for node in postorder(effects, across_rows) if node.op is Op.COLUMN]
    return [node.value for node in columns], compile_nodes(effects, columns, vectors=True, careful=True)


def _moves(node: Node) -> bool:
    return bool(node.varies & PARAMETERS) and node.type is Type.NUMBER


def _shares(node: Node, adjoint: Node) -> Iterator[tuple[Node, Node]]:
    """Each operand, with what this node adds to its adjoint. A branch not taken adds 0, even if it is missing."""
    graph, operands = node.graph, node.operands
    if node.op is Op.WHERE:
        yield operands[1], graph.where(operands[0], adjoint, 0.0)
        yield operands[2], graph.where(operands[0], 0.0, adjoint)
        return
    for operand, partial in zip(operands, _partials(node), strict=False):
        if partial is not None:
            yield operand, graph.weighted(partial, adjoint)


def _partials(node: Node) -> list[Any]:
    graph, operands = node.graph, node.operands
    match node.op:
        case Op.ADD:
            return [1.0, 1.0]
        case Op.SUBTRACT:
            return [1.0, -1.0]
        case Op.NEGATE:
            return [-1.0]
        case Op.MULTIPLY | Op.TIMES:
            return [operands[1], operands[0]]
        case Op.DIVIDE | Op.OVER:
            return [1.0 / operands[1], -node / operands[1]]
        case Op.POWER:
            return [node.value * graph.power(operands[0], node.value - 1)]
        case Op.CALL if node.value.partials and not node.value.takes_missing:
            return list(node.value.partials(graph, node, *operands))
    return []
