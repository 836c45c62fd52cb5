"""Times such as 2010 + 3/52, as R's ts has them, name one period however they were summed."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import pypnar
from pypnar import GNAR, networks

VALUES = np.random.default_rng(0).normal(size=(60, 4))
WAVE = np.sin(np.arange(200))
CHAIN, SQUARE = networks.lattice(1, 4), networks.lattice(2, 2)


def weeks(first, length):
    return pd.Index(2010 + first / 52 + np.arange(length) / 52)


@given(st.integers(0, 100))
def test_exog_that_starts_earlier_is_joined_for_the_fit_and_the_forecast(first):
    series, exog = pd.DataFrame(VALUES, weeks(first, 60)), {"x": pd.Series(WAVE, weeks(0, 200))}
    fit = GNAR(series, CHAIN, exog=exog).fit()
    plain = GNAR(VALUES, CHAIN, exog={"x": WAVE[first:][:60]}).fit()
    assert_array_equal(fit.params, plain.params)
    future = {"x": WAVE[first + 60 :][:20]}
    assert_array_equal(fit.forecast(20, exog=exog), plain.forecast(20, exog=future))


@pytest.mark.parametrize("towards", [0, 3000])
def test_a_start_that_is_off_by_rounding_names_its_period(towards):
    series = pd.DataFrame(VALUES, weeks(2, 60))
    start = np.nextafter(series.index[40], towards)
    fit = GNAR(series, networks.changing({2010: CHAIN, start: SQUARE})).fit()
    plain = GNAR(VALUES, networks.changing({0: CHAIN, 40: SQUARE})).fit()
    assert_array_equal(fit.params, plain.params)
    assert len(pypnar.backtest(fit.model, start=start, paths=10).predicted) == 2 * 20


def test_times_half_a_week_apart_are_not_joined():
    exog = {"x": pd.Series(WAVE, weeks(0.5, 200))}
    with pytest.raises(pypnar.InputError, match="lacks the periods"):
        GNAR(pd.DataFrame(VALUES, weeks(2, 60)), CHAIN, exog=exog)
