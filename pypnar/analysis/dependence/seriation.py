"""Order nodes so that similar ones are near each other."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pypnar._checks import dense_limit, some, whole_number
from pypnar._replicate import replicate
from pypnar._report import Printable, Summary
from pypnar._types import Floats, Ints, Seed
from pypnar._warn import warn
from pypnar.data.panel import Panel, as_panel, numeric
from pypnar.errors import DataWarning, InputError
from pypnar.estimation.annealing import anneal, objective
from pypnar.models.base import Results


@dataclass(frozen=True, eq=False, repr=False)
class Seriation(Printable):
    """`order` holds positions and `labels` the names, from first to last; `objective` its value."""

    order: Ints
    objective: float
    labels: pd.Index

    @classmethod
    def _of(cls, order: Ints, matrix: Floats, labels: pd.Index) -> "Seriation":
        """Of an order and its reverse, which are equally good, keep the one that starts lower."""
        order = np.array(order if order[0] <= order[-1] else order[::-1])
        return cls(order, objective(matrix, order), labels[order])

    def summary(self) -> Summary:
        """Return the printed form."""
        facts = {
            "Items": len(self.order),
            "Objective": self.objective,
            "Order": some(self.labels, 8),
        }
        return Summary("Anti-Robinson ordering", facts)


def arsa(
    dissimilarity: Any,
    *,
    restarts: int = 3,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Seriation:
    """Order items by anti-Robinson simulated annealing, maximising Σ_{i<j} d_ij |pos_i − pos_j|.

    Parameters
    ----------
    dissimilarity : DataFrame or array
        Square and symmetric, with up to 5,000 rows. Its diagonal is ignored.
    restarts : int
        Independent runs, of which the best is kept.
    rng, n_jobs, progress
        As for `monte_carlo`.

    Examples
    --------
    >>> import numpy as np, pypnar
    >>> x = np.array([0, 9, 3, 5])
    >>> pypnar.arsa(abs(x[:, None] - x), rng=1).order.tolist()
    [0, 2, 3, 1]
    """
    matrix, labels = checked_dissimilarity(dissimilarity)
    count, task = whole_number("restarts", restarts), partial(_run, matrix)
    orders = replicate(task, count, rng=rng, n_jobs=n_jobs, progress=progress)
    return max(
        (Seriation._of(order, matrix, labels) for order in orders), key=lambda s: s.objective
    )


def _run(matrix: Floats, _: int, rng: np.random.Generator) -> Ints:
    return anneal(matrix, rng)


def checked_dissimilarity(given: Any) -> tuple[Floats, pd.Index]:
    """Return a symmetric copy with a zero diagonal, and its labels."""
    values = numeric(given, "the dissimilarities")
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.size:
        raise InputError(
            f"The dissimilarities must be a square matrix, not {values.shape}. For a panel of "
            "counts, use order_nodes."
        )
    dense_limit("ARSA", len(values))
    matrix = np.array(values, float, order="C")
    np.fill_diagonal(matrix, 0)
    if not np.isfinite(matrix).all():
        raise InputError(
            "The dissimilarities must be finite. A constant series has no correlation; "
            "order_nodes allows for that."
        )
    if not np.allclose(matrix, matrix.T, rtol=1e-7, atol=1e-9 * np.abs(matrix).max()):
        raise InputError("The dissimilarities must be symmetric.")
    labels = given.columns if isinstance(given, pd.DataFrame) else pd.RangeIndex(len(matrix))
    return (matrix + matrix.T) / 2, labels


def order_nodes(series: Any, **options: Any) -> Seriation:
    """Order a panel's nodes by `arsa` on 1 − correlation. For a fit, use its Pearson residuals.

    A constant series counts as uncorrelated with all others. Neighbours in this order look
    correlated even in pure noise, so to estimate a copula use `fit_copula(fit, order="arsa")`.

    Examples
    --------
    >>> import pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> len(pypnar.order_nodes(flu.counts.iloc[:, :20], rng=1).labels)
    20
    """
    panel = panel_of(series)
    matrix = correlations(panel.values)
    if (constant := matrix.diagonal() == 0).any():
        warn(f"Constant series count as uncorrelated: {some(panel.nodes[constant])}.", DataWarning)
    return arsa(pd.DataFrame(1 - matrix, panel.nodes, panel.nodes), **options)


def panel_of(series: Any) -> Panel:
    """The series, or a fit's Pearson residuals."""
    return as_panel(series.resid_pearson if isinstance(series, Results) else series, counts=False)


def centred(values: Floats) -> Floats:
    """Subtract each node's mean, and put 0 where a value is missing."""
    present = ~np.isnan(values)
    means = np.nansum(values, axis=0) / np.maximum(present.sum(axis=0), 1)
    return np.where(present, values - means, 0.0)


def unit_columns(values: Floats) -> Floats:
    """Scale each column to length 1. One of zeros, or of rounding errors alone, becomes zero."""
    lengths = np.sqrt((values * values).sum(axis=0))
    return np.asarray(values / np.where(lengths > 1e-12 * lengths.max(), lengths, np.inf))


def correlations(values: Floats) -> Floats:
    """The correlation matrix, with zeros for a constant series."""
    dense_limit("The correlation matrix", values.shape[1])
    unit = unit_columns(centred(values))
    return unit.T @ unit
