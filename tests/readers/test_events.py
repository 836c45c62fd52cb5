"""Lists of events, with one row for each case."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pypnar import DataWarning, InputError, read_counts
from pypnar.readers.panels import large_event_lists
from tests.support.daily_panel import CASES, TOWNS, as_events, assert_same, daily, saved

WIDE = daily(28, "2024-03-18", mean=4)
EVENTS = as_events(WIDE)
WEEKLY = WIDE.resample("W-MON", closed="left", label="left").sum()
SECONDS = pd.to_timedelta(np.random.default_rng(0).integers(4 * 3600, 86400, len(EVENTS)), unit="s")
TIMES = EVENTS["date"] + SECONDS


@pytest.mark.parametrize("every", [None, "week"])
def test_weekly_events_give_all_their_weeks(every):
    file = CASES / "event_list" / "events.csv"
    found, table = read_counts(file, events=True, every=every), pd.read_csv(file)
    assert found.shape == (80, 6)
    assert (
        found[TOWNS].to_numpy().tolist()
        == pd.crosstab(table["date"], table["region"]).to_numpy().tolist()
    )
    assert found.to_numpy().sum() == 1248


@given(st.randoms(use_true_random=False))
def test_the_order_of_the_events_changes_nothing(random):
    shuffled = EVENTS.sample(frac=1, random_state=random.randrange(1000)).reset_index(drop=True)
    assert_same(read_counts(shuffled, events=True, every="week"), WEEKLY)


def test_a_period_without_events_has_none():
    quiet = EVENTS[~EVENTS["date"].between("2024-03-25", "2024-03-31")]
    assert read_counts(quiet, events=True, every="week").iloc[1].tolist() == [0] * 6
    assert read_counts(quiet, events=True).loc["2024-03-27"].tolist() == [0] * 6


def test_a_node_of_the_network_without_events_has_none():
    with pytest.warns(DataWarning, match="'Gorse' have no event"):
        found = read_counts(EVENTS, events=True, nodes=[*TOWNS, "Gorse"], exclude="Elm")
    assert_same(found, WIDE.assign(Gorse=0).drop(columns="Elm"))


def test_part_weeks_at_the_ends_are_left_out():
    events = EVENTS[EVENTS["date"].between("2024-03-19", "2024-04-13")]
    with pytest.warns(DataWarning, match="part-week.*2024-03-18 and 2024-04-08"):
        assert_same(read_counts(events, events=True, every="week"), WEEKLY[1:3])


def test_events_without_a_date_or_a_node_are_counted_in_a_warning():
    lacking = pd.DataFrame({"date": [pd.NaT, pd.NaT], "region": ["Elm", "Fenn"]})
    with pytest.warns(DataWarning, match=r"Left out 2 event\(s\) without a date"):
        assert_same(read_counts(pd.concat([EVENTS, lacking]), events=True), WIDE)


def test_a_known_node_may_be_called_na():
    renamed = WIDE.rename(columns={"Elm": "NA"})
    assert_same(read_counts(as_events(renamed), events=True, nodes=renamed.columns), renamed)


def test_a_column_of_counts_beside_events_gets_a_warning():
    with pytest.warns(DataWarning, match="whatever it has in 'cases'"):
        read_counts(EVENTS.assign(cases=np.arange(len(EVENTS)) % 3), events=True)


def test_the_message_says_what_it_cannot_find():
    with pytest.raises(InputError, match="Cannot find the events' dates"):
        read_counts(EVENTS[["region"]].assign(sex="f"), events=True)


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize(
    "stamps",
    [
        TIMES,
        TIMES.dt.strftime("%m/%d/%Y %I:%M:%S %p"),
        TIMES.dt.strftime("%d.%m.%Y %H:%M:%S"),
        TIMES.dt.tz_localize("America/Chicago"),
        TIMES.dt.tz_localize("Europe/Berlin"),
    ],
    ids=["iso", "american", "german", "offset", "clock change"],
)
def test_a_police_export_is_counted_by_local_day(stamps, is_large, tmp_path, monkeypatch):
    if is_large:
        for name, size in [("LARGE_BYTES", 100), ("LARGE_ROWS", 100), ("_SAMPLE_ROWS", 100)]:
            monkeypatch.setattr(large_event_lists, name, size)
    codes = {town: f"{k:03}" for k, town in enumerate(TOWNS, 1)}
    table = pd.DataFrame(
        {
            "ID": range(len(EVENTS)),
            "Case Number": [f"JA{k}" for k in range(len(EVENTS))],
            "Date": stamps,
            "Type": "BURGLARY",
            "Beat": EVENTS["region"].map(codes),
            "Latitude": np.linspace(41, 42, len(EVENTS)),
        }
    )
    table = pd.concat([table, table.head(50).assign(Type="THEFT")], ignore_index=True)
    options = {"events": True, "where": {"Type": "burglary"}, "nodes": list(codes.values())}
    for source in (table, saved(table, tmp_path)):
        assert_same(read_counts(source, every="day", **options), WIDE.rename(columns=codes))
        hourly = read_counts(source, every="hour", **options)
        assert hourly.to_numpy().sum() == len(EVENTS)
        assert hourly.sum(axis=1).max() == TIMES.dt.floor("h").value_counts().max()
