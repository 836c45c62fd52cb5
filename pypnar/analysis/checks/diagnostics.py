"""How well a fit describes its own data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pypnar._report import Printable, Summary
from pypnar.analysis.checks.autocorrelation import nacf
from pypnar.analysis.comparison.scoring import pit_histogram
from pypnar.models.base import checked_fit
from pypnar.models.pnar_results import CountResults
from pypnar.process.design import predictor
from pypnar.process.laws import CountLaw, Law, NormalLaw


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics(Printable):
    """What `diagnose` returns.

    Attributes
    ----------
    pearson_dispersion : float
        The mean squared Pearson residual: 1 for Poisson counts.
    dispersion : float or None
        The negative binomial φ; None without overdispersion.
    nacf : DataFrame
        The Pearson residuals' network autocorrelation, by lag and stage.
    pit : DataFrame
        The non-randomised PIT histogram, for each law that the observations might follow.
    """

    pearson_dispersion: float
    dispersion: float | None
    nacf: pd.DataFrame
    pit: pd.DataFrame

    def summary(self) -> Summary:
        """Return the printed form."""
        facts = {"Pearson dispersion": self.pearson_dispersion}
        if self.dispersion is not None:
            facts["Negative binomial dispersion"] = self.dispersion
        facts |= {f"Largest PIT gap, {law}": abs(x - 1).max() for law, x in self.pit.items()}
        note = (
            "A good fit has residual autocorrelation near 0 and a flat PIT. Pearson dispersion "
            "above 1 leaves the estimates and their standard errors valid, but not AIC or BIC."
        )
        table = self.nacf.rename(columns="residual NACF, stage {}".format)
        return Summary("Diagnostics", facts, table, [note])


def diagnose(fit: Any, *, max_lag: int = 8, max_stage: int = 1, bins: int = 10) -> Diagnostics:
    """Return a fit's dispersion, residual NACF and non-randomised PIT.

    Examples
    --------
    >>> import pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> checks = pypnar.diagnose(pypnar.PNAR(flu.counts, flu.network).fit())
    >>> list(checks.pit.columns)
    ['Poisson', 'negative binomial']
    """
    observed = checked_fit(fit)._observed
    present = ~np.isnan(observed)
    y, mean, phi = observed[present], fit._fitted[present], getattr(fit, "dispersion", None)
    laws: dict[str, Law] = {}
    if isinstance(fit, CountResults):
        laws["Poisson"] = CountLaw(np.inf)
        laws |= {} if phi is None else {"negative binomial": CountLaw(phi)}
    else:
        laws["Gaussian"] = NormalLaw(fit.scale**0.5)
    pit = {k: pit_histogram(law.below(y, mean), law.cdf(y, mean), bins) for k, law in laws.items()}
    squares = np.nansum(fit.resid_pearson.to_numpy() ** 2) / (fit.nobs - len(fit.params))
    table = nacf(fit, max_lag=min(max_lag, len(observed) - 1), max_stage=max_stage)
    return Diagnostics(float(squares), phi, table, pd.DataFrame(pit))


def components(fit: Any) -> dict[str, Any]:
    """Split the fitted means, time × nodes, into parts that add up to them.

    Under the log link, each part is what adding its terms to those before it changes.
    """
    terms, design = checked_fit(fit).model._terms, fit.model._design
    coefficients = fit._coefficients[[term.kind != "feedback" for term in terms.items]]
    sources = [
        "baseline" if term.kind != "past" else "own past" if term.weights is None else "network"
        for term in terms.direct
    ] + ["baseline"] * (len(design.columns) - design.size)
    parts: dict[str, Any] = {}
    linear: Any = 0.0
    for name in ("baseline", "network", "own past"):
        linear = linear + predictor(
            design, coefficients, [j for j, s in enumerate(sources) if s == name]
        )
        parts[name] = (np.exp(linear) if terms.link == "log" else linear) - sum(parts.values())
    if terms.has_feedback:
        parts["feedback"] = fit._fitted - sum(parts.values())
    return parts
