"""Any tabular file as one kind of table, before it is known what its rows and columns mean."""

import csv
import io
import re
import zipfile
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from pypnar._checks import choice, shown, some
from pypnar._types import Floats, Ints, Labels
from pypnar._warn import warn
from pypnar.errors import DataWarning, InputError
from pypnar.networks._labels import is_labelled, label_key
from pypnar.networks._network import Network
from pypnar.readers.cells import MISSING, NumberFormat, clean
from pypnar.readers.delimited import split
from pypnar.readers.r_objects import RValue, converted, from_bytes
from pypnar.readers.source import MAX_BYTES, MAX_CELLS, as_utf8, within

_R_WORKSPACE = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")
_R_OBJECT = (b"X\n\0", b"A\n2\n", b"A\n3\n")
_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNNAMED = re.compile(r"|unnamed: 0|\.\.\.1")
_MAX_SHEET_CELLS = 100_000_000


@dataclass(frozen=True)
class Dialect:
    """What the user has said about a file's form. None means: find out."""

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: Collection[str] | str = ()
    name: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            choice("decimal", self.decimal, (".", ","))
        if self.sep is not None and (not isinstance(self.sep, str) or len(self.sep) != 1):
            raise InputError(f"sep must be one character, not {self.sep!r}.")


@dataclass(frozen=True)
class Table:
    """The first row as text, and the rows below it. `header` is None while it is unknown.

    Where `header` is False, `top` holds made-up names and `cells` every row.
    """

    top: list[str]
    cells: Ints  # rows × columns: each cell's place in `words`
    words: list[str]
    numbers: NumberFormat
    header: bool | None = None

    @property
    def height(self) -> int:
        """The number of rows in `cells`."""
        return len(self.cells)

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.top)

    def settled(self, header: bool) -> "Table":
        """Make `top` the column names: V1, V2, … if the first row turns out to be data."""
        if header or self.header is False:
            return replace(self, header=header)
        cells = np.vstack([np.arange(self.width, dtype=np.int32), self.cells + self.width])
        names = [f"V{k + 1}" for k in range(self.width)]
        return _table(names, cells, self.top + self.words, self.numbers, False)

    def texts(self, place: int, rows: int | None = None) -> list[str]:
        """One column, row by row."""
        return [self.words[code] for code in self.cells[:rows, place].tolist()]

    def sample(self, place: int) -> list[str]:
        """The first values of one column."""
        return self.texts(place, 200)

    def codes(self, place: int) -> Ints:
        """The words that occur in a column, in the order of their numbers."""
        used = np.zeros(len(self.words), bool)
        used[self.cells[:, place]] = True
        return np.flatnonzero(used)

    def distinct(self, place: int) -> tuple[Ints, list[str]]:
        """Each row's place among a column's distinct texts, and those texts."""
        codes = self.codes(place)
        places = np.zeros(len(self.words), np.int32)
        places[codes] = np.arange(len(codes))
        return places[self.cells[:, place]], [self.words[code] for code in codes.tolist()]

    def only(self, places: Iterable[int]) -> "Table":
        """Some of the columns."""
        kept = list(places)
        run = kept and kept == list(range(kept[0], kept[-1] + 1))
        cells = self.cells[:, kept[0] : kept[-1] + 1] if run else self.cells[:, kept]
        return replace(self, top=[self.top[k] for k in kept], cells=cells)

    def without(self, places: Collection[int]) -> "Table":
        """The other columns."""
        return self.only(k for k in range(self.width) if k not in places)

    def with_first(self, name: str, texts: list[str]) -> "Table":
        """With one more column, in front."""
        cells = np.column_stack(
            [len(self.words) + np.arange(self.height, dtype=np.int32), self.cells]
        )
        return _table([name, *self.top], cells, self.words + texts, self.numbers, self.header)

    def values(self, *, counts: bool = False) -> Floats | Ints:
        """Every column as numbers: integers if all are whole and none is missing."""
        return self.numbers.read(self.cells, self.words, self.top, counts=counts)

    def named(self, words: re.Pattern[str]) -> list[int]:
        """The columns whose names are among some words."""
        return [k for k, name in enumerate(self.top[:50]) if words.fullmatch(label_key(name))]

    def place(self, column: Hashable) -> int:
        """Find a column that the user gave by name, or by number from 1."""
        keys = [label_key(name) for name in self.top]
        key = label_key(column)
        if key in keys:
            return keys.index(key)
        if key.isdigit() and 1 <= int(key) <= len(keys):
            return int(key) - 1
        raise InputError(f"There is no column {shown(column)}; there are {some(self.top, 12)}.")

    @property
    def has_row_names(self) -> bool:
        """Whether the corner is empty, as R and pandas leave it above row names."""
        return (
            self.header is not False
            and self.width > 1
            and bool(_UNNAMED.fullmatch(label_key(self.top[0])))
        )


# What a file holds: UTF-8 text, a sheet, or the object of a binary format.
Content: TypeAlias = bytes | Table | RValue


def _table(
    top: list[str], cells: Ints, words: Sequence[object], numbers: NumberFormat, header: bool | None
) -> Table:
    """Clean the words, and merge those that then are the same."""
    merged, texts = pd.factorize(np.array([clean(word) for word in words], object))
    cells = cells if len(texts) == len(words) else merged.astype(np.int32)[cells]
    return Table(top, cells, texts.tolist(), numbers, header)


def content(data: bytes, dialect: Dialect, labels: Labels) -> Content:
    """An R object or a DataFrame for a binary format, and otherwise UTF-8 text."""
    if data.startswith(_R_OBJECT):
        found = from_bytes(data)
        return found[_chosen(found, dialect.name, "objects")] if isinstance(found, dict) else found
    if data.startswith(_R_WORKSPACE):
        objects = from_bytes(data, workspace=True)
        names = [name for name in objects if name != ".Random.seed"]
        return converted(objects[_chosen(names, dialect.name, "objects")])
    if data.startswith(_WORKBOOK):
        return _sheet(data, dialect)
    if data.startswith(b"PAR1"):
        return _parquet(data)
    return as_utf8(data, dialect.encoding, labels)


def _chosen(names: Collection[str], name: str | None, what: str) -> str:
    if name in names or (name is None and len(names) == 1):
        return name or next(iter(names))
    raise InputError(
        f"It holds the {what} {some(names, 30) or '(none)'}. Choose one with name= (--counts-name, "
        "--network-name, --covariates-name)."
    )


def _sheet(data: bytes, dialect: Dialect) -> Table:
    from python_calamine import CalamineWorkbook

    if data.startswith(b"PK"):
        _check_archive(zipfile.ZipFile(io.BytesIO(data)))
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
    filled = [name for name, sheet in sheets.items() if sheet.height]
    text = io.StringIO()
    rows = sheets[_chosen(filled, dialect.name, "sheets")].to_python()
    csv.writer(text, "unix", quoting=csv.QUOTE_MINIMAL).writerows(map(clean, row) for row in rows)
    return as_table(text.getvalue().encode(), replace(dialect, sep=","))


def _check_archive(archive: zipfile.ZipFile) -> None:
    """A sheet is loaded densely, so one stray cell far away would fill the memory."""
    within("bytes when unpacked", sum(item.file_size for item in archive.infolist()), MAX_BYTES)
    for name in archive.namelist():
        if name.startswith("xl/worksheets/"):
            sheet = archive.read(name)
            letters = set(re.findall(rb' r="([A-Z]+)\d', sheet)) or {b"A"}
            width = max(sum(26**k * (c - 64) for k, c in enumerate(word[::-1])) for word in letters)
            height = max(map(int, re.findall(rb' r="[A-Z]*(\d+)"', sheet)), default=0)
            within("cells in a sheet", width * height, _MAX_SHEET_CELLS)


def _parquet(data: bytes) -> pd.DataFrame:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError("Parquet needs pyarrow. Run: pip install pyarrow") from None
    file = parquet.ParquetFile(io.BytesIO(data))
    within("cells", file.metadata.num_rows * file.metadata.num_columns, MAX_CELLS)
    return file.read().to_pandas()


def as_table(found: Content, dialect: Dialect) -> Table:
    """Turn what `content` returned into a table, without empty rows and columns."""
    extra = [dialect.missing] if isinstance(dialect.missing, str) else map(str, dialect.missing)
    missing = (*MISSING, *extra)
    if isinstance(found, Table):
        return found
    if isinstance(found, bytes):
        parts = split(found, dialect.sep)
        numbers = NumberFormat(dialect.decimal, parts.separator, missing)
        return _trimmed(_table(parts.top, parts.cells, parts.words, numbers, parts.header))
    if isinstance(found, Network | dict | list) or found is None:
        raise InputError(f"It holds a {type(found).__name__}, where a table is needed.")
    if isinstance(found, sparse.csr_array):
        within("cells", found.shape[0] * found.shape[1], MAX_CELLS)
        found = found.toarray()
    frame = pd.DataFrame(found)
    numbers = NumberFormat(dialect.decimal, ",", missing)
    named, rows = is_labelled(frame.columns), is_labelled(frame.index)
    top = [clean(name) if named else f"V{k + 1}" for k, name in enumerate(frame.columns)]
    if rows:
        top = [clean(name) for name in frame.index.names] + top
        frame = frame.reset_index(allow_duplicates=True)
    codes, words = pd.factorize(frame.to_numpy(object).ravel(), use_na_sentinel=False)
    return _table(top, codes.reshape(frame.shape), words.tolist(), numbers, named or rows)


def _trimmed(table: Table) -> Table:
    if "" not in table.words:
        return table
    empty = table.cells == table.words.index("")
    unused, blank = empty.all(axis=0), empty.all(axis=1)
    table = table.only(k for k, name in enumerate(table.top) if name or not unused[k])
    if (blank[:-1] & ~blank[1:]).any():
        warn(
            f"Skipped {blank.sum()} row(s) of empty cells. If they are periods without data, "
            "write NA in them.",
            DataWarning,
        )
    return replace(table, cells=table.cells[~blank]) if blank.any() else table
