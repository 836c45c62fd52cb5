"""The R packages that can refit a model: when each applies, and what it answers.

An answer maps quantities such as "estimate network.L1" to R's values, in pypnar's names and order.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pypnar._checks import MAX_DENSE_NODES
from pypnar.models.gnar import GNARResults
from pypnar.models.pnar_results import PNARResults
from r_compat._session import fetch
from r_compat._to_r import converted
from r_compat.gnar._fitting import gnar_order

Answer: TypeAlias = dict[str, float]
MAX_DESIGN_CELLS = 50_000_000


@dataclass(frozen=True)
class Peer:
    """The packages that a peer needs, what of a fit it lacks, and how to ask it."""

    packages: tuple[str, ...]
    lacks: frozenset[str]
    ask: Callable[[Any], Answer]


def features(fit: Any) -> set[str]:
    """Name everything about a fit that some peer cannot reproduce."""
    model, terms = fit.model, fit.model._terms
    depths = {depth for per_lag in terms.stages.values() for depth in per_lag}
    has = {
        "count models": isinstance(fit, PNARResults),
        "Gaussian models": isinstance(fit, GNARResults),
        "this estimator": not isinstance(fit, PNARResults | GNARResults),
        "the log link": terms.link == "log",
        "several lags": terms.lags > 1,
        "stages": depths != {1},
        "edge types": len(terms.networks) > 1,
        "covariates": bool(terms.regressors.covariates),
        "exog": bool(terms.regressors.exog),
        "exposure": terms.regressors.exposure is not None,
        "feedback": terms.has_feedback,
        "missing values": model._panel.missing > 0,
        "a single node": len(terms.nodes) == 1,
        "so many nodes": len(terms.nodes) > MAX_DENSE_NODES,
        "so large a design": fit.nobs * len(fit.params) > MAX_DESIGN_CELLS,
    }
    if isinstance(fit, PNARResults):
        capped = "persistence" in fit.active_constraints
        has["binding constraints"] = bool(fit.active_constraints)
        has["a cap other than 1"] = capped and fit._region.cap != 1
    if isinstance(fit, GNARResults):
        has |= {"groups": model._levels is not None, "an intercept": "intercept" in terms.names}
    return {name for name, present in has.items() if present}


def _data(fit: Any) -> dict[str, Any]:
    """The raw inputs, without the rows that no lag reaches. R builds the design from them."""
    model, terms = fit.model, fit.model._terms
    rows, shape = slice(model.hold_back - terms.lags, None), model._panel.values.shape

    def spread(values: Any) -> Any:
        return None if values is None else np.broadcast_to(values, shape)[rows]

    regressors = terms.regressors
    return {
        "y": model._panel.values[rows],
        "networks": [converted(network.adjacency) for network in terms.networks.values()],
        "stages": [np.array(depths) for depths in terms.stages.values()],
        "lags": terms.lags,
        "log": terms.link == "log",
        "intercept": "intercept" in terms.names,
        "covariates": [spread(values) for values in regressors.covariates.values()],
        "exog": [spread(values) for values in regressors.exog.values()],
        "exposure": spread(regressors.exposure),
    }


def _answer(fit: Any, reply: dict[str, Any], order: Any = slice(None)) -> Answer:
    answer: Answer = {}
    for quantity, values in reply.items():
        if quantity in ("estimate", "se"):
            pairs = zip(fit.params.index, np.asarray(values, float)[order], strict=True)
            answer |= {f"{quantity} {name}": float(value) for name, value in pairs}
        else:
            answer[quantity] = float(np.asarray(values, float)[0])
    return answer


def _whole_length(fit: Any) -> bool:
    """R's criteria use the length of what it is given."""
    return bool(fit.model.hold_back == fit.model.lags)


def _ask_pnar(fit: Any) -> Answer:
    reply = fetch("peer_pnar", _data(fit), fit._region.cap > 1)
    return _answer(fit, {k: v for k, v in reply.items() if k != "bic" or _whole_length(fit)})


def _ask_hhh4(fit: Any) -> Answer:
    return _answer(fit, fetch("peer_hhh4", _data(fit)))


def _ask_glm(fit: Any) -> Answer:
    if isinstance(fit, GNARResults):
        model = fit.model
        return _answer(fit, fetch("peer_lm", _data(fit), model._group + 1, model._local))
    params, region = fit.params.to_numpy(), fit._region
    cap = region.cap if region.on_cap(params) else None
    held = region.at_zero(params)
    return _answer(fit, fetch("peer_glm", _data(fit), params, held, region.persistent, cap))


def _ask_gnar(fit: Any) -> Answer:
    criteria = _whole_length(fit) and not fit._singular() and not fit.model._terms.regressors.exog
    reply = fetch("peer_gnar", _data(fit), fit.model._global_alpha, criteria)
    return _answer(fit, reply, np.argsort(gnar_order(fit)))


_NONE = {"this estimator", "feedback"}
_SIMPLE = {*_NONE, "edge types", "so many nodes", "a single node"}
_COUNTS = {*_SIMPLE, "Gaussian models", "stages", "exog", "missing values"}
_HHH4 = {*_COUNTS, "the log link", "several lags", "covariates", "binding constraints"}
_GNAR = {*_SIMPLE, "count models", "groups", "an intercept", "covariates", "so large a design"}
PEERS = {
    "PNAR": Peer(
        ("PNAR", "Matrix"), frozenset({*_COUNTS, "exposure", "a cap other than 1"}), _ask_pnar
    ),
    "GNAR": Peer(("GNAR", "Matrix"), frozenset(_GNAR), _ask_gnar),
    "glm": Peer(("sandwich", "Matrix"), frozenset({*_NONE, "so large a design"}), _ask_glm),
    "hhh4": Peer(("surveillance", "Matrix"), frozenset(_HHH4), _ask_hhh4),
}
