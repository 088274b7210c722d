"""What PROC NLIN adds to a Specification."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from procnlp.fitting.specification import Specification
from procnlp.model.model import Model
from procnlp.procs.nlin.program import (
    Program,
)
from procnlp.procs.nlin.statements.options import NlinOptions
from procnlp.procs.nlin.statements.output import OutputStatement
from procnlp.procs.nonlinear.estimates import Question
from procnlp.solve.solution import Stop


@dataclass(frozen=True, eq=False, kw_only=True)
class NlinSpecification(Specification):
    options: NlinOptions
    program: Program
    derivatives: dict[str, tuple[int, ...]]  # for each DER. variable, the parameters' places
    controls: tuple[str, ...]  # the CONTROL variables that the program assigns
    ids: tuple[str, ...]  # those that the program has
    outputs: tuple[OutputStatement, ...]
    questions: tuple[Question, ...]
    compile_masked: Callable[[], Model]
    compile_held: Callable[[], Model]
    errors_despite = (Stop.MAXITER, Stop.NO_PROGRESS)

    @property
    def outputs_need_jacobian(self) -> bool:
        return any(each.needs_jacobian for each in self.outputs)

    @property
    def explains_omissions(self) -> bool:
        return self.model.assigns("_WEIGHT_")

    @cached_property
    def masked_model(self) -> Model:
        """For a group with rows that are not usable. Others are spared its cost."""
        return self.compile_masked()

    @cached_property
    def held_model(self) -> Model:
        return self.compile_held()
