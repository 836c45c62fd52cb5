"""The parametric bootstrap, and GEE's efficiency by simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pypnar._checks import choice, generator, number, whole_number
from pypnar._replicate import replicate
from pypnar._report import Printable, Summary
from pypnar._types import Floats, Seed
from pypnar.analysis.dependence.two_step import RULES, GEEResults, gee
from pypnar.analysis.studies.draws import attempt, failure_notes, sound, split_failures
from pypnar.data.panel import trusted_panel
from pypnar.errors import InputError
from pypnar.models.pnar import PNAR
from pypnar.models.pnar_results import count_fit
from pypnar.process.copulas import Copula, Gaussian
from pypnar.process.process import Process


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Printable):
    """What `bootstrap` returns.

    Attributes
    ----------
    params, bse : Series
        The fit's estimates, and the standard deviation of their replicates.
    estimates : DataFrame
        The replicates.
    q : float or None
        For a GEE fit, the paper's Σ SE(QMLE) / Σ SE(GEE), on the same series.
    failures : Series
        The reason for each replication that failed.
    """

    params: pd.Series
    bse: pd.Series
    estimates: pd.DataFrame
    q: float | None
    failures: pd.Series
    _law: str

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return percentile intervals, as `lower` and `upper`."""
        tail = number("alpha", alpha, 0, 1) / 2
        return self.estimates.quantile([tail, 1 - tail]).set_axis(["lower", "upper"]).T

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the printed form."""
        total = len(self.estimates) + len(self.failures)
        facts: dict[str, Any] = {"Replications": total, "Simulated with": self._law}
        facts |= {} if self.q is None else {"Efficiency ratio q": self.q}
        table = pd.concat([self.params, self.bse, self.conf_int(alpha)], axis=1)
        return Summary("Parametric bootstrap", facts, table, failure_notes(self.failures, total))


def bootstrap(
    fit: Any,
    *,
    replications: int = 200,
    copula: Copula | None = None,
    dispersion: float | str | None = "estimate",
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Bootstrap:
    """Simulate from a fit, and estimate again in the same way, with the same cells missing.

    Parameters
    ----------
    fit
        The results of `PNAR` or `gee`.
    replications : int
        The number of series.
    copula : a copula, optional
        As from `fit_copula(fit).copula`. Without one, nodes are taken as independent.
    dispersion
        As for `get_forecast`.
    rng, n_jobs, progress
        As for `monte_carlo`.

    Examples
    --------
    >>> import pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> fit = pypnar.PNAR(flu.counts, flu.network).fit()
    >>> pypnar.bootstrap(fit, replications=10, rng=1).conf_int().shape
    (3, 2)
    """
    process = count_fit(fit, "bootstrap").process(copula=copula, dispersion=fit._shape(dispersion))
    absent, second = np.isnan(fit.model._panel.values), []
    process._check_run(len(absent), 0)
    if isinstance(fit, GEEResults):
        second = [{"structure": fit.structure, "tau": fit._rule, "order": fit._order}]
    task = partial(attempt, _refits, process, absent, fit.model.hold_back, fit._region.cap, second)
    count = whole_number("replications", replications, 2)
    results, failures = split_failures(
        replicate(task, count, rng=rng, n_jobs=n_jobs, progress=progress)
    )
    draws = np.array(list(results.values()))
    estimates = pd.DataFrame(draws[:, -1], pd.Index(list(results), name="replication"), fit._names)
    q = float(draws[:, 0].std(axis=0).sum() / draws[:, 1].std(axis=0).sum()) if second else None
    margins = "Poisson" if process.dispersion is None else f"dispersion {process.dispersion:.3g}"
    law = f"{copula or 'independent nodes'}, {margins}"
    return Bootstrap(fit.params, estimates.std().rename("std err"), estimates, q, failures, law)


def _refits(
    process: Process,
    absent: Any,
    first: int,
    cap: float,
    second: Sequence[dict[str, Any]],
    _: int,
    rng: np.random.Generator,
) -> Floats:
    """The QMLE of one simulated series, and then each of the `second` steps."""
    counts = np.where(absent, np.nan, process._draw(len(absent), 100, rng))
    model = PNAR._of(trusted_panel(counts, process._terms.nodes), process._terms, first)
    fit = sound(model.fit(max_persistence=None if cap == np.inf else cap))
    return np.array([fit._params, *(sound(gee(fit, **options))._params for options in second)])


def gee_efficiency(
    process: Process,
    *,
    steps: int,
    rho: Sequence[float] = (0.3, 0.5, 0.7, 0.9),
    tau: Sequence[str] = RULES,
    replications: int = 200,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Return the QMLE's mean squared error over GEE's, for each `rho` (rows) and `tau` rule.

    The copula of `process` is replaced by a Gaussian AR-1 copula with each `rho` in turn. The
    other arguments are as for `monte_carlo`.

    Examples
    --------
    >>> from pypnar import Process, gee_efficiency, networks
    >>> params = {"intercept": 0.2, "network.L1": 0.3, "momentum.L1": 0.2}
    >>> process = Process(networks.lattice(5, 5), params)
    >>> gee_efficiency(process, steps=100, rho=[0.5], replications=5, rng=1).shape
    (1, 3)
    """
    if not isinstance(process, Process):
        raise InputError("gee_efficiency needs a Process. For a fit, pass fit.process().")
    process._check_run(steps, 0)
    rules = [choice("tau", rule, RULES) for rule in ([tau] if isinstance(tau, str) else tau)]
    terms, stream, rows = process._terms.during(slice(steps)), generator(rng), {}
    absent, second = np.zeros((steps, len(terms.nodes)), bool), [{"tau": rule} for rule in rules]
    for value in np.ravel(rho).tolist():
        tied = process._with(terms, Gaussian(value))
        task = partial(attempt, _refits, tied, absent, terms.lags, 1.0, second)
        outcomes = replicate(task, replications, rng=stream, n_jobs=n_jobs, progress=progress)
        draws = np.array(list(split_failures(outcomes)[0].values()))
        errors = ((draws - process._params) ** 2).sum(axis=(0, 2))
        rows[value] = errors[0] / errors[1:]
    return pd.DataFrame(rows, pd.Index(rules, name="tau")).T.rename_axis("rho")
