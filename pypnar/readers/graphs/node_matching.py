"""Match a network file's nodes to those of the counts, by label or by position."""

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote_few
from pypnar._support.remedies import remedy
from pypnar._support.types import Ints
from pypnar._support.warning import warn
from pypnar.errors import DataWarning, InputError
from pypnar.networks.labels import is_labelled, label_key, locate_labels
from pypnar.readers.graphs.graph import Graph

_FEW_NODES = 5


def match_graph_nodes(graph: Graph, nodes: pd.Index, first: int | None, drop: bool) -> Ints:
    """Return the index in `nodes` of each of the graph's nodes, or −1 for one that is dropped.

    `first` is the number, 0 or 1, of the first node if the file numbers its nodes by position. A
    node that is not in `nodes` is an error unless `drop` is true.
    """
    labels = graph.labels
    size = len(nodes)
    assume("drop_unknown", f"Nodes without counts are {'dropped' if drop else 'an error'}.")
    found = _match_labels(labels, nodes, first) if is_labelled(labels) else np.empty(0, np.int64)
    counts_lack_names = not is_labelled(nodes) and (found < 0).all()
    match_by_position = not is_labelled(labels) or (graph.lists_all_nodes and counts_lack_names)
    if match_by_position:
        if len(labels) != size:
            raise InputError(f"It has {len(labels):,} nodes, and the counts have {size:,}.")
        assume(None, "Its nodes are in the order of the counts' nodes.")
        return np.arange(size)
    if len(labels) and (found < 0).all():
        count_nodes = quote_few(nodes) if is_labelled(nodes) else "not named, so add a header"
        raise InputError(
            f"None of its nodes ({quote_few(labels)}) is in the counts, whose nodes are "
            f"{count_nodes}."
        )
    isolated = nodes.delete(found[found >= 0])
    if (found < 0).any():
        text = (
            f"{(found < 0).sum()} node(s) have edges but no counts: {quote_few(labels[found < 0])}."
        )
        if not drop:
            other = f" Only in the counts: {quote_few(isolated)}." if len(isolated) else ""
            raise InputError(
                f"{text}{other} Mend the names or, if they have no counts, give "
                f"{remedy('drop_unknown', True)}."
            )
        warn(f"{text} They were dropped.", DataWarning)
    if len(isolated):
        advice = ""
        if is_labelled(nodes) and len(isolated) <= _FEW_NODES:
            advice = (
                " If they are totals or other variables, read the counts with "
                f"{remedy('exclude', isolated.tolist(), reader='counts')}."
            )
        warn(
            f"{len(isolated)} node(s) have counts but no edges, so are isolated: "
            f"{quote_few(isolated)}.{advice}",
            DataWarning,
        )
    return found


def _match_labels(labels: pd.Index, nodes: pd.Index, first: int | None) -> Ints:
    """Return the index in `nodes` of each label, or −1 if it has none.

    Labels are matched by name, unless they are integers that number `nodes` from 0 or from 1.
    """
    size = len(nodes)
    by_name = locate_labels(labels, nodes) if is_labelled(nodes) else np.full(len(labels), -1)
    numbers = _integer_labels(labels) if is_labelled(labels) else None
    if numbers is None or not len(numbers):
        return by_name
    start = first
    if start is None:
        some_names_match = (by_name >= 0).any()
        if some_names_match and not _off_by_one(numbers, nodes):
            return by_name
        start = _first_number(numbers, size)
        if start is None:
            return by_name
        if some_names_match:
            warn(
                f"The network numbers its nodes from {start} and the counts do not; they "
                "were joined by position.",
                DataWarning,
            )
    assume("first_node", f"Its nodes are the positions of the counts' nodes, counted from {start}.")
    return np.where((numbers >= start) & (numbers < size + start), numbers - start, -1)


def _integer_labels(labels: pd.Index) -> Ints | None:
    """Return the labels as integers, or None unless all are integers without leading zeros."""
    if labels.dtype.kind == "i":
        return np.asarray(labels)
    keys = [label_key(label) for label in labels]
    whole = all(
        key.isascii() and key.isdigit() and len(key) < 10 and key == str(int(key)) for key in keys
    )
    return np.array(keys).astype(np.int64) if whole else None


def _off_by_one(numbers: Ints, nodes: pd.Index) -> bool:
    """Return whether one side counts the nodes from 0, as Python does, and the other from 1."""
    node_numbers = _integer_labels(nodes)
    size = len(nodes)
    if (
        node_numbers is None
        or node_numbers[0] not in (0, 1)
        or not np.array_equal(node_numbers, node_numbers[0] + np.arange(size))
    ):
        return False
    if node_numbers[0] == 1:
        return bool(numbers.min() == 0 and numbers.max() < size)
    return bool(numbers.min() > 0 and numbers.max() == size)


def _first_number(numbers: Ints, size: int) -> int | None:
    """Return whether `numbers` count `size` nodes from 0 or from 1, or None if they do neither.

    Raise if both are possible.
    """
    if numbers.min() == 0 or numbers.max() == size:
        start = 1 if numbers.min() > 0 else 0
        return start if numbers.max() < start + size else None
    if numbers.max() > size:
        return None
    raise InputError(
        f"Its nodes are numbered {numbers.min()} to {numbers.max()} of {size}, so may count from 0 "
        f"or from 1. Give {remedy('first_node', 0, 1)}."
    )
