"""Neighbour averages under a decay, and their derivatives by its power."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pypnar._types import Floats, Stored
from pypnar.data.panel import Panel
from pypnar.networks._decay import Decay, weights_at
from pypnar.process.averages import neighbour_averages
from pypnar.process.links import Link


class Averages(NamedTuple):
    """X and its first two derivatives, each nodes × periods."""

    value: Floats
    slope: Floats
    curve: Floats

    def times(self, other: "Averages") -> "Averages":
        """The product rule."""
        curve = self.curve * other.value + 2 * self.slope * other.slope + self.value * other.curve
        slope = self.slope * other.value + self.value * other.slope
        return Averages(self.value * other.value, slope, curve)

    def over(self, other: "Averages") -> "Averages":
        """The quotient rule, with 0 where `other` is."""
        divisor = np.where(other.value > 0, other.value, np.inf)
        value = self.value / divisor
        slope = (self.slope - value * other.slope) / divisor
        curve = (self.curve - 2 * slope * other.slope - value * other.curve) / divisor
        return Averages(value, slope, curve)


def decayed_averages(panel: Panel, link: Link, decay: Decay, power: float) -> Averages:
    """What `neighbour_averages` gives at this power, also where counts are missing."""
    matrices = weights_at(decay, power)

    def weighted(values: Stored, matrix: sparse.csr_array, log: bool) -> Floats:
        out = np.empty(values.shape)
        neighbour_averages(values, matrix, out, log=log, missing=False)
        return np.ascontiguousarray(out.T)

    totals = Averages(*(weighted(panel.stored, matrix, link.is_log) for matrix in matrices))
    if not panel.missing:
        return totals
    present = 1.0 * ~np.isnan(panel.stored)
    shares = Averages(*(weighted(present, matrix, False) for matrix in matrices))
    row_sums = Averages(*(matrix.sum(axis=1)[:, None] for matrix in matrices))
    return totals.over(shares).times(row_sums)
