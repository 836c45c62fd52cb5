"""How often a model's one-step intervals for the total covered in the past."""

from dataclasses import dataclass

import numpy as np
import scipy  # its submodules load on first use

from pypnar._support.types import Floats
from pypnar.forecasts.empirical_copula import EmpiricalCopula
from pypnar.process.noise import EMPTY_ARRAY, Noise

LEVELS = (0.5, 0.8, 0.9, 0.95)
# The k-th smallest and k-th largest of 39 draws bound an interval of level exactly 1 − k / 20.
_DRAWS = 39
_MOST_PERIODS = 100
_FEWEST_PERIODS = 20  # large networks use fewer periods, so that the check stays cheap
_CELLS = 20_000_000  # the budget of simulated cells
_MIN_SHORTFALL = 0.15  # a shortfall in coverage that matters
_SIGNIFICANCE = 1e-3  # of the one-sided binomial test of coverage
_SEED = 20_240_701  # past coverage is a property of the fit, whatever the forecast's rng


@dataclass(frozen=True)
class PastCoverage:
    """For each of `LEVELS`, how many of the last `periods` totals lay inside their interval."""

    periods: int
    covered: tuple[int, ...]

    @property
    def by_level(self) -> dict[float, float]:
        """The share of periods that were covered, by nominal level."""
        shares = (count / self.periods if self.periods else np.nan for count in self.covered)
        return dict(zip(LEVELS, shares, strict=True))

    @property
    def failed_level(self) -> float | None:
        """The highest level whose coverage is far too low and significantly so, or None."""
        for level, count in reversed(list(zip(LEVELS, self.covered, strict=True))):
            is_far = count < (level - _MIN_SHORTFALL) * self.periods
            if is_far and scipy.special.bdtr(count, self.periods, level) < _SIGNIFICANCE:
                return level
        return None


NO_PAST_COVERAGE = PastCoverage(0, (0,) * len(LEVELS))


def past_coverage(
    observed: Floats, fitted: Floats, first: int, noise: Noise, empirical: EmpiricalCopula | None
) -> PastCoverage:
    """Simulate one-step intervals for the total in the last periods, and count those that cover.

    `observed` and the `fitted` means are periods × nodes, and start at row `first` of the panel.
    Each period's total is over the nodes that were observed in it.
    """
    nodes, rng = observed.shape[1], np.random.default_rng(_SEED)
    count = int(np.clip(_CELLS // (_DRAWS * nodes), _FEWEST_PERIODS, _MOST_PERIODS))
    rows = np.flatnonzero(~np.isnan(observed).all(axis=1))[-count:]
    tail_index = np.array([round((1 - level) * (_DRAWS + 1) / 2) - 1 for level in LEVELS])
    covered = np.zeros(len(LEVELS), int)
    for row in rows.tolist():
        means, present = np.nan_to_num(fitted[row]), ~np.isnan(observed[row])
        uniforms = EMPTY_ARRAY
        if empirical is not None:
            uniforms = empirical.uniforms_without(first + row, means, _DRAWS, rng)
        drawn = noise.draw(np.broadcast_to(means, (_DRAWS, nodes)), rng, uniforms)
        totals, total = np.sort(drawn.sum(axis=1, where=present)), observed[row, present].sum()
        covered += (totals[tail_index] <= total) & (total <= totals[-1 - tail_index])
    return PastCoverage(len(rows), tuple(covered.tolist()))
