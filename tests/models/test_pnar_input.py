import numpy as np
import pandas as pd
import pytest

import pypnar
from pypnar import PNAR, InputError
from tests.support import samples

COUNTS, MATRIX = samples.labelled(*samples.panel())


@pytest.mark.parametrize(
    ("value", "word"), [(-1, "negative"), (0.5, "fractional"), (np.inf, "infinite")]
)
def test_a_bad_count_is_named_with_its_node_and_period(value, word):
    counts = COUNTS.copy()
    counts.iloc[1, 3] = value
    with pytest.raises(InputError, match=f"node 'n3', period 2020-01-13 is {word}"):
        PNAR(counts, MATRIX)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"counts": COUNTS.T}, "transposing"),
        ({"counts": COUNTS.rename(columns={"n0": "z"})}, "counts .1.: 'z'.*network .1.: 'n0'"),
        ({"counts": COUNTS.to_numpy()[:, :5]}, "5 nodes"),
        ({"counts": COUNTS.rename(columns={"n0": "n1"})}, "Duplicate"),
        ({"counts": COUNTS[:2]}, "Too few periods"),
        ({"counts": COUNTS * 0}, "zero"),
        ({"counts": COUNTS.assign(n2="many")}, "'many'"),
        ({"covariates": np.arange(8.0) - 1}, "node 'n0'.*negative"),
        ({"covariates": {"flat": np.ones(8)}}, "collinear.*'intercept', 'flat'"),
        ({"covariates": {"intercept": np.arange(8)}}, "share a name"),
        ({"exog": {"rain": np.ones(5)}}, "5 rows, not 80"),
        ({"exposure": np.zeros(8)}, "positive"),
        ({"stages": 7}, "is empty"),
        ({"stages": [1, 1]}, "one per lag"),
        ({"lags": 1.5}, "whole number"),
        ({"lags": 3, "hold_back": 2}, "at least 3"),
        ({"link": "logit"}, "'identity', 'log'"),
    ],
)
def test_bad_input_says_what_is_wrong(change, message):
    with pytest.raises(InputError, match=message):
        PNAR(**{"counts": COUNTS, "network": MATRIX, **change}).fit()


def test_few_periods_warn_about_the_sandwich():
    with pytest.warns(pypnar.InferenceWarning, match="Too few periods"):
        PNAR(COUNTS[:6], MATRIX).fit()


def test_a_gap_in_the_dates_is_missing_and_not_one_step():
    holed = COUNTS.copy()
    holed.iloc[10] = np.nan
    with pytest.warns(pypnar.DataWarning, match="skip 1 period"):
        fit = PNAR(holed.dropna(), MATRIX).fit()
    assert fit.params.equals(PNAR(holed, MATRIX).fit().params)


def test_rows_out_of_order_are_sorted():
    with pytest.warns(pypnar.DataWarning, match="sorted"):
        assert PNAR(COUNTS[::-1], MATRIX).counts.equals(COUNTS)


def test_exog_is_joined_by_date():
    rain = pd.Series(np.arange(80.0) % 7, COUNTS.index)
    fits = [PNAR(COUNTS, MATRIX, exog={"rain": x}, link="log").fit() for x in (rain, rain[::-1])]
    assert fits[0].params.equals(fits[1].params)
