"""The covariances of many fits at once, where only bounds are active and the matrix is plainly regular."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from procnlp.arrays import Mask, Matrix
from procnlp.inference.covariance import Formula, Part
from procnlp.inference.inverse import Singularity
from procnlp.small_matrices import inverses

_REGULAR = 1e-6  # the least eigenvalue, on a unit diagonal, at which the inverse keeps ten digits


class Cores(NamedTuple):
    """Each array has a first axis for the fits. Where `is_regular` is false, the others mean nothing."""

    is_regular: Mask
    parts: Mapping[Part, Matrix]
    factors: Matrix  # of the inverses, as in `Inverse`, but with a column of zeros for each parameter that is held
    matrices: Matrix  # the formula, without its scalar


@np.errstate(all="ignore")
def cores(formula: Formula, parts: Mapping[Part, Matrix], held: Mask, criteria: Singularity) -> Cores:
    factors, pivots, least = inverses(parts[formula.inverted], held)
    factors = np.ascontiguousarray(factors)
    is_regular = (least > _REGULAR) & np.isfinite(sum(each.sum(axis=(1, 2)) for each in parts.values()))
    units = np.where(is_regular[:, None] & ~held, np.diagonal(parts[formula.inverted], axis1=1, axis2=2), 1.0)
    is_regular &= ((pivots > criteria.thresholds(np.ones_like(units), units)) | held).all(axis=1)
    left = factors if formula.middle is None else factors @ (factors.mT @ parts[formula.middle] @ factors)
    core = left @ np.ascontiguousarray(factors.mT)
    return Cores(is_regular, parts, factors, (core + core.mT) / 2)
