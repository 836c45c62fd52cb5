"""Proper scores, coverage and the probability integral transform of forecasts.

Each is a function of outcomes, and of a predictive law or a table of quantiles.

References
----------
Czado, C., Gneiting, T. and Held, L. (2009). Predictive model assessment for count data.
Biometrics 65(4).

Gneiting, T. and Raftery, A. E. (2007). Strictly proper scoring rules, prediction, and estimation.
Journal of the American Statistical Association 102(477).

Bracher, J., Ray, E. L., Gneiting, T. and Reich, N. G. (2021). Evaluating epidemic forecasts in an
interval format. PLOS Computational Biology 17(2).
"""

import numpy as np
import pandas as pd

from pypnar._support.checks import check_integer
from pypnar._support.types import Floats, Values
from pypnar.forecasts.hub_tables import LEVELS
from pypnar.forecasts.laws import PredictiveLaw

# The rows of an array of scores. `below` and `through` are P(Y < y) and P(Y ≤ y).
FIELDS = ("mean", "log_score", "rps", "below", "through", "wis")
_HUB_LEVELS = np.array(LEVELS)


def law_scores(law: PredictiveLaw, y: Floats) -> Floats:
    """Score a predictive law against the outcomes `y`, as `FIELDS` × nodes."""
    scores = [-law.log_density(y), law.ranked_probability(y)]
    wis = weighted_interval_score(law.quantiles(_HUB_LEVELS, fast=True), _HUB_LEVELS, y)
    return np.array([law.mean, *scores, law.below(y), law.cdf(y), wis])


def point_scores(forecast: Floats, y: Floats) -> Floats:
    """Score a point forecast, with `FIELDS` on the first axis. RPS and WIS are absolute errors."""
    fields = np.full((len(FIELDS), *y.shape), np.nan)
    fields[FIELDS.index("mean")] = forecast
    fields[FIELDS.index("rps")] = fields[FIELDS.index("wis")] = np.abs(y - forecast)
    return fields


def weighted_interval_score(quantiles: Values, levels: Floats, y: Floats) -> Floats:
    """Return the weighted interval score of quantiles (levels × nodes), one per node.

    The levels are the median and the ends of central intervals. The score then equals twice the
    mean of the quantiles' pinball losses.
    """
    errors = y - quantiles
    return np.asarray(2 * ((levels[:, None] - (errors < 0)) * errors).mean(axis=0))


def interval_score_parts(quantiles: Floats, levels: Floats, y: Floats) -> dict[str, Floats]:
    """Split the weighted interval score of quantiles (levels × outcomes) into its three parts.

    The levels are in order, and symmetric about the median.
    """
    half = len(levels) // 2
    lower, upper = quantiles[: half + 1], quantiles[half:][::-1]
    shares = np.append(np.ones(half), 0.5) / (half + 0.5)  # the median is half an interval
    return {
        "overprediction": shares @ np.maximum(lower - y, 0),
        "underprediction": shares @ np.maximum(y - upper, 0),
        "dispersion": (shares * levels[: half + 1]) @ (upper - lower),
    }


def covered(below: Floats, through: Floats, level: float) -> Floats:
    """Return 1 where the central interval of this level holds the outcome, 0 where not, or NaN."""
    tail = round((1 - level) / 2, 12)
    return np.where(np.isnan(below), np.nan, (through >= tail) & (below < 1 - tail))


def pit_histogram(below: Floats, through: Floats, bins: int) -> pd.Series:
    """Return the non-randomised PIT's histogram as a density, which is flat at 1 if calibrated.

    Each observation spreads its weight evenly from P(Y < y) to P(Y ≤ y).
    """
    edges = np.linspace(0, 1, check_integer("bins", bins, 2) + 1)
    width = np.maximum(through - below, 1e-300)
    inner = [np.clip((edge - below) / width, 0, 1).mean() for edge in edges[1:-1]]
    index = pd.IntervalIndex.from_breaks(edges.round(12), name="PIT")
    return pd.Series(np.diff([0, *inner, 1]) * bins, index, name="density")
