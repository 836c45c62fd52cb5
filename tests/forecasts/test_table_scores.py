"""`score`: anyone's table of quantiles against outcomes."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import pypnar
from pypnar import DataWarning, InputError, score
from tests.support import samples
from tests.support.commands import run
from tests.support.needs import module
from tests.support.releases import final_counts, release_table
from tests.support.remedies import follow_in_python, follow_on_command_line
from tests.support.tolerances import ROUNDING

LEVELS = np.array([0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975])
OBSERVED = final_counts(8).set_axis(["01", "02", "04", "US"], axis=1)


def hub_table(model, centre=400, sd=100):
    rows = pd.MultiIndex.from_product([OBSERVED.index[-3:], OBSERVED.columns, LEVELS])
    table = rows.to_frame(index=False, name=["target_end_date", "location", "output_type_id"])
    values = stats.norm.ppf(table["output_type_id"], centre, sd)
    return table.assign(model_id=model, target="flu", output_type="quantile", value=values)


TABLE = pd.concat([hub_table("base"), hub_table("team", 600, 200)], ignore_index=True)


def test_the_parts_of_a_small_case_are_those_of_bracher_et_al():
    """With one interval of level 50%: (½ |y − m| + ¼ (u − l) + the miss) / 1.5."""
    table = pd.DataFrame({"output_type_id": [0.25, 0.5, 0.75] * 2, "value": [2, 4, 8] * 2})
    table = table.assign(location=[*"aaabbb"], target_end_date=2024)
    found = score(table, pd.DataFrame({"a": [0, 11], "b": [0, 1]}, [2023, 2024]), by="location")
    parts = found[["dispersion", "underprediction", "overprediction"]]
    assert_allclose(parts, np.array([[1.5, 3.5 + 3, 0], [1.5, 0, 1.5 + 1]]) / 1.5)
    assert_allclose(found["wis"], parts.sum(axis=1))
    assert found["coverage_50"].tolist() == [0, 0]
    assert "coverage_95" not in found


@pytest.mark.slow
@pytest.mark.parametrize("scale", ["natural", "log"])
def test_it_agrees_with_scoringrules(scale):
    rules = module("scoringrules")
    transform = np.log1p if scale == "log" else np.asarray
    y = transform(OBSERVED[-3:].to_numpy(float).ravel())
    q = transform(hub_table("team", 600, 200)["value"].to_numpy().reshape(len(y), -1))
    found = score(TABLE, OBSERVED, scale=scale, by=None).xs("team", level="model_id")["wis"]
    assert_allclose(found, rules.crps_quantile(y, q, LEVELS, backend="numpy"), atol=ROUNDING)


def test_relative_skill_is_on_the_tasks_that_both_have():
    table = TABLE.query("model_id != 'base' or location != '01'")
    table = table.query("model_id != 'team' or location != 'US'")
    shared = score(TABLE, OBSERVED, exclude=["01", "US"])["wis"]
    found = score(table, OBSERVED, baseline="base").loc["team"]
    assert_allclose(found["relative_wis"], shared["team"] / shared["base"])
    assert (found["n"], found["n_shared"]) == (9, 6)


def test_tables_with_dates_as_text_and_as_dates_share_their_tasks():
    as_text = hub_table("base").astype({"target_end_date": str})
    joined = pd.concat([as_text, hub_table("team", 600, 200)])
    assert_allclose(
        score(joined, OBSERVED, baseline="base"), score(TABLE, OBSERVED, baseline="base")
    )
    with pytest.warns(DataWarning, match="'team' and the baseline have no task in common"):
        score(TABLE.assign(note=TABLE["model_id"]), OBSERVED, baseline="base")


@settings(max_examples=5)
@given(st.randoms(use_true_random=False))
def test_the_order_of_rows_and_of_locations_changes_nothing(random):
    shuffled = TABLE.sample(frac=1, random_state=random.randrange(99))
    found = score(shuffled, OBSERVED.iloc[:, ::-1], baseline="base", by="location")
    assert_allclose(found, score(TABLE, OBSERVED, baseline="base", by="location"))


@pytest.mark.parametrize(
    "labels",
    [
        lambda weeks: weeks,
        lambda weeks: weeks.strftime("%G-W%V"),
        lambda weeks: weeks.strftime("%G%V").astype(int),
        lambda weeks: pd.period_range("2010-01", periods=len(weeks), freq="M"),
        lambda weeks: 2010 + np.arange(len(weeks)) / 12,
        lambda weeks: pd.RangeIndex(len(weeks)),
    ],
)
def test_a_forecasts_own_table_gets_the_backtests_score(labels):
    counts, matrix = samples.labelled(*samples.panel())
    counts = counts.set_axis(labels(counts.index))
    forecast = pypnar.PNAR(counts.iloc[:-1], matrix).fit().get_forecast(paths=10, copula=None)
    test = pypnar.backtest(pypnar.PNAR(counts, matrix), start=-1, paths=10)
    assert_allclose(score(forecast.quantile_frame(), counts)["wis"], test.scores["wis"])


def test_a_hubs_folder_is_scored_against_the_latest_release_with_its_total(tmp_path):
    observed = OBSERVED.assign(US=OBSERVED.iloc[:, :3].sum(axis=1))
    long = release_table(observed.rename_axis(columns="location"), first=6, reported=(1,))
    long.loc[long["as_of"] < long["as_of"].max(), "cases"] = 0
    long.to_csv(tmp_path / "time-series.csv", index=False)
    for model, rows in TABLE.groupby("model_id"):
        (tmp_path / "output" / model).mkdir(parents=True)
        other = rows.assign(output_type="pmf", output_type_id="increase", target="change")
        rows = pd.concat([rows, other]).drop(columns="model_id")
        rows.to_csv(tmp_path / "output" / model / f"2023-02-11-{model}.csv", index=False)
    files = tmp_path / "output", tmp_path / "time-series.csv"
    done = run("score", *files, "--baseline", "base", "--out", tmp_path / "scores.csv")
    assert (done.status, done.err) == (0, "")
    found = pd.read_csv(tmp_path / "scores.csv", index_col=0)
    assert_allclose(found, score(TABLE, observed, baseline="base"))


def test_forecasts_without_an_outcome_yet_are_counted_and_left_out():
    with pytest.warns(DataWarning, match="Left out 8 forecast"):
        assert score(TABLE, OBSERVED[:-1])["n"].tolist() == [8, 8]


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (TABLE.assign(value=TABLE["value"].mask(TABLE.index == 9, 0)), "cross in 1.*location '02'"),
        (TABLE.drop(index=9), r"missing in 1 forecast.*level\(s\) 0.25"),
        (TABLE.assign(value=TABLE["value"].mask(TABLE.index == 9)), "missing or invalid value"),
        (TABLE[TABLE["output_type_id"] != 0.95], r"level\(s\) 0.95 are missing"),
        (TABLE[TABLE["output_type_id"] != 0.5], r"level\(s\) 0.5 are missing"),
        (TABLE.assign(output_type_id=100 * TABLE["output_type_id"]), "between 0 and 1"),
        (pd.concat([TABLE, TABLE[9:10]]), "1 row.* repeat another.*level 0.25"),
        (TABLE.replace({"location": {"04": "Ontario"}}), "no location 'Ontario'"),
        (TABLE.drop(columns="location"), "lack the column.*'location'"),
        (
            TABLE.assign(target_end_date=TABLE["target_end_date"] - pd.Timedelta(days=6)),
            "dates none",
        ),
        (TABLE.assign(target_end_date=TABLE["target_end_date"] + pd.Timedelta(days=70)), "None of"),
    ],
)
def test_a_faulty_table_is_an_error_that_names_the_fault(table, said):
    with pytest.raises(InputError, match=said):
        score(table, OBSERVED)


@pytest.mark.parametrize(
    ("extra", "option"), [({"location": "72"}, "exclude"), ({"target": "covid"}, "target")]
)
def test_following_a_message_gives_the_right_scores(extra, option, tmp_path):
    table = pd.concat([TABLE, TABLE[TABLE["location"] == "01"].assign(**extra)])
    expected = score(TABLE, OBSERVED)
    assert follow_in_python(score, table, OBSERVED, option=option).equals(expected)
    table.to_csv(tmp_path / "q.csv", index=False)
    OBSERVED.to_csv(tmp_path / "y.csv")
    done = follow_on_command_line(
        "score", tmp_path / "q.csv", tmp_path / "y.csv", flag=f"--{option}"
    )
    assert_allclose(float(done.out.splitlines()[1].split(",")[1]), expected["wis"]["base"])


@pytest.mark.slow
def test_flusights_ensemble_gets_its_known_figures(data_folder):
    module("pyarrow")
    files = [data_folder / f"flusight/{name}.parquet" for name in ("model-output", "time-series")]
    with pytest.warns(DataWarning, match="without an outcome"):
        natural, log = (
            score(*files, baseline="FluSight-baseline", exclude="US", scale=scale).round(3)
            for scale in ("natural", "log")
        )
    teams = ["FluSight-ensemble", "UMass-flusion"]
    assert natural["relative_wis"][teams].tolist() == [0.670, 0.622]
    assert log["relative_wis"][teams].tolist() == [0.676, 0.636]
    assert natural["coverage_95"][teams].round(2).tolist() == [0.88, 0.91]
