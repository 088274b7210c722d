"""What is to be fitted: a Specification for the step, and a Group for each fit. Both can go to another process."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import ClassVar, Literal, TypeAlias

import numpy as np

from procnlp.arrays import Vector
from procnlp.data.dataset import Column, DataSet
from procnlp.data.ordering import ByGroups
from procnlp.fitting.records import like
from procnlp.fitting.wording import Wording
from procnlp.host.progress import Progress
from procnlp.inference.covariance import Form
from procnlp.inference.inverse import Singularity
from procnlp.model.model import Model
from procnlp.runtime.formats import FormatCatalog
from procnlp.solve.problem import Bounds
from procnlp.solve.settings import Settings
from procnlp.solve.solution import Stop
from procnlp.syntax.diagnostics import ProgramError, suggestion
from procnlp.syntax.expressions import Name
from procnlp.syntax.references import DataSetRef
from procnlp.syntax.source import Origin

Relation: TypeAlias = Literal["<=", ">=", "="]


@dataclass(frozen=True, slots=True)
class Parameter:
    """Several `starts` make a grid. In `a b = 1 2`, which looks like one value each, both have `shared` (a, b)."""

    name: Name
    starts: tuple[float, ...] = ()
    shared: tuple[str, ...] = ()


class Parameters:
    """The parameters in order, as first typed."""

    def __init__(self, declared: Sequence[Parameter]) -> None:
        self.declared = tuple(declared)
        self.names = names = tuple(each.name for each in declared)
        self.texts = tuple(name.text for name in names)
        self.places: dict[str, int] = {}
        for place, name in enumerate(names):
            if self.places.setdefault(name.key, place) != place:
                raise ProgramError(f"The parameter {name.text} is declared twice.", name.origin)

    def __len__(self) -> int:
        return len(self.names)

    def index(self, name: Name, statement: str) -> int:
        if name.key not in self.places:
            hint = suggestion(name.text, self.texts) or "Declare it in PARMS."
            raise ProgramError(f"{statement} names {name.text}, which is not a parameter.", name.origin, hint)
        return self.places[name.key]


class Direction(Enum):
    MIN = "MIN"
    MAX = "MAX"
    LSQ = "LSQ"

    @property
    def sign(self) -> float:
        return -1.0 if self is Direction.MAX else 1.0

    @property
    def usual_form(self) -> Form:
        """Of the covariance."""
        return Form.J if self is Direction.LSQ else Form.H


@dataclass(frozen=True, eq=False)
class LinearConstraint:
    """coefficients'x relation limit. `mirrored` says that the limit was typed on the left."""

    coefficients: Vector
    relation: Relation
    limit: float
    origin: Origin
    mirrored: bool = False

    @property
    def identity(self) -> tuple[bytes, Relation, float]:
        """Equal for constraints that are exact duplicates."""
        return (self.coefficients + 0.0).tobytes(), self.relation, self.limit

    def residual(self, x: Vector) -> float:
        """The slack, negative if an inequality is violated."""
        return _residual(float(self.coefficients @ x), self.relation, self.limit)


@dataclass(frozen=True)
class NonlinearConstraint:
    """name relation limit. A two-sided NLINCON gives two of these, and EVERYOBS one for each `observation`."""

    name: str
    relation: Relation
    limit: float
    origin: Origin
    mirrored: bool = False
    scope: Literal["first", "sum", "every"] = "first"
    observation: int | None = None

    @property
    def label(self) -> str:
        suffix = {"<=": "_L", ">=": "_G", "=": ""}[self.relation]
        return self.name + suffix + ("" if self.observation is None else f"[{self.observation}]")

    def residual(self, value: float) -> float:
        """The slack, negative if an inequality is violated."""
        return _residual(value, self.relation, self.limit)

    def violation(self, value: float) -> float:
        return abs(self.residual(value)) if self.relation == "=" else max(-self.residual(value), 0.0)


def _residual(value: float, relation: Relation, limit: float) -> float:
    return limit - value if relation == "<=" else value - limit


def sides(constraints: Sequence[LinearConstraint | NonlinearConstraint]) -> tuple[Vector, Vector]:
    """The lower and upper limits, as the optimizers take them."""
    lower = np.array([-math.inf if each.relation == "<=" else each.limit for each in constraints])
    upper = np.array([math.inf if each.relation == ">=" else each.limit for each in constraints])
    return lower, upper


@dataclass(frozen=True)
class StartRule:
    """What to do for a parameter that has no starting value, and with those that have several."""

    initial: float | None = None  # for those without one; None draws them from (0, 1)
    seed: int | None = None
    keeps_grid: bool = False  # even a grid of one point
    best: int | None = None  # how many points of the grid to keep
    visits_infeasible: bool = False


@dataclass(frozen=True, slots=True)
class ProfileRequest:
    alphas: tuple[float, ...] = ()
    ffactor: float = 2.0  # times the loss of objective, it gives the chi-square statistic
    feasratio: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Specification:
    """A procedure adds what its own objective needs in a subclass."""

    procedure: str
    origin: Origin  # the PROC statement
    model: Model
    parameters: Parameters
    labels: tuple[str, ...]  # the parameters'; empty where there is none
    terms: tuple[str, ...]  # the variables that make up the objective; without any, it is not a sum over observations
    direction: Direction = Direction.MIN
    nonlinear: tuple[NonlinearConstraint, ...] = ()
    start: StartRule = StartRule()
    settings: Settings  # as typed: under MAX, `absconv` is in the user's sign
    form: Form | None = None  # of the covariance, if one is wanted
    vardef: Literal["DF", "N"] | None = None
    sigsq: float | None = None
    singularity: Singularity = field(default_factory=Singularity)
    wald_alphas: tuple[float, ...] = ()
    profiles: Mapping[int, ProfileRequest] = field(default_factory=dict)  # by parameter
    data: DataSetRef | None = None
    outest: DataSetRef | None = None  # where the estimates are saved
    places: Mapping[str, Origin]  # what to blame, by the name of a field here or in Settings
    wording: Wording = field(default_factory=Wording)
    explains_failures: bool = False  # at trial points
    put_layout: tuple[int, FormatCatalog] | None = None  # the line size and the formats, if the program has a PUT
    progress: Progress
    errors_despite: ClassVar[tuple[Stop, ...]] = ()  # the failures after which there are standard errors all the same

    @property
    def wants_limits(self) -> bool:
        return bool(self.profiles or self.wald_alphas)

    @property
    def explains_omissions(self) -> bool:
        """Whether the log may say why one of a group's rows does not count."""
        return False

    def place(self, name: str) -> Origin:
        return self.places.get(name, self.origin)


@dataclass(frozen=True, eq=False)
class Group:
    by: tuple[Column, ...]  # the BY variables, each with this group's one value
    data: DataSet | None
    starts: tuple[tuple[float, ...], ...]  # for each parameter: none, one, or a grid's worth
    bounds: Bounds
    linear: tuple[LinearConstraint, ...]
    number: int = field(default=0, kw_only=True)  # its place among the step's


@dataclass(frozen=True, eq=False)
class Grouping:
    """All of a step's groups. There may be thousands, so a Group is made only when it is asked for."""

    parts: ByGroups
    patterns: Sequence[Group]  # for each group, all but its BY values, rows and number. Many may share one
    has_rows: bool = True  # otherwise `parts` gives only the BY values

    def __len__(self) -> int:
        return len(self.patterns)

    def __iter__(self) -> Iterator[Group]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, number: int) -> Group:
        pattern, parts = self.patterns[number], self.parts
        rows = parts.data.take(parts.rows(number)) if self.has_rows else None
        return like(pattern, by=parts.keys_of(number), data=rows, number=number)
