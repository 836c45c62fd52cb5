"""Parse the text of cells as labels, numbers and missing values."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote, quote_few
from pypnar._support.remedies import remedy
from pypnar._support.types import Bools, Floats, Ints
from pypnar._support.warning import warn
from pypnar.errors import DataWarning, InputError

MISSING = ("", "NA", "N/A", "n/a", "na", "NaN", "nan", "NULL", "null", "None", "#N/A", "<NA>", ".")
LOGICAL = {"TRUE": "1", "True": "1", "true": "1", "FALSE": "0", "False": "0", "false": "0"}
TOTAL = re.compile(r"(?:grand )?totals?|sum|summe|gesamt|insgesamt|all")
_BLOCK_CELLS = 2**15
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))
_WRAPPED = re.compile(r"""="(.*)"|'([-+=@].*|\d+)""", re.DOTALL)  # how spreadsheets protect text
_SPACED = re.compile(r"[-+]?\d{1,3}(?:[ '’\u00a0\u202f\u2009]\d{3})+(?:[.,]\d+)?")
_GROUPS = r"[1-9]\d{{0,2}}(?:{0}\d{{3}})+|[1-9]\d?(?:{0}\d\d)+{0}\d{{3}}"  # Western or Indian
_BELOW = re.compile(r"(<=|≤|[<＜]|(?:less|fewer) than |under )\s?(\d{1,3})", re.IGNORECASE)
_BETWEEN = re.compile(r"\[?([01]) ?(?:[-–—]|to|bis) ?(\d{1,2})\]?")
_OTHER_MARK = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|{_GROUPS.format(other)})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, other in ((".", ","), (",", r"\."))
}


def cell_text(value: object) -> str:
    """Return a cell as a string, or "" if it is null.

    Surrounding space, invisible characters and a spreadsheet's ="…" quoting are removed.
    """
    if isinstance(value, float) and np.isfinite(value):
        # An exponent keeps a stored 1.234 from being taken for a count with a thousands separator.
        return f"{value:.17e}" if value % 1 else str(int(value))
    if not isinstance(value, str):
        if isinstance(value, bytes):
            return cell_text(value.decode(errors="replace"))
        return "" if pd.isna(value) is True else str(value).removesuffix(" 00:00:00")
    text = (value if value.isascii() else value.translate(_INVISIBLE)).strip()
    wrapped = _WRAPPED.fullmatch(text)
    return text if wrapped is None else wrapped[1] or wrapped[2] or ""


def _normalise_digits(text: str) -> str:
    """Normalise Unicode digits, and remove spaces or apostrophes that separate thousands."""
    text = text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-")
    return re.sub(r"[^-+\d.,]", "", text) if _SPACED.fullmatch(text) else text


def is_number(text: str) -> bool:
    """Return whether the text is a number, with either "." or "," as decimal mark."""
    return any(pattern.fullmatch(_normalise_digits(text)) for pattern in _NUMBER.values())


def is_number_or_missing(text: str) -> bool:
    """Return whether the text is a number, a bound such as <5, or a missing code such as NA."""
    return text in MISSING or is_number(text) or bool(_BELOW.fullmatch(text))


def is_whole_number(text: str) -> bool:
    """Return whether the text may be a whole number: 12, 12.0, 1,200 or <5, but not 1.25."""
    number = _normalise_digits(text)
    is_whole = re.fullmatch(r"[-+]?(?:\d+(?:[.,]0*)?|[1-9]\d{0,2}(?:[.,]\d{3})+)", number)
    return bool(is_whole or _BELOW.fullmatch(text))


def suppressed_range(text: str, least: int = 0) -> range | None:
    """Return the counts that a code such as <5, ≤10 or 1-4 stands for, or None for other text.

    `least` is the smallest count that is ever suppressed.
    """
    if below := _BELOW.fullmatch(text):
        stop = int(below[2]) + (below[1] in ("<=", "≤"))
        return range(min(least, stop - 1), stop) if stop else None
    between = _BETWEEN.fullmatch(text)
    return range(int(between[1]), int(between[2]) + 1) or None if between else None


def row_blocks(cells: Ints) -> Iterator[slice]:
    """Yield slices of rows that are small enough for the processor's cache.

    NumPy copies an index array to 64 bits before it uses it, so indexing is done block by block.
    """
    height = max(1, _BLOCK_CELLS * len(cells) // max(1, cells.size))
    return (slice(start, start + height) for start in range(0, len(cells), height))


def codes_in_use(cells: Ints, n_strings: int) -> Bools:
    """Return a mask of the codes from 0 to `n_strings` − 1 that occur in `cells`."""
    used = np.zeros(n_strings, bool)
    for rows in row_blocks(cells):
        used[cells[rows].astype(np.intp).ravel()] = True
    return used


@dataclass(frozen=True)
class NumberFormat:
    """How a file writes numbers and missing values. A `decimal` mark of None is detected."""

    decimal: str | None
    separator: str  # the delimiter between cells: ";" suggests a decimal comma
    declared: Collection[str] = ()  # strings that the user declared to mean a missing value
    suppressed: str | None = None  # how to read a code such as <5: "middle" or "missing"

    @cached_property
    def missing(self) -> frozenset[str]:
        """Every string that stands for a missing value."""
        return frozenset((*MISSING, *self.declared))

    def parse(
        self, cells: Ints, strings: list[str], place: Callable[[int, int], str], *, counts: bool
    ) -> Floats | Ints:
        """Parse `cells`, which are codes into `strings`, as numbers, with NaN for missing values.

        The result has an integer dtype if all are whole and none is missing. One decimal mark
        applies to all cells; `counts` says that they should be whole numbers, which helps to detect
        it. `place` describes a cell by its row and column, for messages.
        """
        used = codes_in_use(cells, len(strings))
        texts = {
            k: _normalise_digits(strings[k])
            for k in np.flatnonzero(used).tolist()
            if strings[k] not in self.missing or (self.suppressed and suppressed_range(strings[k]))
        }
        mark = self.decimal or self._infer_decimal_mark(
            list(filter(is_number, texts.values())), counts
        )
        assume("decimal", f"The decimal mark is {mark!r}.")
        missing_codes = [strings[k] for k in np.flatnonzero(used).tolist() if k not in texts]
        assume(
            "missing",
            f"Missing values are written {quote_few(missing_codes)}."
            if missing_codes
            else "No cell is blank.",
        )
        numbers = np.full(len(strings), np.nan)
        suppressed = []
        for k, text in texts.items():
            if _NUMBER[mark].fullmatch(text):
                numbers[k] = float(text.replace(_OTHER_MARK[mark], "").replace(",", "."))
            elif self.suppressed and suppressed_range(strings[k]):
                suppressed.append(k)
            else:
                cell = place(*np.argwhere(cells == k)[0])
                raise InputError(self._not_a_number_message(strings[k], cell, mark, counts))
        if suppressed:
            codes = [strings[k] for k in suppressed]
            numbers[suppressed] = self._suppressed_values(codes, has_zeros=(numbers == 0).any())
        elif counts and (hidden := list(filter(suppressed_range, missing_codes))):
            warn(
                f"{quote_few(hidden)} stands for small counts, so taking it as missing makes the "
                f"counts too high on average. To take the middle of its range, give "
                f"{remedy('suppressed', 'middle')}.",
                DataWarning,
            )
        whole = (np.abs(numbers[used]) < 2**53).all() and (numbers[used] % 1 == 0).all()
        by_code = np.nan_to_num(numbers).astype(np.int64) if whole else numbers
        values = np.empty(cells.shape, by_code.dtype)
        for rows in row_blocks(cells):
            by_code.take(cells[rows], out=values[rows], mode="clip")  # "clip" avoids a copy
        return values

    def _not_a_number_message(self, text: str, cell: str, mark: str, counts: bool) -> str:
        """Return the error for a `cell` whose text is neither a number nor a missing value."""
        if counts and suppressed_range(text):
            return (
                f"{quote(text)}, in {cell}, looks like a small count that was suppressed. To take "
                f"the middle of its range, give {remedy('suppressed', 'middle')}."
            )
        caution = (
            " If it hides a small count, write its range instead, as in <5: taken as missing, it "
            "would make the counts too high on average."
        )
        return (
            f"{quote(text)}, in {cell}, is not a number with {mark!r} as decimal mark. Correct it "
            f"or, if it means missing, give {remedy('missing', [*self.declared, text])}."
            + (caution if counts else "")
        )

    def _suppressed_values(self, codes: list[str], *, has_zeros: bool) -> list[float]:
        """Return the value of each code such as <5. If zeros are published, no code hides one."""
        if self.suppressed == "missing":
            assume("suppressed", f"{quote_few(codes)} is missing.")
            return [np.nan] * len(codes)
        ranges = filter(None, (suppressed_range(code, int(has_zeros)) for code in codes))
        middles = [counts[(len(counts) - 1) // 2] for counts in ranges]
        assume("suppressed", f"{quote_few(codes)} is taken as {quote_few(middles)}.")
        return list(map(float, middles))

    def _infer_decimal_mark(self, texts: list[str], counts: bool) -> str:
        """Infer the decimal mark from numbers as they are written. Warn or raise if ambiguous."""
        marked = [text for text in texts if "." in text or "," in text]
        votes = {mark: _count_unambiguous(marked, mark) for mark in ".,"}
        if votes["."] or votes[","] or not marked:
            return max(votes, key=votes.__getitem__)
        # Every marked value is like 1.234, which either mark could explain.
        seen = "." if "." in marked[0] else ","
        other = _OTHER_MARK[seen]
        usual = "," if self.separator == ";" else "."
        option = remedy("decimal", ".", ",")
        if not counts:
            if seen == "," or usual == ",":
                warn(
                    f"{marked[0]!r} was read with {usual!r} as decimal mark. To be sure, give "
                    f"{option}.",
                    DataWarning,
                )
            return usual
        # A count has no fraction, so the mark groups thousands, unless 1.000 is a padded 1.
        whole = all(text.endswith("000") for text in marked)
        all_padded = whole and len(marked) == len(texts)
        if other == usual and not all_padded:
            return other
        if seen == "," and not whole:
            return other
        raise InputError(
            f"{marked[0]!r} may have a decimal mark or a thousands separator. Give {option}."
        )


def _count_unambiguous(texts: Iterable[str], mark: str) -> int:
    """Count the numbers that are valid only if `mark` is the decimal mark."""
    return sum(not _NUMBER[_OTHER_MARK[mark]].fullmatch(text) for text in texts)
