"""Build the terms of a model from its options."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from pypnar._support.checks import check_integer, quote_few
from pypnar._support.types import Ints
from pypnar.data.regressors import Regressors
from pypnar.errors import InputError
from pypnar.networks.edge_types import EdgeType
from pypnar.process.formulas import Formula, MultipliedPart, variables_of
from pypnar.process.links import Link
from pypnar.process.terms import (
    ByCovariate,
    ByExog,
    ByExposure,
    Term,
    Terms,
    feedback_name,
    past_name,
)
from pypnar.process.weights import Weights, stage_weights

# Neighbour stages as users give them: one number, one per lag, or either by edge type.
StagesByLag: TypeAlias = int | Sequence[int] | Ints
Stages: TypeAlias = StagesByLag | Mapping[str, StagesByLag]


def build_terms(
    networks: Mapping[str, EdgeType],
    regressors: Regressors,
    *,
    link: Link,
    lags: int,
    stages: Stages,
    intercept: bool = True,
    feedback: bool = False,
    formulas: Mapping[MultipliedPart, Formula] | None = None,
) -> Terms:
    """Return the terms of a model, with the weight matrices of the neighbour stages in use."""
    formulas = formulas or {}
    depths = _stages_by_type(stages, networks, lags)
    first_stage = _first_weight_indices(depths)
    items = []
    if intercept:
        items.append(
            Term("intercept", "intercept", multiplier=None if link.is_log else ByExposure())
        )
    weights: list[Weights] = []
    for name, first in first_stage.items():
        for stage in range(1, max(depths[name]) + 1):
            weights.append(
                _nonempty_stage_weights(name, networks[name], stage, regressors.clock.periods)
            )
        items += [
            Term(past_name(name, lag, stage), "network", lag, first + stage - 1)
            for lag, depth in enumerate(depths[name], start=1)
            for stage in range(1, depth + 1)
        ]
    items += [Term(past_name("momentum", lag), "momentum", lag) for lag in range(1, lags + 1)]
    if feedback:
        items += [Term(feedback_name(name), "feedback", 1, w) for name, w in first_stage.items()]
        items.append(Term(feedback_name("momentum"), "feedback", 1))
    items += _regressor_terms(regressors, set(variables_of(formulas.values())))
    terms = Terms(
        link,
        lags,
        networks,
        depths,
        tuple(weights),
        regressors,
        tuple(items),
        first_stage,
        formulas,
    )
    if "network" in formulas and not first_stage:
        raise InputError("vary names the network part, which stages=0 leaves out.")
    if feedback and terms.changing:
        raise InputError("A changing network cannot go with feedback or STARMA. Use a fixed one.")
    check_unique_names(terms.mean_names)
    return terms


def rebuild_terms(terms: Terms, networks: Mapping[str, EdgeType], regressors: Regressors) -> Terms:
    """Return terms with the same options and parameters, on other networks and regressors."""
    built = build_terms(
        networks,
        regressors,
        link=terms.link,
        lags=terms.lags,
        stages=terms.stages,
        intercept=terms.has_intercept,
        feedback=terms.has_feedback,
        formulas=terms.formulas,
    )
    return built if terms.known is None else built.knowing(terms.known)


def check_unique_names(names: list[str]) -> None:
    """Raise if two parameters have the same name."""
    if len(set(names)) < len(names):
        repeated = sorted({name for name in names if names.count(name) > 1})
        raise InputError(
            f"Two terms would share a name: {quote_few(repeated)}. Rename one of them."
        )


def _regressor_terms(regressors: Regressors, in_formulas: set[str]) -> list[Term]:
    """Return an additive term for each covariate and exog series that no formula uses."""
    taken = set(in_formulas)
    for name in in_formulas.intersection(regressors.categories):
        taken.update(f"{name}[{level}]" for level in regressors.categories[name])
    if both := sorted(taken.intersection(regressors.covariates, regressors.exog)):
        raise InputError(f"{quote_few(both)} is both a covariate and in exog. Rename one of them.")
    terms = [
        *(Term(name, "regressor", multiplier=ByCovariate(name)) for name in regressors.covariates),
        *(Term(name, "regressor", multiplier=ByExog(name)) for name in regressors.exog),
    ]
    return [term for term in terms if term.name not in taken]


def _first_weight_indices(stages: Mapping[str, tuple[int, ...]]) -> dict[str, int]:
    """Return, for each edge type in use, the index of its first stage in `Terms.weights`."""
    indices, index = {}, 0
    for name, depths in stages.items():
        if max(depths):
            indices[name] = index
            index += max(depths)
    return indices


def _nonempty_stage_weights(name: str, source: EdgeType, stage: int, periods: pd.Index) -> Weights:
    """Return the weights of one neighbour stage of an edge type, and raise if it has no edges."""
    weights = stage_weights(source, stage, periods)
    if any(matrix.nnz for matrix in weights.matrices):
        return weights
    if stage == 1:
        raise InputError(
            f"Stage 1 of {name!r} is empty: it has no edge between two nodes with a weight above "
            "0. Check its edges and their weights. To fit without a network, use stages=0."
        )
    raise InputError(
        f"Stage {stage} of {name!r} is empty: no node is first reached in {stage} step(s). Use "
        f"stages={stage - 1}."
    )


def _stages_by_type(
    stages: Stages, networks: Mapping[str, EdgeType], lags: int
) -> dict[str, tuple[int, ...]]:
    """Validate the `stages` argument, and return the number of stages by edge type and lag."""
    by_type = stages if isinstance(stages, Mapping) else dict.fromkeys(networks, stages)
    if set(by_type) != set(networks):
        raise InputError(
            f"stages names {quote_few(by_type)}, but the networks are {quote_few(networks)}."
        )
    depths = {}
    for name in networks:
        value = by_type[name]
        per_lag = value if isinstance(value, Sequence | np.ndarray) else [value] * lags
        if len(per_lag) != lags:
            raise InputError(
                f"stages has {len(per_lag)} entries for {lags} lag(s). Give one number, or one "
                "per lag."
            )
        depths[name] = tuple(check_integer("stages", depth, 0) for depth in per_lag)
    return depths
