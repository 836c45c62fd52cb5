"""Fill missing counts roughly, so that the plausibility checks can compare sums over nodes."""

import numpy as np

from pypnar._support.types import Floats


def with_expected_counts(values: Floats) -> Floats:
    """Replace each NaN in time × nodes `values` by its node's size times its period's level.

    Sizes and levels are fitted to the observed cells by iterative proportional fitting. A node or
    a period without any count gets zeros.
    """
    seen = ~np.isnan(values)
    counts, weights = np.where(seen, values, 0), seen.astype(float)
    levels, tiny = np.ones(len(values)), np.finfo(float).tiny
    for _ in range(3):
        sizes = counts.sum(axis=0) / np.maximum(levels @ weights, tiny)
        levels = counts.sum(axis=1) / np.maximum(weights @ sizes, tiny)
    return np.where(seen, values, np.outer(levels, sizes).round())
