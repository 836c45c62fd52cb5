"""R's linearity tests. `b` holds the linear fit's coefficients, and `d` is the delay."""

from typing import Any

import numpy as np

from pypnar._checks import whole_number
from pypnar._warn import warn
from pypnar.analysis.checks.linearity import LinearityTest, run_at
from pypnar.errors import InferenceWarning
from r_compat._lists import RList
from r_compat.pnar._inputs import model, vector


def _test(
    kind: str,
    data: tuple[Any, ...],
    bounds: Any = (None, None),
    grid: int = 100,
    draws: int = 0,
    seed: Any = None,
) -> LinearityTest:
    b, y, W, p, d, Z = data
    built = model(y, W, p, Z)
    params, method = vector("b", b, len(built._terms.items)), "bootstrap" if draws else "davies"
    return run_at(built, params, kind, d, method, bounds, grid, draws, seed, raw=True)


def _htest(test: LinearityTest, statistic: float, alternative: str) -> RList:
    method = f"Linearity test of PNAR against the {test.alternative} model"
    fields = {"statistic": statistic, "parameter": test.df, "p.value": test.pvalue}
    return RList(method, fields | {"alternative": alternative, "method": method, "data.name": "y"})


def score_test_nonlinpq_h0(b: Any, y: Any, W: Any, p: int, d: int, Z: Any = None) -> RList:
    """Test against intercept drift. Prefer `pypnar.linearity_test(fit, "drift")`."""
    test = _test("drift", (b, y, W, p, d, Z))
    return _htest(test, test.statistic, "gamma is above 0")


def score_test_stnarpq_DV(
    b: Any,
    y: Any,
    W: Any,
    p: int,
    d: int,
    Z: Any = None,
    gama_L: float | None = None,
    gama_U: float | None = None,
    len: int = 100,
) -> RList:
    """The Davies bound, on a grid. Prefer `pypnar.linearity_test(fit, "smooth")`."""
    test = _test("smooth", (b, y, W, p, d, Z), (gama_L, gama_U), len)
    return _htest(test, float(test.profile.max()), "some nonlinear coefficient is not 0")


def global_optimise_LM_stnarpq(
    gama_L: float | None = None,
    gama_U: float | None = None,
    len: int = 10,
    b: Any = None,
    y: Any = None,
    W: Any = None,
    p: Any = None,
    d: Any = None,
    Z: Any = None,
    tol: float = 1e-9,
) -> RList:
    """The supremum of LM: `gama`, `supLM` and `int`. `len` sets `int` alone, and `tol` nothing.

    Prefer `pypnar.linearity_test(fit, "smooth")`.
    """
    return _supremum(_test("smooth", (b, y, W, p, d, Z), (gama_L, gama_U)), len)


def global_optimise_LM_tnarpq(
    gama_L: float | None = None,
    gama_U: float | None = None,
    len: int = 10,
    b: Any = None,
    y: Any = None,
    W: Any = None,
    p: Any = None,
    d: Any = None,
    Z: Any = None,
    tol: float = 1e-9,
) -> RList:
    """The exact supremum for a threshold, which R's search can miss.

    Prefer `pypnar.linearity_test(fit, "threshold")`.
    """
    return _supremum(_test("threshold", (b, y, W, p, d, Z), (gama_L, gama_U)), len)


def _supremum(test: Any, points: int) -> RList:
    low, high = test.gamma_range
    grid = np.linspace(low, high, whole_number("len", points))
    return RList("Supremum of LM", {"gama": test.gamma, "supLM": test.statistic, "int": grid})


def score_test_stnarpq_j(
    supLM: float,
    b: Any,
    y: Any,
    W: Any,
    p: int,
    d: int,
    Z: Any = None,
    J: int = 499,
    gama_L: float | None = None,
    gama_U: float | None = None,
    tol: float = 1e-9,
    ncores: int = 1,
    seed: Any = None,
) -> RList:
    """R's bootstrap: `pJ`, `cpJ`, `supLMj` and `gamaj`. It is far too conservative, and warns.

    `seed` seeds NumPy, so draws differ from R's; `tol` and `ncores` have no effect. Prefer
    `pypnar.linearity_test(fit, "smooth", method="bootstrap")`.
    """
    return _bootstrap("smooth", supLM, (b, y, W, p, d, Z), (gama_L, gama_U), J, seed)


def score_test_tnarpq_j(
    supLM: float,
    b: Any,
    y: Any,
    W: Any,
    p: int,
    d: int,
    Z: Any = None,
    J: int = 499,
    gama_L: float | None = None,
    gama_U: float | None = None,
    tol: float = 1e-9,
    ncores: int = 1,
    seed: Any = None,
) -> RList:
    """As `score_test_stnarpq_j`. Prefer `pypnar.linearity_test(fit, "threshold")`."""
    return _bootstrap("threshold", supLM, (b, y, W, p, d, Z), (gama_L, gama_U), J, seed)


def _bootstrap(kind: str, supremum: Any, data: Any, bounds: Any, count: int, seed: Any) -> RList:
    warn(
        "R's bootstrap formula multiplies the raw scores, so its p-values are far too "
        f"conservative. Use pypnar.linearity_test(fit, {kind!r}, method='bootstrap').",
        InferenceWarning,
    )
    draws = _test(kind, data, bounds, draws=whole_number("J", count), seed=seed).draws
    above = int((draws.statistic >= vector("supLM", supremum, 1)[0]).sum())
    fields = {"supLMj": np.array(draws.statistic), "gamaj": np.array(draws.gamma)}
    return RList(
        "Bootstrap test", {"pJ": above / count, "cpJ": (above + 1) / (count + 1), **fields}
    )
