"""Tell periods from nodes, by their names and their values."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pypnar._checks import some
from pypnar.data.dates import date_form
from pypnar.data.periods import as_periods
from pypnar.errors import InputError
from pypnar.networks._labels import is_labelled, label_key, locate
from pypnar.readers.cells import clean, is_value
from pypnar.readers.table import Table

TIME_WORDS = re.compile(
    r"t|ds|(?:(?:iso|epi|report|calendar|year)[-_. ]?)?(?:time|timestamp|date|datetime|datum|fecha"
    r"|period|step|day|week|woche|month|monat|quarter|year|jahr|epoch)s?(?:[-_. ]\w+)?"
)
NODE_WORDS = re.compile(
    r"(?:\w+[-_. ])?(?:id|node|vertex|name|label|code|fips|geoid|district|county|region|area|block"
    r"|state|city|unit|site|location|station)s?(?:[-_. ]?(?:id|name|code))?"
)
_YEAR, _WEEK, _MONTH = map(
    re.compile, ("year|jahr|iso.?year", "week|woche|iso.?week", "month|monat")
)


@dataclass(frozen=True)
class Known:
    """What the network or the counts say about the nodes. Empty where there is none."""

    labels: pd.Index
    sizes: frozenset[int]

    @classmethod
    def of(cls, nodes: pd.Index | None) -> "Known":
        """Numbered nodes may come from an edge list, which leaves out those without an edge."""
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
        """The labels in common, as a share of those on either side."""
        if texts is None or not len(self.labels):
            return 0.0
        unique = pd.Index(list(dict.fromkeys(texts)), dtype=object)
        common = int((locate(unique, self.labels) >= 0).sum())
        return common / (len(unique) + len(self.labels) - common)

    def has(self, text: str) -> bool:
        """Whether this is a node."""
        return self.overlap([text]) > 0


def is_text(texts: Sequence[str]) -> bool:
    """Whether most values are not numbers."""
    return 2 * sum(not is_value(text) for text in texts) > len(texts)


def are_dates(texts: Sequence[str] | None) -> bool:
    """Whether the values have the form of dates."""
    return texts is not None and date_form(texts[:200]) is not None


def counts_up(texts: Sequence[str], prefix: str = "") -> bool:
    """Whether the values are 0, 1, 2, … or 1, 2, 3, …, after a `prefix` (a regular expression)."""
    found = [re.fullmatch(rf"(?:{prefix})(0|[1-9]\d*)", text) for text in texts]
    numbers = [int(match[1]) for match in found if match]
    if not numbers or len(numbers) < len(found):
        return False
    return numbers[0] in (0, 1) and (np.diff(numbers) == 1).all().item()


def are_distinct(texts: Sequence[str]) -> bool:
    """Whether no value repeats, as no label may."""
    return len(set(texts)) == len(texts)


def has_name_above_numbers(table: Table) -> bool:
    """Whether the first row has a word in a column of numbers, which only a header can."""
    return any(
        not is_value(text) and not is_text(table.sample(k)) for k, text in enumerate(table.top)
    )


def are_defaults(texts: Sequence[str]) -> bool:
    """Whether these are the names that R gives to columns that have none."""
    return counts_up(texts, "V|Series |Series\\.")


def with_calendar(table: Table) -> Table:
    """Join a column of years with one of weeks or months, into a first column of dates."""
    years, weeks, months = (table.named(words) for words in (_YEAR, _WEEK, _MONTH))
    if not (table.header and years and (weeks or months)):
        return table
    year, part = years[0], (weeks or months)[0]
    parts_are_numbers = all(text.isdigit() and len(text) <= 2 for text in table.sample(part))
    if not parts_are_numbers:
        # Whole dates make the column of years redundant.
        return table.without([year]) if are_dates(table.sample(part)) else table
    mark = "-W" if weeks else "-M"
    dates = [f"{a}{mark}{b}" for a, b in zip(table.texts(year), table.texts(part), strict=True)]
    return table.without([year, part, *months]).with_first("date", dates)


def period_index(texts: Sequence[str], order: str | None, name: str) -> pd.Index:
    """Dates where they are dates, numbers where they are numbered, and otherwise the text."""
    if "" in texts:
        raise InputError(f"Period number {list(texts).index('') + 1} has no date or label.")
    index = as_periods(pd.Index(texts, dtype=object, name=name or None), order)
    are_spreadsheet_days = (
        index.dtype.kind == "i"
        and label_key(name) in ("date", "datum")
        and 2e4 < index.min() <= index.max() < 8e4  # the years 1954 to 2119
    )
    if are_spreadsheet_days:
        return pd.to_datetime(index, unit="D", origin="1899-12-30")
    if index.dtype.kind != "O":
        return index
    prefix = re.match(r"[^\W\d]*[ ._]?", texts[0])
    digits = index.str.removeprefix(prefix[0] if prefix else "").str.replace(",", ".")
    numbers = pd.Index(pd.to_numeric(digits.to_numpy(), errors="coerce"), name=index.name)
    return index if numbers.hasnans else as_periods(numbers)


def node_index(texts: Iterable[object]) -> pd.Index:
    """Check a file's node labels. Two spellings of one label are a duplicate."""
    labels = pd.Index([clean(text) for text in texts])
    if "" in labels:
        raise InputError(f"Node number {list(labels).index('') + 1} has no label. Name it.")
    if (repeated := labels.map(label_key).duplicated(keep=False)).any():
        raise InputError(f"Duplicate node labels: {some(labels[repeated])}. Name each node once.")
    return labels
