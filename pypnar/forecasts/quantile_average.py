"""Combine forecasts by averaging their quantiles, level by level.

The average's paths take their ranks, over all nodes and periods, from a mixture of the members'
paths, as in ensemble copula coupling. So nodes move together as they do within each member, and
also where the members disagree.

References
----------
Lichtendahl, K. C., Grushka-Cockayne, Y. and Winkler, R. L. (2013). Is it better to average
probabilities or quantiles? Management Science 59(7).

Schefzik, R., Thorarinsdottir, T. L. and Gneiting, T. (2013). Uncertainty quantification in complex
simulation models using ensemble copula coupling. Statistical Science 28(4).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pypnar._support.types import Floats, Ints
from pypnar.forecasts.forecast import Forecast, is_of_counts


def quantile_average(
    forecasts: Sequence[Forecast], weights: Floats, rng: np.random.Generator
) -> Forecast:
    """Return the weighted average of forecasts with the same periods, nodes and number of paths.

    A node that some of them lack gets the average of the others. Counts are rounded.
    """
    first = forecasts[0]
    if len(forecasts) == 1:
        return first
    means = np.array([each.predicted_mean.to_numpy(float) for each in forecasts])
    is_present = ~np.isnan(means[:, 0])  # members × nodes
    shares = weights[:, None] * is_present
    shares /= np.where(is_present.any(axis=0), shares.sum(axis=0), 1)
    mean = np.einsum("mn,mtn->tn", shares, np.nan_to_num(means))
    mean[:, ~is_present.any(axis=0)] = np.nan

    count, are_counts = len(first.paths), all(map(is_of_counts, forecasts))
    donors = _donors(weights, count, rng)
    paths = np.empty(first.paths.shape, np.int64 if are_counts else float)
    for step in range(len(mean)):
        quantiles, mixture = np.zeros(paths[:, step].T.shape), np.empty(paths[:, step].T.shape)
        for member, forecast in enumerate(forecasts):
            draws = np.nan_to_num(forecast.paths[:, step].T.astype(float))  # nodes × paths
            quantiles += shares[member, :, None] * np.sort(draws)
            mixture[:, donors == member] = draws[:, donors == member]
        # Counts often tie. The path with the larger total then ranks higher.
        by_total = np.argsort(mixture.sum(axis=0), kind="stable")
        order = by_total[np.argsort(mixture[:, by_total], kind="stable")]
        values = np.empty(quantiles.shape)
        np.put_along_axis(values, order, quantiles, axis=1)
        paths[:, step] = values.T.round() if are_counts else values.T
    return replace(
        first, _mean=mean, _paths=paths, _first_law=None, _later_laws=(), _conditional=None
    )


def _donors(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Return the member of each path in the mixture: in proportion to `weights`, and shuffled."""
    ends = weights.cumsum() / weights.sum()
    return rng.permutation(ends.searchsorted((np.arange(count) + 0.5) / count))
