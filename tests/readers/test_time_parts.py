"""Several columns may give one time, and a column that only bears such a name is left alone."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pypnar import InputError, read_counts
from tests.support.commands import run

NODES = ["a", "b", "c"]
VALUES = np.random.default_rng(1).poisson(9, (72, 3))
HOURS = pd.date_range("2023-12-30", periods=72, freq="h")
HALF_HOURS = pd.date_range("2023-12-31", periods=72, freq="30min")
DAYS = pd.date_range("2020-12-01", periods=72)
MONTHS = pd.date_range("2018-01-01", periods=72, freq="MS")
QUARTERS = pd.date_range("2001-01-01", periods=72, freq="QS")
HALVES = pd.date_range("1981-01-01", periods=72, freq="6MS")
DATE = HOURS.strftime("%Y-%m-%d")

PARTS = {
    "hours from 0": (HOURS, {"date": DATE, "hour": HOURS.hour}),
    "hours from 1": (HOURS, {"Datum": HOURS.strftime("%d.%m.%Y"), "Stunde": HOURS.hour + 1}),
    "hour ending": (
        HOURS,
        {"Date": HOURS.strftime("%m/%d/%Y"), "Hour Ending": [f"{h + 1:02}:00" for h in HOURS.hour]},
    ),
    "hundreds": (HOURS, {"date": HOURS.strftime("%d %b %Y"), "time": 100 * HOURS.hour}),
    "ranges": (HOURS, {"date": DATE, "slot": [f"{h:02}:00-{h + 1:02}:00" for h in HOURS.hour]}),
    "a.m. and p.m.": (
        HALF_HOURS,
        {"time": HALF_HOURS.strftime("%I:%M %p"), "day": HALF_HOURS.strftime("%Y-%m-%d 00:00")},
    ),
    "minutes": (
        HALF_HOURS,
        {"date": HALF_HOURS.date, "hour": HALF_HOURS.hour, "minute": HALF_HOURS.minute},
    ),
    "four parts": (
        HOURS,
        {"year": HOURS.year, "month": HOURS.month, "day": HOURS.day, "hour": HOURS.hour},
    ),
    "day of year": (DAYS, {"year": DAYS.year, "DOY": DAYS.day_of_year}),
    "days from 1 to 366": (DAYS, {"day": DAYS.day_of_year, "year": DAYS.year}),
    "months' names": (MONTHS, {"an": MONTHS.year, "luna": MONTHS.strftime("%B")}),
    "names after the year": (MONTHS, {"luna": MONTHS.strftime("%b"), "year": MONTHS.year}),
    "month and day": (DAYS, {"month": DAYS.strftime("%Y-%m"), "day": DAYS.day}),
    "quarters": (QUARTERS, {"year": QUARTERS.year, "period": [f"Q{q}" for q in QUARTERS.quarter]}),
    "half-years": (HALVES, {"year": HALVES.year, "semester": 1 + HALVES.month // 7}),
}


def wide(parts):
    return pd.DataFrame(parts | dict(zip(NODES, VALUES.T, strict=True)))


def long(parts):
    return wide(parts).melt(list(parts), var_name="node", value_name="count")


def check(counts, periods):
    assert list(counts.index) == list(periods)
    assert list(counts.columns) == NODES
    assert_array_equal(counts, VALUES)


@pytest.mark.parametrize("layout", [wide, long])
@pytest.mark.parametrize(("periods", "parts"), PARTS.values(), ids=PARTS)
def test_the_parts_of_a_time_are_found_by_their_names_and_values(periods, parts, layout, tmp_path):
    layout(parts).to_csv(tmp_path / "a.csv", index=False)
    check(read_counts(tmp_path / "a.csv"), periods)


@pytest.mark.parametrize(("periods", "parts"), PARTS.values(), ids=PARTS)
def test_declared_parts_need_no_known_heading_and_two_may_come_in_either_order(periods, parts):
    parts = {f"osa{k}": values for k, values in enumerate(parts.values())}
    for names in [tuple(parts), tuple(parts)[::-1]][: 2 if len(parts) == 2 else 1]:
        check(read_counts(wide(parts), columns=[names]), periods)
        check(read_counts(long(parts), columns=(names, "node", "count")), periods)


def test_typed_dates_and_times_are_joined_in_a_frame_and_on_the_command_line(tmp_path):
    check(read_counts(long({"date": HOURS.normalize(), "time": HOURS.time})), HOURS)
    check(read_counts(wide({"date": HOURS.date, "time": HOURS - HOURS.normalize()})), HOURS)
    long({"pvm": DATE, "tunti": HOURS.hour}).to_csv(tmp_path / "a.csv", index=False)
    for columns in ("tunti+pvm,node,count", "pvm,tunti,node,count"):
        done = run("inspect", tmp_path / "a.csv", "--columns", columns)
        assert "2024-01-01 23:00" in done.out, done.err


def test_a_day_number_and_an_hour_are_a_duration():
    counts = read_counts(
        wide({"day": np.arange(72) // 24, "hour": HOURS.hour}), columns=["day+hour"]
    )
    check(counts, HOURS - HOURS[0])


def test_nodes_called_hour_and_day_stay_nodes():
    frame = wide({"date": DAYS}).rename(columns={"a": "hour", "b": "day"})
    assert list(read_counts(frame).columns) == ["hour", "day", "c"]


@pytest.mark.parametrize("nodes", [NODES, [1, 2, 3]])
def test_a_regressor_called_hour_leaves_the_periods_days(nodes):
    frame = long({"date": DAYS}).assign(node=np.repeat(nodes, len(DAYS)))
    frame["hour"] = np.random.default_rng(1).integers(0, 24, len(frame))
    assert list(read_counts(frame, columns=("date", "node", "count")).index) == list(DAYS)


def test_a_time_of_sunrise_is_not_the_time_of_its_day():
    frame = long({"date": DAYS, "sunrise": [f"07:{k % 60:02}" for k in range(72)]})
    assert list(read_counts(frame).index) == list(DAYS)


def test_numbered_districts_after_a_date_are_no_hours():
    frame = long({"date": DAYS}).assign(piiri=lambda x: x["node"].map({"a": 1, "b": 1, "c": 2}))
    counts = read_counts(frame, columns=("date", "piiri", "node", "count"))
    assert list(counts.columns) == ["1, a", "1, b", "2, c"]


def test_hours_that_are_the_nodes_stay_the_nodes():
    frame = pd.DataFrame({"date": DATE, "hour": HOURS.hour, "count": VALUES[:, 0]})
    for options in ({"columns": ("date", "hour", "count")}, {"nodes": range(24)}):
        assert_array_equal(read_counts(frame, **options), VALUES[:, 0].reshape(3, 24))
    assert list(read_counts(frame).index) == list(HOURS)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"date": DATE, "hour": [*(HOURS.hour[:-1] + 1), 25]}, "'25' is no time of day"),
        ({"year": DAYS.year + 1, "doy": DAYS.day_of_year}, "no day '366' in the year '2021'"),
    ],
)
def test_a_part_that_does_not_exist_is_named(parts, message):
    with pytest.raises(InputError, match=message):
        read_counts(wide(parts))
