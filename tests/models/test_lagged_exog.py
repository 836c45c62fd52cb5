"""`lag(x, k)` in a formula, against the same model with the regressor shifted by hand."""

import io
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pypnar
from pypnar import PNAR, DataWarning, InputError, Process
from tests.support import samples, streams
from tests.support.commands import run
from tests.support.tolerances import ESTIMATE, ROUNDING, STREAMED

COUNTS, MATRIX = samples.labelled(*samples.panel(nodes=5, periods=60))
BEFORE, AFTER = 6, 5
WEEKS = pd.date_range("2019-11-25", periods=BEFORE + 60 + AFTER, freq="W-MON")
LONG = pd.DataFrame(np.random.default_rng(1).uniform(1, 3, (len(WEEKS), 5)), WEEKS, COUNTS.columns)
RAIN, FUTURE = LONG[BEFORE:-AFTER], LONG[-AFTER:]
SIZE = {"size": np.arange(5.0)}


def lagged(formula="lag(rain, 2)", rain=RAIN, counts=COUNTS, part="intercept", **options):
    matrix = MATRIX if isinstance(counts, pd.DataFrame) else MATRIX.to_numpy()
    return PNAR(counts, matrix, exog={"rain": rain}, vary={part: formula}, **options)


def by_hand(z, hold_back, formula="z", part="intercept", **options):
    return PNAR(COUNTS, MATRIX, exog={"z": z}, vary={part: formula}, hold_back=hold_back, **options)


@cache
def fits(part="intercept"):
    """A fit with a lag of 2, and its twin by hand."""
    return lagged(part=part).fit(), by_hand(RAIN.shift(2), 2, part=part).fit()


def assert_same(ours, theirs, atol=ESTIMATE):
    assert_allclose(np.asarray(ours), np.asarray(theirs), atol=atol, rtol=0, strict=True)


def assert_same_fit(ours, theirs):
    assert ours.model.hold_back == theirs.model.hold_back
    assert_same(ours.params, theirs.params)
    assert_same(ours.bse, theirs.bse)
    assert_same(ours.fittedvalues, theirs.fittedvalues)


@pytest.mark.parametrize(
    ("formula", "z", "first", "twin"),
    [
        ("lag(rain)", RAIN.shift(1), 1, "z"),
        ("lag(rain, 0)", RAIN, 1, "z"),
        ("lag(rain, k=3.0)", RAIN.shift(3), 3, "z"),
        ("lag(log(rain), 2)", np.log(RAIN).shift(2), 2, "z"),
        ("log(lag(rain, 2))", np.log(RAIN).shift(2), 2, "z"),
        ("lag(lag(rain, 2), 3)", RAIN.shift(5), 5, "z"),
        ("I(rain - lag(rain, 2))", RAIN.diff(2), 2, "z"),
        ("scale(lag(rain, 2))", RAIN.shift(2), 2, "scale(z)"),
        ("lag(center(rain), 2)", (RAIN - RAIN.to_numpy().mean()).shift(2), 2, "z"),
        ("lag(rain * trend / 60, 2)", RAIN.mul(np.arange(60) / 60, axis=0).shift(2), 2, "z"),
        ("scale(lag(rain > 2, 2))", (1.0 * (RAIN > 2)).shift(2), 2, "scale(z)"),
        ("lag(rain,1):size", RAIN.shift(1), 1, "z:size"),
        ("lag(rain > 2, 2):size", RAIN.shift(2), 2, "I(z > 2):size"),
    ],
)
def test_a_lag_equals_the_regressor_shifted_by_hand(formula, z, first, twin):
    options = {"covariates": SIZE} if "size" in formula else {}
    assert_same_fit(lagged(formula, **options).fit(), by_hand(z, first, twin, **options).fit())


def test_a_lagged_series_has_no_term_of_its_own_and_may_be_negative():
    names = lagged(rain=RAIN - 2).fit().params.index.tolist()
    assert names == ["intercept", "network.L1", "momentum.L1", "intercept:lag(rain, 2)"]


@pytest.mark.parametrize(("earlier", "first"), [(0, 4), (1, 3), (2, 2), (3, 1), (6, 1)])
def test_values_from_before_the_counts_shorten_the_history(earlier, first):
    fit = lagged("lag(rain, 4)", LONG[BEFORE - earlier :]).fit()
    assert_same_fit(fit, by_hand(LONG.shift(4), first).fit())


def test_a_gap_before_the_counts_is_history():
    holed = LONG.copy()
    holed.iloc[BEFORE - 2, 3] = np.nan
    assert lagged("lag(rain, 4)", holed).hold_back == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "labels",
    [
        pd.date_range("2019-09-01", periods=24, freq="MS"),
        pd.date_range("2019-09-30", periods=24, freq="ME"),
        pd.DatetimeIndex([f"{year}-07-15" for year in range(1990, 2014)]),
        pd.bdate_range("2020-01-01", periods=24),
        pd.date_range("2020-03-27", periods=24, tz="Europe/Berlin"),
        pd.date_range("2020-03-29", periods=24, freq="h", tz="Europe/Berlin"),
        pd.period_range("2019Q1", periods=24, freq="Q"),
        pd.timedelta_range("1D", periods=24),
        pd.Index(np.arange(1990, 2014)),
        pd.Index(2009 + np.arange(48, 72) / 52),
        pd.Index([*range(201949, 201953), *range(202001, 202021)]),
        pd.Index([f"{day:%G-W%V}" for day in WEEKS[:24]]),
    ],
    ids=lambda labels: str(labels[0]),
)
def test_earlier_values_are_found_in_any_calendar(labels):
    rain, counts = LONG.iloc[:24, 0].set_axis(labels), COUNTS[:20].set_axis(labels[4:])
    ours = lagged("lag(rain, 4)", rain[::-1], counts, link="log").fit()
    theirs = lagged("rain", rain.to_numpy()[:20], counts, link="log").fit()
    assert_same_fit(ours, theirs)
    assert_same(ours.forecast(), theirs.forecast(exog={"rain": rain.to_numpy()[20:21]}))


def test_too_short_a_history_is_refused_with_the_length_that_works():
    with pytest.raises(InputError, match="hold_back is 2, .*'rain' by 3 .* at least 3"):
        lagged("lag(rain, 3)", hold_back=2)
    assert lagged("lag(rain, 3)", hold_back=3).hold_back == 3
    assert lagged("lag(rain, 3)", LONG, hold_back=2).hold_back == 2


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("lag(rain, -2)", r"write lag\(x, 2\).*stats::lag"),
        ("lag(rain, 1.5)", "whole number"),
        ("lag(rain, 1 / 0)", "whole number"),
        ("lag(rain, 59)", "Too few periods: there are 60.*shorter lag"),
        ("lag(rain, 900)", "Too few periods: there are 60.*shorter lag"),
        ("lag(rain, 1e12)", "at most 1,000"),
        ("lag(lag(rain, 600), 600)", "at most 1,000"),
        ("lag(rain, size)", "number of periods"),
        ("lag()", r"Write lag\(x\)"),
        ("lag(rain, 1, 2)", r"Write lag\(x\)"),
        ("lag(rain, default=0)", r"Write lag\(x\)"),
        ("lag(size) + rain", "same in every period"),
        ("lag(kind) + rain", "same in every period"),
        ("lag(3) + rain", "same in every period"),
        ("lag(season(1))", "same season"),
        ("lag(snow)", "unknown variable 'snow'"),
    ],
)
def test_a_lag_without_meaning_is_refused(formula, message):
    with pytest.raises(InputError, match=message):
        lagged(formula, covariates=SIZE | {"kind": list("aabba")})


def test_a_gap_that_a_lag_reads_is_named_by_its_own_period():
    with pytest.raises(InputError, match="'rain' lacks the periods 2020-01-06"):
        lagged(rain=RAIN[1:])


@pytest.mark.parametrize("part", ["intercept", "network"])
def test_a_forecast_within_the_lag_needs_no_future_values(part):
    ours, theirs = fits(part)
    known = {"z": RAIN[-2:].to_numpy()}
    assert_same(ours.forecast(2), theirs.forecast(2, exog=known))
    options = {"paths": 10, "rng": 0, "parameter_uncertainty": True}
    drawn = ours.get_forecast(2, **options), theirs.get_forecast(2, exog=known, **options)
    assert_same(*(each.predicted_mean for each in drawn))


@pytest.mark.parametrize(
    "future",
    [
        FUTURE[:2],
        FUTURE[::-1],
        LONG,
        FUTURE[:2].to_numpy(),
        FUTURE[:3].to_numpy(),
        FUTURE[:4].reset_index(drop=True),
        FUTURE[:2].rename_axis("date").reset_index().melt("date", var_name="node"),
    ],
)
def test_future_values_start_at_the_first_period_ahead(future):
    ours, theirs = fits()
    expected = theirs.forecast(4, exog={"z": LONG.shift(2)})
    assert_same(ours.forecast(4, exog={"rain": future}), expected)


@pytest.mark.parametrize(
    ("exog", "message"),
    [
        (None, "needs 2 more .* lacks 2: 2021-03-01, 2021-03-08"),
        ({"rain": RAIN}, "needs 2 more .* lacks 2: 2021-03-01, 2021-03-08"),
        ({"rain": 1.0}, "must be a series"),
        ({"rain": []}, "needs 2 more .* lacks 2"),
        ({"rain": [1.0]}, "needs 2 more .* lacks 1: 2021-03-08"),
        ({"rain": FUTURE[1:]}, "needs 2 more .* lacks 1: 2021-03-01"),
        ({"rain": LONG.to_numpy()}, "71 rows without labels"),
        ({"rian": FUTURE}, "lags 'rain'; got 'rian'"),
    ],
)
def test_too_few_future_values_are_counted_and_named(exog, message):
    with pytest.raises(InputError, match=message):
        fits()[0].forecast(4, exog=exog)


def test_a_series_that_also_enters_unlagged_needs_every_future_value():
    with pytest.raises(InputError, match="lacks 1: 2021-03-01"):
        lagged("rain + lag(rain, 2)").fit().forecast()


def test_a_series_may_end_before_the_counts_by_up_to_its_lag():
    late, (full, _) = lagged(rain=RAIN[:-1]).fit(), fits()
    assert_same_fit(late, full)
    assert_same(late.forecast(), full.forecast())
    with pytest.raises(InputError, match="lacks 1: 2021-02-22.*labelled by period"):
        late.forecast(2, exog={"rain": FUTURE[:2].to_numpy()})
    assert_same(late.forecast(2, exog={"rain": RAIN}), full.forecast(2))


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(1, 5), st.integers(0, 3), st.integers(1, 5), st.integers(0, 45), st.booleans())
def test_a_forecast_from_any_run_of_periods_reads_the_rain_of_its_lags(
    k, more, steps, start, dated
):
    rain, counts = (LONG[BEFORE:], COUNTS) if dated else (LONG.to_numpy()[BEFORE:], COUNTS.values)
    formula = f"I(lag(rain, {k}) + lag(rain, {k + more}))"
    fit = lagged(formula, rain[:60], counts, link="log").fit()
    future = {"rain": rain[60 : 60 + steps - k]} if steps > k else None
    applied = fit.apply(counts[start:], exog={"rain": rain[start:60]})
    z = (LONG.shift(k) + LONG.shift(k + more))[BEFORE:].to_numpy()
    twin = lagged("rain", z[:60], counts, link="log", hold_back=k + more).fit()
    options = {"paths": 5, "rng": 0, "copula": None}
    expected = twin.forecast(steps, exog={"rain": z[60 : 60 + steps]}, **options)
    assert_same(applied.forecast(steps, exog=future, **options), expected)


def test_a_fit_applied_to_later_periods_reads_the_rain_before_them():
    fit = lagged("lag(rain, 3)", LONG).fit()
    expected, turned = fit.fittedvalues, COUNTS[40:].iloc[:, ::-1]
    assert_same(fit.apply(COUNTS[40:]).fittedvalues, expected[40:])
    assert_same(fit.apply(turned, exog={"rain": LONG}).fittedvalues, expected[40:])
    assert_same(fit.apply(turned, exog={"rain": RAIN[40:]}).fittedvalues, expected[42:])
    assert_same(fit.apply(COUNTS[-2:]).forecast(3), fit.forecast(3))
    with pytest.raises(InputError, match="there are 3, and this fit needs 3"):
        fit.apply(COUNTS[-3:], exog={"rain": RAIN[-3:]})


@pytest.mark.slow
def test_a_backtest_within_the_lag_reads_no_rain_from_its_origin_on():
    def from_first_origin(rain):
        model = lagged("lag(scale(rain), 2) + scale(lag(rain, 3))", rain)
        predicted = pypnar.backtest(model, start=-2, horizon=2, paths=5, rng=0).predicted
        return [predicted.loc["PNAR"].loc[horizon].iloc[0] for horizon in (1, 2)]

    changed = RAIN.copy()
    changed[-2:] = 50.0
    assert_same(from_first_origin(changed), from_first_origin(RAIN), ROUNDING)


def test_orders_are_compared_on_the_periods_that_the_lag_leaves():
    options = {"exog": {"rain": RAIN}, "vary": {"intercept": "lag(rain, 4)"}}
    table = pypnar.select_order(COUNTS, MATRIX, max_lags=2, **options).table
    assert table.nobs.tolist() == [5 * 56] * 2
    assert_same(table.llf[1], by_hand(RAIN.shift(4), 4).fit().llf)


@pytest.mark.parametrize("part", ["intercept", "network"])
def test_a_simulation_without_earlier_values_is_that_of_the_shifted_regressor(part):
    assert_same(*(fit.simulate(60, rng=0) for fit in fits(part)))


def test_a_process_reads_earlier_values_or_holds_the_first_that_it_knows():
    def simulated(formula, rain, **options):
        params = {"intercept": 1, "momentum.L1": 0.3, f"intercept:{formula}": 1}
        vary = {"intercept": formula}
        process = Process(MATRIX, params, exog={"rain": rain}, vary=vary, **options)
        return pickle.loads(pickle.dumps(process)).simulate(60, rng=0)

    dated = {"periods": COUNTS.index}
    assert simulated("lag(rain, 2)", LONG, **dated).equals(
        simulated("rain", LONG.shift(2), **dated)
    )
    assert simulated("lag(rain, 2)", RAIN).equals(simulated("rain", RAIN.shift(2).bfill()))
    with pytest.raises(InputError, match="in all 60 periods"):
        simulated("lag(rain, 60)", RAIN)


def test_a_kept_fit_has_the_values_from_before_its_counts(tmp_path):
    fit = lagged("lag(rain, 4)", LONG).fit()
    fit.save(tmp_path / "fit.pnar")
    for kept in (pypnar.load(tmp_path / "fit.pnar"), pickle.loads(pickle.dumps(fit))):
        assert_same_fit(kept, fit)
        assert kept.forecast(4).equals(fit.forecast(4))


@pytest.mark.slow
@pytest.mark.parametrize("rain", [LONG, RAIN, RAIN["n0"]], ids=["earlier", "table", "series"])
def test_a_streamed_fit_lags_across_its_blocks(rain, tmp_path):
    formula = "scale(lag(rain, 4)) + lag(scale(rain), 2)"
    in_memory = lagged(formula, rain).fit()
    options = {"exog": {"rain": rain}, "vary": {"intercept": formula}}
    with streams.blocks_of(60):
        store = streams.stored(COUNTS, tmp_path / "counts.zarr", (3, 5))
        PNAR(store, MATRIX, **options).fit().save(tmp_path / "fit.pnar")
        streamed = pypnar.load(tmp_path / "fit.pnar")
        streams.assert_same_fit(streamed, in_memory)
        assert_same(streamed.fittedvalues, in_memory.fittedvalues, 10 * STREAMED)
        future = {"rain": [1.0]}
        assert_same(streamed.forecast(3, exog=future), in_memory.forecast(3, exog=future))


@pytest.mark.slow
def test_a_lazy_series_is_loaded_with_its_earlier_values():
    rain, expected = streams.lazy(LONG, 7), lagged(rain=LONG).fit()
    assert_same_fit(lagged(rain=rain).fit(), expected)
    with pytest.warns(DataWarning, match=r"Loading exog 'rain' whole. lag\(\)"):
        model = lagged(rain=rain, counts=streams.lazy(COUNTS, 20))
    streams.assert_same_fit(model.fit(), expected)


@pytest.mark.slow
def test_the_command_forecasts_from_a_file_with_only_past_dates(tmp_path):
    files = {name: tmp_path / f"{name}.csv" for name in ("counts", "matrix", "rain")}
    for table, path in zip((COUNTS.astype(int), MATRIX, RAIN), files.values(), strict=True):
        table.to_csv(path)
    command = "forecast", files["counts"], files["matrix"], "--exog", f"rain={files['rain']}"
    command += "--vary", "intercept=lag(rain, 2)", "--paths", 5, "--steps"
    done = run(*command, 2)
    expected = fits()[1].forecast(2, exog={"z": LONG.shift(2)})
    assert_same(pd.read_csv(io.StringIO(done.out))["mean"], expected.to_numpy().ravel())
    assert "lacks 1: 2021-03-01" in run(*command, 3).err
