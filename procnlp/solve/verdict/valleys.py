"""Following the parameters that the Hessian holds only loosely, to learn whether the objective rises around them.

Let V = inv(H) on the face. The model says that moving parameter j by sqrt(2 R V_jj), the others following, raises the
objective by R, which we take to be a hundred negligible changes. If that reach is short beside x_j, or if the objective
does rise as predicted, the parameter is held. Likewise for a constraint with multiplier m, whose reach is R / m.

Otherwise the model is not to be trusted, and the valley is followed to both sides: the parameter is moved ever further,
and the others are optimized again. That finds a way down that no straight line would, as from an inflection
on a bound. If the objective rises on both sides, the point is a minimum. If not, `plateaus` asks why.
"""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

import numpy as np

from procnlp.arrays import Mask, Vector
from procnlp.solve.constraints.polyhedron import Face
from procnlp.solve.evaluation import INDISTINCT, Need, Sample
from procnlp.solve.solution import Doubt
from procnlp.solve.steps.curvature import DENSE_LIMIT, Curvature
from procnlp.solve.verdict.saddles import MOST_SUSPECTS
from procnlp.solve.verdict.sites import CurvedSite, Site

RISE = 100.0  # R, in negligible changes
_LOOSE = 0.1  # a reach beyond this share of |x_j| is checked
_ENTANGLED = 1e4  # and so is a parameter with V_jj H_jj above this, for H is then nearly singular
_BENDING = 100.0  # above this, a long valley may bend enough for a straight probe to rise as predicted by chance
SLACK = 0.01  # a constraint whose reach is beyond this share of x's size hardly binds
_AS_PREDICTED = 1.3  # the factor by which the rise may differ from the model's
_OUTWARD = (0.25, 1.0)  # distances, times |x_j|
_INWARD = (0.25, *(1 - 0.5 ** np.arange(1, 7)), 1.0)
_DISTANCES = (0.03, 0.12, 0.5, 2.0)  # times the size of x_j
_CORRECTIONS = 8  # Newton steps back to the valley's floor
_OUT_OF_REACH = 4.0  # times what Newton's step promises: a floor that is further down is not sought
_CARRIED = 0.1  # a parameter that moves by this share of itself belongs to the valley
_NONE = np.zeros(0, dtype=bool)


class Finding(NamedTuple):
    lower: Sample | None = None
    doubt: Doubt | None = None
    model_failed: bool = False
    floor_was_lost: bool = False  # so the objective may only seem to rise
    is_level: bool = False
    level: Mask = _NONE  # the parameters that move along a level valley
    endless: Mask = _NONE  # and along one that rises on its other side


class _Side(Enum):
    RISES = "rises"
    FALLS = "falls"
    ENDLESS = "is level as far as it was followed"
    ENDS = "is level up to a constraint"


class _Suspect(NamedTuple):
    number: int  # among the bounds, that is the parameters, and then the linear constraints
    direction: Vector  # along which its value grows by 1
    reach: float
    signs: tuple[float, ...]
    needs_following: bool = False  # whatever a straight probe would show


class Valleys:
    """`enough` is the value below which a point counts as better."""

    def __init__(self, site: Site, curvature: Curvature, enough: float) -> None:
        self.site, self.curvature, self.enough = site, curvature, enough
        self.run, self.here = site.run, site.here
        self.negligible = max(float(self.run.criteria.negligible(site.here.value)), INDISTINCT * abs(site.here.value))
        self.rise = RISE * self.negligible
        self.is_curved = isinstance(site, CurvedSite)
        self._floor_was_lost = False

    def explore(self) -> Finding:
        x, model_failed, is_level = self.here.x, False, False
        level, endless = np.zeros((2, len(x)), dtype=bool)
        for suspect in (*self._slack_constraints(), *self._loose_parameters()):
            is_known = suspect.number < len(x) and level[suspect.number]
            if is_known or (not suspect.needs_following and self.rises_as_predicted(self._straight_step(suspect))):
                continue
            model_failed, sides = True, {}
            for sign in suspect.signs:
                side, end = self._follow(suspect, sign)
                if side is _Side.FALLS:
                    return Finding(end)
                sides[side] = self._carried(end) | ((np.arange(len(x)) == suspect.number) & (end.x != x))
                if side is not _Side.RISES:
                    is_level, level = True, level | sides[side]
            if sides.keys() == {_Side.RISES, _Side.ENDLESS}:
                endless |= sides[_Side.ENDLESS]
        return Finding(
            model_failed=model_failed,
            floor_was_lost=self._floor_was_lost,
            is_level=is_level,
            level=level,
            endless=endless,
        )

    def is_level(self, trial: Sample) -> bool:
        return trial.value <= self.here.value + self.negligible

    def _straight_step(self, suspect: _Suspect) -> Vector:
        """To a side that has room for it, if either has: a step that a constraint cuts short tests the others only."""
        steps = [sign * suspect.reach * suspect.direction for sign in suspect.signs]
        return min(steps, key=lambda step: self.run.region.violations(self.here.x + step).any())

    def _carried(self, end: Sample) -> Mask:
        """The parameters that have moved along. One that is about 0 must have moved enough to matter."""
        x, scale = self.here.x, self.curvature.scale
        moves = np.abs(end.x - x)
        matters = moves > _CARRIED * self.site.sizes
        if scale is not None:
            matters |= (moves * scale) ** 2 > self.negligible
        return (moves > _CARRIED * np.abs(x)) & matters

    def _loose_parameters(self) -> Iterator[_Suspect]:
        x, curvature = self.here.x, self.curvature
        variances = curvature.variances
        reaches = np.sqrt(2 * self.rise * variances)
        inflation = np.ones(len(x)) if curvature.scale is None else variances * curvature.scale**2
        is_loose = (reaches > _LOOSE * np.abs(x)) | (inflation > _ENTANGLED)
        may_bend = (reaches > _LOOSE * self.site.sizes) & (inflation > _BENDING)
        for j in foremost(is_loose & self.site.face.free & (variances > 0), reaches / self.site.sizes):
            signs = (-1.0, 1.0) if x[j] > 0 else (1.0, -1.0)
            yield _Suspect(j, curvature.valley(j), float(reaches[j]), signs, bool(may_bend[j]))

    def _slack_constraints(self) -> Iterator[_Suspect]:
        """The inequalities that bind, those that press least first."""
        face, region = self.site.face, self.run.region
        if self.is_curved or not face.count:
            return
        multipliers, sizes = face.multipliers(self.here.gradient), region.magnitudes(self.site.sizes)
        reaches = self.rise / np.abs(multipliers)
        values = region.values(self.here.x)
        for i in foremost(face.held & ~region.equalities, reaches / sizes):
            others, normal = face.held.copy(), region.normal(i)
            others[i] = False
            direction = Face(region, others).project(normal)
            if (rate := float(normal @ direction)) > INDISTINCT * float(normal @ normal):
                inward = 1.0 if values[i] - region.lower[i] <= region.upper[i] - values[i] else -1.0
                reach = min(float(reaches[i]), _DISTANCES[0] * sizes[i])
                yield _Suspect(i, direction / rate, reach, (inward,), needs_following=reaches[i] > SLACK * sizes[i])

    def rises_as_predicted(self, step: Vector) -> bool:
        """For a step that the model says would raise the objective by R."""
        here, hessian, trial = self.here, self.site.hessian, self.site.probe(step)
        step, predicted = trial.x - here.x, self.rise
        if hessian is not None and not self.is_curved:
            predicted = float(step @ (here.gradient + hessian @ step / 2))
        rise = trial.value - here.value
        return self.negligible < predicted / _AS_PREDICTED <= rise <= predicted * _AS_PREDICTED

    def _follow(self, suspect: _Suspect, sign: float) -> tuple[_Side, Sample]:
        """How the objective behaves on one side, and the last point at which it was level or lower."""
        region, here, index = self.run.region, self.here, suspect.number
        origin, size = region.values(here.x)[index], region.magnitudes(self.site.sizes)[index]
        room = region.upper[index] - origin if sign > 0 else origin - region.lower[index]
        first = min(suspect.reach, _DISTANCES[0] * size)
        is_inward = sign * origin < 0
        own = (share * abs(origin) for share in (_INWARD if is_inward else _OUTWARD))
        distances = {
            min(each, room) for each in (first, *own, *(share * size for share in _DISTANCES)) if each >= first
        }
        endless = _Side.ENDLESS if room == np.inf else _Side.ENDS
        last, direction, gone = here, sign * suspect.direction, 0.0
        for distance in sorted(distances - {0.0}):
            trial = self.site.probe(last.x - here.x + (distance - gone) * direction)
            if not self.is_level(trial) and index < len(here.x) and not self.is_curved:
                alone = self.site.probe(last.x - here.x + sign * (distance - gone) * region.normal(index))
                trial = min(trial, alone, key=lambda sample: sample.value)
            if not trial.is_finite:  # an overflow ends many an asymptote
                is_far = max(gone, suspect.reach) >= _DISTANCES[0] * size
                return (_Side.RISES if not is_far else _Side.ENDS if is_inward else endless), last
            if abs(region.values(trial.x)[index] - origin) < (gone + distance) / 2:  # a constraint took half the move
                is_pressed = len(suspect.signs) == 1 and (last is here or not self.is_level(trial))
                return (_Side.RISES if is_pressed else _Side.ENDS), last
            trial = self.floor(trial, index)
            if trial.value < self.enough:
                found = self.site.usable(trial)
                return (_Side.FALLS, found) if found else (_Side.RISES, last)
            if not self.is_level(trial):
                # Where only a product or a ratio is determined, the valley is level all the way to 0, and ends there.
                return (_Side.ENDS if is_inward and gone >= _INWARD[-2] * abs(origin) else _Side.RISES), last
            last, direction, gone = trial, (trial.x - last.x) / (distance - gone), distance
        return endless, last

    def floor(self, trial: Sample, pinned: int | None) -> Sample:
        """The trial point, moved down toward the valley's floor for as long as that could change the finding."""
        run, level = self.run, self.here.value
        if self.is_curved or self.site.hessian is None or abs(trial.value - level) <= INDISTINCT * abs(level):
            return trial
        if run.is_large and len(trial.x) > DENSE_LIMIT:  # each step would cost as much as several iterations
            return trial
        # A Hessian by differences is too costly to compute again.
        need, hessian = (Need.HESSIAN, None) if run.hessian_is_exact else (Need.GRADIENT, self.site.hessian)
        for _ in range(_CORRECTIONS):
            if trial.value < self.enough or not (completed := run.prober.complete(trial, need)).is_finite:
                break
            site = Site(run, completed, hessian, pinned)
            goal = level + self.negligible if trial.value > level + self.negligible else self.enough
            if trial.value - _OUT_OF_REACH * site.remaining > goal or not (lower := site.downhill(steepest_too=False)):
                break
            trial = lower
        else:
            self._floor_was_lost |= not self.is_level(trial)
        return trial


def foremost(chosen: Mask, ranks: Vector) -> list[int]:
    indexes = np.flatnonzero(chosen)
    return [int(index) for index in indexes[np.argsort(-ranks[indexes], kind="stable")][:MOST_SUSPECTS]]
