"""Each column gets one role, and a choice between columns is never silent."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pypnar import DataWarning, InputError, read_counts, read_covariates
from tests.support.commands import run
from tests.support.daily_panel import CASES, TOWNS, as_long, assert_same, daily, saved
from tests.support.remedies import follow_in_python

WIDE = daily(12)
LONG = as_long(WIDE)
CODES = dict(zip(TOWNS, range(1001, 1007), strict=True))


@pytest.mark.parametrize("command", ["fit", "select", "forecast"])
@pytest.mark.parametrize(
    ("file", "said"),
    [
        ("counts.csv", "counts were taken from the column 'death_count', not from 'admissions'"),
        ("issue.csv", "dates were taken from the column 'week_ending', not from 'issue'"),
    ],
)
def test_every_command_names_the_column_taken_and_the_others(command, file, said):
    folder = CASES / "column_by_name"
    done = run(command, folder / file, folder / "edges.csv")
    assert done.status == 0
    assert done.err.count(said) == 1


def test_weather_population_and_holidays_are_no_rivals_of_the_counts():
    table = LONG.assign(
        rain=np.linspace(0.5, 9.5, len(LONG)),
        size=LONG["region"].map(CODES),
        holiday=LONG["date"].dt.day % 2,
        released="2024-06-01",
    )
    assert_same(read_counts(table), WIDE)


def test_the_date_of_a_release_does_not_date_a_wide_table():
    table = WIDE.reset_index()
    table.insert(0, "issue", table["date"] + pd.Timedelta(days=3))
    with pytest.warns(DataWarning, match="from the column 'date', not from 'issue'"):
        assert_same(read_counts(table), WIDE)


def test_a_copy_of_the_dates_is_no_rival():
    assert_same(read_counts(WIDE.rename_axis(None).assign(date=WIDE.index)), WIDE)


@given(st.permutations(range(4)), st.booleans())
def test_the_networks_labels_find_the_nodes_under_any_headings_in_any_order(order, numbered):
    periods = np.repeat(np.arange(1, 13), 6) if numbered else LONG["date"]
    nodes = LONG["region"].map(CODES)
    table = pd.DataFrame({"時": periods, "県": nodes, "感染者": LONG["cases"], "住民": 50 * nodes})
    with pytest.warns(DataWarning, match="counts were taken from the column '感染者'"):
        found = read_counts(table.iloc[:, list(order)], nodes=list(CODES.values()))
    assert_same(found, WIDE.rename(columns=CODES).set_axis(pd.unique(periods)))


@pytest.mark.parametrize(
    ("frequency", "parts"),
    [
        ("MS", {"rok": "year", "miesiąc": "month"}),
        ("QS", {"neljännes": "quarter", "vuosi": "year"}),
        ("D", {"年": "year", "月": "month", "日": "day"}),
    ],
)
def test_a_year_and_its_parts_give_the_time_under_any_headings_with_a_warning(frequency, parts):
    wide = daily(40).set_axis(pd.date_range("2019-12-01", periods=40, freq=frequency, name="date"))
    long = as_long(wide)
    table = pd.DataFrame({name: getattr(long["date"].dt, unit) for name, unit in parts.items()})
    table = table.assign(gmina=long["region"], liczba=long["cases"])
    with pytest.warns(DataWarning, match="were taken as the parts of a date"):
        assert_same(read_counts(table, nodes=TOWNS), wide)
    assert_same(follow_in_python(read_counts, table, option="columns", nodes=TOWNS), wide)


def test_a_long_table_whose_time_is_not_found_is_not_read_as_a_wide_one():
    table = LONG.assign(date=LONG["date"].dt.day, size=50).set_axis([*"pqrs"], axis=1)
    gappy = pd.concat([table.iloc[:30], table.iloc[30::5]])
    with pytest.raises(InputError, match=r"nodes in 'q'.*columns=\('TIME', 'q', 'COUNT'\)"):
        read_counts(gappy, nodes=TOWNS)
    found = read_counts(gappy, columns=[*"pqr"], absent="missing")
    assert found.sum().sum() == gappy["r"].sum()


@pytest.mark.parametrize("shape", [as_long, pd.DataFrame.reset_index])
def test_a_season_or_a_month_before_the_dates_is_not_taken_for_the_time(shape):
    wide = daily(40, start="2023-06-10")
    table = shape(wide)
    table.insert(0, "month", table["date"].dt.strftime("%Y-%m"))
    table.insert(0, "season", np.where(table["date"] < "2023-07-05", "2022/23", "2023/24"))
    assert_same(read_counts(table.drop(columns="month")), wide)
    assert_same(read_counts(table.drop(columns="season")), wide)
    assert_same(read_counts(table), wide)


@pytest.mark.parametrize("first", [0, 1])
def test_row_numbers_under_any_heading_are_no_rival_of_the_counts(first):
    table = pd.concat([as_long(WIDE, "births").assign(sex=sex) for sex in "fm"])
    table.insert(0, "rownames", first + np.arange(len(table)))
    assert_same(read_counts(table, where={"sex": "m"}), WIDE)


def test_small_counts_are_not_taken_for_nodes_that_are_numbered():
    wide = daily(30, mean=3).clip(1, 6).set_axis(range(1, 7), axis=1).rename_axis(columns="kunta")
    table = as_long(wide, "tapaukset").assign(lähde="THL")[["tapaukset", "date", "kunta", "lähde"]]
    assert_same(read_counts(table, nodes=range(1, 7)), wide)


def test_the_network_settles_which_of_a_name_and_a_code_is_the_node():
    table = LONG.assign(fips=LONG["region"].map(CODES))
    assert_same(read_counts(table, nodes=list(CODES.values())), WIDE.rename(columns=CODES))
    with pytest.warns(DataWarning, match="nodes were taken from the column 'region', not from 'f"):
        assert_same(read_counts(table), WIDE)


def test_a_column_called_date_beside_a_year_and_a_month_may_hold_the_day():
    days = LONG["date"].dt
    assert_same(read_counts(LONG.assign(year=days.year, month=days.month, date=days.day)), WIDE)


def test_two_nodes_of_which_one_has_only_zeros_and_ones_are_not_a_long_table():
    wide = WIDE[["Alder", "Birch"]].assign(Alder=[0, 1] * 6)
    assert_same(read_counts(wide.reset_index()), wide)


@pytest.mark.parametrize(
    ("file", "said"),
    [
        ("ages.csv", r"'age' \('young', 'old', 'all'\).*where=\{'age': 'all'\}"),
        ("versions.csv", r"'as_of' \('2024-07-17', '2024-07-24'\).*\{'as_of': '2024-07-24'\}"),
    ],
)
def test_repeated_rows_get_the_column_that_tells_them_apart_and_no_advice_to_add(file, said):
    with pytest.raises(InputError, match=said) as raised:
        read_counts(CASES / "versions_and_strata" / file)
    assert "add" not in str(raised.value).lower()


def test_a_version_that_lists_only_revisions_is_not_advised():
    revised = LONG.tail(3).assign(issue="2024-03-08")
    with pytest.raises(InputError, match="latest version has only 3 row") as raised:
        read_counts(pd.concat([LONG.assign(issue="2024-03-01"), revised]))
    assert "where" not in str(raised.value)


def test_copies_of_rows_are_not_blamed_on_a_column_that_differs_by_chance():
    table = pd.concat([LONG, LONG.head(2)]).assign(rain=np.linspace(0.1, 5.3, len(LONG) + 2))
    with pytest.raises(InputError, match="data rows 1, 73. No column of strata or versions"):
        read_counts(table)


def test_a_long_table_gives_the_covariates_that_are_constant_in_time():
    table = LONG.assign(size=LONG["region"].map(CODES))
    with pytest.warns(DataWarning, match="Left out 'cases', in which a node has several values"):
        assert read_covariates(table, nodes=TOWNS).to_dict() == {"size": CODES}


def test_groups_come_from_a_column_of_the_counts_own_file(tmp_path):
    valley = dict(zip(TOWNS, "nnnsss", strict=True))
    table = saved(LONG.assign(valley=LONG["region"].map(valley)), tmp_path)
    groups = saved(pd.Series(valley).rename_axis("town").reset_index(name="v"), tmp_path, "g.csv")
    command = ["forecast", table, CASES / "event_list" / "edges.csv", "--steps", 1, "--by-group"]
    found = run(*command, table, "--group-column", "valley")
    assert found.status == 0
    assert found.out == run(*command, groups).out
    assert "cannot be read from 'cases'" in run(*command, table, "--group-column", "cases").err
