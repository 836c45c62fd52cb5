"""`read_versions`: read every release of counts that are revised."""

from collections import deque
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume, record_assumptions
from pypnar._support.checks import quote, quote_few
from pypnar._support.frames import Tabular
from pypnar._support.remedies import remedy
from pypnar._support.types import Bools, File, Ints, Labels
from pypnar._support.warning import collect_warnings, warn
from pypnar.data.time.clock import as_dates
from pypnar.data.time.dates import DateHints
from pypnar.data.time.periods import is_ordered
from pypnar.data.versions import Versions
from pypnar.errors import InputError, PNARWarning
from pypnar.networks.network import NetworkLike
from pypnar.readers.files.formats import Dialect, as_table
from pypnar.readers.files.table import Table
from pypnar.readers.panels.axes import KnownNodes, are_dates
from pypnar.readers.panels.counts import counts_of_table
from pypnar.readers.panels.layouts import WideTable
from pypnar.readers.panels.options import CountOptions
from pypnar.readers.panels.reshaping import find_layout, prepare_table, report_roles
from pypnar.readers.panels.roles import VERSION_WORDS
from pypnar.readers.panels.selection import Exclusions
from pypnar.readers.panels.sources import is_file, known_nodes, open_source, split_options
from pypnar.readers.panels.time_columns import period_index

_COMPLETE_SHARE = 0.9  # a release that repeats so many of the known cells lists all that it has


class NoVersionsError(InputError):
    """The table has no column of release dates."""


def read_versions(
    table: File | Tabular,
    *,
    version: Hashable | None = None,
    network: NetworkLike | None = None,
    nodes: Labels | None = None,
    **options: Any,  # noqa: ANN401  those of `read_counts`
) -> Versions:
    """Read a table that stacks the releases of counts, such as a hub's time-series file.

    A release may list all its counts, or only those that are new or revised.

    Parameters
    ----------
    table : path, or a frame
        Long, with a column that dates each row's release.
    version : str, optional
        That column. By default it is the one named `as_of`, `issue`, `release` or the like.
    network, nodes, **options
        As for `read_counts`. They apply to each release, as if it were a table of its own.

    Returns
    -------
    Versions
        Its `as_of` and `nowcast` give the counts, and `backtest` takes it as `versions`.

    Examples
    --------
    >>> import pandas as pd, pypnar
    >>> table = pd.DataFrame({
    ...     "as_of": ["2024-01-10"] * 2 + ["2024-01-17"] * 4,
    ...     "date": ["2024-01-06"] * 4 + ["2024-01-13"] * 2,
    ...     "region": ["a", "b"] * 3,
    ...     "cases": [8, 3, 9, 3, 7, 2],
    ... })
    >>> pypnar.read_versions(table).as_of("2024-01-12")["a"].tolist()
    [8]
    """
    known = known_nodes(network, nodes)
    return read_releases(table, known, *split_options("read_versions", options), version)


def read_releases(
    source: File | Tabular,
    known: KnownNodes,
    options: CountOptions,
    dialect: Dialect,
    version: Hashable | None = None,
    *,
    latest_only: bool = False,
) -> Versions:
    """Read every release. Warn now of the latest one, and of the others when they are asked for."""
    with open_source("counts", source, dialect, known, options.given()) as parsed:
        table, dating = prepare_table(
            as_table(parsed, dialect, keep_types=not is_file(source)), known, options
        )
        position = _version_column(table, version)
        dates, releases = _release_dates(table, position, dating)
        assume("as_of", f"{len(dates)} release(s) are dated in {quote(table.names[position])}.")
        if len(options.columns or ()) < 2:  # else `columns` says which to read, perhaps by number
            table = table.drop([position])
        counts: list[pd.DataFrame] = []
        doubts: list[list[PNARWarning]] = []
        cells = _cell_keys(table, known, options)
        (latest,) = deque(_rows_in_force(cells, releases), maxlen=1)
        options = _with_settled_columns(table.keep_rows(latest), known, options)
        dates = dates[-1:] if latest_only else dates
        in_force = [latest] if latest_only else _rows_in_force(cells, releases)
        for date, rows in zip(dates, in_force, strict=True):
            with collect_warnings() as raised, record_assumptions(alone=date != dates[-1]):
                counts.append(_read_release(table.keep_rows(rows), date, known, options, dating))
            doubts.append(raised)
        for doubt in doubts[-1]:
            warn(str(doubt), type(doubt))
    given = set(map(str, doubts[-1]))
    later = tuple(tuple(x for x in each if str(x) not in given) for each in doubts)
    return Versions(dates, tuple(counts), later)


def _with_settled_columns(table: Table, known: KnownNodes, options: CountOptions) -> CountOptions:
    """Fix a long table's columns from its latest release, as the first may be too short to tell."""
    if options.events or options.columns:
        return options
    roles = find_layout(table, known, options, Exclusions(options.exclude))
    if isinstance(roles, WideTable):
        return options
    positions = roles.time, roles.node, report_roles(roles)
    return replace(options, columns=list(map(roles.table.display_name, positions)))


def _read_release(
    table: Table, date: pd.Timestamp, known: KnownNodes, options: CountOptions, dating: DateHints
) -> pd.DataFrame:
    try:
        counts, _ = counts_of_table(table, known, options, dating)
    except InputError as error:
        raise InputError(f"In the release of {quote(date)}: {error}") from None
    if not is_ordered(counts.index):
        raise InputError("Releases need periods that are dates or numbers, to tell the latest.")
    return counts


def _version_column(table: Table, version: Hashable | None) -> int:
    """Return the position of the column that dates the releases."""
    if version is not None:
        return table.find_column(version)
    found = [k for k in table.columns_matching(VERSION_WORDS) if are_dates(table.sample(k))]
    found = [k for k in found if table.n_distinct(k) > 1] or found[:1]
    found = [k for k in found if table.names[k] == "as_of"] or found
    if len(found) == 1:
        return found[0]
    advice = f"Name it 'as_of', or give {remedy('version', 'NAME')}."
    if not found:
        raise NoVersionsError(
            f"None of its columns, {quote_few(table.names, 12)}, dates the releases. {advice}"
        )
    names = quote_few(table.names[k] for k in found)
    raise InputError(f"It is not clear which of {names} dates the releases. {advice}")


def _release_dates(table: Table, position: int, dating: DateHints) -> tuple[pd.DatetimeIndex, Ints]:
    """Return the dates of the releases in order, and each row's position among them."""
    if not table.height:
        raise InputError("It has no rows.")
    indices, texts = table.factorize(position)
    dates = as_dates(period_index(table, table.names[position], texts, dating))
    if dates is None:
        raise InputError(
            f"The releases must be dated, and {quote(table.names[position])} holds "
            f"{quote_few(texts)}."
        )
    codes, distinct = pd.factorize(dates.tz_localize(None), sort=True)
    return pd.DatetimeIndex(distinct, name="as_of"), codes[indices]


def _cell_keys(table: Table, known: KnownNodes, options: CountOptions) -> Ints:
    """Return a number for each row's period, node and chosen stratum.

    All are 0 for a list of events, or if the layout is unclear. Releases then count as complete.
    """
    if not options.events:
        with suppress(InputError), collect_warnings(), record_assumptions(alone=True):
            roles = find_layout(table, known, options, Exclusions(options.exclude))
            if isinstance(roles, WideTable):
                return roles.table.row_keys([0] if roles.layout != "node-rows" else [])
            strata = [k for k, name in enumerate(roles.table.names) if name in table.chosen]
            return roles.table.row_keys([roles.time, roles.node, *strata])
    return np.zeros(table.height, np.int64)


def _rows_in_force(cells: Ints, releases: Ints) -> Iterator[Bools]:
    """Yield for each release its own rows, and the latest earlier ones of the cells it omits."""
    latest = np.full(cells.max() + 1, -1)  # by cell, the last release that listed it
    for release in range(releases.max() + 1):
        listed = np.zeros(len(latest), bool)
        listed[cells[releases == release]] = True
        if listed[latest >= 0].sum() >= _COMPLETE_SHARE * (latest >= 0).sum():
            latest[:] = -1
        latest[listed] = release
        yield latest[cells] == releases
