"""Choose the number of lags."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from pypnar._checks import whole_number
from pypnar._report import Printable, Summary
from pypnar._warn import held_warnings, warn
from pypnar.errors import InputError
from pypnar.models.pnar import PNAR

CRITERIA = ("aic", "bic", "qic")


@dataclass(frozen=True, eq=False, repr=False)
class OrderSelection(Printable):
    """`table` has one row per order; `best` maps "aic", "bic" and "qic" to the order chosen."""

    table: pd.DataFrame
    best: dict[str, int]

    def summary(self) -> Summary:
        """Return the printed form."""
        facts = {f"Best by {name.upper()}": order for name, order in self.best.items()}
        at_edge = len(self.table) in self.best.values()
        notes = ["A criterion chose the largest order tried; a larger one may be better."]
        return Summary("Order selection on a common sample", facts, self.table, notes * at_edge)


def select_order(
    counts: Any,
    network: Any,
    *,
    max_lags: int,
    max_persistence: float | None = 1.0,
    **model_options: Any,
) -> OrderSelection:
    """Fit orders 1 to `max_lags` to the same cells, and compare them by AIC, BIC and QIC.

    On samples of their own, longer lags would win just by having fewer cells to explain.

    Parameters
    ----------
    counts, network
        As for `PNAR`.
    max_lags : int
        The largest order.
    max_persistence : float or None
        As for `PNAR.fit`.
    **model_options
        As for `PNAR`. A sequence of `stages` has one entry for each of the `max_lags` lags.

    Examples
    --------
    >>> import pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> pypnar.select_order(flu.counts, flu.network, max_lags=5).best["bic"]
    3
    """
    if "lags" in model_options:
        raise InputError("select_order chooses `lags` itself. Give max_lags alone.")
    largest = PNAR(counts, network, lags=whole_number("max_lags", max_lags), **model_options)
    rows = {}
    for lags in range(1, max_lags + 1):
        with held_warnings() as held:
            fit = largest._with_fewer_lags(lags).fit(max_persistence=max_persistence)
        for warning in held:
            warn(f"With {lags} lag(s): {warning}", type(warning))
        rows[lags] = {name: getattr(fit, name) for name in ("llf", *CRITERIA, "nobs", "converged")}
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="lags"))
    return OrderSelection(table, {name: int(table[name].idxmin()) for name in CRITERIA})
