"""A PNAR process with known parameters: simulation and moments."""

from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from pypnar._checks import dense_limit, generator, memory_limit, number, some, whole_number
from pypnar._types import Floats, Seed
from pypnar._warn import warn
from pypnar.errors import ApproximationWarning, InputError, StationarityWarning
from pypnar.process import moments
from pypnar.process.copulas import Copula, sampler_of
from pypnar.process.dynamics import (
    NOTHING,
    Dynamics,
    Noise,
    advance,
    as_dynamics,
    baseline,
    transition,
)
from pypnar.process.nonlinear import Nonlinear, added_params, nonlinear_dynamics
from pypnar.process.parameters import described_terms
from pypnar.process.terms import Terms

MOMENT_STEPS = 20_000
_MOMENT_CELLS = 20_000_000
_EXPLOSIVE_EVENTS = 50_000_000  # a few seconds of rounds


class Process:
    """A copula-Poisson network autoregression with known parameters.

    Parameters
    ----------
    network : Network, anything that Network accepts, or a mapping of names to those
        As for `PNAR`.
    params : mapping
        Values by name, as in `fit.params`. Lags and stages that are not named are zero.
    link : {"identity", "log"}
        As for `PNAR`.
    copula : a copula from `pypnar.copulas`, optional
        Ties the nodes' waiting times together. By default nodes are independent given the past.
    dispersion : float, optional
        φ for negative binomial margins, whose variance is λ + λ²/φ. Poisson by default.
    covariates, exog, exposure : optional
        As for `PNAR`. What varies in time must cover the periods to be simulated.
    nonlinear : Nonlinear, optional
        Intercept drift, a smooth transition or a threshold. Stationarity is then judged by each
        coefficient's larger value.

    Examples
    --------
    >>> from pypnar import Process, copulas, networks
    >>> params = {"intercept": 0.2, "network.L1": 0.3, "momentum.L1": 0.2}
    >>> process = Process(networks.lattice(3, 4), params, copula=copulas.Gaussian(0.5))
    >>> process.simulate(100, rng=1).shape
    (100, 12)
    >>> round(float(process.mean()[0]), 6)
    0.4
    """

    def __init__(
        self,
        network: Any,
        params: Any,
        *,
        link: str = "identity",
        copula: Copula | None = None,
        dispersion: float | None = None,
        covariates: Any = None,
        exog: Any = None,
        exposure: Any = None,
        nonlinear: Nonlinear | None = None,
    ) -> None:
        parts = described_terms(network, params, link, covariates, exog, exposure)
        self._set_up(*parts, copula, dispersion, nonlinear)

    @classmethod
    def _of(cls, *parts: Any) -> Self:
        """A process from the arguments of `_set_up`."""
        process = cls.__new__(cls)
        process._set_up(*parts)
        return process

    def _set_up(
        self,
        terms: Terms,
        params: Floats,
        periods: pd.Index | None,
        copula: Copula | None,
        dispersion: float | None,
        nonlinear: Nonlinear | None = None,
    ) -> None:
        self._nonlinear = nonlinear
        added = 0 if nonlinear is None else added_params(nonlinear, terms, params)
        self._largest = np.maximum(params, params + added)  # in either regime
        self._terms, self._params, self._copula = terms, params, copula
        self._periods = periods if terms.regressors.varying else None
        self._noise = Noise(sampler_of(copula, terms.nodes), shape_of(dispersion))
        self._baseline = baseline(terms, params)
        complete = int(np.argmax(np.isfinite(self._baseline).all(axis=1)))
        self._baseline[:complete] = self._baseline[complete]  # a fit's history may lack exog

    def _with(self, terms: Terms, copula: Copula) -> Self:
        """This process over other periods, with another copula."""
        return self._of(
            terms, self._params, self._periods, copula, self.dispersion, self._nonlinear
        )

    @property
    def params(self) -> pd.Series:
        """The parameters, by name."""
        return pd.Series(self._params, self._terms.names, copy=True)

    @property
    def link(self) -> str:
        """`"identity"` or `"log"`."""
        return self._terms.link

    @property
    def copula(self) -> Copula | None:
        """The copula, if any."""
        return self._copula

    @property
    def dispersion(self) -> float | None:
        """φ, or None for Poisson margins."""
        return None if self._noise.dispersion == np.inf else self._noise.dispersion

    @property
    def persistence(self) -> float:
        """The sum of the absolute network, momentum and feedback coefficients."""
        return self._terms.persistence(self._largest)

    @cached_property
    def spectral_radius(self) -> float:
        """ρ(Σ_h |G_h|), with G_h = β₁ₕW + β₂ₕI and feedback included. At most `persistence`."""
        return moments.spectral_radius(sum(abs(block) for block in self._blocks()))

    @property
    def is_stationary(self) -> bool:
        """Whether `spectral_radius` is below 1. Under the log link that is sufficient only."""
        return self.persistence < 1 - 1e-9 or self.spectral_radius < 1 - 1e-9

    def _blocks(self) -> list[sparse.csr_array]:
        """G_1, …, G_p and F."""
        whole, size = transition(self._terms, self._largest), len(self._terms.nodes)
        blocks = [whole[:, start : start + size] for start in range(0, whole.shape[1], size)]
        for block in blocks:
            block.eliminate_zeros()
        return blocks

    @cached_property
    def _dynamics(self) -> Dynamics:
        if self._nonlinear is not None:
            return nonlinear_dynamics(self._nonlinear, self._terms, self._params)
        return as_dynamics(transition(self._terms, self._params), self.link == "log")

    def simulate(self, steps: int, *, burn: int = 100, rng: Seed = None) -> pd.DataFrame:
        """Simulate counts, time × nodes, by the paper's waiting-time construction.

        Parameters
        ----------
        steps : int
            The number of periods.
        burn : int
            Periods drawn first and dropped. They use the first row of what varies in time.
        rng : int or Generator, optional
            The source of randomness.
        """
        self._check_run(steps, burn)
        counts = self._draw(steps, burn, generator(rng))
        periods = None if self._periods is None else self._periods[:steps]
        return pd.DataFrame(counts, periods, self._terms.nodes.view(), copy=False)

    def _check_run(self, steps: int, burn: int) -> None:
        whole_number("burn", burn, 0)
        cells = whole_number("steps", steps) * len(self._terms.nodes)
        memory_limit(f"{steps:,} periods", 8 * cells, "Simulate fewer periods or nodes.")
        if self._periods is not None and steps > len(self._periods):
            raise InputError(
                f"{some(self._terms.regressors.varying)} covers only {len(self._periods)} periods. "
                "Simulate no more than that, or give Process longer series."
            )
        if not self.is_stationary:
            warn(
                f"The spectral radius is {self.spectral_radius:.4g}, not below 1, so the process "
                "may be explosive and not stationary.",
                StationarityWarning,
            )

    def _draw(
        self,
        steps: int,
        burn: int,
        rng: np.random.Generator,
        intensities: Floats = NOTHING,
        state: Floats | None = None,
    ) -> NDArray[np.int64]:
        counts = np.empty((steps, len(self._terms.nodes)), np.int64)
        level = past = self._baseline[0]
        if self.link == "log":
            past = np.logaddexp(0, level)
        elif self.persistence < 1:
            level = past = level / max(1 - self.persistence, 0.01)
        if state is None:
            state = np.concatenate([past] * self._terms.lags + [level])
        noise = self._bounded_noise(counts.size)
        outputs: dict[str, Any] = {"counts": counts, "intensities": intensities}
        advance(self._dynamics, state, self._baseline, noise, rng, burn=int(burn), **outputs)
        return counts

    def _bounded_noise(self, cells: int) -> Noise:
        if self.is_stationary:
            return self._noise
        return self._noise._replace(max_events=float(max(_EXPLOSIVE_EVENTS, 100 * cells)))

    def mean(self, *, steps: int | None = None, rng: Seed = None) -> pd.Series:
        """Return each node's stationary mean.

        The linear model has a closed form. Otherwise this is the mean of `steps` simulated
        periods, with a warning unless `steps` is given; `attrs["method"]` says which.
        """
        self._require_constant_law("mean")
        if exact := self._has_closed_form:
            values = moments.stationary_mean(self._blocks(), self._baseline[0])
        else:
            values = self._long_run("This model's mean", steps, rng)[0].mean(axis=0)
        result = pd.Series(values, self._terms.nodes.view(), name="mean")
        result.attrs["method"] = "exact" if exact else "simulated"
        return result

    def autocovariance(
        self, lag: int = 0, *, steps: int | None = None, rng: Seed = None
    ) -> pd.DataFrame:
        """Return the matrix Cov(Y_t, Y_{t−lag}).

        For the linear model it solves a Lyapunov equation, and only a copula's covariances
        between nodes are simulated. Otherwise all is simulated. `steps` is as for `mean`.
        """
        lag, nodes = whole_number("lag", lag, 0), self._terms.nodes
        self._require_constant_law("autocovariance")
        dense_limit(
            "The autocovariance", len(nodes) * (self._terms.lags + self._terms.has_feedback)
        )
        if self._has_closed_form:
            between = np.zeros((len(nodes), len(nodes)))
            if self._copula is not None:
                errors = np.subtract(*self._long_run("A copula's covariance", steps, rng))
                between = errors.T @ errors / len(errors)
            mean, dispersion = self.mean().to_numpy(), self._noise.dispersion
            values = moments.autocovariance(self._blocks(), mean, between, dispersion, lag)
        else:
            counts = self._long_run("This model's autocovariance", steps, rng, lag)[0]
            centred = counts - counts.mean(axis=0)
            values = centred[lag:].T @ centred[: len(centred) - lag] / (len(centred) - lag)
        result = pd.DataFrame(values, nodes.view(), nodes.view())
        exact = self._has_closed_form and self._copula is None
        result.attrs["method"] = "exact" if exact else "simulated"
        return result

    @property
    def _has_closed_form(self) -> bool:
        return self.link == "identity" and self._nonlinear is None

    def _require_constant_law(self, what: str) -> None:
        if varying := self._terms.regressors.varying:
            raise InputError(
                f"There is no one {what}, as {some(varying)} (in exog, or the exposure) varies."
            )
        if not self.is_stationary:
            raise InputError(
                f"There is no stationary {what}: the spectral radius is "
                f"{self.spectral_radius:.4g}, not below 1."
            )

    def _long_run(
        self, what: str, steps: int | None, rng: Seed, extra: int = 0
    ) -> tuple[NDArray[np.int64], Floats]:
        """Counts and intensities for a moment that has no closed form."""
        nodes = len(self._terms.nodes)
        if steps is None:
            steps = min(MOMENT_STEPS, max(100, _MOMENT_CELLS // nodes))
            warn(
                f"{what} has no closed form, so it was simulated over {steps:,} periods. Give "
                "steps= to choose the length, and rng= to repeat it.",
                ApproximationWarning,
            )
        self._check_run(steps, 0)
        intensities = np.empty((steps + extra, nodes))
        return self._draw(steps + extra, 500, generator(rng), intensities), intensities

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.4g}" for name, value in self.params.items())
        noise = f"copula={self._copula!r}, dispersion={self.dispersion}"
        return f"Process({len(self._terms.nodes)} nodes, {self.link} link, {values}, {noise})"


def shape_of(dispersion: float | None) -> float:
    """Check φ. None and inf both mean Poisson."""
    return np.inf if dispersion in (None, np.inf) else number("dispersion", dispersion, 0)
