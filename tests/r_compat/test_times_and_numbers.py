"""R shows the clock and the number that Python had, or the conversion is refused."""

import datetime
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from dateutil import tz
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from pypnar import InputError
from r_compat import from_r, to_r
from tests.support.live import r
from tests.support.needs import module

pytestmark = pytest.mark.r("Matrix")
CLOCKS = ["2020-01-15 10:00:00", "2020-07-15 10:00:00"]
DAYS = [datetime.date(2020, 2, 29), None, datetime.date(2020, 3, 14)]


def shown(vector):
    return list(r("function(x) format(x, '%Y-%m-%d %H:%M:%S')")(vector))


def offset(**length):
    return datetime.timezone(datetime.timedelta(**length))


@pytest.mark.parametrize(
    "zone",
    [
        offset(hours=2),
        offset(hours=-3, minutes=-30),
        datetime.UTC,
        "America/Argentina/Buenos_Aires",
        "Europe/Berlin",
        tz.gettz("Europe/Berlin"),
        tz.tzoffset("Europe/London", 7200),
        tz.tzutc(),
    ],
    ids=repr,
)
def test_r_shows_the_same_clock_for_the_same_instant(zone):
    times = pd.to_datetime(CLOCKS).tz_localize(zone)
    there = to_r(pd.Series(times))
    assert shown(there) == CLOCKS
    assert list(there) == [time.timestamp() for time in times]


@given(st.integers(-14 * 4, 15 * 4).filter(bool))  # R's UTC comes back without a zone
def test_any_fixed_offset_survives_both_ways(quarters):
    time = datetime.datetime(2020, 6, 1, 10, tzinfo=offset(minutes=15 * quarters))
    assert shown(to_r(time)) == ["2020-06-01 10:00:00"]
    assert from_r(to_r(time))[0].isoformat() == time.isoformat()


def test_times_in_several_zones_each_keep_theirs():
    times = [datetime.datetime(2020, 6, 1, 10, tzinfo=offset(hours=hours)) for hours in (1, 2)]
    assert [each[0].isoformat() for each in from_r(to_r(times))] == [x.isoformat() for x in times]
    assert list(to_r(pd.Series(times))) == [str(time) for time in times]


def test_a_zone_with_seasons_and_no_name_is_refused():
    berlin = Path(tz.gettz("Europe/Berlin")._filename).read_bytes()
    times = pd.to_datetime(CLOCKS).tz_localize(tz.tzfile(io.BytesIO(berlin), "nameless"))
    with pytest.raises(InputError, match="R has no name for the time zone"):
        to_r(times)


@pytest.mark.parametrize("zone", ["UTC+02:00", "GMT-5", "EST5", "EST5EDT", "Etc/GMT-2"])
def test_from_r_reads_a_zones_name_as_r_does(zone):
    there = r("function(clocks, zone) as.POSIXct(clocks, zone)")(to_r(CLOCKS), zone)
    assert [str(time.tz_localize(None)) for time in from_r(there)] == CLOCKS


@pytest.mark.parametrize("container", ["date32", "date64", "objects", "array", "table", "polars"])
def test_dates_of_any_library_become_dates(container):
    arrow = module("pyarrow")
    given = {
        "date32": lambda: pd.Series(DAYS, dtype="date32[pyarrow]"),
        "date64": lambda: pd.DataFrame({"day": pd.Series(DAYS, dtype="date64[pyarrow]")}),
        "objects": lambda: pd.Series(DAYS),
        "array": lambda: arrow.array(DAYS),
        "table": lambda: arrow.table({"day": DAYS}),
        "polars": lambda: module("polars").DataFrame({"day": DAYS}),
    }[container]()
    same = r("function(x) identical(if (is.list(x)) x$day else x, .Date(c(18321, NA, 18335)))")
    assert same(to_r(given))[0]


def test_arrow_times_keep_their_zone_and_an_arrow_index_its_calendar():
    module("pyarrow")
    times = pd.Series(pd.to_datetime(CLOCKS).tz_localize("Asia/Tokyo"))
    assert shown(to_r(times.astype("timestamp[us, tz=Asia/Tokyo][pyarrow]"))) == CLOCKS
    months = pd.Index(pd.date_range("2010-11-01", periods=3, freq="MS").date, "date32[pyarrow]")
    there = to_r(pd.DataFrame({"a": [1, 2, 3]}, months), "ts")
    assert list(r("function(x) c(start(x), frequency(x))")(there)) == [2010, 11, 12]


CONTAINERS = {
    "array": lambda x: np.array([x], np.uint64),
    "list": lambda x: [x, -1],
    "series": lambda x: pd.Series([x], dtype=np.uint64),
    "masked": lambda x: pd.Series([x, None], dtype="UInt64"),
    "objects": lambda x: pd.Series([x], dtype=object),
    "matrix": lambda x: pd.DataFrame({"a": np.array([x], np.uint64), "b": [0.5]}),
    "data frame": lambda x: pd.DataFrame({"a": np.array([x], np.uint64), "b": ["text"]}),
    "sparse": lambda x: sparse.csr_array(np.array([[x]], np.uint64)),
}


@pytest.mark.parametrize("container", CONTAINERS.values(), ids=CONTAINERS)
def test_a_large_whole_number_arrives_exactly_or_is_refused(container):
    first = r("function(x) sprintf('%.0f', if (is.list(x)) x[[1]] else x[1])")
    assert first(to_r(container(2**63)))[0] == str(2**63)
    for inexact in (2**53 + 1, 2**63 + 1, 2**64 - 1):
        with pytest.raises(InputError, match=f"cannot hold the whole number {inexact}"):
            to_r(container(inexact))
