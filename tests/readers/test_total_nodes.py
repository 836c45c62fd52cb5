"""Totals and subtotals among the nodes are left out, and nodes that only resemble one are kept."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import pypnar
from benchmarks.panels import PANELS
from benchmarks.total_nodes import LOOKALIKES
from pypnar import PNAR, DataWarning, read_counts
from pypnar.data.totals import find_totals
from tests.support.commands import run
from tests.support.remedies import (
    advised_values,
    follow_in_python,
    follow_on_command_line,
    message_of,
)

CASE = Path(__file__).parent / "cases/total_not_noticed"
PLAIN = read_counts(CASE / "plain.csv")
FORECAST = ("--total", "--steps", 1, "--seed", 1)


def regions(nodes=6, periods=60, mean=20, seed=0):
    """Return counts with waves that differ by node."""
    rng = np.random.default_rng(seed)
    waves = np.exp(np.sin(np.arange(periods)[:, None] / 8 + rng.normal(0, 0.5, nodes)))
    counts = rng.poisson(mean * rng.uniform(0.3, 2, nodes) * waves)
    dates = pd.date_range("2020-01-04", periods=periods, freq="7D")
    return pd.DataFrame(counts, dates, [f"r{k}" for k in range(nodes)])


def left_out(table, **options):
    with pytest.warns(DataWarning, match="Left out .*To keep"):
        return set(table) - set(read_counts(table, **options))


@pytest.mark.parametrize(
    ("file", "edges", "right"),
    [("near_total", "edges", "near_total_without"), ("hierarchy", "hierarchy_edges", "plain")],
)
def test_a_table_with_totals_gives_the_result_of_one_without(file, edges, right):
    done = run("forecast", CASE / f"{file}.csv", CASE / f"{edges}.csv", *FORECAST)
    assert "Left out" in done.err
    assert done.out == run("forecast", CASE / f"{right}.csv", CASE / "edges.csv", *FORECAST).out
    with pytest.warns(DataWarning, match="Left out"):
        counts = read_counts(CASE / f"{file}.csv")
    assert (counts.to_numpy() == read_counts(CASE / f"{right}.csv").to_numpy()).all()


def test_the_advice_about_a_column_beside_a_total_works():
    path, edges = CASE / "total_and_extra.csv", CASE / "edges.csv"
    with pytest.warns(DataWarning, match="Left out 'Total'"):
        assert_frame_equal(follow_in_python(read_counts, path, option="exclude"), PLAIN)
    done = follow_on_command_line("forecast", path, edges, *FORECAST, flag="--exclude")
    assert done.out == run("forecast", CASE / "plain.csv", edges, *FORECAST).out


def test_totals_in_the_network_are_kept_and_the_advice_to_exclude_them_works(tmp_path):
    table = PLAIN.assign(US=PLAIN.sum(axis=1), West=PLAIN["Alder"] + PLAIN["Elm"])
    with pytest.warns(DataWarning, match="'US', 'West' are sums") as caught:
        assert list(read_counts(table, nodes=list(table))) == list(table)
    assert len(caught) == 1
    found = follow_in_python(read_counts, table, nodes=list(table), option="exclude")
    assert_frame_equal(found, PLAIN)
    message = message_of(PNAR, table, pypnar.networks.lattice(2, 4))
    assert advised_values(message, "exclude") == [["US", "West"]]

    table.to_csv(tmp_path / "counts.csv")
    edges = (CASE / "edges.csv").read_text("utf-8") + "US,Alder\nWest,Elm\n"
    (tmp_path / "edges.csv").write_text(edges, "utf-8")
    files = tmp_path / "counts.csv", tmp_path / "edges.csv"
    done = follow_on_command_line("forecast", *files, *FORECAST, flag="--exclude")
    assert done.out == run("forecast", CASE / "plain.csv", CASE / "edges.csv", *FORECAST).out


@settings(max_examples=12)
@given(seed=st.integers(0, 10**6), nodes=st.sampled_from([6, 12, 30]), known=st.booleans())
def test_a_hierarchy_is_found_in_any_order_of_the_columns(seed, nodes, known):
    rng, leaves = np.random.default_rng(seed), regions(nodes, seed=seed)
    groups = leaves.T.groupby(rng.permutation(nodes) % (nodes // 3)).sum().T.add_prefix("g")
    table = leaves.join(groups).assign(country=leaves.sum(axis=1))
    table = table.sample(frac=1, axis=1, random_state=rng)
    assert left_out(table, nodes=list(leaves) if known else None) == {*groups, "country"}


def test_states_are_found_among_far_more_counties_than_periods():
    counties = regions(600, 20)
    counties.columns = [f"{10 + k // 30}{k:03}" for k in range(600)]
    states = counties.T.groupby(counties.columns.str[:2]).sum().T
    table = counties.join(states).assign(US=counties.sum(axis=1))
    assert left_out(table.sample(frac=1, axis=1, random_state=0)) == {*states, "US"}


@pytest.mark.parametrize("fault", ["revised", "unknown region", "territory", "negative", "gaps"])
@pytest.mark.parametrize("mean", [3, 3000])
def test_a_total_that_is_nearly_the_sum_is_left_out(fault, mean):
    rng, table = np.random.default_rng(1), regions(mean=mean).astype(float)
    total = table.sum(axis=1)
    if fault == "revised":
        total.iloc[[5, 20, 41]] *= [2, 0, 3]
    elif fault == "unknown region":
        total += rng.poisson(0.03 * total)
    elif fault == "territory":
        total -= table["r2"]
    elif fault == "negative":
        table.iloc[7, 1] = -4
    else:
        table = table.mask(rng.random(table.shape) < 0.05)
        total.iloc[9] = np.nan
    options = {"negative": "zero"} if fault == "negative" else {}
    table.insert(3, "US", total)
    assert left_out(table, **options) == {"US"}


@pytest.mark.parametrize("place", [0, 2, 4])
def test_an_exact_total_of_rare_cases_is_left_out(place):
    table = pd.DataFrame(np.tile(np.eye(6, 4, dtype=int), (3, 1)), columns=list("abcd"))
    table.insert(place, "US", table.sum(axis=1))
    assert left_out(table) == {"US"}


def test_a_total_of_running_totals_is_left_out():
    table = regions()
    table["US"] = table.sum(axis=1) + np.arange(60) % 2
    assert left_out(table.cumsum(), cumulative=True) == {"US"}


def test_a_model_leaves_out_a_total_that_its_network_lacks():
    network = pypnar.read_network(CASE / "edges.csv")
    with pytest.warns(DataWarning, match="Left out 'US', which is the sum"):
        assert list(PNAR(PLAIN.assign(US=PLAIN.sum(axis=1)), network).counts) == list(PLAIN)


def test_weak_evidence_drops_a_node_only_if_its_name_or_the_network_agrees():
    table = regions(12, mean=5000)
    total = (table.sum(axis=1) * np.random.default_rng(2).uniform(1, 1.08, 60)).round()
    with pytest.warns(DataWarning, match="'US' is the sum .*exclude=\\['US'\\]"):
        assert "US" in read_counts(table.assign(US=total))
    assert left_out(table.assign(US=total), nodes=list(table)) == {"US"}
    assert left_out(table.assign(Total=(0.96 * total).round())) == {"Total"}


def test_columns_in_no_total_are_named_even_if_they_are_larger():
    rng, table = np.random.default_rng(3), regions()
    total = table.sum(axis=1)
    table = table.assign(US=total, deaths=rng.poisson(total / 50), tests=rng.poisson(total * 9))
    assert advised_values(message_of(read_counts, table), "exclude") == [["deaths", "tests"]]


def test_a_second_breakdown_of_the_total_is_named():
    table = regions()
    total = table.sum(axis=1)
    men = np.random.default_rng(4).binomial(total, 0.5)
    message = message_of(read_counts, table.assign(men=men, women=total - men, US=total))
    assert advised_values(message, "exclude") == [["men", "women"]]


def test_excluded_nodes_still_count_as_parts_and_are_never_reported():
    table = regions().assign(US=lambda x: x.sum(axis=1), West=lambda x: x["r0"] + x["r1"])
    with pytest.warns(DataWarning, match="Left out 'US', which") as caught:
        assert list(read_counts(table, exclude=["r2", "r3", "West"])) == ["r0", "r1", "r4", "r5"]
    assert not any(label in str(caught[0].message) for label in ("r2", "West"))
    with pytest.warns(DataWarning, match="'US' is the sum"):
        read_counts(table, exclude=["r2", "r3", "West"], nodes=["r0", "r1", "r4", "r5", "US"])


@settings(max_examples=100)
@given(seed=st.integers(0, 10**6), design=st.sampled_from(sorted(LOOKALIKES)))
def test_nodes_with_cases_of_their_own_are_not_taken_for_totals(seed, design):
    counts = LOOKALIKES[design](np.random.default_rng(seed))
    found = find_totals(counts, by_label=np.arange(counts.shape[1]))
    assert not any(total.is_certain for total in found)


@pytest.mark.slow
@pytest.mark.usefixtures("data_folder")
@pytest.mark.parametrize("name", PANELS)
def test_no_cut_of_a_public_panel_has_a_total(name):
    counts = PANELS[name]().counts.to_numpy()
    order = np.arange(counts.shape[1])
    assert not any(find_totals(counts[:stop], by_label=order) for stop in range(1, len(counts) + 1))


@pytest.mark.slow
def test_every_release_of_flusight_loses_its_national_total(data_folder):
    pytest.importorskip("pyarrow")
    file = data_folder / "flusight/time-series.parquet"
    for day, release in pd.read_parquet(file).groupby("as_of"):
        table = release.pivot(index="target_end_date", columns="location", values="observation")
        with pytest.warns(DataWarning, match="Left out 'US'"):
            counts = read_counts(file, where={"as_of": day})
        np.testing.assert_array_equal(counts.sort_index(axis=1), table.drop(columns="US"))
        mainland = list(table.columns.drop(["US", "02", "15", "72"]))
        assert left_out(table) == left_out(table, nodes=mainland) == {"US"}
        assert left_out(table, exclude=["06"]) == {"US", "06"}
