"""The active-set strategy that the techniques share: which constraints to hold, and how a step bends at others."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from procnlp.arrays import Mask, Vector
from procnlp.solve.constraints.polyhedron import Face, Polyhedron
from procnlp.solve.constraints.projection import project

NO_ROOM = 1e-6  # as a share of the step; rounding leaves some beside a linear constraint that is touched
_LEGS = 20  # each costs a factorization


def pressing(gradient: Vector, at_lower: Mask, at_upper: Mask) -> Mask:
    """The parameters that their bounds hold."""
    return (at_lower & at_upper) | (at_lower & (gradient > 0)) | (at_upper & (gradient < 0))


def binding_face(region: Polyhedron, gradient: Vector, at_lower: Mask, at_upper: Mask) -> Face:
    """Hold those of the touching constraints that steepest descent presses against.

    They are found by projecting -g on the cone of feasible directions, which is right even at a degenerate vertex:
    the gradient projected on the face is zero if, and only if, the point meets the first-order conditions.
    """
    if region.is_box:
        return Face(region, pressing(gradient, at_lower, at_upper))
    both, face = at_lower & at_upper, Face(region, at_lower | at_upper)
    pressure = face.multipliers(gradient) * np.where(at_lower, 1.0, -1.0)
    if (pressure > 0)[face.held & ~both].all():
        return face
    descent = project(region.cone(at_lower, at_upper), -gradient)
    return face if descent is None else Face(region, both | (descent.multipliers != 0))


def working_face(region: Polyhedron, x: Vector, gradient: Vector, last: Face, lcdeact: float | None) -> Face:
    """The binding face at x. With LCDEACT=, a constraint stays held until its multiplier is that far below zero."""
    if region.is_unconstrained:
        return region.interior
    at_lower, at_upper = region.touching(x)
    if lcdeact:
        touching = Face(region, at_lower | at_upper)
        kept = touching.held & (touching.multipliers(gradient) * np.where(at_lower, 1.0, -1.0) > -abs(lcdeact))
        at_lower, at_upper = at_lower | kept, at_upper | kept
    if not last.count and not np.count_nonzero(at_lower | at_upper):
        return last
    face = binding_face(region, gradient, at_lower, at_upper)
    return last if np.array_equal(face.held, last.held) else face


def ray(x: Vector, face: Face, direction_on: Callable[[Face], Vector], most: float = np.inf) -> tuple[Vector, float]:
    """A direction, and how many times, up to `most`, it fits before the first constraint. SAS's steps end there.

    A constraint that x touches and that the direction would cross at once is held, and the direction found again.
    """
    while face.dimension:
        direction = direction_on(face)
        if most < np.inf and face.region.is_well_inside(x + most * direction):
            return direction, most
        room, blockers = face.region.room(x, direction, face.held)
        if not room <= NO_ROOM or not (blockers & np.logical_or(*face.region.touching(x))).any():
            return direction, min(room, most)
        face = face.holding(blockers)
    return np.zeros(len(x)), 0.0


def walk(x: Vector, face: Face, leg: Callable[[Face, Vector], Vector]) -> Vector:
    """A feasible step from x. `leg(face, step so far)` proposes how to go on within a face.

    A leg that meets a constraint stops there, and the next one holds that constraint too. So one iteration can take
    in many constraints, and one that is very near cannot cut the step short.
    """
    region, step = face.region, np.zeros(len(x))
    if region.is_unconstrained:
        return leg(face, step)
    legs = 0
    while face.dimension:
        direction = leg(face, step)
        multiple, blockers = region.room(x + step, direction, face.held)
        if not multiple < 1:
            return step + direction
        step = step + multiple * direction
        legs += 1
        if legs >= _LEGS and step.any():
            break
        face = face.holding(blockers)
    return step
