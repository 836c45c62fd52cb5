"""The model of each column of docs/options.md, written out from the manual with dense matrices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.sparse.csgraph import shortest_path

from tests.support import obvious, options
from tests.support.options import BY_CELL, BY_NODE, COUNTS, RAIN

PERIODS, NODES = COUNTS.shape
AHEAD = 3
MATRIX = np.ascontiguousarray(options.MATRIX)  # SciPy's shortest_path needs C order
ROWS = np.arange(PERIODS + AHEAD)
CELLS = np.vstack([BY_CELL, BY_CELL[:AHEAD]])  # with the future that `options.forecast` gives
DATES = pd.date_range(COUNTS.index[0], periods=len(ROWS), freq="W-MON")
YEARS = np.array((DATES.day_of_year - 1) / (365 + DATES.is_leap_year))
FORWARD, BACKWARD = obvious.stage_weights(MATRIX, 1), obvious.stage_weights(MATRIX.T, 1)
SECOND_STAGE = obvious.stage_weights(MATRIX, 2)
STAGES = shortest_path(MATRIX, unweighted=True) + np.diag([np.inf] * NODES)


def harmonics(name, cycles, count):
    return {
        f"{name}[{wave.__name__}{k}]": wave(2 * np.pi * k * cycles)[:, None]
        for k in range(1, count + 1)
        for wave in (np.sin, np.cos)
    }


VARIABLES = {
    "trend": ROWS[:, None],
    "lag(rain, 2)": RAIN.to_numpy(),  # which starts two periods before the counts
    "scale(size)": stats.zscore(BY_NODE, ddof=1),
    **harmonics("season(1)", YEARS, 1),
    **harmonics("season(3)", YEARS, 3),
    **harmonics("season(1, 13)", ROWS / 13, 1),
}


@dataclass(frozen=True, eq=False)
class Written:
    """Of a fit it takes the estimates alone. Tables are periods × nodes, from row `first` on."""

    option: str
    params: dict
    effects: dict  # by part
    level: float  # the mean of the data that were fitted
    dispersion: float | None = None  # what forecasts add to a Poisson fit
    scale: float | None = None  # of a Gaussian model

    @classmethod
    def of(cls, fit, option, counts):
        effects = getattr(fit, "node_effects", pd.DataFrame())
        return cls(
            option,
            fit.params.to_dict(),
            {part: values.to_numpy() for part, values in effects.items()},
            np.nanmean(counts),
            getattr(fit, "dispersion", None),
            getattr(fit, "scale", None),
        )

    @property
    def is_log(self):
        return self.option == "log link"

    @property
    def lags(self):
        return {"lags": 2, "auto": 5}.get(self.option, 1)

    @property
    def first(self):
        return 5 if self.option == "hold_back" else self.lags

    def weights(self):
        """Each edge type's matrix, or one for each row."""
        if self.option == "edge types":
            return {"road": FORWARD, "rail": BACKWARD}
        if self.option == "changing":
            turned = (ROWS >= 60) & (ROWS < PERIODS)
            return {"network": np.where(turned[:, None, None], BACKWARD, FORWARD)}
        if "network.decay" in self.params:
            closeness = np.where(np.isfinite(STAGES), STAGES ** -self.params["network.decay"], 0)
            decayed = {"network": closeness / closeness.sum(axis=1, keepdims=True)}
            return decayed | {"weighted": FORWARD} if self.option == "auto" else decayed
        return {"network": MATRIX if self.option == "normalise" else FORWARD}

    def _coefficient(self, part, lag):
        """STARMA's errors are Y less the last mean, so their coefficients join those of Y."""
        name = f"{part}.L{lag}"
        if self.option == "GNAR" and part == "momentum":
            return np.array([self.params[f"{name}[{node}]"] for node in COUNTS.columns])
        return self.params[name] + self.params.get(f"ma.{part}", 0)

    def _multiplier(self, part):
        logs = np.zeros(CELLS.shape) + self.effects.get(part, 0)
        for name, slope in self.params.items():
            if name.startswith(f"{part}:"):
                logs += slope * VARIABLES[name.removeprefix(f"{part}:")]
        return np.exp(logs)

    def baseline(self):
        """For all `ROWS`, as are the next two."""
        exposure = CELLS if self.option == "exposure" else 1
        intercept = self.params["intercept"] * exposure * self._multiplier("intercept")
        return intercept + self.params.get("size", 0) * BY_NODE + self.params.get("rain", 0) * CELLS

    def own(self, lag):
        return self._coefficient("momentum", lag) * self._multiplier("momentum")

    def spread(self, lag):
        """The matrices by which the neighbours' values `lag` rows earlier enter."""
        total = np.zeros((len(ROWS), NODES, NODES))
        for name, weights in self.weights().items():
            total += self._coefficient(name, lag) * weights
        total += self.params.get(f"network.L{lag}.S2", 0) * SECOND_STAGE
        return self._multiplier("network")[..., None] * np.roll(total, lag, axis=0)

    def transitions(self):
        """G_h, as lags × rows × nodes × nodes."""
        lags = range(1, self.lags + 1)
        return np.array([self.spread(h) + self.own(h)[..., None] * np.eye(NODES) for h in lags])

    def feedback(self):
        """The matrix by which the last means enter."""
        network, own = (
            self.params.get(f"feedback.{part}", 0) - self.params.get(f"ma.{part}", 0)
            for part in ("network", "momentum")
        )
        return network * FORWARD + own * np.eye(NODES)

    @property
    def has_feedback(self):
        return "feedback.network" in self.params or self.option == "STARMA"

    def past(self, counts):
        return np.log1p(counts) if self.is_log else counts

    def _mean(self, predictor):
        return np.exp(predictor) if self.is_log else predictor

    def _initial(self, counts):
        if self.option == "STARMA":  # its first error is zero
            return np.nan_to_num(counts[0], nan=self.level)
        return np.full(NODES, self.level)

    def parts(self, counts, start=0):
        """The parts of the mean, for counts that begin in row `start`."""
        past, now = self.past(counts), np.arange(self.first, len(counts))
        present = ~np.isnan(past)
        own_past = np.where(present, past, self.level) if self.has_feedback else past
        network = own = 0
        for lag in range(1, self.lags + 1):
            spread = self.spread(lag)[start + now]
            kept = spread * present[now - lag, None]
            totals = kept.sum(axis=2)
            shares = np.divide(spread.sum(axis=2), totals, out=0 * totals, where=totals != 0)
            network += shares * np.einsum("tij,tj->ti", kept, np.nan_to_num(past[now - lag]))
            own += self.own(lag)[start + now] * own_past[now - lag]
        sums = self._mean(np.cumsum([self.baseline()[start + now], network, own], axis=0))
        names = ["baseline", "network", "own past"]
        parts = dict(zip(names, np.diff(sums, axis=0, prepend=0), strict=True))
        if self.has_feedback:
            feedback, last, added = self.feedback(), self._initial(counts), []
            for direct in sums[-1]:
                added.append(feedback @ last)
                last = direct + added[-1]
            parts["feedback"] = np.array(added)
        return parts

    def means(self, counts, start=0):
        return sum(self.parts(counts, start).values())

    def observed(self, counts):
        """NaN where a count or one of its own lags is missing."""
        lacking = sum(np.isnan(counts[self.first - h : -h]) for h in range(1, self.lags + 1))
        return np.where(lacking, np.nan, counts[self.first :])

    def forecast(self, counts, steps):
        """Run on, with its mean in place of each value that is missing or still to come."""
        values = np.vstack([counts, np.full((steps, NODES), np.nan)])
        values[: self.first] = np.nan_to_num(values[: self.first], nan=self.level)
        baseline, transitions, feedback = self.baseline(), self.transitions(), self.feedback()
        mean = self._initial(counts)
        for t in range(self.first, len(values)):
            missing = np.isnan(values[t])
            if missing.any() or self.has_feedback:
                past = self.past(values[t - self.lags : t][::-1])
                lagged = np.einsum("hij,hj->i", transitions[:, t], past)
                mean = self._mean(baseline[t] + lagged + feedback @ mean)
                values[t, missing] = mean[missing]
        return values[len(counts) :]

    def sizes(self, means):
        """The negative binomial's size in each cell."""
        by_node = self.params["dispersion"] * np.exp(self.effects.get("dispersion", 0))
        return by_node * means ** (2 - self.params.get("variance_power", 2))

    def family(self, means):
        """The law that the estimates assume, from SciPy."""
        if self.scale is not None:
            return stats.norm(means, np.sqrt(self.scale))
        if "dispersion" in self.params:
            return negative_binomial(means, self.sizes(means))
        return stats.poisson(means)

    def law(self, means):
        """The law that forecasts use."""
        if self.dispersion is None or "dispersion" in self.params:
            return self.family(means)
        return negative_binomial(means, self.dispersion)

    def log_density(self, law, y):
        return law.logpmf(y) if self.scale is None else law.logpdf(y)

    def llf(self, counts):
        """With the nodes independent."""
        return np.nansum(self.log_density(self.family(self.means(counts)), self.observed(counts)))

    def pearson(self, counts):
        means = self.means(counts)
        return (self.observed(counts) - means) / self.family(means).std()


def negative_binomial(means, sizes):
    return stats.nbinom(sizes, sizes / (sizes + means))


def degrees(fit):
    """The number of parameters, in which shrunken node effects count for less than one each."""
    has_effects = not getattr(fit, "node_effects", pd.DataFrame()).empty
    return fit.aic / 2 + fit.llf if has_effects else len(fit.params)
