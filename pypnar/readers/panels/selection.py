"""Choose a table's rows by their values (`where`), and leave out nodes or columns (`exclude`)."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume, record_assumptions
from pypnar._support.checks import quote, quote_few
from pypnar._support.remedies import remedy
from pypnar.data.time.dates import DateHints, is_date
from pypnar.data.time.periods import as_periods
from pypnar.errors import InputError
from pypnar.networks.labels import is_labelled, label_key
from pypnar.readers.files.cells import cell_text
from pypnar.readers.files.table import Table
from pypnar.readers.panels.axes import NODE_WORDS, KnownNodes, are_dates
from pypnar.readers.panels.options import Where, as_list
from pypnar.readers.panels.time_columns import calendar_columns

_QUOTED_VALUES = 12


def select_rows(table: Table, where: Where, dating: DateHints) -> Table:
    """Return the rows that have one of the given values in each column of `where`.

    Raise if a column or a value does not occur, or if no row is left.
    """
    if not table.height:
        raise InputError("It has no rows.")
    kept = np.ones(table.height, bool)
    chosen_values: dict[str, object] = {}
    for column, given in where.items():
        position = table.find_column(column)
        indices, texts = table.factorize(position)
        chosen = []
        for value in as_list(given):
            if not (found := find_value(texts, value, dating)):
                raise InputError(
                    f"No row has {quote(value)} in the column {quote(table.names[position])}. Its "
                    f"values are {list_values(texts)}."
                )
            chosen += found
        kept &= np.isin(indices, chosen)
        values = [texts[k] for k in chosen]
        chosen_values[table.names[position]] = values if len(values) != 1 else values[0]
        assume(
            "where",
            f"Only the rows with {quote_few(values)} in {quote(table.names[position])} are read.",
        )
    if not kept.any():
        raise InputError(f"No row meets all the conditions of {remedy('where', dict(where))}.")
    return replace(table.keep_rows(kept), chosen=chosen_values)


def find_value(texts: Sequence[str], value: object, dating: DateHints = DateHints()) -> list[int]:  # noqa: B008 (a tuple)
    """Return the positions of the `texts` that stand for `value`.

    The first of these that matches decides: the same text, the same label, the same number, the
    same date, and several values between commas.
    """
    wanted = cell_text(value)
    for key in (str, label_key, _as_number):
        if found := [k for k, text in enumerate(texts) if key(text) == key(wanted)]:
            return found
    if is_date(wanted) and are_dates(texts):
        with suppress(InputError), record_assumptions(alone=True):
            day = as_periods(pd.Index([wanted]), dating)[0]
            return np.flatnonzero(as_periods(pd.Index(texts), dating) == day).tolist()
    parts = [find_value(texts, part, dating) for part in wanted.split(",")] if "," in wanted else []
    return [k for part in parts for k in part] if all(parts) else []


def _as_number(text: str) -> float:
    """Return the number that a text spells, or NaN, which equals nothing."""
    try:
        return float(text)
    except ValueError:
        return np.nan


def list_values(texts: Sequence[str]) -> str:
    """Format a column's distinct values for a message: all of a few, or the ends of many."""
    if len(texts) <= _QUOTED_VALUES:
        return quote_few(texts, _QUOTED_VALUES)
    return f"{quote_few(texts[:4])}, …, {quote_few(texts[-4:])} ({len(texts)} in all)"


def spent_columns(table: Table, known: KnownNodes) -> list[int]:
    """Return the columns of `where` that hold one value and are no part of the time or the node."""
    constant = [k for k in map(table.names.index, table.chosen) if table.n_distinct(k) == 1]
    if not constant:
        return []
    needed = set(calendar_columns(table, known).values())
    needed |= {k for k in constant if known.has(table.sample(k)[0])}
    other_labels = [
        k for k in table.text_columns if k not in constant and not are_dates(table.sample(k))
    ]
    if not other_labels:
        needed |= set(table.columns_matching(NODE_WORDS)).intersection(table.text_columns)
    return [k for k in constant if k not in needed]


class Exclusions:
    """The labels that `exclude` names, and which of them have not been found yet."""

    def __init__(self, exclude: object) -> None:
        self.labels = [] if exclude is None else as_list(exclude)
        self.unmatched = list(self.labels)

    def columns(self, table: Table) -> list[int]:
        """Return the positions of the excluded columns."""
        return self._find(table.names, self.labels) if table.has_header else []

    def drop_rows(self, table: Table, position: int, *, only_unmatched: bool = False) -> Table:
        """Drop the rows whose label, in the column at `position`, is excluded."""
        labels = list(self.unmatched if only_unmatched else self.labels)
        if not labels:
            return table
        indices, texts = table.factorize(position)
        return table.keep_rows(~np.isin(indices, self._find(texts, labels)))

    def drop_remaining(self, frame: pd.DataFrame, absent: Iterable[object] = ()) -> pd.DataFrame:
        """Drop the nodes of time × nodes that no heading named. Raise if a label is still unknown.

        `absent` lists nodes that may be excluded though the table lacks them.
        """
        if not self.unmatched:
            return frame
        nodes = list(map(cell_text, frame.columns))
        dropped = self._find(nodes, list(self.unmatched))
        self._find(list(map(cell_text, absent)), list(self.unmatched))
        if self.unmatched:
            raise InputError(
                f"There is no node or column {quote_few(self.unmatched)} to exclude. The nodes are "
                f"{list_values(nodes)}."
            )
        rest = frame.drop(columns=frame.columns[dropped])
        return rest if is_labelled(frame.columns) else rest.set_axis(range(rest.shape[1]), axis=1)

    def _find(self, texts: Sequence[str], labels: Iterable[object]) -> list[int]:
        """Return the positions of `labels` among `texts`, and note those labels as found."""
        positions: list[int] = []
        for label in labels:
            if found := find_value(texts, label):
                assume("exclude", f"{quote(label)} is left out.")
                self.unmatched = [other for other in self.unmatched if other is not label]
                positions += found
        return positions


def columns_named(table: Table, names: Collection[str], known: KnownNodes) -> dict[str, int]:
    """Return the position of each of `names` that heads a column and is not a node."""
    keys = [label_key(name) for name in table.names] if table.has_header else []
    return {
        name: table.names.index(name) if name in table.names else keys.index(label_key(name))
        for name in names
        if label_key(name) in keys and not known.has(name)
    }
