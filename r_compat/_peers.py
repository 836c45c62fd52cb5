"""The R packages that can refit a model: when each applies, and what it answers.

An answer maps quantities such as "estimate network.L1" to R's values, in pypnar's names and order.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pypnar._checks import MAX_DENSE_NODES
from pypnar._types import Floats, Ints
from pypnar.models.records.counts import CountFit, GEEFit
from pypnar.models.records.fitted import Fitted
from pypnar.models.records.gaussian import GaussianFit, GNARFit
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
    ask: Callable[[Fitted], Answer]


def features(fitted: Fitted) -> set[str]:
    """Name everything about a fit that some peer cannot reproduce."""
    model, terms = fitted.model, fitted.model.terms
    depths = {depth for per_lag in terms.stages.values() for depth in per_lag}
    is_qmle = isinstance(fitted, CountFit) and not isinstance(fitted, GEEFit)
    is_gnar = isinstance(fitted, GNARFit)
    has = {
        "count models": is_qmle,
        "Gaussian models": is_gnar,
        "this estimator": not (is_qmle or is_gnar),
        "the log link": terms.link.is_log,
        "several lags": terms.lags > 1,
        "stages": depths != {1},
        "edge types": len(terms.networks) > 1,
        "covariates": bool(terms.regressors.covariates),
        "exog": bool(terms.regressors.exog),
        "exposure": terms.regressors.exposure is not None,
        "feedback": terms.has_feedback,
        "missing values": model.panel.missing > 0,
        "a single node": len(terms.nodes) == 1,
        "so many nodes": len(terms.nodes) > MAX_DENSE_NODES,
        "so large a design": model.nobs * len(fitted.params) > MAX_DESIGN_CELLS,
        "groups": model.groups is not None,
        "an intercept": is_gnar and terms.has_intercept,
    }
    if is_qmle and isinstance(fitted, CountFit):
        has["binding constraints"] = bool(fitted.active_constraints)
        has["a cap other than 1"] = fitted.region.on_cap(fitted.estimate) and fitted.cap != 1
    return {name for name, present in has.items() if present}


def _data(fitted: Fitted) -> dict[str, object]:
    """The raw inputs, without the rows that no lag reaches. R builds the design from them."""
    panel, terms = fitted.model.panel, fitted.model.terms
    rows = slice(fitted.model.first - terms.lags, None)

    def spread(values: Floats) -> Floats:
        return np.broadcast_to(values, panel.values.shape)[rows]

    regressors = terms.regressors
    return {
        "y": panel.values[rows],
        "networks": [converted(network.adjacency) for network in terms.networks.values()],
        "stages": [np.array(depths) for depths in terms.stages.values()],
        "lags": terms.lags,
        "log": terms.link.is_log,
        "intercept": terms.has_intercept,
        "covariates": [spread(values) for values in regressors.covariates.values()],
        "exog": [spread(values) for values in regressors.exog.values()],
        "exposure": None if regressors.exposure is None else spread(regressors.exposure),
    }


def _answer(fitted: Fitted, reply: Mapping[str, ArrayLike], order: Ints | None = None) -> Answer:
    answer: Answer = {}
    for quantity, given in reply.items():
        values = np.asarray(given, float)
        if quantity in ("estimate", "se"):
            pairs = zip(fitted.names, values if order is None else values[order], strict=True)
            answer |= {f"{quantity} {name}": float(value) for name, value in pairs}
        else:
            answer[quantity] = float(values[0])
    return answer


def _whole_length(fitted: Fitted) -> bool:
    """R's criteria use the length of what it is given."""
    return fitted.model.first == fitted.model.terms.lags


def _ask_pnar(fitted: Fitted) -> Answer:
    reply = fetch("peer_pnar", _data(fitted), cap_of(fitted) > 1)
    return _answer(fitted, {k: v for k, v in reply.items() if k != "bic" or _whole_length(fitted)})


def _ask_hhh4(fitted: Fitted) -> Answer:
    return _answer(fitted, fetch("peer_hhh4", _data(fitted)))


def _ask_glm(fitted: Fitted) -> Answer:
    if not isinstance(fitted, CountFit):
        layout = fitted.model.layout
        return _answer(fitted, fetch("peer_lm", _data(fitted), layout.group + 1, layout.by_node))
    params, region = fitted.estimate, fitted.region
    cap = region.cap if region.on_cap(params) else None
    reply = fetch("peer_glm", _data(fitted), params, region.held(params), region.persistent, cap)
    return _answer(fitted, reply)


def _ask_gnar(fitted: Fitted) -> Answer:
    model = fitted.model
    has_criteria = isinstance(fitted, GaussianFit) and fitted.has_criteria
    criteria = has_criteria and _whole_length(fitted) and not model.terms.regressors.exog
    reply = fetch("peer_gnar", _data(fitted), not model.momentum_by_node, criteria)
    return _answer(fitted, reply, np.argsort(gnar_order(model)))


def cap_of(fitted: Fitted) -> float:
    """A fit's cap on persistence; inf where it has none."""
    return fitted.cap if isinstance(fitted, CountFit) else np.inf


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
