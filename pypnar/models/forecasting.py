"""Run a fitted recursion through the data, and on into the future."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pypnar._checks import generator, memory_limit, some, whole_number
from pypnar._types import Floats, Seed
from pypnar.data.panel import Panel
from pypnar.data.periods import following
from pypnar.data.regressors import as_regressors, named_series
from pypnar.errors import InputError
from pypnar.models.forecast import Forecast
from pypnar.process.dynamics import Noise, advance, as_dynamics, baseline, transition
from pypnar.process.laws import CountLaw, Law, NormalLaw
from pypnar.process.terms import Terms

_REDRAWN = 24  # periods before the lags whose missing values are drawn, and not just filled in
_HISTORY = 156


@dataclass(frozen=True, eq=False)
class Origin:
    """Where a forecast starts: the state, then the last observations if some are missing."""

    state: Floats
    recent: Floats


class Forecaster:
    """A fit's recursion, over a panel that starts as the fitted one does and may go on longer."""

    def __init__(self, fit: Any, noise: Noise, panel: Panel, terms: Terms) -> None:
        self.panel, self.terms, self.noise = panel, terms, noise
        self._coefficients: Sequence[Any] = fit._coefficients
        self._first, self._level, self._initial = (
            fit.model.hold_back,
            fit.model._level,
            fit.model._initial,
        )
        self._dynamics = as_dynamics(transition(terms, self._coefficients), terms.link == "log")
        self.base = baseline(terms, self._coefficients)
        self.law: Law = NormalLaw(noise.sigma) if noise.sigma >= 0 else CountLaw(noise.dispersion)
        # The kernel takes a stream even when it draws nothing.
        self._unused = np.random.default_rng(0)
        self._reached: tuple[int, Floats] | None = None

    def rows(self, start: int, stop: int) -> Floats:
        """The baseline of some periods of the panel."""
        return np.broadcast_to(self.base, self.panel.stored.shape)[start:stop]

    def origin(self, period: int) -> Origin:
        """Filter the observations before `period`. A missing one is replaced by its mean."""
        values, lags, start = self.panel.values, self.terms.lags, period
        if np.isnan(values[period - lags : period]).any():
            earliest = max(self._first, period - lags - _REDRAWN)
            gaps = np.flatnonzero(np.isnan(values[earliest:period]).any(axis=1))
            start = earliest + gaps[0] if len(gaps) else period
        if not (self.terms.has_feedback or np.isnan(values[start - lags : start]).any()):
            return Origin(self._state_from_data(start), values[start:period])
        last = self._reached
        if last is None or last[0] > start:
            last = self._first, self._state_from_data(self._first)
        reached, state = last[0], last[1].copy()
        if reached < start:
            base, known = np.array(self.rows(reached, start), order="C"), values[reached:start]
            advance(self._dynamics, state, base, self.noise, self._unused, known=known)
        self._reached = start, state
        return Origin(state, values[start:period])

    def _state_from_data(self, period: int) -> Floats:
        past = np.nan_to_num(
            self.panel.values[period - self.terms.lags : period][::-1], nan=self._level
        )
        if self.terms.link == "log":
            return np.append(np.log1p(past), np.log(self._initial))
        return np.append(past, self._initial)

    def _with_recent(self, origin: Origin, period: int, future: Floats) -> Floats:
        return np.concatenate([self.rows(period - len(origin.recent), period), future])

    def expected(self, origin: Origin, period: int, future: Floats) -> Floats:
        """Put means in place of counts, over the periods whose baseline is `future`."""
        base = self._with_recent(origin, period, future)
        means, state = np.empty_like(base), origin.state.copy()
        advance(
            self._dynamics,
            state,
            base,
            self.noise,
            self._unused,
            intensities=means,
            known=origin.recent,
        )
        return means[len(origin.recent) :]

    def exact_steps(self, origin: Origin, steps: int) -> int:
        """For how many periods `expected` is the true mean."""
        return steps if self.terms.link == "identity" else int(not len(origin.recent))

    def paths(
        self, origin: Origin, period: int, future: Floats, count: int, rng: np.random.Generator
    ) -> Iterator[tuple[NDArray[Any], Floats]]:
        """Yield each path's values and conditional means, in buffers that the next overwrites."""
        base, skip = self._with_recent(origin, period, future), len(origin.recent)
        means = np.empty_like(base)
        values = np.empty(base.shape, np.int64 if isinstance(self.law, CountLaw) else float)
        outputs: dict[str, Any] = {"counts": values, "intensities": means, "known": origin.recent}
        for _ in range(count):
            advance(self._dynamics, origin.state.copy(), base, self.noise, rng, **outputs)
            yield values[skip:], means[skip:]

    def future(self, steps: int, exog: Any, exposure: Any) -> tuple[pd.Index, Floats]:
        """The periods after the panel, and their baseline."""
        own, nodes = self.terms.regressors, self.panel.nodes
        size = 8 * whole_number("steps", steps) * len(nodes)
        memory_limit(f"{steps:,} periods", 4 * size, "Forecast fewer periods.")
        periods, exog = following(self.panel.periods, steps), named_series(exog)
        if set(exog) != set(own.exog):
            needed = f"needs future values of {some(own.exog, 20)}" if own.exog else "has no exog"
            raise InputError(
                f"This model {needed}; got {some(exog, 20) or 'none'}. Pass exog= with exactly the "
                f"model's names, for the {steps} period(s) ahead."
            )
        if exposure is None and own.exposure_varies:
            raise InputError("This model's exposure varies in time: pass its future as exposure=.")
        if exposure is not None and own.exposure is None:
            raise InputError("This model was fitted without an exposure, so it takes none.")
        counting = isinstance(self.law, CountLaw) and self.terms.link == "identity"
        new = as_regressors(None, exog, exposure, periods, nodes, non_negative=counting)
        scale = own.exposure if exposure is None else new.exposure
        terms = replace(self.terms, regressors=replace(own, exog=new.exog, exposure=scale))
        return periods, np.broadcast_to(baseline(terms, self._coefficients), (steps, len(nodes)))

    def means(self, steps: int, exog: Any, exposure: Any, paths: int, rng: Seed) -> pd.DataFrame:
        """Forecast the means alone, keeping no path."""
        (periods, future), end = self.future(steps, exog, exposure), len(self.panel.periods)
        origin, count = self.origin(end), whole_number("paths", paths)
        mean, exact = self.expected(origin, end, future), self.exact_steps(origin, steps)
        if exact < steps:
            mean[exact:] = 0
            for _, intensities in self.paths(origin, end, future, count, generator(rng)):
                mean[exact:] += intensities[exact:] / count
        return pd.DataFrame(mean, periods, self.panel.nodes.view())

    def forecast(self, steps: int, exog: Any, exposure: Any, paths: int, rng: Seed) -> Forecast:
        """Forecast with paths."""
        shape = whole_number("paths", paths), whole_number("steps", steps), len(self.panel.nodes)
        advice = "Use fewer paths= or steps, or forecast(), which keeps no path."
        what = "{:,} paths of {:,} periods × {:,} nodes".format(*shape)
        memory_limit(what, 8 * shape[0] * shape[1] * shape[2], advice)
        (periods, future), end = self.future(steps, exog, exposure), len(self.panel.periods)
        origin = self.origin(end)
        mean, exact = self.expected(origin, end, future), self.exact_steps(origin, steps)
        mean[exact:] = 0
        drawn = np.empty(shape, np.int64 if isinstance(self.law, CountLaw) else float)
        for k, (values, means) in enumerate(self.paths(origin, end, future, paths, generator(rng))):
            drawn[k] = values
            mean[exact:] += means[exact:] / paths
        first = max(0, end - _HISTORY)
        history = self.panel.frame(self.panel.values[first:], first)
        return Forecast(mean, drawn, periods, history, None if len(origin.recent) else self.law)
