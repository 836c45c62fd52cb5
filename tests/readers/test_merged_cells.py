"""Sheets with merged cells and headers of several rows, and the same tables saved as CSV."""

import csv
from itertools import groupby
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pypnar import DataWarning, InputError, read_counts, read_covariates
from tests.support.commands import run
from tests.support.remedies import follow_in_python, follow_on_command_line

CASES = Path(__file__).parent / "cases" / "merged_cells"
NODES = ["Alder", "Birch", "Cedar", "Dunlin"]
VALUES = np.random.default_rng(1).poisson(9, (24, 4))
MONTHS = pd.date_range("2019-01-01", periods=24, freq="MS")
QUARTERS = pd.date_range("2019-01-01", periods=24, freq="QS")
WEEKS = pd.date_range("2019-10-07", periods=24, freq="7D")
DAYS = pd.date_range("2019-12-20", periods=24)
HOURS = pd.date_range("2019-12-20", periods=24, freq="4h")
FISCAL = pd.date_range("2019-04-01", periods=24, freq="MS")
DATES = list(MONTHS.strftime("%Y-%m-%d"))


def write(path, rows, merged=()):
    """Write rows as a sheet or as CSV. Each merged range keeps only its first cell."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    for top, left, bottom, right in merged:
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    if path.suffix == ".xlsx":
        book.save(path)
    else:
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(book.active.values)
    return path


def runs(labels, start):
    """Yield the first and the last position of each run of equal labels."""
    for _, group in groupby(labels):
        size = len(list(group))
        if size > 1:
            yield start, start + size - 1
        start += size


def check(counts, periods):
    assert list(counts.index) == list(periods)
    assert list(counts.columns) == NODES
    assert_array_equal(counts, VALUES)


@pytest.fixture(params=["a.xlsx", "a.csv"])
def path(request, tmp_path):
    return tmp_path / request.param


def test_both_published_sheets_give_48_months_of_6_nodes():
    expected = pd.read_excel(CASES / "year_merged.xlsx", engine="openpyxl").iloc[:, 2:]
    for name in ("year_merged", "two_header_rows"):
        counts = read_counts(CASES / f"{name}.xlsx")
        assert list(counts.index) == list(pd.date_range("2019-01", periods=48, freq="MS"))
        assert list(counts.columns) == list(expected.columns)
        assert_array_equal(counts, expected)


LEVELS = {
    "months": (MONTHS, [MONTHS.year, MONTHS.strftime("%b")]),
    "numbered months": (MONTHS, [MONTHS.year, MONTHS.month]),
    "quarters": (QUARTERS, [QUARTERS.year, [f"Q{q}" for q in QUARTERS.quarter]]),
    "Roman quarters": (QUARTERS, [QUARTERS.year, ["I", "II", "III", "IV"] * 6]),
    "months above years": (MONTHS, [MONTHS.strftime("%b"), MONTHS.year]),
    "days of months": (DAYS, [DAYS.strftime("%b %Y"), DAYS.day]),
    "weeks": (WEEKS, [WEEKS.isocalendar().year, WEEKS.isocalendar().week]),
    "three rows": (DAYS, [DAYS.year, DAYS.strftime("%B"), DAYS.day]),
    "hours": (HOURS, [HOURS.strftime("%Y-%m-%d"), HOURS.strftime("%H:%M")]),
    "seasons": (FISCAL, [["2019/20"] * 12 + ["2020/21"] * 12, FISCAL.strftime("%b")]),
}


@pytest.mark.parametrize(("periods", "levels"), LEVELS.values(), ids=LEVELS)
def test_years_merged_above_their_parts_give_periods_below_a_title(periods, levels, path):
    rows = [["Cases by region"], [], *(["Region", *level] for level in levels)]
    rows += [[node, *values] for node, values in zip(NODES, VALUES.T, strict=True)]
    merged = [(0, 0, 0, 24), (2, 0, 1 + len(levels), 0)]
    merged += [(k, a, k, b) for k, level in enumerate(levels[:-1], 2) for a, b in runs(level, 1)]
    check(read_counts(write(path, rows, merged)), periods)


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("weeks", ["Year", "Week"]),
        ("quarters", ["Year", "Quarter"]),
        ("three rows", ["Year", "Month", "Day"]),
        ("hours", ["Date", "Time"]),
    ],
)
def test_years_and_dates_merged_down_are_repeated(kind, names, path):
    periods, levels = LEVELS[kind]
    rows = [[*names, *NODES], *zip(*levels, *VALUES.T, strict=True)]
    merged = [(a, k, b, k) for k, level in enumerate(levels[:-1]) for a, b in runs(level, 1)]
    check(read_counts(write(path, rows, merged)), periods)


@pytest.mark.parametrize("nodes", [NODES, [101, 102, 103, 104]])
def test_a_node_merged_down_a_long_table_is_repeated_and_a_blank_count_is_not(nodes, path):
    rows = [["region", "date", "cases"]]
    rows += [
        [node, day, VALUES[t, i]] for i, node in enumerate(nodes) for t, day in enumerate(DATES)
    ]
    rows[3][2] = None
    expected = VALUES.astype(float)
    expected[2, 0] = np.nan
    merged = [(1 + 24 * k, 0, 24 + 24 * k, 0) for k in range(4)]
    assert_array_equal(read_counts(write(path, rows, merged)), expected)


def test_groups_merged_above_nodes_are_left_out_and_inspect_says_so(path):
    rows = [
        ["Date", "North", None, "South", None],
        [None, *NODES],
        *zip(DATES, *VALUES.T, strict=True),
    ]
    check(read_counts(write(path, rows, [(0, 0, 1, 0), (0, 1, 0, 2), (0, 3, 0, 4)])), MONTHS)
    assert "The header has 2 rows" in run("inspect", path).out


@pytest.mark.parametrize("named", [False, True])
def test_the_headers_of_two_rows_that_pandas_writes_are_read(named, path):
    def names(*given):
        return given if named else None

    groups = pd.MultiIndex.from_arrays([["N", "N", "S", "S"], NODES], names=names("group", "node"))
    months = pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month], names=["year", "month"])
    for frame in (
        pd.DataFrame(VALUES, MONTHS.rename("date" if named else None), groups),
        pd.DataFrame(VALUES, months, groups),
        pd.DataFrame(VALUES.T, pd.Index(NODES, name="region" if named else None), months),
    ):
        frame.to_excel(path) if path.suffix == ".xlsx" else frame.to_csv(path)
        check(read_counts(path), MONTHS)


def test_counts_that_count_up_are_no_header_row(path):
    rows = [["Region", 2019, None, None, None, "Total"], [None, "Q1", "Q2", "Q3", "Q4"]]
    rows += [["Alder", 1, 2, 3, 4, 10], ["Birch", 0, 7, 1, 1, 9]]
    with pytest.warns(DataWarning, match="'Total'"):
        assert read_counts(write(path, rows))["Alder"].tolist() == [1, 2, 3, 4]


def test_a_total_under_each_year_is_left_out(path):
    names = [*MONTHS[:12].strftime("%b"), "Total"]
    rows = [["Region", *[2019] * 13, *[2020] * 13], [None, *names, *names]]
    rows += [
        [n, *x[:12], sum(x[:12]), *x[12:], sum(x[12:])]
        for n, x in zip(NODES, VALUES.T, strict=True)
    ]
    with pytest.warns(DataWarning, match="subtotals '2019 Total', '2020 Total'"):
        check(read_counts(write(path, rows, [(0, 1, 0, 13), (0, 14, 0, 26)])), MONTHS)


def test_a_financial_year_under_one_number_is_refused(path):
    years, months = [2019] * 12 + [2020] * 12, FISCAL.strftime("%b")
    across = [["Region", *years], [None, *months], *zip(NODES, *VALUES, strict=True)]
    down = [["Year", "Month", *NODES], *zip(years, months, *VALUES.T, strict=True)]
    for rows, merged in [(across, [(0, 1, 0, 12)]), (down, [(1, 0, 12, 0), (13, 0, 24, 0)])]:
        with pytest.raises(InputError, match="'2019' runs from 'Apr' to 'Mar'"):
            read_counts(write(path, rows, merged))


@pytest.mark.parametrize("by_period", [False, True])
def test_variables_in_a_header_row_are_refused_until_one_is_chosen(by_period, path):
    above, beside, values = (DATES, NODES, VALUES.T) if by_period else (NODES, DATES, VALUES)
    rows = [
        ["Region" if by_period else "Date", *np.repeat(above, 2)],
        [None, *["cases", "deaths"] * len(above)],
        *(
            [label, *np.c_[row, row // 5].ravel()]
            for label, row in zip(beside, values, strict=True)
        ),
    ]
    write(path, rows, [(0, a, 0, b) for a, b in runs(rows[0], 0)])
    check(follow_in_python(read_counts, path, option="where"), MONTHS)
    assert follow_on_command_line("inspect", path, flag="--where").status == 0


def test_variables_under_years_or_above_nodes_are_the_ones_to_choose_from(tmp_path):
    file, nodes = tmp_path / "a.csv", ["a", "b", "c"]
    for levels, index in [
        ([[2019, 2020, 2021], ["cases", "deaths"]], pd.Index(nodes, name="region")),
        ([["cases", "deaths"], nodes], pd.Index([2019, 2020, 2021], name="year")),
    ]:
        columns = pd.MultiIndex.from_product(levels)
        pd.DataFrame([[4 if "cases" in x else 1 for x in columns]] * 3, index, columns).to_csv(file)
        counts = follow_in_python(read_counts, file, option="where")
        assert counts.to_dict() == {node: {2019: 4, 2020: 4, 2021: 4} for node in nodes}


@pytest.mark.parametrize("merged", [(3, 2, 4, 2), (3, 2, 3, 3)])
def test_a_merged_count_is_not_copied_and_gets_a_warning(merged, tmp_path):
    rows = [[], *([None, *row] for row in [["date", *NODES], *zip(DATES, *VALUES.T, strict=True)])]
    with pytest.warns(DataWarning, match="merged cell.* 'C4' is read in the first cell only"):
        counts = read_counts(write(tmp_path / "a.xlsx", rows, [merged]))
    assert counts.iloc[1, 0] == VALUES[1, 0]
    assert np.argwhere(counts.isna()).tolist() == [[merged[2] - 2, merged[3] - 2]]


def test_a_merged_suppressed_count_is_not_copied(tmp_path):
    rows = [["date", *NODES], *map(list, zip(DATES, *VALUES.T, strict=True))]
    rows[2][1] = "<5"
    file = write(tmp_path / "a.xlsx", rows, [(2, 1, 3, 1)])
    with pytest.warns(DataWarning) as caught:
        counts = read_counts(file, suppressed="middle")
    assert "'B3'" in str(caught[0].message)
    assert np.isnan(counts.iloc[2, 0])


def test_blank_counts_in_the_first_column_stay_missing(path):
    values = np.c_[2010 + VALUES[:, 0], 1 + np.arange(24) * 7 % 24, VALUES[:, 2:]].astype(object)
    values[1::2, 0] = None
    assert read_counts(write(path, [NODES, *values]))["Alder"].isna().sum() == 12


def test_a_blank_province_beside_a_country_is_not_filled(path):
    places = [("Ontario", "Canada"), (None, "Chad"), (None, "Chile"), ("Quebec", "Canada")]
    rows = [
        ["Province", "Country", *DATES],
        *([*x, *y] for x, y in zip(places, VALUES.T, strict=True)),
    ]
    counts = read_counts(write(path, rows))
    assert list(counts.columns) == ["Ontario, Canada", "Chad", "Chile", "Quebec, Canada"]


def test_a_category_merged_down_the_covariates_is_repeated(tmp_path):
    rows = [["node", "zone", "size"], *zip(NODES, "NNSS", [1.5, 2, 3, 4], strict=True)]
    file = write(tmp_path / "a.xlsx", rows, [(1, 1, 2, 1), (3, 1, 4, 1)])
    assert list(read_covariates(file)["zone"]) == list("NNSS")
