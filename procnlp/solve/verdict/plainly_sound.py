"""The review's short cut: a point that needs no probing, as most fits end at.

With no constraint active, Newton's step is s = -inv(H) g. The point is plainly a minimum if

- H is safely positive definite, whatever the parameters' units;
- the step would gain no more than the allowance;
- every parameter is closing in fast. Toward an inflection, each step is half of the one before;
- the step is small beside x. Along an asymptote such as exp(-x), it stays above a thousandth of x;
- that share of x is small beside H's least eigenvalue too. Beside a level valley that bends, the two are alike;
- every parameter matters: the objective would notice if it were 0. On a plateau, it would not.

The arrays may have leading axes, with an element for each of many fits.
"""

from __future__ import annotations

import numpy as np

from procnlp.arrays import Mask, Matrix
from procnlp.solve.verdict.criteria import PerFit

DEFINITE = 1e-6  # the least eigenvalue, when the diagonal is 1
CLOSING = 0.1  # the step, as a share of the last one
SETTLED = 1e-9  # or, failing that, of x
_SMALL = 1e-4  # the step, as a share of x
_FIRM = 0.1  # and that share, as a share of the least eigenvalue
_NOTICED = 0.01  # H_jj x_j^2, as a share of the allowance


def is_plainly_sound(x: Matrix, last_step: Matrix, gradient: Matrix, hessian: Matrix, allowance: PerFit) -> PerFit:
    """H is finite."""
    diagonal = np.diagonal(hessian, axis1=-2, axis2=-1)
    scale = np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    eigenvalues, vectors = np.linalg.eigh(hessian / scale[..., None] / scale[..., None, :])
    slopes, least = ((gradient / scale)[..., None, :] @ vectors)[..., 0, :], eigenvalues[..., 0]
    parts = slopes / np.maximum(eigenvalues, DEFINITE)
    step, gain = -(vectors @ parts[..., None])[..., 0] / scale, (slopes * parts).sum(axis=-1) / 2
    is_settled = plainly_settled(x, last_step, step, hessian, least, allowance)
    return (least > DEFINITE) & (gain <= allowance) & is_settled.all(axis=-1)


def plainly_settled(
    x: Matrix, last_step: Matrix, step: Matrix, hessian: Matrix, least: PerFit, allowance: PerFit
) -> Mask:
    """The last four conditions, for each parameter."""
    size = np.abs(x)
    small = np.minimum(_SMALL, _FIRM * least)[..., None] * size
    is_closing = np.abs(step) <= np.minimum(np.maximum(CLOSING * np.abs(last_step), SETTLED * size), small)
    matters = np.diagonal(hessian, axis1=-2, axis2=-1) * x * x > _NOTICED * np.asarray(allowance)[..., None]
    return np.asarray(is_closing & matters)
