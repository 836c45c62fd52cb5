"""R's GNAR fits, their methods, and its simulator."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pypnar._checks import generator, number, whole_number
from pypnar._report import Printable, Summary
from pypnar._types import Floats, Ints, Labels, Seed
from pypnar.data.inputs import Counts
from pypnar.data.panel import numeric
from pypnar.errors import InputError
from pypnar.models.gnar import GNAR, GNARResults
from pypnar.models.records.gaussian import GNARFit
from pypnar.models.records.specification import Specification
from pypnar.models.results import record_of
from pypnar.networks._network import Network, NetworkLike
from r_compat._lists import RList, coefficient_table
from r_compat._networks import plain_network
from r_compat._random import RRandom

_DROPPED = 50


def gnar_order(model: Specification) -> Ints:
    """Our parameters' positions in R's order: by group, then by lag with α first; exog last."""
    nodes, places = model.layout.places
    keys = []
    for group, place in zip(model.layout.group[nodes], places, strict=True):
        term = model.terms.items[place]
        keys.append((group, term.lag or np.inf, -1 if term.weights is None else term.weights))
    return np.array(sorted(range(len(keys)), key=keys.__getitem__))


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Printable):
    """R's GNARfit object. `results` is the `pypnar.GNAR` fit behind it."""

    results: GNARResults
    _exog: list[tuple[Floats, int]]  # each series, and its largest lag

    @property
    def _record(self) -> GNARFit:
        return cast(GNARFit, record_of(self.results))

    def _names(self) -> list[str]:
        model = self._record.model
        prefix = "dmat2" if model.panel.missing else "dmat"
        names = []
        for node, place in zip(*model.layout.places, strict=True):
            term = model.terms.items[place]
            if term.part == "regressor":
                name = term.name
            elif term.weights is not None:
                name = f"beta{term.lag}.{term.weights + 1}"
            elif model.momentum_by_node:
                name = f"alpha{term.lag}node{node + 1}"
            else:
                name = f"alpha{term.lag}"
            if model.groups is not None:
                name += f" '{model.groups.labels[model.groups.codes[node]]}'"
            names.append(prefix + name)
        return names

    @property
    def mod(self) -> RList:
        """The linear model: `coefficients`, and the table `coefs`."""
        table = coefficient_table(self.results, self._names(), "t")
        table = table.iloc[gnar_order(self._record.model)]
        return RList("Coefficients", {"coefficients": table["Estimate"], "coefs": table})

    @property
    def frbic(self) -> RList:
        """The model's description."""
        model = self._record.model
        fields = {
            "nnodes": len(model.panel.nodes),
            "time.in": len(model.panel.periods),
            "alphas.in": model.terms.lags,
            "betas.in": model.terms.stages["network"],
            "globalalpha": not model.momentum_by_node,
        }
        return RList("GNAR", fields)

    def coef(self) -> pd.Series:
        """The estimates, under R's names and in R's order."""
        estimates: pd.Series = self.mod["coefficients"]
        return estimates

    def vcov(self) -> pd.DataFrame:
        """Their covariance matrix."""
        order = gnar_order(self._record.model)
        names = self.coef().index
        return pd.DataFrame(self._record.covariance()[np.ix_(order, order)], names, names)

    def fitted(self) -> pd.DataFrame:
        """The fitted values."""
        return self.results.fittedvalues

    def residuals(self) -> pd.DataFrame:
        """The residuals."""
        return self.results.resid

    def predict(
        self, n_ahead: int = 1, allcoefs: bool = False, *, xvts: Sequence[Counts] | None = None
    ) -> pd.DataFrame:
        """Forecast. As in R, coefficients with p ≥ 0.05 are set to zero unless `allcoefs`.

        A GNARX fit needs its series' next `n_ahead` rows as `xvts`. Prefer `results.forecast`.
        """
        fit = self.results
        if not allcoefs:
            kept = np.where(fit.pvalues >= 0.05, 0.0, self._record.solution)
            fit = GNARResults(fit.model, replace(self._record, solution=kept))
        if len(xvts or []) != len(self._exog):
            raise InputError(f"xvts must list the future of the fit's {len(self._exog)} series.")
        longer = [
            (np.vstack([past, numeric(new, "xvts")]), lag)
            for (past, lag), new in zip(self._exog, xvts or [], strict=True)
        ]
        future = {
            name: values[len(self._record.model.panel.periods) :]
            for name, values in _lagged(longer).items()
        }
        return fit.forecast(n_ahead, exog=future)

    def AIC(self, k: float = 2) -> float:
        """log det Σ + km / T."""
        return self._record.criterion(k)

    def BIC(self) -> float:
        """log det Σ + m log T / T."""
        return self.results.bic

    def logLik(self) -> float:
        """The log-likelihood."""
        return self.results.llf

    def summary(self) -> Summary:
        """Return the printed form."""
        title = f"GNAR({self.frbic.alphas_in},{list(self.frbic.betas_in)})"
        return Summary(title, {}, self.mod.coefs)


coef, predict, AIC, BIC, logLik = Fit.coef, Fit.predict, Fit.AIC, Fit.BIC, Fit.logLik


def GNARfit(
    vts: Counts,
    net: NetworkLike,
    alphaOrder: int = 2,
    betaOrder: ArrayLike = (1, 1),
    fact_var: pd.Series | Labels | None = None,
    globalalpha: bool = True,
    tvnets: object = None,
    netsstart: object = None,
    ErrorIfNoNei: bool = True,
) -> Fit:
    """Fit a GNAR model. As in R, a directed network is reversed. Prefer `pypnar.GNAR`.

    `fact_var` gives each node's group. An empty stage is an error whatever `ErrorIfNoNei` is, and
    time-varying networks are not supported.

    Examples
    --------
    >>> import pypnar
    >>> from r_compat.gnar import GNARfit, coef
    >>> flu = pypnar.datasets.load_flu()
    >>> list(coef(GNARfit(flu.counts, flu.network, 1, 1)).index)
    ['dmatalpha1', 'dmatbeta1.1']
    """
    return GNARXfit(vts, net, alphaOrder, betaOrder, fact_var, globalalpha, tvnets, netsstart)


def GNARXfit(
    vts: Counts,
    net: NetworkLike,
    alphaOrder: int = 2,
    betaOrder: ArrayLike = (1, 1),
    fact_var: pd.Series | Labels | None = None,
    globalalpha: bool = True,
    tvnets: object = None,
    netsstart: object = None,
    ErrorIfNoNei: bool = True,
    xvts: Sequence[Counts] | None = None,
    lambdaOrder: ArrayLike | None = None,
) -> Fit:
    """As `GNARfit`, with the series in the list `xvts` at lags 0 to `lambdaOrder`.

    Prefer `pypnar.GNAR(..., exog=...)`.
    """
    orders = [] if lambdaOrder is None else np.ravel(lambdaOrder).tolist()
    if not isinstance(xvts, list | tuple | None) or len(xvts or []) != len(orders):
        raise InputError("xvts must be a list of matrices, with one lambdaOrder for each.")
    exog = [
        (numeric(x, "xvts"), whole_number("lambdaOrder", lag, 0))
        for x, lag in zip(xvts or [], orders, strict=True)
    ]
    model = GNAR(
        vts,
        _reversed(net, tvnets, netsstart),
        lags=alphaOrder,
        stages=np.ravel(betaOrder).tolist(),
        global_alpha=globalalpha,
        groups=fact_var,
        exog=_lagged(exog),
        hold_back=max([alphaOrder, *orders]),
    )
    return Fit(model.fit(), exog)


def _lagged(exog: list[tuple[Floats, int]]) -> dict[str, Floats]:
    return {
        f"lambda{k + 1}.{lag}": pd.DataFrame(values).shift(lag).to_numpy()
        for k, (values, order) in enumerate(exog)
        for lag in range(order + 1)
    }


def _reversed(net: NetworkLike | None, tvnets: object, netsstart: object) -> Network:
    if tvnets is not None or netsstart is not None:
        raise InputError(
            "Time-varying networks (tvnets, netsstart) are not supported. Use pypnar.GNAR with "
            "networks.changing."
        )
    if net is None:
        raise InputError("Give the network as net. R's example data are not here.")
    return plain_network(net).reverse()


def GNARsim(
    n: int = 200,
    net: NetworkLike | None = None,
    alphaParams: Sequence[ArrayLike] = (0.2,),
    betaParams: Sequence[ArrayLike] = (0.5,),
    sigma: float = 1,
    tvnets: object = None,
    netsstart: object = None,
    *,
    rng: RRandom | Seed = None,
) -> Floats:
    """Simulate n × N values; with `rng=RRandom(seed)`, R's own. Prefer a fit's `simulate`.

    `alphaParams` and `betaParams` have one entry per lag: α by node, and β by stage.
    """
    graph = _reversed(net, tvnets, netsstart)
    nodes, lags = len(graph), len(alphaParams)
    rows = max(whole_number("n", n) + _DROPPED, lags)
    alphas, betas = (
        [np.ravel(x).astype(float) for x in part] for part in (alphaParams, betaParams)
    )
    if not lags or len(betas) != lags or any(len(alpha) not in (1, nodes) for alpha in alphas):
        raise InputError(
            f"alphaParams and betaParams need one entry per lag, and α {nodes} values."
        )
    normal = rng.rnorm if isinstance(rng, RRandom) else generator(rng).standard_normal
    draws = number("sigma", sigma, 0, include_low=True) * np.asarray(normal(rows * nodes))
    series = np.vstack(
        [draws[: lags * nodes].reshape(nodes, lags).T, draws[lags * nodes :].reshape(-1, nodes)]
    )
    stages = [graph.stage(r + 1) for r in range(max(map(len, betas)))]
    for t in range(lags, rows):
        for past, alpha, beta in zip(series[t - lags : t][::-1], alphas, betas, strict=True):
            series[t] += alpha * past + sum(
                b * (w @ past) for b, w in zip(beta, stages, strict=False)
            )
    return series[-n:]
