"""Regressors and the exposure are read by name, never by the guesses meant for counts."""

import os

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pypnar import PNAR, DataWarning, InputError, read_counts, read_exog, read_network
from tests.support.commands import run
from tests.support.daily_panel import (
    CASES,
    EDGES,
    TOWNS,
    as_events,
    as_long,
    assert_same,
    daily,
    saved,
)

FOLDER = CASES / "exog_reads_the_counts"
PANEL = FOLDER / "panel.csv"
NETWORK = read_network(EDGES)


def pivoted(file, column):
    table = pd.read_csv(file, parse_dates=["date"])
    return table.pivot(index="date", columns="region", values=column)


def params(*options, counts=FOLDER / "counts.csv"):
    done = run("fit", counts, EDGES, "--link", "log", "--json", *options)
    assert "Warning" not in done.err
    return pd.Series(done.json()["params"])


def fitted(**regressors):
    return PNAR(pivoted(PANEL, "cases"), NETWORK, link="log", **regressors).fit().params


@pytest.mark.parametrize(
    ("counts", "exog", "exposure"),
    [
        (PANEL, "rainfall", "population"),
        (PANEL, f"rainfall={PANEL}", PANEL),
        (FOLDER / "counts.csv", f"rainfall={PANEL}", f"population={PANEL}"),
        (FOLDER / "counts.csv", f"rainfall={FOLDER / 'rain_only.csv'}", PANEL),
    ],
)
def test_one_long_file_gives_counts_exog_and_exposure(counts, exog, exposure):
    expected = fitted(
        exog={"rainfall": pivoted(PANEL, "rainfall")}, exposure=pivoted(PANEL, "population")
    )
    assert_allclose(params("--exog", exog, "--exposure", exposure, counts=counts), expected)


def test_a_model_takes_each_regressor_from_one_long_frame_by_name():
    table = pd.read_csv(PANEL)
    found = PNAR(table, NETWORK, link="log", exog={"rainfall": table}, exposure=table).fit()
    expected = fitted(
        exog={"rainfall": pivoted(PANEL, "rainfall")}, exposure=pivoted(PANEL, "population")
    )
    assert_allclose(found.params, expected)


def test_files_of_several_regressors_are_read_by_name():
    weather, national = FOLDER / "weather.csv", FOLDER / "national.csv"
    exog = {
        "temperature": pivoted(weather, "temperature"),
        "holiday": pd.read_csv(national, index_col=0, parse_dates=True)["holiday"],
    }
    found = params("--exog", f"temperature={weather}", "--exog", f"holiday={national}")
    assert_allclose(found, fitted(exog=exog))
    assert_same(read_exog(weather, ["rainfall", "temperature"])["temperature"], exog["temperature"])
    series = read_exog(national, ["holiday", "temperature"])["holiday"]
    assert series.to_dict() == exog["holiday"].to_dict()


def test_a_long_exposure_gives_the_fit_that_python_gives():
    folder = CASES / "long_exposure"
    done = run(
        "fit", folder / "counts.csv", EDGES, "--exposure", folder / "population.csv", "--json"
    )
    assert round(done.json()["params"]["network.L1"], 4) == 0.2351


def test_an_exposure_by_node_is_found_among_other_columns(tmp_path):
    sizes = pivoted(PANEL, "population").iloc[0]
    table = pd.DataFrame({"town": TOWNS, "area": range(3, 9), "Einwohner": sizes.to_numpy()})
    file = saved(table, tmp_path)
    assert_allclose(params("--exposure", file), fitted(exposure=sizes))
    assert_allclose(params("--exposure", f"area={file}"), fitted(exposure=np.arange(3, 9)))


def test_a_varying_exposure_goes_on_with_the_later_dates_of_its_file(tmp_path):
    counts, sizes = daily(30), 100 + daily(32, seed=1)
    files = saved(counts.reset_index(), tmp_path), saved(as_long(sizes, "pop"), tmp_path, "p.csv")
    done = run("forecast", files[0], EDGES, "--exposure", files[1], "--steps", 2)
    expected = PNAR(counts, NETWORK, exposure=sizes).fit().forecast(2, exposure=sizes[30:])
    means = [float(line.split(",")[2]) for line in done.out.splitlines()[1:]]
    assert_allclose(means, expected.to_numpy().ravel())


def test_a_regressor_beside_a_wide_tables_nodes_is_no_node(tmp_path):
    counts = daily(30)
    hot = pd.Series(np.arange(30) % 3, counts.index)
    file = saved(counts.assign(heat=hot).reset_index(), tmp_path)
    expected = PNAR(counts, NETWORK, link="log", exog={"heat": hot}).fit().params
    assert_allclose(params("--exog", "heat", counts=file), expected)


def test_the_counts_options_apply_to_regressors_in_their_file(tmp_path):
    counts, rain = daily(140, "2024-01-01"), daily(140, "2024-01-01", seed=1) / 8
    table = as_long(counts).assign(rain=rain.stack().to_numpy())
    file = saved(pd.concat([table.assign(age=age) for age in ("young", "old")]), tmp_path)
    options = [
        "--exog",
        "rain",
        "--every",
        "week",
        "--where",
        "age=young",
        "--where",
        "age=old",
        "--exclude",
        "Fenn",
    ]
    done = run("fit", file, EDGES, "--link", "log", "--json", *options)
    weekly = [x.drop(columns="Fenn").resample("W-SUN") for x in (2 * counts, rain)]
    with pytest.warns(DataWarning, match="dropped"):
        network = read_network(EDGES, nodes=TOWNS[:5], drop_unknown=True)
    expected = PNAR(weekly[0].sum(), network, link="log", exog={"rain": weekly[1].mean()}).fit()
    assert_allclose(pd.Series(done.json()["params"]), expected.params, rtol=1e-6)


@pytest.mark.parametrize(
    ("counts", "option", "said"),
    [
        (PANEL, "rain", "There is no column 'rain'"),
        (PANEL, f"heat={PANEL}", "There is no column 'heat'"),
        (FOLDER / "counts.csv", "rain", "There is no column 'rain'"),
        (FOLDER / "counts.csv", f"rain={PANEL}", "There is no column 'rain'"),
        (FOLDER / "counts.csv", f"temp={FOLDER / 'national.csv'}", "There is no column 'temp'"),
        (FOLDER / "counts.csv", f"heat={PANEL}", "equals the counts"),
        (PANEL, "cases", "equals the counts"),
    ],
)
def test_a_regressor_that_is_not_there_never_becomes_the_counts(counts, option, said):
    done = run("fit", counts, EDGES, "--exog", option)
    assert done.status == 2
    assert said in done.err


def test_a_heading_such_as_value_still_serves_a_regressor_of_another_name():
    rain = pivoted(PANEL, "rainfall")
    table = as_long(rain, "value").assign(error=0.25)
    with pytest.warns(DataWarning, match="exog 'rain' were taken from the column 'value'"):
        assert_allclose(fitted(exog={"rain": table}), fitted(exog={"rain": rain}))


@pytest.mark.parametrize("name", ["year", "week", "hour", "day"])
def test_a_regressor_may_be_named_like_a_part_of_the_date(name):
    values = np.arange(20) % 5 + (2020 if name == "year" else 1)
    table = pd.DataFrame({"date": daily(20).index, name: values})
    assert read_exog(table, name)[name].to_dict() == table.set_index("date")[name].to_dict()


def test_read_exog_keeps_the_networks_nodes_and_sorts_the_periods():
    rain = daily(10) / 4
    shuffled = as_long(rain, "rain").sample(frac=1, random_state=0)
    assert_same(read_exog(shuffled, "rain", nodes=TOWNS[:4])["rain"], rain[TOWNS[:4]])
    assert_same(read_exog(rain, "rain", exclude="Elm")["rain"], rain.drop(columns="Elm"))


@pytest.mark.parametrize("names", [["rian"], ["rainfall", "snow"], [], [3]])
def test_read_exog_refuses_names_that_head_no_column(names):
    with pytest.raises(InputError, match="no column|names must"):
        read_exog(PANEL, names)


def test_a_list_of_events_gives_each_nodes_exposure(tmp_path):
    counts = daily(20, mean=9)
    sizes = pd.Series(range(10, 70, 10), TOWNS)
    events = as_events(counts).assign(residents=lambda x: x["region"].map(sizes))
    assert_same(read_counts(events, events=True), counts)
    found = params("--events", "--exposure", "residents", counts=saved(events, tmp_path))
    assert_allclose(found, PNAR(counts, NETWORK, link="log", exposure=sizes).fit().params)


def test_a_column_of_hours_beside_the_dates_of_a_frame_is_no_regressor():
    hours = pd.date_range("2024-01-01", periods=48, freq="h")
    counts, heat = daily(48).set_axis(hours), np.arange(48) % 5
    table = pd.DataFrame({"date": hours.normalize(), "hour": hours.hour, "heat": heat})
    found, expected = (PNAR(counts, NETWORK, exog=x).fit().params for x in (table, {"heat": heat}))
    assert found.to_dict() == expected.to_dict()


def test_a_table_without_its_rows_or_its_nodes_is_refused(tmp_path):
    table = pd.read_csv(PANEL)
    with pytest.raises(InputError, match="no rows"):
        read_exog(saved(table[:0], tmp_path), "rainfall")
    with pytest.raises(InputError, match="several values for '2023-01-07'"):
        read_exog(table[["date", "rainfall"]], "rainfall")


def test_rows_that_are_excluded_from_the_counts_need_no_regressor(tmp_path):
    table = pd.read_csv(PANEL)
    unassigned = table[table["region"] == "Elm"].assign(region="", rainfall="unknown")
    file = saved(pd.concat([table, unassigned]), tmp_path)
    expected = fitted(exog={"rainfall": pivoted(PANEL, "rainfall")})
    assert_allclose(params("--exog", "rainfall", "--exclude", "", counts=file), expected)


def test_an_exposure_is_read_beside_counts_whose_time_takes_two_columns(tmp_path):
    counts = daily(20).set_axis(pd.date_range("2024-01-01", periods=20, freq="7D", name="date"))
    sizes = counts + daily(20, seed=1).to_numpy() + 1
    table = as_long(counts, "ILI").assign(SEEN=sizes.stack().to_numpy(), YEAR=2024)
    table = table.assign(WEEK=table.pop("date").dt.isocalendar()["week"])
    table[[f"AGE {k}" for k in range(10)]] = "X"
    options = "--columns", "YEAR+WEEK,region,ILI", "--exposure", "SEEN"
    expected = PNAR(counts, NETWORK, link="log", exposure=sizes).fit().params
    assert_allclose(params(*options, counts=saved(table, tmp_path)), expected)


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="a pipe has no path here")
def test_an_exposure_by_node_may_come_through_a_pipe():
    sizes = pivoted(PANEL, "population").iloc[0].rename("population")
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb"):
        with os.fdopen(writing, "wb") as stream:
            stream.write(sizes.to_csv().encode())
        assert_allclose(params("--exposure", f"/dev/fd/{reading}"), fitted(exposure=sizes))
