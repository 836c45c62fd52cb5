"""hhh4's full model of flu, fitted by R and by pypnar."""

import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

import pypnar
from benchmarks.harness import at_most, duration, faster, r_version, row, seconds
from benchmarks.panels import Panel, flu

_PEERS = Path(__file__).with_name("peers.R")
_TIME_LIMIT = 1200  # seconds
_SAME_MEANS = 1e-2  # relative


class RFit(NamedTuple):
    """hhh4's fit to the periods before the split. Each part's multiplier is time × nodes."""

    seconds: float
    intercept: np.ndarray
    network: np.ndarray
    momentum: np.ndarray
    weights: np.ndarray
    dispersion: float
    converged: bool

    def mean(self, period: int, last: np.ndarray) -> np.ndarray:
        """The conditional mean, given the counts of the period before, with nodes last."""
        spread = self.network[period] * (last @ self.weights.T)
        return self.intercept[period] + spread + self.momentum[period] * last


def fit_in_r(panel: Panel, *, effects: bool = True) -> RFit:
    """Fit seasons and `ri()` in all three parts, `W_powerlaw` and `NegBin1`, with R's defaults."""
    stages = shortest_path(panel.network.adjacency, unweighted=True)
    inputs = {
        "y": panel.counts.to_numpy(float),
        "stages": np.nan_to_num(stages.T, posinf=0),
        "split": panel.split,
        "period": panel.per_year,
        "harmonics": 3 if panel.per_year == 52 else 1,
        "effects": effects,
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, values in inputs.items():
            np.savetxt(Path(folder, name), np.atleast_2d(values))
        command = ["Rscript", str(_PEERS), "hhh4_full", folder]
        done = subprocess.run(command, check=True, stdout=subprocess.PIPE, timeout=_TIME_LIMIT)
        *parts, dispersion, converged = (np.loadtxt(Path(folder, x)) for x in RFit._fields[1:])
    return RFit(float(done.stdout.split()[-1]), *parts, float(dispersion), bool(converged))


def same_model(panel: Panel, periods: int | None = None) -> pypnar.PNAR:
    """The model of `fit_in_r`, for a weekly panel."""
    return pypnar.PNAR(
        panel.counts[:periods],
        pypnar.networks.decay(panel.network, normalise="columns"),
        family="negative_binomial",
        vary={
            "intercept": "season(3, 52)",
            "network": "season(1, 52)",
            "momentum": "season(1, 52)",
        },
        node_effects=["intercept", "network", "momentum"],
    )


def run() -> Iterator[str]:
    panel = flu()
    fitting = "Fit hhh4's full model of flu"
    refitting = f"Refit it at {len(panel.counts) - panel.split} origins"
    once = seconds(lambda: same_model(panel, panel.split).fit())
    start = time.perf_counter()
    pypnar.backtest(same_model(panel), start=panel.split, refit=True)
    rolling = time.perf_counter() - start
    if not r_version("surveillance"):
        for task, ours in {fitting: once, refitting: rolling}.items():
            yield row(task, duration(ours), "R's surveillance is not installed", "", "", None)
        return
    theirs = fit_in_r(panel)
    counts = panel.counts.to_numpy(float)
    means = [theirs.mean(t, counts[t - 1]) for t in range(1, panel.split)]
    fit = same_model(panel, panel.split).fit()
    np.testing.assert_allclose(fit.fittedvalues, means, rtol=_SAME_MEANS, err_msg="Not one model.")
    yield faster(fitting, once, "R hhh4", theirs.seconds, 30)
    yield at_most(refitting, rolling, "One fit by R hhh4", theirs.seconds, 1)
