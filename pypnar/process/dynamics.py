"""The recursion of a model with known parameters: from the past to the next intensity.

The state holds Y_{t−1}, …, Y_{t−p} and then λ_{t−1}, one block of N each. Under the log link it
holds log(1 + Y) and log λ.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pypnar._compile import strict_kernel
from pypnar._types import Floats, Ints
from pypnar.errors import InputError
from pypnar.process.averages import log1p_count
from pypnar.process.terms import Terms
from pypnar.process.waiting import INDEPENDENT, Sampler, draw_counts

LINEAR, DRIFT, SMOOTH, THRESHOLD = range(4)
TIE = 1e-12  # relative: neighbour averages closer than this differ only by rounding
MAX_INTENSITY = 1e15  # larger counts are not exact in double precision
MAX_COPULA_INTENSITY = 1e7  # with a copula, each event costs a round
NOTHING = np.empty((0, 0))


class Dynamics(NamedTuple):
    """A CSR matrix over the state. Its first N rows are [G_1 … G_p F].

    A nonlinear model has N more rows for the part that it switches, and N for u = X_{t−d}.
    """

    indptr: Ints
    indices: Ints
    data: Floats
    log: bool
    shape: int = LINEAR
    gamma: float = 0.0
    switched: Floats = np.empty(0)  # the switched part's intercept, by node


class Noise(NamedTuple):
    """How values scatter about their conditional mean."""

    sampler: Sampler
    dispersion: float = np.inf
    max_events: float = np.inf  # in one run, so that an explosive process stops
    sigma: float = -1.0  # if not negative, errors are Gaussian and values are not counts


def transition(terms: Terms, coefficients: Sequence[Any] | Floats) -> sparse.csr_array:
    """Return [G_1 … G_p F], with F for feedback. A coefficient may have one value per node."""
    size = len(terms.nodes)
    own, parts = np.arange(size, dtype=np.int32), []
    for term, coefficient in zip(terms.items, coefficients, strict=True):
        if term.kind in ("past", "feedback"):
            rows, columns, values = own, own, np.ones(size)
            if term.weights is not None:
                weights = terms.weights[term.weights]
                rows, columns, values = (
                    own.repeat(np.diff(weights.indptr)),
                    weights.indices,
                    weights.data,
                )
            block = term.lag - 1 if term.kind == "past" else terms.lags
            scale = coefficient[rows] if np.ndim(coefficient) else coefficient
            parts.append((scale * values, rows, columns + block * size))
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((values, (rows, columns)), shape=(size, (terms.lags + 1) * size))


def as_dynamics(matrix: sparse.csr_array, log: bool) -> Dynamics:
    """Hand a transition matrix to the kernels."""
    indices = matrix.indices.astype(np.int32, copy=False)
    return Dynamics(matrix.indptr.astype(np.int64), indices, matrix.data, log)


def baseline(terms: Terms, coefficients: Sequence[Any] | Floats) -> Floats:
    """The part of the predictor that does not depend on the past, as (1, N) or (T, N)."""
    total = np.zeros((1, len(terms.nodes)))
    for term, coefficient in zip(terms.items, coefficients, strict=True):
        if term.kind not in ("past", "feedback"):
            total = total + coefficient * terms.given(term)
    return np.ascontiguousarray(total if terms.offset is None else total + terms.offset)


def advance(
    dynamics: Dynamics,
    state: Floats,
    base: Floats,
    noise: Noise,
    rng: np.random.Generator,
    *,
    counts: NDArray[Any] | None = None,
    intensities: Floats = NOTHING,
    known: Floats = NOTHING,
    burn: int = 0,
) -> None:
    """Move `state` on, filling `counts` and `intensities` with one row per period.

    Without `counts`, nothing is drawn: each count is replaced by its mean. Where a row of `known`
    is not NaN, its value is used instead.
    """
    out = np.empty((0, 0), np.int64) if counts is None else counts
    steps = max(len(out), len(intensities), len(known))
    stop = _run(dynamics, state, base, noise, rng, out, intensities, known, burn, steps)
    if stop < steps:
        when = f"period {stop}" if stop >= 0 else f"step {stop + burn} of the burn-in"
        raise InputError(
            f"The counts grew too large to simulate at {when}: the process is explosive, or its "
            f"mean is beyond the limit ({MAX_COPULA_INTENSITY:g} with a copula, {MAX_INTENSITY:g} "
            "without). Use smaller coefficients or fewer steps."
        )


@strict_kernel
def next_predictor(dynamics: Dynamics, state: Floats, base: Floats, out: Floats) -> None:
    """Write the next λ, or log λ."""
    nodes = len(out)
    rows = np.empty(len(dynamics.indptr) - 1)
    for i in range(len(rows)):
        total = 0.0
        for entry in range(np.uint64(dynamics.indptr[i]), np.uint64(dynamics.indptr[i + 1])):
            total += dynamics.data[entry] * state[np.uint64(dynamics.indices[entry])]
        rows[i] = total
    for i in range(nodes):
        out[i] = base[i] + rows[i]
        if dynamics.shape != LINEAR:
            u, gamma = rows[2 * nodes + i], dynamics.gamma
            if dynamics.shape == DRIFT:
                share = (1 + u) ** -gamma - 1
            elif dynamics.shape == SMOOTH:
                share = np.exp(-gamma * u * u)
            else:
                share = 1.0 if u <= gamma * (1 + TIE) else 0.0
            out[i] = max(out[i] + share * (dynamics.switched[i] + rows[nodes + i]), 0.0)


@strict_kernel
def _run(
    dynamics: Dynamics,
    state: Floats,
    base: Floats,
    noise: Noise,
    rng: np.random.Generator,
    counts: Ints,
    intensities: Floats,
    known: Floats,
    burn: int,
    steps: int,
) -> int:
    """Return the period at which the counts became too large, or else `steps`."""
    nodes, drawn = base.shape[1], len(counts) > 0
    last = len(state) - nodes
    predictor, means, values = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    by_rounds = drawn and noise.sampler.kind != INDEPENDENT
    limit, events = MAX_COPULA_INTENSITY if by_rounds else MAX_INTENSITY, 0.0
    for t in range(-burn, steps):
        next_predictor(dynamics, state, base[min(max(t, 0), len(base) - 1)], predictor)
        for i in range(nodes):
            values[i] = means[i] = np.exp(predictor[i]) if dynamics.log else predictor[i]
            if 0 <= t < len(intensities):
                intensities[t, i] = means[i]
            if drawn and noise.dispersion < np.inf:
                means[i] *= rng.standard_gamma(noise.dispersion) / noise.dispersion
            events += means[i]
            if not abs(means[i]) <= limit:
                return t
        if by_rounds and events > noise.max_events:
            return t
        if drawn and noise.sigma >= 0:
            for i in range(nodes):
                values[i] += noise.sigma * rng.standard_normal()
        elif drawn:
            draw_counts(noise.sampler, means, rng, values)
        for k in range(last - 1, nodes - 1, -1):
            state[k] = state[k - nodes]
        for i in range(nodes):
            if 0 <= t < len(known) and not np.isnan(known[t, i]):
                values[i] = known[t, i]
            if drawn and t >= 0:
                counts[t, i] = values[i]
            if dynamics.log:
                values[i] = log1p_count(values[i]) if drawn else np.log1p(values[i])
            state[i], state[last + i] = values[i], predictor[i]
    return steps
