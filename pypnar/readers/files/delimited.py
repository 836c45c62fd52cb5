"""Parse delimited text: detect the delimiter, and skip titles and footnotes."""

import csv
import io
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote
from pypnar._support.remedies import remedy
from pypnar._support.types import Ints
from pypnar._support.warning import warn
from pypnar.data.time.dates import is_date
from pypnar.errors import DataWarning, InputError
from pypnar.readers.files.cells import TOTAL, cell_text, is_number, is_number_or_missing

_SEPARATORS = "\t;,| "
_SAMPLE_ROWS, _SAMPLE_BYTES = 60, 50_000
_LARGE_BYTES = 2**20  # above this size, the compiled tokenizer is used
_NOTE = re.compile(r"[#*]|(?=.*[^\W\d_]{3}).*[ :]")

# A row's cells, and the bytes where it starts and stops.
_Row: TypeAlias = tuple[list[str], int, int]


class ParsedText(NamedTuple):
    """A text's first row, and the later rows as codes into `strings`.

    `has_header` is True if the quoting or a short first row shows a header, and otherwise None.
    """

    first_row: list[str]
    cells: Ints
    strings: list[str]
    separator: str
    has_header: bool | None
    n_titles: int  # the rows above `first_row`, empty ones included


def parse_delimited(data: bytes, separator: str | None) -> ParsedText:
    """Parse UTF-8 text with Unix line endings. If `separator` is None it is detected."""
    if declared := re.match(rb'"?sep=(.)"?.*\n', data):  # Excel's hint
        data = data[declared.end() :]
        separator = separator or declared[1].decode()
    separator = separator or max(
        _SEPARATORS, key=lambda candidate: _separator_score(data, candidate)
    )
    sample = _sample_rows(data, separator)
    if not sample:
        raise InputError("It is empty.")
    width = _modal_width([cells for cells, _, _ in sample])
    first = next((k for k in range(len(sample)) if not _is_title(sample, k, width)), 0)
    first_row, start, stop = sample[first]
    assume("sep", f"Its cells are separated by {separator!r}.")
    if first:
        assume(None, f"The first {first} line(s) are a title: {quote(' '.join(sample[0][0]))}.")
    has_short_header = len(first_row) == width - 1  # R writes no column name above its row names
    if len(first_row) > width and not any(first_row[width:]):
        first_row = first_row[:width]
    if not has_short_header and len(first_row) != width:
        raise InputError(_ragged_row_message(data, start, len(first_row), width))
    end = _end_of_table(data, stop, separator, width)
    body = _tokenize_body(data, stop, end, separator, width)
    # R quotes every name and no number, so a quoted row above an unquoted value is a header.
    first_is_quoted = data[start:stop].count(b'"') >= 2 * len(first_row)
    next_ends_quoted = b'"' in data[stop : data.find(b"\n", stop) + 1][-3:-1]
    n_titles = sum(1 for _ in _parse_rows(data[:start], separator))
    if has_short_header:
        return ParsedText(["", *first_row], *body, separator, True, n_titles)
    has_header = True if first_is_quoted and not next_ends_quoted else None
    return ParsedText(first_row, *body, separator, has_header, n_titles)


def _parse_rows(data: bytes, separator: str, start: int = 0) -> Iterator[_Row]:
    """Yield each row from byte `start` on: its cleaned cells, and where it starts and stops."""
    stream = io.BytesIO(data)
    stream.seek(start)
    lines = (line.decode() for line in stream)
    if separator == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    for cells in csv.reader(lines, delimiter=separator, skipinitialspace=True):
        stop = stream.tell()
        yield [cell_text(cell) for cell in cells], start, stop
        start = stop


def _sample_rows(data: bytes, separator: str) -> list[_Row]:
    """Return the non-empty rows among the first `_SAMPLE_ROWS`, or fewer if the rows are long."""
    rows: list[_Row] = []
    for cells, start, stop in islice(_parse_rows(data, separator), _SAMPLE_ROWS):
        if any(cells):
            rows.append((cells, start, stop))
        if len(rows) > 2 and rows[-3][2] > _SAMPLE_BYTES:
            break
    return rows


def _modal_width(rows: list[list[str]]) -> int:
    """Return the most common number of fields in a row. A tie goes to the one that occurs last."""
    return Counter(map(len, rows[::-1])).most_common(1)[0][0]


def _separator_score(data: bytes, separator: str) -> float:
    """Score a candidate delimiter by how many of the first rows it splits into the same width."""
    if separator.encode() not in data[:1_000_000]:
        return 0
    try:
        rows = [cells for cells, _, _ in _sample_rows(data, separator)]
    except csv.Error:  # a field too long, so this is not the separator
        return -1
    rows = [row for row in rows if not row[0].startswith("#")] or rows
    if not rows or (width := _modal_width(rows)) == 1:
        return 0
    has_width = [len(row) == width for row in rows]
    first = has_width.index(True)
    score: float = sum(has_width)
    if first > 0 and len(rows[first - 1]) == width - 1:  # no name above R's row names
        score += 0.5
    if separator == " ":  # penalised, since spaces also occur within names and dates
        score -= 0.1 * len(rows)
    return score


def _is_data(cell: str) -> bool:
    """Return whether a cell is a number, a missing value or a date."""
    return is_number_or_missing(cell) or is_date(cell)


def _is_title(sample: list[_Row], row: int, width: int) -> bool:
    """Return whether `sample[row]` is a title or a comment above a table of `width` columns."""
    cells, _, _ = sample[row]
    filled = [cell for cell in cells if cell]
    if row == len(sample) - 1 or all(map(_is_data, filled)):
        return False
    commented = cells[0].startswith("#")
    may_be_short_header = len(cells) == width - 1 and all(cells) and not commented
    if may_be_short_header:  # in R's files, the next row would be a row name and data
        next_cells, _, _ = sample[row + 1]
        data_follows = (
            len(next_cells) == width and bool(next_cells[0]) and any(map(_is_data, next_cells))
        )
        return not data_follows
    if commented and (len(cells) != width or cells[0] == "#" or len(filled) == 1):
        return True
    fits = len(cells[:width] + filled[width:]) == width
    only_first_cell = width > 1 and len(filled) == 1 and bool(cells[0])
    return only_first_cell or not fits


def _end_of_table(data: bytes, start: int, separator: str, width: int) -> int:
    """Return the byte at which the table ends, before empty lines and notes such as "Source: …"."""
    end = len(data)
    while end > start:
        begin = max(data.rfind(b"\n", start, end - 1) + 1, start)
        cells, _, _ = next(_parse_rows(data[begin:end], separator), ([], 0, 0))
        if any(cells):
            if not _is_note(cells, width):
                break
            note = " ".join(filter(None, cells))
            warn(f"Left out the note {quote(note)} below the table.", DataWarning)
        elif len(cells) == width > 1:  # a row of the table, though its cells are empty
            break
        end = begin
    return end


def _is_note(cells: list[str], width: int) -> bool:
    """Return whether a non-empty last row is a footnote, or the total row of a long table."""
    is_total = len(cells) == 3 and TOTAL.fullmatch(cells[0].lower()) and not cells[1]
    if is_total:
        return True
    filled = [cell for cell in cells if cell]
    has_one_cell = len(filled) == 1 and width > 1
    wrong_width = len(cells) != width and not is_number(filled[-1])
    starts_as_data = is_date(filled[0]) or is_number(filled[0])
    return (
        (has_one_cell or wrong_width) and not starts_as_data and bool(_NOTE.match(" ".join(filled)))
    )


def _tokenize_body(
    data: bytes, start: int, end: int, separator: str, width: int
) -> tuple[Ints, list[str]]:
    """Tokenize `data[start:end]` into integer codes (rows × width) and the strings they index."""
    if end - start > _LARGE_BYTES and separator.isascii():
        from pypnar.readers.files.tokenizer import tokenize

        if found := tokenize(data, start, end, separator, width):
            return found
    code_of: dict[str, int] = {}
    codes = array("i")
    for cells, begin, _ in _parse_rows(data[:end], separator, start):
        if len(cells) == width:
            codes.extend([code_of.setdefault(cell, len(code_of)) for cell in cells])
        elif any(cells):
            raise InputError(_ragged_row_message(data, begin, len(cells), width))
    return np.array(codes, np.int32).reshape(-1, width), list(code_of)


def _ragged_row_message(data: bytes, offset: int, n_fields: int, width: int) -> str:
    """Return the error message for a row, at byte `offset`, with the wrong number of fields."""
    line = data.count(b"\n", 0, offset) + 1
    return (
        f"Line {line} has {n_fields} field(s), and most have {width}. The file may be cut short. "
        f"If not, correct that line, or name the separator with {remedy('sep')}."
    )
