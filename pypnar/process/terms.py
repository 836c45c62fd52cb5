"""The one description of a model's terms, which fitting, simulation and every analysis read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pypnar._checks import choice, some, whole_number
from pypnar._types import Bools, Floats
from pypnar.data.regressors import Regressors
from pypnar.errors import InputError
from pypnar.networks._network import Network

LINKS = ("identity", "log")


class Term(NamedTuple):
    """One coefficient, and what it multiplies."""

    name: str
    kind: Literal["intercept", "past", "feedback", "covariate", "exog"]
    lag: int = 0
    weights: int | None = None  # its place in `Terms.weights`; None for a node's own past


@dataclass(frozen=True, eq=False)
class Terms:
    """The terms of a model, in the order of its parameters."""

    link: str
    lags: int
    networks: Mapping[str, Network]
    stages: Mapping[str, tuple[int, ...]]  # per edge type, per lag
    weights: tuple[sparse.csr_array, ...]  # one per edge type and stage in use
    regressors: Regressors
    items: tuple[Term, ...]

    @property
    def nodes(self) -> pd.Index:
        """The node labels."""
        return next(iter(self.networks.values())).nodes

    @cached_property
    def names(self) -> list[str]:
        """The parameter names."""
        return [term.name for term in self.items]

    @cached_property
    def persistent(self) -> Bools:
        """Which coefficients count towards persistence."""
        return np.array([term.kind in ("past", "feedback") for term in self.items])

    @property
    def has_feedback(self) -> bool:
        """Whether the past intensity enters the mean."""
        return any(term.kind == "feedback" for term in self.items)

    @property
    def direct(self) -> list[Term]:
        """The terms whose values the data give directly: all but feedback."""
        return [term for term in self.items if term.kind != "feedback"]

    def with_fewer_lags(self, lags: int) -> "Terms":
        """The same terms without the later lags."""
        stages = {name: depths[:lags] for name, depths in self.stages.items()}
        items = tuple(term for term in self.items if term.lag <= lags)
        return replace(self, lags=lags, stages=stages, items=items)

    def during(self, rows: slice) -> "Terms":
        """The same terms for some periods."""
        return replace(self, regressors=self.regressors.during(rows))

    def persistence(self, params: Floats) -> float:
        """The sum of the absolute network, momentum and feedback coefficients."""
        return float(np.abs(params[self.persistent]).sum())

    def given(self, term: Term) -> Floats:
        """The values of an intercept, covariate or exog term; they broadcast to time × nodes."""
        if term.kind == "covariate":
            return self.regressors.covariates[term.name]
        if term.kind == "exog":
            return self.regressors.exog[term.name]
        exposure = self.regressors.exposure
        return exposure if exposure is not None and self.link == "identity" else np.ones((1, 1))

    @property
    def offset(self) -> Floats | None:
        """The log exposure, under the log link."""
        exposure = self.regressors.exposure
        return np.log(exposure) if exposure is not None and self.link == "log" else None


def build_terms(
    networks: Mapping[str, Network],
    regressors: Regressors,
    *,
    link: str,
    lags: int,
    stages: Any,
    intercept: bool = True,
    feedback: bool = False,
) -> Terms:
    """Name the terms of a model and compute the weights of the stages that it uses."""
    choice("link", link, LINKS)
    depths = _stages_by_type(stages, networks, lags)
    items = [Term("intercept", "intercept")] * intercept
    weights: list[sparse.csr_array] = []
    first_stages = {}
    for name, network in networks.items():
        base = len(weights)
        for stage in range(1, max(depths[name]) + 1):
            weights.append(network.stage(stage))
            first_stages[name] = base
            if weights[-1].nnz == 0:
                raise InputError(
                    f"Stage {stage} of {name!r} is empty: no node is first reached in {stage} "
                    f"step(s). Use stages={stage - 1}."
                )
        items += [
            Term(past_name(name, lag, stage), "past", lag, base + stage - 1)
            for lag, depth in enumerate(depths[name], start=1)
            for stage in range(1, depth + 1)
        ]
    items += [Term(past_name("momentum", lag), "past", lag) for lag in range(1, lags + 1)]
    if feedback:
        items += [Term(f"feedback.{name}", "feedback", 1, w) for name, w in first_stages.items()]
        items.append(Term("feedback.momentum", "feedback", 1))
    items += [Term(name, "covariate") for name in regressors.covariates]
    items += [Term(name, "exog") for name in regressors.exog]
    names = [term.name for term in items]
    if len(set(names)) < len(names):
        repeated = sorted({name for name in names if names.count(name) > 1})
        raise InputError(f"Two terms would share a name: {some(repeated)}. Rename one of them.")
    return Terms(link, lags, networks, depths, tuple(weights), regressors, tuple(items))


def past_name(source: str, lag: int, stage: int = 1) -> str:
    """The name of a network or momentum coefficient."""
    return f"{source}.L{lag}" + (f".S{stage}" if stage > 1 else "")


def _stages_by_type(
    stages: Any, networks: Mapping[str, Network], lags: int
) -> dict[str, tuple[int, ...]]:
    if not isinstance(stages, Mapping):
        stages = dict.fromkeys(networks, stages)
    if set(stages) != set(networks):
        raise InputError(f"stages names {some(stages)}, but the networks are {some(networks)}.")
    depths = {}
    for name in networks:
        given = stages[name]
        per_lag = given if isinstance(given, Sequence | np.ndarray) else [given] * lags
        if len(per_lag) != lags:
            raise InputError(
                f"stages has {len(per_lag)} entries for {lags} lag(s). Give one number, or one "
                "per lag."
            )
        depths[name] = tuple(whole_number("stages", depth, 0) for depth in per_lag)
    return depths
