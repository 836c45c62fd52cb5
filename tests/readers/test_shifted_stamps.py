"""Periods whose time stamps shift are read as those periods, and irregular times are refused."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.tseries.holiday import USFederalHolidayCalendar

import pypnar
from pypnar import PNAR, DataWarning, InputError, read_counts
from pypnar.data.time.periods import as_periods, next_periods, regular_periods, rows_for
from tests.support import samples

CASES = Path(__file__).parent / "cases" / "stamp_moves"
VALUES, MATRIX = samples.panel(nodes=4, periods=100)
DAYS = pd.date_range("2024-03-01", periods=40)
MONDAYS = pd.date_range("2022-01-03", periods=40, freq="7D")
MONTHS = pd.date_range("2019-01-01", periods=40, freq="MS")
QUARTERS = pd.date_range("2010-01-01", periods=40, freq="QS")
HOURS = pd.date_range("2024-03-30 12:00", periods=40, freq="h", tz="Asia/Kolkata")
WORKING_DAY = pd.offsets.CustomBusinessDay(
    holidays=USFederalHolidayCalendar().holidays("2010", "2025")
)


def moved(periods, before, after, unit, at=25):
    return periods + pd.to_timedelta([before] * at + [after] * (len(periods) - at), unit=unit)


def jittered(periods, low, high, unit):
    noise = np.random.default_rng(1).integers(low, high + 1, len(periods))
    return periods + pd.to_timedelta(noise, unit=unit)


def later(periods, **by):
    return periods + pd.Timedelta(**by)


@pytest.mark.parametrize(
    ("name", "periods", "message"),
    [
        (
            "daily",
            pd.date_range("2024-02-01 17:00", periods=60),
            "once where .* 18:00:00 is followed by .* 17:00:00. They are read as days",
        ),
        (
            "weekly",
            pd.date_range("2023-01-09", periods=80, freq="7D"),
            "Saturday 2023-12-16 is followed by Monday 2023-12-25. They are read as weeks",
        ),
    ],
)
def test_published_stamps_that_move_are_labelled_like_the_latest(name, periods, message):
    with pytest.warns(DataWarning, match=message):
        counts = read_counts(CASES / f"{name}.csv")
    assert list(counts.index) == list(periods)
    assert_array_equal(counts, pd.read_csv(CASES / f"{name}.csv", index_col=0))


SHIFTS = {
    "by twelve hours": (moved(DAYS, 18, 6, "h"), later(DAYS, hours=6)),
    "from a date to an evening": (moved(DAYS, 0, 18, "h"), later(DAYS, hours=18)),
    "past midnight": (moved(DAYS, 23, 28, "h"), later(DAYS, hours=28)),
    "days by minutes": (jittered(DAYS, 470, 490, "min"), DAYS),
    "days by hours": (jittered(DAYS, 7, 21, "h"), DAYS),
    "hours by minutes": (jittered(HOURS, -4, 4, "min"), HOURS),
    "in a zone": (
        moved(DAYS, 18, 17, "h").tz_localize("Europe/Rome"),
        later(DAYS, hours=17).tz_localize("Europe/Rome"),
    ),
    "Monday to Friday": (moved(MONDAYS, 0, 4, "D"), later(MONDAYS, days=4)),
    "Monday to Sunday": (moved(MONDAYS, 0, 6, "D"), later(MONDAYS, days=6)),
    "Friday to Monday": (moved(MONDAYS, 4, 0, "D"), MONDAYS),
    "holidays": (MONDAYS.map(WORKING_DAY.rollforward), MONDAYS),
    "the last week late": (moved(MONDAYS, 0, 1, "D", at=39), MONDAYS),
    "first working days": (MONTHS.map(WORKING_DAY.rollforward), MONTHS),
    "last working days": (
        (MONTHS + pd.offsets.MonthEnd()).map(WORKING_DAY.rollback),
        MONTHS + pd.offsets.MonthEnd(),
    ),
    "the middles of months": (
        MONTHS + pd.to_timedelta(MONTHS.days_in_month / 2, unit="D"),
        later(MONTHS, days=15),
    ),
    "first to last days": (
        MONTHS[:25].append(MONTHS[25:] + pd.offsets.MonthEnd()),
        MONTHS + pd.offsets.MonthEnd(),
    ),
    "quarters": (QUARTERS.map(WORKING_DAY.rollforward), QUARTERS),
}


@pytest.mark.parametrize(("stamps", "expected"), SHIFTS.values(), ids=SHIFTS)
def test_shifting_stamps_sort_show_a_gap_go_on_and_match_a_regressor(stamps, expected):
    kept = [k for k in range(39, -1, -1) if k != 7]
    with pytest.warns(DataWarning) as caught:
        periods, rows = regular_periods(stamps[kept])
    assert [str(each.message)[:15] for each in caught] == [
        "The time stamps",
        "The rows of the",
        "The counts skip",
    ]
    assert list(periods) == list(expected)
    assert list(rows) == kept
    assert next_periods(periods[:-1], 1)[0] == expected[-1]
    with pytest.warns(DataWarning, match="regressor's time stamps shift"):
        assert list(rows_for(periods, stamps[::-1])) == list(range(39, -1, -1))


@pytest.mark.parametrize("day", [29, 30])
def test_months_dated_on_a_day_that_february_lacks_go_on_from_a_saved_fit(day, tmp_path):
    dates = [month.replace(day=min(day, month.days_in_month)) for month in MONTHS]
    PNAR(pd.DataFrame(VALUES[:38], dates[:38]), MATRIX).fit().save(tmp_path / "fit")
    fit = pypnar.load(tmp_path / "fit")
    assert list(fit.model.counts.index) == dates[:38]
    assert list(fit.forecast(2).index) == dates[38:]


def test_a_long_table_and_its_regressors_shift_together_and_a_saved_fit_applies(tmp_path):
    stamps, rain = moved(MONDAYS, -2, 0, "D"), np.arange(40.0) % 7
    wide = pd.DataFrame(VALUES[:40], stamps.rename("date"), list("abcd"))
    long = wide.melt(ignore_index=False, var_name="node").reset_index()
    network = pypnar.Network(MATRIX, nodes=list("abcd"))
    plain = PNAR(
        wide.set_axis(MONDAYS),
        network,
        exog={"rain": rain},
        exposure=1 + wide.set_axis(MONDAYS)[::-1].cumsum() / 1e4,
    ).fit()
    inputs = {
        "exog": {"rain": pd.Series(rain, stamps)[::-1]},
        "exposure": 1 + wide[::-1].cumsum() / 1e4,
    }
    with pytest.warns(DataWarning, match="stamps shift"):
        PNAR(long, network, **inputs).fit().save(tmp_path / "fit")
    fit = pypnar.load(tmp_path / "fit")
    assert_array_equal(fit.params, plain.params)
    with pytest.warns(DataWarning, match="stamps shift"):
        assert_array_equal(fit.apply(wide, **inputs).fittedvalues, plain.fittedvalues)


@pytest.mark.parametrize(
    "kind", ["from a date to an evening", "past midnight", "Monday to Sunday", "first to last days"]
)
def test_a_fit_from_before_the_shift_keeps_its_trend_on_the_longer_data(kind):
    frame = pd.DataFrame(VALUES[:40], SHIFTS[kind][0])
    fit = PNAR(frame[:25], MATRIX, vary={"intercept": "trend"}).fit()
    with pytest.warns(DataWarning, match="stamps shift"):
        longer = fit.apply(frame)
    assert_allclose(longer.fittedvalues[: len(fit.fittedvalues)], fit.fittedvalues)


def test_a_fit_keeps_its_trend_on_later_weeks_that_are_dated_four_days_later():
    frame = pd.DataFrame(VALUES[:40], MONDAYS)
    fit = PNAR(frame, MATRIX, vary={"intercept": "trend"}).fit()
    fridays = fit.apply(frame.set_axis(later(MONDAYS, days=4))[20:])
    assert_allclose(fridays.fittedvalues, fit.fittedvalues[20:])


def test_a_regressor_on_another_weekday_is_not_matched():
    assert (rows_for(MONDAYS, later(MONDAYS, days=1)) == -1).all()
    assert (rows_for(MONDAYS, moved(MONDAYS, 2, 3, "D")) == -1).all()


IRREGULAR = {
    "twice a month": MONTHS.union(later(MONTHS, days=14)),
    "one more in a week": MONDAYS.union([pd.Timestamp("2022-03-03")]),
    "any day of each week": jittered(MONDAYS, 0, 6, "D"),
    "any day of each month": jittered(MONTHS, 0, 27, "D"),
    "a steady drift": jittered(pd.date_range("2024", periods=40, freq="26h"), 0, 5, "min"),
}


@pytest.mark.parametrize("stamps", IRREGULAR.values(), ids=IRREGULAR)
def test_irregular_stamps_are_refused(stamps):
    with pytest.raises(InputError, match="not evenly spaced"):
        regular_periods(stamps)


@given(st.integers(0, 2**32), st.sampled_from(["1h", "1D", "7D", "30D"]))
def test_times_at_random_are_refused(seed, step):
    gaps = np.random.default_rng(seed).uniform(0.4, 1.6, 20) * pd.Timedelta(step)
    with pytest.raises(InputError, match="not evenly spaced"):
        regular_periods(pd.Timestamp("2020") + pd.to_timedelta(np.cumsum(gaps)))


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
def test_the_order_of_day_and_month_is_found_though_the_days_shift(form):
    days = MONTHS.map(WORKING_DAY.rollforward)
    assert list(as_periods(days.strftime(form))) == list(days)


def test_days_and_months_that_shift_alike_are_still_ambiguous():
    with pytest.raises(InputError, match="day or the month first"):
        as_periods(moved(DAYS[:12], 18, 17, "h", at=6).strftime("%d/%m/%Y %H:%M"))


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%dT%H:%M%z", "%Y-%m-%d %H:%M:%S %z", "%Y%m%dT%H%M%z", "%a, %d %b %Y %H:%M:%S %z"],
)
def test_offsets_across_a_clock_change_give_elapsed_hours_and_local_days(form):
    hours = pd.date_range("2024-10-26 12:00", periods=40, freq="h", tz="Europe/Berlin")
    assert list(as_periods(hours.strftime(form))) == list(hours)
    assert list(as_periods(DAYS.tz_localize("Europe/Berlin").strftime(form))) == list(DAYS)
    six_hourly = pd.date_range("2024-03-29", periods=20, freq="6h")
    for local in (moved(DAYS, 30, 90, "min", at=35), moved(DAYS, 0, 1, "h", at=31), six_hourly):
        assert list(as_periods(local.tz_localize("Europe/Berlin").strftime(form))) == list(local)


def test_days_that_are_even_in_utc_stay_in_utc():
    days = DAYS.tz_localize("UTC")
    assert list(as_periods(days.tz_convert("America/New_York").astype(str))) == list(days)


def test_a_time_without_an_offset_among_others_is_refused():
    with pytest.raises(InputError, match="2024-03-31 05:00:00 has no offset"):
        as_periods(pd.Index(["2024-03-31T04:00+02:00", "2024-03-31T05:00"]))
