import subprocess
import sys

import pytest

import pypnar
from tests.support import samples
from tests.support.commands import run


def test_the_flu_command_prints_a_summary():
    command = [sys.executable, "-m", "pypnar", "fit", "--dataset", "flu", "--lags", "2"]
    assert "momentum.L2" in subprocess.run(command, capture_output=True, encoding="utf-8").stdout


def test_json_holds_the_estimates_by_name(flu_fit):
    content = run("fit", "--dataset", "flu", "--lags", 2, "--use-covariate", "population", "--json")
    assert content.json()["params"] == flu_fit.params.to_dict()
    assert content.json()["bse"] == flu_fit.bse.to_dict()


def test_files_give_the_same_fit_and_order_as_objects(tmp_path):
    counts, matrix = samples.labelled(*samples.panel())
    files = tmp_path / "counts.csv", tmp_path / "network.csv"
    counts.to_csv(files[0])
    matrix.to_csv(files[1])
    expected = pypnar.PNAR(counts, matrix, link="log", stages=2).fit().params.to_dict()
    assert run("fit", *files, "--link", "log", "--stages", 2, "--json").json()["params"] == expected
    best = pypnar.select_order(counts, matrix, max_lags=3).best
    assert run("select", *files, "--max-lags", 3, "--json").json()["best"] == best


@pytest.mark.parametrize(
    "arguments",
    [[], ["absent.csv", "absent.mtx"], ["--dataset", "flu", "--lags", 0], ["--dataset", "measles"]],
)
def test_bad_input_gives_one_message_and_status_2(arguments):
    done = run("fit", *arguments)
    assert (done.status, done.out) == (2, "")
    assert done.err.count("Error: ") == 1
    assert "Traceback" not in done.err
