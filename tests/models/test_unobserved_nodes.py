"""A node without any count gets no forecast, and changes no other's."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pypnar
from pypnar import GNAR, PNAR, DataWarning, InputError, Network, networks, plots
from tests.plots.drawing import drawn
from tests.support import samples
from tests.support.commands import run
from tests.support.streams import lazy
from tests.support.tolerances import ESTIMATE

pytestmark = pytest.mark.filterwarnings("ignore:1 node.*never observed:pypnar.DataWarning")

COUNTS, MATRIX = samples.labelled(*samples.panel(weighted=True))
LACKING, OTHERS = COUNTS.assign(n3=np.nan), COUNTS.columns.drop("n3")


@pytest.fixture(scope="module")
def forecast():
    with pytest.warns(DataWarning, match="1 node.*never observed.*in no total: 'n3'"):
        return PNAR(LACKING, MATRIX).fit().get_forecast(3, paths=200, rng=0)


@pytest.mark.parametrize(
    "build",
    [PNAR, GNAR, pypnar.STARMA, lambda *data: PNAR(*data, link="log"), pypnar.auto_model],
    ids=["PNAR", "GNAR", "STARMA", "log link", "auto_model"],
)
@pytest.mark.filterwarnings("ignore::pypnar.InferenceWarning")
def test_every_result_is_nan_for_it_and_for_no_other(build):
    fit = build(LACKING, MATRIX).fit()
    with pytest.warns(DataWarning, match="never observed.*'n3'"):
        means = fit.forecast(2)
    found = fit.get_forecast(2, paths=20, rng=0, parameter_uncertainty=True)
    for table in (means, found.predicted_mean, found.quantile(0.9), found.paths[0]):
        assert_array_equal(np.isnan(table), [COUNTS.columns == "n3"] * 2)


@given(st.integers(0, 7), st.integers(1, 3))
def test_the_others_get_the_forecast_of_a_panel_without_it(place, lags):
    node, rest = COUNTS.columns[place], COUNTS.columns.delete(place)
    found = PNAR(COUNTS.assign(**{node: np.nan}), MATRIX, lags=lags).fit().forecast(3)
    expected = PNAR(COUNTS[rest], MATRIX.loc[rest, rest], lags=lags).fit().forecast(3)
    assert_allclose(found[rest], expected, atol=10 * ESTIMATE)


@pytest.mark.parametrize(
    "network",
    [Network(MATRIX, normalise="columns"), networks.decay(MATRIX > 0)],
    ids=["columns", "decay"],
)
def test_the_first_step_is_the_fitted_mean_that_the_next_period_will_have(network):
    fit = PNAR(LACKING[:-1], network).fit()
    assert_allclose(fit.forecast(), fit.apply(LACKING).fittedvalues[-1:])


def test_totals_and_groups_are_those_of_the_others(forecast):
    total = forecast.total()
    assert_allclose(total.predicted_mean["total"], forecast.predicted_mean[OTHERS].sum(axis=1))
    assert_array_equal(total.paths[..., 0], np.nansum(forecast.paths, axis=2))
    groups = forecast.by_group(list("aaabcccc"))
    assert groups.summary_frame().isna().all(axis=1).tolist() == [False, True, False] * 3
    assert_array_equal(groups.total().paths, total.paths)
    assert forecast.total(["n3"]).predicted_mean["total"].isna().all()


def test_the_printed_form_names_it_and_a_pickle_keeps_that(forecast):
    groups = forecast.by_group(list("aaabcccc"))
    assert "'n3'" in str(groups)
    assert str(pickle.loads(pickle.dumps(groups))) == str(groups)


def test_a_hubs_table_has_whole_numbers_and_no_row_for_it(forecast):
    table = forecast.quantile_frame()
    assert set(table["location"]) == set(OTHERS)
    assert table["value"].dtype.kind == "i"


def test_a_backtest_predicts_nothing_for_it():
    predicted = pypnar.backtest(PNAR(LACKING, MATRIX), start=-3).predicted
    assert predicted.isna().any().tolist() == predicted.isna().all().tolist()
    assert list(predicted.dropna(axis=1)) == list(OTHERS)


def test_the_figure_has_the_observed_sum_and_circles_it_where_it_is_partial():
    counts = LACKING.copy()
    counts.iloc[[-7, -1], 0] = counts.iloc[-4] = np.nan
    found = PNAR(counts, MATRIX).fit().get_forecast(2, paths=50, rng=0)
    for each in (found, pickle.loads(pickle.dumps(found.total()))):
        ax = drawn(plots.forecast, each, history=10)
        mean, observed, partial = ax.lines
        assert_array_equal(observed.get_ydata(), counts[-10:].sum(axis=1, min_count=1))
        assert_array_equal(partial.get_xdata(), counts.index[[-7, -1]])
        assert np.isfinite(mean.get_ydata()).all()
        assert "'n3'" in ax.texts[0].get_text()
    with pytest.raises(InputError, match="never observed"):
        plots.forecast(found, "n3")


@pytest.mark.slow
def test_a_streamed_fit_tells_it_from_a_node_that_stopped_reporting():
    counts = LACKING.copy()
    counts.iloc[9:, 5] = np.nan
    found = PNAR(lazy(counts, 20), MATRIX).fit().forecast(2)
    assert list(found.columns[found.isna().any()]) == ["n3"]
    assert_allclose(found, PNAR(counts, MATRIX).fit().forecast(2), atol=10 * ESTIMATE)


@pytest.mark.slow
def test_the_northern_mariana_islands_in_ilinet(data_folder, tmp_path):
    table = pd.read_csv(data_folder / "ili/ILINet.csv", skiprows=1, na_values="X")
    line = [
        *("forecast", data_folder / "ili/ILINet.csv", data_folder / "ili/state_borders.csv"),
        *("--columns", "YEAR+WEEK,REGION,ILITOTAL", "--missing", "X", "--calendar", "mmwr"),
    ]
    done = run(*line, "--auto", "--steps", 1, "--save", tmp_path / "fit.pnar")
    nodes = pd.read_csv(io.StringIO(done.out), dtype={"median": str}).set_index("node")
    (absent,) = nodes.index[nodes["mean"].isna()]
    assert "Northern Mariana" in absent
    assert absent in done.err
    assert nodes["median"].dropna().str.isdecimal().all()

    saved = ["forecast", "--load", tmp_path / "fit.pnar", "--steps", 1, "--total"]
    assert_allclose(pd.read_csv(io.StringIO(run(*saved).out))["mean"], nodes["mean"].sum())
    hub = pd.read_csv(io.StringIO(run(*saved, "--quantiles").out))
    assert set(hub["target_end_date"]) == {"2024-11-09"}
    ax = drawn(plots.forecast, pypnar.load(tmp_path / "fit.pnar").get_forecast(paths=50, rng=0))
    assert_array_equal(
        ax.lines[1].get_ydata(), table.groupby(["YEAR", "WEEK"]).ILITOTAL.sum()[-52:]
    )
