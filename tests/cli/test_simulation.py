import numpy as np
import pytest

from pypnar import read_counts
from tests.support.commands import run
from tests.support.tolerances import SIGMAS


@pytest.mark.parametrize("network", [["sbm", "--directed"], ["erdos-renyi"], ["lattice"]])
def test_simulated_files_are_fitted_back(tmp_path, network):
    options = ["--nodes", 20, "--steps", 600, "--copula", "t:0.4:5", "--param", "intercept=1"]
    assert run("simulate", tmp_path, "--network", *network, *options, "--seed", 0).status == 0
    fit = run("fit", tmp_path / "counts.csv", tmp_path / "network.mtx", "--json").json()
    for name, true in {"intercept": 1, "network.L1": 0.3, "momentum.L1": 0.2}.items():
        assert abs(fit["params"][name] - true) < SIGMAS * fit["bse"][name]


def test_the_quantile_coupling_ties_overdispersed_counts_and_needs_a_copula(tmp_path):
    options = ["--nodes", 10, "--steps", 400, "--param", "intercept=100", "--dispersion", 2]
    options += ["--coupling", "quantile", "--seed", 0]
    assert "give a --copula" in run("simulate", tmp_path, *options).err
    assert run("simulate", tmp_path, *options, "--copula", "clayton:5").status == 0
    assert np.corrcoef(read_counts(tmp_path / "counts.csv").T).min() > 0.5


def test_a_failed_or_unasked_simulation_leaves_existing_files_alone(tmp_path):
    (tmp_path / "counts.csv").write_text("mine", "utf-8")
    assert "--overwrite" in run("simulate", tmp_path).err
    assert run("simulate", tmp_path, "--overwrite", "--param", "momentum.L1=5").status == 2
    assert [(file.name, file.read_text("utf-8")) for file in tmp_path.iterdir()] == [
        ("counts.csv", "mine")
    ]


def test_a_study_prints_ours_beside_the_paper():
    done = run("study", 1, "--replications", 2, "--jobs", 1)
    assert "(0.296)" in done.out
    assert "(99.5)" in done.out


@pytest.mark.slow
def test_study_runs_the_copula_table():
    rows = run("study", "copula", "--replications", 1, "--jobs", 1, "--json").json()["rows"]
    papers = {(x["link"], x["method"], x["quantity"]): x["paper"] for x in rows}
    assert papers["log", "wmae", "selected %"] == 94.2
    assert papers["log", "moments", "estimate"] is None
