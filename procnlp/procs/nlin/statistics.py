"""What is computed at a regression's estimates, whether for its step or on demand."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from procnlp.arrays import Matrix, Vector
from procnlp.fitting.fit import Fit
from procnlp.inference.covariance import Form, NotComputableError
from procnlp.inference.inverse import Inverse
from procnlp.inference.regression import Anova, SecondOrder, Source, anova, spans
from procnlp.model.graph.derivatives import NoDerivativeError
from procnlp.procs.nlin.objective import NlinObjective
from procnlp.procs.nlin.program import RESPONSE, ROOT_WEIGHT
from procnlp.solve.steps import differences


def step_inverse(fit: Fit, objective: NlinObjective) -> Inverse | None:
    """Of the matrix that the method steps by, even if the fit has no covariance."""
    if fit.covariance is not None:
        return fit.covariance.inverse
    with suppress(NotComputableError):
        request = replace(objective.request(fit.spec.form or Form.J, fit.estimates), vardef="N")
        return objective.covariance(fit.solution.end, request).inverse
    return None


def crossproduct_inverse(fit: Fit, objective: NlinObjective) -> Inverse:
    """Of J'J, whatever the method. Raises NotComputableError."""
    return objective.covariance(fit.solution.end, objective.request(Form.J, fit.estimates)).inverse


def anova_of(fit: Fit, objective: NlinObjective) -> Anova:
    inverse = step_inverse(fit, objective)
    x, end, rank = fit.estimates, fit.solution.end, len(fit.parameters) if inverse is None else inverse.rank
    response, roots = objective.evaluator.values([RESPONSE, ROOT_WEIGHT], x).T
    jacobians = (block @ end.null_space if end.active else block for _, block in objective.term_blocks(x))
    error = Source(max(objective.error_df(fit.observations, rank, len(end.active)), 0), objective.squares_at(end))
    return anova(response, roots**2, fit.observations, error, spans(jacobians, roots))


def has_spread(fit: Fit) -> bool:
    return fit.covariance is not None and fit.covariance.inverse.rank > 0


def second_order(fit: Fit, objective: NlinObjective) -> tuple[SecondOrder, Vector] | None:
    """With the weighted residuals. None if the second derivatives cannot be computed."""
    assert fit.covariance is not None
    with suppress(NoDerivativeError, NotComputableError):
        residuals, jacobian, hessians = objective.residuals(fit.estimates, 2)
        factor = crossproduct_inverse(fit, objective).factor
        if np.isfinite(hessians).all():
            return SecondOrder(-jacobian, -hessians, factor, fit.covariance.factor), residuals
    return None


def with_jacobian(objective: NlinObjective, names: list[str], x: Vector) -> tuple[Matrix, Matrix]:
    """Indexed by row, then by name."""
    if objective.settings.fd is None:
        return objective.evaluator.observations(names, x, 1)[:2]
    values, bounds = partial(objective.evaluator.values, names), objective.group.bounds
    jacobian = differences.jacobian(lambda at: values(at).ravel(), x, bounds, objective.settings)
    return values(x), jacobian.reshape(-1, len(names), len(x))
