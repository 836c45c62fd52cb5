"""`where`, `exclude`, `every`, `negative`, `suppressed` and `drop_last`."""

import datetime
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pypnar import PNAR, DataWarning, InputError, read_counts, read_network
from tests.support.commands import run
from tests.support.daily_panel import CASES, EDGES, TOWNS, as_long, assert_same, daily, saved
from tests.support.needs import module
from tests.support.remedies import follow_in_python

WIDE = daily()
LONG = as_long(WIDE)
OTHER = daily(seed=1)
SHAPES = {
    "long": as_long,
    "time-rows": lambda wide: wide.reset_index(),
    "node-rows": lambda wide: wide.T.reset_index(),
}


def by_age(shape, **ages):
    parts = [SHAPES[shape](wide) for wide in ages.values()]
    for part, age in zip(parts, ages, strict=True):
        part.insert(1, "age", age)
    return pd.concat(parts)


@pytest.mark.parametrize("shape", SHAPES)
def test_where_picks_a_stratum_and_adds_up_several(shape, tmp_path):
    file = saved(by_age(shape, young=WIDE, old=OTHER, all=WIDE + OTHER), tmp_path)
    assert_same(read_counts(file, where={"AGE": "Old"}), OTHER)
    with pytest.warns(DataWarning, match="Added up the rows that differ in 'age'"):
        assert_same(read_counts(file, where={"age": ["young", "old"]}), WIDE + OTHER)
    with pytest.raises(InputError, match="more than one row"):
        read_counts(file, where={"age": ["young", "all"]}, nodes=TOWNS)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_stratum_that_is_a_total_under_any_name_is_advised_and_never_added(shape):
    table = by_age(shape, F=WIDE, M=OTHER, T=WIDE + OTHER)
    with pytest.raises(InputError, match="'T' is a total") as raised:
        read_counts(table, nodes=TOWNS, where={"age": ["F", "M", "T"]})
    assert "adds" not in str(raised.value)
    assert_same(follow_in_python(read_counts, table, option="where", nodes=TOWNS), WIDE + OTHER)


def test_a_subtotal_among_the_strata_is_not_added_to_its_parts():
    third = daily(seed=2)
    table = by_age("long", a=WIDE, b=OTHER, ab=WIDE + OTHER, c=third)
    with pytest.raises(InputError, match="'ab' is a total"):
        read_counts(table, where={"age": ["a", "b", "ab", "c"]})
    with pytest.warns(DataWarning, match="Added up"):
        assert_same(read_counts(table, where={"age": ["ab", "c"]}), WIDE + OTHER + third)


def test_a_stratum_that_is_only_as_large_as_the_others_together_is_added():
    large = daily(mean=16, seed=2)
    table = by_age("long", a=WIDE, b=OTHER, c=large)
    with pytest.warns(DataWarning, match="Added up"):
        assert_same(read_counts(table, where={"age": ["a", "b", "c"]}), WIDE + OTHER + large)


def test_a_sum_of_strata_is_missing_where_one_is_absent_unless_absent_rows_are_zeros():
    table, where = by_age("long", young=WIDE, old=OTHER).iloc[1:], {"age": ["young", "old"]}
    expected = (WIDE + OTHER).astype(float)
    for absent, value in [("missing", np.nan), ("zero", OTHER.iloc[0, 0])]:
        expected.iloc[0, 0] = value
        with pytest.warns(DataWarning, match="Added up"):
            assert_same(read_counts(table, where=where, absent=absent), expected)


def test_versions_are_never_added_up():
    versions = {"as_of": ["2024-07-17", "2024-07-24"]}
    with pytest.raises(InputError, match="more than one row"):
        read_counts(CASES / "versions_and_strata" / "versions.csv", where=versions)


@pytest.mark.parametrize(
    ("written", "value"),
    [
        (["7/17/2024", "7/24/2024"], "2024-07-24"),
        (["2024-07-17", "2024-07-24"], datetime.date(2024, 7, 24)),
        (["2024-07-17", "2024-07-24"], pd.Timestamp("2024-07-24")),
        (["01", "02"], 2),
        (["0.5", "1.5"], 1.5),
        (["FALSE", "TRUE"], True),
        (["Ontario", ""], None),
        (["a", "a,b"], "a,b"),
    ],
)
def test_where_matches_a_value_however_it_is_written(written, value, tmp_path):
    table = pd.concat([as_long(x).assign(k=k) for x, k in zip([WIDE, OTHER], written, strict=True)])
    assert_same(read_counts(saved(table, tmp_path), where={"k": value}), OTHER)


def test_where_keeps_the_columns_of_the_time_and_the_node():
    weeks = pd.DataFrame({"year": [2022] * 3 + [2023] * 3, "week": [1, 2, 3] * 2, "a": range(6)})
    assert read_counts(weeks, where={"year": 2023}).index[0] == pd.Timestamp("2023-01-02")
    assert_same(read_counts(LONG, where={"region": "Elm"}), WIDE[["Elm"]])


def test_an_error_after_where_names_the_row_of_the_file():
    table = by_age("long", young=WIDE, old=OTHER).astype({"cases": object})
    table.iloc[243, -1] = "oops"
    with pytest.raises(InputError, match="at data row 244,"):
        read_counts(table, where={"age": "old"})


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"where": {"sex": "f"}}, "no column 'sex'"),
        ({"where": {"region": "Oak"}}, "No row has 'Oak'.*'Alder'"),
        ({"where": {"region": "Elm", "cases": 99}}, "No row has 99"),
        ({"where": {"region": []}}, "No row meets"),
        ({"where": "region=Elm"}, "where must map"),
        ({"exclude": ["Oak"]}, "no node or column 'Oak'"),
        ({"exclude": TOWNS}, "no rows"),
        ({"every": "year"}, "every must be one of"),
        ({"every": "hour"}, r"1 day\(s\) apart"),
        ({"negative": "drop"}, "negative must be one of"),
        ({"suppressed": 2}, "suppressed must be one of"),
        ({"drop_last": -1}, "drop_last must be"),
        ({"drop_last": 40}, "leaves none"),
        ({"events": True, "cumulative": True}, "cannot go with events"),
    ],
)
def test_an_option_that_cannot_apply_is_an_error(options, said):
    with pytest.raises(InputError, match=said):
        read_counts(LONG, **options)


@pytest.mark.parametrize("shape", SHAPES)
def test_an_excluded_node_is_not_even_parsed(shape, tmp_path):
    file = saved(SHAPES[shape](WIDE.assign(Unknown="?")), tmp_path)
    assert_same(read_counts(file, exclude=["unknown", "Elm"]), WIDE.drop(columns="Elm"))


def test_excluding_a_node_of_the_network_drops_it_there_too(tmp_path):
    file = saved(as_long(WIDE.assign(Unknown=1)), tmp_path)
    assert "40 periods, 5 nodes, 4 edges" in run("fit", file, EDGES, "--exclude", "Unknown,Elm").err


def test_excluding_a_numbered_node_keeps_the_period_of_that_number():
    wide = WIDE.set_axis(range(1, 7), axis=1).set_axis(pd.Index(range(1, 41), name="t"))
    assert_same(read_counts(wide, exclude=3), wide.drop(columns=3))


def test_a_total_is_found_though_one_of_its_parts_is_excluded():
    table = as_long(WIDE.assign(Nation=WIDE.sum(axis=1)))
    with pytest.warns(DataWarning, match="Left out 'Nation'"):
        assert_same(read_counts(table, exclude="Elm"), WIDE.drop(columns="Elm"))


@given(
    st.integers(0, 400),
    st.integers(70, 100),
    st.sampled_from([("week", "iso", "W-SUN"), ("week", "mmwr", "W-SAT"), ("month", None, "M")]),
)
def test_every_gives_pandas_sums_of_the_whole_periods(offset, days, unit):
    every, calendar, frequency = unit
    wide = daily(days, pd.Timestamp("2023-01-01") + pd.Timedelta(days=offset))
    groups = wide.groupby(wide.index.to_period(frequency))
    sums = groups.sum()
    whole = groups.size() == (sums.index.end_time - sums.index.start_time).days + 1
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = read_counts(wide, every=every, calendar=calendar)
    assert_same(found, sums[whole].to_timestamp(how="start"))
    assert any("Left out the part-" in str(each.message) for each in caught) == (not whole.all())


def test_weeks_from_every_end_on_their_last_day_in_a_hubs_table():
    counts = read_counts(daily(140, "2024-01-07"), every="week", calendar="mmwr")
    forecast = PNAR(counts, read_network(EDGES)).fit().get_forecast(1, copula=None, rng=0)
    assert str(forecast.quantile_frame()["target_end_date"].iloc[0])[:10] == "2024-06-01"


def test_a_week_with_a_missing_day_is_missing():
    wide = daily(14, "2024-01-01").astype(float)
    wide.iloc[9, 0] = np.nan
    found = read_counts(wide, every="week")
    assert found.isna().to_numpy().nonzero() == ([1], [0])


def test_days_follow_local_time_across_a_clock_change():
    hours = pd.date_range("2024-03-30", "2024-04-01 23:00", freq="h", tz="Europe/Berlin")
    found = read_counts(pd.DataFrame({"a": 1, "b": 2}, hours), every="day")
    assert found["a"].tolist() == [24, 23, 24]


def test_days_in_utc_from_text_with_local_offsets_get_a_warning(tmp_path):
    hours = pd.date_range("2024-03-30 01:00", periods=72, freq="h", tz="Europe/Berlin")
    file = saved(pd.DataFrame({"time": hours, "a": 1, "b": 2}), tmp_path)
    with pytest.warns(DataWarning, match="each day starts at midnight in UTC"):
        assert read_counts(file, every="day")["a"].tolist() == [24, 24, 24]


def test_weeks_summed_into_months_get_a_warning():
    weekly = daily(26).set_axis(pd.date_range("2024-01-06", periods=26, freq="7D"))
    with pytest.warns(DataWarning, match="holds from 4 to 5 rows"):
        assert len(read_counts(weekly, every="month")) == 6


def test_a_correction_within_a_week_of_running_totals_is_not_lost():
    new = daily(15, "2023-12-31")
    new.iloc[3, 0] = -2
    found = read_counts(new.cumsum(), cumulative=True, every="week")
    assert found.to_numpy().tolist() == [new[1:8].sum().tolist(), new[8:].sum().tolist()]


def test_every_needs_dates():
    with pytest.raises(InputError, match="needs dates"):
        read_counts(WIDE.reset_index(drop=True), every="week")


@pytest.mark.parametrize(("negative", "value"), [("missing", np.nan), ("zero", 0)])
def test_negative_corrections_are_counted_and_replaced(negative, value):
    file = CASES / "negative_corrections" / "counts.csv"
    with pytest.warns(DataWarning, match=r"node 'Cedar'.* 3 cell\(s\) are negative"):
        published = read_counts(file)
    assert_same(read_counts(file, negative=negative), published.mask(published < 0, value))
    error = run("fit", file, EDGES).err
    assert error.count("3 cell(s) are negative") == 1
    assert "GNAR" not in error


def test_the_middle_of_suppressed_counts_keeps_small_nodes_near_their_true_means():
    folder = CASES / "suppressed_small_counts"
    truth = pd.read_csv(folder / "unsuppressed.csv", index_col=0, parse_dates=True)
    found = read_counts(folder / "counts.csv", suppressed="middle")
    hidden = (truth > 0) & (truth < 5)
    assert_same(found, truth.mask(hidden, 2))
    assert_allclose(found.mean(), truth.mean(), atol=0.5)
    assert_same(read_counts(folder / "counts.csv", suppressed="missing"), truth.mask(hidden))


@pytest.mark.parametrize(
    ("code", "others", "middle"),
    [
        ("<10", 12, 4),
        ("<10", 0, 5),
        ("≤ 10", 12, 5),
        ("<=4", 12, 2),
        ("1-4", 12, 2),
        ("1 to 9", 12, 5),
    ],
)
def test_a_suppressed_range_starts_at_one_if_zeros_are_published(code, others, middle):
    table = pd.DataFrame({"date": WIDE.index[:3], "a": code, "b": [others, 20, 30]})
    assert read_counts(table, suppressed="middle")["a"].tolist() == [middle] * 3


def test_an_age_group_is_not_taken_for_a_suppressed_count():
    table = pd.concat([as_long(WIDE).assign(age="<5"), as_long(OTHER).assign(age="5-14")])
    assert_same(read_counts(table, where={"age": "<5"}), WIDE)


def test_drop_last_also_drops_the_rows_of_an_undated_regressor(tmp_path):
    heat = pd.DataFrame({"heat": np.arange(40) % 3})
    files = saved(WIDE.reset_index(), tmp_path), saved(heat, tmp_path, "heat.csv")
    done = run("fit", files[0], EDGES, "--exog", f"heat={files[1]}", "--drop-last", 2, "--json")
    expected = PNAR(WIDE[:38], read_network(EDGES), exog={"heat": heat[:38].to_numpy()}).fit()
    assert_allclose(pd.Series(done.json()["params"]), expected.params)


@pytest.mark.slow
def test_a_store_is_loaded_to_apply_the_options(tmp_path):
    array = module("xarray").DataArray(WIDE.rename(columns=str), name="cases")
    module("zarr")
    array.assign_coords(region=TOWNS).to_zarr(tmp_path / "counts.zarr", zarr_format=2)
    done = run("fit", tmp_path / "counts.zarr", EDGES, "--drop-last", 3)
    assert "Read 37 periods" in done.err


def test_the_options_warn_where_there_is_no_file_to_apply_them_to():
    assert "--drop-last had no effect" in run("inspect", "--dataset", "flu", "--drop-last", 1).out
