"""The weights over which a term averages its node's neighbours."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pypnar._types import Floats, Ints
from pypnar.data.panel import Panel
from pypnar.process.averages import neighbour_averages
from pypnar.process.links import Link


@dataclass(frozen=True, eq=False)
class Weights:
    """W_t: each matrix holds from its start until the next one's, and the last for ever.

    A period's counts are averaged over that period's weights: X_t = W_t Y_t.
    """

    matrices: tuple[sparse.csr_array, ...]
    starts: tuple[int, ...] = (0,)

    @property
    def is_constant(self) -> bool:
        """Whether one matrix serves every period."""
        return len(self.matrices) == 1

    def in_force(self, periods: Ints) -> Ints:
        """The place of each period's matrix. The first also serves any period before the data."""
        return np.maximum(np.searchsorted(self.starts, periods, side="right") - 1, 0)

    def average(self, panel: Panel, link: Link, out: Floats) -> None:
        """Write X_t for a whole panel into `out`, as `neighbour_averages` does."""
        stops = (*self.starts[1:], len(out))
        for matrix, start, stop in zip(self.matrices, self.starts, stops, strict=True):
            rows = slice(start, stop)
            neighbour_averages(
                panel.stored[rows], matrix, out[rows], log=link.is_log, missing=panel.missing > 0
            )
