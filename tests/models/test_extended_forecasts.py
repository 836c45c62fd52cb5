"""Forecasts, simulation, `apply` and backtests of extended models."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import pypnar
from pypnar import PNAR, InputError, Process, StationarityWarning, networks
from tests.support import samples
from tests.support.extended import (
    CYCLE,
    EFFECTS,
    MATRIX,
    NODES,
    PARTS,
    PERIODS,
    RAIN,
    SIZE,
    TRUE,
    VARY,
    Obvious,
)
from tests.support.tolerances import ESTIMATE, P_VALUE, ROUNDING, SIGMAS

each_link = pytest.mark.parametrize("link", ["identity", "log"])


@cache
def early_fit(link="identity"):
    """A fit to all but the last ten periods."""
    obvious = Obvious(link, "columns")
    counts = obvious.draw()
    return obvious, counts, obvious.model(counts[:80]).fit()


def test_the_season_and_the_trend_carry_on_into_a_forecast():
    obvious, counts, fit = early_fit()
    counts = counts[:80]
    for _ in range(4):
        following = obvious.means(counts, fit.params, fit.node_effects.to_numpy())[-1]
        counts = np.vstack([counts, following])
    assert_allclose(fit.forecast(4, exog={"rain": RAIN[80:84]}), counts[80:], rtol=ROUNDING)


@each_link
def test_a_forecast_has_each_nodes_own_law(link):
    obvious, counts, fit = early_fit(link)
    effects = fit.node_effects.to_numpy()
    law = obvious.law(obvious.means(counts[:80], fit.params, effects)[-1], fit.params, effects)
    forecast = fit.get_forecast(1, exog={"rain": RAIN[80:81]}, paths=3000, rng=0)
    assert_allclose(forecast.quantile(0.95).iloc[0], law.ppf(0.95))
    drawn = forecast.paths[:, 0]
    uniforms = law.cdf(drawn - 1) + law.pmf(drawn) * np.random.default_rng(0).random(drawn.shape)
    assert stats.kstest(uniforms.ravel(), "uniform").pvalue > P_VALUE


@each_link
def test_a_backtest_scores_what_the_applied_fit_gives(link):
    obvious, counts, fit = early_fit(link)
    effects = fit.node_effects.to_numpy()
    test = pypnar.backtest(obvious.model(counts), start=80)
    applied = fit.apply(counts, exog={"rain": RAIN[:PERIODS]})
    assert_allclose(test.predicted.loc["PNAR", 1], applied.fittedvalues[-10:], rtol=ROUNDING)
    score = -obvious.by_period(counts, fit.params, effects)[-10:].mean() / NODES
    assert_allclose(test.scores["log_score"], score, rtol=ROUNDING)
    law = obvious.law(applied.fittedvalues.to_numpy()[-10:], fit.params, effects)
    grid = np.arange(5000)[:, None, None]
    rps = ((law.cdf(grid) - (grid >= counts[80:])) ** 2).sum(axis=0).mean()
    assert_allclose(test.scores["rps"], rps, rtol=1e-8)


def test_refits_from_a_warm_start_are_the_fits_from_a_cold_one():
    obvious, counts, _ = early_fit()
    test = pypnar.backtest(obvious.model(counts, node_effects=None), start=-3, refit=True)
    cold = obvious.model(counts[:-1], node_effects=None).fit()
    expected = cold.forecast(exog={"rain": RAIN[PERIODS - 1 : PERIODS]})
    assert_allclose(test.predicted.loc["PNAR", 1][-1:], expected, atol=10 * ESTIMATE)


@pytest.mark.parametrize(
    "periods",
    [
        pd.date_range("2020-01-06", periods=PERIODS, freq="W-MON"),
        pd.date_range("2020-01-06", periods=PERIODS, freq="B"),
        pd.period_range("2020-03", periods=PERIODS, freq="M"),
        pd.date_range("2020-03-28", periods=PERIODS, freq="h", tz="Europe/London"),
        pd.date_range("2020-03-01", periods=PERIODS, freq="D", tz="Europe/London"),
        pd.timedelta_range(0, periods=PERIODS, freq="D"),
        pd.Index(2015.25 + np.arange(PERIODS) / 12),
        pd.RangeIndex(PERIODS),
        pd.Index(np.arange(PERIODS) * 5 + 100),
        pd.Index([f"week {k}" for k in range(PERIODS)]),
    ],
    ids=[
        "weeks",
        "working days",
        "months",
        "hours",
        "days",
        "time deltas",
        "R",
        "rows",
        "numbers",
        "text",
    ],
)
def test_applied_to_later_periods_the_season_and_trend_keep_their_place(periods, tmp_path):
    counts = pd.DataFrame(Obvious().draw(), periods)
    fit = PNAR(counts, MATRIX, vary={"intercept": VARY["intercept"]}).fit()
    fit.apply(counts[38:]).save(tmp_path / "later.pnar")
    later = pypnar.load(tmp_path / "later.pnar")
    assert_allclose(later.fittedvalues, fit.fittedvalues[38:], rtol=ROUNDING)
    assert_allclose(later.forecast(3), fit.forecast(3), rtol=ROUNDING)


@pytest.mark.parametrize("frequency", ["W", "ME"])
def test_dates_and_their_periods_are_the_same_rows(frequency):
    counts = pd.DataFrame(Obvious().draw(), pd.date_range("2020", periods=PERIODS, freq=frequency))
    fit = PNAR(counts, MATRIX, vary={"intercept": VARY["intercept"]}).fit()
    assert_allclose(fit.apply(counts[9:].to_period()).fittedvalues, fit.fittedvalues[9:])


def test_periods_that_cannot_be_placed_warn():
    counts = pd.DataFrame(Obvious().draw(), [f"week {k}" for k in range(PERIODS)])
    fit = PNAR(counts[:60], MATRIX, vary={"intercept": "trend"}).fit()
    with pytest.warns(pypnar.DataWarning, match="start again"):
        fit.apply(counts[60:])


def test_a_given_dispersion_leaves_the_variance_power_and_the_node_effects():
    fit = early_fit()[2]
    own, given = (fit.simulate(20, dispersion=x, rng=0) for x in (None, fit.dispersion))
    assert given.equals(own)
    process = fit.process(dispersion=9)
    assert (process.dispersion, process.variance_power) == (9, fit.params["variance_power"])
    assert_allclose(process.node_effects, fit.node_effects)


def test_a_future_value_that_overflows_a_multiplier_is_named():
    with pytest.raises(InputError, match="multiplier of the momentum part overflows"):
        early_fit()[2].forecast(2, exog={"rain": [1e6, -1e6]})


def test_a_decay_is_not_applied_to_another_kind_of_network():
    counts, distances = Obvious().draw(), np.abs(np.arange(NODES) - np.arange(NODES)[:, None])
    over_stages = PNAR(counts, networks.decay(MATRIX, power=2)).fit()
    for other in (
        networks.decay(distances, power=2, distances=True),
        networks.changing({0: MATRIX}),
    ):
        with pytest.raises(InputError, match="decay over stages"):
            over_stages.apply(counts, network=other)
    over_distances = PNAR(counts, networks.decay(distances, power=2, distances=True)).fit()
    with pytest.raises(InputError, match="decay over distances"):
        over_distances.apply(counts, network=MATRIX)


def test_what_scale_learned_serves_other_data_and_does_not_leak_into_a_backtest():
    counts, rising = Obvious().draw(), RAIN[:PERIODS] + np.arange(PERIODS)[:, None] / 9
    options = {"vary": {"intercept": "scale(x)"}, "vary_prior": 0.05}
    fit = PNAR(counts[:60], MATRIX, exog={"x": rising[:60]}, **options).fit()
    applied = fit.apply(counts, exog={"x": rising}).fittedvalues
    assert_allclose(applied[:59], fit.fittedvalues, rtol=ROUNDING)
    test = pypnar.backtest(PNAR(counts, MATRIX, exog={"x": rising}, **options), start=60)
    assert_allclose(test.predicted.loc["PNAR", 1], applied[59:], rtol=ROUNDING)


def test_a_fitted_decay_serves_another_network_but_node_effects_do_not():
    counts, matrix = samples.panel(nodes=12)
    fit = PNAR(Obvious().draw(), networks.decay(MATRIX, normalise="columns")).fit()
    weights = networks.decay(matrix, power=fit.params["network.decay"], normalise="columns").weights
    base, near, own, _ = fit.params
    expected = base + near * counts[:-1] @ weights.T + own * counts[:-1]
    assert_allclose(fit.apply(counts, network=matrix).fittedvalues, expected, rtol=ROUNDING)
    with pytest.raises(InputError, match="node effects.* own nodes only"):
        PNAR(Obvious().draw(), MATRIX, node_effects="intercept").fit().apply(counts, network=matrix)


@each_link
def test_a_process_draws_from_the_law_that_its_parameters_name(link):
    process = Process(
        networks.decay(MATRIX),
        TRUE,
        link=link,
        vary=VARY,
        covariates={"size": SIZE},
        exog={"rain": RAIN},
        node_effects=pd.DataFrame(EFFECTS, columns=PARTS),
    )
    obvious, rng, uniforms = Obvious(link), np.random.default_rng(0), []
    for _ in range(10):
        counts = process.simulate(PERIODS, rng=rng).to_numpy(float)
        law = obvious.law(obvious.means(counts, TRUE, EFFECTS)[:-1], TRUE, EFFECTS)
        uniforms += [law.cdf(counts[2:] - 1) + law.pmf(counts[2:]) * rng.random((88, NODES))]
    assert stats.kstest(np.ravel(uniforms), "uniform").pvalue > P_VALUE
    assert_allclose(process.params, TRUE[:-2])


def test_a_simulation_carries_the_calendar_on_past_the_data():
    counts, matrix = samples.labelled(Obvious().draw(), MATRIX)
    drawn = PNAR(counts, matrix, vary={"intercept": "season(1)"}).fit().simulate(200, rng=0)
    assert drawn.index.equals(pd.date_range(counts.index[0], periods=200, freq="W-MON"))


def test_moments_allow_for_node_effects():
    effects = pd.DataFrame(EFFECTS / 2, columns=PARTS)
    params = {"intercept": 1, "network.L1": 0.2, "momentum.L1": 0.3, "dispersion": 4}
    process = Process(MATRIX, params, node_effects=effects)
    base, near, own, spread = np.exp(effects.to_numpy().T)
    step = 0.2 * near[:, None] * MATRIX / MATRIX.sum(axis=1, keepdims=True) + np.diag(0.3 * own)
    assert_allclose(process.mean(), np.linalg.solve(np.eye(NODES) - step, base), rtol=ROUNDING)
    assert_allclose(process.spectral_radius, np.abs(np.linalg.eigvals(step)).max(), rtol=ROUNDING)
    covariance, mean = process.autocovariance().to_numpy(), process.mean().to_numpy()
    of_means = step @ covariance @ step.T
    noise = np.diag(mean + (mean**2 + of_means.diagonal()) / (4 * spread))
    assert_allclose(covariance, of_means + noise, atol=1e-8)


def seasonal_process(level):
    params = {"intercept": 1, "momentum.L1": level, f"momentum:season(1, {CYCLE})[cos1]": 1.2}
    params[f"momentum:season(1, {CYCLE})[sin1]"] = 0
    return Process(MATRIX, params, vary={"momentum": f"season(1, {CYCLE})"})


def test_a_season_that_is_above_one_for_a_while_is_stationary_and_survives_its_burn_in():
    process = seasonal_process(0.5)  # 1.66 in the first period
    assert_allclose(process.spectral_radius, 0.5, rtol=1e-6)
    peaks = process.simulate(400 * CYCLE, rng=0).to_numpy()[::CYCLE].mean(axis=1)
    mean = 1.0
    for t in range(20 * CYCLE + 1):
        mean = 1 + 0.5 * np.exp(1.2 * np.cos(2 * np.pi * t / CYCLE)) * mean
    assert abs(peaks.mean() - mean) < SIGMAS * peaks.std() / 20
    with pytest.warns(StationarityWarning):
        seasonal_process(1.05).simulate(5, burn=0, rng=0)


@pytest.mark.parametrize("dense", [50, 0])
def test_eigenvalues_and_growth_are_those_of_the_dense_matrices(dense, monkeypatch):
    monkeypatch.setattr("pypnar.process.growth._DENSE", dense)
    vary = {"network": f"season(1, {CYCLE})"}
    fit = PNAR(Obvious().draw(), MATRIX, lags=2, vary=vary, node_effects="momentum").fit()
    _, n1, n2, m1, m2, sine, cosine = fit.params
    own = np.diag(np.exp(fit.node_effects["momentum"]))
    eigenvalues, cycle = [], np.eye(2 * NODES)
    for t in range(2, PERIODS):
        angle = 2 * np.pi * t / CYCLE
        near = (
            np.exp(sine * np.sin(angle) + cosine * np.cos(angle)) * MATRIX / MATRIX.sum(1)[:, None]
        )
        eigenvalues.append(np.abs(np.linalg.eigvals((n1 + n2) * near + (m1 + m2) * own)).max())
        if t >= PERIODS - CYCLE:
            top = np.hstack([n1 * near + m1 * own, n2 * near + m2 * own])
            cycle = np.vstack([top, np.eye(NODES, 2 * NODES)]) @ cycle
    assert_allclose(fit.largest_eigenvalues, eigenvalues, rtol=1e-7)
    assert_allclose(fit.cycle_growth, np.abs(np.linalg.eigvals(cycle)).max(), rtol=1e-4)
    assert f"Growth over {CYCLE} periods" in str(fit)


@pytest.mark.parametrize(
    ("params", "options", "message"),
    [
        ({}, {"vary": {"intercept": "trend"}}, "lacks a value for 'intercept:trend'"),
        ({"intercept:trend": 1}, {}, "Unknown parameter.*'intercept:trend'"),
        ({"dispersion": 2}, {"dispersion": 3}, "given twice"),
        (
            {"intercept:scale(trend)": 1},
            {"vary": {"intercept": "scale(trend)"}},
            "give the periods=",
        ),
        ({}, {"variance_power": 1.5}, "need a dispersion"),
        ({}, {"node_effects": ["intercept"]}, "values of its node effects"),
        ({}, {"node_effects": {"intercept": [1, 2]}}, "9 nodes"),
        ({}, {"vary": {"intercept": "season(1)"}}, "has no period"),
    ],
)
def test_a_process_that_is_not_fully_described_is_refused(params, options, message):
    with pytest.raises(InputError, match=message):
        Process(MATRIX, {"intercept": 1, "momentum.L1": 0.3, **params}, **options)
