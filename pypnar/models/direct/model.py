"""`DirectPNAR`, and the results of its `fit`."""

from dataclasses import dataclass, replace
from typing import Self, TypedDict

import numpy as np
import pandas as pd

from pypnar._support.checks import as_generator, check_integer, check_number
from pypnar._support.pickling import PickledAsForm
from pypnar._support.printing import Printable, Summary
from pypnar._support.types import File, Seed
from pypnar._support.warning import warn
from pypnar.data.inputs import Counts, Covariates, Exog, Exposure, Networks
from pypnar.data.panel import align_networks, as_networks
from pypnar.data.regressors import Regressors
from pypnar.errors import ConvergenceWarning, DataWarning, ForecastWarning, InputError
from pypnar.forecasts.forecast import Forecast, basis_of
from pypnar.forecasts.forecaster import Dependence
from pypnar.models.applying import with_other_data
from pypnar.models.automatic import signed_regressors
from pypnar.models.base import check_head
from pypnar.models.direct.forecasting import check_horizon, direct_forecast
from pypnar.models.direct.records import (
    DirectFit,
    DirectSpecification,
    combined_network,
    direct_data,
    fit_direct,
)
from pypnar.models.direct.saved_forms import (
    DirectEstimatesForm,
    DirectModelForm,
    direct_estimates_form,
    direct_model_form,
    restored_direct_fit,
    restored_direct_model,
)
from pypnar.models.direct.summary import coefficient_table, direct_summary
from pypnar.models.forecasting.assembly import check_paths_fit, warn_of_unobserved_nodes
from pypnar.models.forecasting.future_inputs import future_exposure, future_terms
from pypnar.models.results import PATHS
from pypnar.models.saving.archive import write_archive
from pypnar.models.tables import counts_table
from pypnar.readers.panels.model_input import aligned_panel


class DirectPNAR(PickledAsForm[DirectModelForm]):
    """One negative binomial regression for each horizon, for forecasts several periods ahead.

    For horizon h, pooled over nodes, Y_{i,t+h} has the variance μ + α μ², with

        log μ = log(Y_it + ½) + x_it′β_h,    log α = v_it′κ_h.

    x holds the recent growth and the level of the node, of its neighbours and of all nodes, and
    what they did at this time in other seasons. So it can see an epidemic speed up or turn, which
    a recursion cannot, and no error is fed back.

    Parameters
    ----------
    counts : DataFrame or array
        Time × nodes. NaN marks a missing count.
    network
        As for `PNAR`. Only first neighbours count. Edge types are added up, and a network that
        changes is averaged over time.
    steps : int
        The furthest horizon.
    period : float, optional
        The length of the season, in periods. By default the dates give the year, and for shorter
        steps the week and the day.
    neighbours : bool
        False leaves the neighbours' and all nodes' recent past out of the mean.
    covariates, exog : optional
        As for `PNAR`, but of either sign. An exog enters with its value in the period forecast, and
        with that at the origin.
    exposure : optional
        As for `PNAR`. The mean follows its changes over time. A node's own counts give its size.

    References
    ----------
    Marcellino, M., Stock, J. H. and Watson, M. W. (2006). A comparison of direct and iterated
    multistep AR methods for forecasting macroeconomic time series. Journal of Econometrics 135.

    Examples
    --------
    >>> import pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> pypnar.DirectPNAR(flu.counts, flu.network, steps=2).fit().forecast(2).shape
    (2, 140)
    """

    _record: DirectSpecification
    _in_form = ("_record",)

    def __init__(
        self,
        counts: Counts,
        network: Networks,
        *,
        steps: int = 4,
        period: float | None = None,
        neighbours: bool = True,
        covariates: Covariates | None = None,
        exog: Exog | None = None,
        exposure: Exposure | None = None,
    ) -> None:
        steps = check_integer("steps", steps)
        if period is not None:
            period = check_number("period", period, 2, include_low=True)
        if neighbours not in (True, False):
            raise InputError(f"neighbours must be True or False, not {neighbours!r}.")
        panel, networks = aligned_panel(counts, network)
        regressors = signed_regressors(panel, covariates, exog, exposure)
        data = direct_data(panel, networks, regressors)
        self._record = DirectSpecification(data, steps, period, bool(neighbours))

    def _form(self) -> DirectModelForm:
        return direct_model_form(self._record)

    def _restore(self, form: DirectModelForm) -> None:
        self._record = restored_direct_model(form)

    @property
    def steps(self) -> int:
        """The furthest horizon."""
        return self._record.steps

    def observations(self) -> pd.DataFrame:
        """Return the validated counts.

        Returns
        -------
        DataFrame
            Time × nodes, with NaN for a missing count.
        """
        return counts_table(self._record.data)

    def head(self, periods: int) -> "DirectPNAR":
        """Return the same model on its first `periods` rows, as a training set.

        Returns
        -------
        DirectPNAR
            Not yet fitted.
        """
        return as_direct(self._record.head(check_head(periods, self._record.data)))

    def fit(self) -> "DirectPNARResults":
        """Estimate each horizon's regression.

        Returns
        -------
        DirectPNARResults
            With a `ConvergenceWarning` if a regression did not converge.
        """
        fitted = fit_direct(self._record)
        if failed := [h for h, each in enumerate(fitted.regressions, 1) if not each.converged]:
            warn(f"The regression(s) for horizon {failed} did not converge.", ConvergenceWarning)
        return DirectPNARResults(self, fitted)

    def __repr__(self) -> str:
        periods, nodes = self._record.data.panel.shape
        return f"DirectPNAR({periods} periods, {nodes} nodes, steps={self.steps})"


def direct_specification_of(model: DirectPNAR) -> DirectSpecification:
    """Return the internal specification that a `DirectPNAR` wraps."""
    return model._record  # noqa: SLF001  the only accessor of this field


def as_direct(specification: DirectSpecification) -> DirectPNAR:
    """Wrap a specification as a `DirectPNAR`, without calling its constructor."""
    model = DirectPNAR.__new__(DirectPNAR)
    model._record = specification  # noqa: SLF001  in place of the constructor
    return model


class _DirectResultsForm(TypedDict):
    model: DirectPNAR  # which pickles through a form of its own
    estimates: DirectEstimatesForm


@dataclass(frozen=True, eq=False, repr=False)
class DirectPNARResults(Printable, PickledAsForm[_DirectResultsForm]):
    """What `DirectPNAR.fit` returns. Read-only. It can be saved or pickled."""

    model: DirectPNAR
    _record: DirectFit

    _in_form = ("model", "_record")

    def _form(self) -> _DirectResultsForm:
        return {"model": self.model, "estimates": direct_estimates_form(self._record)}

    def _restore(self, form: _DirectResultsForm) -> None:
        fitted = restored_direct_fit(direct_specification_of(form["model"]), form["estimates"])
        vars(self).update(model=form["model"], _record=fitted)

    @property
    def params(self) -> pd.DataFrame:
        """β, the coefficients of the log mean, as terms × horizons."""
        predictors = [each.log_mean for each in self._record.regressions]
        return coefficient_table(self._record.mean_names, predictors)

    @property
    def overdispersion_params(self) -> pd.DataFrame:
        """κ, the coefficients of log α, as terms × horizons."""
        predictors = [each.log_overdispersion for each in self._record.regressions]
        return coefficient_table(self._record.overdispersion_names, predictors)

    @property
    def converged(self) -> bool:
        """Whether every horizon's regression converged."""
        return self._record.converged

    def summary(self) -> Summary:
        """Return the printed form.

        Returns
        -------
        Summary
            The coefficients by horizon. It has `as_text`, `as_html` and `as_latex`.
        """
        return direct_summary(self._record, self.params, self.overdispersion_params)

    def forecast(
        self, steps: int = 1, *, exog: Exog | None = None, exposure: Exposure | None = None
    ) -> pd.DataFrame:
        """Return the exact means of the next `steps` periods. The arguments are `get_forecast`'s.

        Returns
        -------
        DataFrame
            Periods × nodes.
        """
        future, panel = self._future(steps, exog, exposure), self._record.model.data.panel
        warn_of_unobserved_nodes(panel)
        means = self._record.margins(future).mean[-1]
        return pd.DataFrame(means, future.clock.periods, panel.nodes.view())

    def get_forecast(
        self,
        steps: int = 1,
        *,
        exog: Exog | None = None,
        exposure: Exposure | None = None,
        copula: Dependence = "empirical",
        paths: int = PATHS,
        rng: Seed = None,
    ) -> Forecast:
        """Return means, count quantiles and simulated paths for the next `steps` periods.

        Parameters
        ----------
        steps : int
            At most the model's own.
        exog, exposure, paths, rng
            As for `PNARResults.get_forecast`.
        copula : "empirical" or None
            By default a path follows one past origin's residuals, over all nodes and horizons.
            With None, all of those are independent.

        Returns
        -------
        Forecast
            Each node's mean and quantiles are exact at every horizon.
        """
        future, panel = self._future(steps, exog, exposure), self._record.model.data.panel
        paths = check_paths_fit(paths, steps, len(panel.nodes), copies=3)
        forecast = direct_forecast(self._record, future, copula, paths, as_generator(rng))
        basis = basis_of(forecast)
        assert basis is not None
        for text in basis.warnings:
            warn(text, ForecastWarning)
        return replace(forecast, _basis=replace(basis, left_out=warn_of_unobserved_nodes(panel)))

    def _future(self, steps: int, exog: Exog | None, exposure: Exposure | None) -> Regressors:
        """Check the arguments, and return the regressors of the periods to be forecast."""
        check_horizon(check_integer("steps", steps), self._record.model.steps)
        terms = self._record.model.data.terms
        return future_terms(terms, steps, exog, future_exposure(terms, exposure), False).regressors

    def apply(
        self,
        counts: Counts,
        *,
        network: Networks | None = None,
        covariates: Covariates | None = None,
        exog: Exog | None = None,
        exposure: Exposure | None = None,
    ) -> Self:
        """Use the same coefficients on longer or other data, with the arguments of `PNAR`'s.

        The regressors compare each count with its node's history, so give that as well.

        Returns
        -------
        DirectPNARResults
        """
        if network is not None:
            given = as_networks(network)
            network = combined_network(align_networks(next(iter(given.values())).nodes, given)[1])
        own, seasons = self._record.model, self._record.seasons
        data = with_other_data(own.data, counts, network, covariates, exog, exposure)
        needed = max(seasons.periods_needed, min(len(own.data.panel.periods) // 2, 26))
        if len(data.panel.periods) < needed:
            warn(
                f"These counts have {len(data.panel.periods)} periods, and the fit needs {needed} "
                "to tell each node's usual level and season. Give their history too.",
                DataWarning,
            )
        if np.isnan(data.panel.values).all():
            raise InputError("Every count is missing, so there is nothing to forecast from.")
        fitted = replace(self._record, model=replace(own, data=data), is_applied=True)
        return replace(self, model=as_direct(fitted.model), _record=fitted)

    def save(self, path: File) -> None:
        """Write the data, the network, the options and the estimates to a file for `load`."""
        write_archive(path, direct_fit_forms(self))


def direct_fit_of(fit: DirectPNARResults) -> DirectFit:
    """Return the internal fit that a direct model's results wrap."""
    return fit._record  # noqa: SLF001  the only accessor of this field


def direct_fit_forms(fit: DirectPNARResults) -> dict[str, object]:
    """Return what a file holds of a direct model's fit."""
    fitted = direct_fit_of(fit)
    return {"direct": direct_model_form(fitted.model), "estimates": direct_estimates_form(fitted)}
