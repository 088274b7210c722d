"""Compiling a step's program once, and saying what is to be fitted in each BY group."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from procnlp.data.dataset import Column, DataSet
from procnlp.data.ordering import ByGroups
from procnlp.environment import Environment
from procnlp.fitting.specification import Grouping, StartRule
from procnlp.fitting.wording import Wording
from procnlp.inference.covariance import Form
from procnlp.model.model import Model
from procnlp.procs.nlmixed.program import LOSS, NLMIXED, NUMBER, WEIGHT, WEIGHTED_LOSS, whole_program
from procnlp.procs.nlmixed.screening import check_effects, replicates, usable_rows
from procnlp.procs.nlmixed.specification import NlmixedGroup, NlmixedSpecification
from procnlp.procs.nlmixed.starts import find_parameters, read_starts
from procnlp.procs.nlmixed.statements.declarations import Declarations
from procnlp.procs.nlmixed.statements.options import NlmixedOptions
from procnlp.procs.nonlinear.optimizer_options import setting_places
from procnlp.procs.nonlinear.parameters import crossing, read_bounds
from procnlp.procs.nonlinear.start_table import StartTable
from procnlp.procs.nonlinear.statements import check_ids, put_layout
from procnlp.syntax.diagnostics import Log, ProgramError
from procnlp.syntax.expressions import Name
from procnlp.syntax.references import DataSetRef
from procnlp.syntax.source import Origin


class _NlmixedWording(Wording):
    singular_option = "SINGHESS"
    large_gradient = "At least one element of the gradient is greater than 1e-3."


def specify(
    origin: Origin,
    options: NlmixedOptions,
    declarations: Declarations,
    ref: DataSetRef,
    data: DataSet,
    env: Environment,
) -> tuple[NlmixedSpecification, StartTable | None]:
    layout = _visible(data, declarations, env.log)
    program = whole_program(declarations, options.method, layout)
    start_ref = declarations.start.data
    table = None if start_ref is None else StartTable(env.catalog.read(start_ref), start_ref)
    parameters = find_parameters(declarations, program, layout, table, env.log)
    outputs, effects = [Name(origin, LOSS), Name(origin, WEIGHTED_LOSS)], declarations.effects
    dialect = NLMIXED._replace(missing_mark=env.options.missing)
    model = Model(dialect, program, parameters.names, outputs, layout, {name.text: 0.0 for name in effects})
    for warning in model.warnings:
        env.log.add(warning)
    check_ids(declarations.ids, [*data.names, *(each.name for each in model.variables)])
    spec = NlmixedSpecification(
        procedure="NLMIXED",
        origin=origin,
        model=model,
        parameters=parameters,
        labels=declarations.labels_of(parameters),
        terms=(WEIGHTED_LOSS if declarations.replicate and not effects else LOSS,),
        start=StartRule(best=declarations.start.best),
        settings=options.settings,
        form=Form.M if "EMPIRICAL" in options else Form.H,
        vardef="N",
        singularity=options.singularity,
        data=ref,
        places=setting_places(options) | {"parameters": declarations.origins.get("PARMS", origin)},
        wording=_NlmixedWording(),
        put_layout=put_layout(program, env),
        progress=env.progress,
        options=options,
        declarations=declarations,
        joint=Model(dialect, program, [*parameters.names, *effects], outputs, layout) if effects else model,
        data_name=str(env.catalog.resolve(ref)),
    )
    return spec, table


def make_groups(spec: NlmixedSpecification, parts: ByGroups, table: StartTable | None, log: Log) -> Grouping:
    declarations, bounds = spec.declarations, read_bounds(spec.declarations.limits, spec.parameters)
    if message := crossing(bounds, spec.parameters):
        raise ProgramError(message, declarations.origins["BOUNDS"])
    if table is not None and declarations.start.bydata:
        starts = [read_starts(spec.parameters, table, rows) for rows in table.by_group(parts, log)]
    else:
        starts = [read_starts(spec.parameters, table, table.data if table else None)] * len(parts)
    data = _needed(parts.data, spec)
    trials = [np.clip(point, bounds.lower, bounds.upper) for point in _spread_over(starts[0].axes)]
    used = usable_rows(spec, data, trials)
    counts = replicates(spec, data, used)
    if declarations.levels:
        check_effects(spec, data.take(used), trials[0])
    weights = used * (1.0 if declarations.levels else counts)
    data = DataSet.of(replace(each, values=weights) if each.name == WEIGHT else each for each in data.columns)
    if left_out := data.row_count - int(used.sum()):
        log.note(f"{left_out} observation{'s are' if left_out > 1 else ' is'} not used.")
    every = (data.take(parts.rows(number)) for number in range(len(parts)))
    patterns = [
        NlmixedGroup((), rows, axes, bounds, (), rows, others)
        for rows, (axes, others) in zip(every, starts, strict=True)
    ]
    return Grouping(replace(parts, data=data).where(used), patterns)


def _with_own_columns(columns: Sequence[Column], count: int) -> DataSet:
    return DataSet.of([*columns, Column(WEIGHT, np.ones(count)), Column(NUMBER, np.arange(1.0, count + 1))])


def _visible(data: DataSet, declarations: Declarations, log: Log) -> DataSet:
    """The data as the program sees it."""
    for name in (name for level in declarations.levels for name in level.subject):
        data.column(name)
    hidden = {name.key: name for name in declarations.effects if name.text in data}
    for name in hidden.values():
        log.note(f"{name.text} is a random effect, so the program does not see the variable of that name.", name.origin)
    return _with_own_columns([column for column in data.columns if column.key not in hidden], data.row_count)


def _needed(data: DataSet, spec: NlmixedSpecification) -> DataSet:
    declarations = spec.declarations
    names = [declarations.response.name, *filter(None, [declarations.replicate]), *declarations.ids]
    names += [name for level in declarations.levels for name in level.subject]
    keys = {name.key for name in names} | {each.name.upper() for each in spec.joint.variables}
    return _with_own_columns([column for column in data.columns if column.key in keys], data.row_count)


def _spread_over(axes: Sequence[Sequence[float]]) -> list[list[float]]:
    """A few points from all over the grid."""
    points = (
        [values[(step + turn * place) % len(values)] for place, values in enumerate(axes)]
        for turn in range(2)
        for step in (0, 1, -1)
    )
    return list(map(list, dict.fromkeys(map(tuple, points))))
