"""Tests of a linear PNAR against nonlinear ones (Armillotta and Fokianos, 2023)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc

from pypnar._checks import choice, generator, memory_limit, number, whole_number
from pypnar._report import Printable, Summary, p_value
from pypnar._types import Floats, Seed
from pypnar.errors import InputError
from pypnar.estimation.score_tests import Cells, ScoreTest
from pypnar.models.pnar_results import PNARResults, count_fit
from pypnar.process.design import column, used_cells
from pypnar.process.nonlinear import SHAPES, switched_terms

METHODS = {"drift": ("chi2",), "smooth": ("davies", "bootstrap"), "threshold": ("bootstrap",)}


@dataclass(frozen=True, eq=False, repr=False)
class LinearityTest(Printable):
    """What `linearity_test` returns.

    Attributes
    ----------
    statistic, pvalue : float
        The LM statistic, or its supremum over γ, and its p-value by `method`.
    gamma : float or None
        Where the supremum lies. For a threshold, the lowest such value.
    gamma_range : (float, float) or None
        The range that was searched.
    df : int
        The number of regressors tested.
    profile : Series
        LM by γ.
    draws : DataFrame
        Each bootstrap replication's `statistic` and `gamma`.
    """

    alternative: str
    method: str
    statistic: float
    pvalue: float
    df: int
    gamma: float | None
    gamma_range: tuple[float, float] | None
    profile: pd.Series
    draws: pd.DataFrame

    def summary(self) -> Summary:
        """Return the printed form."""
        how = {"chi2": "chi-squared", "davies": "Davies bound"}.get(
            self.method, f"bootstrap, {len(self.draws)} draws"
        )
        facts = {"Statistic": self.statistic, "Regressors tested": self.df}
        facts |= {} if self.gamma is None else {"At gamma": self.gamma}
        title = f"Linearity test against the {self.alternative} model"
        return Summary(title, {**facts, "p-value": f"{p_value(self.pvalue)} ({how})"})


def linearity_test(
    fit: Any,
    alternative: str,
    *,
    delay: int = 1,
    method: str | None = None,
    gamma_range: tuple[float | None, float | None] = (None, None),
    grid: int = 100,
    replications: int = 499,
    rng: Seed = None,
) -> LinearityTest:
    """Test a linear fit against a model in which u = X_{i,t−delay} changes the coefficients.

    Parameters
    ----------
    fit
        The results of `PNAR`, with the identity link and no feedback. With several edge types, u
        comes from the first.
    alternative : {"drift", "smooth", "threshold"}
        The models of `Nonlinear`.
    delay : int
        At most the fit's `hold_back`.
    method : {"davies", "bootstrap"}, optional
        For "smooth", where the Davies bound is the default. "drift" is χ², and "threshold" uses
        the multiplier bootstrap.
    gamma_range : (low, high)
        By default, for "smooth", where exp(−γx̄²) is 0.9 and 0.1; for "threshold", the nodes'
        mean 20% and 80% quantiles of X.
    grid : int
        Points of γ for "smooth".
    replications, rng
        For the bootstrap.

    Examples
    --------
    >>> import pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> fit = pypnar.PNAR(flu.counts, flu.network, lags=2, covariates=flu.covariates).fit()
    >>> round(pypnar.linearity_test(fit, "drift").statistic, 4)
    7.2318
    """
    if not isinstance(count_fit(fit, "linearity_test"), PNARResults):
        raise InputError("linearity_test needs the QMLE, not GEE.")
    methods = METHODS[choice("alternative", alternative, SHAPES)]
    method = methods[0] if method is None else choice(f"For {alternative}, method", method, methods)
    draws = whole_number("replications", replications) * (method == "bootstrap")
    return run_at(fit.model, fit._params, alternative, delay, method, gamma_range, grid, draws, rng)


def run_at(
    model: Any,
    params: Floats,
    alternative: str,
    delay: int,
    method: str,
    gamma_range: Any,
    grid: int,
    draws: int,
    rng: Seed,
    raw: bool = False,
) -> LinearityTest:
    """Run a test at given parameters. `raw` is as for `ScoreTest`."""
    places = switched_terms(model._terms, alternative)
    cells, periods = _cells(model, params, delay), len(model._panel.periods) - model.hold_back
    if periods <= len(places) + 1:
        raise InputError(f"Too few periods ({periods}) to test {len(places)} regressors.")
    memory_limit(f"{draws:,} replications", 16 * draws * periods, "Use fewer.")
    test = ScoreTest(cells, generator(rng).standard_normal((draws, periods)), raw)
    if alternative == "drift":
        if params[0] <= 0:
            raise InputError("The intercept is zero, so it cannot drift.")
        value, nothing = test.drift(params[0]), (pd.Series(dtype=float), pd.DataFrame())
        return LinearityTest(
            alternative, method, value, float(chdtrc(1, value)), 1, None, None, *nothing
        )
    (low, high), columns = _range(model, alternative, gamma_range), cells.x[:, places]
    if alternative == "smooth":
        points = np.linspace(low, high, whole_number("grid", grid, 2))
        steps = ((gamma, test.smooth(columns, gamma)) for gamma in points)
    else:
        steps = test.threshold(columns, low, high)  # type: ignore[assignment]
    curve, best, where = {}, np.full(draws + 1, -1.0), np.zeros(draws + 1)
    for gamma, values in steps:
        curve[gamma], best, where = (
            values[0],
            np.maximum(best, values),
            np.where(values > best, gamma, where),
        )
    profile = pd.Series(curve, name="LM").rename_axis("gamma")
    pvalue = (
        davies_bound(profile.to_numpy(), len(places))
        if method == "davies"
        else (best >= best[0]).mean()
    )
    if alternative == "smooth":
        width = (high - low) / (grid - 1)
        bounds = max(low, where[0] - width), min(high, where[0] + width)
        found = minimize_scalar(
            lambda g: -test.smooth(columns, g)[0], bounds=bounds, method="bounded"
        )
        best[0], where[0] = max((best[0], where[0]), (-found.fun, found.x))
    table = pd.DataFrame({"statistic": best[1:], "gamma": where[1:]})
    found_at = float(where[0]), (low, high)
    return LinearityTest(
        alternative, method, float(best[0]), float(pvalue), len(places), *found_at, profile, table
    )


def davies_bound(profile: Floats, df: int) -> float:
    """P(χ² > M) + V M^((k−1)/2) e^(−M/2) 2^(−k/2) / Γ(k/2); V is the total variation of √LM."""
    largest, variation = profile.max(), np.abs(np.diff(np.sqrt(profile))).sum()
    density = (
        largest ** ((df - 1) / 2) * math.exp(-largest / 2) / 2 ** (df / 2) / math.gamma(df / 2)
    )
    return min(1.0, float(chdtrc(df, largest) + variation * density))


def _cells(model: Any, params: Floats, delay: int) -> Cells:
    design, used = model._design, used_cells(model._design)
    if whole_number("delay", delay) > design.first:
        raise InputError(f"delay={delay} needs a model with lags or hold_back of at least {delay}.")
    memory_limit("This test", 40 * model._nobs * design.size, "Test a part of the network.")
    stop = len(design.counts)
    x = np.column_stack([column(design, j, design.first, stop)[used] for j in range(design.size)])
    y, mean = design.counts[design.first :][used], x @ params
    if (mean[y > 0] <= 0).any():
        raise InputError("At these parameters a positive count has a mean of zero or less.")
    mean[y == 0] = 1
    driver = design.panels[0, design.first - delay : stop - delay][used]
    return Cells(x, y / mean - 1, y / mean**2, np.nonzero(used)[0], driver)


def _range(model: Any, alternative: str, given: Any) -> tuple[float, float]:
    averages = model._design.panels[0]
    if alternative == "smooth":
        default = -np.log([0.9, 0.1]) / averages.mean() ** 2
    else:
        default = np.maximum(np.quantile(averages, [0.2, 0.8], axis=0).mean(axis=1), 0.01)
    if np.shape(given) != (2,):
        raise InputError(f"gamma_range must be (low, high), not {given!r}.")
    low = number(
        "The lowest gamma", default[0] if given[0] is None else given[0], 0, include_low=True
    )
    high = default[1] if given[1] is None else given[1]
    return low, number("The highest gamma", high, low, include_low=True)
