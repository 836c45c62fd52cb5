"""Detect a file's format, parse the file, and convert the result to a `Table`."""

import csv
import io
import json
import re
import zipfile
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from pypnar._support.assumptions import assume, record_assumptions
from pypnar._support.checks import check_choice, quote_few
from pypnar._support.frames import type_name
from pypnar._support.types import Labels
from pypnar._support.warning import warn
from pypnar.errors import DataWarning, InputError
from pypnar.readers.files.cells import NumberFormat, cell_text
from pypnar.readers.files.delimited import ParsedText, parse_delimited
from pypnar.readers.files.header_rows import find_header, name_columns
from pypnar.readers.files.merged_cells import MergedRange, fill_merged_cells
from pypnar.readers.files.opening import (
    MAX_CELLS,
    FileContent,
    advise_part,
    as_utf8,
    check_limit,
    choose_part,
    parsing,
    refuse_other_formats,
)
from pypnar.readers.files.r_objects import (
    RNode,
    RValue,
    classes_of,
    convert_r_object,
    pairlist_items,
    parse_r_bytes,
)
from pypnar.readers.files.table import Table, from_frame, new_table

_R_WORKSPACE = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")
_R_OBJECT = (b"X\n\0", b"A\n2\n", b"A\n3\n")
_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_STATA = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\x00-\x01]")
_MAX_SHEET_CELLS = 100_000_000

# A parsed file: UTF-8 text, a worksheet as a Table, or a frame or R object from a binary format.
ParsedFile: TypeAlias = bytes | Table | RValue


@dataclass(frozen=True)
class Dialect:
    """The user's options for parsing a file. An option that is None is detected."""

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: Collection[str] | str = ()
    name: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if self.sep is not None and (not isinstance(self.sep, str) or len(self.sep) != 1):
            raise InputError(f"sep must be one character, not {self.sep!r}.")

    @property
    def declared_missing(self) -> tuple[str, ...]:
        """The strings that the user declared to mean a missing value."""
        return (self.missing,) if isinstance(self.missing, str) else tuple(map(str, self.missing))

    def number_format(self, separator: str = ",") -> NumberFormat:
        """Return the number format for a table whose delimiter is `separator`."""
        return NumberFormat(self.decimal, separator, self.declared_missing)

    def given(self) -> dict[str, object]:
        """Return the options by name, with None for those that the user did not set."""
        return {**vars(self), "missing": self.missing if self.declared_missing else None}


def parse_file(source: FileContent, dialect: Dialect, labels: Labels) -> ParsedFile:
    """Parse a file by its format, into an R object, a DataFrame, a Table or UTF-8 text.

    The known node `labels` help to detect the encoding of text.
    """
    data = source.data
    if data.startswith(_R_OBJECT + _R_WORKSPACE):
        assume(None, "It is an R data file.")
        return _read_r_object(source)
    if source.name.suffix.lower() == ".shp":
        raise InputError("It is a shapefile, which pypnar reads only as a network.")
    if data.startswith(_WORKBOOK):
        return _read_sheet(source, dialect)
    if data.startswith(b"PAR1"):
        assume(None, "It is a Parquet file.")
        return _read_parquet(data)
    if _STATA.match(data):
        assume(None, "It is a Stata file.")
        with parsing("a Stata file"):
            return pd.read_stata(io.BytesIO(data))
    refuse_other_formats(data)
    return as_utf8(data, dialect.encoding, labels)


def parse_r_file(data: bytes) -> RNode | dict[str, RNode]:
    """Parse an .rds file into one object, or an .rda file into objects by name, unconverted."""
    is_workspace = data.startswith(_R_WORKSPACE)
    with parsing("an R data file"):
        node = parse_r_bytes(data, workspace=is_workspace)
    if not is_workspace:
        return node
    return {name: each for name, each in pairlist_items(node).items() if name != ".Random.seed"}


def _read_r_object(source: FileContent) -> RValue:
    """Convert the object of an R file. `source.part` selects one from a workspace or named list."""
    node = parse_r_file(source.data)
    if isinstance(node, dict):
        return convert_r_object(node[choose_part(node, source.part, "objects")])
    found = convert_r_object(node)
    if not isinstance(found, dict):
        return found
    if (classes := classes_of(node)) and source.part is None:
        raise InputError(
            f"An R object of class {classes[0]!r} cannot be read whole. Its parts are "
            f"{quote_few(found, 30)}. {advise_part(found)}"
        )
    return found[choose_part(found, source.part, "objects")]


def _read_sheet(source: FileContent, dialect: Dialect) -> Table:
    """Read one worksheet, by way of CSV so that titles and footnotes are handled as in text."""
    from python_calamine import CalamineWorkbook

    with parsing("a workbook"):
        if source.data.startswith(b"PK"):
            _check_workbook(zipfile.ZipFile(io.BytesIO(source.data)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
        non_empty = [name for name, sheet in sheets.items() if sheet.height]
        sheet = sheets[choose_part(non_empty, source.part, "sheets")]
        rows, merged = sheet.to_python(), sheet.merged_cell_ranges or []  # None for ods
    origin = sheet.start or (0, 0)
    ranges = [MergedRange.between(*corners, origin) for corners in merged]
    text = io.StringIO()
    csv.writer(text, "unix", quoting=csv.QUOTE_MINIMAL).writerows(
        map(cell_text, row) for row in rows
    )
    with record_assumptions(alone=True):  # the delimiter is ours, so it is not reported to the user
        parsed = parse_delimited(text.getvalue().encode(), ",")
    return _text_table(parsed, dialect, ranges)


def _check_workbook(archive: zipfile.ZipFile) -> None:
    """Raise if an Office file is not a workbook, or has a worksheet that is too large.

    A worksheet is loaded densely, so one stray cell far from the others could fill the memory.
    """
    if any(name.startswith(("word/", "ppt/")) for name in archive.namelist()):
        raise InputError("It is a Word or PowerPoint file. Save its table as CSV.")
    for name in archive.namelist():
        if name.startswith("xl/worksheets/"):
            sheet = archive.read(name)
            letters = set(re.findall(rb' r="([A-Z]+)\d', sheet)) or {b"A"}
            width = max(sum(26**k * (c - 64) for k, c in enumerate(word[::-1])) for word in letters)
            height = max(map(int, re.findall(rb' r="[A-Z]*(\d+)"', sheet)), default=0)
            check_limit("cells in a sheet", width * height, _MAX_SHEET_CELLS)


def _read_parquet(data: bytes) -> pd.DataFrame:
    """Read a Parquet file, leaving out any GeoParquet geometry columns."""
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError("Parquet needs pyarrow. Run: pip install pyarrow") from None
    with parsing("a Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(data))
        check_limit("cells", file.metadata.num_rows * file.metadata.num_columns, MAX_CELLS)
        geo = json.loads((file.schema_arrow.metadata or {}).get(b"geo", "{}"))
        frame = file.read().to_pandas()
    if geometry := [name for name in geo.get("columns", ()) if name in frame]:
        assume(None, f"GeoParquet's geometry, in {quote_few(geometry)}, is not needed.")
    return frame.drop(columns=geometry)


def as_table(source: ParsedFile, dialect: Dialect, *, keep_types: bool = False) -> Table:
    """Convert a parsed file, an array or a frame to a `Table`.

    With `keep_types`, `Table.original_labels` can recover a frame's labels in their own types.
    """
    if isinstance(source, Table):
        return source
    if isinstance(source, bytes):
        return _text_table(parse_delimited(source, dialect.sep), dialect)
    if isinstance(source, sparse.csr_array):
        check_limit("cells", source.shape[0] * source.shape[1], MAX_CELLS)
        source = source.toarray()
    if isinstance(source, pd.api.extensions.ExtensionArray):
        source = pd.Series(source)
    if not isinstance(source, np.ndarray | pd.DataFrame | pd.Series):
        raise InputError(f"It holds a {type_name(source)}, where a table is needed.")
    if source.ndim > 2:
        raise InputError(f"It holds an array of shape {source.shape}, where a table is needed.")
    if not source.size:
        raise InputError(f"The table is empty: its shape is {source.shape}.")
    return from_frame(pd.DataFrame(source), dialect.number_format(), keep_types=keep_types)


def _text_table(parsed: ParsedText, dialect: Dialect, ranges: Sequence[MergedRange] = ()) -> Table:
    """Build a `Table` with one header row, and with the labels of merged cells in each row."""
    number_format = dialect.number_format(parsed.separator)
    table = new_table(
        parsed.first_row, parsed.cells, parsed.strings, number_format, parsed.has_header
    )
    if (header := find_header(table)) is None:
        return _drop_empty(fill_merged_cells(table, ranges, parsed.n_titles + 1))
    body = fill_merged_cells(header.below(table), ranges, parsed.n_titles + header.height)
    return _drop_empty(name_columns(body, header))


def _drop_empty(table: Table) -> Table:
    """Drop empty rows, and empty columns that have no name. Warn if data follow an empty row."""
    if "" not in table.strings:
        return table
    empty = table.cells == table.strings.index("")
    empty_columns, empty_rows = empty.all(axis=0), empty.all(axis=1)
    table = table.select(k for k, name in enumerate(table.names) if name or not empty_columns[k])
    if (empty_rows[:-1] & ~empty_rows[1:]).any():
        warn(
            f"Skipped {empty_rows.sum()} row(s) of empty cells. If they are periods without data, "
            "write NA in them.",
            DataWarning,
        )
    return replace(table, cells=table.cells[~empty_rows]) if empty_rows.any() else table
