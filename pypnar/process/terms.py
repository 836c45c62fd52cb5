"""The terms of a model's linear predictor, as fitting, simulation and every analysis use them.

A term adds to the predictor of node i in period t

    coefficient × multiplier[t, i] × (weights[t − lag] @ source[t − lag])[i].

The source is the counts, or for feedback the mean. A term without a lag has no source, and is its
coefficient times its multiplier. Terms are grouped into parts: intercept, network, momentum,
feedback and regressors. The terms of one part may share a further multiplier exp(z′γ + b_i), where
z are the variables of the part's formula, γ their slopes, and b_i is a node effect.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, Protocol, TypeAlias

import numpy as np
import pandas as pd

from pypnar._support.types import Bools, Floats
from pypnar.data.regressor_alignment import check_cells
from pypnar.data.regressors import Regressors
from pypnar.errors import InputError
from pypnar.networks.distance_decay import Decay
from pypnar.networks.edge_types import EdgeType, normalisations
from pypnar.networks.stages import Normalise
from pypnar.networks.time_varying import Changing
from pypnar.process.formulas import Formula, MultipliedPart
from pypnar.process.links import Link
from pypnar.process.weights import Weights, decay_weights

_LARGEST_LOG = 600.0  # of a multiplier, safely below where exp overflows
_BLOCK_CELLS = 2**23  # cells for which variables and multipliers are computed at once

# The parts of the predictor, in the order of their parameters.
Part: TypeAlias = Literal["intercept", "network", "momentum", "feedback", "regressor"]


class Multiplier(Protocol):
    """A rule for computing a term's multiplier, so that it also applies to future or new data."""

    def values(self, regressors: Regressors) -> Floats:
        """Return the multiplier as an array that broadcasts to time × nodes."""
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
    """One term of the linear predictor: a coefficient's name, and what it multiplies."""

    name: str
    part: Part
    lag: int = 0
    weights: int | None = None  # an index into `Terms.weights`; None if no neighbours enter
    multiplier: Multiplier | None = None  # None for 1

    @property
    def reads_counts(self) -> bool:
        """Whether the term is a function of past counts."""
        return self.part in ("network", "momentum")


@dataclass(frozen=True, eq=False)
class TermParameters:
    """The values of the mean's parameters that are not a term's coefficient."""

    slopes: Mapping[str, float] = field(default_factory=dict)  # formula slopes γ, by `slope_name`
    powers: Mapping[str, float] = field(default_factory=dict)  # decay powers, by `decay_name`
    effects: Mapping[str, Floats] = field(default_factory=dict)  # node effects b, by part


@dataclass(frozen=True, eq=False)
class Terms:
    """The terms of a model, in the order of its parameters."""

    link: Link
    lags: int
    networks: Mapping[str, EdgeType]
    stages: Mapping[str, tuple[int, ...]]  # per edge type, per lag
    weights: tuple[Weights, ...]  # one per edge type and stage in use
    regressors: Regressors
    items: tuple[Term, ...]
    # For each edge type in use, the index of its first stage in `weights`.
    first_weights: Mapping[str, int] = field(default_factory=dict)
    formulas: Mapping[MultipliedPart, Formula] = field(default_factory=dict)
    known: TermParameters | None = None  # None in a model that is yet to be fitted

    @cached_property
    def nodes(self) -> pd.Index:
        """The node labels."""
        return next(iter(self.networks.values())).nodes

    @cached_property
    def names(self) -> list[str]:
        """The terms' names."""
        return [term.name for term in self.items]

    @cached_property
    def persistent(self) -> Bools:
        """A mask of the coefficients that count towards persistence: those of lagged terms."""
        return np.array([term.lag > 0 for term in self.items])

    @cached_property
    def is_feedback(self) -> Bools:
        """A mask of the terms that depend on the past mean, and not on the data alone."""
        return np.array([term.part == "feedback" for term in self.items])

    @cached_property
    def has_feedback(self) -> bool:
        """Whether the model has terms in the previous period's mean."""
        return bool(self.is_feedback.any())

    @property
    def has_intercept(self) -> bool:
        """Whether there is an intercept."""
        return any(term.part == "intercept" for term in self.items)

    @property
    def direct(self) -> list[Term]:
        """The terms that can be computed directly from the data: all except feedback."""
        return [term for term in self.items if term.part != "feedback"]

    @property
    def decays(self) -> dict[str, Decay]:
        """The distance-decay edge types in use whose power is estimated."""
        used = {name: self.networks[name] for name in self.first_weights}
        return {k: v for k, v in used.items() if isinstance(v, Decay) and v.power == "estimate"}

    @property
    def changing(self) -> dict[str, Changing]:
        """The edge types in use that change in time."""
        used = {name: self.networks[name] for name in self.first_weights}
        return {name: each for name, each in used.items() if isinstance(each, Changing)}

    @property
    def normalisations(self) -> set[Normalise]:
        """The ways in which the weights in use are normalised."""
        return {way for name in self.first_weights for way in normalisations(self.networks[name])}

    @cached_property
    def variables(self) -> dict[MultipliedPart, dict[str, Floats]]:
        """The design columns z of each part that has a formula, by the name of their slope γ."""
        return {
            part: {slope_name(part, k): z for k, z in formula.columns(self.regressors).items()}
            for part, formula in self.formulas.items()
        }

    @cached_property
    def slope_names(self) -> dict[MultipliedPart, list[str]]:
        """The names of each part's formula slopes, found without computing `variables`."""
        return {
            part: [slope_name(part, name) for name in formula.names(self.regressors)]
            for part, formula in self.formulas.items()
        }

    @property
    def mean_names(self) -> list[str]:
        """The names of the coefficients, the formula slopes and the decay powers."""
        slopes = [name for names in self.slope_names.values() for name in names]
        return [*self.names, *slopes, *map(decay_name, self.decays)]

    @cached_property
    def log_multipliers(self) -> dict[str, Floats]:
        """The log multiplier z′γ + b of each part that has one, broadcastable to time × nodes."""
        if self.known is None:
            return {}
        logs = {part: effects[None] for part, effects in self.known.effects.items()}
        for part, variables in self.variables.items():
            for name, values in variables.items():
                logs[part] = logs.get(part, 0.0) + self.known.slopes[name] * values
            if (logs[part] > _LARGEST_LOG).any():
                raise InputError(
                    f"The multiplier of the {part} part overflows: a variable of its formula lies "
                    "too far from 0 for its slope. Check that variable's values and units."
                )
        return logs

    def knowing(self, known: TermParameters) -> "Terms":
        """Return a copy with values for the formula slopes, decay powers and node effects."""
        weights = list(self.weights)
        for name, decay in self.decays.items():
            weights[self.first_weights[name]] = decay_weights(decay, known.powers[decay_name(name)])
        return replace(self, weights=tuple(weights), known=known)

    @property
    def offset(self) -> Floats | None:
        """The log of the exposure times the intercept's multiplier, under the log link, or None."""
        if not self.link.is_log:
            return None
        exposure, added = self.regressors.exposure, self.log_multipliers.get("intercept")
        if exposure is None:
            return added
        return np.log(exposure) if added is None else np.log(exposure) + added

    def is_multiplied(self, term: Term) -> bool:
        """Return whether a term has a multiplier, of its own or from a formula or node effects."""
        if term.multiplier is not None:
            return True
        return self.known is not None and term.part in {*self.known.effects, *self.formulas}

    def multiplier(self, term: Term) -> Floats:
        """Return a term's multiplier, as an array that broadcasts to time × nodes."""
        own = (
            np.ones((1, 1)) if term.multiplier is None else term.multiplier.values(self.regressors)
        )
        is_offset = term.part == "intercept" and self.link.is_log
        if is_offset or term.part not in self.log_multipliers:
            return own
        return own * np.exp(self.log_multipliers[term.part])

    @cached_property
    def parts_in_time(self) -> list[MultipliedPart]:
        """The parts whose formula differs between periods."""
        return [k for k, v in self.formulas.items() if v.varies_in_time(self.regressors)]

    def is_steady(self, term: Term) -> bool:
        """Return whether a lagged term has the same weights and multiplier in every period."""
        constant_weights = term.weights is None or self.weights[term.weights].is_constant
        return constant_weights and term.multiplier is None and term.part not in self.parts_in_time

    @property
    def has_steady_dynamics(self) -> bool:
        """Whether the transition matrices are the same in every period."""
        return all(self.is_steady(term) for term in self.items if term.lag)

    @property
    def in_time(self) -> list[str]:
        """The names of the model's time-varying inputs: regressors, formulas and networks."""
        names = [*self.regressors.varying, *(f"vary[{part}]" for part in self.parts_in_time)]
        return [*names, "the changing network"] if self.changing else names

    def persistence(self, coefficients: Floats) -> float:
        """Return the sum of the absolute network, momentum and feedback coefficients."""
        return float(np.abs(coefficients[self.persistent]).sum())

    def with_fewer_lags(self, lags: int) -> "Terms":
        """Return a copy without the terms whose lag is above `lags`."""
        stages = {name: depths[:lags] for name, depths in self.stages.items()}
        items = tuple(term for term in self.items if term.lag <= lags)
        places = {name: place for name, place in self.first_weights.items() if max(stages[name])}
        return replace(self, lags=lags, stages=stages, items=items, first_weights=places)

    def head(self, periods: int) -> "Terms":
        """Return a copy whose regressors and networks cover only the first `periods` periods."""
        networks = dict(self.networks)
        for name, source in networks.items():
            if isinstance(source, Changing) and source.starts is None:
                networks[name] = replace(source, networks=source.networks[:periods])
        return replace(self, networks=networks, regressors=self.regressors.during(slice(periods)))

    def during(self, periods: range) -> "Terms":
        """Return the terms with regressors restricted to `periods` and loaded into memory.

        The weights are not restricted, and are still looked up by the original period numbers.
        """
        if periods == range(len(self.regressors.clock.periods)) and not self.regressors.lazy:
            return self
        return replace(self, regressors=self.regressors.during(slice(periods.start, periods.stop)))

    def without_data(self) -> "Terms":
        """Return a copy without networks, weights or regressors, which is cheap to pickle."""
        return replace(self, networks={}, weights=(), regressors=Regressors())

    def with_data(
        self, network: EdgeType, weights: tuple[Weights, ...], regressors: Regressors
    ) -> "Terms":
        """Undo `without_data`, using `network` for every edge type."""
        networks = dict.fromkeys(self.stages, network)
        return replace(self, networks=networks, weights=weights, regressors=regressors)

    def blocks(self, periods: range) -> list[range]:
        """Split `periods` into consecutive blocks of at most `_BLOCK_CELLS` cells, or one row."""
        height = max(1, _BLOCK_CELLS // len(self.nodes))
        return [periods[start : start + height] for start in range(0, len(periods), height)]

    def with_finite_variables(self, first: int = 0) -> "Terms":
        """Check that every formula variable is finite from period `first` on, and return self."""
        if self.formulas:
            for block in self.blocks(range(len(self.regressors.clock.periods))):
                self.during(block)._require_finite(max(first - block.start, 0))  # noqa: SLF001
        return self

    def _require_finite(self, first: int) -> None:
        clock = self.regressors.clock
        if first >= len(clock.periods):
            return
        for variables in self.variables.values():
            for name, values in variables.items():
                valid = np.isfinite(values)
                valid[: first if len(valid) > 1 else 0] = True
                rule = "must be a finite number"
                check_cells(
                    valid, values, f"the variable {name!r}", rule, clock.periods, self.nodes
                )


def slope_name(part: str, variable: str) -> str:
    """Return the parameter name of a formula's slope γ, such as `intercept:trend`."""
    return f"{part}:{variable}"


def decay_name(edge_type: str) -> str:
    """Return the parameter name of an estimated decay power, such as `network.decay`."""
    return f"{edge_type}.decay"


def past_name(source: str, lag: int, stage: int = 1) -> str:
    """Return the name of a network or momentum coefficient, such as `network.L1.S2`."""
    return f"{source}.L{lag}" if stage == 1 else f"{source}.L{lag}.S{stage}"


def feedback_name(source: str) -> str:
    """Return the name of a feedback coefficient, such as `feedback.network`."""
    return f"feedback.{source}"
