"""The one description of a model's terms, which fitting, simulation and every analysis read.

A term adds to the predictor of node i in period t

    coefficient × multiplier[t, i] × (weights[t − lag] @ source[t − lag])[i].

The source is the counts, or for feedback the mean. A term without a lag has no source, and is its
coefficient times its multiplier.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, Protocol, TypeAlias

import numpy as np
import pandas as pd

from pypnar._checks import some, whole_number
from pypnar._types import Bools, Floats, Ints
from pypnar.data.regressors import Regressors
from pypnar.errors import InputError
from pypnar.networks._network import Network
from pypnar.process.links import Link
from pypnar.process.weights import Weights

# In the order of their parameters.
Part: TypeAlias = Literal["intercept", "network", "momentum", "feedback", "regressor"]
# Neighbour stages as users give them: one number, one per lag, or either by edge type.
StagesByLag: TypeAlias = int | Sequence[int] | Ints
Stages: TypeAlias = StagesByLag | Mapping[str, StagesByLag]


class Multiplier(Protocol):
    """A rule and not its values, so that it serves future periods and other data too."""

    def values(self, regressors: Regressors) -> Floats:
        """An array that broadcasts to time × nodes."""
        ...


class ByCovariate(NamedTuple):
    """Multiply by a covariate."""

    name: str

    def values(self, regressors: Regressors) -> Floats:
        return regressors.covariates[self.name]


class ByExog(NamedTuple):
    """Multiply by an exogenous series."""

    name: str

    def values(self, regressors: Regressors) -> Floats:
        return regressors.exog[self.name]


class ByExposure:
    """Multiply by the exposure, or by 1 where there is none."""

    def values(self, regressors: Regressors) -> Floats:
        return np.ones((1, 1)) if regressors.exposure is None else regressors.exposure


class Term(NamedTuple):
    """One coefficient, and what it multiplies."""

    name: str
    part: Part
    lag: int = 0
    weights: int | None = None  # its place in `Terms.weights`; None for a node's own past
    multiplier: Multiplier | None = None  # None for 1

    @property
    def reads_counts(self) -> bool:
        """Whether its source is past counts."""
        return self.part in ("network", "momentum")


@dataclass(frozen=True, eq=False)
class Terms:
    """The terms of a model, in the order of its parameters."""

    link: Link
    lags: int
    networks: Mapping[str, Network]
    stages: Mapping[str, tuple[int, ...]]  # per edge type, per lag
    weights: tuple[Weights, ...]  # one per edge type and stage in use
    regressors: Regressors
    items: tuple[Term, ...]

    @property
    def nodes(self) -> pd.Index:
        """The node labels."""
        return next(iter(self.networks.values())).nodes

    @cached_property
    def names(self) -> list[str]:
        """The terms' names."""
        return [term.name for term in self.items]

    @cached_property
    def persistent(self) -> Bools:
        """Which coefficients count towards persistence."""
        return np.array([term.lag > 0 for term in self.items])

    @cached_property
    def is_feedback(self) -> Bools:
        """Which terms read the past mean. The data give the others' values directly."""
        return np.array([term.part == "feedback" for term in self.items])

    @cached_property
    def has_feedback(self) -> bool:
        """Whether the past mean enters the next."""
        return bool(self.is_feedback.any())

    @property
    def has_intercept(self) -> bool:
        """Whether there is an intercept."""
        return any(term.part == "intercept" for term in self.items)

    @property
    def direct(self) -> list[Term]:
        """All terms but feedback."""
        return [term for term in self.items if term.part != "feedback"]

    @property
    def offset(self) -> Floats | None:
        """The log exposure, under the log link."""
        exposure = self.regressors.exposure
        return np.log(exposure) if exposure is not None and self.link.is_log else None

    def multiplier(self, term: Term) -> Floats:
        """The values of a term's multiplier, which broadcast to time × nodes."""
        if term.multiplier is None:
            return np.ones((1, 1))
        return term.multiplier.values(self.regressors)

    def is_steady(self, term: Term) -> bool:
        """Whether a lagged term is its coefficient times one matrix, in every period."""
        constant_weights = term.weights is None or self.weights[term.weights].is_constant
        return constant_weights and term.multiplier is None

    def persistence(self, coefficients: Floats) -> float:
        """The sum of the absolute network, momentum and feedback coefficients."""
        return float(np.abs(coefficients[self.persistent]).sum())

    def with_fewer_lags(self, lags: int) -> "Terms":
        """The same terms without the later lags."""
        stages = {name: depths[:lags] for name, depths in self.stages.items()}
        items = tuple(term for term in self.items if term.lag <= lags)
        return replace(self, lags=lags, stages=stages, items=items)

    def head(self, periods: int) -> "Terms":
        """The same terms for the first periods alone."""
        return replace(self, regressors=self.regressors.during(slice(periods)))


def build_terms(
    networks: Mapping[str, Network],
    regressors: Regressors,
    *,
    link: Link,
    lags: int,
    stages: Stages,
    intercept: bool = True,
    feedback: bool = False,
) -> Terms:
    """Name the terms of a model and compute the weights of the stages that it uses."""
    depths = _stages_by_type(stages, networks, lags)
    items = []
    if intercept:
        items.append(
            Term("intercept", "intercept", multiplier=None if link.is_log else ByExposure())
        )
    weights: list[Weights] = []
    first_stage = {}  # of each edge type in use, as a place in `weights`
    for name, network in networks.items():
        if not max(depths[name]):
            continue
        first_stage[name] = len(weights)
        weights += [_stage(name, network, stage) for stage in range(1, max(depths[name]) + 1)]
        items += [
            Term(past_name(name, lag, stage), "network", lag, first_stage[name] + stage - 1)
            for lag, depth in enumerate(depths[name], start=1)
            for stage in range(1, depth + 1)
        ]
    items += [Term(past_name("momentum", lag), "momentum", lag) for lag in range(1, lags + 1)]
    if feedback:
        items += [Term(feedback_name(name), "feedback", 1, w) for name, w in first_stage.items()]
        items.append(Term(feedback_name("momentum"), "feedback", 1))
    items += [
        Term(name, "regressor", multiplier=ByCovariate(name)) for name in regressors.covariates
    ]
    items += [Term(name, "regressor", multiplier=ByExog(name)) for name in regressors.exog]
    names = [term.name for term in items]
    if len(set(names)) < len(names):
        repeated = sorted({name for name in names if names.count(name) > 1})
        raise InputError(f"Two terms would share a name: {some(repeated)}. Rename one of them.")
    return Terms(link, lags, networks, depths, tuple(weights), regressors, tuple(items))


def past_name(source: str, lag: int, stage: int = 1) -> str:
    """The name of a network or momentum coefficient."""
    return f"{source}.L{lag}" if stage == 1 else f"{source}.L{lag}.S{stage}"


def feedback_name(source: str) -> str:
    """The name of a feedback coefficient."""
    return f"feedback.{source}"


def _stage(name: str, network: Network, stage: int) -> Weights:
    matrix = network.stage(stage)
    if matrix.nnz == 0:
        raise InputError(
            f"Stage {stage} of {name!r} is empty: no node is first reached in {stage} "
            f"step(s). Use stages={stage - 1}."
        )
    return Weights((matrix,))


def _stages_by_type(
    stages: Stages, networks: Mapping[str, Network], lags: int
) -> dict[str, tuple[int, ...]]:
    by_type = stages if isinstance(stages, Mapping) else dict.fromkeys(networks, stages)
    if set(by_type) != set(networks):
        raise InputError(f"stages names {some(by_type)}, but the networks are {some(networks)}.")
    depths = {}
    for name in networks:
        given = by_type[name]
        per_lag = given if isinstance(given, Sequence | np.ndarray) else [given] * lags
        if len(per_lag) != lags:
            raise InputError(
                f"stages has {len(per_lag)} entries for {lags} lag(s). Give one number, or one "
                "per lag."
            )
        depths[name] = tuple(whole_number("stages", depth, 0) for depth in per_lag)
    return depths
