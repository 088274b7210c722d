"""The methods, the criteria, and fits that end at a fixed point."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

from tests.procs.nlin.decay import MODEL, PARMS, X, Y, curve, expected, jacobian, nlin, summary

FAR = "parms a=1 b=2;" + MODEL
VANISHING = "parms a=0 b=-5; model y = exp(a + b*x); _weight_ = 1/model.y;"


@pytest.mark.parametrize("method", ["gauss", "marquardt", "newton", "gradient", "dud"])
@pytest.mark.parametrize("start", [PARMS, "parms a=1 b=2;", "parms a=100 b=-.5;", "parms a=0 b=0;"])
def test_every_method_finds_the_least_squares(sas, method, start):
    result = sas(nlin(f"method={method}", start + MODEL))
    assert (result.exit_code, result.data["pe"]["Estimate"]) == (0, approx(expected()[0], rel=1e-5))


@np.errstate(over="ignore")
def test_the_step_length_has_a_memory_and_the_measures_follow_their_formulas(sas):
    def squares(b):
        return ((Y - curve(X, *b)) ** 2).sum()

    def step(b):
        return np.linalg.lstsq(jacobian(X, *b), Y - curve(X, *b), rcond=None)[0]

    path, memory, halvings = [np.array([1.0, 2.0])], 0.0, 0
    while (offset := np.linalg.norm(jacobian(X, *(b := path[-1])) @ step(b)) / squares(b) ** 0.5) >= 1e-5:
        length = 1 / (1 + memory)
        while not squares(b + length * step(b)) < squares(b):
            length, halvings = length / 2, halvings + 1
        path.append(b + length * step(b))
        memory = 0.2 * (1 / length - 1) * squares(path[-1]) / squares(b)
    result = sas(nlin("outest=est", FAR))
    est, found = result.data["est"], list(summary(result).values())
    assert np.column_stack([est["a"], est["b"]])[est["_TYPE_"] == "ITER"] == approx(np.array(path))
    changes = [np.abs(step(point) / point).max() for point in (b, path[-2])]
    assert (halvings > 0, found[2], found[4:7]) == (True, halvings, approx([offset, *changes], rel=1e-3))


def test_the_other_criteria_must_both_hold(sas):
    options = ("convergeobj=.1", "convergeparm=1e-7", "convergeobj=.1 convergeparm=1e-7")
    loose, tight, both = (summary(sas(nlin(each)))["Iterations"] for each in options)
    assert loose < tight == both


def test_nohalve_lets_the_objective_rise(sas):
    values = [value for _, value in sas(nlin("nohalve", "parms a=5 b=1;" + MODEL)).fits[0].path]
    assert values[1] > values[0]


@pytest.mark.parametrize(("options", "statements"), [("maxsubit=1", FAR), ("", FAR + "_halve_ = 1;")])
def test_another_method_takes_over_when_the_halvings_run_out(sas, options, statements):
    result = sas(nlin(options, statements))
    assert "GAUSS ended at iteration 0" in result.log
    assert "GAUSS ended at iteration 0" in result.listing
    assert result.data["pe"]["Estimate"] == approx(expected()[0], rel=1e-5)


def test_a_search_that_has_only_crawled_begins_again(sas):
    x = np.linspace(-4, 4, 8)
    y = np.array([4.3, 3.2, 6.5, 5.1, 10.2, 25.1, 56.4, 77.9])
    result = sas(f"""data d; input x y @@; datalines;\n{" ".join(map("{} {}".format, x, y))}\n;
        proc nlin; parms low=0 top=100 mid=0 b=1; model y = low + (top - low)/(1 + exp(b*(mid - x)));""")
    expected, _ = optimize.curve_fit(
        lambda x, low, top, mid, b: low + (top - low) / (1 + np.exp(b * (mid - x))), x, y, [5, 90, 2, 1]
    )
    (fit,) = result.fits
    assert (result.exit_code, fit.estimates) == (0, approx(expected, rel=1e-4))
    assert "GAUSS ended at iteration 100" in result.log and "began again from the starting point" in result.log
    assert len(fit.solution.history) < 130


@pytest.mark.parametrize("save", ["", "save"])
def test_a_stated_limit_is_obeyed(sas, save):
    result = sas(nlin(f"maxiter=1 outest=est {save}", FAR + "output out=o p=p;"))
    assert (result.exit_code, result.data["status"]["Status"][0], summary(result)["R"] > 0.1) == (2, 3, True)
    assert [kind in result.data["est"]["_TYPE_"] for kind in ("FINAL", "COVB")] == [bool(save)] * 2
    assert np.isnan(result.data["o"]["p"]).all()


def test_a_fit_that_fails_has_the_errors_of_its_last_point(sas):
    result, slopes = sas(nlin("maxiter=0")), jacobian(X, 5, 0.1)
    variances = ((Y - curve(X, 5, 0.1)) ** 2).sum() / 8 * np.linalg.inv(slopes.T @ slopes).diagonal()
    assert (result.exit_code, result.data["pe"]["StdErr"]) == (2, approx(variances**0.5))
    assert "for the last point, which is not a solution" in result.listing


def test_an_exact_fit_converges(sas):
    result = sas(nlin(before="data d; set d; y = 3*exp(-x/7); run;"))
    assert (result.exit_code, result.data["pe"]["Estimate"]) == (0, approx([3, 1 / 7], rel=1e-10))
    assert "Convergence criterion met." in result.listing


@pytest.mark.parametrize("options", ["", "nohalve", "method=marquardt", "method=newton"])
@pytest.mark.parametrize("power", [1, 2])
def test_weights_that_move_lead_to_their_fixed_point(sas, options, power):
    def score(b):
        return (Y - curve(X, *b)) / curve(X, *b) ** power @ jacobian(X, *b)

    result = sas(nlin(options, f"{PARMS}{MODEL} _weight_ = model.y**-{power};"))
    assert (result.exit_code, result.data["pe"]["Estimate"]) == (0, approx(optimize.fsolve(score, [10, 0.3]), rel=1e-5))


def test_a_fixed_point_that_is_not_sound_gives_way_to_one_from_the_unweighted_fit(sas):
    result = sas(nlin("nohalve", VANISHING))
    fit = result.fits[0]
    errors = Y - np.exp(fit.estimates @ [X**0, X])
    assert (result.exit_code, [errors.sum(), errors @ X]) == (0, approx([0, 0], abs=1e-4))
    assert "a fit without weights began again from the starting point" in result.log
    assert [row.number - 1 for row in fit.solution.history] == list(range(len(fit.solution.history)))


@pytest.mark.parametrize("limit", [1, 5, 9])
def test_beginning_again_keeps_within_a_stated_limit(sas, limit):
    result = sas(nlin(f"nohalve maxiter={limit}", VANISHING))
    assert len(result.fits[0].solution.history) == limit


def test_a_fixed_point_on_a_plateau_gets_a_warning(sas):
    program = "parms a=2 b=5 c=4.5 d=200; model y = a + b*(x < c)*(1 - exp(-d)); _weight_ = 1/model.y;"
    assert sas(nlin("", program)).exit_code == 1


def test_rows_that_the_estimates_give_no_weight_get_a_warning(sas):
    result = sas(nlin("nohalve", "parms m=3; model y = m; _weight_ = ifn(x = 9, 2 - m, 1);"))
    assert result.fits[0].estimates == approx([Y[:9].mean()])
    assert "WARNING: Observations are left out, for the estimates make their weights negative" in result.log


def test_a_weight_that_cannot_be_computed_gets_a_note(sas):
    result = sas(nlin("", "parms m=3; model y = m; _weight_ = 1/x;"))
    assert result.fits[0].estimates == approx([np.average(Y[1:], weights=1 / X[1:])])
    assert "left out if its weight cannot be computed" in result.log


def test_a_loss_that_least_squares_does_not_minimize_gets_a_warning(sas):
    result = sas(nlin("", "parms m=20; model y = m; _loss_ = (y - m + 1)**2;"))
    assert f"_LOSS_ is lower elsewhere: {len(Y) * Y.var():.6g}" in result.log


@pytest.mark.parametrize("method", ["gauss", "marquardt", "newton"])
def test_g4_takes_the_shortest_step(sas, method):
    start, design = np.array([1.0, 2.0, 3.0]), np.column_stack([X**0, X, 2 * X])
    result = sas(nlin(f"g4 method={method}", "parms a=1 b=2 c=3; model y = a + b*x + 2*c*x;"))
    assert result.fits[0].estimates == approx(start + np.linalg.pinv(design) @ (Y - design @ start), rel=1e-4)


def test_a_loss_judges_the_steps_but_the_anova_has_squares(sas):
    loss = "_weight_ = 1/model.y; _loss_ = 2*(y*log(y/model.y) - y + model.y)/_weight_;"
    result = sas(nlin("sigsq=1", PARMS + MODEL + loss))
    mean = curve(X, *result.fits[0].estimates)
    assert [(Y - mean).sum(), (Y - mean) @ X] == approx([0, 0], abs=1e-4)  # Poisson regression's equations
    assert summary(result)["Objective"] == approx(2 * (Y * np.log(Y / mean) - Y + mean).sum())
    assert result.data["aov"]["SS"][1] == approx(((Y - mean) ** 2 / mean).sum())


def test_a_loss_that_the_steps_do_not_lower_is_a_failure(sas):
    assert sas(nlin("", PARMS + MODEL + "_loss_ = (a - 7)**2;")).exit_code == 2


def test_weights_may_wait_for_a_later_iteration(sas):
    result = sas(nlin("", "parms m=0; model y = m; if _iter_ > 0 then _weight_ = x;"))
    assert result.fits[0].estimates == approx([np.average(Y, weights=X)])


def test_the_grid_pass_sets_the_start_and_control_variables_last(sas):
    program = "control c=0; if _iter_ = -1 and _obs_ = 1 then do; a = y; c = 2; end; id c; output out=o;"
    result = sas(nlin("", PARMS + program + "model y = a*exp(-b*x*c);"))
    assert result.fits[0].start.x == approx([Y[0], 0.1])
    assert (result.fits[0].estimates, result.data["o"]["c"]) == (approx(expected()[0] / [1, 2], rel=1e-5), approx(2))


def test_the_last_pass_has_no_iteration(sas):
    result = sas(nlin("", PARMS + MODEL + "if _obs_ = 1 and _iter_ = . then put 'half-life' _sse_ 5.2;"))
    assert result.log.count(f"half-life{2 * result.fits[0].value:5.2f}") == 1
