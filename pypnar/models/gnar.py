"""The Gaussian network autoregression of R's GNAR package."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pypnar._support.printing import Summary
from pypnar._support.types import Labels
from pypnar.data.inputs import Counts, Covariates, Exog, Networks
from pypnar.errors import InputError
from pypnar.estimation.arrowhead import (
    ArrowheadSystem,
    assemble_arrowhead,
    eliminate_node_blocks,
    solve_arrowhead,
)
from pypnar.estimation.design import node_products
from pypnar.estimation.layout import Groups, Layout
from pypnar.estimation.matrices import check_not_collinear
from pypnar.estimation.uncertainty import as_cov_type
from pypnar.models.base import Model
from pypnar.models.fitting.gnar_covariances import clustered_uncertainty
from pypnar.models.gaussian_results import GaussianResults
from pypnar.models.records.covariance_messages import COV_TYPE_TITLES
from pypnar.models.records.gaussian import GNARFit
from pypnar.models.records.specification import history_length, specify
from pypnar.models.tables import counts_table
from pypnar.networks.labels import node_groups
from pypnar.process.links import Identity
from pypnar.process.term_building import Stages, build_terms
from pypnar.readers.panels.model_input import aligned_panel
from pypnar.readers.panels.regressors import as_regressors


class GNAR(Model):
    """Generalised network autoregression for real values (Knight et al., 2020), by least squares.

        Y_it = Σ_h (α_h Y_{i,t−h} + Σ_r β_hr (W_r Y_{t−h})_i) + ε_it

    α is named `momentum` and β `network`, as in `PNAR`.

    Parameters
    ----------
    series : DataFrame or array
        Time × nodes. NaN marks a missing value.
    network, lags, stages, covariates, exog, hold_back
        As for `PNAR`. For a lagged exogenous series, pass `x.shift(1)`.
    intercept : bool
        With an intercept this is the network autoregressive (NAR) model of Zhu et al. (2017).
    global_alpha : bool
        If False, each node has its own α, named like `momentum.L1[node]`.
    groups : sequence or Series, optional
        One label per node. Each group has its own coefficients, named like `network.L1[group]`.

    References
    ----------
    Knight, M., Leeming, K., Nason, G. and Nunes, M. (2020). Generalized network autoregressive
    processes and the GNAR package. Journal of Statistical Software 96(5).

    Zhu, X., Pan, R., Li, G., Liu, Y. and Wang, H. (2017). Network vector autoregression. Annals of
    Statistics 45(3).

    Examples
    --------
    >>> import numpy as np, pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> fit = pypnar.GNAR(np.log1p(flu.counts), flu.network, stages=2).fit()
    >>> list(fit.params.index)
    ['network.L1', 'network.L1.S2', 'momentum.L1']
    """

    def __init__(
        self,
        series: Counts,
        network: Networks,
        *,
        lags: int = 1,
        stages: Stages = 1,
        intercept: bool = False,
        global_alpha: bool = True,
        groups: pd.Series | Labels | None = None,
        covariates: Covariates | None = None,
        exog: Exog | None = None,
        hold_back: int | None = None,
    ) -> None:
        panel, networks = aligned_panel(series, network, counts=False)
        first = history_length(panel, lags, hold_back)
        regressors = as_regressors(
            covariates,
            exog,
            None,
            panel.periods,
            panel.nodes,
            non_negative=False,
            first=first,
            given=panel.given,
            counts=panel.held,
        )
        terms = build_terms(
            networks,
            regressors,
            link=Identity(),
            lags=int(lags),
            stages=stages,
            intercept=bool(intercept),
        )
        self._record = specify(
            "GNAR",
            panel,
            terms,
            first,
            momentum_by_node=not global_alpha,
            groups=None if groups is None else Groups(*node_groups(groups, panel.nodes)),
        ).checked()

    @property
    def series(self) -> pd.DataFrame:
        """The validated series, time × nodes."""
        return counts_table(self._record)

    def fit(self, *, cov_type: str = "model") -> "GNARResults":
        """Fit by least squares.

        Parameters
        ----------
        cov_type : {"model", "sandwich", "jackknife"}
            "model" is σ²(X′X)⁻¹, as in R's GNAR, which takes the nodes' errors as independent. The
            others are as for `PNAR.fit`, and need `global_alpha=True`.

        Returns
        -------
        GNARResults
            The estimates, their covariance and the error variance.
        """
        chosen = as_cov_type(cov_type)
        model = self._record.checked()
        size = len(model.layout.names)
        if model.nobs <= size:
            raise InputError(f"Too few periods: {model.nobs} cells for {size} parameters.")
        arrow = assemble_arrowhead(node_products(model.design), model.layout)
        _refuse_collinear(arrow, model.layout)
        fitted = GNARFit(model, *solve_arrowhead(arrow, model.layout))
        if chosen != "model":
            fitted = replace(
                fitted, stored_uncertainty=clustered_uncertainty(fitted, chosen)
            ).issue_warnings()
        return GNARResults(self, fitted)


@dataclass(frozen=True, eq=False, repr=False)
class GNARResults(GaussianResults):
    """What `GNAR.fit` returns. Read-only. It can be saved or pickled."""

    model: GNAR

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the table of estimates, with intervals of level 1 − `alpha`.

        Returns
        -------
        Summary
            The estimates, their t tests, the error variance and the criteria. It has `as_text`,
            `as_html` and `as_latex`.
        """
        fitted, title = self._record, f"GNAR({self.model.lags}), least squares"
        if fitted.cov_type != "model":
            title += f", {COV_TYPE_TITLES[fitted.cov_type]}"
        return self._summary(
            title, alpha, fitted.standard_error_warnings() + fitted.covariance_advice()
        )


def _refuse_collinear(arrow: ArrowheadSystem, layout: Layout) -> None:
    """Raise if a node's own terms are collinear, or a group's shared terms given those."""
    own = np.flatnonzero(layout.by_node).tolist()
    shared = np.flatnonzero(~layout.by_node).tolist()
    if own:
        blocks = arrow.own
        eigenvalues = np.linalg.eigvalsh(blocks)
        for node in np.flatnonzero(eigenvalues[:, 0] <= 1e-11 * eigenvalues[:, -1]).tolist():
            check_not_collinear(blocks[node], [layout.name(node, place) for place in own])
    if shared:
        _, by_group = eliminate_node_blocks(arrow)
        for node, reduced in zip(layout.leaders, by_group, strict=True):
            check_not_collinear(reduced[:-1, :-1], [layout.name(node, place) for place in shared])
