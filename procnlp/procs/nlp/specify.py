"""Reading a step's input data sets, compiling its program once, and saying what is to be fitted in each BY group."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from procnlp.arrays import Mask
from procnlp.data.dataset import Column, DataSet
from procnlp.data.ordering import ByGroups
from procnlp.environment import Environment
from procnlp.fitting.messages import describe_group, listed
from procnlp.fitting.specification import Group, Grouping, StartRule
from procnlp.fitting.wording import Wording
from procnlp.model.dialect import Dialect
from procnlp.model.front.symbols import Role
from procnlp.model.model import Model
from procnlp.procs.nlp.data_sets.typed_rows import Supplement, TypedRows
from procnlp.procs.nlp.program import NLP
from procnlp.procs.nlp.quadratic import declared_quadratic, program_elements
from procnlp.procs.nlp.specification import NlpGroup, NlpSpecification
from procnlp.procs.nlp.statements.declarations import Declarations
from procnlp.procs.nlp.statements.options import NlpOptions
from procnlp.procs.nlp.statements.syntax import ProfileStatement
from procnlp.procs.nonlinear.optimizer_options import setting_places
from procnlp.procs.nonlinear.parameters import crossing
from procnlp.procs.nonlinear.statements import put_layout, rows_by_group
from procnlp.procs.nonlinear.step_notes import warn_of_unused
from procnlp.solve.problem import Bounds
from procnlp.syntax.diagnostics import Log, ProgramError, UnsupportedError, suggestion
from procnlp.syntax.expressions import Name
from procnlp.syntax.source import Origin
from procnlp.syntax.statements import Block

_CLPARM_ALPHAS = (0.5, 0.1, 0.05, 0.01)


class _NlpWording(Wording):
    pivot_options = ("vsingular", "msingular")
    constraint_statements = "BOUNDS, LINCON or NLINCON"
    on_failed_points = " PERROR shows why."
    on_no_rows = "NOMISS drops every observation"


def specify(
    origin: Origin, options: NlpOptions, declarations: Declarations, block: Block, env: Environment
) -> tuple[NlpSpecification, Grouping]:
    data, parts, tables = _read(options, declarations, env)
    groups = _settled(declarations, tables, parts, env.log)

    # A constant that differs between groups is passed as a column, so that one compiled model serves them all.
    constants = {name: value for name, value in groups[0].constants.items() if data is None or name not in data}
    varying = [name for name in constants if len({repr(group.constants[name]) for group in groups}) > 1]
    fixed = {name: value for name, value in constants.items() if name not in varying}
    blank = _with_constants(parts, {name: [0.0] * len(parts) for name in varying}).data
    layout = None if data is None and not varying else blank
    model = _compile(NLP._replace(missing_mark=env.options.missing), block, declarations, layout, fixed)
    for warning in model.warnings:
        env.log.add(warning)
    mentioned = {variable.name.upper() for variable in model.variables}
    used = [name for name in constants if name.upper() in mentioned]
    _warn_of_misspellings(declarations, groups[0], mentioned, tables, env.log)

    direction, given, origins = declarations.direction, options.given, declarations.origins
    places = {"parameters": origins["PARMS"], "form": given.get("COV"), "data": given.get("NOMISS")}
    places |= {"profiles": origins.get("PROFILE") or given.get("CLPARM"), "outest": given.get("OUTEST")}
    keeps_grid = "OUTGRID" in options or "PGRID" in options
    spec = NlpSpecification(
        procedure="NLP",
        origin=origin,
        model=model,
        parameters=declarations.parameters,
        labels=_labels(declarations, tables, mentioned, env.log),
        terms=tuple(name.text for name in declarations.terms),
        direction=direction,
        nonlinear=tuple(declarations.nonlinear),
        start=StartRule(options.initial, options.random, keeps_grid, options.best, "INFEASIBLE" in options),
        settings=options.settings,
        form=options.cov or (direction.usual_form if options.wants_errors else None),
        vardef=options.vardef,
        sigsq=options.sigsq,
        singularity=options.singularity,
        wald_alphas=_CLPARM_ALPHAS if options.clparm == "WALD" else (),
        profiles=_profiles(options, declarations),
        data=options.data,
        outest=options.outest,
        places=setting_places(options) | {name: place for name, place in places.items() if place},
        wording=_NlpWording(),
        explains_failures="PERROR" in options,
        put_layout=put_layout(block, env),
        progress=env.progress,
        options=options,
        declarations=declarations,
    )
    if data is not None and "NOMISS" in options:
        parts = _without_incomplete(parts, model.complete_rows(blank), env.log)
    parts = _with_constants(parts, {name: [group.constants[name] for group in groups] for name in varying})
    rows = replace(parts.data, columns=tuple(each for each in parts.data.columns if each.key in mentioned))
    trimmed = {group: replace(group, constants={name: group.constants[name] for name in used}) for group in set(groups)}
    grouping = Grouping(replace(parts, data=rows), [trimmed[group] for group in groups], has_rows=layout is not None)
    if declarations.quadratic is not None:
        grouping = _with_quadratics(grouping, declarations, model, env.log)
    return spec, grouping


def _profiles(options: NlpOptions, declarations: Declarations) -> dict[int, ProfileStatement]:
    """By parameter. Alphas add up over CLPARM= and the statements; for the rest, the last statement counts."""
    parameters, requests = declarations.parameters, list(declarations.profiles)
    if options.clparm in ("PL", "BOTH"):
        requests.insert(0, ProfileStatement(alphas=_CLPARM_ALPHAS, outtable=True))
    found: dict[int, ProfileStatement] = {}
    for request in requests:
        for index in [parameters.places[name.key] for name in request.names] or range(len(parameters)):
            earlier = found.get(index, request)
            alphas = sorted({alpha for alpha in earlier.alphas + request.alphas if 0 < alpha < 1}, reverse=True)
            found[index] = replace(request, alphas=tuple(alphas), outtable=request.outtable or earlier.outtable)
    return dict(sorted(found.items()))


def _settled(declarations: Declarations, tables: Sequence[TypedRows], parts: ByGroups, log: Log) -> list[NlpGroup]:
    """Each group, as yet without BY values and observations. Groups that share their rows of INEST= are one."""
    supplements = [_supplements(table, parts, log) for table in tables]
    groups, settled = [], dict[tuple[int, ...], NlpGroup]()
    for _, *own in zip(range(len(parts)), *supplements, strict=True):
        if (key := tuple(map(id, own))) not in settled:
            settled[key] = _settle(declarations, own, log)
        groups.append(settled[key])
    return groups


def _without_incomplete(parts: ByGroups, complete: Mask, log: Log) -> ByGroups:
    if dropped := len(complete) - int(complete.sum()):
        log.note(f"NOMISS drops {dropped} observation{'s' * (dropped > 1)} with missing values.")
    return parts.where(complete)


def _with_quadratics(grouping: Grouping, declarations: Declarations, model: Model, log: Log) -> Grouping:
    """The program computes each group's matrix from its rows."""

    def completed(group: Group) -> NlpGroup:
        assert isinstance(group, NlpGroup)
        if group.data is not None and not group.data.row_count:
            return group
        return replace(group, quadratic=declared_quadratic(declarations, model, model.bind(group.data), log))

    return replace(grouping, patterns=list(map(completed, grouping)))


def _read(
    options: NlpOptions, declarations: Declarations, env: Environment
) -> tuple[DataSet | None, ByGroups, list[TypedRows]]:
    """Without DATA=, the BY groups are those of INQUAD= or INEST=, and each has one row with no variables."""
    data = None if options.data is None else declarations.read(options.data, env)
    refs = {option: ref for option, ref in (("INQUAD", options.inquad), ("INEST", options.inest)) if ref is not None}
    inputs = {option: env.catalog.read(ref) for option, ref in refs.items()}
    sources = (
        [(data, options.data)] if data and options.data else list(zip(inputs.values(), refs.values(), strict=True))
    )
    parts = ByGroups.whole(DataSet((), 1))
    if sources:
        parts = declarations.by_groups(*sources[0], declarations.parameters, env)
    if data is None:
        parts = ByGroups(DataSet((), len(parts)), np.arange(len(parts) + 1), parts.keys)
    by_keys = [column.key for column in parts.keys]
    tables = [
        TypedRows(inputs[name], ref, name, declarations.parameters, by_keys, env.log) for name, ref in refs.items()
    ]
    return data, parts, tables


def _supplements(table: TypedRows, parts: ByGroups, log: Log) -> list[Supplement]:
    """For each group, what the rows with its BY values say. Rows without BY variables serve every group."""
    if (found := rows_by_group(table.data, parts)) is None:
        return [table.read(table.data)] * len(parts)
    if lacking := [describe_group(parts.keys, number) for number, own in enumerate(found) if not own]:
        message = f"{table} has no rows for the BY group{'s' * (len(lacking) > 1)} {listed(lacking)}."
        if table.option == "INQUAD":
            raise ProgramError(message, table.ref.origin)
        log.warning(message, table.ref.origin)
    return [table.read(table.data.take(np.array(own, dtype=np.intp))) for own in found]


def _with_constants(parts: ByGroups, constants: dict[str, list[float]]) -> ByGroups:
    """Each has a value for each group."""
    added = (Column.numeric(name, np.repeat(values, parts.sizes)) for name, values in constants.items())
    return replace(parts, data=replace(parts.data, columns=(*parts.data.columns, *added)))


def _compile(
    dialect: Dialect, block: Block, declarations: Declarations, layout: DataSet | None, constants: dict[str, float]
) -> Model:
    parameters, form = declarations.parameters.names, declarations.quadratic
    constants = {name.text: value for name, value in declarations.controls} | constants
    outputs = [*declarations.terms, *declarations.constrained]
    model = Model(dialect, block, parameters, outputs, layout, constants, declarations.supplied)
    for name, _ in declarations.controls:
        if model.assigns(name.text):
            message = f"Assigning to {name.text}, a CONTROL variable, is not supported."
            raise UnsupportedError(message, name.origin, "RETAIN keeps a value from one observation to the next.")
    if form is None:
        return model
    # Only now are the elements' names known. Declared as such, they are zero unless assigned.
    computed = {variable.name for variable in model.variables if variable.role is Role.COMPUTED}
    sizes = [(form.hessian, len(parameters) ** 2), *([(form.linear, len(parameters))] if form.linear else [])]
    elements = [
        Name(name.origin, element)
        for name, size in sizes
        for element in program_elements(model, name, size).values()
        if element in computed
    ]
    return Model(dialect, block, parameters, (), layout, constants, elements) if elements else model


def _warn_of_misspellings(
    declarations: Declarations, group: NlpGroup, mentioned: set[str], tables: Sequence[TypedRows], log: Log
) -> None:
    """A parameter that nothing uses, or an INEST= that gives nothing, is most likely misspelt."""
    parameters = declarations.parameters
    unused = [
        name
        for index, name in enumerate(parameters.names if declarations.terms else ())
        if name.key not in mentioned and not any(row.coefficients[index] for row in group.linear)
    ]
    warn_of_unused(unused, log)
    for table in tables:
        names = {name.upper() for name in table.constant_names} & mentioned
        if table.option == "INEST" and not names and not any(name in table.data for name in parameters.texts):
            log.warning(f"{table} has no variable named as a parameter or a constant.", table.ref.origin)


def _labels(declarations: Declarations, tables: Sequence[TypedRows], mentioned: set[str], log: Log) -> tuple[str, ...]:
    parameters = declarations.parameters
    labels = [
        next((label for table in reversed(tables) if (label := table.label(name))), "") for name in parameters.texts
    ]
    by_keys = (
        {key.names.key for key in declarations.by.keys if isinstance(key.names, Name)} if declarations.by else set()
    )
    for name, label in declarations.labels:
        if name.key in parameters.places:
            labels[parameters.places[name.key]] = label
        elif name.key not in mentioned | by_keys:
            hint = suggestion(name.text, parameters.texts)
            log.warning(f"LABEL names {name.text}, which the step does not use.", name.origin, hint)
    return tuple(labels)


def _settle(declarations: Declarations, supplements: Sequence[Supplement], log: Log) -> NlpGroup:
    """The declarations, with what the input data sets add. Their starting values win."""
    starts, linear = [parameter.starts for parameter in declarations.declared], list(declarations.linear)
    lower, upper, quadratic = declarations.bounds.lower, declarations.bounds.upper, None
    constants = {name: value for each in supplements for name, value in each.constants.items()}
    for each in supplements:
        starts = [own if value != value else (value,) for own, value in zip(starts, each.start.tolist(), strict=True)]
        lower, upper = np.maximum(lower, each.bounds.lower), np.minimum(upper, each.bounds.upper)
        known = {row.identity for row in linear}
        linear += [row for row in each.linear if row.identity not in known]
        quadratic = each.quadratic or quadratic
    if message := crossing(Bounds(lower, upper), declarations.parameters):
        log.warning(f"{message} The upper bound fixes the value, as in SAS.", declarations.origins.get("BOUNDS"))
    return NlpGroup(
        (), None, tuple(starts), Bounds(np.minimum(lower, upper), upper), tuple(linear), constants, quadratic
    )
