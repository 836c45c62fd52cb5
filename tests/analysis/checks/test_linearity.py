import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.linearity import rejection_rates
from pypnar import PNAR, InputError, Nonlinear, Process, linearity_test
from tests.support import obvious, samples
from tests.support.tolerances import ESTIMATE, ROUNDING

COUNTS, MATRIX = samples.panel(weighted=True, periods=40)


def test_the_published_statistics_for_flu_are_matched(flu_fit):
    assert round(linearity_test(flu_fit, "drift").statistic, 4) == 7.2318
    assert round(linearity_test(flu_fit, "smooth").statistic, 3) == 35.074
    threshold = linearity_test(flu_fit, "threshold", gamma_range=(0.01, 0.1467), rng=0)
    assert round(threshold.statistic, 3) == 49.065
    assert threshold.pvalue < 0.01


def test_the_threshold_supremum_on_chicago_is_exact(chicago):
    fit = PNAR(chicago.counts, chicago.network).fit()
    assert round(linearity_test(fit, "threshold", replications=1).statistic, 3) == 40.171


def test_the_accumulated_threshold_search_and_its_bootstrap_equal_a_dense_one():
    counts = COUNTS.copy()
    counts[[9, 20], [1, 5]] = np.nan
    fit = PNAR(counts, MATRIX).fit()
    test = linearity_test(fit, "threshold", replications=3, rng=0)
    y, x, _, (period, _) = obvious.design(counts, [MATRIX])
    mean, (low, high) = x @ fit.params.to_numpy(), test.gamma_range
    by_period = (np.arange(1, 40)[:, None] == period) * (y / mean - 1)
    multipliers = np.vstack([np.ones(39), np.random.default_rng(0).standard_normal((3, 39))])
    weighted, values = x.T * y / mean**2, []
    for gamma in [low, *x[(x[:, 1] > low) & (x[:, 1] <= high), 1]]:
        g = x * (x[:, [1]] <= gamma + 1e-9)
        e = by_period @ (g - x @ np.linalg.solve(weighted @ x, weighted @ g))
        values.append([s @ np.linalg.solve(e.T @ e, s) for s in multipliers @ e])
    assert_allclose([test.statistic, *test.draws.statistic], np.max(values, axis=0), rtol=ESTIMATE)


@pytest.mark.parametrize(
    ("part", "extra"),
    [
        (Nonlinear("drift", 1.5, delay=2), lambda u, x, y: (1 + u) ** -1.5 - 1),
        (
            Nonlinear("smooth", 0.2, {"network.L1": 0.3}, delay=2),
            lambda u, x, y: 0.3 * x * np.exp(-0.2 * u**2),
        ),
        (
            Nonlinear("threshold", 1.3, {"intercept": -0.5, "momentum.L1": 0.1}, delay=2),
            lambda u, x, y: (0.1 * y - 0.5) * (u <= 1.3),
        ),
    ],
)
def test_nonlinear_processes_have_their_stated_means(part, extra):
    params = {"intercept": 1, "network.L1": 0.3, "momentum.L2": 0.2}
    means = np.empty((30, 8))
    y = Process(MATRIX, params, nonlinear=part)._simulator.draw(
        30, np.random.default_rng(0), burn=0, means=means
    )
    x = y @ obvious.stage_weights(MATRIX, 1).T
    expected = 1 + 0.3 * x[1:-1] + 0.2 * y[:-2] + extra(x[:-2], x[1:-1], y[1:-1])
    assert_allclose(means[2:], expected, rtol=ROUNDING)


@pytest.mark.slow
def test_each_test_holds_its_level_over_1000_nulls():
    rates = rejection_rates("linear", 1000, n_jobs=1)
    assert (rates <= 0.07).all(), rates
    assert (rates.drop(("smooth", "davies")) >= 0.03).all(), rates


@pytest.mark.slow
@pytest.mark.parametrize("truth", ["drift", "smooth", "threshold"])
def test_each_test_has_power_against_its_own_alternative(truth):
    assert (rejection_rates(truth, 40, n_jobs=1)[truth] > 0.5).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delay": 2}, "hold_back"),
        ({"method": "davies"}, "'bootstrap'"),
        ({"gamma_range": (2, 1)}, "highest"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        linearity_test(PNAR(COUNTS, MATRIX).fit(), "threshold", **options)
