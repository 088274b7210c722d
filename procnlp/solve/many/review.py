"""Which of many ends need no probing: those that are `plainly_sound` along their bounds, or next to a point that is.

Gauss-Newton steps close in too slowly to show soundness. Alone, a fit would have the review's probes instead. Here it
is enough that Newton's step gains next to nothing, and leads to a point that is plainly sound.
"""

from __future__ import annotations

import numpy as np

from procnlp.arrays import Indexes, Mask, Matrix, Vector
from procnlp.small_matrices import inverses
from procnlp.solve.evaluation import Need
from procnlp.solve.many.box import Box
from procnlp.solve.many.problems import Objectives, Samples
from procnlp.solve.verdict.plainly_sound import DEFINITE, plainly_settled


def are_sound(
    objectives: Objectives, box: Box, at: Indexes, end: Samples, last_step: Matrix, negligible: Vector
) -> Mask:
    """For the problems `at`. `end` has their Hessians."""
    held = box.held(end)
    step, is_near, is_sound = _examined(end, held, last_step, negligible)
    is_near &= box.binds_plainly(end, held, negligible)
    if len(unsure := np.flatnonzero(is_near & ~is_sound & (box.active(end.x + step) == held).all(axis=1))):
        ahead = objectives(at[unsure], end.x[unsure] + step[unsure], Need.HESSIAN)
        is_sound[unsure] = _examined(ahead, held[unsure], step[unsure], negligible[unsure])[2]
    return is_near & is_sound


def _examined(here: Samples, held: Mask, last_step: Matrix, negligible: Vector) -> tuple[Matrix, Mask, Mask]:
    """Newton's step, whether it gains next to nothing, and whether the point is plainly sound."""
    inverse = inverses(here.curvature, held)
    step, decrement = inverse.newton_steps(here.gradient)
    is_near = here.is_finite & (inverse.least > DEFINITE) & (decrement / 2 <= negligible)
    is_settled = plainly_settled(here.x, last_step, step, here.curvature, inverse.least, negligible)
    return step, is_near, is_near & (is_settled | held).all(axis=1)
