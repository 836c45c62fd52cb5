import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pypnar
from pypnar import PNAR, InputError, Process, copulas, networks
from tests.support import obvious, samples
from tests.support.tolerances import ROUNDING, SIGMAS

COUNTS, MATRIX = samples.labelled(*samples.panel(directed=True))
WEIGHTS = obvious.stage_weights(MATRIX.to_numpy(), 1)
PARAMS = {"intercept": 1, "network.L1": 0.3, "momentum.L1": 0.4}


def test_linear_means_follow_the_recursion_and_fill_missing_counts_with_their_means():
    counts = COUNTS.copy()
    counts.iloc[-2:, 3] = np.nan
    fit = PNAR(counts, MATRIX).fit()
    rows = np.vstack([counts, np.full((3, 8), np.nan)])
    for t in range(1, len(rows)):
        mean = fit.params.to_numpy() @ [np.ones(8), WEIGHTS @ rows[t - 1], rows[t - 1]]
        rows[t] = np.where(np.isnan(rows[t]), mean, rows[t])
    assert_allclose(fit.forecast(3), rows[-3:], rtol=ROUNDING)
    paths = fit.get_forecast(3, rng=0).paths
    assert (abs(paths.mean(axis=0) - rows[-3:]) < SIGMAS * paths.std(axis=0) / 2000**0.5).all()


@pytest.mark.parametrize("link", ["identity", "log"])
@pytest.mark.parametrize("feedback", [False, True])
def test_one_step_is_the_next_fitted_value_and_later_means_are_the_paths(link, feedback):
    rain = pd.Series(np.arange(80) % 5, COUNTS.index)
    options = {"lags": 2, "link": link, "feedback": feedback, "exog": {"rain": rain}}
    fit = PNAR(COUNTS[:70], MATRIX, **options).fit()
    result = fit.get_forecast(4, exog={"rain": rain}, rng=0)
    longer = PNAR(COUNTS[:71], MATRIX, **options)._record.means(fit.params.to_numpy())
    assert_allclose(
        result.predicted_mean.iloc[0], longer[-1], rtol=1e-8
    )  # starts differ, then fade
    error = result.paths.std(axis=0) / 2000**0.5
    assert (abs(result.paths.mean(axis=0) - result.predicted_mean) < SIGMAS * error).all(axis=None)
    assert_allclose(fit.forecast(4, exog={"rain": rain}, rng=0), result.predicted_mean)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-01-06", periods=83, freq="W-MON"),
        pd.date_range("2020-01-31", periods=83, freq="ME"),
        pd.period_range("2001Q1", periods=83, freq="Q"),
        pd.Index(np.arange(1800, 2215, 5)),
        pd.RangeIndex(83),
    ],
)
def test_forecasts_continue_the_users_periods(index):
    fit = PNAR(COUNTS.set_axis(pd.Index(list(index[:80]))), MATRIX).fit()
    assert list(fit.forecast(3).index) == list(index[80:])


@pytest.mark.filterwarnings("ignore::pypnar.ForecastWarning")
def test_first_quantiles_are_exactly_negative_binomial_or_poisson(flu_fit):
    mean, phi = flu_fit.forecast(1).to_numpy(), flu_fit.dispersion
    ours = flu_fit.get_forecast(1, paths=1).quantile(0.9)
    assert_array_equal(ours, stats.nbinom.ppf(0.9, phi, phi / (phi + mean)))
    poisson = flu_fit.get_forecast(1, paths=1, dispersion=None).quantile(0.3)
    assert_array_equal(poisson, stats.poisson.ppf(0.3, mean))


def test_the_dispersion_is_recovered_and_is_none_without_overdispersion():
    network = networks.lattice(5, 5)
    process = Process(network, PARAMS, dispersion=3)
    found = [PNAR(process.simulate(200, rng=k), network).fit().dispersion for k in range(20)]
    assert abs(np.mean(found) - 3) < SIGMAS * np.std(found) / 20**0.5
    assert (
        PNAR(np.random.default_rng(0).binomial(4, 0.5, (99, 25)), network).fit().dispersion is None
    )


@pytest.mark.slow
@pytest.mark.parametrize("link", ["identity", pytest.param("log", marks=pytest.mark.exhaustive)])
@pytest.mark.filterwarnings("ignore:The last .* incomplete")  # a rare false alarm
def test_intervals_cover_at_their_level_for_nodes_and_the_total(link):
    network, copula, runs = networks.lattice(3, 4), copulas.Gaussian(0.7), 400
    process, rng = (
        Process(network, PARAMS, link=link, copula=copula, dispersion=8),
        np.random.default_rng(0),
    )
    inside, claimed, false_alarms = [], [], 0
    for _ in range(runs):
        counts = process.simulate(308, rng=rng).to_numpy()
        result = PNAR(counts[:300], network, link=link).fit()
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = result.get_forecast(8, copula=copula, paths=300, rng=rng)
        false_alarms += len(caught)
        for part, nodes in ((result.total([0]), [0]), (result.total(), slice(None))):
            low, high = part.conf_int(0.2).to_numpy()[[0, 7]].T
            truth, paths = counts[[300, 307]][:, nodes].sum(axis=1), part.paths[:, [0, 7], 0]
            inside.append((low <= truth) & (truth <= high))
            claimed.append(
                ((low <= paths) & (paths <= high)).mean(axis=0)
            )  # above 80%: counts jump
    inside, claimed = (np.reshape(x, (runs, 4)).mean(axis=0) for x in (inside, claimed))
    assert (claimed >= 0.8).all()
    assert false_alarms <= 0.01 * runs  # a right model's record looks poor only by rare chance
    assert_allclose(inside, claimed, atol=SIGMAS * (0.16 / runs) ** 0.5)


@pytest.mark.filterwarnings("ignore::pypnar.ForecastWarning")
def test_a_copula_widens_the_total(flu_fit):
    alone, tied = (
        flu_fit.get_forecast(1, copula=c, dispersion=None, rng=0)
        for c in (None, copulas.Clayton(3))
    )
    assert tied.total().paths.std() > 3 * alone.total().paths.std()


def test_future_exog_is_asked_for_by_name_and_large_paths_are_refused(flu_fit):
    fit = PNAR(COUNTS, MATRIX, exog=pypnar.seasonal_terms(COUNTS, 13, peaks=2)).fit()
    with pytest.raises(InputError, match="future values of 'season1', 'season2'"):
        fit.forecast(2)
    with pytest.raises(InputError, match=r"1,120.0 GB.*forecast\(\)"):
        flu_fit.get_forecast(1000, paths=10**6)
