import io

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pypnar
from pypnar.copulas import Clayton
from tests.support import samples
from tests.support.commands import run

COUNTS, MATRIX = samples.labelled(*samples.panel(), ["=1+1", "@x", "-2", *"defgh"])


@pytest.fixture
def files(tmp_path):
    COUNTS.to_csv(tmp_path / "counts.csv")
    MATRIX.to_csv(tmp_path / "network.csv")
    return tmp_path / "counts.csv", tmp_path / "network.csv"


def test_the_csv_holds_the_forecast_and_no_formula(files):
    table = pd.read_csv(io.StringIO(run("forecast", *files, "--steps", 2).out))
    assert list(table.node[:3]) == ["'=1+1", "'@x", "-2"]
    assert_allclose(table["mean"], pypnar.PNAR(COUNTS, MATRIX).fit().forecast(2).stack())


@pytest.mark.parametrize("command", ["fit", "select", "forecast"])
def test_a_plot_is_saved(command, files, tmp_path):
    assert run(command, *files, "--plot", tmp_path / "a.png").status == 0
    assert (tmp_path / "a.png").read_bytes()[1:4] == b"PNG"


def test_an_input_is_never_written_over(files):
    before = files[0].read_bytes()
    assert "one of the inputs" in run("forecast", *files, "--out", files[0]).err
    assert files[0].read_bytes() == before


GROUPS = pd.Series(["01", "01", "=2", "=2", "01", "3", "3", "3"], COUNTS.columns, name="region")


@pytest.fixture
def regions(tmp_path):
    GROUPS[::-1].rename_axis("node").to_csv(tmp_path / "regions.csv")
    return tmp_path / "regions.csv"


def table_of(done):
    assert done.status == 0, done.err
    return pd.read_csv(io.StringIO(done.out), dtype={"group": str, "location": str})


def library_forecast(cov_type="sandwich", **options):
    fit = pypnar.PNAR(COUNTS, MATRIX).fit(cov_type=cov_type)
    return fit.get_forecast(2, paths=200, rng=0, **options)


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ("", {}),
        ("--copula none", {"copula": None}),
        ("--copula clayton:2", {"copula": Clayton(2)}),
        ("--copula clayton:2 --coupling quantile", {"copula": Clayton(2, coupling="quantile")}),
        ("--parameter-uncertainty", {"parameter_uncertainty": True}),
        (
            "--parameter-uncertainty --cov-type jackknife",
            {"parameter_uncertainty": True, "cov_type": "jackknife"},
        ),
    ],
)
def test_the_total_is_the_librarys_under_each_option(arguments, options, files):
    done = run("forecast", *files, "--steps", 2, "--paths", 200, "--total", *arguments.split())
    expected = library_forecast(**options).total().summary_frame()
    assert_allclose(table_of(done)[expected.columns], expected)


def test_groups_keep_their_codes_and_stay_text(files, regions):
    table = table_of(run("forecast", *files, "--steps", 2, "--paths", 200, "--by-group", regions))
    assert list(table.group[:3]) == ["01", "3", "'=2"]
    expected = library_forecast().by_group(GROUPS).summary_frame()
    assert_allclose(table[expected.columns], expected)


def test_the_hubs_table_is_written_for_groups(files, regions):
    options = ["--by-group", regions, "--quantiles", "--levels", "0.9,0.1", "--target", "wk inc"]
    table = table_of(run("forecast", *files, "--steps", 2, "--paths", 200, *options))
    first = ["2021-07-12", "wk inc", 1, "01", "2021-07-19", "quantile", 0.1]
    assert list(table.iloc[0, :-1]) == first
    expected = library_forecast().by_group(GROUPS).quantile_frame([0.1, 0.9])
    assert list(table.value) == list(expected.value)


def test_a_file_with_several_columns_needs_the_groups_column_named(files, regions):
    GROUPS.to_frame().assign(state="x").rename_axis("node").to_csv(regions)
    assert "--group-column" in run("forecast", *files, "--by-group", regions).err
    done = run("forecast", *files, "--by-group", regions, "--group-column", "state")
    assert set(table_of(done).group) == {"x"}


def test_a_node_without_a_group_is_named(files, regions):
    GROUPS.drop("e").rename_axis("node").to_csv(regions)
    done = run("forecast", *files, "--by-group", regions)
    assert done.status != 0
    assert "'e'" in done.err


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("--levels 0.5", "--levels"),
        ("--target cases", "--target"),
        ("--quantiles --alpha 0.1", "--alpha"),
        ("--quantiles --levels low", "--levels takes numbers"),
        ("--group-column state", "--group-column"),
        ("--total --by-group regions.csv", "--by-group"),
        ("--coupling quantile", "--coupling"),
        ("--copula normal", "empirical, none, gaussian:RHO"),
    ],
)
def test_an_option_that_would_be_ignored_or_is_wrong_is_refused(arguments, named, files):
    done = run("forecast", *files, *arguments.split())
    assert done.status != 0
    assert named in done.err


def test_a_poor_record_is_told_apart_from_the_csv():
    done = run("forecast", "--dataset", "flu", "--steps", 1, "--paths", 50, "--total")
    assert "covered only" in done.err
    assert len(table_of(done)) == 1
