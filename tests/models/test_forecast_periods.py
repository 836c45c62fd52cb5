"""How the periods of a forecast are dated and printed, and what goes on into them unchanged."""

import pickle

import numpy as np
import pandas as pd
import pytest
from epiweeks import Week
from numpy.testing import assert_allclose

import pypnar
from pypnar import PNAR, DataWarning, InputError, plots
from tests.plots.drawing import drawn
from tests.support import samples
from tests.support.commands import run
from tests.support.live import r
from tests.support.streams import lazy

pytestmark = pytest.mark.filterwarnings("ignore::pypnar.ForecastWarning")

COUNTS, MATRIX = samples.labelled(*samples.panel(periods=44))
WEEKS = [f"2024-W{week:02}" for week in range(1, 45)]
MONTHS = pd.period_range(end="2023-12", periods=44, freq="M")


def forecast_of(counts):
    return PNAR(counts, MATRIX).fit().get_forecast(2, paths=9, rng=0)


def hub_dates(forecast):
    """The reference date, and then each period's."""
    table = forecast.quantile_frame(0.5).astype(str)
    return [*table["reference_date"].unique(), *table["target_end_date"].unique()]


ISO_ENDS = ["2024-11-03", "2024-11-10", "2024-11-17"]
MMWR_ENDS = ["2024-11-02", "2024-11-09", "2024-11-16"]
MONTH_ENDS = ["2023-12-31", "2024-01-31", "2024-02-29"]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (WEEKS, ISO_ENDS),
        (pd.Index(WEEKS, name="MMWR week"), MMWR_ENDS),
        (list(range(202401, 202445)), ISO_ENDS),
        ([Week(2024, week) for week in range(1, 45)], MMWR_ENDS),
        (pd.period_range(end="2024-11-03", periods=44, freq="W").astype(str), ISO_ENDS),
        (MONTHS.astype(str), MONTH_ENDS),
        (MONTHS.strftime("%Y%m").astype(int), MONTH_ENDS),
        (MONTHS.strftime("%b %Y"), MONTH_ENDS),
        (
            pd.period_range(end="2023Q4", periods=44, freq="Q").astype(str),
            ["2023-12-31", "2024-03-31", "2024-06-30"],
        ),
        (2024 + np.arange(44) / 52, ISO_ENDS),
        (2024 + np.arange(-44, 0) / 12, MONTH_ENDS),
    ],
)
def test_a_numbered_period_ends_on_its_last_day(labels, expected):
    assert hub_dates(forecast_of(COUNTS.set_axis(labels))) == expected


@pytest.mark.parametrize("step", ["W-SUN", "W-MON", "MS"])
@pytest.mark.parametrize("as_text", [False, True])
def test_a_date_stays_as_it_was_given(step, as_text):
    dates = pd.date_range("2020-01-01", periods=46, freq=step)
    labels = dates[:44].astype(str) if as_text else dates[:44]
    counts = pypnar.read_counts(COUNTS.set_axis(labels))
    assert hub_dates(forecast_of(counts)) == list(dates[43:].astype(str))


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_weeks_stay_weeks_through_slices_files_and_other_data(layout, tmp_path):
    table = COUNTS.set_axis(pd.Index(WEEKS, name="week"))
    if layout == "long":
        table = table.rename_axis(columns="region").stack().rename("cases")
    table.to_csv(tmp_path / "counts.csv")
    counts = pypnar.read_counts(tmp_path / "counts.csv", calendar="mmwr")
    fit = PNAR(pypnar.read_counts(counts[2:]), MATRIX).fit()
    fit.save(tmp_path / "fit.pnar")
    plain = COUNTS.set_axis(counts.index)
    for each in (fit, pypnar.load(tmp_path / "fit.pnar"), fit.apply(plain)):
        total = each.get_forecast(2, paths=9, rng=0).total()
        assert hub_dates(pickle.loads(pickle.dumps(total))) == MMWR_ENDS
    assert hub_dates(forecast_of(fit.model.counts)) == MMWR_ENDS


def test_weeks_that_the_user_dates_anew_keep_those_dates():
    counts = pypnar.read_counts(COUNTS.set_axis(WEEKS))
    assert hub_dates(forecast_of(counts.resample("W").sum())) == ISO_ENDS
    assert hub_dates(forecast_of(counts.shift(5, freq="D"))) == MMWR_ENDS


@pytest.mark.parametrize(
    ("frequency", "names"), [(52, ["2017-W52", "2018-W01"]), (26, ["2017(26)", "2018(1)"])]
)
def test_a_ts_prints_its_year_and_period(frequency, names):
    counts = COUNTS.set_axis(2018 + np.arange(-45, -1) / frequency)
    forecast = forecast_of(counts)
    ax = drawn(plots.forecast, forecast)
    texts = [
        *(str(each) for each in (forecast, forecast.by_group(list("aaaabbbb")))),
        forecast.quantile_frame(0.5).to_csv(),
        str(pypnar.backtest(PNAR(counts, MATRIX), start=-1)),
        " ".join(label.get_text() for label in ax.get_xticklabels()),
    ]
    assert all(name in text for name in names for text in texts[:2])
    assert [text for text in texts if "2017." in text] == []
    assert_allclose(forecast.predicted_mean.index, [2018 - 1 / frequency, 2018])


def test_messages_name_the_periods_of_a_ts():
    counts = COUNTS.set_axis(2018 + np.arange(-44, 0) / 52)
    rain = pd.Series(np.arange(44.0), counts.index)
    with pytest.raises(InputError, match="lacks the periods '2017-W52'. Its own .* '2017-W09'"):
        PNAR(counts, MATRIX, exog={"rain": rain.iloc[:-1]})
    with pytest.raises(InputError, match="is inf at period 2017-W52"):
        PNAR(counts, MATRIX, exog={"rain": rain.replace(43, np.inf)})
    with pytest.raises(InputError, match="after 2017-W09 and up to 2017-W52"):
        pypnar.backtest(PNAR(counts, MATRIX), start="2018-W01")


def test_a_backtest_starts_at_a_period_of_a_ts_as_it_is_printed():
    model = PNAR(COUNTS.set_axis(2018 + np.arange(-44, 0) / 52), MATRIX)
    by_name, by_row = (pypnar.backtest(model, start=s, rng=1) for s in ("2017-W50", -3))
    pd.testing.assert_series_equal(by_name.scores, by_row.scores)


@pytest.mark.r
@pytest.mark.parametrize(
    ("timing", "period", "end"),
    [
        ("end = c(2017, 51), frequency = 52", "2017-W52", "2017-12-31"),
        ("end = c(2017, 11), frequency = 12", "2017-12-01", "2017-12-31"),
    ],
)
def test_the_commands_name_the_periods_of_a_ts_that_r_saved(timing, period, end, tmp_path):
    files = tmp_path / "counts.rds", tmp_path / "network.csv"
    values = f"matrix(rpois(352, 3), 44, dimnames = list(NULL, paste0('n', 0:7))), {timing}"
    r(f"function(file) {{ set.seed(1); saveRDS(ts({values}), file) }}")(str(files[0]))
    MATRIX.to_csv(files[1])
    assert f"\n{period},total," in run("forecast", *files, "--total", "--steps", 1).out
    assert f",{end},quantile," in run("forecast", *files, "--quantiles", "--steps", 1).out
    assert "2017." not in run("inspect", *files).out


def days(zone, end, step="D"):
    """Each day at the time of `end` or, where the clocks skip that, as soon after it as can be."""
    clock = pd.date_range(end=end, periods=44, freq=step)
    return clock.tz_localize(zone, np.ones(44, bool), "shift_forward")


CLOCK_CHANGES = [
    ("America/Santiago", "2023-09-03", "D"),  # midnight is skipped
    ("America/Santiago", "2023-09-03", "W-SUN"),
    ("America/Asuncion", "2023-10-01", "MS"),
    ("America/Havana", "2023-11-05", "D"),  # midnight comes twice
    ("Europe/Berlin", "2023-03-26 02:30", "D"),
]


@pytest.mark.parametrize(("zone", "change", "step"), CLOCK_CHANGES)
@pytest.mark.parametrize("after", [-2, 0, 3], ids=["ahead", "last", "within"])
def test_days_go_on_across_a_change_of_the_clocks(zone, change, step, after, tmp_path):
    offset = pd.tseries.frequencies.to_offset(step)
    end = pd.Timestamp(change) + after * offset
    PNAR(COUNTS.set_axis(days(zone, end, step)), MATRIX).fit().save(tmp_path / "fit.pnar")
    found = pypnar.load(tmp_path / "fit.pnar").forecast(5).index
    assert list(found) == list(days(zone, end + 5 * offset, step)[-5:])


def test_five_days_follow_a_range_that_ends_before_a_skipped_midnight():
    index = pd.date_range(end="2023-09-01", periods=44, tz="America/Santiago")
    found = PNAR(COUNTS.set_axis(index), MATRIX).fit().get_forecast(5, paths=9, rng=0)
    assert list(found.predicted_mean.index.strftime("%d %H")) == [
        *("02 00", "03 01", "04 00", "05 00", "06 00")
    ]


def test_a_gap_on_the_day_of_the_change_is_a_missing_period():
    counts = COUNTS.set_axis(days("America/Santiago", "2023-09-10"))
    with pytest.warns(DataWarning, match="skip 1 period"):
        model = PNAR(counts.drop(counts.index[-8]), MATRIX)
    assert list(model.counts.index) == list(counts.index)


SIZES = np.arange(1.0, 9)
STEADY = pd.DataFrame(np.tile(SIZES, (44, 1)), COUNTS.index, COUNTS.columns)


@pytest.mark.parametrize("link", ["identity", "log"])
@pytest.mark.parametrize("table", [STEADY, STEADY.to_numpy(), STEADY[1:]], ids=range(3))
def test_an_exposure_with_constant_columns_goes_on_unchanged(table, link):
    fit, by_node = (PNAR(COUNTS, MATRIX, exposure=x, link=link).fit() for x in (table, SIZES))
    assert_allclose(fit.forecast(3, paths=9, rng=0), by_node.forecast(3, paths=9, rng=0))
    later = COUNTS.shift(60, freq="W-MON")
    assert_allclose(fit.apply(later).fittedvalues, by_node.apply(later).fittedvalues)
    assert_allclose(fit.simulate(70, rng=0), by_node.simulate(70, rng=0))


@pytest.mark.parametrize("streamed", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_an_exposure_that_changed_once_long_ago_still_needs_its_future(streamed):
    def fit(exposure):
        tables = (lazy(COUNTS, 20), lazy(exposure, 20)) if streamed else (COUNTS, exposure)
        return PNAR(tables[0], MATRIX, exposure=tables[1]).fit()

    changed = STEADY.copy()
    changed.iloc[3, 2] += 1
    with pytest.raises(InputError, match="pass its future"):
        fit(changed).forecast()
    assert_allclose(fit(STEADY).forecast(), fit(STEADY).forecast(exposure=SIZES))
