"""Infer a model's terms, regressors and family from the arguments of `Process`."""

import re
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from typing import TypeAlias

import numpy as np
import pandas as pd

from pypnar._support.checks import check_choice, check_number, quote, quote_few
from pypnar._support.frames import pandas_or_array
from pypnar._support.types import Floats, Labels
from pypnar.data.inputs import Covariates, Exog, Exposure, PerNode
from pypnar.data.panel import as_numeric
from pypnar.data.regressor_alignment import align_per_node
from pypnar.data.regressors import Regressors
from pypnar.data.time.periods import regular_periods
from pypnar.errors import InputError
from pypnar.networks.distance_decay import Decay
from pypnar.networks.edge_types import EdgeType
from pypnar.networks.time_varying import Changing
from pypnar.process.expressions import MAX_LAG
from pypnar.process.families import Family, NegativeBinomial, count_family
from pypnar.process.families.negative_binomial import POWERS
from pypnar.process.formulas import MULTIPLIED_PARTS, Formula, MultipliedPart, variables_of
from pypnar.process.links import Link
from pypnar.process.term_building import build_terms
from pypnar.process.terms import (
    TermParameters,
    Terms,
    decay_name,
    feedback_name,
    past_name,
    slope_name,
)
from pypnar.readers.panels.lazy_regressors import load_if_lazy_regressor
from pypnar.readers.panels.regressor_frames import exog_series
from pypnar.readers.panels.regressors import as_regressors

Params: TypeAlias = Mapping[str, float] | pd.Series
NodeEffects: TypeAlias = pd.DataFrame | Mapping[str, PerNode]

_INFINITE_DISPERSION = "dispersion", np.inf  # allowed, as a fit at the Poisson limit reports it


def check_params(params: Params) -> dict[str, float]:
    """Return `params` as a dict, checking that every value is a finite number."""
    if not isinstance(params, Mapping | pd.Series):
        raise InputError(
            "params must map names to values, as in "
            "{'intercept': 0.2, 'network.L1': 0.3, 'momentum.L1': 0.2}."
        )
    return {
        str(name): value
        if (name, value) == _INFINITE_DISPERSION
        else check_number(f"The parameter {name!r}", value)
        for name, value in params.items()
    }


def coefficient_vector(values: Mapping[str, float], terms: Terms) -> Floats:
    """Return the named values as an array in the order of the terms, with 0 for absent names."""
    return np.array([values.get(name, 0.0) for name in terms.names])


def build_family(
    values: dict[str, float],
    regressors: Regressors,
    dispersion: float | None,
    power: float | None,
    effects: Floats | None,
) -> Family:
    """Return the count family, from the `dispersion` and `power` arguments or from `values`.

    Entries of `values` that belong to the family are removed from it. `effects` holds the node
    effects on the dispersion.
    """
    settings = {"dispersion": dispersion, "variance_power": power}
    for name, argument in settings.items():
        if name in values and name not in {*regressors.covariates, *regressors.exog}:
            if argument is not None:
                raise InputError(f"{name} is given twice: in params, and as an argument.")
            settings[name] = values.pop(name)
    dispersion, power = settings.values()
    family = count_family(dispersion)
    if isinstance(family, NegativeBinomial):
        power = 2.0 if power is None else check_number("variance_power", power)
        if not POWERS[0] <= power <= POWERS[1]:
            raise InputError("variance_power must be from {:g} to {:g}.".format(*POWERS))
        by_node = () if effects is None else tuple(effects.tolist())
        return NegativeBinomial(family.dispersion, power, by_node)
    if dispersion is None and (power is not None or effects is not None):
        raise InputError("variance_power, and node effects on the dispersion, need a dispersion.")
    return family


def check_node_effects(table: NodeEffects | None, nodes: pd.Index) -> dict[str, Floats]:
    """Validate a table of node effects, nodes × parts, and return one array for each part."""
    if table is None:
        return {}
    if not isinstance(table, Mapping | pd.DataFrame):
        raise InputError(
            "A Process takes the values of its node effects, as a table of nodes × parts like "
            "fit.node_effects."
        )
    parts = (*MULTIPLIED_PARTS, "dispersion")
    return {
        check_choice("Each part in node_effects", k, parts): align_per_node(
            v, f"node effect {k!r}", nodes
        )[0]
        for k, v in table.items()
    }


def build_regressors(
    networks: Mapping[str, EdgeType],
    link: Link,
    formulas: Mapping[MultipliedPart, Formula],
    covariates: Covariates | None,
    exog: Exog | None,
    exposure: Exposure | None,
    periods: Labels | None,
) -> Regressors:
    """Validate and align the regressors of a process.

    Without `periods`, the time index is inferred from exog, the exposure or a changing network.
    """
    nodes = next(iter(networks.values())).nodes
    if isinstance(exog, Mapping):
        exog = {
            name: load_if_lazy_regressor(x, f"exog {name!r}", "Process") for name, x in exog.items()
        }
    exposure = load_if_lazy_regressor(exposure, "the exposure", "Process")
    if periods is None:
        rows = _infer_periods(exog, exposure, nodes, networks)
    else:
        rows, _ = regular_periods(
            periods if isinstance(periods, pd.Index) else pd.Index(list(periods))
        )
        if len(rows) < 2:
            raise InputError("periods needs at least two labels, to show their spacing.")
    regressors = as_regressors(
        covariates,
        exog,
        exposure,
        rows,
        nodes,
        non_negative=link.needs_non_negative,
        in_formulas=variables_of(formulas.values()),
    )
    if regressors.first_with_lags() >= len(rows):
        raise InputError(
            f"A formula's lag reaches back before exog in all {len(rows)} periods. Give a longer "
            "series, or use a shorter lag."
        )
    return regressors


def infer_terms(
    networks: Mapping[str, EdgeType],
    values: Mapping[str, float],
    link: Link,
    regressors: Regressors,
    formulas: Mapping[MultipliedPart, Formula],
    effects: Mapping[str, Floats],
) -> tuple[Terms, Floats]:
    """Return the smallest model that has the parameters named in `values`, and its coefficients."""
    formulas = {part: each.learned_from(regressors) for part, each in formulas.items()}
    slopes = [slope_name(k, z) for k, v in formulas.items() for z in v.names(regressors)]
    estimated = [k for k, v in networks.items() if isinstance(v, Decay) and v.power == "estimate"]
    powers = [decay_name(name) for name in estimated]
    feedback = [source for source in (*networks, "momentum") if feedback_name(source) in values]
    others = {"intercept", *regressors.covariates, *regressors.exog, *slopes, *powers}
    lags, stages = _lags_and_stages(
        set(values) - others - {*map(feedback_name, feedback)}, networks
    )
    for source in set(feedback).intersection(networks):  # feedback averages over the first stage
        stages[source][0] = max(stages[source][0], 1)
    terms = build_terms(
        networks,
        regressors,
        link=link,
        lags=lags,
        stages=stages,
        feedback=bool(feedback),
        formulas=formulas,
    ).with_finite_variables(regressors.first_with_lags())
    if feedback and (formulas or effects):
        raise InputError(
            "feedback cannot go with vary or node effects. Leave out either those or the feedback "
            "parameters."
        )
    if unknown := [name for name in values if name not in terms.mean_names]:
        raise InputError(_unknown_parameters_message(unknown, terms))
    powers = [decay_name(name) for name in terms.decays]
    required = [*(term.name for term in terms.items if not term.lag), *slopes, *powers]
    if absent := [name for name in required if name not in values]:
        raise InputError(f"params lacks a value for {quote_few(absent)}.")
    negative = [name for name in terms.names if values.get(name, 0) < 0]
    if negative and link.needs_non_negative:
        raise InputError(
            f"Under the identity link no parameter may be negative: {quote_few(negative)}. For "
            "negative effects use link='log'."
        )
    parameters = TermParameters(
        {name: values[name] for name in slopes},
        {name: check_number(name, values[name], 0, include_low=True) for name in powers},
        effects,
    )
    return terms.knowing(parameters), coefficient_vector(values, terms)


def _lags_and_stages(
    names: set[str], edge_types: Collection[str]
) -> tuple[int, dict[str, list[int]]]:
    """Return the fewest lags, and stages per edge type and lag, that cover these term names.

    Names that are not those of a network or momentum term are ignored.
    """
    parsed = [
        term
        for name in names
        for term in _candidate_terms(name, (*edge_types, "momentum"))
        if past_name(*term) == name
    ]
    lags = max((lag for _, lag, _ in parsed), default=1)
    stages = {name: [0] * lags for name in edge_types}
    for source, lag, stage in parsed:
        if source in stages:
            stages[source][lag - 1] = max(stages[source][lag - 1], stage)
    return lags, stages


def _candidate_terms(name: str, sources: Iterable[str]) -> list[tuple[str, int, int]]:
    """Return each (source, lag, stage) that the last two numbers in a name could stand for."""
    numbers = [int(digits[:9]) for digits in re.findall("[0-9]+", name)[-2:]] or [1]
    pairs = dict.fromkeys([(numbers[-1], 1), (numbers[0], numbers[-1])])
    possible = [pair for pair in pairs if min(pair) >= 1 and sum(pair) <= MAX_LAG + 1]
    return [(source, *pair) for source in sources for pair in possible]


def _unknown_parameters_message(unknown: list[str], terms: Terms) -> str:
    """Return the error message for unknown parameter names, suggesting the closest valid name."""
    sources = (*terms.networks, "momentum")
    lagged = [past_name(*term) for term in _candidate_terms(unknown[0], sources)]
    names = [*terms.mean_names, *lagged, *map(feedback_name, sources)]
    nearest = get_close_matches(unknown[0], [x for x in names if x != unknown[0]], n=1)
    advice = f" For {quote(unknown[0])}, did you mean {quote(nearest[0])}?" if nearest else ""
    examples = dict.fromkeys([*terms.mean_names, *(past_name(source, 1) for source in sources)])
    return (
        f"Unknown parameter(s) {quote_few(unknown)}.{advice} The names here are like "
        f"{quote_few(examples, 12)}; a covariate's or exog's coefficient needs its data."
    )


def _infer_periods(
    exog: Exog | None, exposure: Exposure | None, nodes: pd.Index, networks: Mapping[str, EdgeType]
) -> pd.Index:
    """Return the time index implied by exog, the exposure or a changing network, in that order."""
    series = list(exog_series(exog, pd.RangeIndex(0), nodes).values())
    sizes = None if exposure is None else pandas_or_array(exposure, "the exposure")
    if sizes is not None and np.ndim(sizes) == 2 and np.shape(sizes) != (len(nodes), 1):
        series.append(sizes)
    if series and isinstance(series[0], pd.Series | pd.DataFrame):
        return series[0].index
    if series:
        return pd.RangeIndex(len(np.atleast_1d(as_numeric(series[0], "exog"))))
    length = 1
    for source in networks.values():
        if isinstance(source, Changing):
            if source.starts is None:
                return pd.RangeIndex(len(source.networks))
            if source.starts.dtype.kind not in "iu":
                raise InputError(
                    "The changing network is keyed by labels, such as dates, so the process needs "
                    "a time index. Give periods=."
                )
            length = max(length, source.starts.max() + 2)
    return pd.RangeIndex(length)
