"""Choose a copula family for a fit, and estimate its parameter."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pypnar._checks import choice, generator
from pypnar._replicate import replicate
from pypnar._report import Printable, Summary, p_value
from pypnar._types import Floats, Ints, Seed
from pypnar._warn import warn
from pypnar.analysis.dependence.copula_moments import Family, Match, Moments
from pypnar.analysis.dependence.seriation import arsa, correlations
from pypnar.errors import InferenceWarning, InputError
from pypnar.models.pnar_results import count_fit, pearson
from pypnar.networks._labels import node_order
from pypnar.process.copulas import Clayton, Copula, Gaussian, StudentT

FAMILIES = ("gaussian", "equicorrelation", "t", "clayton")
_MIN_PERIODS = 10
_WMAE = (
    "WMAE compares the data with independent simulations cell by cell, which says little about "
    "dependence: on Gaussian data it mostly chooses Clayton. Use method='moments' for an estimate."
)


@dataclass(frozen=True, eq=False, repr=False)
class CopulaFit(Printable):
    """What `fit_copula` returns.

    Attributes
    ----------
    family : str
        The best family, or "independence".
    copula : a copula, or None
        Ready for `Process`, forecasts and `bootstrap`.
    parameter, se : float
        ρ or θ, and its standard error. Under independence, 0 and NaN.
    pvalue : float
        Of the hypothesis that this family is right. A small one says that none fits.
    dispersion : float or None
        The negative binomial φ that was allowed for.
    order : array
        The nodes' positions along the chain.
    table : DataFrame
        Every family tried.
    correlations : DataFrame
        Residual correlations by distance and between all pairs, observed and simulated.
    """

    family: str
    copula: Copula | None
    parameter: float
    se: float
    pvalue: float
    dispersion: float | None
    order: Ints
    table: pd.DataFrame
    correlations: pd.DataFrame

    def summary(self) -> Summary:
        """Return the printed form."""
        facts = {"Best": self.family, "Parameter": self.parameter, "Standard error": self.se}
        if "pvalue" not in self.table:
            return Summary("Copula, by the paper's WMAE", facts, self.table, [_WMAE])
        facts["Dispersion allowed for"] = self.dispersion or "none"
        notes = [
            f"No family fits well (p {p_value(self.pvalue)}), so take the best as a rough guide, "
            "and its standard error as too small. A missing season or trend often causes this."
        ]
        table = self.table.assign(pvalue=self.table.pvalue.map(p_value))
        return Summary("Copula, by simulated moments", facts, table, notes * (self.pvalue < 0.01))


def fit_copula(
    fit: Any,
    *,
    families: str | Sequence[str] = ("gaussian", "clayton"),
    order: Any = None,
    method: str = "moments",
    df: float | Sequence[float] = (3, 8),
    replications: int = 100,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> CopulaFit:
    """Estimate the copula that ties the nodes together, with independence as a possible answer.

    Parameters
    ----------
    fit
        The results of `PNAR` or `gee`.
    families : some of "gaussian" (AR-1), "equicorrelation" (Gaussian), "t" (AR-1) and "clayton"
    order : sequence or "arsa", optional
        The nodes along an AR-1 chain, as positions or labels. "arsa" learns an order on the first
        half of the periods and measures on the second, since reordering invents correlation.
    method : {"moments", "wmae"}
        Match residual correlations, or follow the paper's heuristic, which is not reliable.
    df : float or sequence
        The degrees of freedom to try for "t".
    replications : int
        For "wmae" only.
    rng, n_jobs, progress
        As for `monte_carlo`.

    Examples
    --------
    >>> from pypnar import PNAR, Process, copulas, fit_copula, networks
    >>> network = networks.lattice(6, 6)
    >>> params = {"intercept": 1, "network.L1": 0.3, "momentum.L1": 0.2}
    >>> counts = Process(network, params, copula=copulas.Gaussian(0.5)).simulate(300, rng=1)
    >>> found = fit_copula(PNAR(counts, network).fit(), rng=2)
    >>> found.family, round(found.parameter, 1)
    ('gaussian', 0.5)
    """
    counts, nodes = count_fit(fit, "fit_copula")._observed, fit.model._panel.nodes
    candidates, stream = _families(families, df), generator(rng)
    learn = isinstance(order, str) and bool(choice("A named order", order, ["arsa"]))
    if len(nodes) < 2 or len(counts) < _MIN_PERIODS * (1 + learn):
        raise InputError(f"A copula needs 2 nodes and {_MIN_PERIODS * (1 + learn)} fitted periods.")
    running: dict[str, Any] = {"rng": stream, "n_jobs": n_jobs, "progress": progress}
    paper, first = choice("method", method, ("moments", "wmae")) == "wmae", 0
    if not learn:
        chain = node_order(order, nodes)
    elif paper:
        chain = arsa(1 - correlations(fit.model._panel.values), **running).order
    else:
        first = len(counts) // 2
        chain = arsa(_denoised(pearson(counts[:first], fit._fitted[:first])), **running).order
    given = None if order is None else chain
    if paper:
        warn(_WMAE, InferenceWarning)
        choices = replicate(partial(_least_wmae, fit, candidates, given), replications, **running)
        return _voted(choices, candidates, chain, given)
    phi = _clear_dispersion(fit)
    moments = Moments(counts[first:, chain], fit._fitted[first:, chain], phi or np.inf)
    matches = replicate(partial(_match, moments, candidates), len(candidates) + 1, **running)
    names = [family.name for family in candidates] + ["independence"]
    table = pd.DataFrame(map(vars, matches), pd.Index(names, name="family")).drop(
        columns="simulated"
    )
    table["pvalue"] = chdtrc(table.df, table.distance)
    best = int(table.score.argmin())
    found = matches[best]
    copula = candidates[best].copula(found.parameter, given) if best < len(candidates) else None
    curves = {"observed": moments.observed} | {
        k: m.simulated for k, m in zip(names, matches, strict=True)
    }
    shown = pd.DataFrame(curves, pd.Index(moments.names, name="distance")).drop("squares")
    table["score"] -= table.score.min()
    pvalue = float(table.pvalue.iloc[best])
    return CopulaFit(
        names[best], copula, found.parameter, found.se, pvalue, phi, chain, table, shown
    )


def _families(names: str | Sequence[str], df: Any) -> list[Family]:
    found = []
    for name in dict.fromkeys([names] if isinstance(names, str) else names):
        if choice("Each of families", name, FAMILIES) == "gaussian":
            found.append(Family(name, lambda rho, order: Gaussian(rho, order=order), -0.96, 0.99))
        elif name == "equicorrelation":
            found.append(
                Family(name, lambda rho, _: Gaussian(rho, structure="equicorrelation"), 0, 0.99)
            )
        elif name == "clayton":  # searched by Kendall's τ
            found.append(
                Family(name, lambda theta, _: Clayton(theta), 1e-4, 0.96, lambda x: 2 * x / (1 - x))
            )
        else:
            for v in dict.fromkeys(StudentT(0, v).df for v in np.ravel(df).tolist()):
                found.append(
                    Family(
                        f"t({v:g})",
                        lambda rho, order, v=v: StudentT(rho, v, order=order),
                        -0.96,
                        0.99,
                    )
                )
    if not found:
        raise InputError("families is empty. Name at least one.")
    return found


def _denoised(residuals: Floats) -> Floats:
    """1 − correlation, with what noise could explain removed: ARSA weighs distant pairs most."""
    matrix = correlations(residuals)
    noise = np.sqrt(np.log(len(matrix)) * 2 / len(residuals))
    return np.asarray(1 - np.where(matrix > noise, matrix, 0))


def _clear_dispersion(fit: Any) -> float | None:
    """φ, if overdispersion stands out between periods: a strong copula can mimic it by chance."""
    excess = np.nansum((fit._observed - fit._fitted) ** 2 - fit._observed, axis=1)
    return fit.dispersion if excess.sum() > 2.5 * np.sqrt(len(excess)) * excess.std() else None


def _match(moments: Moments, families: list[Family], k: int, rng: np.random.Generator) -> Match:
    return moments.match(families[k], rng) if k < len(families) else moments.independence(rng)


def _least_wmae(
    fit: Any, families: list[Family], order: Any, _: int, rng: np.random.Generator
) -> tuple[str, float]:
    """Simulate once at each point of the paper's grids, and return the nearest to the data."""
    counts, errors = fit.model._panel.values, {}
    for family in families:
        low, high = (0.5, 8.0) if family.name == "clayton" else (0.1, 0.9)
        for value in np.linspace(low, high, 17):
            drawn = fit.process(copula=family.copula(value, order))._draw(len(counts), 100, rng)
            errors[family.name, float(value)] = np.nansum(np.abs(counts - drawn)) / np.nansum(
                counts
            )
    return min(errors, key=errors.__getitem__)


def _voted(
    choices: list[tuple[str, float]], families: list[Family], chain: Ints, order: Any
) -> CopulaFit:
    votes = pd.DataFrame(choices, columns=["family", "value"]).groupby("family").value
    columns = {"parameter": votes.mean(), "se": votes.std(), "chosen": votes.size() / len(choices)}
    table = (
        pd.DataFrame(columns).reindex([family.name for family in families]).fillna({"chosen": 0})
    )
    best = int(table.chosen.argmax())
    value, se, _ = map(float, table.iloc[best])
    copula = families[best].copula(value, order)
    return CopulaFit(
        families[best].name, copula, value, se, np.nan, None, chain, table, pd.DataFrame()
    )
