"""Sound points that deserve a second search, for likelihoods degenerate at such points. Yet the best may be one.

- A scale that shrinks to nothing leaves a simpler model, such as a shifted exponential. That model's optimum is a local
  one of the whole, however poor.
- Where a term is about to overflow, arithmetic has stopped the search, and there is no Hessian to tell so.
- Where a model tends to a limiting case, a search can crawl far out along a valley, to where that is level or too
  narrow to be followed. If SAS's steps end in a valley whose floor is seen to rise, that point stands.
"""

from __future__ import annotations

import numpy as np

from procnlp.arrays import Mask, Vector
from procnlp.solve.constraints.feasibility import activity_band
from procnlp.solve.defaults import FEW_PARAMETERS
from procnlp.solve.evaluation import Need
from procnlp.solve.run import Run
from procnlp.solve.solution import Doubt, Flaw, Stop
from procnlp.solve.verdict.review import Verdict

_VANISHED = 1e-6  # a lower bound up to this only says "positive"


def suspicion(run: Run, verdict: Verdict) -> Doubt | None:
    """What a sound verdict may be suspected of. Nothing, wherever a second search would be costly."""
    here, objective = verdict.sample, run.problem.objective
    if objective.is_quadratic or objective.is_fixed_point or verdict.stop is Stop.ABSCONV:
        return None
    if not run.hessian_is_exact or len(here.x) > FEW_PARAMETERS or run.problem.nonlinear is not None:
        return None
    if here.need is not Need.HESSIAN or vanished(run, here.x).any():
        return Doubt(Flaw.AT_EDGE)
    return Doubt(Flaw.FLAT) if verdict.is_flat or verdict.is_in_valley else None


def vanished(run: Run, x: Vector) -> Mask:
    """The parameters that rest just above 0: a bound or a failure to evaluate keeps them from 0 itself."""
    at_lower, at_upper = run.region.touching(x, activity_band(run.region, x, run.settings))
    return np.logical_and((at_lower & ~at_upper)[: len(x)], is_vanishing(x))


def is_vanishing(x: Vector) -> Mask:
    return (x > 0) & (x <= _VANISHED)
