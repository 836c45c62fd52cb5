"""Set each quantity of an extended fit beside hhh4's, with its tolerance."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pypnar.models.records.extended import ExtendedFit

AT_R = " at R's estimates"
LLF = 1e-4
_ESTIMATE = 1e-4
_WITH_EFFECTS = 1e-2  # hhh4 alternates between the effects and their variances, and so crawls
_DIGITS = 1e-6  # relative; for the huge slope of a tiny variable


class Pair(NamedTuple):
    """One quantity, from both sides."""

    quantity: str
    ours: float
    theirs: float
    tolerance: float

    @property
    def agrees(self) -> bool:
        """Whether they are close enough. What is not a finite number never is."""
        return bool(abs(self.ours - self.theirs) <= self.tolerance < np.inf)


def extended_pairs(fitted: ExtendedFit, answer: Mapping[str, float]) -> Iterator[Pair]:
    """The estimates, the variances and the effects, and then the log-likelihood."""
    slots, estimates = fitted.model.slots, fitted.estimates
    tolerance = _WITH_EFFECTS if slots.effects else _ESTIMATE
    params = np.array([answer[f"estimate {name}"] for name in fitted.names])
    yield from _shared(fitted, params.tolist(), tolerance)

    effects = np.empty(estimates.effects.shape)
    for part, column in slots.effects.items():
        name = f"variance {part}"
        yield Pair(name, estimates.variances[column], answer[name], tolerance)
        for node, ours in enumerate(estimates.effects[:, column]):
            name = f"effect {part} {node}"
            effects[node, column] = answer[name]
            yield Pair(name, ours, answer[name], tolerance)

    if "gain at another power" in answer:
        yield Pair("gain at another power", 0.0, answer["gain at another power"], LLF)
    if not slots.effects:  # with them ℓ is not flat at the estimates
        yield Pair("llf", fitted.llf, answer["llf"], LLF)
    with np.errstate(all="ignore"):  # R's estimates may have run away
        at_theirs = replace(
            fitted, estimates=replace(estimates, params=params, effects=effects)
        ).llf
    yield Pair("llf" + AT_R, at_theirs, answer["llf"], LLF)


def _shared(fitted: ExtendedFit, params: list[float], tolerance: float) -> Iterator[Pair]:
    """The tolerance holds on hhh4's scale, which has the logs of the coefficients and of φ."""
    model = fitted.model
    spreads = {
        name: float(values[model.first - len(model.panel.periods) :].std())
        for variables in model.terms.variables.values()
        for name, values in variables.items()
    }
    for name, part, ours, theirs in zip(
        fitted.names, fitted.parts, fitted.estimate, params, strict=True
    ):
        if part == "variance" and fitted.ends_at_poisson:
            yield Pair(f"1 / {name}", 0.0, 1 / theirs, tolerance)
        elif part == "vary":  # a trend's slope is tiny, and is held to as much as it changes
            allowed = max(tolerance / max(spreads[name], 1), _DIGITS * abs(ours))
            yield Pair(f"estimate {name}", ours, theirs, allowed)
        else:
            size = 1 if part == "decay" or ours == 0 else ours
            yield Pair(f"estimate {name}", ours, theirs, tolerance * size)
