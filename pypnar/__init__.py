"""Poisson network autoregression: counts over time on the nodes of a known network."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from pypnar.errors import (
    ApproximationWarning,
    ConvergenceWarning,
    DataWarning,
    InferenceWarning,
    InputError,
    PNARWarning,
    SelfLoopWarning,
    StationarityWarning,
)

__version__ = "0.1.0"

if _TYPE_CHECKING:
    from pypnar import copulas, datasets, networks, plots
    from pypnar.analysis.assumptions import check_assumptions
    from pypnar.analysis.autocorrelation import nacf, pnacf
    from pypnar.analysis.backtest import backtest
    from pypnar.analysis.copula_fit import fit_copula
    from pypnar.analysis.diagnostics import diagnose
    from pypnar.analysis.linearity import linearity_test
    from pypnar.analysis.monte_carlo import monte_carlo
    from pypnar.analysis.paper_study import paper_study
    from pypnar.analysis.resampling import bootstrap, gee_efficiency
    from pypnar.analysis.selection import select_order
    from pypnar.analysis.seriation import arsa, order_nodes
    from pypnar.analysis.two_step import gee
    from pypnar.data.files.counts import read_counts
    from pypnar.data.files.covariates import read_covariates
    from pypnar.data.files.network import read_network
    from pypnar.data.seasons import seasonal_terms
    from pypnar.models.gnar import GNAR
    from pypnar.models.pnar import PNAR
    from pypnar.models.starma import STARMA
    from pypnar.networks import Network
    from pypnar.process.nonlinear import Nonlinear
    from pypnar.process.process import Process

# Each name loads on first use, so that `import pypnar` is quick.
_MODULES = ("copulas", "datasets", "networks", "plots")
_HOMES = {
    "GNAR": "models.gnar",
    "Network": "networks",
    "Nonlinear": "process.nonlinear",
    "PNAR": "models.pnar",
    "Process": "process.process",
    "STARMA": "models.starma",
    "arsa": "analysis.seriation",
    "backtest": "analysis.backtest",
    "bootstrap": "analysis.resampling",
    "check_assumptions": "analysis.assumptions",
    "diagnose": "analysis.diagnostics",
    "fit_copula": "analysis.copula_fit",
    "gee": "analysis.two_step",
    "gee_efficiency": "analysis.resampling",
    "linearity_test": "analysis.linearity",
    "monte_carlo": "analysis.monte_carlo",
    "nacf": "analysis.autocorrelation",
    "order_nodes": "analysis.seriation",
    "paper_study": "analysis.paper_study",
    "pnacf": "analysis.autocorrelation",
    "read_counts": "data.files.counts",
    "read_covariates": "data.files.covariates",
    "read_network": "data.files.network",
    "seasonal_terms": "data.seasons",
    "select_order": "analysis.selection",
}

__all__ = [
    "GNAR",
    "PNAR",
    "STARMA",
    "ApproximationWarning",
    "ConvergenceWarning",
    "DataWarning",
    "InferenceWarning",
    "InputError",
    "Network",
    "Nonlinear",
    "PNARWarning",
    "Process",
    "SelfLoopWarning",
    "StationarityWarning",
    "arsa",
    "backtest",
    "bootstrap",
    "check_assumptions",
    "copulas",
    "datasets",
    "diagnose",
    "fit_copula",
    "gee",
    "gee_efficiency",
    "linearity_test",
    "monte_carlo",
    "nacf",
    "networks",
    "order_nodes",
    "paper_study",
    "plots",
    "pnacf",
    "read_counts",
    "read_covariates",
    "read_network",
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
