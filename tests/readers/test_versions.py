"""Releases of revised counts: `read_versions`, `as_of`, `nowcast`, and backtests in real time."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pypnar
from pypnar import PNAR, DataWarning, DirectPNAR, Ensemble, InputError, read_counts, read_versions
from tests.support.daily_panel import assert_same
from tests.support.needs import module
from tests.support.releases import NODES, RING, final_counts, release_table
from tests.support.tolerances import SIGMAS

FINAL = final_counts()
TABLE = release_table(FINAL, first=40)
DAYS = list(TABLE["as_of"].unique())


def read(table, **options):
    return read_versions(table, drop_last=0, **options)  # the last week is known to be short


@cache
def versions():
    return read(TABLE)


def test_as_of_gives_the_last_release_by_that_day():
    assert list(versions().releases) == DAYS
    expected = read_counts(TABLE, where={"as_of": DAYS[3]}, drop_last=0)
    for day in (DAYS[3], DAYS[3].date(), str((DAYS[3] + pd.Timedelta(days=6)).date())):
        assert_same(versions().as_of(day), expected)
    assert_same(pickle.loads(pickle.dumps(versions())).as_of(), versions().as_of(DAYS[-1]))


def test_releases_that_list_only_changes_give_the_same_counts():
    changes = TABLE.drop_duplicates(["date", "region", "cases"]).rename(columns={"as_of": "issue"})
    assert len(changes) < len(TABLE) / 5
    found = read(changes)
    for day in DAYS[::4]:
        assert_same(found.as_of(day), versions().as_of(day))


def test_the_options_of_read_counts_apply_to_each_release():
    table = pd.concat([TABLE.assign(age="all"), TABLE.assign(age="young", cases=1)])
    table = table.rename(columns={"as_of": "pulled"})
    found = read(table, version="pulled", where={"age": "all"}, exclude="d")
    assert_same(found.as_of(DAYS[2]), versions().as_of(DAYS[2]).drop(columns="d"))
    with pytest.raises(InputError, match="In the release of .*differ in 'age'"):
        read(table, version="pulled")


@pytest.mark.parametrize("releases", [slice(None), [0, 1, 2, 4, 5, 7, 8, 10]])
def test_the_nowcast_restores_late_reports_though_releases_are_skipped(releases):
    days = np.array(DAYS)[releases]
    found = read(TABLE[TABLE["as_of"].isin(days)])
    assert_allclose(found.as_of().iloc[-1], 0.7 * FINAL.iloc[-1], atol=0.5)
    assert_allclose(found.nowcast(), FINAL, rtol=0.01)  # the rounding of counts near 200


def test_the_nowcast_restores_the_total_of_small_counts():
    rng = np.random.default_rng(0)
    final = pd.DataFrame(rng.poisson(1.5, (20, 400)), FINAL.index[:20]).add_prefix("n")
    tables = []
    for rows in range(12, 21):
        seen = final[:rows].copy()
        seen.iloc[-1] = rng.binomial(seen.iloc[-1], 0.75)
        tables.append(seen.reset_index().assign(as_of=FINAL.index[rows]))
    found = read(pd.concat(tables))
    # The late cases are a binomial quarter of 600, which gives the total a deviation of 14.
    assert abs(found.nowcast().iloc[-1].sum() - final.iloc[-1].sum()) < SIGMAS * 14
    assert found.as_of().iloc[-1].sum() < final.iloc[-1].sum() - 2 * SIGMAS * 14


def test_the_nowcast_leaves_data_that_are_not_revised_as_they_are():
    found = read(release_table(FINAL, first=42, reported=(1,)))
    assert found.nowcast().equals(found.as_of())


@pytest.mark.parametrize("nodes", [NODES, ["b"]])
@pytest.mark.parametrize("factor", [1.4, 0.5])
def test_the_nowcast_is_not_moved_by_a_one_time_restatement(nodes, factor):
    table = release_table(FINAL, first=40, reported=(1,))
    restated = (table["as_of"] >= DAYS[7]) & table["region"].isin(nodes)
    table["cases"] = (table["cases"] * np.where(restated, factor, 1)).round()
    found = read(table)
    for day in DAYS[7:]:
        assert found.nowcast(day).equals(found.as_of(day))


def test_of_several_releases_a_week_the_nowcast_learns_from_those_as_late_as_its_own():
    early = release_table(FINAL, first=42, reported=(0.5,))
    late = release_table(FINAL, first=42, reported=(0.9,))
    late["as_of"] += pd.Timedelta(days=2)
    found = read(pd.concat([early, late]))
    for day in found.releases[-2:]:
        assert_allclose(found.nowcast(day), FINAL, rtol=0.01)


def test_too_few_releases_for_a_nowcast_get_a_warning():
    with pytest.warns(DataWarning, match="not corrected.*there are 3"):
        assert versions().nowcast(DAYS[2]).equals(versions().as_of(DAYS[2]))


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: versions().as_of("2020-01-01"), "no release by 2020-01-01"),
        (lambda: versions().as_of("soon"), "must be a date"),
        (lambda: versions().as_of(3), "must be a date"),
        (lambda: read(TABLE.drop(columns="as_of")), "None of its columns.*dates the releases"),
        (lambda: read(TABLE.assign(v="first"), version="v"), "must be dated"),
        (lambda: pypnar.backtest(PNAR(FINAL, RING), start=-3, nowcast=True), "needs versions"),
        (lambda: pypnar.backtest(PNAR(FINAL, RING), start=-3, end=-5), "lies before start"),
        (
            lambda: pypnar.backtest(PNAR(FINAL, RING), start=9, end=20, versions=versions()),
            "no origin",
        ),
    ],
)
def test_bad_input_is_an_error(call, said):
    with pytest.raises(InputError, match=said):
        call()


def ensemble(counts):
    return Ensemble({"plain": PNAR(counts, RING), "direct": DirectPNAR(counts, RING, steps=2)})


@pytest.mark.filterwarnings("ignore:Of the member 'plain'")  # whose totals cover too seldom
@pytest.mark.parametrize("refit", [False, True])
def test_an_origins_forecast_is_that_of_its_own_release(refit):
    options = {"horizon": 2, "paths": 20, "rng": 0, "refit": refit, "nowcast": True}
    test = pypnar.backtest(ensemble(FINAL), start=44, end=46, versions=versions(), **options)
    known = versions().nowcast(DAYS[6])
    fit = ensemble(known if refit else versions().nowcast(DAYS[4])).fit().apply(known)
    found = test.predicted.loc["Ensemble", 2]
    assert list(found.index) == list(FINAL.index[45:48])
    assert_allclose(found.iloc[-1], fit.forecast(2, paths=5, copula=None).iloc[-1])
    assert_array_equal(test.predicted.loc["naive", 1].iloc[-1], known.iloc[-1])
    errors = (test.predicted.loc["Ensemble", 1] - FINAL[44:47]).abs()
    assert_allclose(test.by_horizon.loc["Ensemble", 1]["mae"], errors.to_numpy().mean())


@pytest.mark.parametrize(
    "build", [ensemble, pytest.param(pypnar.auto_ensemble, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("refit", [False, True])
def test_changing_every_later_release_leaves_an_origins_forecast_the_same(build, refit):
    changed = TABLE.assign(cases=TABLE["cases"].mask(TABLE["as_of"] > DAYS[5], 3 * TABLE["cases"]))

    def predicted(each):
        counts = each.as_of()
        model = ensemble(counts) if build is ensemble else build(counts, RING)
        options = {"horizon": 2, "paths": 20, "rng": 0, "refit": refit, "nowcast": True}
        test = pypnar.backtest(model, start=44, end=46, versions=each, **options)
        return test.predicted.xs(2, level="horizon").unstack("model")

    before, after = predicted(versions()), predicted(read(changed))
    assert before.iloc[:2].equals(after.iloc[:2])
    assert (before.iloc[2] != after.iloc[2]).all()


def test_a_period_without_a_release_is_no_origin():
    found = read(TABLE[TABLE["as_of"] != DAYS[7]])
    test = pypnar.backtest(PNAR(FINAL, RING), start=46, versions=found, paths=20)
    assert list(test.predicted.loc["PNAR", 1].index) == list(FINAL.index[[46, 48, 49]])
    assert "Origins         3" in str(test)


def test_end_leaves_the_scores_of_the_earlier_origins_as_they_were():
    whole, part = (
        pypnar.backtest(PNAR(FINAL, RING), start=40, end=end, horizon=2, paths=20, rng=0).by_period
        for end in (None, str(FINAL.index[43].date()))
    )
    assert len(part) == 2 * 2 * 4
    assert part.equals(whole.loc[part.index])


@pytest.mark.slow
def test_flusights_releases_are_read_and_their_nowcasts_are_nearer_the_final_counts(data_folder):
    module("pyarrow")
    file = data_folder / "flusight/time-series.parquet"
    with pytest.warns(DataWarning, match="Left out 'US'") as caught:
        found = read_versions(file)
    assert (len(caught), len(found.releases)) == (1, 64)
    assert_same(
        found.as_of("2024-12-31"), read_counts(file, where={"as_of": "2024-12-25"}, exclude="US")
    )
    errors = [
        [
            (get(day).iloc[-1:] - found.as_of()).abs().sum().sum()
            for get in (found.as_of, found.nowcast)
        ]
        for day in found.releases[5:56]
    ]
    reported, corrected = np.sum(errors, axis=0)
    assert corrected < reported
