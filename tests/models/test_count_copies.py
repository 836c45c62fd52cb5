"""A regressor that equals the counts is refused."""

import numpy as np
import pytest

import pypnar
from pypnar import GNAR, PNAR, InputError, auto_model
from tests.support import samples, streams

COUNTS, MATRIX = samples.labelled(*samples.panel(nodes=5, periods=40))
HOLED = COUNTS.mask(np.random.default_rng(0).random(COUNTS.shape) < 0.1)
RAIN = COUNTS[::-1].set_axis(COUNTS.index) + 0.5
MESSAGE = "equals the counts.*give the column of that name; otherwise leave it out"


@pytest.mark.parametrize("model", [PNAR, GNAR, auto_model])
@pytest.mark.parametrize(
    ("counts", "copy"),
    [(COUNTS, COUNTS.iloc[::-1, ::-1]), (HOLED, HOLED), (HOLED, HOLED.fillna(0).to_numpy())],
)
def test_exog_that_equals_the_observed_counts_is_named(model, counts, copy):
    with pytest.raises(InputError, match=f"Exog 'cases' {MESSAGE}"):
        model(counts, MATRIX, exog={"rain": RAIN, "cases": copy})


@pytest.mark.parametrize("model", [PNAR, auto_model])
@pytest.mark.parametrize("counts", [COUNTS, COUNTS + 1])
def test_an_exposure_that_equals_the_counts_is_refused_whether_or_not_it_has_zeros(model, counts):
    with pytest.raises(InputError, match=f"The exposure {MESSAGE}"):
        model(counts, MATRIX, exposure=counts)


def test_apply_refuses_a_copy_of_the_new_counts_unless_it_is_constant():
    fit = PNAR(COUNTS, MATRIX, exog={"rain": RAIN}).fit()
    with pytest.raises(InputError, match=f"Exog 'rain' {MESSAGE}"):
        fit.apply(COUNTS[20:], exog={"rain": COUNTS})
    assert fit.apply(0 * COUNTS, exog={"rain": 0 * COUNTS}).nobs == 39 * 5


@pytest.mark.parametrize("row", [0, 1, 4, 5, 20, 21, 39])
def test_a_series_that_differs_in_one_cell_is_no_copy(row):
    other = COUNTS.copy()
    other.iloc[row, 2] += 1
    assert PNAR(COUNTS, MATRIX, exog={"other": other}).hold_back == 1


def test_the_counts_may_enter_a_formula_only_inside_a_lag(tmp_path):
    def model(formula):
        return PNAR(COUNTS, MATRIX, exog={"y": COUNTS}, vary={"intercept": formula})

    model("lag(y, 2)").fit().save(tmp_path / "fit.pnar")
    assert pypnar.load(tmp_path / "fit.pnar").apply(COUNTS, exog={"y": COUNTS}).nobs == 38 * 5
    for formula in ("lag(y, 2) + y", "lag(y, 0)", "log1p(y)"):
        with pytest.raises(InputError, match=MESSAGE):
            model(formula)


@pytest.mark.slow
@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_copy_of_streamed_counts_is_refused(is_lazy):
    copy = streams.lazy(HOLED, 7) if is_lazy else HOLED
    with pytest.raises(InputError, match=f"Exog 'cases' {MESSAGE}"):
        PNAR(streams.lazy(HOLED, 10), MATRIX, exog={"cases": copy})
