"""Heuristics that tell whether a row or a column holds periods, node labels or data."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pypnar._support.checks import quote_few
from pypnar.data.time.dates import DURATION, date_format
from pypnar.errors import InputError
from pypnar.networks.labels import is_labelled, label_key, locate_labels
from pypnar.readers.files.cells import cell_text, is_number_or_missing
from pypnar.readers.files.table import Table

TIME_WORDS = re.compile(
    r"t|ds|(?:(?:iso|epi|mmwr|cdc|report|calendar|year)[-_. ]?)?(?:time|timestamp|date|datetime"
    r"|datum|fecha|period|step|day|week|woche|month|monat|quarter|year|jahr|epoch)s?(?:[-_. ]\w+)?"
)
NODE_WORDS = re.compile(
    r"(?:\w+[-_./ ])?(?:id|node|vertex|name|label|code|fips|geoid|district|county|region|area|block"
    r"|state|city|unit|site|location|station|province|country|municipality)s?"
    r"(?:[-_. ]?(?:id|name|code))?"
)
COUNT_WORDS = re.compile(r"(?:\w+[-_. ])?(?:count|case|value|event|observed|anzahl)s?|n|y")


@dataclass(frozen=True)
class KnownNodes:
    """The nodes that are known from the network or the counts, used to interpret another table.

    `labels` is empty if the nodes are unlabelled or unknown. `sizes` holds the plausible numbers of
    nodes, and is empty if the nodes are unknown.
    """

    labels: pd.Index
    sizes: frozenset[int]

    @classmethod
    def of(cls, nodes: pd.Index | None) -> "KnownNodes":
        """Describe the given nodes, or no nodes if `nodes` is None.

        Integer labels may come from an edge list, which omits isolated nodes. The number of nodes
        that the largest label implies is then plausible too.
        """
        if nodes is None:
            return cls(pd.Index([]), frozenset())
        sizes = {len(nodes)}
        if not is_labelled(nodes):
            return cls(pd.Index([]), frozenset(sizes))
        are_positions = nodes.dtype.kind == "i" and 0 <= nodes.min() <= nodes.max() < 2 * len(nodes)
        if are_positions:
            sizes.add(nodes.max() + 1 if nodes.min() == 0 else nodes.max())
        return cls(nodes, frozenset(sizes))

    def overlap(self, texts: Sequence[str] | None) -> float:
        """Return the Jaccard index of `texts` and the known labels: intersection over union."""
        if texts is None or not len(self.labels):
            return 0.0
        unique = pd.Index(list(dict.fromkeys(texts)), dtype=object)
        common = int((locate_labels(unique, self.labels) >= 0).sum())
        return common / (len(unique) + len(self.labels) - common)

    def has(self, text: str) -> bool:
        """Return whether `text` is the label of a known node."""
        return self.overlap([text]) > 0


def is_text(texts: Sequence[str]) -> bool:
    """Return whether most of the strings are neither numbers nor missing values."""
    return 2 * sum(not is_number_or_missing(text) for text in texts) > len(texts)


def are_dates(texts: Sequence[str] | None) -> bool:
    """Return whether the first 200 strings are written as dates, or as durations."""
    if not texts:
        return False
    return date_format(texts[:200]) is not None or all(map(DURATION.fullmatch, texts[:200]))


def are_consecutive(texts: Sequence[str], prefix: str = "") -> bool:
    """Return whether the strings are 0, 1, 2, … or 1, 2, 3, …, each after the regex `prefix`."""
    found = [re.fullmatch(rf"(?:{prefix})(0|[1-9]\d*)", text) for text in texts]
    numbers = [int(match[1]) for match in found if match]
    if not numbers or len(numbers) < len(found):
        return False
    return numbers[0] in (0, 1) and (np.diff(numbers) == 1).all().item()


def are_distinct(texts: Sequence[str]) -> bool:
    """Return whether no string occurs twice."""
    return len(set(texts)) == len(texts)


def has_name_above_numbers(table: Table) -> bool:
    """Return whether the first row has text above a numeric column, and so must be a header."""
    return any(
        not is_number_or_missing(text) and not is_text(table.sample(k))
        for k, text in enumerate(table.names)
    )


def are_default_names(texts: Sequence[str]) -> bool:
    """Return whether the strings are R's default column names, V1, V2, … or Series 1, …."""
    return are_consecutive(texts, "V|Series |Series\\.")


def node_index(texts: Iterable[object]) -> pd.Index:
    """Return node labels as an index of strings. Raise if one is blank or is a duplicate.

    Labels that differ only in spelling, as `label_key` defines it, are duplicates.
    """
    labels = pd.Index([cell_text(text) for text in texts])
    if "" in labels:
        raise InputError(f"Node number {list(labels).index('') + 1} has no label. Name it.")
    if (repeated := labels.map(label_key).duplicated(keep=False)).any():
        raise InputError(
            f"Duplicate node labels: {quote_few(labels[repeated])}. Name each node once."
        )
    return labels
