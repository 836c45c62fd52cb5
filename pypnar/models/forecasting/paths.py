"""Run a fitted recursion through the data, and simulate its paths into the future."""

from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from itertools import chain, repeat

import numpy as np
import pandas as pd

from pypnar._support.checks import check_integer, check_memory
from pypnar._support.types import Floats, Values
from pypnar.data.inputs import Exog, Exposure, Networks
from pypnar.data.panel import Panel
from pypnar.data.regressors import Regressors
from pypnar.forecasts.empirical_copula import EmpiricalCopula
from pypnar.forecasts.forecast import Forecast
from pypnar.forecasts.laws import ExactLaw
from pypnar.models.forecasting.future_inputs import future_terms, with_future_networks
from pypnar.models.records.fitted import Fitted
from pypnar.models.records.specification import Specification
from pypnar.process.noise import EMPTY_ARRAY, UNUSED_RNG, Noise
from pypnar.process.recursion import advance, as_dynamics, state_after
from pypnar.process.terms import Terms
from pypnar.process.transition import PeriodInputs, build_period_inputs, transition_blocks

HISTORY = 156  # periods that a forecast keeps, for its figure
_REDRAWN = 24  # missing values up to this many periods before the lags are simulated
_BATCH = 50_000  # cells that are drawn at once, where one period is forecast


@dataclass(frozen=True, eq=False)
class ForecastOrigin:
    """The state of the recursion at one forecast origin, and the inputs of the periods ahead.

    If some of the last observations are missing, the state is from before them, and each path
    draws them too.
    """

    row: int  # the panel's row of the first period to be forecast
    periods: pd.Index  # the labels of the periods to be forecast
    state: Floats
    recent: Floats  # the observations between the state and the origin
    inputs: PeriodInputs  # of those periods, and then of the periods to be forecast
    # Whether the first period's law is taken as exact even after missing observations, which are
    # then replaced by their means.
    plug_in: bool = False

    @property
    def has_exact_first_law(self) -> bool:
        """Whether the first period follows the family at a known mean."""
        return self.plug_in or not len(self.recent)


class FittedRecursion:
    """A fit's recursion, over its own data or over the longer data of `model`.

    A node that was never observed affects no other, as in the fit.
    """

    def __init__(
        self,
        fitted: Fitted,
        noise: Noise,
        model: Specification | None = None,
        *,
        steps: int | None = None,
        network: Networks | None = None,
    ) -> None:
        """Set up the recursion. Past the data, a changing network needs `steps` and `network`."""
        terms = fitted.terms if model is None else fitted.insert_estimates(model.terms)
        if steps is not None and (terms.changing or network is not None):
            terms = with_future_networks(terms, check_integer("steps", steps), network)
        model = model or fitted.model
        self.panel = model.panel
        self._absent = self.panel.never_observed
        self._values = self.panel.values
        if self._absent.any():
            self._values = np.where(self._absent, 0.0, self._values)
        self._first = model.first
        self._non_negative = model.non_negative
        self._level = fitted.level
        self._initial = terms.link.predictor(model.initial(fitted.level))
        self._set_parameters(self._without_absent_nodes(terms), fitted.coefficients, noise)

    def _without_absent_nodes(self, terms: Terms, done: Terms | None = None) -> Terms:
        """Take the never-observed nodes out of all weights, except those shared with `done`."""
        if not self._absent.any():
            return terms
        shared = {id(each) for each in done.weights} if done else set()
        weights = (x if id(x) in shared else x.without(self._absent) for x in terms.weights)
        return replace(terms, weights=tuple(weights))

    def _set_parameters(self, terms: Terms, coefficients: Floats, noise: Noise) -> None:
        self.noise = noise
        self._terms = terms
        self._coefficients = coefficients
        self._dynamics = as_dynamics(transition_blocks(terms, coefficients), terms.link)
        self._inputs = build_period_inputs(terms, coefficients, range(len(self.panel.periods)))
        self._last_filtered: tuple[int, Floats] | None = None

    def with_parameters_of(self, other: Fitted, noise: Noise) -> "FittedRecursion":
        """Return the recursion on the same data and networks, with another fit's estimates."""
        terms = self._without_absent_nodes(other.insert_estimates(self._terms), self._terms)
        changed = copy(self)
        changed._set_parameters(terms, other.coefficients, noise)  # noqa: SLF001
        return changed

    def origin_in_sample(self, row: int, steps: int) -> ForecastOrigin:
        """Return the origin for forecasting the panel's own `steps` periods from `row` on."""
        periods = self.panel.periods[row : row + steps]
        return self._origin(row, periods, self._inputs.during(row, row + steps))

    def future_regressors(
        self, steps: int, exog: Exog | None, exposure: Exposure | None
    ) -> Regressors:
        """Check and return the regressors of the `steps` periods after the panel."""
        size = 8 * check_integer("steps", steps) * len(self.panel.nodes)
        check_memory(f"{steps:,} periods", 4 * size, "Forecast fewer periods.")
        return future_terms(self._terms, steps, exog, exposure, self._non_negative).regressors

    def origin_at_end(self, future: Regressors) -> ForecastOrigin:
        """Return the origin for forecasting the periods after the panel, which `future` covers."""
        end, steps = len(self.panel.periods), len(future.clock.periods)
        terms = replace(self._terms, regressors=future)
        given = build_period_inputs(terms, self._coefficients, range(end, end + steps))
        return self._origin(end, future.clock.periods, given.during(0, steps))

    def _origin(self, row: int, periods: pd.Index, ahead: PeriodInputs) -> ForecastOrigin:
        """Return the origin at `row`, with its state from before any recent missing values."""
        values, lags = self._values, self._terms.lags
        start = row
        if np.isnan(values[row - lags : row]).any():
            earliest = max(self._first, row - lags - _REDRAWN)
            gaps = np.flatnonzero(np.isnan(values[earliest:row]).any(axis=1))
            if len(gaps):
                start = earliest + int(gaps[0])
        given = self._inputs.during(start, row).followed_by(ahead)
        return ForecastOrigin(row, periods, self._state(start), values[start:row], given)

    def _state(self, period: int) -> Floats:
        """Return the state after filtering the rows before `period`; means replace missing ones."""
        values = self._values
        complete = not np.isnan(values[period - self._terms.lags : period]).any()
        if complete and not self._terms.has_feedback:
            return self._state_from_data(period)
        # A backtest asks for one period after another, so go on from the last where possible.
        last = self._last_filtered
        if last is None or last[0] > period:
            last = self._first, self._state_from_data(self._first)
        reached, state = last[0], last[1].copy()
        if reached < period:
            self._filter(state, self._inputs.during(reached, period), values[reached:period])
        self._last_filtered = period, state
        return state

    def _state_from_data(self, period: int) -> Floats:
        """Return the state before `period` from its lags alone; the sample mean fills any gap."""
        recent = self._values[period - self._terms.lags : period]
        return state_after(np.nan_to_num(recent, nan=self._level), self._initial, self._terms.link)

    def _filter(
        self, state: Floats, given: PeriodInputs, known: Floats, means: Floats = EMPTY_ARRAY
    ) -> None:
        """Advance `state` in place through the `known` observations, without random draws."""
        advance(self._dynamics, state, given, self.noise, UNUSED_RNG, means=means, known=known)

    def _plug_in_means(self, origin: ForecastOrigin) -> Floats:
        """Iterate with means in place of unknown values, over the recent and the future periods."""
        means = np.empty_like(origin.inputs.baseline)
        self._filter(origin.state.copy(), origin.inputs, origin.recent, means)
        return means

    def exact_steps(self, origin: ForecastOrigin) -> int:
        """Return the number of periods ahead whose means need no simulation."""
        return int(origin.has_exact_first_law) if self._terms.link.is_log else len(origin.periods)

    def mean(
        self,
        origin: ForecastOrigin,
        empirical: EmpiricalCopula | None,
        paths: int,
        rng: np.random.Generator,
        values: Values | None = None,
        means: Floats | None = None,
    ) -> Floats:
        """Return the forecast means, periods × nodes: exact where possible, and else simulated.

        If given, `values` is filled with the paths, and `means` with their conditional means. Both
        are paths × periods × nodes.
        """
        plug_in = self._plug_in_means(origin)
        mean, exact = plug_in[len(origin.recent) :].copy(), self.exact_steps(origin)
        if values is None and exact == len(mean):
            return mean
        if empirical is not None:
            empirical = empirical.before(origin.row)
        if values is not None and len(mean) == 1 and origin.has_exact_first_law:
            self._draw_one_period(mean, empirical, rng, values[:, 0])
            if means is not None:
                means[:] = mean
            return mean
        uniforms: Iterable[Floats] = repeat(EMPTY_ARRAY, paths)
        if empirical is not None:
            uniforms = chain.from_iterable(empirical.uniforms(plug_in, paths, rng))
        mean[exact:] = 0
        for k, (path, conditional) in enumerate(self._paths(origin, uniforms, rng)):
            if exact < len(mean):
                mean[exact:] += conditional[exact:] / paths
            if values is not None:
                values[k] = path
            if means is not None:
                means[k] = conditional
        return mean

    def _paths(
        self, origin: ForecastOrigin, uniforms: Iterable[Floats], rng: np.random.Generator
    ) -> Iterator[tuple[Values, Floats]]:
        """Yield each path's values and conditional means, in buffers that the next overwrites."""
        means = np.empty_like(origin.inputs.baseline)
        values = self.noise.empty(means.shape)
        skip = len(origin.recent)
        for of_path in uniforms:
            advance(
                self._dynamics,
                origin.state.copy(),
                origin.inputs,
                self.noise,
                rng,
                values=values,
                means=means,
                known=origin.recent,
                uniforms=of_path,
            )
            yield values[skip:], means[skip:]

    def _draw_one_period(
        self, mean: Floats, empirical: EmpiricalCopula | None, rng: np.random.Generator, out: Values
    ) -> None:
        """Fill `out`, draws × nodes, in batches: a single period needs no recursion."""
        if empirical is None:
            size = max(1, _BATCH // mean.size)
            for start in range(0, len(out), size):
                batch = out[start : start + size]
                batch[:] = self.noise.draw(np.broadcast_to(mean, batch.shape), rng)
            return
        batches: Iterable[Floats] = empirical.uniforms(mean, len(out), rng)
        if out.size <= _BATCH:  # for a few nodes, each call of the kernel costs more than its draws
            batches = [np.concatenate(list(batches))]
        start = 0
        for uniforms in batches:
            batch = out[start : start + len(uniforms)]
            batch[:] = self.noise.draw(np.broadcast_to(mean, batch.shape), rng, uniforms[:, 0])
            start += len(batch)

    def forecast(
        self,
        origin: ForecastOrigin,
        empirical: EmpiricalCopula | None,
        paths: int,
        rng: np.random.Generator,
        *,
        with_density: bool = False,
    ) -> Forecast:
        """Simulate the forecast from an origin.

        With `with_density`, keep each path's conditional means, which the log score needs after the
        first period.
        """
        family = self.noise.family
        values = self.noise.empty((paths, len(origin.periods), len(self.panel.nodes)))
        means = np.empty(values.shape) if with_density else None
        mean = self.mean(origin, empirical, paths, rng, values, means)
        return replace(
            self.labelled_forecast(origin, mean, values),
            _first_law=family if origin.has_exact_first_law else None,
            _conditional=None if means is None else ExactLaw(family, means),
        )

    def labelled_forecast(self, origin: ForecastOrigin, mean: Floats, paths: Values) -> Forecast:
        """Wrap means and paths as a `Forecast`, in which never-observed nodes have none."""
        panel = self.panel
        if self._absent.any():
            mean[:, self._absent], paths[..., self._absent] = np.nan, 0
        history = recent_history(panel, origin.row)
        return Forecast(mean, paths, origin.periods, history, _span=panel.span)


def recent_history(panel: Panel, row: int) -> pd.DataFrame:
    """Return the periods before `row` that a forecast keeps."""
    first = max(0, row - HISTORY)
    return panel.frame(panel.values[first:row], first, row)
