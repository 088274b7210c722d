"""The tables and data sets, against SciPy and algebra."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import procnlp
from tests.procs.nlin.decay import DATA, MODEL, PARMS, X, Y, curve, expected, jacobian, nlin, summary

LINE = "parms a=1 b=1; model y = a + b*x;"


def test_a_straight_line_has_the_classical_tables(sas):
    result, line = sas(nlin("alpha=.1 totalss hougaard bias", LINE)), stats.linregress(X, Y)
    aov, pe = result.data["aov"], result.data["pe"]
    assert list(aov["Source"]) == ["Model", "Error", "Corrected Total", "Uncorrected Total"]
    assert (aov["SS"][0] / aov["SS"][2], aov["SS"][3], aov["ProbF"][0]) == approx((line.rvalue**2, Y @ Y, line.pvalue))
    assert (pe["LowerCL"][1], pe["UpperCL"][1]) == approx(stats.t.interval(0.9, 8, line.slope, line.stderr))
    assert [*pe["Skewness"], *pe["Bias"]] == [0] * 4


@pytest.mark.parametrize(("model", "total"), [("exp(a)*(1 + b*x)", "Corrected"), ("a*x + b*x*x", "Uncorrected")])
def test_the_intercept_is_found_from_the_jacobian(sas, model, total):
    assert sas(nlin("", f"{PARMS} model y = {model};")).data["aov"]["Source"][2] == f"{total} Total"


def test_second_order_measures_of_a_transformed_mean(sas):
    # The estimate is log(mean), so its bias is -v/2 and its skewness -3 sqrt(v), for its variance v.
    result = sas(nlin("hougaard bias nlinmeasures converge=1e-9", "parms a=1; model y = exp(a);"))
    variance, pe, curvatures = Y.var(ddof=1) / 10 / Y.mean() ** 2, result.data["pe"], result.fits[0].curvatures
    assert (pe["Bias"][0], pe["Skewness"][0]) == approx((-variance / 2, -3 * variance**0.5))
    assert curvatures[:4] == approx((0, 0, variance**0.5, variance**0.5), abs=1e-8)


def test_sigsq_sets_the_variance_and_leaves_the_degrees_of_freedom(sas):
    result, (estimates, _) = sas(nlin("sigsq=4")), expected()
    errors = 2 * np.linalg.inv(jacobian(X, *estimates).T @ jacobian(X, *estimates)).diagonal() ** 0.5
    assert result.data["pe"]["UpperCL"] == approx(estimates + stats.t.isf(0.025, 8) * errors, rel=1e-5)


def test_a_redundant_parameter_keeps_its_value_and_only_estimable_functions_have_errors(sas):
    program = "parms a=5 b=.1 c=2; model y = a*c*exp(-b*x); estimate 'ac' a*c; estimate 'a' a;"
    result, covariance = sas(nlin("", program)), expected()[1]
    assert (result.exit_code, result.data["status"]["Status"][0], result.data["aov"]["DF"][1]) == (1, 2, 8)
    assert (result.data["pe"]["Estimate"][2], np.isnan(result.data["pe"]["StdErr"]).tolist()) == (2, [0, 0, 1])
    errors = [each.estimate.standard_errors[0] for each in result.fits[0].additional]
    assert errors == approx([covariance[0, 0] ** 0.5, np.nan], rel=1e-4, nan_ok=True)
    assert sas(nlin("g4", program)).data["pe"]["StdErr"].min() > 0


@pytest.mark.parametrize(("options", "df"), [("", 9), ("uncorrecteddf", 8)])
def test_a_bound_between_parameters(sas, options, df):
    result = sas(nlin(options, "parms a=1 b=2; bounds 0 < a <= b; model y = a + b*x;"))
    pe, slope = result.data["pe"], Y @ (1 + X) / ((1 + X) @ (1 + X))
    assert (list(pe["Parameter"]), pe["Label"][2], result.data["aov"]["DF"][1]) == (["a", "b", "Bound1"], "a <= b", df)
    variance = ((Y - slope * (1 + X)) ** 2).sum() / df / ((1 + X) @ (1 + X))
    assert [*pe["Estimate"][:2], *pe["StdErr"][:2]] == approx([slope, slope, variance**0.5, variance**0.5])


def test_estimate_and_contrast(sas):
    program = "half = log(2)/b; estimate 'half' half alpha=.1 df=30; contrast 'both' a - 10, min(b, 1) - .3;"
    tables = "ods output AdditionalEstimates=more Contrasts=tests;"
    result, ((a, b), covariance) = sas(nlin("", PARMS + MODEL + program + tables)), expected()
    error, gaps = np.log(2) / b**2 * covariance[1, 1] ** 0.5, np.array([a - 10, b - 0.3])
    assert result.data["more"]["Upper"] == approx(np.log(2) / b + stats.t.isf(0.05, 30) * error, rel=1e-5)
    assert result.data["tests"]["ProbF"] == approx(stats.f.sf(gaps @ np.linalg.solve(covariance, gaps) / 2, 2, 8), 1e-3)


def test_output_of_a_weighted_fit(sas):
    output = "output out=o p=p h=h stdi=stdi student=t uclm=u l95=l weight=w parms=a_hat / alpha=.2 der;"
    out = sas(nlin("converge=1e-9", f"{PARMS}{MODEL} _weight_ = 1 + g; {output}")).data["o"]
    weights = 1 + X % 2
    estimates, covariance = expected(weights=weights)
    mean, slopes = curve(X, *estimates), jacobian(X, *estimates)
    variance, of_mean = weights @ (Y - mean) ** 2 / 8, ((slopes @ covariance) * slopes).sum(axis=1)
    wanted = {
        "p": mean,
        "h": weights * of_mean / variance,
        "stdi": np.sqrt(of_mean + variance / weights),
        "t": (Y - mean) / np.sqrt(variance / weights - of_mean),
        "u": mean + stats.t.isf(0.1, 8) * of_mean**0.5,
        "l": mean - stats.t.isf(0.025, 8) * np.sqrt(of_mean + variance / weights),
        "w": weights,
        "a_hat": estimates[0],
        "DER_a": slopes[:, 0],
        "DER_b": slopes[:, 1],
    }
    assert list(out) == ["x", "y", "g", *wanted]
    for name, values in wanted.items():
        assert out[name] == approx(values, rel=1e-5), name


def test_rows_that_lack_something_are_left_out_and_predicted_where_they_can_be(sas):
    before = "data d; set d; w = 1; spare = .; if x = 0 then y = .; if x = 1 then w = -1; if x = 2 then x = .; run;"
    program = "if x = 3 then delete; if x > 99 then a = spare; _weight_ = w; output out=o p=p;"
    result, estimates = sas(nlin("", PARMS + MODEL + program, before)), expected(slice(4, None))[0]
    assert (result.exit_code, summary(result)["Observations Missing"]) == (0, 4)
    assert result.data["o"]["p"] == approx(
        np.where(np.isin(X, (2, 3)), np.nan, curve(X, *estimates)), 1e-4, nan_ok=True
    )


@pytest.mark.parametrize("weight", ["", "_weight_ = model.y/model.y;"])
def test_a_row_that_can_never_be_computed_is_left_out_with_a_warning(sas, weight):
    result = sas(nlin("", f"{PARMS} model y = a*exp(-b*exp(log(x))); {weight}"))
    assert (result.exit_code, "1 observation is left out" in result.log, "LOG(0)" in result.log) == (1, True, True)
    assert result.fits[0].estimates == approx(expected(slice(1, None))[0], rel=1e-5)


def test_a_row_that_the_program_gives_no_prediction_is_left_out_with_a_note(sas):
    result = sas(nlin("", f"{PARMS} if x > 1 then {MODEL}"))
    assert (result.exit_code, "NOTE: 2 observations are left out" in result.log) == (0, True)
    assert result.fits[0].estimates == approx(expected(slice(2, None))[0], rel=1e-5)


def test_a_parameter_may_be_named_like_a_column_of_the_history(sas):
    history = sas(nlin("", "parms sse=1; model y = sse; ods output IterHistory=h;")).data["h"]
    assert (history["sse"], history["_SSE_"][1]) == (approx([1, Y.mean()]), approx(10 * Y.var()))


@pytest.mark.parametrize("jobs", [1, 2])
def test_by_groups_with_their_own_starts_and_one_that_fails(sas, jobs):
    before = """data d; set d end=last; output; if last then do; g = -1; y = .; output; end; proc sort; by g;
        data starts; input g Parameter $ Estimate @@; datalines;
-1 b 1  0 b .2  0 b 5  1 b .4  1 Bound1 7
;"""
    program = f"by g; parms a=5 / pdata=starts; {MODEL} twice = 2*x; id twice; output out=o p=p;"
    result = sas(nlin("data=d outest=est", program, before), jobs=jobs)
    est, out, halves = result.data["est"], result.data["o"], [slice(0, None, 2), slice(1, None, 2)]
    assert (result.exit_code, list(est["b"][est["_TYPE_"] == "GRID"])) == (2, [0.2, 5, 0.4])
    assert out["p"] == approx(np.hstack([np.nan, *(curve(X[k], *expected(k)[0]) for k in halves)]), 1e-4, nan_ok=True)
    assert out["twice"][1:] == approx(2 * out["x"][1:])
    assert est["b"][est["_TYPE_"] == "COVB"][2:] == approx(expected(halves[1])[1][1], rel=1e-3)


def test_rows_read_through_an_index_keep_their_own_predictions(sas):
    out = sas("""data d(index=(g)); do x = 1 to 4; do g = 2, 1; y = 10*g*x + sin(x); output; end; end;
        proc nlin noprint; by g; parms a=1; model y = a*x; output out=o p=p;""").data["o"]
    x = np.arange(1.0, 5)
    assert list(out["g"]) == [1] * 4 + [2] * 4
    assert out["p"] == approx((10 * out["g"] + x @ np.sin(x) / (x @ x)) * out["x"])


def test_the_only_nlp_fit_is_still_the_results_fit():
    result = procnlp.run(f"{DATA} proc nlin; {PARMS}{MODEL} proc nlp data=d; lsq r; parms m=0; r = y - m; run;")
    assert ([fit.procedure for fit in result.fits], result.fit.x) == (["NLIN", "NLP"], approx([Y.mean()]))
    assert result.fits[0].covariance() == approx(expected()[1], rel=1e-4)
