"""Leave out the nodes of a table of counts that are totals of other nodes."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pypnar._support.checks import quote, quote_few
from pypnar._support.remedies import remedy
from pypnar._support.types import Bools
from pypnar._support.warning import warn
from pypnar.data.plausibility import kept_totals_message
from pypnar.data.totals import MAX_SEARCHED, Total, find_totals
from pypnar.errors import DataWarning
from pypnar.networks.labels import is_labelled, label_key, locate_labels
from pypnar.readers.files.cells import TOTAL
from pypnar.readers.panels.axes import KnownNodes


def drop_total_nodes(
    frame: pd.DataFrame, known: KnownNodes, excluded: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Drop, with a warning, the nodes that are sums of others, unless they are in the network.

    `excluded` holds the counts of the nodes that the user left out, in the same periods. They may
    be parts of a total, and are never reported.
    """
    labels, width = frame.columns, frame.shape[1]
    values = frame.to_numpy()
    if excluded is not None and excluded.shape[1]:
        values = np.hstack([values, excluded.to_numpy()])
    if values.shape[1] > MAX_SEARCHED:
        totals = find_totals(values)
    else:
        by_label = np.r_[np.argsort([str(label) for label in labels]), width : values.shape[1]]
        suspects = np.flatnonzero(_membership(labels, known)[1])
        totals = find_totals(values, by_label=by_label, suspects=suspects)
        totals = totals or _named_totals(values, labels)
    own = [total for total in totals if total.node < width]
    if not own:
        return frame
    inside, outside = _membership(labels, known)
    dropped = [
        node
        for node, _, is_certain in own
        if not inside[node]
        and (is_certain or outside[node] or TOTAL.fullmatch(label_key(labels[node])))
    ]
    rest = frame.iloc[:, np.delete(np.arange(width), dropped)]
    if dropped:
        strays = _strays(values, totals, has_network=bool(inside.any()))
        strays = [k for k in strays if k < width and not inside[k]]
        warn(_dropped_message(labels[dropped], labels[strays]), DataWarning)
    kept = [total.node for total in own if total.node not in dropped]
    if kept and not find_totals(rest.to_numpy()):  # or else `suspected_mistakes` reports them
        warn(kept_totals_message(labels[kept]), DataWarning)
    return rest if is_labelled(labels) else rest.set_axis(range(rest.shape[1]), axis=1)


def _named_totals(values: NDArray[np.number], labels: pd.Index) -> list[Total]:
    """Return a node that is named as a total and is about as large as all the others together."""
    for node, label in enumerate(labels):
        if len(values) >= 8 and values.shape[1] > 2 and TOTAL.fullmatch(label_key(label)):
            sizes = np.nansum(values, axis=0, dtype=float)
            if 0.45 * sizes.sum() < sizes[node] < 0.55 * sizes.sum():
                return [Total(node, np.delete(np.arange(len(sizes)), node), is_certain=False)]
    return []


def _membership(labels: pd.Index, known: KnownNodes) -> tuple[Bools, Bools]:
    """Return which nodes are in the network, and which are known not to be.

    Without labels on both sides, all are in it if they are as many as its nodes.
    """
    if not (len(known.labels) and is_labelled(labels)):
        return np.full(len(labels), len(labels) in known.sizes), np.zeros(len(labels), bool)
    inside = locate_labels(labels, known.labels) >= 0
    return inside, ~inside & inside.any()


def _strays(values: NDArray[np.number], totals: list[Total], has_network: bool) -> list[int]:
    """Return the columns that may not be nodes, such as one of deaths beside a total of cases.

    They are those in no total or, if these add up to the largest total too, the fewer of the two
    groups. A total of only a few nodes says nothing about the others. With `has_network`, it lists
    both sides of such a choice, for the network to decide.
    """
    sizes = np.nansum(values, axis=0, dtype=float)
    is_part = np.zeros(len(sizes), bool)
    is_part[np.concatenate([total.parts for total in totals])] = True
    is_leaf = sizes > 0
    is_leaf[[total.node for total in totals]] = False
    parts, others = np.flatnonzero(is_leaf & is_part), np.flatnonzero(is_leaf & ~is_part)
    largest = sizes[totals[0].node]
    if len(others) < len(parts) and sizes[parts].sum() <= 1.05 * largest:
        # A subtotal of one node equals it, so either of the two may have been taken for the part.
        alternatives = parts[np.isin(sizes[parts], sizes[others])]
        return [*others, *alternatives] if has_network else [*others]
    if len(others) >= len(parts) and np.isclose(sizes[others].sum(), largest, rtol=0.01):
        return [*parts, *others] if has_network else [*parts]
    return []


def _dropped_message(totals: pd.Index, strays: pd.Index) -> str:
    """Return the warning for totals that were left out, and for columns that may not be nodes."""
    message = (
        f"Left out {quote(totals[0])}, which is the sum of the others, or nearly. To keep it,"
        if len(totals) == 1
        else f"Left out {quote_few(totals)}, which are sums of others, or nearly. To keep one,"
    ) + " read the counts with a network that has it."
    if not len(strays):
        return message
    return (
        f"{message} Column(s) {quote_few(strays)} are not among the nodes that were summed. If "
        f"they are not nodes, give {remedy('exclude', strays.tolist())}."
    )
