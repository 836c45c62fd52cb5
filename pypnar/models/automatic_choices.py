"""The rules by which `auto_model` chooses lags, seasons, network terms and node effects.

The choices depend on the calendar, the network, the panel's size and the pattern of missing cells.
The values of the counts affect only the estimated parameters.
"""

from collections.abc import Mapping
from dataclasses import replace
from keyword import iskeyword
from typing import NamedTuple

import numpy as np

from pypnar._support.types import Bools
from pypnar.data.panel import Panel
from pypnar.data.regressors import Regressors
from pypnar.data.time.clock import Clock, as_dates
from pypnar.errors import InputError
from pypnar.models.options import NODE_EFFECT_PARTS
from pypnar.models.records.extension import Extension
from pypnar.models.records.specification import (
    Automatic,
    Specification,
    history_length,
    specify,
)
from pypnar.networks.distance_decay import Decay, is_weighted, power_is_identifiable
from pypnar.networks.edge_types import EdgeType, representative_network
from pypnar.networks.network import Network
from pypnar.networks.stages import stage_closeness
from pypnar.process.families.negative_binomial_estimated import EstimatedNegativeBinomial
from pypnar.process.formulas import MULTIPLIED_PARTS, as_formulas
from pypnar.process.links import Identity
from pypnar.process.term_building import build_terms

_DEFAULT_LAGS = 5
_PERIODS_PER_LAG = 10
MOST_LAGS = 7  # a week of days
_MIN_USABLE_SHARE = 0.8  # of the cells that are usable with one lag
_PRIOR_SD = 3.0  # the prior standard deviation of each formula coefficient
_MAX_NEIGHBOURS = 200  # the limit on the mean number of neighbours under the decay
_DAYS_PER_YEAR = 365.25


class Cycle(NamedTuple):
    """A seasonal cycle, such as the year or the week."""

    name: str
    length: float  # in periods
    is_year: bool = False  # a yearly season takes its phase from the dates

    def season(self, part: str) -> str:
        """Return the formula term for this cycle in one part of the mean.

        It has up to three harmonics for a weekly cycle, since weekdays differ sharply, and for the
        intercept in a cycle of over 12 periods. Otherwise it has one.
        """
        sharp = self.name == "week" or (part == "intercept" and self.length > 12)
        harmonics = min(3, int(self.length / 2)) if sharp else 1
        return (
            f"season({harmonics})" if self.is_year else f"season({harmonics}, {self.length:.10g})"
        )


def with_distance_decay(networks: Mapping[str, EdgeType]) -> dict[str, EdgeType]:
    """Replace a single plain network by a distance decay over its stages, if that is identifiable.

    Named edge types, decays and changing networks are returned unchanged.
    """
    network = networks.get("network")
    if len(networks) > 1 or not isinstance(network, Network) or not network.n_edges:
        return dict(networks)
    max_stage = _max_stage(network)
    decay = Decay(
        network, "estimate", max_stage, network.normalise, False, join_islands=max_stage is None
    )
    if not power_is_identifiable(decay):
        return dict(networks)
    # A decay ignores edge weights, so a weighted network gets coefficients of its own.
    return {"network": decay, "weighted": network} if is_weighted(network) else {"network": decay}


def _max_stage(network: Network) -> int | None:
    """Return the highest stage that keeps the cost linear in N, or None for all stages."""
    if len(network) <= _MAX_NEIGHBOURS:
        return None
    adjacency = network.adjacency
    stage, pairs = 1, adjacency.nnz
    while pairs <= _MAX_NEIGHBOURS * len(network):
        added = stage_closeness(adjacency, stage + 1).nnz
        pairs += added
        if not added or pairs > _MAX_NEIGHBOURS * len(network):
            break
        stage += 1
    return stage


def automatic_model(
    panel: Panel,
    networks: Mapping[str, EdgeType],
    regressors: Regressors,
    period: float | None,
    periods: int,
) -> Specification:
    """Specify the model on the whole panel, making every choice from its first `periods` rows."""
    cycles = calendar_cycles(regressors.clock, period)
    usable_cycles = [cycle for cycle in cycles if periods >= 2 * int(cycle.length)]
    week = max(
        (round(cycle.length) for cycle in usable_cycles if cycle.length <= MOST_LAGS), default=0
    )
    most = int(np.clip(periods // _PERIODS_PER_LAG, 1, max(_DEFAULT_LAGS, week)))
    lags = _affordable_lags(most, ~np.isnan(panel.stored[:periods]))
    stages = {
        name: int(representative_network(each).n_edges > 0) for name, each in networks.items()
    }
    parts = [part for part in MULTIPLIED_PARTS if part != "network" or any(stages.values())]
    variables = _regressor_terms(regressors)
    vary: dict[str, str] = {
        part: " + ".join([*(x.season(part) for x in usable_cycles), *variables]) for part in parts
    }
    known = regressors.during(slice(periods))
    formulas = {part: each.learned_from(known) for part, each in as_formulas(vary).items()}
    effects = [part for part in NODE_EFFECT_PARTS if part in parts or part not in MULTIPLIED_PARTS]
    if len(panel.nodes) < 3:
        effects = []

    choices = [f"{lags} lag(s)", "a negative binomial whose variance power is estimated"]
    choices += _describe_seasons(cycles, usable_cycles)
    choices += [_describe_network(name, each, stages[name]) for name, each in networks.items()]
    choices.append(f"node effects on {', '.join(effects)}" if effects else "no node effects")
    if variables:
        choices.append("every covariate and exog, standardised, in each part")
    terms = build_terms(
        networks, regressors, link=Identity(), lags=lags, stages=stages, formulas=formulas
    )
    return specify(
        "PNAR",
        panel,
        terms,
        history_length(panel, lags, None),
        extension=Extension(
            EstimatedNegativeBinomial("estimate"), tuple(effects), _PRIOR_SD if formulas else None
        ),
        automatic=Automatic(period, tuple(choices)),
    )


def chosen_from_first_periods(model: Specification, periods: int) -> Specification:
    """Return the model on all its data, with its data-dependent choices made again.

    The choices of `auto_model` and the formulas' centres and scales come from the first `periods`
    rows only, so that a backtest uses no information from the future.
    """
    terms = model.terms
    if model.automatic is not None:
        period = model.automatic.period
        return automatic_model(model.panel, terms.networks, terms.regressors, period, periods)
    if not any(formula.learned for formula in terms.formulas.values()):
        return model
    known = terms.regressors.during(slice(periods))
    formulas = {part: each.learned_from(known) for part, each in terms.formulas.items()}
    return replace(model, terms=replace(terms, formulas=formulas))


def _affordable_lags(most: int, present: Bools) -> int:
    """Return the highest order up to `most` that loses few cells to missing lagged counts."""
    usable, kept = present[most:], []
    for lag in range(1, most + 1):
        usable = usable & present[most - lag : len(present) - lag]
        kept.append(usable.sum())
    return sum(count >= _MIN_USABLE_SHARE * kept[0] for count in map(int, kept))


def calendar_cycles(clock: Clock, period: float | None) -> list[Cycle]:
    """Return the calendar's seasonal cycles, or the single cycle of length `period` if given."""
    if period is not None:
        return [Cycle("cycle", period)]
    if clock.per_year is None:
        return []
    cycles = [Cycle("year", clock.per_year, is_year=True)]
    if (dates := as_dates(clock.periods)) is not None:
        per_day = clock.per_year / _DAYS_PER_YEAR
        week = 5 if dates.freq == "B" else 7 * per_day
        cycles += [Cycle("week", round(week, 6)), Cycle("day", round(per_day, 6))]
    return [cycle for cycle in cycles if cycle.length >= 2]


def _describe_seasons(cycles: list[Cycle], usable_cycles: list[Cycle]) -> list[str]:
    """Describe, for the summary, which cycles got a seasonal term."""
    if not cycles:
        return ["no season, as the counts have no dates that show one (period= gives it)"]
    return [
        f"a season over the {cycle.name} ({cycle.length:.4g} periods) in each part"
        if cycle in usable_cycles
        else f"no season over the {cycle.name}, as the data hold fewer than two"
        for cycle in cycles
    ]


def _describe_network(name: str, source: EdgeType, stages: int) -> str:
    """Describe, for the summary, how one edge type enters the model."""
    what = "the network" if name == "network" else f"the {name!r} network"
    if not stages:
        return f"no term for {what}, which has no edge"
    if not isinstance(source, Decay) or source.distances:
        return f"{what} as it was given"
    reach = "all stages" if source.max_stage is None else f"{source.max_stage} stages"
    islands = ", with any island one stage past the last" if source.join_islands else ""
    return f"a decay over {reach} of {what}{islands}"


def _regressor_terms(regressors: Regressors) -> list[str]:
    """Return a formula term for each regressor.

    A positive covariate with a tenfold range is logged.
    """
    terms = [_quote_for_formula(name) for name in regressors.categories]
    for name, values in regressors.covariates.items():
        if name not in regressors.indicators:
            is_size = values.min() > 0 and values.max() > 10 * values.min()
            terms.append(
                f"scale(log({_quote_for_formula(name)}))"
                if is_size
                else f"scale({_quote_for_formula(name)})"
            )
    return [*terms, *(f"scale({_quote_for_formula(name)})" for name in regressors.exog)]


def _quote_for_formula(name: str) -> str:
    """Return a variable's name, in backticks unless it is a plain identifier."""
    if "`" in name:
        raise InputError(
            f"The name {name!r} has a backtick, which a formula cannot hold. Rename it."
        )
    is_plain = name.isascii() and name.isidentifier() and not iskeyword(name)
    return name if is_plain else f"`{name}`"
