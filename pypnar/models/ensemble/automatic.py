"""`auto_ensemble`: the one recipe for forecasts several periods ahead."""

from pypnar._support.checks import check_integer
from pypnar.data.inputs import Counts, Covariates, Exog, Exposure, Networks
from pypnar.models.automatic import auto_model
from pypnar.models.base import specification_of
from pypnar.models.direct.model import as_direct
from pypnar.models.direct.records import DirectSpecification, direct_data
from pypnar.models.ensemble.model import Ensemble


def auto_ensemble(
    counts: Counts,
    network: Networks,
    *,
    steps: int = 4,
    period: float | None = None,
    covariates: Covariates | None = None,
    exog: Exog | None = None,
    exposure: Exposure | None = None,
) -> Ensemble:
    """Return an ensemble that forecasts well several periods ahead, on most panels.

    Its members have equal weights. "auto" is `auto_model`, "direct" is `DirectPNAR`, and "local"
    is `DirectPNAR` without neighbours.

    Parameters
    ----------
    counts, network, period, covariates, exog, exposure
        As for `auto_model`. Every member gets them.
    steps : int
        The furthest horizon.

    Returns
    -------
    Ensemble
        Not yet fitted.

    Examples
    --------
    >>> import pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> pypnar.auto_ensemble(flu.counts, flu.network)
    Ensemble('auto', 'direct', 'local')
    """
    steps = check_integer("steps", steps)
    recursive = auto_model(
        counts, network, period=period, covariates=covariates, exog=exog, exposure=exposure
    )
    checked = specification_of(recursive)  # so that the inputs are read, and doubted, once
    assert checked.automatic is not None
    data = direct_data(checked.panel, checked.terms.networks, checked.terms.regressors)
    direct, local = (
        as_direct(DirectSpecification(data, steps, checked.automatic.period, neighbours))
        for neighbours in (True, False)
    )
    return Ensemble({"auto": recursive, "direct": direct, "local": local})
