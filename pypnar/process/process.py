"""A PNAR process with known parameters: simulation and moments."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, overload

import numpy as np
import pandas as pd

from pypnar._support.checks import as_generator, check_dense_size, check_integer, quote_few
from pypnar._support.pickling import PickledAsForm
from pypnar._support.types import File, Floats, Labels, Seed, Values
from pypnar._support.warning import warn
from pypnar.data.inputs import Covariates, Exog, Exposure, Networks
from pypnar.data.panel import align_networks, as_networks
from pypnar.data.stores.writing import check_new_store, write_store
from pypnar.errors import ApproximationWarning, InputError
from pypnar.process import moments
from pypnar.process.copulas import Copula
from pypnar.process.families import NegativeBinomial, dispersion_of
from pypnar.process.formulas import as_formulas
from pypnar.process.from_parameters import (
    NodeEffects,
    Params,
    build_family,
    build_regressors,
    check_node_effects,
    check_params,
    infer_terms,
)
from pypnar.process.links import as_link
from pypnar.process.nonlinear import Nonlinear
from pypnar.process.saved_forms import ProcessForm, process_form, restored_process
from pypnar.process.simulator import BURN, Simulator

if TYPE_CHECKING:
    import xarray as xr

MOMENT_STEPS = 20_000
_MOMENT_CELLS = 20_000_000
_MOMENT_BURN = 500


class Process(PickledAsForm[ProcessForm]):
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
        The dependence between nodes within a period. By default they are independent given the
        past.
    dispersion : float, optional
        φ for negative binomial margins, whose variance is λ + λ²/φ. Poisson by default.
    covariates, exog, exposure : optional
        As for `PNAR`. What varies in time must cover the periods to be simulated.
    nonlinear : Nonlinear, optional
        Intercept drift, a smooth transition or a threshold. Stationarity is then judged with each
        coefficient at the larger of its values in the two regimes.
    variance_power : float, optional
        P, for the variance λ + λ^P/φ. It and `dispersion` may also be in `params`, as in a fit's.
    vary : mapping, optional
        As for `PNAR`. `params` holds each γ, named as in `"network:season(1, 52)[sin1]"`.
        `center` and `scale` use this process's own regressors and `periods`. For `lag`, give exog
        that start before `periods`; the periods that lack a lag take the inputs of the first that
        has all.
    node_effects : DataFrame, optional
        Nodes × parts, as in `fit.node_effects`.
    periods : Index, optional
        Labels for the periods, such as the dates that `season(k)` needs. A longer simulation
        extends them at the same spacing.

    References
    ----------
    Armillotta, M. and Fokianos, K. (2024). Count network autoregression. Journal of Time Series
    Analysis 45(4). Section 2.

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
        network: Networks,
        params: Params,
        *,
        link: str = "identity",
        copula: Copula | None = None,
        dispersion: float | None = None,
        covariates: Covariates | None = None,
        exog: Exog | None = None,
        exposure: Exposure | None = None,
        nonlinear: Nonlinear | None = None,
        variance_power: float | None = None,
        vary: Mapping[str, str] | None = None,
        node_effects: NodeEffects | None = None,
        periods: Labels | None = None,
    ) -> None:
        link_function, values, formulas = as_link(link), check_params(params), as_formulas(vary)
        networks = as_networks(network)
        nodes, networks = align_networks(next(iter(networks.values())).nodes, networks)
        regressors = build_regressors(
            networks, link_function, formulas, covariates, exog, exposure, periods
        )
        effects = check_node_effects(node_effects, nodes)
        dispersion_effects = effects.pop("dispersion", None)
        family = build_family(values, regressors, dispersion, variance_power, dispersion_effects)
        terms, coefficients = infer_terms(
            networks, values, link_function, regressors, formulas, effects
        )
        open_ended = periods is None and not regressors.varying
        if open_ended and any(formula.learns_from_trend for formula in terms.formulas.values()):
            raise InputError("To center or scale the trend, give the periods= that it runs over.")
        rows = regressors.clock.periods
        self._simulator = Simulator(terms, coefficients, family, rows, copula, nonlinear).checked()

    _in_form = ("_simulator",)

    def _form(self) -> ProcessForm:
        return process_form(self._simulator)

    def _restore(self, form: ProcessForm) -> None:
        self._simulator = restored_process(form)

    @property
    def params(self) -> pd.Series:
        """The parameters, by name."""
        terms = self._simulator.terms
        values = dict(zip(terms.names, self._simulator.coefficients, strict=True))
        if terms.known is not None:
            values |= {**terms.known.slopes, **terms.known.powers}
        return pd.Series(values)

    @property
    def link(self) -> str:
        """The name of the link, `"identity"` or `"log"`."""
        return self._simulator.terms.link.name

    @property
    def copula(self) -> Copula | None:
        """The copula, if any."""
        return self._simulator.copula

    @property
    def dispersion(self) -> float | None:
        """The negative binomial dispersion φ, or None for Poisson margins."""
        return dispersion_of(self._simulator.family)

    @property
    def variance_power(self) -> float | None:
        """The power P in the variance λ + λ^P/φ, or None for Poisson margins."""
        family = self._simulator.family
        return family.power if isinstance(family, NegativeBinomial) else None

    @property
    def node_effects(self) -> pd.DataFrame:
        """The node effects b on the log scale, as nodes × parts."""
        known, family = self._simulator.terms.known, self._simulator.family
        effects = {} if known is None else dict(known.effects)
        if isinstance(family, NegativeBinomial) and family.effects:
            effects["dispersion"] = np.array(family.effects)
        return pd.DataFrame(effects, self._nodes, copy=True)

    @property
    def persistence(self) -> float:
        """The sum of the absolute network, momentum and feedback coefficients."""
        return self._simulator.persistence

    @property
    def spectral_radius(self) -> float:
        """The spectral radius ρ(Σ_h |G_h|), with G_h = β₁ₕW + β₂ₕI and feedback included.

        In the paper's model it is at most `persistence`. Where G_h changes in time, it is the
        growth per period over a cycle.
        """
        return self._simulator.spectral_radius

    @property
    def is_stationary(self) -> bool:
        """Whether `spectral_radius` is below 1: under the log link, only a sufficient condition."""
        return self._simulator.is_stationary

    @property
    def _nodes(self) -> pd.Index:
        return self._simulator.terms.nodes.view()

    @overload
    def simulate(
        self, steps: int, *, burn: int = BURN, rng: Seed = None, store: None = None
    ) -> pd.DataFrame: ...
    @overload
    def simulate(
        self, steps: int, *, burn: int = BURN, rng: Seed = None, store: File
    ) -> "xr.DataArray": ...
    def simulate(
        self, steps: int, *, burn: int = BURN, rng: Seed = None, store: File | None = None
    ) -> "pd.DataFrame | xr.DataArray":
        """Simulate counts, time × nodes.

        Parameters
        ----------
        steps : int
            The number of periods.
        burn : int
            The length of the burn-in, which is discarded. It holds time-varying inputs at their
            first period or, if the network or momentum part varies, at the period with the
            smallest multipliers.
        rng : int or Generator, optional
            The source of randomness.
        store : path, optional
            A new Zarr store, to which the same counts are written block by block. It needs the
            `dask` extra.

        Returns
        -------
        DataFrame
            Or, with a `store`, a lazy xarray array over it, which `PNAR` accepts directly.

        References
        ----------
        Armillotta, M. and Fokianos, K. (2024). Count network autoregression. Journal of Time Series
        Analysis 45(4). Section 2.1.

        Examples
        --------
        >>> from pypnar import Process, networks
        >>> process = Process(networks.lattice(2, 2), {"intercept": 1, "momentum.L1": 0.5})
        >>> process.simulate(50, rng=1).shape
        (50, 4)
        """
        target = None if store is None else check_new_store(store)
        self._simulator.check_run(steps, burn, in_memory=target is None)
        simulator, stream = self._simulator.covering(steps), as_generator(rng)
        periods: pd.Index = pd.RangeIndex(steps)
        if simulator.periods is not None and simulator.terms.in_time:
            periods = simulator.periods[:steps]
        if target is not None:
            blocks = simulator.runs(steps, stream, burn=burn)
            return write_store(target, blocks, periods, self._nodes)
        counts = simulator.draw(steps, stream, burn=burn)
        return pd.DataFrame(counts, periods, self._nodes, copy=False)

    def mean(self, *, steps: int | None = None, rng: Seed = None) -> pd.Series:
        """Return each node's stationary mean.

        The linear model has a closed form. Otherwise this is the mean of `steps` simulated
        periods, with a warning unless `steps` is given; `attrs["method"]` says which.

        Returns
        -------
        Series
            The mean count, by node.

        References
        ----------
        Armillotta, M. and Fokianos, K. (2024). Count network autoregression. Journal of Time Series
        Analysis 45(4). Supplement, Section S-1.

        Examples
        --------
        >>> from pypnar import Process, networks
        >>> process = Process(networks.lattice(2, 2), {"intercept": 1, "momentum.L1": 0.5})
        >>> process.mean().round(6).tolist()
        [2.0, 2.0, 2.0, 2.0]
        """
        self._require_stationary("mean")
        if self._has_closed_form:
            baseline = self._simulator.schedule.first_block.baseline[0]
            values = moments.stationary_mean(self._simulator.lag_matrices(), baseline)
        else:
            counts, _ = self._simulate_long_run("This model's mean", steps, rng)
            values = counts.mean(axis=0)
        result = pd.Series(values, self._nodes, name="mean")
        result.attrs["method"] = "exact" if self._has_closed_form else "simulated"
        return result

    def autocovariance(
        self, lag: int = 0, *, steps: int | None = None, rng: Seed = None
    ) -> pd.DataFrame:
        """Return the matrix Cov(Y_t, Y_{t−lag}).

        For the linear model it solves a Lyapunov equation, and only a copula's covariances
        between nodes are simulated. For other models it is the sample autocovariance of a
        simulation. `steps` is as for `mean`.

        Returns
        -------
        DataFrame
            Nodes × nodes: the rows are at t, and the columns at t − `lag`. `attrs["method"]` is
            `"exact"` or `"simulated"`.

        References
        ----------
        Armillotta, M. and Fokianos, K. (2024). Count network autoregression. Journal of Time Series
        Analysis 45(4). Supplement, Section S-1.

        Examples
        --------
        >>> from pypnar import Process, networks
        >>> process = Process(networks.lattice(2, 2), {"intercept": 1, "momentum.L1": 0.5})
        >>> round(float(process.autocovariance(1).iloc[0, 0]), 4)
        1.3333
        """
        lag = check_integer("lag", lag, 0)
        self._require_stationary("autocovariance")
        terms = self._simulator.terms
        check_dense_size("The autocovariance", len(self._nodes) * (terms.lags + terms.has_feedback))
        family = self._simulator.family
        is_quadratic = not isinstance(family, NegativeBinomial) or family.power == 2
        if self._has_closed_form and is_quadratic:
            values = moments.autocovariance(
                self._simulator.lag_matrices(),
                self.mean().to_numpy(),
                self._noise_covariance(steps, rng),
                family.by_node if isinstance(family, NegativeBinomial) else np.inf,
                lag,
            )
        else:
            counts, _ = self._simulate_long_run("This model's autocovariance", steps, rng, lag)
            centred = counts - counts.mean(axis=0)
            values = centred[lag:].T @ centred[: len(centred) - lag] / (len(centred) - lag)
        result = pd.DataFrame(values, self._nodes, self._nodes)
        exact = self._has_closed_form and is_quadratic and self.copula is None
        result.attrs["method"] = "exact" if exact else "simulated"
        return result

    def _noise_covariance(self, steps: int | None, rng: Seed) -> Floats:
        """Return the covariance matrix of Y − λ, for its off-diagonal. It is 0 without a copula."""
        if self.copula is None:
            return np.zeros((len(self._nodes), len(self._nodes)))
        counts, means = self._simulate_long_run("A copula's covariance", steps, rng)
        errors = counts - means
        return errors.T @ errors / len(errors)

    @property
    def _has_closed_form(self) -> bool:
        return not self._simulator.terms.link.is_log and self._simulator.nonlinear is None

    def _require_stationary(self, moment: str) -> None:
        """Raise if the process has no stationary distribution. `moment` is for the message."""
        terms = self._simulator.terms
        if varying := terms.in_time:
            where = " (in exog, or the exposure)" if terms.regressors.varying else ""
            raise InputError(
                f"No stationary {moment} exists, because {quote_few(varying)}{where} varies in "
                "time."
            )
        if not self.is_stationary:
            raise InputError(
                f"There is no stationary {moment}: the spectral radius is "
                f"{self.spectral_radius:.6g}, not below 1."
            )

    def _simulate_long_run(
        self, what: str, steps: int | None, rng: Seed, extra: int = 0
    ) -> tuple[Values, Floats]:
        """Simulate `steps + extra` periods to estimate a moment. Return counts and means λ."""
        if steps is None:
            steps = min(MOMENT_STEPS, max(100, _MOMENT_CELLS // len(self._nodes)))
            warn(
                f"{what} has no closed form, so it was simulated over {steps:,} periods. Give "
                "steps= to choose the length, and rng= to repeat it.",
                ApproximationWarning,
            )
        self._simulator.check_run(steps)
        means = np.empty((steps + extra, len(self._nodes)))
        counts = self._simulator.draw(len(means), as_generator(rng), burn=_MOMENT_BURN, means=means)
        return counts, means

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.4g}" for name, value in self.params.items())
        noise = f"copula={self.copula!r}, dispersion={self.dispersion}"
        if self.variance_power not in (None, 2):
            noise += f", variance_power={self.variance_power:.4g}"
        if parts := list(self.node_effects):
            noise += f", node effects on {quote_few(parts)}"
        return f"Process({len(self._nodes)} nodes, {self.link} link, {values}, {noise})"


def as_process(simulator: Simulator) -> Process:
    """Wrap a simulator in the public `Process` class."""
    process = Process.__new__(Process)
    process._simulator = simulator  # noqa: SLF001  in place of the constructor
    return process


def simulator_of(process: Process, caller: str) -> Simulator:
    """Return the simulator of a `Process`. For any other object, raise an error naming `caller`."""
    if not isinstance(process, Process):
        raise InputError(f"{caller} needs a Process. For a fit, pass fit.process().")
    return process._simulator  # noqa: SLF001  kept off the public interface of Process
