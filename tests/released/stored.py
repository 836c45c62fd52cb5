"""What users may have stored, and the answers that each must still give.

`samples/` holds these objects as each release wrote them, and beside each file the answers that
release gave. To add a format's sample, run `python -m tests.released.stored version-N` with the
oldest dependencies allowed, since pandas opens only its older pickles. Never write a sample again.
`streamed/` holds a fit with the stores that it refers to. That part needs the `dask` extra, and
is written in the working directory, whose path the fit keeps: choose a neutral one.
`formulas/` holds a fit of format 4 whose formula has other columns under today's rules.
"""

import gzip
import json
import pickle
import shutil
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import pypnar
from pypnar import GNAR, PNAR, STARMA, copulas, networks
from pypnar._support.pickling import VERSION
from r_compat.gnar import GNARfit
from tests.support import releases, samples, streams

FOLDER = Path(__file__).with_name("samples")
STREAMED = Path(__file__).with_name("streamed")
COUNTS, MATRIX = samples.labelled(*samples.panel(nodes=6, periods=40, directed=True, weighted=True))
HOLED = COUNTS.copy()
HOLED.iloc[[5, 39], [1, 2]] = np.nan
RAIN = pd.Series(np.arange(43.0) % 5, pd.date_range(COUNTS.index[0], periods=43, freq="W-MON"))
KINDS = list("aabbab")


def fits():
    plain = PNAR(COUNTS, MATRIX).fit()
    rich = PNAR(
        HOLED,
        {"road": MATRIX, "rail": MATRIX.T},
        lags=2,
        link="log",
        stages={"road": [2, 0], "rail": 1},
        covariates={"size": np.arange(6), "kind": KINDS},
        exog={"rain": RAIN},
        exposure=np.arange(5, 11),
        hold_back=3,
    )
    found = {
        "plain": plain,
        "rich": rich.fit(max_persistence=0.4),
        "feedback": PNAR(HOLED, MATRIX, feedback=True).fit(max_persistence=None),
        "unlabelled": PNAR(COUNTS.to_numpy(), MATRIX.to_numpy()).fit(),
        "gee": pypnar.gee(plain, order=[5, 4, 0, 1, 2, 3]),
        "gee with tau": pypnar.gee(plain, structure="equicorrelation", tau=0.1),
        "gnar": GNAR(HOLED, MATRIX, intercept=True, global_alpha=False, groups=KINDS).fit(),
        "starma": STARMA(HOLED, MATRIX).fit(),
    }
    if hasattr(plain, "apply"):
        found["applied"] = PNAR(HOLED[:30], MATRIX, feedback=True).fit().apply(HOLED)
    if hasattr(pypnar, "auto_model"):
        found |= extended_fits()
    if hasattr(plain, "cov_type"):
        found |= fits_by_covariance()
    if VERSION >= 5:
        weeks = COUNTS.set_axis([f"2020-W{week:02}" for week in range(2, 42)])
        options = {"covariates": {"k": [1, 5, 5, 9, 1, 9], "a": np.arange(6)}, "vary_prior": 1}
        vary = {"momentum": "C(k) + I(a > 2):trend"}
        found["levels and weeks"] = PNAR(weeks, MATRIX, vary=vary, **options).fit()
    if VERSION >= 6:  # the rain starts two periods before these counts, and the lag is three
        vary = {"intercept": "lag(rain, 3)"}
        found["lagged"] = PNAR(COUNTS[2:], MATRIX, exog={"rain": RAIN}, vary=vary).fit()
    if VERSION >= 7:
        direct = pypnar.DirectPNAR(HOLED, MATRIX, steps=2, period=8, covariates={"kind": KINDS})
        daily = pypnar.DirectPNAR(HOLED, MATRIX, steps=2, period=7, neighbours=False)
        members = {"plain": PNAR(HOLED, MATRIX), "direct": daily}
        found |= {
            "direct": direct.fit(),
            "ensemble": pypnar.Ensemble(members, weights=[1, 3]).fit(),
        }
    return found


def fits_by_covariance():
    extended = PNAR(COUNTS * np.arange(1, 7), MATRIX, family="negative_binomial")
    closed = (np.arange(6) == 2) * 1.0
    separated = PNAR(COUNTS * (1 - closed), MATRIX, link="log", covariates={"closed": closed})
    with warnings.catch_warnings(action="ignore", category=pypnar.InferenceWarning):
        return {
            "jackknife": PNAR(HOLED, MATRIX).fit(cov_type="jackknife"),
            "extended jackknife": extended.fit(cov_type="jackknife"),
            "gnar sandwich": GNAR(HOLED, MATRIX).fit(cov_type="sandwich"),
            "separated": separated.fit(),
        }


def extended_fits():
    counts = HOLED * np.arange(1, 7) * (np.arange(40)[:, None] % 3 + 1)
    extended = PNAR(
        counts,
        networks.decay(MATRIX > 0, max_stage=3, normalise="columns"),
        covariates={"size": np.arange(6), "kind": KINDS},
        family="negative_binomial",
        variance_power="estimate",
        vary={"intercept": "season(1) + kind", "momentum": "scale(size) + trend"},
        vary_prior=2,
        node_effects=["intercept", "dispersion"],
    ).fit()
    reverse = MATRIX.T
    changing = networks.changing(
        {COUNTS.index[0]: MATRIX, COUNTS.index[20]: reverse, RAIN.index[40]: MATRIX}
    )
    return {
        "extended": extended,
        "extended and applied": extended.apply(counts[10:]),
        "changing": PNAR(COUNTS, changing).fit(),
        "automatic": pypnar.auto_model(counts, MATRIX > 0, period=3).fit(),
    }


def others():
    fit = PNAR(COUNTS, MATRIX).fit()
    network = pypnar.Network(MATRIX + np.eye(6), self_loops="keep")
    network.source = "a user's own note"
    process = pypnar.Process(
        MATRIX,
        fit.params,
        copula=copulas.StudentT(0.3, 4),
        dispersion=3,
        nonlinear=pypnar.Nonlinear("drift", 0.5),
    )
    found = {
        "network": network,
        "data set": pypnar.datasets.Dataset(COUNTS, network, pd.DataFrame(), "Invented."),
        "model": PNAR(HOLED, MATRIX, lags=2),
        "process": process,
        "forecast": fit.get_forecast(2, dispersion=3, paths=9, rng=0),
        "Gaussian forecast": GNAR(COUNTS, MATRIX).fit().get_forecast(2, paths=9, rng=0),
        "R's GNARfit": GNARfit(COUNTS, MATRIX, 1, 1),
        "order": pypnar.select_order(COUNTS, MATRIX, max_lags=2),
        "backtest": pypnar.backtest(fit.model, start=-2),
        "diagnostics": pypnar.diagnose(fit),
        "assumptions": pypnar.check_assumptions(fit),
        "linearity": pypnar.linearity_test(fit, "drift"),
        "seriation": pypnar.order_nodes(fit, rng=0),
        "bootstrap": pypnar.bootstrap(fit, replications=2, rng=0),
        "study": pypnar.monte_carlo(fit.process(), steps=40, replications=2, rng=0),
    }
    if hasattr(pypnar, "compare"):
        found["comparison"] = pypnar.compare([fit, pypnar.gee(fit)])
    if hasattr(pypnar, "auto_model"):
        extended = extended_fits()["extended"]
        found["extended process"] = extended.process()
        found["extended forecast"] = extended.get_forecast(2, paths=9, rng=0)
    if hasattr(pypnar, "network_test"):
        coupled = copulas.Clayton(2, coupling="quantile")
        uncertain = fit.get_forecast(2, paths=9, rng=0, parameter_uncertainty=True)
        found |= {
            "quantile process": fit.process(copula=coupled, dispersion=3),
            "grouped forecast": uncertain.by_group(KINDS),
            "copula fit": pypnar.fit_copula(fit, coupling="quantile", rng=0),
            "network test": pypnar.network_test(fit, permutations=3, rng=0),
            "paired test": pypnar.backtest(fit.model, start=-8).paired_test("PNAR", "naive"),
        }
    if VERSION >= 5:
        lacking = PNAR(HOLED.assign(n4=np.nan), MATRIX).fit()
        with warnings.catch_warnings(action="ignore", category=pypnar.PNARWarning):
            found["partial forecast"] = lacking.get_forecast(2, paths=9, rng=0).by_group(KINDS)
    if VERSION >= 7:
        direct = pypnar.DirectPNAR(COUNTS, MATRIX, steps=2).fit()
        found["direct forecast"] = direct.get_forecast(2, paths=9, rng=0)
        table = releases.release_table(releases.final_counts(8), first=4)
        found["versions"] = pypnar.read_versions(table, drop_last=0)
    return found


def independent_paths(fit, **future):
    """With independent nodes, which every release can draw."""
    with warnings.catch_warnings(action="ignore", category=pypnar.ForecastWarning):
        return fit.get_forecast(2, paths=3, rng=0, copula=None, **future).paths


def answers(stored):
    """What an object prints and, by name, some of the numbers that it gives."""
    numbers = {}
    if hasattr(stored, "get_forecast") and not hasattr(stored, "cov_params"):
        with warnings.catch_warnings(action="ignore", category=pypnar.ForecastWarning):
            numbers = {"means": stored.forecast(2), "paths": independent_paths(stored)}
    elif hasattr(stored, "nowcast"):
        numbers = {"nowcast": stored.nowcast()}
    elif hasattr(stored, "get_forecast"):
        future = {"exog": {"rain": RAIN}} if "rain" in stored.params else {}
        numbers = {
            "params": stored.params,
            "covariance": stored.cov_params(),
            "residuals": stored.resid_pearson[-3:],
            "paths": independent_paths(stored, **future),
        }
        if not getattr(stored, "node_effects", pd.DataFrame()).empty:
            numbers["node effects"] = [stored.node_effects, stored.node_effects_bse]
        if hasattr(stored, "tau") and stored.structure == "ar1":
            numbers["bootstrap"] = pypnar.bootstrap(stored, replications=2, rng=0).estimates
    elif isinstance(stored, pypnar.Network):
        numbers = {"adjacency": stored.adjacency.toarray()}
    elif isinstance(stored, PNAR):
        numbers = {"params": stored.fit().params}
    elif isinstance(stored, pypnar.Process):
        numbers = {"counts": stored.simulate(5, rng=0)}
    elif hasattr(stored, "quantile"):
        numbers = {"quantiles": stored.quantile(0.9)}
    listed = {name: np.asarray(values, float).ravel().tolist() for name, values in numbers.items()}
    return {"printed": str(stored), "numbers": listed}


def write(name):
    """Write the samples of the release that is imported."""
    kept = fits() | others()
    # Answering first fills the objects' caches, which a user's pickle may hold too.
    expected = {key: answers(stored) for key, stored in kept.items()}
    folder = FOLDER / name
    folder.mkdir(parents=True)
    (folder / "answers.json").write_text(json.dumps(expected) + "\n", "utf-8")
    (folder / "all.pickle.gz").write_bytes(gzip.compress(pickle.dumps(kept)))
    if hasattr(pypnar, "load"):
        for key, fit in fits().items():
            fit.save(folder / f"{key.replace(' ', '-')}.pnar")


def write_streamed(name):
    """A store that a process wrote, one that xarray wrote, and a fit to both."""
    folder = Path(name)
    folder.mkdir()
    rain = pd.DataFrame(np.arange(240.0).reshape(40, 6) % 7, COUNTS.index, COUNTS.columns)
    process = PNAR(COUNTS, MATRIX, exog={"rain": rain}).fit().process(dispersion=3)
    process.simulate(40, rng=0, store=folder / "counts.zarr")
    exog = {"rain": streams.stored(rain.iloc[:, ::-1], folder / "rain.zarr", (40, 6))}
    fit = PNAR(folder / "counts.zarr", MATRIX, lags=2, exog=exog).fit()
    fit.save(folder / "fit.pnar")
    (folder / "fit.pickle").write_bytes(pickle.dumps(fit))
    (folder / "answers.json").write_text(json.dumps(answers(fit)) + "\n", "utf-8")
    shutil.move(folder, STREAMED / name)


if __name__ == "__main__":
    write(sys.argv[1])
    write_streamed(sys.argv[1])
