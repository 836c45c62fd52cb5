"""The direct model's regressors, by name. Each is known at the origin, but for a future exog.

A regressor is a table that broadcasts to origins × nodes.
"""

from typing import TypeAlias

import numpy as np

from pypnar._support.types import Floats
from pypnar.data.regressors import Regressors
from pypnar.models.direct.levels import Levels

NamedTerms: TypeAlias = dict[str, Floats]
_ONE = np.ones((1, 1))


def mean_terms(levels: Levels, *, neighbours: bool) -> NamedTerms:
    """Return the regressors of the log mean that are the same for every horizon."""
    own, counts = levels.own, levels.counts
    terms = {"intercept": _ONE, **_growth_and_level("own", own)}
    # Counting noise is large where recent counts are small. The last count is then trusted less.
    recent, usual = _smoothed(counts, 0.5), _smoothed(counts, 0.05)
    noise = 1 / np.sqrt(recent + 1)
    terms |= {
        "noise": noise,
        "noise:growth": noise * (own - _lagged(own, 1)),
        "noise:excess": noise * (own - _smoothed(own, 0.4)),
        "sparse.zero": (counts == 0).astype(float),
        "sparse.recent": np.log((recent + 0.5) / (recent + 0.05)),
        "sparse.usual": np.log((usual + 0.5) / (usual + 0.02)),
    }
    if neighbours:
        for name, level in (("neighbours", levels.neighbours), ("overall", levels.overall)):
            terms |= _growth_and_level(name, level) | {f"noise:{name}": noise * (level - own)}
    # An epidemic that is already high has less growth left.
    leading = levels.overall if neighbours else own
    terms["growth:level"] = (leading - _lagged(leading, 2)) * (leading - leading.mean(axis=0))
    return terms


def overdispersion_terms(levels: Levels) -> NamedTerms:
    """Return the regressors of the log overdispersion."""
    recent, overall = _smoothed(levels.counts, 0.5), levels.overall
    return {
        "intercept": _ONE,
        "own.level": np.log((recent + 0.5) / levels.size),
        "own.count": np.log1p(recent),
        "own.volatility": _volatility(levels.own, 0.1),
        "overall.level": overall - overall.mean(),
        "overall.growth": overall - _lagged(overall, 2),
        "overall.volatility": _volatility(overall, 0.3),
    }


def regressor_terms(regressors: Regressors, periods: int, horizon: int) -> NamedTerms:
    """Return the covariates, and each exog in the period forecast and at the origin.

    The last count already reflects the exog at the origin, so that enters too. The exog must run
    `horizon` rows past the `periods` origins.
    """
    terms = dict(regressors.covariates)
    for name, values in regressors.exog.items():
        terms |= {name: values[horizon : periods + horizon], f"{name}.origin": values[:periods]}
    return terms


def _growth_and_level(name: str, level: Floats) -> NamedTerms:
    return {
        f"{name}.growth.L1": level - _lagged(level, 1),
        f"{name}.growth.L2": _lagged(level, 1) - _lagged(level, 2),
        f"{name}.growth.L3-4": _lagged(level, 2) - _lagged(level, 4),
        f"{name}.excess": level - _smoothed(level, 0.15),
        f"{name}.level": level - level.mean(axis=0),
    }


def _volatility(level: Floats, weight: float) -> Floats:
    """Return the log of the smoothed squared growth."""
    return np.log(_smoothed((level - _lagged(level, 1)) ** 2, weight) + 0.001)


def _lagged(values: Floats, lag: int) -> Floats:
    """Return each row's values `lag` periods earlier, or the first row's."""
    return values[np.maximum(np.arange(len(values)) - lag, 0)]


def _smoothed(values: Floats, weight: float) -> Floats:
    """Return the exponentially weighted mean, with `weight` on the latest period."""
    smoothed = weight * values
    smoothed[0] = values[0]
    for row in range(1, len(values)):
        smoothed[row] += (1 - weight) * smoothed[row - 1]
    return smoothed
