"""The base class of the results of every model."""

from dataclasses import dataclass, replace
from typing import Self, TypedDict, TypeVar

import numpy as np
import pandas as pd

from pypnar._support.pickling import PickledAsForm
from pypnar._support.printing import Printable, format_p
from pypnar._support.types import File, Floats
from pypnar.data.inputs import Counts, Covariates, Exog, Exposure, Networks
from pypnar.errors import InputError
from pypnar.models.applying import with_other_data
from pypnar.models.base import Model, model_like, specification_of
from pypnar.models.hypotheses import (
    Hypothesis,
    WaldTest,
    critical_value,
    parse_restrictions,
    two_sided_pvalues,
    wald_test,
)
from pypnar.models.records.fitted import Fitted
from pypnar.models.saving.archive import write_archive
from pypnar.models.saving.forms import EstimatesForm, estimates_form, model_form, restored_fit
from pypnar.models.tables import fit_tables

PATHS = 2000
_Results = TypeVar("_Results", bound="Results")


class _ResultsForm(TypedDict):
    model: Model  # which pickles through a form of its own
    estimates: EstimatesForm


@dataclass(frozen=True, eq=False, repr=False)
class Results(Printable, PickledAsForm[_ResultsForm]):
    """Estimates and their uncertainty. Every attribute is a copy: the results never change."""

    model: Model
    _record: Fitted

    _in_form = ("model", "_record")

    def _form(self) -> _ResultsForm:
        return {"model": self.model, "estimates": estimates_form(self._record)}

    def _restore(self, form: _ResultsForm) -> None:
        fitted = restored_fit(specification_of(form["model"]), form["estimates"])
        vars(self).update(model=form["model"], _record=fitted)

    def _series(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, self._record.names, name=name, copy=True)

    @property
    def params(self) -> pd.Series:
        """The estimates, by name."""
        return self._series(self._record.params, "estimate")

    @property
    def cov_type(self) -> str:
        """Where the standard errors come from: `"sandwich"`, `"jackknife"` or `"model"`."""
        return self._record.cov_type

    @property
    def bse(self) -> pd.Series:
        """The standard errors."""
        return self._series(np.sqrt(self._record.variances()), "std err")

    @property
    def tvalues(self) -> pd.Series:
        """The estimates divided by their standard errors."""
        return (self.params / self.bse).rename("t" if self.cov_type == "jackknife" else "z")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values from the normal law, or t for the jackknife and Gaussian models."""
        return self._series(
            two_sided_pvalues(self.tvalues.to_numpy(), self._record.t_degrees), "p-value"
        )

    @property
    def nobs(self) -> int:
        """The number of cells in the fit."""
        return self._record.model.nobs

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The conditional means, for the periods after `model.hold_back`.

        For a streamed panel this is a lazy xarray array, as are the residuals and the components.
        """
        return fit_tables(self._record).means()

    @property
    def components(self) -> pd.DataFrame:
        """The fitted values, split into parts that add up to them.

        `["baseline"]`, `["network"]`, `["own past"]` and, where the model has it, `["feedback"]`
        are each periods × nodes. Under the log link, each is what adding its terms to those before
        it changes in the mean.
        """
        return fit_tables(self._record).components()

    @property
    def resid(self) -> pd.DataFrame:
        """Observed minus fitted; NaN in the cells that the fit leaves out."""
        return fit_tables(self._record).errors()

    @property
    def resid_pearson(self) -> pd.DataFrame:
        """The residuals divided by their standard deviation under the model's family."""
        return fit_tables(self._record).pearson()

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance matrix of the estimates.

        Returns
        -------
        DataFrame
            Parameters × parameters, of the kind that `cov_type` names. A parameter without a
            standard error has NaN in its row and column.
        """
        names = self._record.names
        return pd.DataFrame(self._record.covariance(), names, names, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return confidence intervals of level 1 − `alpha`.

        Returns
        -------
        DataFrame
            `lower` and `upper`, with one row per parameter.
        """
        half = critical_value(alpha, self._record.t_degrees) * self.bse
        return pd.DataFrame({"lower": self.params - half, "upper": self.params + half})

    def wald_test(self, r_matrix: Hypothesis | None = None) -> WaldTest:
        """Test linear restrictions on the parameters.

        Parameters
        ----------
        r_matrix : str, list of str, mapping, array or (array, array), optional
            Names (each is zero), equations such as `"network.L1 = momentum.L1"`, a mapping of
            names to values, a matrix R for Rθ = 0, or (R, q). A DataFrame, or a Series for one row
            of R, is joined by label if its labels are the parameters' names. By default, that
            every coefficient but the intercept is zero; a decay and the dispersion are not
            coefficients.

        Returns
        -------
        WaldTest
            A χ² test or, with the jackknife, an F test.
        """
        fitted = self._record
        if r_matrix is None:
            named = zip(fitted.names, fitted.parts, strict=True)
            r_matrix = [x for x, part in named if part not in ("intercept", "decay", "variance")]
        matrix, values = parse_restrictions(r_matrix, fitted.names)
        periods = fitted.periods_with_scores if fitted.cov_type == "jackknife" else None
        return wald_test(fitted.params, fitted.covariance(), matrix, values, periods)

    def apply(
        self,
        counts: Counts,
        *,
        network: Networks | None = None,
        covariates: Covariates | None = None,
        exog: Exog | None = None,
        exposure: Exposure | None = None,
    ) -> Self:
        """Use the same parameters on longer or other data. Nothing is estimated again.

        Parameters
        ----------
        counts : DataFrame or array
            Time × nodes. The fit's own nodes are put in the fit's order.
        network, covariates, exposure : optional
            By default the fit's own. Other nodes need theirs.
        exog : mapping or DataFrame, optional
            Needed, as is an exposure that varies, unless the fit's own dates cover the counts'.

        Returns
        -------
        results of the same kind
            The estimates, their covariance and the dispersion or error variance are this fit's.
            Fitted values, residuals, the log-likelihood and forecasts are those of `counts`.

        Examples
        --------
        >>> import pypnar
        >>> flu = pypnar.datasets.load_flu()
        >>> fit = pypnar.PNAR(flu.counts[:312], flu.network).fit()
        >>> str(fit.apply(flu.counts).forecast().index[0].date())
        '2008-12-22'
        """
        model = with_other_data(self._record.model, counts, network, covariates, exog, exposure)
        applied = self._record.applied_to(model)
        return replace(self, model=model_like(self.model, model), _record=applied)

    def save(self, path: File) -> None:
        """Write the data, the network, the options and the estimates to one file.

        `pypnar.load` opens it, in this release and every later one. It holds no pickle and no
        code, and is written whole or not at all. Any name will do; the manual's end in `.pnar`.
        A streamed fit refers to its Zarr store, and does not copy it.
        """
        write_archive(path, fit_forms(self))

    def _coefficient_table(self, alpha: float) -> pd.DataFrame:
        """Return the summary's table of estimates, tests and intervals of level 1 − `alpha`."""
        bounds = self.conf_int(alpha).set_axis([f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"], axis=1)
        columns = [self.params, self.bse, self.tvalues.map("{:.2f}".format).replace("nan", "-")]
        return pd.concat([*columns, self.pvalues.map(format_p), bounds], axis=1)

    def _sample_facts(self) -> dict[str, object]:
        """Return the summary's lines about the data and the degrees of freedom."""
        panel, training = self._record.model.panel, self._record.training
        text = f"{len(panel.periods)} periods × {len(panel.nodes)} nodes, {self.nobs} cells fitted"
        if panel.missing:
            text += f", {panel.missing} missing"
        facts: dict[str, object] = {"Data": text}
        if training is not None:
            facts["Estimated on"] = (
                f"other data: {training.periods} periods × {training.nodes} nodes"
            )
        if self.cov_type == "jackknife":
            facts["Student's t"] = f"{self._record.t_degrees} degrees of freedom"
        return facts


def fitted_of(fit: Results) -> Fitted:
    """Return the internal `Fitted` that public results wrap. Raise if `fit` is anything else."""
    if not isinstance(fit, Results):
        if hasattr(fit, "get_forecast"):
            raise InputError(
                f"This needs the fit of a PNAR, GNAR or STARMA, not a {type(fit).__name__}. An "
                "ensemble's are in its members. To judge any forecaster, use backtest."
            )
        raise InputError(f"Give the results of .fit(), not a {type(fit).__name__}.")
    return fit._record  # noqa: SLF001  the only accessor of this field


def fit_forms(fit: Results) -> dict[str, object]:
    """Return what a file holds of a fit."""
    fitted = fitted_of(fit)
    return {"model": model_form(fitted.model), "estimates": estimates_form(fitted)}


def in_memory(fit: _Results, analysis: str) -> _Results:
    """Return the results with their panel in memory, loading a streamed one for `analysis`."""
    fitted = fitted_of(fit).in_memory(analysis)
    if fitted is fitted_of(fit):
        return fit
    return replace(fit, model=model_like(fit.model, fitted.model), _record=fitted)
