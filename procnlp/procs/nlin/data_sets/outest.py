"""The OUTEST= data set: for each fit, its grid, its iterations, its estimates and their covariance."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from math import nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from procnlp.arrays import Indexes, Mask, Matrix, Vector
from procnlp.data.dataset import Column, DataSet
from procnlp.fitting.fits import Fits, Stack
from procnlp.procs.nlin.fit import NlinFit
from procnlp.procs.nonlinear.results import Several, by_columns, interleaved, refuse_clashes, text_column
from procnlp.solve.solution import Stop

_OWN_COLUMNS = ("_TYPE_", "_STATUS_", "_NAME_", "_ITER_", "_SSE_")
_CONVERGED, _ITERATING, _FAILED = "0 Converged", "1 Iterating", "3 Error"


class _Row(NamedTuple):
    """The same row of each of some fits. `x` and `squares` have a first axis for the fits."""

    type: str
    x: Matrix
    squares: Vector
    status: str | NDArray[np.str_] = _ITERATING
    name: str = ""
    iteration: float | Indexes = nan


def outest(fits: Fits[NlinFit]) -> DataSet:
    first = fits[0]
    refuse_clashes(first, _OWN_COLUMNS)
    sizes, (types, points, squares, statuses, names, iterations) = interleaved(fits, _layout, _rows)
    columns = (
        *by_columns(fits.keys, sizes),
        text_column("_TYPE_", types),
        text_column("_STATUS_", statuses, len(_CONVERGED)),
        text_column("_NAME_", names),
        Column.numeric("_ITER_", iterations),
        Column.numeric("_SSE_", squares),
        *map(Column.numeric, first.parameters, points.T, first.labels),
    )
    return DataSet(columns, len(types), type="EST")


def _layout(fit: NlinFit) -> Hashable:
    return fit.solution.stop, fit.grid is None, fit.covariance is None


def _rows(fits: Stack[NlinFit]) -> Iterator[_Row | Several]:
    fit, start, end, paths = fits.fit, fits.start, fits.end, fits.paths()

    def progress(is_last: Mask) -> str | NDArray[np.str_]:
        return np.where(is_last, _FAILED, _ITERATING) if fit.failed else _ITERATING

    if grids := [each for each in fits.grids if each is not None]:
        points, values = np.concatenate([each.points for each in grids]), [each.values for each in grids]
        yield Several(np.array(list(map(len, values))), _Row("GRID", points, 2 * np.concatenate(values)))
    else:
        yield _Row("GRID", start.x, 2 * start.value)
    yield _Row("ITER", start.x, 2 * start.value, progress(paths.counts == 0), iteration=0)
    is_last = paths.number == paths.counts.repeat(paths.counts)
    yield Several(paths.counts, _Row("ITER", paths.x, 2 * paths.value, progress(is_last), iteration=paths.number))
    if fit.failed and not (fit.solution.stop is Stop.MAXITER and "SAVE" in fit.spec.options):
        return
    status = _FAILED if fit.failed else _CONVERGED
    yield _Row("FINAL", end.x, 2 * end.value, status)
    if fits.covariances is not None:
        for name, row in zip(fit.parameters, fits.covariances.matrix.swapaxes(0, 1), strict=True):
            yield _Row("COVB", row, 2 * end.value, status, name)
