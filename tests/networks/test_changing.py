import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pypnar
from pypnar import GNAR, PNAR, STARMA, DataWarning, InputError, Network, Process, networks
from tests.support import samples
from tests.support.tolerances import ESTIMATE, LEAST_SQUARES, P_VALUE, ROUNDING

VALUES, _ = samples.panel(periods=60)
COUNTS, _ = samples.labelled(VALUES, np.eye(8))
RNG = np.random.default_rng(0)
MATRICES = np.array([samples.adjacency(8, RNG, directed=True, weighted=True) for _ in range(63)])
WEIGHTS = MATRICES / MATRICES.sum(axis=2, keepdims=True)
CHANGING = networks.changing(MATRICES[:60])


def regressors(values, weights=WEIGHTS):
    """Those of two lags, for the third period up to the one after the last."""
    near = np.einsum("tij,tj->ti", weights[: len(values)], values)
    return np.stack([np.ones_like(near[1:]), near[1:], near[:-1], values[1:], values[:-1]], axis=2)


def continued(params, steps, weights):
    values = VALUES
    for _ in range(steps):
        values = np.vstack([values, regressors(values, weights)[-1] @ params])
    return values[60:]


def test_each_periods_counts_are_averaged_over_that_periods_network():
    x, y = regressors(VALUES)[:-1], VALUES[2:]
    fit = PNAR(COUNTS, CHANGING, lags=2).fit()
    assert_allclose(fit.fittedvalues, x @ fit.params.to_numpy(), rtol=ROUNDING)
    expected = np.linalg.lstsq(x.reshape(-1, 5), y.ravel())[0]
    gaussian = GNAR(COUNTS, CHANGING, lags=2, intercept=True).fit()
    assert_allclose(gaussian.params, expected, atol=LEAST_SQUARES)


@pytest.mark.parametrize(
    ("periods", "starts"),
    [
        (COUNTS.index, [COUNTS.index[25], "2019-01-01"]),
        (COUNTS.index, [COUNTS.index[25] - pd.Timedelta(days=3), COUNTS.index[0].date()]),
        (COUNTS.index.tz_localize("Europe/Berlin"), [str(COUNTS.index[25]), "2020-01-06"]),
        (pd.period_range("2020-01", periods=60, freq="M"), ["2022-02", "2020-01"]),
        (pd.RangeIndex(60), [25, 0]),
        (pd.Index(np.arange(1950, 2010)), [1975, 1950]),
        (pd.Index([f"week {k}" for k in range(60)]), ["week 25", "week 0"]),
    ],
)
def test_a_mapping_says_when_each_network_starts(periods, starts):
    listed = networks.changing([MATRICES[0]] * 25 + [MATRICES[1]] * 35)
    mapped = networks.changing(dict(zip(starts, MATRICES[[1, 0]], strict=True)))
    expected = PNAR(VALUES, listed).fit().params
    assert_allclose(PNAR(COUNTS.set_axis(periods), mapped).fit().params, expected, atol=ROUNDING)


def test_networks_are_joined_by_label():
    tables = [pd.DataFrame(matrix, COUNTS.columns, COUNTS.columns) for matrix in MATRICES[:60]]
    shuffled = [table.iloc[o, o] for table in tables for o in [RNG.permutation(8)]]
    fit = PNAR(COUNTS, networks.changing(iter(shuffled))).fit()
    assert_allclose(fit.params, PNAR(VALUES, CHANGING).fit().params, atol=ESTIMATE)


@pytest.mark.parametrize("kind", [PNAR, lambda *data, lags: GNAR(*data, lags=lags, intercept=True)])
def test_a_forecast_takes_future_networks_or_holds_the_last_and_says_so(kind):
    fit = kind(COUNTS, CHANGING, lags=2).fit()
    params = fit.params.to_numpy()
    expected = continued(params, 3, WEIGHTS)
    assert_allclose(fit.forecast(3, network=networks.changing(MATRICES[60:])), expected)
    assert_allclose(fit.forecast(1), expected[:1])
    one = WEIGHTS[[*range(60), 5, 5, 5]]
    assert_allclose(fit.forecast(3, network=MATRICES[5]), continued(params, 3, one))
    later = networks.changing({"2021-03-08": MATRICES[5]})  # the second period ahead
    soon = WEIGHTS[[*range(60), 59, 5, 5]]
    assert_allclose(fit.forecast(3, network=later), continued(params, 3, soon))
    with pytest.warns(DataWarning, match="holds its last network"):
        held = fit.get_forecast(3, paths=2).predicted_mean
    assert_allclose(held, continued(params, 3, WEIGHTS[[*range(60), 59, 59, 59]]))


def test_a_mapping_that_goes_on_past_the_data_serves_the_forecast(tmp_path):
    dates = pd.date_range(COUNTS.index[0], periods=63, freq="W-MON")
    whole = networks.changing(dict(zip(dates, MATRICES, strict=True)))
    PNAR(COUNTS, whole, lags=2).fit().save(tmp_path / "fit.pnar")
    fit = pypnar.load(tmp_path / "fit.pnar")
    assert_allclose(fit.forecast(3), continued(fit.params.to_numpy(), 3, WEIGHTS))


def test_a_backtest_and_apply_use_the_networks_of_the_later_periods():
    early = PNAR(COUNTS[:50], networks.changing(MATRICES[:50]), lags=2).fit()
    expected = (regressors(VALUES) @ early.params.to_numpy())[-11:-1]
    test = pypnar.backtest(PNAR(COUNTS, CHANGING, lags=2), start=50)
    assert_allclose(test.predicted.loc["PNAR", 1], expected, rtol=ROUNDING)
    assert_allclose(early.apply(COUNTS, network=CHANGING).fittedvalues[-10:], expected)
    assert_allclose(early.apply(COUNTS[20:40]).fittedvalues, early.fittedvalues[20:38])
    with pytest.raises(InputError, match="Give network= for all the periods"):
        early.apply(COUNTS[10:])


def test_a_process_follows_its_changing_network():
    params = np.array([1, 0.6, 0.1, 0.1, 0.1])
    names = ["intercept", "network.L1", "network.L2", "momentum.L1", "momentum.L2"]
    changing = networks.changing({0: MATRICES[0], 300: MATRICES[1].T})
    counts = Process(changing, dict(zip(names, params, strict=True))).simulate(900, rng=0)
    weights = np.array([WEIGHTS[0]] * 300 + [Network(MATRICES[1].T).weights.toarray()] * 600)
    y = counts.to_numpy()[2:]
    law = stats.poisson(regressors(counts.to_numpy(float), weights)[:-1] @ params)
    uniforms = law.cdf(y - 1) + law.pmf(y) * np.random.default_rng(1).random(y.shape)
    assert stats.kstest(uniforms.ravel(), "uniform").pvalue > P_VALUE
    with pytest.raises(InputError, match="covers only 60 periods"):
        Process(CHANGING, {"intercept": 1, "network.L1": 0.3}).simulate(61)


NAMED = pd.DataFrame(MATRICES[0], COUNTS.columns, COUNTS.columns)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: networks.changing([]), "takes a list of networks"),
        (lambda: networks.changing(MATRICES[0]), "takes a list of networks"),
        (lambda: networks.changing(Network(NAMED)), "takes a list of networks"),
        (lambda: networks.changing([NAMED, NAMED.iloc[1:, 1:]]), "period 1 has 7.*differ in 'n0'"),
        (lambda: networks.changing([networks.decay(NAMED > 0)]), "cannot estimate a decay"),
        (lambda: networks.changing([NAMED, Network(NAMED, normalise=None)]), "its normalisation"),
        (lambda: networks.decay(CHANGING), "cannot take a changing network"),
        (lambda: PNAR(COUNTS[:50], CHANGING), "60 networks for 50 periods"),
        (lambda: PNAR(VALUES, networks.changing({3: NAMED})), "misses the periods 0, 1, 2"),
        (lambda: PNAR(COUNTS, networks.changing({0: NAMED})), "labelled like 2020-01-06"),
        (lambda: PNAR(COUNTS, CHANGING, feedback=True), "cannot go with feedback"),
        (lambda: STARMA(COUNTS, CHANGING), "STARMA"),
        (lambda: PNAR(COUNTS, NAMED).fit().forecast(2, network=NAMED), "does not change in time"),
        (lambda: PNAR(COUNTS, CHANGING).fit().forecast(2, network=CHANGING), "for 2 periods"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
