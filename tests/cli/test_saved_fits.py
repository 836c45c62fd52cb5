import io

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pypnar
from r_compat.__main__ import main as r_compat_main
from tests.r_compat.cases import FOLDER
from tests.support.commands import run
from tests.support.options import BY_CELL, COUNTS, MATRIX, fitted


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The counts, their first 100 periods, the network, and a saved fit to those periods."""
    monkeypatch.chdir(tmp_path)
    COUNTS.to_csv("all.csv")
    COUNTS[:100].to_csv("early.csv")
    MATRIX.to_csv("network.csv")
    assert run("fit", "early.csv", "network.csv", "--lags", 2, "--save", "fit.pnar").status == 0
    return tmp_path


def means(done):
    assert done.status == 0, done.err
    return pd.read_csv(io.StringIO(done.out))["mean"]


@pytest.mark.parametrize("command", [["fit"], ["fit", "--json"], ["forecast", "--paths", 20]])
def test_a_loaded_fit_prints_what_a_new_one_does(command, folder):
    new = run(*command, "early.csv", "network.csv", "--lags", 2)
    assert new.out
    assert run(*command, "--load", "fit.pnar").out == new.out


@pytest.mark.parametrize("network", [[], ["network.csv"]])
def test_counts_beside_load_get_the_saved_parameters(network, folder):
    done = run(
        "forecast", "all.csv", *network, "--load", "fit.pnar", "--steps", 1, "--save", "new.pnar"
    )
    expected = pypnar.PNAR(COUNTS[:100], MATRIX, lags=2).fit().apply(COUNTS).forecast()
    assert_allclose(means(done), expected.iloc[0])
    assert_allclose(pypnar.load("new.pnar").forecast(), expected)


@pytest.mark.parametrize("option", ["edge types", "GEE", "GNAR", "STARMA"])
def test_fits_that_only_python_makes_work_too(option, folder):
    fit = fitted(option)
    fit.save("other.pnar")
    assert run("fit", "--load", "other.pnar", "--json").json()["params"] == fit.params.to_dict()
    done = run("forecast", "early.csv", "--load", "other.pnar", "--steps", 1, "--paths", 9)
    assert_allclose(means(done), fit.apply(COUNTS[:100]).forecast().iloc[0])


@pytest.mark.parametrize(
    ("option", "flag", "value"),
    [("exog", "--future-exog", "rain=future.csv"), ("exposure", "--future-exposure", "future.csv")],
)
def test_a_loaded_fit_takes_the_future_of_what_varies(option, flag, value, folder):
    fit = fitted(option)
    fit.save("other.pnar")
    weeks = pd.date_range(COUNTS.index[-1], periods=5, freq="W-MON")[1:]
    future = pd.DataFrame(BY_CELL[:4], weeks, COUNTS.columns)
    future.to_csv("future.csv", sep=";")
    done = run("forecast", "--load", "other.pnar", flag, value, "--sep", ";", "--paths", 9)
    expected = fit.forecast(4, **{option: {"rain": future} if option == "exog" else future})
    assert_allclose(means(done), expected.to_numpy().ravel())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "--load", "fit.pnar", "--lags", 1], "--lags cannot go with --load"),
        (["fit", "all.csv", "--load", "fit.pnar", "--link", "log"], "--link cannot go with"),
        (["fit", "--load", "fit.pnar", "--exposure", "all.csv"], "unless COUNTS is given"),
        (["simulate", "new", "--load", "fit.pnar", "--nodes", 5], "--nodes cannot go with"),
        (["simulate", "new", "--load", "gnar.pnar", "--dispersion", 2], "a Gaussian model"),
        (["fit", "--load", "all.csv"], "not written by fit.save"),
        (["fit", "all.csv", "network.csv", "--save", "all.csv"], "one of the inputs"),
        (["fit", "all.csv", "network.csv", "--save", "absent/fit.pnar"], "folder that exists"),
        (["forecast", "--load", "fit.pnar", "--out", "fit.pnar"], "one of the inputs"),
        (["forecast", "--load", "fit.pnar", "--out", "a", "--save", "a"], "two outputs"),
        (["forecast", "--load", "gnar.pnar", "--copula", "clayton:1"], "a Gaussian model"),
    ],
)
def test_a_misuse_gives_one_message_and_changes_no_file(arguments, message, folder):
    fitted("GNAR").save("gnar.pnar")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    done = run(*arguments)
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_saved_fit_is_simulated_into_files_that_fit_reads(folder):
    done = run("simulate", "new", "--load", "fit.pnar", "--dispersion", 3, "--seed", 1)
    assert done.status == 0, done.err
    drawn = pypnar.load("fit.pnar").simulate(200, dispersion=3, rng=1)
    again = run("fit", "new/counts.csv", "new/network.mtx", "--json").json()
    assert again["params"] == pytest.approx(pypnar.PNAR(drawn, MATRIX).fit().params.to_dict())


def test_a_saved_fit_can_be_checked_against_a_recording(tmp_path):
    recording = ["--recording", FOLDER / "flu-linear.json"]
    saving = ["--dataset", "flu", "--save", tmp_path / "flu.pnar"]
    assert run("check", *saving, *recording, entry=r_compat_main).status == 0
    assert (
        run("check", "--load", tmp_path / "flu.pnar", *recording, entry=r_compat_main).status == 0
    )


def test_cov_type_reaches_the_fit_and_its_file_and_is_refused_beside_load(folder):
    new = run("fit", "early.csv", "network.csv", "--cov-type", "jackknife", "--save", "jack.pnar")
    assert "jackknife standard errors" in new.out
    assert '"cov_type": "jackknife"' in run("fit", "--load", "jack.pnar", "--json").out
    assert "--cov-type" in run("fit", "--load", "fit.pnar", "--cov-type", "model").err
