"""Poisson network autoregression: counts over time on the nodes of a known network."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from pypnar._support.old_paths import install as _install_old_paths
from pypnar._version import __version__ as __version__
from pypnar.errors import (
    ApproximationWarning,
    ConvergenceWarning,
    DataWarning,
    ForecastWarning,
    InferenceWarning,
    InputError,
    PNARWarning,
    SelfLoopWarning,
    StationarityWarning,
)

_install_old_paths()

if _TYPE_CHECKING:
    from pypnar import copulas, datasets, networks, plots
    from pypnar.analysis.checks.assumptions import check_assumptions
    from pypnar.analysis.checks.autocorrelation import nacf, pnacf
    from pypnar.analysis.checks.diagnostics import diagnose
    from pypnar.analysis.checks.linearity import linearity_test
    from pypnar.analysis.checks.network import network_test
    from pypnar.analysis.comparison.backtest import backtest
    from pypnar.analysis.comparison.selection import select_order
    from pypnar.analysis.comparison.side_by_side import compare
    from pypnar.analysis.dependence.copula_fit import fit_copula
    from pypnar.analysis.dependence.seriation import arsa, order_nodes
    from pypnar.analysis.dependence.two_step import gee
    from pypnar.analysis.studies.monte_carlo import monte_carlo
    from pypnar.analysis.studies.paper_study import paper_study
    from pypnar.analysis.studies.resampling import bootstrap, gee_efficiency
    from pypnar.forecasts.table_scores import score
    from pypnar.models.automatic import auto_model
    from pypnar.models.direct.model import DirectPNAR
    from pypnar.models.ensemble.automatic import auto_ensemble
    from pypnar.models.ensemble.model import Ensemble
    from pypnar.models.gnar import GNAR
    from pypnar.models.pnar import PNAR
    from pypnar.models.saving.loading import load
    from pypnar.models.starma import STARMA
    from pypnar.networks import Network
    from pypnar.process.nonlinear import Nonlinear
    from pypnar.process.process import Process
    from pypnar.process.seasonal_terms import seasonal_terms
    from pypnar.readers.graphs.network import read_network
    from pypnar.readers.panels.counts import read_counts
    from pypnar.readers.panels.covariates import read_covariates
    from pypnar.readers.panels.exog import read_exog
    from pypnar.readers.panels.versions import read_versions

# Each name loads on first use, so that `import pypnar` is quick.
_MODULES = ("copulas", "datasets", "networks", "plots")
_HOMES = {
    "DirectPNAR": "models.direct.model",
    "Ensemble": "models.ensemble.model",
    "GNAR": "models.gnar",
    "Network": "networks",
    "Nonlinear": "process.nonlinear",
    "PNAR": "models.pnar",
    "Process": "process.process",
    "STARMA": "models.starma",
    "arsa": "analysis.dependence.seriation",
    "auto_ensemble": "models.ensemble.automatic",
    "auto_model": "models.automatic",
    "backtest": "analysis.comparison.backtest",
    "bootstrap": "analysis.studies.resampling",
    "check_assumptions": "analysis.checks.assumptions",
    "compare": "analysis.comparison.side_by_side",
    "diagnose": "analysis.checks.diagnostics",
    "fit_copula": "analysis.dependence.copula_fit",
    "gee": "analysis.dependence.two_step",
    "gee_efficiency": "analysis.studies.resampling",
    "linearity_test": "analysis.checks.linearity",
    "load": "models.saving.loading",
    "monte_carlo": "analysis.studies.monte_carlo",
    "nacf": "analysis.checks.autocorrelation",
    "network_test": "analysis.checks.network",
    "order_nodes": "analysis.dependence.seriation",
    "paper_study": "analysis.studies.paper_study",
    "pnacf": "analysis.checks.autocorrelation",
    "read_counts": "readers.panels.counts",
    "read_covariates": "readers.panels.covariates",
    "read_exog": "readers.panels.exog",
    "read_network": "readers.graphs.network",
    "read_versions": "readers.panels.versions",
    "score": "forecasts.table_scores",
    "seasonal_terms": "process.seasonal_terms",
    "select_order": "analysis.comparison.selection",
}

__all__ = [
    "GNAR",
    "PNAR",
    "STARMA",
    "ApproximationWarning",
    "ConvergenceWarning",
    "DataWarning",
    "DirectPNAR",
    "Ensemble",
    "ForecastWarning",
    "InferenceWarning",
    "InputError",
    "Network",
    "Nonlinear",
    "PNARWarning",
    "Process",
    "SelfLoopWarning",
    "StationarityWarning",
    "arsa",
    "auto_ensemble",
    "auto_model",
    "backtest",
    "bootstrap",
    "check_assumptions",
    "compare",
    "copulas",
    "datasets",
    "diagnose",
    "fit_copula",
    "gee",
    "gee_efficiency",
    "linearity_test",
    "load",
    "monte_carlo",
    "nacf",
    "network_test",
    "networks",
    "order_nodes",
    "paper_study",
    "plots",
    "pnacf",
    "read_counts",
    "read_covariates",
    "read_exog",
    "read_network",
    "read_versions",
    "score",
    "seasonal_terms",
    "select_order",
]


def __getattr__(name: str) -> object:
    if name in _MODULES:
        return _import_module(f"pypnar.{name}")
    if name in _HOMES:
        value = globals()[name] = getattr(_import_module(f"pypnar.{_HOMES[name]}"), name)
        return value
    raise AttributeError(f"module 'pypnar' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
