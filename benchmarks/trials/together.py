"""The trials as BY groups, fitted together and then one by one. The two must end alike.

A curve is fitted by each method: freely, with its parameters' signs fixed, and with bounds at the truth.
"""

import argparse
import math
import sys
from collections import Counter
from itertools import product
from unittest.mock import patch

import numpy as np

import procnlp
from benchmarks.trials import curves, fits
from procnlp.fitting import groups
from procnlp.solve.history import ColumnHistory

CURVES = [name for name, model in curves.MODELS.items() if "weight" not in model]
MODELS = [*fits.MODELS, *CURVES]


def stacked(some):
    """The trials' data, as the BY groups of one data set."""
    sizes = [len(next(iter(trial.likelihood.data.values()))) for trial in some]
    data = {name: np.concatenate([trial.likelihood.data[name] for trial in some]) for name in some[0].likelihood.data}
    return {"trial": np.arange(len(some)).repeat(sizes), **data}


def likelihood_steps(name, seed, sets):
    """Programs with their data sets. Each group's start is in INEST=."""
    every = list(fits.trials(name, seed, sets))
    for some in filter(None, ([trial for trial in every if trial.floor == floor] for floor in fits.FLOORS)):
        like = some[0].likelihood
        x = np.array([np.full(len(like.names), np.nan) if trial.start is None else trial.start for trial in some])
        starts = {"trial": np.arange(len(x)), "_TYPE_": ["PARMS"] * len(x), **dict(zip(like.names, x.T, strict=True))}
        program = f"""proc nlp data=d inest=starts cov=2 vardef=n noprint; by trial; max ll;
                      parms {" ".join(like.names)}; {some[0].bounds} {like.model["code"]} run;"""
        yield program, {"d": stacked(some), "starts": starts}


def curve_steps(name, seed, sets):
    """Likewise, with PDATA=. A start that is out of bounds is put on them."""
    some = list(curves.trials(name, seed, sets))
    names, truth = some[0].likelihood.names, some[0].likelihood.truth
    x = np.array([np.ones(len(names)) if trial.start is None else trial.start for trial in some])
    free, is_even = np.full(len(names), np.inf), np.arange(len(names)) % 2 == 0
    boxes = [(-free, free), (np.where(truth > 0, 0, -free), np.where(truth > 0, free, 0))]
    boxes += [(np.where(is_low, truth, -free), np.where(is_low, free, 1.02 * truth)) for is_low in (is_even, ~is_even)]
    for method, (lower, upper) in product(("gauss", "marquardt", "newton"), boxes):
        limits = [
            f"bounds {each} {relation} {limit};"
            for relation, side in ((">=", lower), ("<=", upper))
            for each, limit in zip(names, side, strict=True)
            if np.isfinite(limit)
        ]
        starts = {"trial": np.arange(len(x)).repeat(len(names)), "Parameter": list(names) * len(x)}
        program = f"""proc nlin data=d method={method} noprint; by trial; parms / pdata=starts; {" ".join(limits)}
                      {some[0].likelihood.model["code"]} model y = mu; run;"""
        yield program, {"d": stacked(some), "starts": starts | {"Estimate": x.clip(lower, upper).ravel()}}


def fitted(program, inputs, fewest):
    """The step's fits, and what the log says."""
    with patch.object(groups, "FEWEST_TOGETHER", fewest):
        result = procnlp.run(program, data=inputs, raise_errors=False)
    said = [(each.severity, each.message) for each in result.diagnostics if "BY group:" in each.message]
    return [fit._fit for fit in result.fits], said


def are_alike(one, other):
    """In how they ended, their counts and their numbers."""
    (counts, numbers), (other_counts, other_numbers) = map(_traits, (one, other))
    return counts == other_counts and np.allclose(numbers, other_numbers, rtol=1e-6, atol=1e-9, equal_nan=True)


def _traits(fit):
    solution, calls = fit.solution, fit.solution.calls
    errors = [] if fit.covariance is None else fit.covariance.standard_errors
    counts = solution.stop, solution.doubt, solution.is_flat, len(solution.history), len(errors), solution.end.free
    numbers = [*fit.estimates, *errors, *(each.value for each in solution.history)]
    return (*counts, calls.function, calls.gradient, calls.failed), numbers


def compared(name, seed, sets):
    counts = Counter()
    for step in (curve_steps if name in CURVES else likelihood_steps)(name, seed, sets):
        (together, said), (alone, said_alone) = fitted(*step, 1), fitted(*step, math.inf)
        counts["fits"] += len(together)
        counts["stepped together"] += sum(isinstance(fit.solution.history, ColumnHistory) for fit in together)
        counts["differ"] += sum(not are_alike(*pair) for pair in zip(together, alone, strict=True))
        counts["logs differ"] += said != said_alone
    return counts


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.trials.together", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="MODEL", help=f"any of {', '.join(MODELS)}; default: all")
    parser.add_argument("--sets", type=int, default=12, help="data sets for each model")
    parser.add_argument("--seed", type=int, default=1)
    arguments, total = parser.parse_args(), Counter()
    for name in arguments.names or MODELS:
        total.update(counts := compared(name, arguments.seed, arguments.sets))
        print(f"{name:25}{', '.join(f'{count} {what}' for what, count in counts.items())}", flush=True)
    print(", ".join(f"{count} {what}" for what, count in total.items()))
    return 1 if total["differ"] or total["logs differ"] else 0


if __name__ == "__main__":
    sys.exit(main())
