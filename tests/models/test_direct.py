"""`DirectPNAR`: one count regression for each horizon."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pypnar
from pypnar import DataWarning, DirectPNAR, ForecastWarning, InputError, networks
from pypnar.models.direct.regression import fit_count_regression
from tests.support import samples
from tests.support.tolerances import ESTIMATE, SIGMAS

COUNTS, MATRIX = samples.labelled(*samples.panel(nodes=8, periods=90))


@cache
def fitted():
    return DirectPNAR(COUNTS, MATRIX, steps=3).fit()


def noise(means, seed=0, index=None):
    counts = pd.DataFrame(np.random.default_rng(seed).poisson(means))
    return counts if index is None else counts.set_axis(index)


def ring(nodes):
    return np.roll(np.eye(nodes), 1, axis=1)


def test_the_regression_recovers_the_mean_and_the_overdispersion():
    rng, cells = np.random.default_rng(0), 20_000
    x, v = (np.array([np.ones(cells), rng.normal(3, 2, cells)]) for _ in range(2))
    offset = rng.normal(3, 0.5, cells)
    mean, size = np.exp(offset + np.dot([-0.5, 0.2], x)), np.exp(-np.dot([-3, 0.3], v))
    y = rng.negative_binomial(size, size / (size + mean)).astype(float)
    fit = fit_count_regression(y, offset, x, v, np.arange(cells) // 10)
    # The intercepts have the larger standard errors: 0.006 and 0.03.
    assert_allclose(fit.log_mean.coefficients, [-0.5, 0.2], atol=SIGMAS * 0.006)
    assert_allclose(fit.log_overdispersion.coefficients, [-3, 0.3], atol=SIGMAS * 0.03)


def test_the_summary_has_a_column_of_coefficients_for_each_horizon():
    assert list(fitted().params.columns) == [1, 2, 3]
    row = next(x for x in str(fitted()).splitlines() if "neighbours.growth.L1" in x)
    printed = list(map(float, row.split()[-3:]))
    assert_allclose(printed, fitted().params.loc["neighbours.growth.L1"], atol=1e-4)


def test_every_horizon_has_exact_quantiles_that_the_paths_follow():
    forecast = fitted().get_forecast(3, paths=4000, rng=1)
    other = fitted().get_forecast(3, paths=1, rng=2)
    assert forecast.quantile(0.9).equals(other.quantile(0.9))
    assert forecast.predicted_mean.equals(fitted().forecast(3))
    error = forecast.paths.std(axis=0) / np.sqrt(4000)
    assert (abs(forecast.paths.mean(axis=0) - forecast.predicted_mean) < SIGMAS * error).all(
        axis=None
    )


def test_paths_keep_a_shock_that_all_nodes_share_and_that_lasts():
    shock = np.random.default_rng(1).normal(0, 0.15, 150).cumsum()[:, None]
    fit = DirectPNAR(noise(1e5 * np.exp(shock) * np.ones(6)), ring(6), steps=2).fit()
    paths = fit.get_forecast(2, rng=1).paths
    assert stats.spearmanr(paths[:, 0, 0], paths[:, 0, 3])[0] > 0.6
    assert stats.spearmanr(paths[:, 0, 0], paths[:, 1, 3])[0] > 0.4
    apart = fit.get_forecast(2, rng=1, copula=None).paths
    assert abs(stats.spearmanr(apart[:, 0, 0], apart[:, 0, 3])[0]) < SIGMAS / np.sqrt(2000)


def test_it_follows_growth_that_a_last_count_would_miss():
    wave = 500 * np.exp(2 * np.sin(np.arange(164) / 5))[:, None] * np.ones(10)
    forecast = DirectPNAR(noise(wave[:160]), ring(10)).fit().forecast(4)
    assert wave[163, 0] > 1.8 * wave[159, 0]
    assert_allclose(forecast.mean(axis=1), wave[160:, 0], rtol=0.15)


def test_a_neighbour_that_leads_is_used_in_the_direction_of_its_edge():
    rng = np.random.default_rng(0)
    leaders = np.exp(rng.normal(5, 0.5, (201, 5)))
    counts = noise(np.hstack([leaders[1:], leaders[:-1]]))
    follows = np.eye(10, k=-5)  # node 5 + i is affected by node i

    def error(**options):
        return pypnar.backtest(DirectPNAR(counts, steps=1, **options), start=-30).by_node["mae"]

    right = error(network=follows)[5:10].mean()
    assert right < 0.7 * error(network=follows, neighbours=False)[5:10].mean()
    assert right < 0.7 * error(network=follows.T)[5:10].mean()


@pytest.mark.parametrize("weekend", [0.4, 0])
def test_daily_counts_get_their_days_of_the_week(weekend):
    days = pd.date_range("2024-01-01", periods=103)
    means = np.where(days.day_of_week > 4, weekend, 1)[:, None] * np.full(8, 200)
    fit = DirectPNAR(noise(means[:96], index=days[:96]), ring(8), steps=7).fit()
    assert_allclose(fit.forecast(7).mean(axis=1), means[96:, 0], rtol=0.1, atol=0.5)


def test_a_peak_that_comes_each_year_is_forecast_before_it_starts():
    months = pd.date_range("2010-01-01", periods=126, freq="MS")
    means = np.where(months.month == 6, 150, 50)[:, None] * np.ones(8)
    forecast = DirectPNAR(noise(means[:123], index=months[:123]), ring(8)).fit().forecast(3)
    april, _, june = forecast.mean(axis=1)
    assert june > 1.5 * april


def test_an_exog_moves_the_forecast_by_its_effect_and_needs_its_future():
    rain = np.random.default_rng(1).normal(size=150)
    counts = noise(100 * np.exp(0.3 * rain)[:, None] * np.ones(6))
    fit = DirectPNAR(counts, ring(6), steps=2, exog={"rain": rain}).fit()
    wet, dry = (fit.forecast(2, exog={"rain": [0, value]}) for value in (1, -1))
    assert_allclose(wet / dry, np.exp([[0], [0.6]]) * np.ones(6), rtol=0.02)
    with pytest.raises(InputError, match="needs future values of 'rain'"):
        fit.forecast(2)


def test_an_exog_may_lack_its_first_periods_as_a_shifted_series_does():
    exog = {"rain": pd.Series(np.arange(90.0) % 5, COUNTS.index).shift(6)}
    fit, future = DirectPNAR(COUNTS, MATRIX, exog=exog).fit(), {"rain": [1]}
    assert fit.forecast(exog=future).notna().all(axis=None)
    assert fit.apply(COUNTS, exog=exog).forecast(exog=future).equals(fit.forecast(exog=future))


def test_the_mean_is_proportional_to_the_future_exposure():
    tests = np.random.default_rng(1).uniform(50, 200, (100, 6))
    fit = DirectPNAR(noise(tests), ring(6), steps=1, exposure=tests).fit()
    future = np.full((1, 6), 400.0)
    assert_allclose(fit.forecast(exposure=future), future, rtol=0.1)


def test_a_covariate_gets_a_coefficient_and_may_not_take_a_terms_name():
    fit = DirectPNAR(COUNTS, MATRIX, steps=1, covariates={"size": np.arange(8) - 3}).fit()
    assert fit.params.loc["size", 1] != 0
    with pytest.raises(InputError, match="own term 'noise'"):
        DirectPNAR(COUNTS, MATRIX, covariates={"noise": np.arange(8)}).fit()


@pytest.mark.parametrize("mean", [0.02, 3, 1e7])
def test_sparse_and_huge_counts_are_forecast_at_their_level(mean):
    fit = DirectPNAR(noise(np.full((150, 30), mean)), ring(30), steps=2).fit()
    assert_allclose(fit.forecast(2).mean(axis=1), mean, rtol=0.5 if mean < 1 else 0.1)


def test_a_node_that_stopped_reporting_follows_the_others_with_a_wider_interval():
    level = 400 * np.exp(np.random.default_rng(2).normal(0, 0.1, 120).cumsum())
    level[-6:] = level[-7] * 1.15 ** np.arange(1, 7)
    counts = noise(level[:, None] * np.ones(8)).astype(float)
    counts.iloc[-6:, 0] = np.nan
    forecast = DirectPNAR(counts, ring(8), steps=1).fit().get_forecast(paths=1, rng=0)
    means, bounds = forecast.predicted_mean.iloc[0], forecast.conf_int()
    assert_allclose(means[0], means[1:].mean(), rtol=0.1)
    widths = (bounds["upper"] - bounds["lower"]).iloc[0]
    assert widths[0] > 1.5 * widths[1:].max()


def test_islands_are_forecast_and_a_node_without_counts_is_not():
    fit = DirectPNAR(COUNTS.assign(n2=np.nan), 0 * MATRIX, steps=1).fit()
    with pytest.warns(DataWarning, match="never observed.*'n2'"):
        forecast = fit.get_forecast(paths=50, rng=0)
    assert forecast.predicted_mean.isna().iloc[0].tolist() == [k == 2 for k in range(8)]
    assert_array_equal(forecast.total().paths[..., 0], np.nansum(forecast.paths, axis=2))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pypnar.PNARWarning")  # too few periods for the copula
def test_intervals_from_a_short_history_cover():
    covered = []
    for seed in range(150):
        counts, matrix = samples.panel(seed, nodes=8, periods=16)
        bounds = DirectPNAR(counts[:12], matrix).fit().get_forecast(4, paths=1).conf_int(0.1)
        covered.append(np.mean((bounds["lower"] <= counts[12:]) & (counts[12:] <= bounds["upper"])))
    assert np.mean(covered) > 0.9 - SIGMAS * stats.sem(covered)


def test_a_short_history_warns_of_its_totals_and_a_shorter_one_is_refused():
    with pytest.warns(ForecastWarning, match="Too few periods"):
        DirectPNAR(COUNTS[:8], MATRIX).fit().get_forecast(4, paths=10)
    with pytest.raises(InputError, match="there are 7, and forecasting 4 ahead needs 8"):
        DirectPNAR(COUNTS[:7], MATRIX).fit()


@settings(max_examples=5)
@given(st.permutations(range(8)))
def test_relabelling_nodes_changes_nothing(order):
    moved = DirectPNAR(COUNTS.iloc[:, order], MATRIX, steps=3).fit()
    assert_allclose(moved.forecast(3)[COUNTS.columns], fitted().forecast(3), rtol=ESTIMATE)


def test_the_unit_of_the_weights_and_a_decay_around_them_change_nothing():
    for network in (1000 * MATRIX, networks.decay(MATRIX), {"a": MATRIX, "b": 3 * MATRIX}):
        found = DirectPNAR(COUNTS, network, steps=3).fit().forecast(3)
        assert_allclose(found, fitted().forecast(3), rtol=ESTIMATE)


def test_apply_keeps_the_coefficients_and_a_backtest_scores_its_forecast():
    early = fitted().model.head(70).fit()
    applied = early.apply(COUNTS[:80])
    assert applied.params.equals(early.params)
    test = pypnar.backtest(fitted().model, start=70, end=80, horizon=3, paths=20, rng=0)
    assert_allclose(test.predicted.loc["DirectPNAR", 3].iloc[-1], applied.forecast(3).iloc[-1])
    assert test.by_horizon["log_score"]["DirectPNAR"].notna().all()
    with pytest.warns(DataWarning, match="Give their history too"):
        early.apply(COUNTS[-5:])


def test_a_saved_or_pickled_fit_and_its_forecast_stay_the_same(tmp_path):
    fitted().save(tmp_path / "direct.pnar")
    forecast = fitted().get_forecast(3, paths=20, rng=0)
    for again in (pypnar.load(tmp_path / "direct.pnar"), pickle.loads(pickle.dumps(fitted()))):
        assert str(again) == str(fitted())
        assert_array_equal(again.get_forecast(3, paths=20, rng=0).paths, forecast.paths)
    assert pickle.loads(pickle.dumps(forecast)).quantile(0.99).equals(forecast.quantile(0.99))


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda fit: fit.forecast(4), "none for 4"),
        (lambda fit: pypnar.backtest(fit.model, start=-9, horizon=4), "none for 4"),
        (lambda fit: fit.get_forecast(copula=pypnar.copulas.Gaussian(0.5)), "'empirical' or None"),
        (pypnar.diagnose, "needs the fit of a PNAR"),
        (lambda _: DirectPNAR(COUNTS, MATRIX, steps=0), "steps must be"),
        (lambda _: DirectPNAR(COUNTS, MATRIX, neighbours=5), "True or False"),
        (lambda _: DirectPNAR(0 * COUNTS, MATRIX).fit(), "nothing to fit"),
    ],
)
def test_what_it_cannot_do_is_an_error(call, said):
    with pytest.raises(InputError, match=said):
        call(fitted())
