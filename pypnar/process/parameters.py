"""Read a model's terms from the names of its parameters."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pypnar._checks import choice, number, some
from pypnar._types import Floats
from pypnar.data.panel import as_networks, common_nodes, numeric
from pypnar.data.regressors import as_regressors, named_series
from pypnar.errors import InputError
from pypnar.process.terms import LINKS, Terms, build_terms

MAX_LAG = 1_000
_PAST = re.compile(r"(.+)\.L([1-9]\d*)(?:\.S([1-9]\d*))?", re.DOTALL)


def named_values(params: Any, what: str = "params") -> dict[str, float]:
    """Check a mapping of names to finite numbers."""
    if not isinstance(params, Mapping | pd.Series):
        raise InputError(
            f"{what} must map names to values, as in "
            "{'intercept': 0.2, 'network.L1': 0.3, 'momentum.L1': 0.2}."
        )
    return {str(name): number(f"The parameter {name!r}", value) for name, value in params.items()}


def in_order(values: Mapping[str, float], terms: Terms) -> Floats:
    """Return the values in the terms' order, with 0 for those not named."""
    if unknown := [name for name in values if name not in terms.names]:
        raise InputError(
            f"Unknown parameter(s) {some(unknown)}. The names here are like "
            f"{some(terms.names, 12)}; a covariate's or exog's coefficient needs its data."
        )
    return np.array([values.get(name, 0.0) for name in terms.names])


def described_terms(
    network: Any, params: Any, link: str, covariates: Any, exog: Any, exposure: Any
) -> tuple[Terms, Floats, pd.Index | None]:
    """Return the terms that `params` names, their values, and the periods of what varies."""
    values, linear = named_values(params), choice("link", link, LINKS) == "identity"
    networks = as_networks(network)
    nodes, networks = common_nodes(next(iter(networks.values())).nodes, networks)
    periods = _periods(exog, exposure, len(nodes))
    rows = pd.RangeIndex(1) if periods is None else periods
    regressors = as_regressors(covariates, exog, exposure, rows, nodes, non_negative=linear)
    past = [
        (found[1], int(found[2]), int(found[3] or 1))
        for found in map(_PAST.fullmatch, values)
        if found and found[1] in (*networks, "momentum") and int(found[2]) <= MAX_LAG
    ]
    lags = max((lag for _, lag, _ in past), default=1)
    stages = {name: [int(f"feedback.{name}" in values)] + [0] * (lags - 1) for name in networks}
    for name, lag, stage in past:
        if name in stages:
            stages[name][lag - 1] = max(stages[name][lag - 1], stage)
    feedback = any(f"feedback.{name}" in values for name in (*networks, "momentum"))
    terms = build_terms(
        networks, regressors, link=link, lags=lags, stages=stages, feedback=feedback
    )
    ordered = in_order(values, terms)
    needed = [term.name for term in terms.items if not term.lag]
    if absent := [name for name in needed if name not in values]:
        raise InputError(f"params lacks a value for {some(absent)}.")
    if linear and (negative := [name for name, value in values.items() if value < 0]):
        raise InputError(
            f"Under the identity link no parameter may be negative: {some(negative)}. For "
            "negative effects use link='log'."
        )
    return terms, ordered, periods


def _periods(exog: Any, exposure: Any, nodes: int) -> pd.Index | None:
    series = list(named_series(exog).values())
    if exposure is not None and np.ndim(exposure) == 2 and np.shape(exposure) != (nodes, 1):
        series.append(exposure)
    if not series:
        return None
    if isinstance(series[0], pd.Series | pd.DataFrame):
        return series[0].index
    return pd.RangeIndex(len(np.atleast_1d(numeric(series[0], "exog"))))
