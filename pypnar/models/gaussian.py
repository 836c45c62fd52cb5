"""What the results of the Gaussian models, GNAR and STARMA, share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pypnar._checks import generator, memory_limit, some, whole_number
from pypnar._report import Summary
from pypnar._types import Seed
from pypnar._warn import warn
from pypnar.errors import InferenceWarning, InputError
from pypnar.models.base import PATHS, Results
from pypnar.models.forecast import Forecast
from pypnar.process.dynamics import Noise, advance, as_dynamics, baseline, transition
from pypnar.process.waiting import independent


@dataclass(frozen=True, eq=False, repr=False)
class GaussianResults(Results):
    """Least-squares estimates of a model with independent errors of one variance."""

    @property
    def df_resid(self) -> int:
        """Cells fitted, less parameters."""
        return self.nobs - len(self._params)

    @cached_property
    def scale(self) -> float:
        """The error variance σ²."""
        return float(np.nansum((self._observed - self._fitted) ** 2) / self.df_resid)

    @property
    def resid_pearson(self) -> pd.DataFrame:
        """The residuals divided by σ."""
        return self.resid / self.scale**0.5

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values from the t distribution, as R's `lm` gives them."""
        from scipy.special import stdtr

        return (2 * stdtr(self.df_resid, -self.tvalues.abs())).rename("p-value")

    def _critical(self, alpha: float) -> float:
        from scipy.special import stdtrit

        return float(-stdtrit(self.df_resid, alpha / 2))

    @cached_property
    def _log_determinant(self) -> float:
        """log det Σ, with Σ = E′E / T and missing residuals as zero; NaN where Σ is singular."""
        errors = np.nan_to_num(self._observed - self._fitted)
        if errors.shape[1] > len(errors):
            return np.nan
        spread = np.linalg.eigvalsh(errors.T @ errors / len(self.model._panel.periods))
        return float(np.log(spread).sum()) if spread[0] > 1e-14 * spread[-1] else np.nan

    def _singular(self) -> list[str]:
        text = (
            "There is no log-likelihood, AIC or BIC: the residual covariance is singular, as it "
            "is whenever there are more nodes than fitted periods. Compare models by backtest."
        )
        return [text] * bool(np.isnan(self._log_determinant))

    def _criterion(self, penalty: float) -> float:
        for text in self._singular():
            warn(text, InferenceWarning)
        return self._log_determinant + penalty * len(self._params) / len(self.model._panel.periods)

    @property
    def llf(self) -> float:
        """−(T/2)(N log 2π + log det Σ + N), as in R's GNAR."""
        periods, nodes = self.model._panel.stored.shape
        return float(-periods / 2 * (nodes * np.log(2 * np.pi) + self._criterion(0) + nodes))

    @property
    def aic(self) -> float:
        """log det Σ + 2m / T."""
        return self._criterion(2)

    @property
    def bic(self) -> float:
        """log det Σ + m log T / T."""
        return self._criterion(float(np.log(len(self.model._panel.periods))))

    def _noise(self) -> Noise:
        return Noise(independent(len(self.model._panel.nodes)), sigma=self.scale**0.5)

    def forecast(self, steps: int = 1, *, exog: Any = None) -> pd.DataFrame:
        """Return the exact means of the next `steps` periods. `exog` holds future values."""
        return self._forecaster(self._noise()).means(steps, exog, None, 1, None)

    def get_forecast(
        self, steps: int = 1, *, exog: Any = None, paths: int = PATHS, rng: Seed = None
    ) -> Forecast:
        """Return means, Gaussian prediction intervals and simulated paths."""
        return self._forecaster(self._noise()).forecast(steps, exog, None, paths, rng)

    def simulate(self, steps: int, *, burn: int = 100, rng: Seed = None) -> pd.DataFrame:
        """Simulate a new series from the fitted model. With exog, it follows the fitted periods."""
        terms, first = self.model._terms, self.model.hold_back
        shape = whole_number("steps", steps), len(terms.nodes)
        memory_limit(f"{steps:,} periods", 8 * shape[0] * shape[1], "Simulate fewer periods.")
        base = baseline(terms, self._coefficients)
        if terms.regressors.varying:
            if steps > len(base):
                raise InputError(f"{some(terms.regressors.exog)} covers only {len(base)} periods.")
            base[:first] = np.where(np.isnan(base[:first]), base[first], base[:first])
        dynamics = as_dynamics(transition(terms, self._coefficients), False)
        state, values = np.full((terms.lags + 1) * shape[1], self.model._level), np.empty(shape)
        burn = whole_number("burn", burn, 0)
        advance(dynamics, state, base, self._noise(), generator(rng), counts=values, burn=burn)
        return pd.DataFrame(values, columns=terms.nodes.view(), copy=False)

    def _summary(self, title: str, alpha: float, notes: list[str]) -> Summary:
        facts = {**self._sample(), "Error variance": self.scale}
        if not self._singular():
            facts |= {"Log-likelihood": self.llf, "AIC, BIC": f"{self.aic:.4f}, {self.bic:.4f}"}
        table = self._table(alpha).rename(columns={"z": "t"})
        return Summary(title, facts, table, notes + self._singular())
