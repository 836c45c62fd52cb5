"""`auto_model`: specify a forecasting model from the counts and the network alone."""

from dataclasses import replace
from functools import partial

from pypnar._support.checks import check_number
from pypnar.data.inputs import Counts, Covariates, Exog, Exposure, Networks
from pypnar.data.panel import Panel
from pypnar.data.regressors import Regressors
from pypnar.models.automatic_choices import MOST_LAGS, automatic_model, with_distance_decay
from pypnar.models.base import as_model
from pypnar.models.pnar import PNAR
from pypnar.readers.panels.model_input import aligned_panel
from pypnar.readers.panels.regressors import as_regressors


def auto_model(
    counts: Counts,
    network: Networks,
    *,
    period: float | None = None,
    covariates: Covariates | None = None,
    exog: Exog | None = None,
    exposure: Exposure | None = None,
) -> PNAR:
    """Return a model that forecasts well on most panels. Its summary says what was chosen.

    It is negative binomial, with several lags, a decay over the network's stages, and seasons and
    node effects in every part. The choices follow the calendar, the network and which cells are
    present, and never the counts' values. A backtest makes them again from the periods it fits.

    Parameters
    ----------
    counts, network, exposure
        As for `PNAR`.
    period : float, optional
        The length of the season, in periods. By default the dates give the year, and for shorter
        steps the week and the day. A season needs two whole cycles.
    covariates, exog : optional
        As for `PNAR`, but of either sign. They multiply each part.

    Returns
    -------
    PNAR
        Not yet fitted.

    Examples
    --------
    >>> import pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> pypnar.auto_model(flu.counts, flu.network)
    PNAR(416 periods, 140 nodes, lags=5)
    """
    panel, networks = aligned_panel(counts, network)
    # The formulas check exog again, once it is known how many periods are only history.
    regressors = signed_regressors(panel, covariates, exog, exposure)
    if period is not None:
        period = check_number("period", period, 2, include_low=True)
    model = automatic_model(
        panel, with_distance_decay(networks), regressors, period, len(panel.periods)
    )
    return as_model(PNAR, model.checked())


def signed_regressors(
    panel: Panel,
    covariates: Covariates | None,
    exog: Exog | None,
    exposure: Exposure | None,
) -> Regressors:
    """Align regressors of either sign with a panel. An exog may lack its first few rows."""
    aligned = partial(
        as_regressors,
        periods=panel.periods,
        nodes=panel.nodes,
        non_negative=False,
        given=panel.given,
        counts=panel.held,
    )
    regressors = aligned(covariates, exog, None, first=MOST_LAGS)
    sizes = aligned(None, None, exposure, first=1)
    return replace(regressors, exposure=sizes.exposure, exposure_varies=sizes.exposure_varies)
