"""The data and the estimates behind `DirectPNAR` and its results, and their estimation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pypnar._support.checks import check_memory, quote_few
from pypnar._support.types import Floats
from pypnar.data.panel import Panel
from pypnar.data.regressors import Regressors
from pypnar.errors import InputError
from pypnar.models.direct.levels import Levels, log_levels
from pypnar.models.direct.regression import CountRegression, fit_count_regression
from pypnar.models.direct.seasons import Seasons, seasonal_profile
from pypnar.models.direct.terms import NamedTerms, mean_terms, overdispersion_terms, regressor_terms
from pypnar.models.records.specification import Specification, history_length, specify
from pypnar.networks.edge_types import EdgeType, representative_network
from pypnar.networks.network import Network
from pypnar.process.links import as_link
from pypnar.process.term_building import build_terms

_FEWEST_ORIGINS = 4
_LONGEST_LAG = 4


@dataclass(frozen=True, eq=False)
class DirectSpecification:
    """The data and the options of a direct model."""

    data: Specification  # the panel, the one network and the regressors; its terms are not used
    steps: int
    period: float | None
    neighbours: bool

    def head(self, periods: int) -> "DirectSpecification":
        """Return this model on its first `periods` rows."""
        return replace(self, data=self.data.head(periods))


def direct_data(
    panel: Panel, networks: Mapping[str, EdgeType], regressors: Regressors
) -> Specification:
    """Hold a direct model's data as PNAR's are held, so that they are saved and applied alike."""
    network = {"network": combined_network(networks)}
    terms = build_terms(network, regressors, link=as_link("log"), lags=1, stages=0)
    gaps = (np.flatnonzero(np.isnan(x).any(axis=1)) for x in regressors.exog.values())
    history = max([1, *(int(rows.max(initial=0)) + 1 for rows in gaps)])  # as after a shift
    return specify("PNAR", panel, terms, history_length(panel, history, None))


def combined_network(networks: Mapping[str, EdgeType]) -> Network:
    """Return one fixed network for aligned edge types, each of which has the same total weight."""
    first, *others = map(representative_network, networks.values())
    if not others:
        return first
    shares = (each.adjacency / (each.adjacency.sum() or 1) for each in (first, *others))
    return Network(sparse.csr_array(reduce(add, shares)), nodes=first.nodes, self_loops="keep")


class Margins(NamedTuple):
    """Negative binomial means and sizes, as origins × horizons × nodes. NaN where there is none."""

    mean: Floats
    size: Floats


@dataclass(frozen=True, eq=False)
class DirectDesign:
    """The regressors of every origin of a model's data."""

    model: DirectSpecification
    seasons: Seasons
    steps: int
    future: Regressors | None = None  # of the `steps` periods after the data; unknown in a fit

    @cached_property
    def _regressors(self) -> Regressors:
        """The model's regressors, with the exog and a varying exposure run on by `steps` rows."""
        own = self.model.data.terms.regressors

        def continued(values: Floats, later: Floats | None) -> Floats:
            later = np.full((1, 1), np.nan) if later is None else later
            width = max(values.shape[1], later.shape[1])
            shapes = (len(values), width), (self.steps, width)
            return np.vstack(list(map(np.broadcast_to, (values, later), shapes)))

        future = self.future or Regressors()
        exog = {name: continued(x, future.exog.get(name)) for name, x in own.exog.items()}
        periods = len(self.model.data.panel.periods)
        if own.exposure is None:
            return replace(own, exog=exog, exposure=np.ones((periods + self.steps, 1)))
        past = np.broadcast_to(own.exposure, (periods, own.exposure.shape[1]))
        return replace(own, exog=exog, exposure=continued(past, future.exposure))

    @cached_property
    def levels(self) -> Levels:
        data, exposure = self.model.data, self._regressors.exposure
        assert exposure is not None
        adjacency = representative_network(data.terms.networks["network"]).adjacency
        return log_levels(data.panel.values, exposure, adjacency, self.seasons.short)

    @cached_property
    def _common_terms(self) -> NamedTerms:
        return mean_terms(self.levels, neighbours=self.model.neighbours)

    @cached_property
    def overdispersion_terms(self) -> NamedTerms:
        return overdispersion_terms(self.levels)

    def mean_terms(self, horizon: int) -> NamedTerms:
        """Return the regressors of the log mean, `horizon` periods after each origin."""
        terms, overall = self._common_terms, self.levels.overall[:, 0]
        if self.seasons.long is not None:
            terms = terms | seasonal_profile(overall, self.seasons.long, horizon)
        given = regressor_terms(self._regressors, len(overall), horizon)
        if shared := sorted(given.keys() & terms.keys()):
            raise InputError(f"DirectPNAR has its own term {quote_few(shared)}. Rename yours.")
        return terms | given

    def offset(self, horizon: int) -> Floats:
        """Return the log of each origin's count, carried to the period `horizon` ahead."""
        counts = self.levels.counts
        return np.log((counts + 0.5) * self.levels.multiplier[horizon : len(counts) + horizon])

    @property
    def first(self) -> int:
        """The first origin that is fitted. A short panel gives up fewer periods to the lags."""
        return min(_LONGEST_LAG, len(self.levels.counts) // 10)


@dataclass(frozen=True, eq=False)
class DirectFit:
    """A regression for each horizon, and the data that they forecast."""

    model: DirectSpecification
    seasons: Seasons
    regressions: tuple[CountRegression, ...]
    mean_names: tuple[str, ...]
    overdispersion_names: tuple[str, ...]
    is_applied: bool = False  # whether the estimates come from other data

    @property
    def converged(self) -> bool:
        return all(each.converged for each in self.regressions)

    def margins(self, future: Regressors) -> Margins:
        """Return the laws from every origin, for as many horizons as `future` has periods."""
        design = DirectDesign(self.model, self.seasons, len(future.clock.periods), future)
        age, means, sizes = design.levels.age, [], []
        variables = design.overdispersion_terms.values()
        # Each period since the last count adds one step's variance, as in a random walk.
        staleness = age * self.regressions[0].overdispersion(variables)
        for horizon, regression in enumerate(self.regressions[: design.steps], start=1):
            mean = regression.mean(design.offset(horizon), design.mean_terms(horizon).values())
            means.append(np.where(np.isnan(age), np.nan, mean))
            sizes.append(1 / (regression.overdispersion(variables) + staleness))
        return Margins(np.stack(means, axis=1), np.stack(sizes, axis=1))


def fit_direct(model: DirectSpecification) -> DirectFit:
    """Estimate each horizon's regression, pooled over origins and nodes."""
    panel = model.data.panel
    check_memory("DirectPNAR's regressors", 8 * 100 * panel.values.size, "Use fewer periods.")
    if len(panel.periods) < model.steps + _FEWEST_ORIGINS:
        raise InputError(
            f"Too few periods: there are {len(panel.periods)}, and forecasting {model.steps} "
            f"ahead needs {model.steps + _FEWEST_ORIGINS}. Use fewer steps or a longer series."
        )
    if not np.nansum(panel.values):
        raise InputError("Every count is zero or missing: there is nothing to fit.")
    seasons = Seasons.of(model.data.terms.regressors.clock, model.period)
    design = DirectDesign(model, seasons, model.steps)
    regressions = tuple(_fit_horizon(design, h) for h in range(1, model.steps + 1))
    names = tuple(design.mean_terms(1)), tuple(design.overdispersion_terms)
    return DirectFit(model, seasons, regressions, *names)


def _fit_horizon(design: DirectDesign, horizon: int) -> CountRegression:
    """Regress each count on the origin `horizon` periods earlier, if that was observed too."""
    counts, terms = design.model.data.panel.values, design.mean_terms(horizon)
    offset = design.offset(horizon)
    is_used = (design.levels.age == 0) & ~np.isnan(offset + sum(terms.values()))
    is_used[:-horizon] &= ~np.isnan(counts[horizon:])
    is_used[-horizon:] = is_used[: design.first] = False
    origins, nodes = np.nonzero(is_used)
    if len(np.unique(origins)) < _FEWEST_ORIGINS - 1:
        raise InputError(
            f"Too few periods have a count both then and {horizon} period(s) later. Use fewer "
            "steps or a longer series."
        )

    def cells(named: NamedTerms) -> Floats:
        return np.array([np.broadcast_to(x, counts.shape)[is_used] for x in named.values()], float)

    x, v = cells(terms), cells(design.overdispersion_terms)
    return fit_count_regression(counts[origins + horizon, nodes], offset[is_used], x, v, origins)
