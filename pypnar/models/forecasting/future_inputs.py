"""Validate a forecast's future regressors, exposure and networks, and put them in its terms."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pypnar._support.checks import quote_few
from pypnar._support.warning import warn
from pypnar.data.inputs import Exog, Exposure, Networks
from pypnar.data.panel import align_networks, as_networks
from pypnar.data.regressors import Regressors
from pypnar.errors import DataWarning, InputError
from pypnar.models.forecasting.future_lags import with_lagged_exog
from pypnar.networks.distance_decay import Decay
from pypnar.networks.edge_types import EdgeType, normalisations
from pypnar.networks.time_varying import (
    Changing,
    has_later_networks,
    network_by_period,
    prepend_network,
)
from pypnar.process.formulas import variables_of
from pypnar.process.terms import Terms
from pypnar.process.weights import stage_weights
from pypnar.readers.panels.regressor_frames import exog_series
from pypnar.readers.panels.regressors import as_regressors


def future_terms(
    terms: Terms, steps: int, exog: Exog | None, exposure: Exposure | None, non_negative: bool
) -> Terms:
    """Return the terms with the regressors of the next `steps` periods.

    Seasons and trends are extrapolated from the clock, and need no input. Nor does a lagged exog,
    as far ahead as its shortest lag.
    """
    own, clock = terms.regressors, terms.regressors.clock.ahead(steps)
    series = exog_series(exog, clock.periods, terms.nodes)
    unlagged = [name for name in own.exog if name not in own.earlier]
    if not set(unlagged) <= set(series) <= set(own.exog):
        needed = f"needs future values of {quote_few(unlagged, 20)}" if unlagged else "has no exog"
        if own.earlier:
            needed = f"{needed + ', and ' if unlagged else ''}lags {quote_few(own.earlier, 20)}"
        raise InputError(
            f"This model {needed}; got {quote_few(series, 20) or 'none'}. Pass exog= with exactly "
            f"the model's names, for the {steps} period(s) ahead."
        )
    if exposure is None and own.exposure_varies:
        raise InputError("This model's exposure varies in time: pass its future as exposure=.")
    refuse_new_exposure(own, exposure)
    new = as_regressors(
        None,
        {name: series[name] for name in unlagged},
        exposure,
        clock.periods,
        terms.nodes,
        non_negative=non_negative,
        in_formulas=variables_of(terms.formulas.values()),
    )
    regressors = with_lagged_exog(replace(own, exog=new.exog, clock=clock), terms, series)
    if exposure is not None:
        regressors = replace(regressors, exposure=new.exposure, exposure_varies=new.exposure_varies)
    return replace(terms, regressors=regressors).with_finite_variables()


def future_exposure(terms: Terms, given: Exposure | None) -> Exposure | None:
    """Return the given exposure, or else the fit's own if its table is constant over time."""
    if given is not None or not terms.regressors.exposure_varies:
        return given
    constant = terms.regressors.with_constant_exposure()
    if constant.exposure_varies or constant.exposure is None:
        return None
    return np.broadcast_to(constant.exposure[0], len(terms.nodes))


def with_future_networks(terms: Terms, steps: int, network: Networks | None) -> Terms:
    """Return the terms with their network weights extended `steps` periods past the data.

    A period's network weights that period's counts, so the first forecast needs no new network.
    """
    clock = terms.regressors.clock
    given = {} if network is None else _future_edge_types(terms, network)
    weights = list(terms.weights)
    for name, own in terms.changing.items():
        if name not in given and not has_later_networks(own, clock.periods):
            if steps > 1:
                warn(
                    f"{name!r} changes in time, and the forecast holds its last network. Pass the "
                    "future networks as network=, or to a command as --network-from.",
                    DataWarning,
                )
            continue
        future, periods = given.get(name, own), clock.ahead(steps).periods
        if isinstance(future, Changing):
            future = prepend_network(
                future, own.networks[network_by_period(own, clock.periods)[-1]], periods
            )
        for stage in range(max(terms.stages[name])):
            later = stage_weights(future, stage + 1, periods)
            place = terms.first_weights[name] + stage
            weights[place] = weights[place].followed_by(later, len(clock.periods))
    return replace(terms, weights=tuple(weights))


def _future_edge_types(terms: Terms, network: Networks) -> dict[str, EdgeType]:
    """Validate the user's future networks, and return them by edge type in the fit's node order."""
    changing = terms.changing
    if not changing:
        raise InputError("This model's network does not change in time, so it takes no network=.")
    if len(changing) == 1 and not isinstance(network, Mapping):
        network = dict.fromkeys(changing, network)
    if not isinstance(network, Mapping) or not set(network) <= set(changing):
        raise InputError(
            "network must be one network, or networks.changing(...) for the periods ahead. With "
            f"edge types, map their names to those: {quote_few(changing)}."
        )
    given = align_networks(terms.nodes, as_networks(network))[1]
    for name, future in given.items():
        if isinstance(future, Decay) and future.power == "estimate":
            raise InputError("A future network cannot estimate a decay. Give decay a fixed power.")
        refuse_other_normalisation(name, changing[name], future)
    return given


def refuse_new_exposure(own: Regressors, given: Exposure | None) -> None:
    """Raise if an exposure is given to a model fitted without one: its intercept is no rate."""
    if given is not None and own.exposure is None:
        raise InputError("This model was fitted without an exposure, so it takes none.")


def refuse_other_normalisation(name: str, own: EdgeType, given: EdgeType) -> None:
    """Raise if `given` is normalised unlike `own`, which changes what the coefficient means."""
    expected = normalisations(own)
    if not normalisations(given) <= expected:
        raise InputError(
            f"The fit's {name!r} has normalise={quote_few(expected)}, and this one does not. Give "
            "Network(..., normalise=...) the same."
        )
