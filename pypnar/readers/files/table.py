"""`Table`: any file or frame as a table of strings, before its layout is interpreted."""

import re
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote, quote_few
from pypnar._support.frames import scalar_column, standard_labels
from pypnar._support.types import Bools, Floats, Ints
from pypnar.data.time.time_parts import TimePart
from pypnar.errors import InputError
from pypnar.networks.labels import is_labelled, label_key
from pypnar.readers.files.cells import (
    MISSING,
    NumberFormat,
    cell_text,
    codes_in_use,
    is_number_or_missing,
)

_UNNAMED = re.compile(r"|unnamed: 0|\.\.\.1|__index_level_0__")
_SEARCHED_COLUMNS = 5_000  # only the first columns' names are matched against patterns
_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Table:
    """A table of strings, stored as integer codes into a list of the distinct strings.

    `names` is the file's first row and `cells` the later rows, both if `has_header` is True and
    while it is None (undecided). If it is False, `names` is V1, V2, … and `cells` has every row.
    Columns are addressed by position, from 0.
    """

    names: list[str]
    cells: Ints  # rows × columns: each cell's index in `strings`
    strings: list[str]
    number_format: NumberFormat
    has_header: bool | None = None
    # For a frame: each column's distinct values in their own type; under None, the column labels.
    originals: Mapping[str | None, pd.Index] = field(default_factory=dict)
    # For a column made by `join_columns`: the names of its sources, as "A+B".
    joined_from: Mapping[str, str] = field(default_factory=dict)
    # After `keep_rows`: the position that each row had in the source.
    source_rows: Ints | None = None
    # By column: the value or values by which the user chose the rows.
    chosen: Mapping[str, object] = field(default_factory=dict)

    @property
    def height(self) -> int:
        """The number of rows in `cells`."""
        return len(self.cells)

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.names)

    def with_header(self, header: bool) -> "Table":
        """Return the table with its first row taken as a header, or else as data."""
        assume("header", f"The first row holds {'labels' if header else 'data'}.")
        if header or self.has_header is False:
            return replace(self, has_header=header)
        cells = np.vstack([np.arange(self.width, dtype=np.int32), self.cells + self.width])
        names = [f"V{k + 1}" for k in range(self.width)]
        return new_table(names, cells, self.names + self.strings, self.number_format, False)

    def column(self, position: int, rows: int | None = None) -> list[str]:
        """Return a column's strings, for all rows or for the first `rows`."""
        return [self.strings[code] for code in self.cells[:rows, position].tolist()]

    def sample(self, position: int) -> list[str]:
        """Return a column's first 200 strings, from which its kind is inferred."""
        return self.column(position, _SAMPLE_ROWS)

    def distinct_codes(self, position: int) -> Ints:
        """Return the sorted codes of the strings that occur in a column."""
        return np.flatnonzero(codes_in_use(self.cells[:, position], len(self.strings)))

    def factorize(self, position: int) -> tuple[Ints, list[str]]:
        """Return each row's index among a column's distinct strings, and those strings."""
        codes = self.distinct_codes(position)
        indices = np.zeros(len(self.strings), np.int32)
        indices[codes] = np.arange(len(codes))
        return indices[self.cells[:, position]], [self.strings[code] for code in codes.tolist()]

    def time_part(self, position: int) -> TimePart:
        """Return a column as a possible part of a time: its name, and its values but for blanks."""
        return TimePart(self.names[position], [x for x in self.factorize(position)[1] if x])

    def select(self, positions: Iterable[int]) -> "Table":
        """Return a table of the given columns, in the given order."""
        kept = list(positions)
        is_contiguous = kept and kept == list(range(kept[0], kept[-1] + 1))
        cells = self.cells[:, kept[0] : kept[-1] + 1] if is_contiguous else self.cells[:, kept]
        return replace(self, names=[self.names[k] for k in kept], cells=cells)

    def drop(self, positions: Collection[int]) -> "Table":
        """Return the table without the given columns."""
        return self.select(k for k in range(self.width) if k not in positions)

    def keep_rows(self, kept: Bools) -> "Table":
        """Return a table of the rows that the mask `kept` marks."""
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        source_rows = rows if self.source_rows is None else self.source_rows[rows]
        return replace(self, cells=self.cells[rows], source_rows=source_rows)

    def row_number(self, row: int) -> int:
        """Return a row's number among the source's rows of data, counted from 1, for a message."""
        return 1 + int(row if self.source_rows is None else self.source_rows[row])

    def move_to_front(self, position: int) -> "Table":
        """Return the table with one column moved to the front."""
        return self.select([position, *(k for k in range(self.width) if k != position)])

    def row_keys(self, positions: Iterable[int]) -> Ints:
        """Return a group number, from 0, for each row. A group agrees in the given columns."""
        keys: Ints = np.zeros(self.height, np.int64)
        for position in positions:
            keys = pd.factorize(keys * len(self.strings) + self.cells[:, position])[0]
        return keys

    def n_distinct(self, *positions: int) -> int:
        """Return the number of distinct combinations of values in the given columns."""
        if len(positions) == 1:
            return len(self.distinct_codes(positions[0]))
        return int(self.row_keys(positions).max(initial=-1)) + 1

    def factorize_rows(self, positions: Sequence[int]) -> tuple[Ints, list[list[str]]]:
        """Return each row's index among the given columns' distinct rows, and those rows."""
        keys = self.row_keys(positions)
        rows = np.zeros(keys.max(initial=-1) + 1, np.int64)
        rows[keys] = np.arange(self.height)
        codes = self.cells[rows][:, list(positions)].tolist()
        return keys, [[self.strings[code] for code in row] for row in codes]

    def join_columns(
        self, positions: Sequence[int], name: str, join: Callable[..., str]
    ) -> "Table":
        """Replace the given columns by a single first column called `name`.

        `join` is called with one string from each of the columns, and returns the new string.
        """
        keys, rows = self.factorize_rows(positions)
        texts = [join(*row) for row in rows]
        rest = self.drop(positions)
        cells = np.column_stack([(len(self.strings) + keys).astype(np.int32), rest.cells])
        table = new_table(
            [name, *rest.names], cells, self.strings + texts, self.number_format, self.has_header
        )
        originals = {k: v for k, v in self.originals.items() if k != name}
        joined_from = {**self.joined_from, name: "+".join(self.names[k] for k in positions)}
        return replace(
            self,
            names=table.names,
            cells=table.cells,
            strings=table.strings,
            originals=originals,
            joined_from=joined_from,
        )

    def display_name(self, position: int) -> str:
        """Return a column's name as the user would write it: "A+B" for a joined column."""
        return self.joined_from.get(self.names[position], self.names[position])

    def replace_strings(self, replacements: Mapping[str, str]) -> "Table":
        """Return the table with strings replaced in `cells`. The column names are unchanged."""
        return replace(self, strings=[replacements.get(text, text) for text in self.strings])

    def with_blanks_as_zero(self) -> "Table":
        """Replace empty cells by 0 or, if no cell is empty, codes such as NA.

        Codes that the user declared to mean a missing value stay missing.
        """
        has_blanks = "" in self.strings and (self.cells == self.strings.index("")).any()
        blanks = {""} if has_blanks else set(MISSING) - set(self.number_format.declared)
        return self.replace_strings(dict.fromkeys(blanks, "0"))

    def original_labels(self, column: str | None, texts: Sequence[str]) -> pd.Index | None:
        """Return the frame's own labels (dates, integers, …) for strings of the named `column`.

        If `column` is None, the strings are column names. Return None if the original types were
        not kept, or if some string is not found.
        """
        if (values := self.originals.get(column)) is None:
            return None
        index_of = {_label_text(value): k for k, value in enumerate(values.tolist())}
        if not all(text in index_of for text in texts):
            return None
        found = standard_labels(values[[index_of[text] for text in texts]])
        return found if column is None else found.rename(column or None)

    @cached_property
    def text_columns(self) -> list[int]:
        """The positions of the columns whose first 200 cells hold more text than numbers."""
        sample = self.cells[:_SAMPLE_ROWS]
        votes = np.zeros(len(self.strings), np.int8)
        for code in pd.unique(sample.ravel()).tolist():
            if self.strings[code] not in self.number_format.missing:
                votes[code] = -1 if is_number_or_missing(self.strings[code]) else 1
        return np.flatnonzero(votes[sample].sum(axis=0) > 0).tolist()

    def to_numbers(self, *, counts: bool = False) -> Floats | Ints:
        """Parse every cell as a number: integers if all are whole and none is missing."""

        def place(row: int, column: int) -> str:
            return f"column {quote(self.names[column])} at data row {self.row_number(row)}"

        return self.number_format.parse(self.cells, self.strings, place, counts=counts)

    def columns_matching(self, pattern: re.Pattern[str]) -> list[int]:
        """Return the positions of the columns whose normalised names match `pattern`."""
        return [k for k, key in enumerate(self._name_keys) if pattern.fullmatch(key)]

    @cached_property
    def _name_keys(self) -> list[str]:
        return [label_key(name) for name in self.names[:_SEARCHED_COLUMNS]]

    def has_column(self, column: Hashable) -> bool:
        """Return whether a column exists, given by name or by number from 1."""
        key = label_key(column)
        return key in map(label_key, self.names) or (
            key.isdecimal() and 1 <= int(key) <= self.width
        )

    def find_column(self, column: Hashable) -> int:
        """Return the position, from 0, of a column that is given by name or by number from 1."""
        keys = [label_key(name) for name in self.names]
        key = label_key(column)
        if key in keys:
            return keys.index(key)
        if key.isdigit() and 1 <= int(key) <= len(keys):
            return int(key) - 1
        raise InputError(
            f"There is no column {quote(column)}; there are {quote_few(self.names, 30)}."
        )

    @property
    def has_row_names(self) -> bool:
        """Whether the first column is unnamed, as R and pandas leave a column of row names."""
        return (
            self.has_header is not False
            and self.width > 1
            and bool(_UNNAMED.fullmatch(label_key(self.names[0])))
        )


def new_table(
    names: list[str],
    cells: Ints,
    strings: Sequence[object],
    number_format: NumberFormat,
    has_header: bool | None,
) -> Table:
    """Build a `Table`, cleaning the strings and merging the codes of those that become equal."""
    merged, texts = pd.factorize(np.array([cell_text(text) for text in strings], object))
    cells = cells if len(texts) == len(strings) else merged.astype(np.int32)[cells]
    return Table(names, cells, texts.tolist(), number_format, has_header)


def from_frame(frame: pd.DataFrame, number_format: NumberFormat, *, keep_types: bool) -> Table:
    """Convert a frame to a `Table`. An index of labels becomes the first column or columns.

    With `keep_types`, the original values are kept for `Table.original_labels`.
    """
    column_labels = frame.columns
    if isinstance(column_labels, pd.MultiIndex):
        # `pivot` can leave a constant level, which only names the values.
        constant = [k for k in range(column_labels.nlevels) if column_labels.unique(k).size == 1]
        column_labels = column_labels.droplevel(constant[: column_labels.nlevels - 1])
    has_column_labels, has_row_labels = is_labelled(column_labels), is_labelled(frame.index)
    names = [
        _label_text(name) if has_column_labels else f"V{k + 1}"
        for k, name in enumerate(column_labels)
    ]
    columns = [column for _, column in frame.items()]
    if has_row_labels:
        names = [cell_text(name) for name in frame.index.names] + names
        levels = range(frame.index.nlevels)
        columns = [pd.Series(frame.index.get_level_values(k)) for k in levels] + columns
    cells = np.empty((len(frame), len(names)), np.int32)
    strings: list[object] = []
    originals: dict[str | None, pd.Index] = {None: column_labels}
    for position, (name, column) in enumerate(zip(names, columns, strict=True)):
        codes, values = pd.factorize(
            scalar_column(column, f"column {quote(name)}"), use_na_sentinel=False
        )
        cells[:, position] = codes + len(strings)
        strings += values.tolist()
        originals.setdefault(name, pd.Index(values))
    table = new_table(names, cells, strings, number_format, has_column_labels or has_row_labels)
    return replace(table, originals=originals) if keep_types else table


def _label_text(name: Hashable) -> str:
    """Return a frame's label as a string. The levels of a tuple are joined by commas."""
    if isinstance(name, tuple):
        return ", ".join(filter(None, map(cell_text, name)))
    return cell_text(name)
