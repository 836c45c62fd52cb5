"""How well a fit describes its own data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pypnar._report import Printable, Summary
from pypnar.analysis.checks.autocorrelation import nacf
from pypnar.analysis.comparison.scoring import pit_histogram
from pypnar.models.results import Results, record_of
from pypnar.process.families import dispersion_of


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics(Printable):
    """What `diagnose` returns.

    Attributes
    ----------
    pearson_dispersion : float
        The mean squared Pearson residual: 1 if the variance is the model's.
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
        note = "A good fit has residual autocorrelation near 0 and a flat PIT."
        if list(self.pit) != ["negative binomial"]:
            note += (
                " Pearson dispersion above 1 leaves the estimates and their standard errors "
                "valid, but not AIC or BIC."
            )
        table = self.nacf.rename(columns="residual NACF, stage {}".format)
        return Summary("Diagnostics", facts, table, [note])


def diagnose(fit: Results, *, max_lag: int = 8, max_stage: int = 1, bins: int = 10) -> Diagnostics:
    """Return a fit's dispersion, residual NACF and non-randomised PIT.

    Examples
    --------
    >>> import pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> checks = pypnar.diagnose(pypnar.PNAR(flu.counts, flu.network).fit())
    >>> list(checks.pit.columns)
    ['Poisson', 'negative binomial']
    """
    fitted = record_of(fit)
    observed = fitted.model.observed
    present = ~np.isnan(observed)
    y, mean = np.nan_to_num(observed), fitted.means
    pit = {
        law.name: pit_histogram(law.below(y, mean)[present], law.cdf(y, mean)[present], bins)
        for law in dict.fromkeys([fitted.family, fitted.law])
    }
    estimated_here = fitted.degrees if fitted.training is None else 0
    squares = np.nansum(fitted.pearson**2) / (fitted.model.nobs - estimated_here)
    table = nacf(fit, max_lag=min(max_lag, len(observed) - 1), max_stage=max_stage)
    return Diagnostics(float(squares), dispersion_of(fitted.law), table, pd.DataFrame(pit))
