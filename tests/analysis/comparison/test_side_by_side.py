import numpy as np
import pytest

import pypnar
from pypnar import GNAR, PNAR, InferenceWarning, InputError, compare
from tests.support.options import COUNTS, HOLED, MATRIX, fitted


def test_fits_to_the_same_cells_stand_side_by_side():
    fits = {"one": PNAR(COUNTS, MATRIX, hold_back=2).fit(), "two": fitted("lags")}
    both = compare(fits)
    assert both.comparable
    assert list(both.params.index) == list(fits["two"].params.index)
    for name, fit in fits.items():
        assert both.params[name].dropna().equals(fit.params)
        assert both.bse[name].dropna().equals(fit.bse)
        assert both.table.loc[name].tolist() == [fit.llf, fit.aic, fit.bic, fit.qic, fit.nobs, True]
        assert f"{fit.params.iloc[0]:.4f} ({fit.bse.iloc[0]:.4f})" in str(both)


def test_the_order_of_the_nodes_does_not_make_other_cells():
    assert compare([fitted("log link"), PNAR(COUNTS.iloc[:, ::-1], MATRIX).fit()]).comparable


def test_the_parameters_of_one_part_stand_together():
    fits = [PNAR(COUNTS, MATRIX, feedback=True, hold_back=2).fit(), fitted("lags")]
    parts = [name.partition(".")[0] for name in compare(fits).params.index]
    assert parts == ["intercept", *["network"] * 2, *["momentum"] * 2, *["feedback"] * 2]


def with_a_gap(period):
    counts = COUNTS.copy()
    counts.iloc[period, 0] = np.nan
    return PNAR(counts, MATRIX).fit()


@pytest.mark.parametrize(
    ("fits", "reason"),
    [
        (lambda: [fitted("stages"), fitted("lags")], "the cells differ: 'fit 2'"),
        (lambda: [with_a_gap(10), with_a_gap(20)], "the cells differ"),
        (
            lambda: [PNAR(HOLED, MATRIX, hold_back=2).fit(), PNAR(HOLED, MATRIX, lags=2).fit()],
            "cells differ",
        ),
        (
            lambda: [GNAR(COUNTS, MATRIX).fit(), GNAR(np.log1p(COUNTS), MATRIX).fit()],
            "cells differ",
        ),
        (lambda: [PNAR(COUNTS[1:], MATRIX).fit(), fitted("lags")], "differ in length"),
        (lambda: [fitted("stages"), GNAR(COUNTS, MATRIX).fit()], "different scales"),
        (lambda: [fitted("missing"), fitted("applied")], "'fit 2' come from other data"),
    ],
)
def test_criteria_that_cannot_be_compared_are_said_to_be(fits, reason):
    with pytest.warns(InferenceWarning, match=f"not comparable.*{reason}"):
        both = compare(fits())
    assert not both.comparable
    summary = both.summary()
    for text in (summary.as_text(), summary.as_html(), summary.as_latex()):
        assert "not comparable" in text


def test_gee_has_estimates_and_no_criteria():
    both = compare({"QMLE": PNAR(COUNTS, MATRIX).fit(), "GEE": fitted("GEE")})
    assert both.params.notna().all(axis=None)
    assert both.table.aic.isna().tolist() == [False, True]
    assert "no criteria for 'GEE'" in str(both)


def test_names_stay_text_in_html_and_latex():
    summary = compare({r"<b>50%_\input{x}": fitted("lags")}).summary()
    assert "&lt;b&gt;50%" in summary.as_html()
    assert r"50\%\_\textbackslash{}input\{x\}" in summary.as_latex()


def test_a_parameter_for_every_node_is_not_all_printed():
    network = pypnar.networks.lattice(10, 10)
    series = np.random.default_rng(0).normal(size=(30, 100))
    one = compare([GNAR(series, network, global_alpha=False).fit()])
    assert len(one.params) == 101
    assert len(str(one).splitlines()) < 80


@pytest.mark.parametrize("fits", [{}, "fits", {"model": PNAR(COUNTS, MATRIX)}])
def test_anything_but_fits_is_refused(fits):
    with pytest.raises(InputError, match="takes fits by name|results of .fit"):
        compare(fits)
