"""BY groups that are stepped together get what each would get alone: the whole fit, the log and the data sets."""

import pickle
import re
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import procnlp
from procnlp.fitting import batches, groups, together
from procnlp.fitting.fits import Twin
from procnlp.solve.history import ColumnHistory

COUNT = 24
STEPS = {  # the statement for y; the procedure's statements, with {} for the PROC statement's further options
    "poisson": (
        "y = rand('poisson', exp(0.8 + 0.5*x))",
        "proc nlp cov=2 {}; max ll; parms a={start}, b={start}; ll = y*(a + b*x) - exp(a + b*x);",
    ),
    "normal": (  # whose Hessian is indefinite far from the optimum, and whose steps run into a bound
        "y = 3 + x + rand('normal')",
        "proc nlp cov=1 {}; max ll; parms a={start}, b={start}, s=3; bounds s > 0;"
        "ll = -log(s) - ((y - a - b*x)/s)**2/2;",
    ),
    "failing": (
        "y = rand('exponential') / 8",
        "proc nlp cov=5 vardef=n {}; min f; parms rate={start}; f = (rate + 10)*y*3 - log(rate + 10);",
    ),
    "levmar": (
        "y = 5*exp(-0.7*x) + 0.2*rand('normal')",
        "proc nlp pstderr {}; lsq r; parms a=1, b={start}; r = y - a*exp(-b*x);",
    ),
    "gauss": (
        "y = ifn(i = 2, ., 5*exp(-0.7*x) + 0.2*rand('normal'))",
        "proc nlin {}; parms a=1 b={start}; model y = a*exp(-b*x);",
    ),
    "marquardt": (
        "y = 5*exp(-0.7*x) + 0.2*rand('normal')",
        "proc nlin method=marquardt {}; parms a=1 b={start}; bounds a > 0; _weight_ = i; model y = a*exp(-b*x);",
    ),
    "newton": (
        "y = 5*exp(-0.7*x) + 0.2*rand('normal')",
        "proc nlin method=newton {}; parms a=4 b={start}; model y = a*exp(-b*x);",
    ),
}
EVERY_STATISTIC = """p=p r=r parms=ea eb sse=sse weight=w h=h stdp=stdp stdi=stdi stdr=stdr student=student
    l95m=l95m u95=u95 lclm=lclm ucl=ucl / alpha=0.2 der"""
# A twin has none of the last two: its analysis of variance and its rows for OUTPUT are computed later.
UNCOMPARED = {"seconds", "probes", "objective", "origin", "options", "printing", "known_anova", "outputs"}
_LAST_STEPS = {"ratio"}  # of two decreases, either of which may be rounding error


def program(kind, seed=1, start=0.5, options="noprint", more=""):
    response, step = STEPS[kind]
    return f"""
        data d; call streaminit({seed});
           do g = 1 to {COUNT}; do i = 1 to 15 + mod(7*g, 11); x = 4*rand('uniform') - 1; {response}; output; end; end;
        run;
        {step.format(f"data=d outest=est {options}", start=start)} {more} by g; run;"""


def assert_same(one, other, where="fit"):
    if is_dataclass(one):
        assert type(one) is type(other), where
        skipped = UNCOMPARED | (_LAST_STEPS if abs(getattr(one, "change", 1)) < 1e-6 else set())
        for name in {each.name for each in fields(one)} - skipped:
            assert_same(getattr(one, name), getattr(other, name), f"{where}.{name}")
    elif isinstance(one, Mapping):
        assert list(one) == list(other), where
        for key in one:
            assert_same(one[key], other[key], f"{where}[{key}]")
    elif isinstance(one, Sequence) and not isinstance(one, str):
        assert len(one) == len(other), where
        for place, pair in enumerate(zip(one, other, strict=True)):
            assert_same(*pair, f"{where}[{place}]")
    elif np.asarray(one).dtype == float:
        if where.endswith("inverse.factor"):  # any root will do
            one, other = one @ one.T, other @ other.T
        np.testing.assert_allclose(one, other, rtol=1e-6, atol=1e-8, err_msg=where)
    else:
        assert np.array_equal(one, other), where


def untimed(log):
    return re.sub(r"(real|cpu) time.*", "", log)


@pytest.fixture
def both_ways(sas, monkeypatch):
    """Compares the two, and returns how many groups went together."""

    def run(source):
        joint = sas(source)
        with monkeypatch.context() as patch:
            patch.setattr(groups, "FEWEST_TOGETHER", COUNT + 1)
            alone = sas(source)
        assert untimed(joint.log) == untimed(alone.log)
        assert len(joint.listing.splitlines()) == len(alone.listing.splitlines())
        assert_same(joint.fits, alone.fits)
        assert_same(*([getattr(fit, "anova", None) for fit in run.fits] for run in (joint, alone)), "anova")
        assert_same(joint.data, alone.data, "data")
        assert joint.fits
        return sum(isinstance(fit.solution.history, ColumnHistory) for fit in joint.fits)

    return run


@pytest.mark.parametrize("kind", STEPS)
def test_most_groups_go_together(both_ways, kind):
    assert both_ways(program(kind)) >= 0.75 * COUNT


@settings(max_examples=12)
@given(st.sampled_from(sorted(STEPS)), st.integers(1, 10_000), st.sampled_from([-2, -0.5, 0, 0.1, 1, 3]))
def test_any_data_and_start(both_ways, kind, seed, start):
    both_ways(program(kind, seed, start))


@pytest.mark.parametrize(
    ("kind", "options", "more"),
    [
        ("poisson", "outiter outhessian", ""),
        ("poisson", "noprint hescal=2 miniter=2 xconv=1e-4 out=rows", ""),
        ("poisson", "noprint clparm=wald cov=3", ""),
        ("poisson", "noprint maxiter=5", ""),
        ("poisson", "noprint", "bounds b < 0.55;"),
        ("poisson", "noprint", "if x > 2.5 then delete;"),
        ("poisson", "noprint", "if g = 3 then ll = .; if g = 4 then ll = -a*a;"),
        ("levmar", "noprint instep=0.01 cov=4 sigsq=2", ""),
        ("levmar", "noprint tech=nrridg cov=2", ""),
        ("gauss", "", "output out=rows p=p stdp=se; estimate 'half-life' log(2)/b;"),
        ("gauss", "noprint sigsq=2 convergeparm=1e-7", ""),
        ("gauss", "noprint", "if g = 5 and i > 3 then _weight_ = 0;"),
        ("gauss", "noprint", "if g = 5 and i = 3 then _weight_ = log(-i);"),
        ("gauss", "noprint", "if g = 1 and i = 3 then _weight_ = log(-i);"),
        ("gauss", "noprint", f"output out=rows {EVERY_STATISTIC}; output out=more p=p;"),
        ("marquardt", "", f"bounds b < 0.7; output out=rows {EVERY_STATISTIC};"),
        ("gauss", "noprint", "twice = 2*x; id twice; output out=rows p=p;"),
        ("gauss", "hougaard", ""),
    ],
)
def test_options_and_groups_that_are_not_plain(both_ways, kind, options, more):
    assert both_ways(program(kind, options=options, more=more))


@pytest.mark.parametrize(("kind", "options"), [("levmar", "outgrid best=3"), ("gauss", "")])
def test_each_group_starts_at_the_best_of_the_grid(both_ways, kind, options):
    assert both_ways(program(kind, start="-1 to 2 by 0.25", options=f"noprint {options}", more="bounds b > -0.6;"))


@pytest.mark.parametrize("kind", ["gauss", "marquardt", "newton"])
@pytest.mark.parametrize(
    ("options", "bounds"),
    [
        ("", "b <= 0.7"),
        ("uncorrecteddf", "b <= 0.7"),
        ("", "b >= 0.5"),
        ("", "0.5 <= b <= 0.5"),
        ("", "a < 5, b > 0.5"),
    ],
)
def test_regressions_go_on_together_along_bounds(both_ways, kind, options, bounds):
    assert both_ways(program(kind, options=options, more=f"bounds {bounds};")) >= 0.6 * COUNT


def test_an_estimate_on_a_bound_leaves_the_others_to_algebra(sas):
    run = sas(program("gauss", more="bounds b <= 0.6;"))
    d = run.data["d"]
    assert sum(isinstance(each, Twin) for each in run.env.results) >= 0.75 * COUNT
    for g, fit in enumerate(run.fits, 1):
        rows = (d["g"] == g) & ~np.isnan(d["y"])
        shape, y = np.exp(-0.6 * d["x"][rows]), d["y"][rows]
        a = shape @ y / (shape @ shape)
        np.testing.assert_allclose(fit.estimates, [a, 0.6], rtol=1e-5)
        variance = np.sum((y - a * shape) ** 2) / (len(y) - 1) / (shape @ shape)
        np.testing.assert_allclose(fit.covariance.matrix, [[variance, 0], [0, 0]], rtol=1e-6)


def test_each_group_is_told_if_its_model_is_worse_than_its_mean(both_ways, sas):
    source = f"""data d; do g = 1 to {COUNT}; do x = 1 to 9; y = (g ne 7)*x*x/10 + sin(x*g)/9; output; end; end;
        proc nlin; by g; parms a=1; model y = a + x*x/10; run;"""
    assert both_ways(source) == COUNT
    assert re.findall(r"Negative model SS.*\s+BY group: (.*)", sas(source).log) == ["g=7"]


def test_a_straggler_is_left_to_the_ordinary_solver(both_ways):
    starts = f"data starts; _type_ = 'PARMS'; do g = 1 to {COUNT}; a = 20*(g = 9); b = 0; output; end; run;"
    assert both_ways(starts + program("poisson", options="noprint inest=starts")) == COUNT - 1


def test_a_twin_does_not_inherit_what_its_exemplar_has_cached():
    first, *_, last = procnlp.run(program("gauss", options="noprint")).fits
    assert first.standard_errors != last.standard_errors
    assert list(last.standard_errors.values()) == pytest.approx(np.sqrt(np.diag(last.covariance())))


def test_a_twin_pickles_without_its_flock():
    fits = procnlp.run(program("gauss")).fits
    assert len(pickle.dumps(fits[-1])) < 1.5 * len(pickle.dumps(fits[0]))
    copy = pickle.loads(pickle.dumps(fits[-1]))
    assert (copy.by["g"], copy.estimates, copy.standard_errors) == (COUNT, fits[-1].estimates, fits[-1].standard_errors)


def test_each_group_has_its_own_start_and_constant(both_ways):
    starts = f"data starts; _type_ = 'PARMS'; do g = 1 to {COUNT}; a = g/20; b = 0; k = g/100; output; end; run;"
    assert both_ways(starts + program("poisson", options="noprint inest=starts", more="ll = ll - k*b*b;"))


@pytest.mark.parametrize(
    ("kind", "options", "more"),
    [
        ("poisson", "gconv=1e-8 2", ""),
        ("poisson", "maxstep=0.1", ""),
        ("poisson", "", "if _obs_ = 1 then ll = 0;"),
        ("poisson", "", "_df_ = 5;"),
        ("poisson", "", "retain last 0; ll = ll - last*b*b; last = x*x;"),
        ("gauss", "", "_weight_ = 1/model.y;"),
        ("gauss", "", "der.a = 2*exp(-b*x);"),
    ],
)
def test_what_only_the_ordinary_solver_knows_is_left_to_it(sas, kind, options, more):
    fits = sas(program(kind, options=f"noprint {options}", more=more)).fits
    assert len(fits) == COUNT
    assert not any(isinstance(fit.solution.history, ColumnHistory) for fit in fits)


@pytest.mark.parametrize(
    ("kind", "start", "more"),
    [("poisson", 0, "bounds b >= 0;"), ("poisson", 900, ""), ("gauss", "0, 0.1", "bounds b > 0.3;")],
)
def test_a_batch_may_solve_none(both_ways, kind, start, more):
    assert not both_ways(program(kind, start=start, more=more))


def test_estimates_and_errors_are_those_of_algebra(sas):
    run = sas(program("normal").replace("cov=1", "cov=2 vardef=n"))
    d = run.data["d"]
    for g, fit in enumerate(run.fits, 1):
        design, y = np.column_stack([np.ones_like(d["x"]), d["x"]])[d["g"] == g], d["y"][d["g"] == g]
        beta, (squares,), *_ = np.linalg.lstsq(design, y)
        np.testing.assert_allclose(fit.estimates, [*beta, np.sqrt(squares / len(y))], rtol=1e-5)
        expected = squares / len(y) * np.linalg.inv(design.T @ design)
        np.testing.assert_allclose(fit.covariance.matrix[:2, :2], expected, rtol=1e-4)


@pytest.mark.parametrize("kind", ["normal", "gauss"])
def test_tables_that_are_only_captured_are_those_that_would_be_shown(sas, kind):
    captures = "ods output ParameterEstimates=estimates ConvergenceStatus=status;"
    step = program(kind, options="", more="bounds b < 0.7;").replace("proc ", f"{captures} proc ")
    hidden, shown = sas(f"ods exclude all; {step}"), sas(step)
    assert len(hidden.data["status"]["g"]) == COUNT
    assert_same(hidden.data, shown.data, "data")


@pytest.mark.parametrize("where", ["jobs", "scheduler"])
def test_workers_change_no_digit(sas, monkeypatch, request, where):
    monkeypatch.setattr(together, "_WORTH_SENDING", 0.0)
    monkeypatch.setattr(batches, "_BATCH_GROUPS", COUNT // 4)
    source = program("gauss", more="bounds b < 0.71; output out=rows p=p;")
    here, spread = sas(source), sas(source, **{where: 2 if where == "jobs" else request.getfixturevalue("scheduler")})
    assert untimed(here.log) == untimed(spread.log)
    np.testing.assert_equal(
        *({name: dict(columns) for name, columns in run.data.items()} for run in (here, spread)),
    )
