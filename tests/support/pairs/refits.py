"""The analyses that fit again, against a user's own fit of the same data."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import gammaln

import pypnar
from pypnar._support.replication import replicate
from tests.support import obvious
from tests.support.options import COUNTS, MATRIX, model_on
from tests.support.pairs.closeness import assert_close
from tests.support.pairs.columns import counts_of, data
from tests.support.pairs.written import PERIODS, Written, degrees
from tests.support.tolerances import ESTIMATE, LOG_LIKELIHOOD, ROUNDING, STANDARD_ERROR

ORIGINS = 4


def fit_to(option, counts, *, start=None, **changes):
    """The analyses keep the warnings of their own fits to themselves, too."""
    with warnings.catch_warnings(action="ignore", category=pypnar.PNARWarning):
        model = model_on(option, counts, **changes)
        return model.fit() if start is None else model.fit(start=start)


def on_second_stream(task):
    """What a task draws in replication 1 of a study with rng=0."""
    results = replicate(lambda k, rng: task(rng) if k else None, 2, rng=0, n_jobs=1, progress=False)
    return results[1]


def select_order(found, fit, option):
    """One lag, on the cells that two leave."""
    if option == "missing":  # no hold_back gives those cells
        y, x, offset, where = obvious.design(counts_of(option), [MATRIX.to_numpy()], lags=2)
        llf = obvious.fit(y, x[:, [0, 1, 3]], offset, where, "identity")[2] - gammaln(y + 1).sum()
        expected = {"llf": llf, "bic": 3 * np.log(PERIODS) - 2 * llf, "nobs": len(y)}
    else:
        direct = fit_to(option, data(option), lags=1, hold_back=5 if option == "hold_back" else 2)
        expected = {name: getattr(direct, name) for name in ("llf", "aic", "bic", "qic", "nobs")}
    row = found.table.loc[1, list(expected)].astype(float)
    assert_close(row, list(expected.values()), atol=LOG_LIKELIHOOD)
    assert found.table.nobs[2] == expected["nobs"]
    assert found.best == {name: found.table[name].idxmin() for name in ("aic", "bic", "qic")}


def monte_carlo(found, fit, option):
    series = on_second_stream(lambda rng: fit.simulate(PERIODS, rng=rng)).set_axis(COUNTS.index)
    is_of_data = option in ("negative binomial", "hold_back")  # which a process does not pass on
    direct = fit_to("missing" if is_of_data else option, series)
    assert_close(found.estimates.loc[1], direct.params, atol=ESTIMATE)
    assert_close(found.standard_errors.loc[1], direct.bse, rtol=STANDARD_ERROR)
    expected = [fit.params[direct.params.index], found.estimates.mean(), found.estimates.std()]
    assert_close(found.table[["true", "mean", "sd"]].T, expected, rtol=ROUNDING)


def bootstrap(found, fit, option):
    series = on_second_stream(lambda rng: fit.simulate(PERIODS, dispersion="estimate", rng=rng))
    series = series.set_axis(COUNTS.index).set_axis(COUNTS.columns, axis=1)
    is_extended = option in ("negative binomial", "vary", "lag()", "node effects", "decay", "auto")
    direct = fit_to(option, series.where(data(option).notna()), start=fit if is_extended else None)
    if option == "GEE":
        direct = pypnar.gee(direct)
    assert_close(found.estimates.loc[1], direct.params, atol=ESTIMATE, rtol=ESTIMATE)
    first, second = found.estimates.to_numpy()
    assert_close(found.bse, abs(first - second) / np.sqrt(2), rtol=ESTIMATE, atol=ROUNDING)


def backtest(found, fit, option):
    counts, start = counts_of(option), PERIODS - ORIGINS
    model = Written.of(fit_to(option, data(option)[:start]), option, counts[:start])
    means = np.array([model.forecast(counts[:origin], 2) for origin in range(start, PERIODS)])
    name = type(fit.model).__name__
    predicted = found.predicted.loc[name]
    assert_close(predicted.loc[1], means[:, 0], rtol=ESTIMATE)
    if not model.is_log:  # under which later means are simulated
        assert_close(predicted.loc[2], means[:-1, 1], rtol=ESTIMATE)
    y, law = counts[start:], model.law(means[:, 0])
    expected = {
        "rmse": np.nanmean((y - means[:, 0]) ** 2) ** 0.5,
        "mae": np.nanmean(abs(y - means[:, 0])),
        "log_score": -np.nanmean(model.log_density(law, y)),
        "coverage": ((law.ppf(0.025) <= y) & (y <= law.ppf(0.975)))[~np.isnan(y)].mean(),
    }
    scores = found.by_horizon.loc[(name, 1), list(expected)]
    assert_close(scores, list(expected.values()), rtol=ESTIMATE)


def network_test(found, fit, option):
    def statistic(each):
        if option not in ("GNAR", "STARMA"):
            return each.llf - (degrees(each) - len(each.params))
        errors = each.resid.stack().dropna()
        return stats.norm.logpdf(errors, scale=np.sqrt(np.mean(errors**2))).sum()

    order = on_second_stream(lambda rng: rng.permutation(len(MATRIX)))
    moved = pd.DataFrame(MATRIX.to_numpy()[np.ix_(order, order)], MATRIX.index, MATRIX.columns)
    real, shuffled = statistic(fit), statistic(fit_to(option, data(option), matrix=moved))
    assert_close([found.statistic, found.shuffled[1]], [real, shuffled], atol=LOG_LIKELIHOOD)
    assert found.pvalue == (1 if found.ties or shuffled > real else 0.5)
