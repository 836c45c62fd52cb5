"""The warning that the last periods look incomplete."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import pypnar
from benchmarks.incomplete_periods import DESIGNS
from benchmarks.panels import PANELS
from pypnar import PNAR, DataWarning, read_counts
from pypnar.data.incomplete_periods import find_shortfall
from tests.support import needs
from tests.support.commands import run
from tests.support.remedies import (
    advised_values,
    follow_in_python,
    follow_on_command_line,
    message_of,
)

CASE = Path(__file__).parent / "cases/incomplete_last_period"
COMPLETE = read_counts(CASE / "without_last.csv")
ROW = pypnar.networks.lattice(1, 6)


def reported(*shares):
    """Return the complete counts with only these shares of the last periods."""
    counts = COMPLETE.copy()
    last = counts.iloc[-len(shares) :]
    counts.iloc[-len(shares) :] = np.random.default_rng(0).binomial(last, np.c_[list(shares)])
    return counts


def test_a_week_with_two_of_its_days_is_named_with_its_total_and_what_was_expected():
    message = message_of(read_counts, CASE / "counts.csv")
    assert "2024-07-13, looks incomplete: its total is 511," in message
    expected = int(re.search(r"about ([\d,]+) was", message)[1].replace(",", ""))
    recent = COMPLETE.sum(axis=1)[-4:]
    assert recent.min() <= expected <= recent.max()


def test_the_advice_works_in_python():
    path = CASE / "counts.csv"
    assert_frame_equal(follow_in_python(read_counts, path, option="drop_last"), COMPLETE)
    kept = follow_in_python(read_counts, path, option="drop_last", choice=1)
    assert len(PNAR(kept, ROW).counts) == 80


def test_the_advice_works_on_the_command_line():
    rest = CASE / "edges.csv", "--total", "--steps", 1, "--seed", 1
    command = "forecast", CASE / "counts.csv", *rest
    done = follow_on_command_line(*command, flag="--drop-last")
    assert done.out == run("forecast", CASE / "without_last.csv", *rest).out
    kept = follow_on_command_line(*command, flag="--drop-last", choice=1)
    assert "Read 80 periods" in kept.err
    assert "incomplete" not in kept.err


@pytest.mark.parametrize("shares", [(0,), (0.8,), (0.7, 0.3), (0, 0), (0.75, 0.5, 0.1)])
def test_all_the_incomplete_periods_are_counted(shares):
    counts = reported(*shares)
    assert advised_values(message_of(PNAR, counts, ROW), "drop_last") == [len(shares), 0]
    if len(shares) > 1:
        message = message_of(read_counts, counts, drop_last=1)
        assert advised_values(message, "drop_last") == [len(shares)]


def test_a_dip_that_has_ended_is_not_reported():
    assert message_of(PNAR, reported(0.3, 1), ROW) == ""


def test_missing_counts_are_no_shortfall_and_do_not_hide_one():
    absent = np.zeros(COMPLETE.shape, bool)
    absent[-1, 2:] = absent[-3] = absent[40, 0] = True
    assert message_of(PNAR, COMPLETE.mask(absent), ROW) == ""
    message = message_of(PNAR, reported(0.3).mask(absent), ROW)
    expected = int(re.search(r"about (\d+) was", message)[1])
    assert expected == pytest.approx(COMPLETE.iloc[-4:, :2].sum(axis=1).mean(), rel=0.1)


def test_nodes_that_fall_to_zero_are_noticed_though_the_total_is_within_its_range():
    rng = np.random.default_rng(1)
    counts = rng.poisson(100 * rng.lognormal(0, 0.3, (60, 1)) * np.ones(30))
    network = pypnar.networks.lattice(5, 6)
    assert message_of(PNAR, counts, network) == ""
    counts[-1, :6] = 0
    assert "6 nodes fell to 0" in message_of(PNAR, counts, network)


def test_a_weekend_is_no_shortfall_and_a_weekday_as_low_is():
    days = pd.date_range("2024-01-01", periods=70)
    means = np.where(days.day_of_week < 5, 200, 60)[:, None] * np.ones(6)
    counts = np.random.default_rng(2).poisson(means)
    assert not any(find_shortfall(counts[:stop]) for stop in range(8, 71))
    counts[66] = counts[62]  # a Thursday with a Sunday's counts
    assert find_shortfall(counts[:67]).periods == 1


def test_a_dip_that_came_a_year_ago_is_a_holiday():
    means = np.full((100, 6), 300)
    means[-1] = 180
    assert find_shortfall(np.random.default_rng(3).poisson(means))
    means[-53] = 180
    assert not find_shortfall(np.random.default_rng(3).poisson(means))


def test_a_backtest_does_not_warn_at_its_origins():
    model = PNAR(reported(0.2, 1, 1, 1), ROW)
    assert "incomplete" not in message_of(pypnar.backtest, model, start=72, rng=1)


@pytest.mark.slow
def test_a_streamed_panel_gets_the_warning():
    dask_array = needs.module("dask.array")
    counts = reported(0.3).to_numpy(float)
    with pytest.warns(DataWarning, match="last period, 78, looks incomplete"):
        PNAR(dask_array.from_array(counts, (30, 6)), ROW)
    counts = COMPLETE.to_numpy(float).copy()
    counts[-1, 2:] = np.nan
    assert message_of(PNAR, dask_array.from_array(counts, (30, 6)), ROW) == ""


@settings(max_examples=100)
@given(
    seed=st.integers(0, 10**6),
    periods=st.integers(1, 120),
    mean=st.sampled_from([0.01, 1, 100]),
    missing=st.sampled_from([0, 0.3, 0.95]),
)
def test_a_shortfall_has_a_finite_expected_total_whatever_is_missing(seed, periods, mean, missing):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(mean, (periods, 4)).astype(float)
    counts[-1] = 0
    counts[rng.random(counts.shape) < missing] = np.nan
    found = find_shortfall(counts)
    assert found is None or 0 < found.expected < np.inf
    assert found or not (periods >= 12 and mean == 100 and not missing)


@pytest.mark.slow
def test_fewer_than_one_in_a_hundred_complete_simulated_panels_raise_an_alarm():
    rng = np.random.default_rng(5)
    alarms = [bool(find_shortfall(design(rng))) for design in DESIGNS.values() for _ in range(300)]
    assert np.mean(alarms) < 0.01


@pytest.mark.slow
@pytest.mark.usefixtures("data_folder")
def test_of_the_public_panels_last_100_cuts_only_a_christmas_week_raises_an_alarm():
    alarms = []
    for name, load in PANELS.items():
        counts = load().counts
        for stop in range(len(counts), 0, -1)[:100]:
            if find_shortfall(counts.to_numpy()[:stop]):
                alarms.append((name, counts.iloc[stop - 2 : stop].sum(axis=1).tolist()))
    assert alarms == [("chickenpox", [665, 38])]  # 23 December 2013
