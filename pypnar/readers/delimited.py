"""Split delimited text into a first row and a body, without titles and notes."""

import csv
import io
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from pypnar._checks import shown
from pypnar._types import Ints
from pypnar._warn import warn
from pypnar.data.dates import is_date
from pypnar.errors import DataWarning, InputError
from pypnar.readers.cells import TOTAL, clean, is_number, is_value

_SEPARATORS = "\t;,| "
_SAMPLE_ROWS, _SAMPLE_BYTES = 60, 50_000
_LARGE = 2**20
_NOTE = re.compile(r"[#*]|(?=.*[^\W\d_]{3}).*[ :]")


class Split(NamedTuple):
    """`cells` number the `words` after `top`. `header` is None unless the form shows it."""

    top: list[str]
    cells: Ints
    words: list[str]
    separator: str
    header: bool | None


def split(data: bytes, separator: str | None) -> Split:
    """Parse UTF-8 with plain line ends."""
    if declared := re.match(rb'"?sep=(.)"?.*\n', data):  # Excel's hint
        data, separator = data[declared.end() :], separator or declared[1].decode()
    separator = separator or max(_SEPARATORS, key=lambda mark: _agreement(data, mark))
    sample = _sample(data, separator)
    if not sample:
        raise InputError("It is empty.")
    width = _width([cells for cells, _, _ in sample])
    first = next((k for k in range(len(sample)) if not _is_title(sample, k, width)), 0)
    top, start, stop = sample[first]
    short = len(top) == width - 1
    if len(top) > width and not any(top[width:]):
        top = top[:width]
    if len(top) + short != width:
        raise InputError(_ragged(data, start, len(top), width))
    end = _without_notes(data, stop, separator, width)
    body = _body(data, stop, end, separator, width)
    quoted = (
        data[start:stop].count(b'"') >= 2 * len(top)
        and b'"' not in data[stop : data.find(b"\n", stop) + 1][-3:-1]
    )
    return Split([""] * short + top, *body, separator, short or quoted or None)


def _rows(data: bytes, separator: str, start: int = 0) -> Iterator[tuple[list[str], int, int]]:
    """Each row's cells, and where it starts and stops."""
    stream = io.BytesIO(data)
    stream.seek(start)
    lines = (line.decode() for line in stream)
    if separator == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    for cells in csv.reader(lines, delimiter=separator, skipinitialspace=True):
        yield [clean(cell) for cell in cells], start, (start := stream.tell())


def _sample(data: bytes, separator: str) -> list[tuple[list[str], int, int]]:
    """The first rows that are not empty; fewer where they are long."""
    rows: list[tuple[list[str], int, int]] = []
    for row in islice(_rows(data, separator), _SAMPLE_ROWS):
        rows += [row] * any(row[0])
        if len(rows) > 2 and rows[-3][2] > _SAMPLE_BYTES:
            break
    return rows


def _width(rows: list[list[str]]) -> int:
    """The commonest number of fields; of two as common, the later."""
    return Counter(map(len, rows[::-1])).most_common(1)[0][0]


def _agreement(data: bytes, separator: str) -> float:
    """How well a separator explains the first rows."""
    if separator.encode() not in data[:1_000_000]:
        return 0
    try:
        rows = [cells for cells, _, _ in _sample(data, separator)]
    except csv.Error:  # a field too long, so this is not the separator
        return -1
    rows = [row for row in rows if not row[0].startswith("#")] or rows
    if not rows or (width := _width(rows)) == 1:
        return 0
    fitting = [len(row) == width for row in rows]
    first = fitting.index(True)
    header = first > 0 and len(rows[first - 1]) == width - 1
    return sum(fitting) + 0.5 * header - (separator == " ") * 0.1 * len(rows)


def _is_title(sample: list[tuple[list[str], int, int]], place: int, width: int) -> bool:
    cells = sample[place][0]
    filled = [cell for cell in cells if cell]
    if place == len(sample) - 1 or all(is_value(cell) or is_date(cell) for cell in filled):
        return False
    if len(cells) == width - 1 and all(cells) and not cells[0].startswith("#"):
        after = sample[place + 1][0]  # under R's short header comes data, not another header
        words = [cell for cell in after if not (is_value(cell) or is_date(cell))]
        return len(after) != width or len(words) == width or not after[0]
    if cells[0].startswith("#") and (len(cells) != width or cells[0] == "#" or len(filled) == 1):
        return True
    return len(cells[:width] + filled[width:]) != width or (
        len(filled) == 1 < width and bool(cells[0])
    )


def _without_notes(data: bytes, start: int, separator: str, width: int) -> int:
    """Where the rows end, leaving out empty lines and notes such as "Source: …" below them."""
    end = len(data)
    while end > start:
        begin = max(data.rfind(b"\n", start, end - 1) + 1, start)
        line = data[begin:end]
        cells = next(_rows(line, separator), ([], 0, 0))[0]
        filled = [cell for cell in cells if cell]
        if filled:
            lone = len(filled) == 1 < width or (len(cells) != width and not is_number(filled[-1]))
            total = TOTAL.fullmatch(cells[0].lower()) and len(cells) == 3 and not cells[1]
            if not total and not (
                lone
                and _NOTE.match(" ".join(filled))
                and not is_date(filled[0])
                and not is_number(filled[0])
            ):
                break
            warn(f"Left out the note {shown(' '.join(filled))} below the table.", DataWarning)
        elif len(cells) == width > 1:
            break
        end = begin
    return end


def _body(data: bytes, start: int, end: int, separator: str, width: int) -> tuple[Ints, list[str]]:
    if end - start > _LARGE and separator.isascii():
        from pypnar.readers.tokens import numbered_fields

        if found := numbered_fields(data, start, end, separator, width):
            return found
    known: dict[str, int] = {}
    codes = array("i")
    for cells, begin, _ in _rows(data[:end], separator, start):
        if len(cells) == width:
            codes.extend([known.setdefault(cell, len(known)) for cell in cells])
        elif any(cells):
            raise InputError(_ragged(data, begin, len(cells), width))
    return np.array(codes, np.int32).reshape(-1, width), list(known)


def _ragged(data: bytes, place: int, found: int, width: int) -> str:
    line = data.count(b"\n", 0, place) + 1
    return (
        f"Line {line} has {found} field(s), and most have {width}. The file may be cut short. If "
        "not, mend that line, or name the separator with sep= (--sep)."
    )
