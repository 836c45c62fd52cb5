"""Build the specification for `Results.apply`: the same terms on other data."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pypnar._support.checks import quote, quote_few
from pypnar._support.types import Floats, Ints
from pypnar._support.warning import warn
from pypnar.data.inputs import Counts, Covariates, Exog, Exposure, Networks
from pypnar.data.panel import Panel
from pypnar.data.regressors import Regressors
from pypnar.data.time.clock import Clock, as_dates
from pypnar.data.time.spans import valid_span
from pypnar.errors import DataWarning, InputError
from pypnar.models.forecasting.future_inputs import refuse_new_exposure, refuse_other_normalisation
from pypnar.models.records.specification import Specification
from pypnar.networks.distance_decay import Decay, is_weighted
from pypnar.networks.edge_types import EdgeType, relabel_edge_type
from pypnar.networks.labels import is_labelled, match_nodes
from pypnar.networks.network import Network
from pypnar.networks.time_varying import Changing
from pypnar.process.formulas import variables_of
from pypnar.process.term_building import rebuild_terms
from pypnar.readers.panels.model_input import aligned_panel
from pypnar.readers.panels.regressors import as_regressors


def with_other_data(
    model: Specification,
    counts: Counts,
    network: Networks | None,
    covariates: Covariates | None,
    exog: Exog | None,
    exposure: Exposure | None,
) -> Specification:
    """Return `model` with the same terms on other data. Inputs that are None come from `model`."""
    given = model.terms.networks if network is None else network
    panel, networks = aligned_panel(counts, given, counts=model.family.is_count)
    if network is None:
        networks = {
            name: _edge_type_for_periods(model, each, panel.periods)
            for name, each in networks.items()
        }
    else:
        networks = _matched_edge_types(model, networks)
    _require_periods(panel, model.first)
    _warn_if_time_step_differs(model.panel.periods, panel.periods)
    panel = replace(panel, span=panel.span or valid_span(model.panel.span, panel.periods))

    # The user's regressors are aligned with their counts, so read them before reordering nodes.
    new = as_regressors(
        covariates,
        exog,
        exposure,
        panel.periods,
        panel.nodes,
        non_negative=model.non_negative,
        first=model.first,
        given=panel.given,
        categories=model.terms.regressors.categories,
        in_formulas=variables_of(model.terms.formulas.values()),
        counts=panel.held,
    )
    order = _node_positions(model.panel.nodes, panel.nodes)
    if order is not None:
        nodes = model.panel.nodes if is_labelled(model.panel.nodes) else panel.nodes
        panel = replace(panel, held=panel.stored.take(order, axis=1), nodes=nodes)
        networks = {name: relabel_edge_type(each, nodes, order) for name, each in networks.items()}
        new = new.of_nodes(order)
    elif not model.layout.is_plain or model.extension.node_effects:
        raise InputError(
            "This fit has node effects, or coefficients by node or by group, so it applies to its "
            "own nodes only."
        )

    regressors = _merged_regressors(new, model, panel, same_nodes=order is not None)
    terms = rebuild_terms(model.terms, networks, regressors)
    first = regressors.first_with_lags(model.first)
    _require_periods(panel, first)
    return replace(model, first=first).with_data(panel, terms.with_finite_variables(first))


def _require_periods(panel: Panel, history: int) -> None:
    """Raise unless the panel has a period after those that serve as history."""
    if len(panel.periods) <= history:
        raise InputError(
            f"Too few periods: there are {len(panel.periods)}, and this fit needs {history} "
            "as history and at least one more."
        )


def _matched_edge_types(model: Specification, given: Mapping[str, EdgeType]) -> dict[str, EdgeType]:
    """Check that the given edge types are those of `model`, and return them in its order."""
    own = model.terms.networks
    if model.automatic is not None and list(given) == ["network"] and "weighted" in own:
        given = dict.fromkeys(own, given["network"])
    if set(given) != set(own):
        raise InputError(
            f"network must have the fit's edge types, {quote_few(own, 20)}; it has "
            f"{quote_few(given, 20)}."
        )
    return {name: _matched_edge_type(name, own[name], given[name]) for name in own}


def _matched_edge_type(name: str, own: EdgeType, given: EdgeType) -> EdgeType:
    """Return `given` as a replacement for the fit's edge type `own`, or raise if it cannot be one.

    A plain network inherits the fit's distance decay. The estimated parameters must stay the same.
    """
    if isinstance(own, Decay):
        if isinstance(given, Network) and (is_weighted(given) or not own.distances):
            return replace(own, network=given)
        if not isinstance(given, Decay) or given.distances != own.distances:
            over, what = ("distances", "distances") if own.distances else ("stages", "edges")
            raise InputError(
                f"The fit has a decay over {over} for {name!r}. Give one network of {what}."
            )
    estimated = [isinstance(each, Decay) and each.power == "estimate" for each in (own, given)]
    if estimated[0] != estimated[1]:
        had = "estimated a" if estimated[0] else "estimated no"
        raise InputError(f"The fit {had} decay for {name!r}. Give it a plain network.")
    refuse_other_normalisation(name, own, given)
    return given


def _edge_type_for_periods(model: Specification, source: EdgeType, periods: pd.Index) -> EdgeType:
    """Return one of the model's edge types for `periods`, selecting its networks if they change."""
    if not isinstance(source, Changing) or source.starts is not None:
        return source
    labelled = is_labelled(model.panel.periods) and is_labelled(periods)
    if not labelled or (rows := model.panel.periods.get_indexer(periods)).min() < 0:
        raise InputError(
            "This fit has a changing network. Give network= for all the periods of these counts."
        )
    return replace(source, networks=tuple(source.networks[row] for row in rows))


def _warn_if_time_step_differs(own: pd.Index, given: pd.Index) -> None:
    """Warn if the time steps differ by a factor over 1.5, as weekly and monthly data do."""
    steps = []
    for periods in (own, given):
        if (dates := as_dates(periods)) is None:
            return
        steps.append((dates[-1] - dates[0]) / pd.Timedelta(days=1) / (len(dates) - 1))
    if max(steps) > 1.5 * min(steps):
        warn(
            f"The fit's periods are {steps[0]:.3g} day(s) apart, and these {steps[1]:.3g}. Its "
            "coefficients may not suit them.",
            DataWarning,
        )


def _node_positions(own: pd.Index, given: pd.Index) -> Ints | None:
    """Return the position of each of the fit's nodes in `given`, or None if the nodes differ."""
    try:
        found = match_nodes(own, given, "the counts")
    except InputError:
        return None
    return np.arange(len(own)) if found is None else found


def _merged_regressors(
    new: Regressors, model: Specification, panel: Panel, same_nodes: bool
) -> Regressors:
    """Return the model's regressors for `panel`: from `new` where given, and otherwise its own."""
    own = model.terms.regressors
    if (
        new.exposure is None
        and own.exposure_varies
        and _rows_in_own_data(model, panel.periods) is None
    ):
        own = own.with_constant_exposure()

    def reused(argument: str, values: Floats, *, by_node: bool, by_period: bool) -> Floats:
        if by_node and not same_nodes:
            raise InputError(f"These are not the fit's nodes, so give theirs as {argument}=.")
        if not by_period:
            return values
        rows = _rows_in_own_data(model, panel.periods)
        if rows is None:
            raise InputError(
                f"This fit has {quote_few(own.varying, 20)}, which varies in time. Give "
                f"{argument}= for all the periods of these counts."
            )
        return values[rows]

    covariates = new.covariates or {
        name: reused("covariates", values, by_node=True, by_period=False)
        for name, values in own.covariates.items()
    }
    exog = new.exog or {
        name: reused("exog", values, by_node=values.shape[1] > 1, by_period=True)
        for name, values in own.exog.items()
    }
    exposure, varies = new.exposure, new.exposure_varies
    refuse_new_exposure(own, exposure)
    if own.exposure is not None and exposure is None:
        varies = own.exposure_varies
        by_node = own.exposure.shape[1] > 1 or not varies
        exposure = reused("exposure", own.exposure, by_node=by_node, by_period=varies)
    return replace(
        own,
        covariates=_in_fit_order("covariates", covariates, own.covariates),
        exog=_in_fit_order("exog", exog, own.exog),
        earlier=new.earlier if new.exog else _own_earlier_exog(model, panel.periods),
        exposure=exposure,
        exposure_varies=varies,
        clock=_clock_for(model, panel.periods),
    )


def _own_earlier_exog(model: Specification, periods: pd.Index) -> dict[str, Floats]:
    """Return the model's lagged exog before `periods`, or NaN unless they are a run of its own."""
    own, rows = model.terms.regressors, _rows_in_own_data(model, periods)
    if rows is not None and (np.diff(rows) == 1).all():
        return own.before(int(rows[0]))
    return {name: np.full(values.shape, np.nan) for name, values in own.earlier.items()}


def _clock_for(model: Specification, periods: pd.Index) -> Clock:
    """Return the clock for `periods`. Unlabelled periods start where the model's do."""
    own = model.terms.regressors.clock
    row = own.row_of(periods) if is_labelled(periods) else own.start
    if row is None and any(formula.counts_rows for formula in model.terms.formulas.values()):
        warn(
            f"The label {quote(periods[0])} does not tell where these periods lie beside the "
            "fit's, so the trend and the seasons start again. Give the fit's periods before them, "
            "or label both by date.",
            DataWarning,
        )
    return Clock(periods, own.start if row is None else row)


def _rows_in_own_data(model: Specification, periods: pd.Index) -> Ints | None:
    """Return the rows of `periods` in the model's own data, or None unless it has all of them."""
    if not (is_labelled(model.panel.periods) and is_labelled(periods)):
        return None
    rows = model.panel.periods.get_indexer(periods)
    # The model's history may lack exog, so it can serve only as history.
    covered = rows.min() >= 0 and rows[model.first :].min() >= model.first
    return rows if covered else None


def _in_fit_order(
    argument: str, given: Mapping[str, Floats], own: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Check that `given` has exactly the names in `own`, and return it in that order."""
    if set(given) != set(own):
        raise InputError(
            f"{argument} must have exactly the fit's terms ({quote_few(own, 20) or 'none'}), but "
            f"has {quote_few(given, 20)}."
        )
    return {name: given[name] for name in own}
