import io

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pypnar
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
