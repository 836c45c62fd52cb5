"""`Ensemble` and `auto_ensemble`."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pypnar
from pypnar import GNAR, PNAR, DataWarning, DirectPNAR, Ensemble, ForecastWarning, InputError
from pypnar.forecasts.forecast import Forecast
from pypnar.forecasts.quantile_average import quantile_average
from tests.support import samples
from tests.support.tolerances import ROUNDING, SIGMAS

COUNTS, MATRIX = samples.labelled(*samples.panel(nodes=6, periods=80))
RAIN = pd.Series(np.arange(84.0) % 5, pd.date_range(COUNTS.index[0], periods=84, freq="W-MON"))


def members(counts=COUNTS):
    return {"plain": PNAR(counts, MATRIX), "direct": DirectPNAR(counts, MATRIX, steps=2)}


@cache
def fitted():
    return Ensemble(members(), weights={"direct": 3, "plain": 1}).fit()


def forecast_of(paths):
    history = pd.DataFrame(np.zeros((1, paths.shape[2])))
    return Forecast(paths.mean(axis=0), paths, pd.RangeIndex(1, 1 + paths.shape[1]), history)


class Failing(PNAR):
    def fit(self, **options):
        raise FloatingPointError("It overflowed.")


def test_each_quantile_is_the_weighted_mean_of_the_members_quantiles():
    rng = np.random.default_rng(0)
    parts = [forecast_of(rng.normal(mean, sd, (500, 2, 3))) for mean, sd in [(0, 1), (8, 3)]]
    average = quantile_average(parts, np.array([0.25, 0.75]), rng)
    for level in (0.01, 0.5, 0.9):
        expected = 0.25 * parts[0].quantile(level) + 0.75 * parts[1].quantile(level)
        assert_allclose(average.quantile(level), expected, atol=ROUNDING)


@pytest.mark.parametrize("rho", [0, 0.8])
def test_the_paths_depend_across_nodes_and_periods_as_the_members_do(rho):
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(2, 4000, 1, 1))
    normals = np.sqrt(rho) * shocks + np.sqrt(1 - rho) * rng.normal(size=(2, 4000, 2, 20))
    parts = [forecast_of((500 + 50 * each).round().astype(int)) for each in normals]
    paths = quantile_average(parts, np.ones(2), rng).paths
    assert paths.dtype.kind == "i"
    assert abs(stats.pearsonr(paths[:, 0, 0], paths[:, 1, 7])[0] - rho) < SIGMAS / np.sqrt(4000)


def test_a_node_that_one_member_lacks_gets_the_others_forecast():
    paths = np.random.default_rng(0).poisson(20, (2, 200, 1, 2))
    whole, mean = forecast_of(paths[0]), np.array([[20, np.nan]])
    lacking = Forecast(mean, paths[1] * [1, 0], pd.RangeIndex(1, 2), pd.DataFrame(np.zeros((1, 2))))
    average = quantile_average([lacking, whole], np.ones(2), np.random.default_rng(1))
    assert_array_equal(np.sort(average.paths[:, 0, 1]), np.sort(paths[0, :, 0, 1]))


def test_the_forecast_is_an_ordinary_one_with_the_weighted_mean():
    forecast, fits = fitted().get_forecast(2, paths=200, rng=1), fitted().members
    expected = 0.25 * fits["plain"].forecast(2) + 0.75 * fits["direct"].forecast(2)
    assert_allclose(forecast.predicted_mean, expected)
    assert_array_equal(forecast.by_group(list("aaabbb")).paths.sum(2), forecast.paths.sum(2))
    assert_array_equal(fitted().get_forecast(2, paths=200, rng=1).paths, forecast.paths)
    assert pypnar.plots.forecast(forecast).get_lines()


def test_a_member_that_fails_is_left_out_with_a_warning_that_stays(tmp_path):
    with pytest.warns(ForecastWarning, match="'bad' failed, and is left out.*It overflowed"):
        fit = Ensemble({"bad": Failing(COUNTS, MATRIX), **members()}, weights=[2, 1, 3]).fit()
    assert fit.weights.to_dict() == {"plain": 0.25, "direct": 0.75}
    fit.save(tmp_path / "fit.pnar")
    again = pypnar.load(tmp_path / "fit.pnar")
    assert again.left_out == {"bad": "It overflowed."}
    assert "'bad' failed" in str(again.get_forecast(paths=10))
    with pytest.raises(InputError, match="Every member failed.*It overflowed"):
        Ensemble({"bad": Failing(COUNTS, MATRIX)}).fit()


def test_a_backtest_counts_the_refits_that_lost_a_member():
    class FailingLater(PNAR):
        def fit(self, **options):
            if len(self.counts) > 77:
                raise FloatingPointError("It overflowed.")
            return super().fit(**options)

    model = Ensemble({"later": FailingLater(COUNTS, MATRIX), **members()})
    with pytest.warns(ForecastWarning, match="At 2 of 4 origins of 'Ensemble'.*'later' failed"):
        pypnar.backtest(model, start=76, refit=True, paths=20)


def test_each_member_gets_the_regressors_that_it_has():
    wet = PNAR(COUNTS, MATRIX, exog={"rain": RAIN}, exposure=np.arange(1, 7))
    fit = Ensemble({"wet": wet, "dry": DirectPNAR(COUNTS, MATRIX)}).fit()
    future = {"exog": {"rain": RAIN}}
    expected = (fit.members["wet"].forecast(2, **future) + fit.members["dry"].forecast(2)) / 2
    assert_allclose(fit.forecast(2, paths=10, **future), expected)
    assert_allclose(fit.forecast(2, paths=10, exog=RAIN.to_frame("rain")), expected)
    with pytest.raises(InputError, match="^This model needs future values of 'rain'"):
        fit.forecast(2)
    with pytest.raises(InputError, match="No member of this ensemble has the exog 'snow'"):
        fit.forecast(2, exog={"rain": RAIN, "snow": RAIN})
    with pytest.raises(InputError, match="No member of this ensemble takes exposure="):
        fitted().forecast(exposure=np.ones(6))


def test_a_backtest_scores_the_forecast_of_the_applied_fit():
    model = fitted().model
    test = pypnar.backtest(model, start=70, horizon=2, paths=20, rng=0)
    applied = model.head(70).fit().apply(COUNTS[:75])
    expected = applied.forecast(2, paths=10).iloc[1]
    assert_allclose(test.predicted.loc["Ensemble", 2].loc[COUNTS.index[76]], expected)


def test_an_ensemble_of_ensembles_and_a_gaussian_model_is_saved_and_pickled(tmp_path):
    fit = Ensemble({"inner": fitted().model, "gnar": GNAR(COUNTS, MATRIX, intercept=True)}).fit()
    fit.save(tmp_path / "fit.pnar")
    paths = fit.get_forecast(2, paths=20, rng=0).paths
    assert paths.dtype.kind == "f"
    for again in (pypnar.load(tmp_path / "fit.pnar"), pickle.loads(pickle.dumps(fit))):
        assert str(again) == str(fit)
        assert_array_equal(again.get_forecast(2, paths=20, rng=0).paths, paths)


def test_auto_ensemble_is_auto_model_and_two_direct_models_with_the_same_inputs():
    options = {"period": 6, "exog": {"rain": RAIN}, "covariates": {"size": np.arange(6)}}
    fit = pypnar.auto_ensemble(COUNTS, MATRIX, steps=2, **options).fit()
    assert fit.members["auto"].params.equals(
        pypnar.auto_model(COUNTS, MATRIX, **options).fit().params
    )
    for name, neighbours in [("direct", True), ("local", False)]:
        alone = DirectPNAR(COUNTS, MATRIX, steps=2, neighbours=neighbours, **options).fit()
        assert fit.members[name].params.equals(alone.params)
    assert_allclose(fit.weights, 1 / 3)


def test_a_warning_about_the_data_is_given_once():
    fit = Ensemble(members(COUNTS.assign(n1=np.nan))).fit()
    with pytest.warns(DataWarning, match="^1 node.*never observed") as caught:
        forecast = fit.get_forecast(paths=10)
    assert len(caught) == 1
    assert forecast.predicted_mean["n1"].isna().all()


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: Ensemble({}), "not yet fitted"),
        (lambda: Ensemble(list(members().values())), "mapping of names"),
        (lambda: Ensemble({"fit": fitted()}), "not yet fitted"),
        (lambda: Ensemble({**members(), "other": PNAR(COUNTS + 1, MATRIX)}), "same data"),
        (lambda: Ensemble(members(), weights=[1]), "one number for each"),
        (lambda: Ensemble(members(), weights={"plain": 1, "direkt": 1}), "one number for each"),
        (lambda: Ensemble(members(), weights=[1, -1]), "weight of 'direct'"),
        (lambda: fitted().get_forecast(3), "^This model has a regression for each of 2"),
    ],
)
def test_bad_input_is_an_error_and_costs_no_member(call, said):
    with pytest.raises(InputError, match=said):
        call()
