import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pypnar
import r_compat
from pypnar import GNAR, PNAR, STARMA, InputError
from tests.support import obvious, samples
from tests.support.options import BY_CELL, BY_NODE, COUNTS, HOLED, MATRIX, fitted
from tests.support.tolerances import ROUNDING, SIGMAS

RAIN = pd.DataFrame(BY_CELL, COUNTS.index, COUNTS.columns)
SIZES = pd.DataFrame({"size": BY_NODE, "kind": list("aabbccab")}, COUNTS.columns)
# Under the identity link a term without an effect is held at zero, and would go untested.
MODELS = {
    "plain": lambda counts: PNAR(counts, MATRIX, lags=2, stages=2, covariates=SIZES),
    "log": lambda counts: PNAR(counts, MATRIX, link="log", covariates=SIZES, exposure=BY_NODE),
    "log feedback": lambda counts: PNAR(counts, MATRIX, link="log", feedback=True, hold_back=4),
    "exog": lambda counts: PNAR(counts, {"road": MATRIX, "rail": MATRIX.T}, exog={"rain": RAIN}),
    "log exog": lambda counts: PNAR(counts, MATRIX, link="log", exog={"rain": RAIN}),
    "gnar": lambda counts: GNAR(counts, MATRIX, global_alpha=False, groups=SIZES.kind),
    "starma": lambda counts: STARMA(counts, MATRIX),
}


@pytest.mark.parametrize("counts", [COUNTS, HOLED], ids=["complete", "missing"])
@pytest.mark.parametrize("name", MODELS)
def test_longer_data_give_the_backtests_forecast_from_that_origin(name, counts):
    exog = {"exog": {"rain": RAIN}} if "exog" in name else {}
    steps = 1 if "log" in name else 2  # later means under the log link are simulated
    start = 30  # early enough for the start of a feedback recursion to matter
    test = pypnar.backtest(MODELS[name](counts), start=start, horizon=steps, paths=2, rng=0)
    fit = MODELS[name](counts[:start]).fit()
    for origin in range(start, start + 12):
        if "log" in name and counts.iloc[origin - 1].hasnans:
            continue  # there the forecast draws the missing counts, and the backtest fills them in
        forecast = fit.apply(counts[:origin], **exog).forecast(steps, **exog)
        for step, (period, means) in enumerate(forecast.iterrows(), start=1):
            assert_array_equal(means, test.predicted.loc[type(fit.model).__name__, step, period])


def test_feedback_starts_from_the_mean_of_the_data_behind_the_estimates():
    fit = MODELS["log feedback"](COUNTS[:30]).fit()
    assert fit.params.filter(like="feedback").abs().sum() > 0.01
    later = pd.concat([COUNTS[:30], 10 * COUNTS[30:]])
    assert fit.apply(later).fittedvalues[:26].equals(fit.fittedvalues)


def test_other_nodes_get_the_same_equation_and_their_own_likelihood():
    counts, matrix = samples.panel(seed=1, nodes=5, periods=30)
    fit = fitted("lags")
    applied = fit.apply(counts, network=matrix)
    y, x, _, _ = obvious.design(counts, [matrix], lags=2)
    means = x @ fit.params.to_numpy()
    assert_allclose(applied.fittedvalues.to_numpy().ravel(), means, rtol=ROUNDING)
    assert_allclose(applied.llf, stats.poisson.logpmf(y, means).sum(), rtol=ROUNDING)
    assert applied.nobs == len(y)


@pytest.mark.parametrize("option", ["feedback", "GEE", "GNAR", "STARMA"])
def test_nothing_is_estimated_again(option):
    fit = fitted(option)
    applied = fit.apply(COUNTS[:20] ** 2).apply(COUNTS[:50] * 3)
    assert type(applied) is type(fit)
    assert applied.conf_int().equals(fit.conf_int())
    for name in ("dispersion", "scale"):
        assert getattr(applied, name, None) == getattr(fit, name, None)
    assert "other data: 120 periods × 8 nodes" in str(applied)
    assert "AIC" not in str(applied)
    assert applied.model.fit().nobs == applied.nobs == 49 * 8


@given(st.permutations(range(8)), st.sampled_from(["plain", "log", "gnar", "log exog"]))
def test_the_order_of_the_columns_changes_nothing(order, name):
    fit = MODELS[name](COUNTS).fit()
    exog = {"exog": {"rain": BY_CELL[:, order]}} if "exog" in name else {}  # beside those columns
    assert fit.apply(COUNTS.iloc[:, order], **exog).fittedvalues.equals(fit.fittedvalues)


def test_a_short_or_empty_stretch_can_still_be_forecast():
    fit = fitted("lags")
    assert_allclose(fit.apply(0 * COUNTS[:3]).forecast(), fit.params["intercept"])
    with pytest.raises(InputError, match="nothing to fit"):
        fit.apply(0 * COUNTS).model.fit()


def test_the_fits_own_dated_exog_serves_the_periods_that_it_covers():
    fit = MODELS["log exog"](COUNTS).fit()
    assert fit.apply(COUNTS[40:80]).fittedvalues.equals(fit.fittedvalues[40:79])


def test_categories_keep_their_meaning_where_some_are_absent():
    fit = PNAR(COUNTS, MATRIX, link="log", covariates=SIZES[["kind"]]).fit()
    kinds = ["c", "b", "c", "c", "b", "b", "c", "c"]
    baseline = fit.apply(COUNTS, covariates={"kind": kinds}).components["baseline"].iloc[0]
    expected = [fit.params["intercept"] + fit.params[f"kind[{kind}]"] for kind in kinds]
    assert_allclose(np.log(baseline), expected, atol=ROUNDING)
    with pytest.raises(InputError, match="'A', for which the fit has no coefficient"):
        fit.apply(COUNTS, covariates={"kind": list("AAbbccAb")})


OTHER, ITS_MATRIX = samples.labelled(*samples.panel(), list("abcdefgh"))


@pytest.mark.parametrize(
    ("option", "counts", "arguments", "message"),
    [
        ("lags", COUNTS[:2], {}, "needs 2 as history"),
        ("lags", OTHER, {}, "labels .* do not match"),
        ("lags", COUNTS - 0.5, {}, "negative"),
        ("lags", COUNTS, {"exog": {"rain": RAIN}}, r"exog must have exactly .*\(none\)"),
        ("lags", COUNTS, {"exposure": BY_NODE}, "without an exposure"),
        ("edge types", COUNTS, {"network": MATRIX}, "edge types, 'road', 'rail'"),
        ("covariates", OTHER, {"network": ITS_MATRIX}, "give theirs as covariates="),
        ("covariates", COUNTS, {"covariates": {"area": BY_NODE}}, "exactly the fit's terms"),
        ("covariates", COUNTS, {"covariates": {"size": -BY_NODE}}, "must not be negative"),
        ("exog", COUNTS.shift(1, freq="W-MON"), {}, "Give exog= for all the periods"),
        ("exposure", COUNTS.to_numpy(), {}, "Give exposure= for all the periods"),
        ("GNAR", OTHER, {"network": ITS_MATRIX}, "its own nodes only"),
    ],
)
def test_data_that_do_not_suit_the_fit_are_refused(option, counts, arguments, message):
    with pytest.raises(InputError, match=message):
        fitted(option).apply(counts, **arguments)


def test_months_for_a_weekly_fit_give_a_warning():
    monthly = COUNTS.set_axis(pd.period_range("2000-01", periods=len(COUNTS), freq="M"))
    with pytest.warns(pypnar.DataWarning, match="7 day.* apart, and these 30.4"):
        fitted("lags").apply(monthly)


def test_a_check_against_r_refuses_an_applied_fit():
    with pytest.raises(InputError, match="applied"):
        r_compat.assert_matches(fitted("applied"), "any.json")


def test_the_components_are_the_terms_of_the_equation():
    fit = fitted("covariates")
    _, x, _, _ = obvious.design(COUNTS.to_numpy(), [MATRIX.to_numpy()], extra=[BY_NODE])
    intercept, network, own, size = (x * fit.params.to_numpy()).T
    assert list(fit.components.columns.unique("part")) == ["baseline", "network", "own past"]
    for part, expected in {
        "baseline": intercept + size,
        "network": network,
        "own past": own,
    }.items():
        assert_allclose(fit.components[part].to_numpy().ravel(), expected, atol=ROUNDING)
        assert fit.components[part].columns.equals(COUNTS.columns)


@pytest.mark.parametrize("option", ["log link", "feedback", "GNAR", "STARMA"])
def test_the_components_add_up_to_the_fitted_values(option):
    fit = fitted(option)
    parts = [fit.components[part] for part in fit.components.columns.unique("part")]
    used = fit.resid.notna()
    assert_allclose(sum(parts)[used], fit.fittedvalues[used], rtol=ROUNDING)


@pytest.mark.parametrize("dispersion", [None, 2.0])
def test_a_fit_simulates_its_own_mean_and_variance(dispersion):
    fit = PNAR(COUNTS, MATRIX).fit()
    drawn = fit.simulate(5000, dispersion=dispersion, rng=0)
    means = fit.apply(drawn).fittedvalues.to_numpy()
    errors = (drawn[1:].to_numpy() - means) / np.sqrt(means + means**2 / (dispersion or np.inf))
    for moment, expected in ((errors, 0), (errors**2, 1)):
        assert abs(moment.mean() - expected) < SIGMAS * moment.std() / moment.size**0.5
