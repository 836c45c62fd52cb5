"""Find the model that has the parameters which a user names."""

from collections.abc import Collection, Iterator, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from pypnar._checks import number, some
from pypnar._types import Floats
from pypnar.data.inputs import Covariates, Exog, Exposure, Networks
from pypnar.data.panel import as_networks, common_nodes, numeric
from pypnar.data.regressors import as_regressors, named_series
from pypnar.errors import InputError
from pypnar.process.links import Link
from pypnar.process.terms import Terms, build_terms, feedback_name, past_name

Params: TypeAlias = Mapping[str, float] | pd.Series

MAX_LAG = 1_000


def named_values(params: Params) -> dict[str, float]:
    """Check a mapping of names to finite numbers."""
    if not isinstance(params, Mapping | pd.Series):
        raise InputError(
            "params must map names to values, as in "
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
    network: Networks,
    params: Params,
    link: Link,
    covariates: Covariates | None,
    exog: Exog | None,
    exposure: Exposure | None,
) -> tuple[Terms, Floats, pd.Index | None]:
    """Return the terms that `params` names, their values, and the periods of what varies."""
    values = named_values(params)
    networks = as_networks(network)
    nodes, networks = common_nodes(next(iter(networks.values())).nodes, networks)
    periods = _periods(exog, exposure, len(nodes))
    rows = pd.RangeIndex(1) if periods is None else periods
    regressors = as_regressors(
        covariates, exog, exposure, rows, nodes, non_negative=link.needs_non_negative
    )
    feedback = [source for source in (*networks, "momentum") if feedback_name(source) in values]
    required = ["intercept", *regressors.covariates, *regressors.exog]
    lagged = set(values) - {*required, *map(feedback_name, feedback)}
    lags, stages = _lags_and_stages(lagged, networks)
    for source in set(feedback).intersection(networks):  # feedback averages over the first stage
        stages[source][0] = max(stages[source][0], 1)
    terms = build_terms(
        networks, regressors, link=link, lags=lags, stages=stages, feedback=bool(feedback)
    )
    ordered = in_order(values, terms)
    if absent := [name for name in required if name not in values]:
        raise InputError(f"params lacks a value for {some(absent)}.")
    negative = [name for name, value in values.items() if value < 0]
    if negative and link.needs_non_negative:
        raise InputError(
            f"Under the identity link no parameter may be negative: {some(negative)}. For "
            "negative effects use link='log'."
        )
    return terms, ordered, periods


def _lags_and_stages(
    names: set[str], edge_types: Collection[str]
) -> tuple[int, dict[str, list[int]]]:
    """The smallest model that has these terms. A name that no model has is passed over."""
    found: list[tuple[str, int, int]] = []
    for candidate in _lagged_terms((*edge_types, "momentum")):
        if len(found) == len(names):
            break
        if past_name(*candidate) in names:
            found.append(candidate)
    lags = max((lag for _, lag, _ in found), default=1)
    stages = {name: [0] * lags for name in edge_types}
    for source, lag, stage in found:
        if source in stages:
            stages[source][lag - 1] = max(stages[source][lag - 1], stage)
    return lags, stages


def _lagged_terms(sources: Collection[str]) -> Iterator[tuple[str, int, int]]:
    """Every source, lag and stage that a model could have, nearest first."""
    for total in range(2, MAX_LAG + 2):
        for stage in range(1, total):
            for source in sources:
                yield source, total - stage, stage


def _periods(exog: Exog | None, exposure: Exposure | None, nodes: int) -> pd.Index | None:
    series = list(named_series(exog).values())
    if exposure is not None and np.ndim(exposure) == 2 and np.shape(exposure) != (nodes, 1):
        series.append(exposure)
    if not series:
        return None
    if isinstance(series[0], pd.Series | pd.DataFrame):
        return series[0].index
    return pd.RangeIndex(len(np.atleast_1d(numeric(series[0], "exog"))))
