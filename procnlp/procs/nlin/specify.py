"""Compiling a PROC NLIN step's program, and saying what is to be fitted in each BY group."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from procnlp.data.dataset import Column, DataSet
from procnlp.data.ordering import ByGroups
from procnlp.environment import Environment
from procnlp.fitting.specification import Direction, Group, Grouping, Parameter, Parameters, StartRule
from procnlp.fitting.starts import grid_size
from procnlp.fitting.wording import Wording
from procnlp.inference.covariance import Form
from procnlp.inference.inverse import Singularity
from procnlp.model.model import Model
from procnlp.procs.nlin.program import COUNTED, HELD_WEIGHT, RESIDUAL, USABLE, Program, completed, dialect
from procnlp.procs.nlin.specification import NlinSpecification
from procnlp.procs.nlin.statements.declarations import Declarations
from procnlp.procs.nlin.statements.options import NlinOptions
from procnlp.procs.nonlinear.parameters import Limit, Ordering, crossing, read_bounds, read_orderings
from procnlp.procs.nonlinear.start_table import StartTable
from procnlp.procs.nonlinear.statements import check_ids, put_layout
from procnlp.procs.nonlinear.step_notes import warn_of_unused
from procnlp.solve.settings import Technique
from procnlp.solve.solution import Solution, Stop
from procnlp.syntax.diagnostics import Log, ProgramError, suggestion
from procnlp.syntax.expressions import Name
from procnlp.syntax.references import DataSetRef
from procnlp.syntax.source import Origin
from procnlp.syntax.statements import Assignment

_PLACES = {"METHOD": "technique"}  # the options whose settings have other names


class _NlinWording(Wording):
    technique_option = "METHOD"
    on_no_rows = "every observation lacks its response, its weight or a variable of the model"
    large_gradient = ""
    limits = "{} iterations"

    def ending(self, solution: Solution) -> str:
        if not solution.converged:
            return f"PROC NLIN failed to converge: {solution.stop.value}."
        is_exact = 2 * solution.value < (solution.settings.singular or 0.0)
        is_stalled = solution.stop is Stop.PRECISION and not is_exact
        return f"Convergence criterion met{', as far as rounding allows' * is_stalled}."


def specify(
    origin: Origin, options: NlinOptions, declarations: Declarations, data: DataSet, env: Environment
) -> tuple[NlinSpecification, Grouping, DataSet]:
    """With the data in the order of the groups."""
    program = declarations.program
    pdata = None if declarations.pdata is None else _start_table(declarations.pdata, env)
    parameters = Parameters([*declarations.declared, *(_undeclared(pdata, declarations) if pdata else ())])
    if not len(parameters):
        raise ProgramError("The PDATA= data set names nothing that the program uses.", declarations.origins["PARMS"])
    controls = [(name, value) for name, value in declarations.controls if program.assigns(name.key)]
    response = program.response
    if response.key in parameters.places or (response.text in data and data[response.text].is_character):
        raise ProgramError(f"The dependent variable {response.text} must be a numeric variable.", response.origin)
    is_complete = (
        response.text in data and not program.assigns(response.key) and not np.isnan(data[response.text].values).any()
    )
    conditions = [] if is_complete else [f"{response.text} > .Z"]
    compiled = partial(_compile, env.options.missing, declarations, parameters, controls, data.take(slice(0)))
    model = compiled(conditions)
    for warning in model.warnings:
        env.log.add(warning)
    mentioned = {variable.name.upper() for variable in model.variables}
    warn_of_unused([name for name in parameters.names if name.key not in mentioned], env.log)
    known = [*data.names, *(variable.name for variable in model.variables), *parameters.texts]
    check_ids(declarations.ids, known + [name.text for name, _ in declarations.controls])
    layout = put_layout(program.block, env)
    spec = NlinSpecification(
        procedure="NLIN",
        origin=origin,
        model=model,
        parameters=parameters,
        labels=declarations.labels_of(parameters),
        terms=(RESIDUAL,),
        direction=Direction.LSQ,
        start=StartRule(keeps_grid=layout is not None, best=options.best),
        settings=options.settings,
        form=Form.H if options.settings.technique is Technique.NEWTON else Form.J,
        sigsq=options.sigsq,
        singularity=Singularity(options.singular, g4=len(parameters) * ("G4" in options)),
        data=options.data,
        outest=options.outest,
        places={_PLACES.get(name, name.lower()): place for name, place in options.given.items()}
        | {"parameters": declarations.origins["PARMS"]},
        wording=_NlinWording(),
        put_layout=layout,
        progress=env.progress,
        options=options,
        program=program,
        compile_masked=partial(compiled, [*conditions, USABLE]),
        compile_held=partial(compiled, [HELD_WEIGHT], HELD_WEIGHT),
        derivatives=_derivatives(program, parameters, env.log),
        controls=tuple(name.text for name, _ in controls),
        ids=tuple(name.text for name in declarations.ids if name.text not in data or model.assigns(name.text)),
        outputs=tuple(each.for_parameters(parameters.texts) for each in declarations.outputs),
        questions=tuple(declarations.questions),
    )

    bounds = read_bounds((each for each in declarations.limits if isinstance(each, Limit)), parameters)
    if message := crossing(bounds, parameters):
        raise ProgramError(message, declarations.origins["BOUNDS"])
    linear = tuple(read_orderings((each for each in declarations.limits if isinstance(each, Ordering)), parameters))
    parts = declarations.by_groups(data, options.data, parameters, env)
    starts = _starts(parameters, pdata, parts, env.log)
    grid_size(starts[0], declarations.origins["PARMS"])
    patterns = {axes: Group((), None, axes, bounds, linear) for axes in set(starts)}
    rows = replace(parts.data, columns=tuple(column for column in parts.data.columns if column.key in mentioned))
    return spec, Grouping(replace(parts, data=rows), [patterns[axes] for axes in starts]), parts.data


def _compile(
    missing_mark: str,
    declarations: Declarations,
    parameters: Parameters,
    controls: list[tuple[Name, float]],
    data: DataSet,
    conditions: list[str],
    weight: str = "_WEIGHT_",
) -> Model:
    program, questions = declarations.program, declarations.questions
    layout = replace(data, columns=(*data.columns, *(Column(name, np.empty(0)) for name in (USABLE, HELD_WEIGHT))))
    carried = (Assignment(name.origin, name, name) for name, _ in controls)  # so that every row holds the value
    block = completed(
        program, conditions, weight, (*carried, *(assignment for each in questions for assignment in each.assignments))
    )
    outputs = [Name(program.response.origin, name) for name in (RESIDUAL, COUNTED)]
    outputs += [*(name for each in questions for name in each.names)]
    outputs += [name for name in declarations.ids if any(name.key == each.key for each, _ in declarations.controls)]
    constants = {name.text: value for name, value in declarations.controls}
    own = dialect(program, controls)._replace(missing_mark=missing_mark)
    return Model(own, block, parameters.names, outputs, layout, constants)


def _derivatives(program: Program, parameters: Parameters, log: Log) -> dict[str, tuple[int, ...]]:
    found = {}
    for variable, names in program.derivatives.items():
        if stray := next((name for name in names if name.key not in parameters.places), None):
            message = f"{variable} is not used as a derivative, for {stray.text} is not a parameter."
            log.warning(message, stray.origin, suggestion(stray.text, parameters.texts))
        else:
            found[variable] = tuple(parameters.places[name.key] for name in names)
    return found


def _start_table(ref: DataSetRef, env: Environment) -> StartTable:
    table = StartTable(env.catalog.read(ref), ref)
    if not table.is_long:
        raise ProgramError(f"The PDATA= data set {ref} needs a character variable Parameter.", ref.origin)
    return table


def _undeclared(table: StartTable, declarations: Declarations) -> list[Parameter]:
    """The parameters that PDATA= adds: the names that the program uses and PARMS lacks."""
    spelt = {name.strip().upper(): name.strip() for name in table.data["Parameter"].values}
    wanted = declarations.program.words - {each.name.key for each in declarations.declared}
    return [Parameter(Name(table.ref.origin, name)) for key, name in spelt.items() if key in wanted]


def _starts(
    parameters: Parameters, table: StartTable | None, parts: ByGroups, log: Log
) -> list[tuple[tuple[float, ...], ...]]:
    """For each group. The statement's own values win, and a name that the table repeats makes a grid."""

    def axes(rows: DataSet | None) -> Iterator[tuple[float, ...]]:
        for each in parameters.declared:
            read = table.values(each.name.key, rows) if table and rows else []
            if not (values := each.starts or tuple(value for value in read if value == value)):
                hint = f"Give it one in PARMS, as in {each.name.text}=1."
                raise ProgramError(f"The parameter {each.name.text} has no starting value.", each.name.origin, hint)
            yield values

    if table is not None and any(column.name in table.data for column in parts.keys):
        return [tuple(axes(rows)) for rows in table.by_group(parts, log)]
    return [tuple(axes(table.data if table else None))] * len(parts)
