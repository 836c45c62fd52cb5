"""R's simulators. They start from λ = 1 for p periods, and have no burn-in.

With `rng=RRandom(seed)` they return what R does after `set.seed(seed)`. Any other `rng` uses the
fast simulator.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pypnar._checks import MAX_DENSE_NODES, generator, whole_number
from pypnar._types import Floats, Seed
from pypnar.errors import InputError
from pypnar.process.dynamics import next_predictor
from pypnar.process.nonlinear import Nonlinear
from pypnar.process.process import Process
from pypnar.process.waiting import draw_counts
from r_compat._lists import RList
from r_compat._random import RRandom
from r_compat.pnar._draws import cholesky, getN, named_copula, r_uniforms
from r_compat.pnar._inputs import covariates, lagged_names, network, vector

_MAX_R_INTENSITY = 1e4  # R's redraws cost the square of this


def poisson_MODpq(
    b: Any,
    W: Any,
    p: int,
    Z: Any = None,
    TT: Any = None,
    N: Any = None,
    copula: str = "gaussian",
    corrtype: str = "equicorrelation",
    rho: Any = None,
    dof: float = 1,
    *,
    rng: RRandom | Seed = None,
) -> RList:
    """Simulate the linear model, giving `y`, `lambda` and `p2R`. Prefer `pypnar.Process`.

    Examples
    --------
    >>> from r_compat import RRandom
    >>> from r_compat.pnar import poisson_MODpq
    >>> W = [[0, 1], [1, 0]]
    >>> poisson_MODpq([0.5, 0.3, 0.4], W, 1, TT=30, N=2, rho=0.5, rng=RRandom(1234)).y.shape
    (30, 2)
    """
    return _simulated(b, W, p, Z, TT, N, named_copula(copula, corrtype, rho, dof), rng)


def poisson_MODpq_log(
    b: Any,
    W: Any,
    p: int,
    Z: Any = None,
    TT: Any = None,
    N: Any = None,
    copula: str = "gaussian",
    corrtype: str = "equicorrelation",
    rho: Any = None,
    dof: float = 1,
    *,
    rng: RRandom | Seed = None,
) -> RList:
    """Simulate the log-linear model, giving `y`, `log_lambda` and `p2R`.

    R's never updates its history, so this matches it for p + 1 periods and then follows the
    model. Prefer `pypnar.Process(..., link="log")`.
    """
    return _simulated(b, W, p, Z, TT, N, named_copula(copula, corrtype, rho, dof), rng, link="log")


def poisson_MODpq_nonlin(
    b: Any,
    W: Any,
    gama: float,
    p: int,
    d: int,
    Z: Any = None,
    TT: Any = None,
    N: Any = None,
    copula: str = "gaussian",
    corrtype: str = "equicorrelation",
    rho: Any = None,
    dof: float = 1,
    *,
    rng: RRandom | Seed = None,
) -> RList:
    """Simulate intercept drift. Prefer `pypnar.Process(..., nonlinear=Nonlinear("drift", γ))`."""
    law, part = named_copula(copula, corrtype, rho, dof), Nonlinear("drift", gama, delay=d)
    return _simulated(b, W, p, Z, TT, N, law, rng, nonlinear=part)


def poisson_MODpq_stnar(
    b: Any,
    W: Any,
    gama: float,
    a: Any,
    p: int,
    d: int,
    Z: Any = None,
    TT: Any = None,
    N: Any = None,
    copula: str = "gaussian",
    corrtype: str = "equicorrelation",
    rho: Any = None,
    dof: float = 1,
    *,
    rng: RRandom | Seed = None,
) -> RList:
    """Simulate a smooth transition. Prefer `pypnar.Process` with `Nonlinear("smooth", ...)`."""
    part = Nonlinear("smooth", gama, _named("a", a, lagged_names(p)[:p]), delay=d)
    return _simulated(
        b, W, p, Z, TT, N, named_copula(copula, corrtype, rho, dof), rng, nonlinear=part
    )


def poisson_MODpq_tnar(
    b: Any,
    W: Any,
    gama: float,
    a: Any,
    p: int,
    d: int,
    Z: Any = None,
    TT: Any = None,
    N: Any = None,
    copula: str = "gaussian",
    corrtype: str = "equicorrelation",
    rho: Any = None,
    dof: float = 1,
    *,
    rng: RRandom | Seed = None,
) -> RList:
    """Simulate a threshold model. Prefer `pypnar.Process` with `Nonlinear("threshold", ...)`."""
    part = Nonlinear("threshold", gama, _named("a", a, ["intercept", *lagged_names(p)]), delay=d)
    return _simulated(
        b, W, p, Z, TT, N, named_copula(copula, corrtype, rho, dof), rng, nonlinear=part
    )


def _named(what: str, values: Any, names: list[str]) -> dict[str, float]:
    return dict(zip(names, vector(what, values, len(names)), strict=True))


def _simulated(
    b: Any, W: Any, p: int, Z: Any, TT: Any, N: Any, law: Any, rng: Any, **model: Any
) -> RList:
    graph, table = network(W), covariates(Z)
    if whole_number("N", N) != len(graph):
        raise InputError(f"N is {N}, but W has {len(graph)} nodes.")
    params = _named("b", b, ["intercept", *lagged_names(p), *([] if table is None else table)])
    process = Process(graph, params, copula=law, covariates=table, **model)
    process._check_run(whole_number("TT", TT), 0)
    log, as_in_r = process.link == "log", isinstance(rng, RRandom)
    root, stream = (cholesky(law, N), rng) if as_in_r else (None, generator(rng))
    counts, predictors = np.zeros((TT, N)), np.full((TT, N), 0.0 if log else 1.0)
    for t in range(min(TT, TT if as_in_r else p)):
        if t >= p:
            next_predictor(
                process._dynamics,
                _state(counts[t - p : t], log),
                process._baseline[0],
                predictors[t],
            )
        with np.errstate(over="ignore"):
            means = np.exp(predictors[t]) if log else predictors[t].copy()
        if as_in_r:
            counts[t] = _r_counts(means, law, root, rng)
        else:
            draw_counts(process._noise.sampler, means, stream, counts[t])
    if not as_in_r and p < TT:
        counts[p:] = process._draw(TT - p, 0, stream, predictors[p:], _state(counts[:p], log))
        predictors[p:] = np.log(predictors[p:]) if log else predictors[p:]
    fields = {"p2R": _toeplitz(law, N), "log_lambda" if log else "lambda": predictors}
    return RList("Simulated counts", fields | {"y": counts.astype(np.int64)})


def _toeplitz(law: Any, nodes: int) -> Any:
    """R returns the correlation matrix for "toeplitz" alone."""
    if getattr(law, "structure", None) != "ar1" or nodes > MAX_DENSE_NODES:
        return None
    return law.rho ** np.abs(np.arange(nodes)[:, None] - np.arange(nodes))


def _state(recent: Floats, log: bool) -> Floats:
    return np.append(np.log1p(recent[::-1]) if log else recent[::-1], np.zeros(recent.shape[1]))


def _r_counts(means: Floats, law: Any, root: Any, rng: RRandom) -> NDArray[Any]:
    """R draws 100 rounds and, while some node uses them all, starts afresh with 200 more."""
    if not means.max() <= _MAX_R_INTENSITY:
        raise InputError(
            f"A mean passed {_MAX_R_INTENSITY:g}, the limit for R's way of drawing. If the process "
            "is not explosive, use another rng."
        )
    rows = 100
    while True:
        with np.errstate(divide="ignore"):
            counts = getN(-np.log(r_uniforms(law, root, rows, len(means), rng)) / means)
        if not np.isnan(counts).any():
            return counts
        rows += 200
