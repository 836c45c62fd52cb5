"""Proper scores and the probability integral transform, for single forecasts."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pypnar._checks import whole_number
from pypnar._types import Floats, Values
from pypnar.process.families import Family

# What is kept of each forecast. `below` and `through` are P(Y < y) and P(Y ≤ y).
FIELDS = ("mean", "log_score", "rps", "below", "through")


def exact_scores(law: Family, y: Floats, mean: Floats) -> Floats:
    """The `FIELDS` of a forecast whose law is known. Missing y give NaN."""
    scores = [-law.log_density(y, mean), law.ranked_probability(y, mean)]
    return np.array([mean, *scores, law.below(y, mean), law.cdf(y, mean)])


def sampled_scores(law: Family, y: Floats, paths: Iterable[tuple[Values, Floats]]) -> Floats:
    """The `FIELDS` of a forecast given by paths of values and their conditional means.

    The density is averaged over the paths' conditional laws, so it is never zero for a count that
    no path happened to reach.
    """
    from scipy.special import logsumexp

    both = np.array([np.array(path, float) for path in paths])
    values = np.sort(both[:, 0], axis=0)
    means = both[:, 1]
    count = len(both)
    ranks = (2 * np.arange(count) - count + 1) / (count * max(count - 1, 1))
    rps = np.abs(values - y).mean(axis=0) - np.tensordot(ranks, values, 1)
    log_score = np.log(count) - logsumexp(law.log_density(y, means), axis=0)
    shares = [(values < y).mean(axis=0), (values <= y).mean(axis=0)]
    return np.array([means.mean(axis=0), log_score, rps, *shares])


def pit_histogram(below: Floats, through: Floats, bins: int) -> pd.Series:
    """The non-randomised PIT of Czado, Gneiting and Held (2009), as a density: flat at 1 is ideal.

    Each observation spreads its weight evenly from P(Y < y) to P(Y ≤ y).
    """
    edges = np.linspace(0, 1, whole_number("bins", bins, 2) + 1)
    width = np.maximum(through - below, 1e-300)
    inner = [np.clip((edge - below) / width, 0, 1).mean() for edge in edges[1:-1]]
    index = pd.IntervalIndex.from_breaks(edges.round(12), name="PIT")
    return pd.Series(np.diff([0, *inner, 1]) * bins, index, name="density")
