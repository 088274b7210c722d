"""What is tried, and in what order, once the named technique has ended without a sound point.

1. If the point is merely unfinished, safeguarded searches go on from it, one after another. But if the technique has
   spent its iterations on slivers of its steps, it has strayed, and the way back is often long: the start comes first.
2. If that fails or leaves a doubt, as it does on a plateau, they begin again at the starting point, more warily.
3. If doubt remains, they begin at a neutral point, where the parameters that are free to be 0 are 0.
   Parameters that others have switched off, as in a mixture that has lost a component, get new values.
4. If the best of these is still under way and the program has stated a higher limit, it goes on to that limit.
5. If the point is sound, but suspect (see `verdict.degeneracy`), they begin again to look for a better sound one.

A later run counts only if it ends better than the earlier one. Otherwise its iterations are dropped from the history.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from procnlp.arrays import Vector
from procnlp.solve.constraints.projection import nearest
from procnlp.solve.defaults import FEW_PARAMETERS
from procnlp.solve.descent import Descent, StepRule
from procnlp.solve.driver import Search, drive
from procnlp.solve.evaluation import Need, Sample
from procnlp.solve.run import Run
from procnlp.solve.safeguards.trust_region import TrustedGaussNewton, TrustedNewton
from procnlp.solve.solution import Doubt, Flaw, Stop
from procnlp.solve.steps.curvature import DENSE_LIMIT
from procnlp.solve.techniques.gauss import Reweighting
from procnlp.solve.verdict.degeneracy import suspicion, vanished
from procnlp.solve.verdict.plateaus import revivals
from procnlp.solve.verdict.review import Verdict

_LEAST_ITERATIONS = 250  # for each search; or as many as the named technique had
_CALLS_PER_ITERATION = 4
_CLEARLY = 2.0  # negligible changes: two runs to the same optimum may each stop short by one
_SLIVER, _LATELY = 0.01, 10  # a share of the full step, and for how many iterations
_UNSCALED, _LARGEST_SCALE, _FADING_SCALE = 0, 1, 2  # values of HESCAL=
_HOPELESS = (Stop.INFEASIBLE, Stop.NOT_CONVEX)


class _Successor(NamedTuple):
    name: str
    need: Need
    begin: Callable[[Sample], Search]


def take_over(run: Run, verdict: Verdict) -> Verdict:
    """The best ending that can be had within the stated limits."""
    if verdict.stop is Stop.MAXITER and _has_strayed(run):
        verdict = _begin_again(run, verdict, run.start, "the starting point", must_be_sound=True)
    if verdict.is_unfinished:
        verdict = _go_on(run, verdict, verdict.sample, "")
    for origin, x in _origins(run):
        verdict = _begin_again(run, verdict, x, origin)
    if verdict.doubt is not None and verdict.doubt.flaw is Flaw.SWITCHED_OFF:
        for x in revivals(run, verdict.sample.x, np.isin(np.arange(run.problem.size), verdict.doubt.parameters)):
            verdict = _begin_again(run, verdict, x, "new values for what had no influence")
    is_limit_stated = run.stated.maxiter is not None or run.stated.maxfunc is not None
    while is_limit_stated and verdict.stop in (Stop.MAXITER, Stop.MAXFUNC) and not run.stated_limit_reached():
        if (further := _go_on(run, verdict, verdict.sample, "")) is verdict:
            break
        verdict = further
    doubt = suspicion(run, verdict) if verdict.is_sound else None
    return verdict if doubt is None else _search_again(run, verdict, doubt)


def _has_strayed(run: Run) -> bool:
    lately = run.history[-_LATELY:]
    is_halving = any(each.subiterations for each in lately) and not run.problem.objective.is_fixed_point
    return is_halving and all((each.step_size or 1.0) < _SLIVER for each in lately)


def _search_again(run: Run, verdict: Verdict, doubt: Doubt) -> Verdict:
    """If nothing better is found, no trace is left, so that the counts of calls stay SAS's."""
    x, doubted, counts = verdict.sample.x, verdict._replace(doubt=doubt), run.sampler.counts.copy()
    revived = revivals(run, x, is_off) if (is_off := vanished(run, x)).any() else ()
    for origin, start in chain((("new values for what had vanished", each) for each in revived), _origins(run)):
        if (again := _begin_again(run, doubted, start, origin, must_be_sound=True)) is not doubted:
            return again
    run.sampler.counts = counts
    return verdict


def _origins(run: Run) -> Iterator[tuple[str, Vector]]:
    if run.problem.objective.is_quadratic or run.problem.objective.is_fixed_point:
        return
    yield "the starting point", run.start
    bounds = run.problem.bounds
    neutral = nearest(run.region, np.where((bounds.lower < 0) & (bounds.upper > 0), 0.0, run.start))
    if neutral is not None and not np.array_equal(neutral, run.start):
        yield "zeros", neutral


def _begin_again(run: Run, verdict: Verdict, x: Vector, origin: str, *, must_be_sound: bool = False) -> Verdict:
    if verdict.is_sound or verdict.stop in _HOPELESS or run.stated_limit_reached():
        return verdict
    iterations, handovers, restarts = len(run.history), len(run.handovers), run.restarts
    again = _go_on(run, verdict, run.prober.evaluate(x, Need.VALUE), origin)
    if _is_better(run, again, verdict) and (again.is_sound or not must_be_sound):
        return again
    del run.history[iterations:], run.handovers[handovers:]
    run.restarts = restarts
    return verdict


def _go_on(run: Run, verdict: Verdict, here: Sample, origin: str) -> Verdict:
    for successor in _successors(run, is_wary=bool(origin)):
        if run.stated_limit_reached() or not here.is_finite:
            break
        if not (start := run.prober.complete(here, successor.need)).is_finite:
            continue
        run.hand_over(verdict.stop, verdict.doubt, successor.name, origin)
        iterations = max(_LEAST_ITERATIONS, run.algorithm.limits[0])
        run.allow(iterations, _CALLS_PER_ITERATION * iterations)
        search = successor.begin(start)
        if not origin and (verdict.lower is not None or verdict.hessian is not None):
            search.resume(verdict)
        verdict = drive(search)
        if not verdict.is_unfinished:
            break
        here, origin = verdict.sample, ""
    return verdict


def _successors(run: Run, *, is_wary: bool) -> Iterator[_Successor]:
    """Those that import SciPy are imported only when they are reached."""

    def descent(name: str, rule: StepRule) -> _Successor:
        return _Successor(name, rule.need, lambda start: Descent(run, rule, start))

    size, objective = run.problem.size, run.problem.objective
    if objective.has_other_values:  # if they do not fall, nothing overrules them
        return
    if objective.is_reweighted:
        yield descent("reweighting without step halving", Reweighting(run))
    elif run.problem.nonlinear is not None:
        from procnlp.solve.techniques.sqp import WITH_HESSIAN, Sqp

        yield _Successor(WITH_HESSIAN, Need.GRADIENT, lambda start: Sqp(run, start, is_newton=True))
    elif size > DENSE_LIMIT and run.algorithm.code.startswith("congra"):
        from procnlp.solve.techniques.congra import BendingConjugateGradient

        yield descent("conjugate gradients with steps that bend at bounds", BendingConjugateGradient(run))
    else:
        if objective.is_least_squares:
            yield descent(
                "a safeguarded Levenberg-Marquardt method", TrustedGaussNewton(run, _LARGEST_SCALE, is_wary=is_wary)
            )
        elif size > FEW_PARAMETERS or not run.hessian_is_exact:
            from procnlp.solve.safeguards.quasi_newton import BendingQuasiNewton

            yield descent("a safeguarded quasi-Newton method", BendingQuasiNewton(run))
        yield descent("Newton's method in a trust region", TrustedNewton(run, _UNSCALED, is_wary=is_wary))
        yield descent("Newton's method in a scaled trust region", TrustedNewton(run, _FADING_SCALE, is_wary=is_wary))


def _is_better(run: Run, new: Verdict, old: Verdict) -> bool:
    """A lower value wins, unless it is noise or infeasible. Between equal values, convergence does."""
    if new is old or new.stop is Stop.INFEASIBLE or _is_noise(run, new):
        return False
    if _is_noise(run, old) or (run.problem.nonlinear is not None and not old.stop.converged):
        return new.stop.converged or run.problem.nonlinear is None
    gain, margin = old.sample.value - new.sample.value, run.criteria.allowance(Stop.PRECISION, old.sample.value)
    margin = max(margin, _CLEARLY * run.criteria.negligible(old.sample.value))
    if abs(gain) > margin:
        return gain > 0 and (new.stop.converged or run.problem.nonlinear is None)
    return new.stop.converged and not old.stop.converged


def _is_noise(run: Run, verdict: Verdict) -> bool:
    return verdict.stop is Stop.NOISE or run.is_noise(verdict.sample)
