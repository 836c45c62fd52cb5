"""Shrink a large list of events before it becomes a `Table`, which stores each distinct string.

Case numbers, coordinates and times to the second differ in nearly every row. So pandas reads such
a file, the times are cut to the hour or the day, and the other such columns are left out. The
counts are the same as without this step.
"""

import io
import re
import warnings
from contextlib import suppress

import pandas as pd
from pandas.tseries.api import guess_datetime_format

from pypnar._support.assumptions import record_assumptions
from pypnar._support.warning import collect_warnings
from pypnar.data.time.dates import DateHints
from pypnar.data.time.periods import as_periods
from pypnar.errors import InputError
from pypnar.networks.labels import label_key
from pypnar.readers.files.cells import cell_text
from pypnar.readers.files.formats import Dialect, ParsedFile, as_table
from pypnar.readers.files.table import Table
from pypnar.readers.panels.axes import KnownNodes, are_dates
from pypnar.readers.panels.events import UTC_OFFSET, cut_times
from pypnar.readers.panels.options import CountOptions, as_list

LARGE_BYTES = 2**22
LARGE_ROWS = 100_000
_SAMPLE_BYTES = 2**18
_SAMPLE_ROWS = 5_000
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[ T][\d:.]+")  # which pandas parses fastest as it reads


def shrink_events(
    source: ParsedFile, dialect: Dialect, known: KnownNodes, options: CountOptions
) -> ParsedFile:
    """Return a large list of events with few distinct values in each column, or `source` itself."""
    named = [part for column in options.columns or () for part in _parts(column)]
    if options.every is None or any(
        map(str.isdecimal, named + list(map(str, options.where or ())))
    ):
        return source  # columns that are given by number must stay where they are
    frame = source
    if isinstance(source, bytes) and len(source) > LARGE_BYTES and options.header is not False:
        frame = _read_with_pandas(source, dialect)
    if not isinstance(frame, pd.DataFrame) or len(frame) < LARGE_ROWS:
        return source
    if not frame.columns.is_unique:
        return source
    filtered = set(map(label_key, options.where or ()))
    frame = frame.reset_index(drop=frame.index.dtype.kind in "iu" and frame.index.name is None)
    columns = {}
    for name, column in frame.items():
        sample = column.iloc[:: len(column) // _SAMPLE_ROWS]
        if label_key(name) in filtered or sample.nunique() < 0.5 * len(sample):
            columns[name] = column
        elif are_dates(texts := list(map(cell_text, sample.dropna()))):
            is_cut = column.dtype.kind == "M" or ":" in texts[0]
            columns[name] = _cut_times(column, texts, options) if is_cut else column
        elif label_key(name) in named or _may_hold_nodes(texts, known):
            columns[name] = column
    return pd.DataFrame(columns, copy=False)


def _parts(column: object) -> list[str]:
    """Return the keys of the names that an entry of `columns` may refer to."""
    names = list(map(label_key, as_list(column)))
    return names + [part for name in names for part in name.split("+")]


def _may_hold_nodes(texts: list[str], known: KnownNodes) -> bool:
    """Return whether sampled values recur as labels do, or are among the known nodes."""
    return len(set(texts)) < 0.99 * len(texts) or known.overlap(texts[:200]) > 0


def _read_with_pandas(data: bytes, dialect: Dialect) -> pd.DataFrame | None:
    """Read plain delimited text whose first rows have many distinct values. Else return None."""
    with suppress(ValueError), collect_warnings():  # the usual reader then reports what is wrong
        head = as_table(data[: data.rfind(b"\n", 0, _SAMPLE_BYTES) + 1], dialect)
        varied = [_has_many_values(head, k) for k in range(head.width)]
        separator = head.number_format.separator
        first_line = data[: data.index(b"\n")].decode()
        is_plain = re.sub(r'[" ]', "", first_line) == re.sub(
            r'[" ]', "", separator.join(head.names)
        )
        if any(varied) and is_plain and separator != " " and not are_dates(head.names[:1]):
            columns = list(enumerate(head.names))
            times = [x for k, x in columns if all(map(_ISO_TIME.fullmatch, head.sample(k)))]
            as_text = [x for k, x in columns if not varied[k] or _is_text(head, k)]
            return pd.read_csv(
                io.BytesIO(data),
                sep=separator,
                header=0,
                names=head.names,
                dtype={name: str for name in as_text if name not in times},
                parse_dates=times,
                date_format="ISO8601",
                na_filter=False,
                skipinitialspace=True,
                low_memory=False,
            )
    return None


def _has_many_values(head: Table, position: int) -> bool:
    """Return whether a file's first rows suggest that a column has very many distinct values."""
    has_time_of_day = ":" in head.sample(position)[0]  # in time order, such values recur at first
    return head.n_distinct(position) > head.height / (20 if has_time_of_day else 2)


def _is_text(head: Table, position: int) -> bool:
    """Return whether a column holds text, or codes that must keep their leading zeros."""
    return position in head.text_columns or any(re.match(r"0\d", x) for x in head.column(position))


def _cut_times(column: pd.Series, sample: list[str], options: CountOptions) -> pd.Series:
    """Return times cut to the hour or the day, or unchanged if pandas cannot parse them all."""
    times = column if column.dtype.kind == "M" else _parse_times(column, sample, options)
    if times is None:
        return column
    return pd.Series(cut_times(pd.DatetimeIndex(times), options.every), column.index)


def _parse_times(column: pd.Series, sample: list[str], options: CountOptions) -> pd.Series | None:
    """Parse text with a format of pandas that reads the `sample` as the usual reader does."""
    sample = list(filter(None, sample))
    is_zoned = bool(UTC_OFFSET.search(sample[0]))
    if is_zoned and options.every != "hour":  # days follow the local time, as it is written
        sample = [UTC_OFFSET.sub(r"\1", text) for text in sample]
        column, is_zoned = column.str.replace(UTC_OFFSET.pattern, r"\1", regex=True), False
    with suppress(InputError), record_assumptions(alone=options.date_order is None):
        expected = as_periods(pd.Index(sample), DateHints(options.date_order))
        for form in ("ISO8601", *_local_formats(sample, expected)):
            with suppress(ValueError, TypeError):
                if (pd.to_datetime(sample, format=form, utc=is_zoned) == expected).all():
                    return pd.to_datetime(column, format=form, utc=is_zoned, cache=False)
    return None


def _local_formats(sample: list[str], dates: pd.Index) -> list[str]:
    """Return pandas' guesses at the format, from texts in which the day is not like a month."""
    if not isinstance(dates, pd.DatetimeIndex):
        return []
    clear = [text for text, day in zip(sample, dates.day, strict=True) if day > 12][:20]
    with warnings.catch_warnings(action="ignore"):  # pandas warns if it finds the day first
        return list(filter(None, dict.fromkeys(map(guess_datetime_format, clear))))
