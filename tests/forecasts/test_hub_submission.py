"""A hub's file: its reference date, a named total and samples, in Python and from the commands."""

import io
import json
from functools import cache

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pypnar
from benchmarks.flusight import TARGET, state_borders
from pypnar import DirectPNAR, InputError
from tests.support.commands import run
from tests.support.needs import module
from tests.support.releases import RING, final_counts, release_table

FINAL = final_counts()  # which ends on Saturday 2023-12-16


@cache
def forecast():
    return DirectPNAR(FINAL, RING, steps=3).fit().get_forecast(3, paths=200, rng=0)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("releases")
    release_table(FINAL, first=42, reported=(0.95,)).to_csv(folder / "releases.csv", index=False)
    RING.to_csv(folder / "ring.csv")
    return folder / "releases.csv", folder / "ring.csv"


@pytest.mark.parametrize(
    ("day", "horizons"),
    [("2023-12-09", [2, 3, 4]), ("2023-12-23", [0, 1, 2]), ("2023-12-30", [-1, 0, 1])],
)
def test_horizons_count_from_the_reference_date(day, horizons):
    table, default = forecast().quantile_frame(reference_date=day), forecast().quantile_frame()
    assert table["horizon"].unique().tolist() == horizons
    ends = pd.Timestamp(day) + pd.to_timedelta(7 * table["horizon"], unit="D")
    assert (table["target_end_date"] == ends).all()
    assert table["value"].equals(default["value"])


def test_the_total_is_a_location_with_the_quantiles_of_the_summed_paths():
    table = forecast().quantile_frame([0.1], total="US")
    assert table["location"].unique().tolist() == [*"abcd", "US"]
    assert_array_equal(table["value"][-3:], forecast().total().quantile(0.1)["total"])


def test_a_sample_is_one_path_over_the_horizons():
    table = forecast().sample_frame(5, total="US")
    assert table.groupby("output_type_id")["location"].nunique().eq(1).all()
    assert_array_equal(table.query("output_type_id == 's3n2'")["value"], forecast().paths[2, :, 1])
    joint = forecast().sample_frame(5, total="US", joint=True)
    wide = joint.pivot(index=["output_type_id", "horizon"], columns="location", values="value")
    assert_array_equal(wide[[*"abcd"]].sum(axis=1), wide["US"])


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda x: x.quantile_frame(reference_date="2023-12-20"), "must date a period.*2023-12-23"),
        (lambda x: x.quantile_frame(total="a"), "a name that no node has"),
        (lambda x: x.sample_frame(201), "there are 200"),
    ],
)
def test_bad_input_is_an_error(call, said):
    with pytest.raises(InputError, match=said):
        call(forecast())


def test_the_commands_give_pythons_forecast_from_a_release_and_from_a_saved_fit(files, tmp_path):
    saved, data = tmp_path / "fit.pnar", [*files, "--as-of", "2023-12-10", "--nowcast"]
    assert "DirectPNAR" in run("fit", *data, "--ensemble", "--steps", 2, "--save", saved).out
    counts = pypnar.read_versions(files[0]).nowcast("2023-12-10")
    expected = pypnar.auto_ensemble(counts, RING).fit().get_forecast(2, paths=50, rng=0)
    for source in ([*data, "--ensemble"], ["--load", saved], [*data, "--load", saved]):
        done = run("forecast", *source, "--steps", 2, "--paths", 50)
        found = pd.read_csv(io.StringIO(done.out), index_col=["period", "node"])
        assert_allclose(found, expected.summary_frame())


def test_the_backtest_command_gives_each_origin_its_own_release(files, tmp_path):
    done = run("backtest", *files, "--start", -3, "--paths", 20, "--out", tmp_path / "scores.csv")
    assert "each origin's own release" in done.out
    versions = pypnar.read_versions(files[0])
    model = pypnar.PNAR(versions.as_of(), RING)
    expected = pypnar.backtest(model, start=-3, paths=20, versions=versions).by_period
    assert_allclose(pd.read_csv(tmp_path / "scores.csv", index_col=[0, 1, 2]), expected)
    plain = run("backtest", *files, "--where", "as_of=2023-12-20", "--start", -3, "--paths", 20)
    assert (plain.status, "release" in plain.out) == (0, False)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["forecast", "--ensemble", "--auto"], "--auto cannot go with --ensemble"),
        (["forecast", "--ensemble", "--lags", 2], "--lags cannot go with --ensemble"),
        (["forecast", "--ensemble", "--parameter-uncertainty"], "cannot go with --ensemble"),
        (["forecast", "--reference-date", "2009-01-05"], "has no --quantiles"),
        (["forecast", "--nowcast"], "--nowcast cannot go with --dataset"),
        (["fit", "--ensemble", "--json"], "--ensemble cannot go with --json"),
        (["fit", "--steps", 2], "has no --ensemble"),
    ],
)
def test_a_flag_that_would_be_ignored_is_refused(arguments, said):
    done = run(*arguments, "--dataset", "flu")
    assert (done.status, said in done.err) == (2, True), done.err


@pytest.mark.slow
def test_one_command_writes_a_file_that_meets_every_rule_of_flusights_tasks(data_folder, tmp_path):
    module("pyarrow")
    state_borders().to_csv(tmp_path / "borders.csv", index=False)
    done = run(
        *("forecast", data_folder / "flusight/time-series.parquet", tmp_path / "borders.csv"),
        *("--ensemble", "--as-of", "2025-01-15", "--nowcast", "--quantiles", "--samples", 100),
        *("--reference-date", "2025-01-18", "--target", TARGET, "--total-name", "US"),
        *("--out", tmp_path / "submission.csv"),
    )
    assert done.status == 0, done.err
    table = pd.read_csv(tmp_path / "submission.csv", dtype=str, keep_default_na=False)
    (round_,) = json.loads((data_folder / "flusight/tasks.json").read_text("utf-8"))["rounds"]
    (task,) = [x for x in round_["model_tasks"] if x["task_ids"]["target"]["optional"] == [TARGET]]
    ids, types = list(task["task_ids"]), task["output_type"]

    assert set(table) == {*ids, "output_type", "output_type_id", "value"}
    assert table[round_["round_id"]].nunique() == 1
    assert not table.duplicated([*ids, "output_type", "output_type_id"]).any()
    for name, rule in task["task_ids"].items():
        required, optional = (set(map(str, rule[k] or ())) for k in ("required", "optional"))
        assert required <= set(table[name]) <= required | optional
    assert set(table["location"]) == set(task["task_ids"]["location"]["optional"])
    assert set(table["horizon"]) == {*"0123"}
    days = pd.to_datetime(table["target_end_date"]) - pd.to_datetime(table["reference_date"])
    assert (days.dt.days == 7 * table["horizon"].astype(int)).all()
    assert set(table["output_type"]) == set(types)
    assert table["value"].str.fullmatch(r"\d+").all()  # whole, and from each type's minimum
    assert [each["value"]["minimum"] for each in types.values()] == [0, 0]

    for _, rows in table.query("output_type == 'quantile'").groupby(ids):
        levels = list(map(str, types["quantile"]["output_type_id"]["required"]))
        assert rows["output_type_id"].tolist() == levels
        assert rows["value"].astype(int).is_monotonic_increasing
    samples, rules = (
        table.query("output_type == 'sample'"),
        types["sample"]["output_type_id_params"],
    )
    sizes = samples.groupby(ids).size()
    assert len(sizes) == 53 * 4
    assert sizes.between(rules["min_samples_per_task"], rules["max_samples_per_task"]).all()
    assert samples["output_type_id"].str.len().max() <= rules["max_length"]
    by_id = samples.groupby("output_type_id")
    assert by_id[rules["compound_taskid_set"]].nunique().eq(1).all(axis=None)
    assert by_id["horizon"].nunique().eq(4).all()
