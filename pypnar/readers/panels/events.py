"""Recognise a list of events, with one row for each case, and count it by period and node."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume
from pypnar._support.checks import check_memory, quote, quote_few
from pypnar._support.remedies import remedy
from pypnar._support.warning import collect_warnings, warn
from pypnar.data.time.aggregation import period_starts
from pypnar.data.time.clock import as_dates
from pypnar.data.time.dates import DateHints
from pypnar.data.time.periods import outlying_period, regular_periods
from pypnar.data.time.spans import span_of_labels, with_span
from pypnar.errors import DataWarning, InputError
from pypnar.networks.labels import locate_labels
from pypnar.readers.files.cells import is_number, suppressed_range
from pypnar.readers.files.table import Table
from pypnar.readers.panels.axes import COUNT_WORDS, NODE_WORDS, KnownNodes, are_dates
from pypnar.readers.panels.declared_roles import declared_roles
from pypnar.readers.panels.label_columns import tidy_label_columns
from pypnar.readers.panels.long import index_nodes, index_periods
from pypnar.readers.panels.node_columns import find_node_columns
from pypnar.readers.panels.options import CountOptions
from pypnar.readers.panels.roles import (
    ColumnRoles,
    assign_roles,
    holds_known_nodes,
    label_candidates,
    non_constant_columns,
    rival_times,
    time_candidates,
)
from pypnar.readers.panels.selection import Exclusions, find_value
from pypnar.readers.panels.time_columns import date_columns, period_index

UTC_OFFSET = re.compile(r"(:\d\d(?:\.\d+)?) ?(?:Z|UTC|[-+]\d\d(?::?\d\d)?)$")


def count_event_list(
    table: Table, known: KnownNodes, options: CountOptions, dating: DateHints, excluded: Exclusions
) -> pd.DataFrame:
    """Return the number of events by time and node. `every` is applied to the result later."""
    if options.columns:
        roles = declared_roles(table, table, list(options.columns), known)
    else:
        if options.every == "hour" or not date_columns(table):  # the time may take several columns
            table = tidy_label_columns(table, known, options.index)
        roles = _detect_event_roles(table, known)
    roles = replace(roles, table=excluded.drop_rows(roles.table, roles.node))
    frame = _count_events(roles, known, options.every, dating)
    frame = excluded.drop_remaining(frame, known.labels)
    if roles.table.names[roles.node] in table.chosen:
        return frame
    return _add_nodes_without_events(frame, known, excluded.labels)


def _detect_event_roles(table: Table, known: KnownNodes) -> ColumnRoles:
    """Return the columns of the events' times and nodes. The known nodes decide, and else names."""
    times = time_candidates(table, known)
    labels = label_candidates(table, known, times) if times else []
    if times and table.width == 2:
        labels = [1 - times[0]]
    if not labels:
        raise InputError(
            f"Cannot find the events' {'nodes' if times else 'dates'} among the columns "
            f"{quote_few(table.names, 20)}. Name them, as in {remedy('columns', ('TIME', 'NODE'))}."
        )
    # Case numbers are named like nodes too, but hardly recur.
    recurring = [k for k in labels if 2 * table.n_distinct(k) <= table.height] or labels
    labels = non_constant_columns(table, recurring)
    nodes: Sequence[int] = [k for k in labels if holds_known_nodes(table, k, known)][:1]
    if not nodes and len(known.labels):
        nodes = find_node_columns(table, labels, known, lambda *_: True)
        if len(nodes) == 1 and not known.overlap(table.factorize(nodes[0])[1]):
            nodes = []
    rivals = []
    if not nodes:
        first, *rivals = [k for k in labels if k in table.columns_matching(NODE_WORDS)] or labels
        nodes = [first]
    return replace(
        assign_roles(table, times[0], nodes, None, known),
        other_times=rival_times(table, times),
        other_nodes=[table.names[k] for k in rivals],
    )


def _count_events(
    roles: ColumnRoles, known: KnownNodes, every: str | None, dating: DateHints
) -> pd.DataFrame:
    """Return the number of rows for each distinct time and node, in time order.

    With `every`, times are first cut to the hour or the day, so that the table stays small. It is
    summed into weeks or months later.
    """
    roles.report()
    assume("events", "Each row is one case.")
    assume("absent", "A period without rows has no cases.")
    _warn_of_count_columns(roles)
    table = _drop_unlabelled_rows(roles.table.select([roles.time, roles.node]), known)
    time_of_row, texts = table.factorize(0)
    times = _event_times(table, texts, every, dating)
    periods, period_of_time = index_periods(times)
    if (outlier := outlying_period(periods)) is not None:
        warn(f"{outlier.remark} The time between has no cases. Is it mistyped?", DataWarning)
    if every is None:
        _require_regular_periods(periods)
    nodes, node_codes, node_of_code = index_nodes(table, 1)
    check_memory("Its table of time × nodes", 16 * len(periods) * len(nodes), "Check its columns.")
    node_of_string = np.zeros(len(table.strings), np.int64)
    node_of_string[node_codes] = node_of_code
    cells = (period_of_time * len(nodes))[time_of_row] + node_of_string[table.cells[:, 1]]
    counts = np.bincount(cells, minlength=len(periods) * len(nodes)).reshape(len(periods), -1)
    frame = pd.DataFrame(counts, periods, nodes, copy=False)
    return with_span(frame, span_of_labels(texts, periods))


def _event_times(table: Table, texts: list[str], every: str | None, dating: DateHints) -> pd.Index:
    """Parse the events' distinct times. With `every`, cut them to the hour or to the local day."""
    if every != "hour":
        texts = [UTC_OFFSET.sub(r"\1", text) for text in texts]
    times = period_index(table, table.names[0], texts, dating)
    times = times if table.has_header else times.rename(None)
    if every is None or (dates := as_dates(times)) is None:
        return times
    return cut_times(dates, every).rename(times.name)


def cut_times(times: pd.DatetimeIndex, every: str | None) -> pd.DatetimeIndex:
    """Cut times to the day, or to the hour if `every` needs that to tell a part-period."""
    return period_starts(times, "day" if every in ("week", "month") else "hour")


def _require_regular_periods(periods: pd.Index) -> None:
    """Raise unless the events' own dates are evenly spaced periods, in which to count them."""
    dates = as_dates(periods)
    if dates is None:
        return
    try:
        with collect_warnings() as doubts:
            regular_periods(periods, quiet=True)
        is_regular = not doubts and not (dates.minute.any() or dates.second.any())
    except InputError:
        is_regular = False
    if not is_regular:
        raise InputError(
            "The events' times are not evenly spaced periods. Choose the period in which to count "
            f"them: {remedy('every', 'week', 'month', 'day', 'hour')}."
        )


def _drop_unlabelled_rows(table: Table, known: KnownNodes) -> Table:
    """Drop, with a warning, the rows of a table of time and node in which either is missing."""
    for position, what in enumerate(["date", "node"]):
        codes = table.distinct_codes(position).tolist()
        blanks = [k for k in codes if table.strings[k] in table.number_format.missing]
        if blanks := [k for k in blanks if not known.has(table.strings[k])]:  # NA is Namibia too
            lacking = np.isin(table.cells[:, position], blanks)
            warn(
                f"Left out {lacking.sum()} event(s) without a {what}, which is written "
                f"{quote_few(table.strings[k] for k in blanks)}. The first is in data row "
                f"{table.row_number(int(lacking.argmax()))}.",
                DataWarning,
            )
            table = table.keep_rows(~lacking)
    if not table.height:
        raise InputError("It has no row with both a date and a node.")
    return table


def _warn_of_count_columns(roles: ColumnRoles) -> None:
    """Warn of a column that is named like counts and holds numbers other than 1."""
    table = roles.table
    for k in table.columns_matching(COUNT_WORDS):
        holds_counts = k in roles.others and all(map(str.isdecimal, table.sample(k)))
        if holds_counts and 1 < table.n_distinct(k) < table.height:
            warn(
                f"Each row was counted as one case, whatever it has in {quote(table.names[k])}. If "
                "that column holds the counts, this is a long table and not a list of events.",
                DataWarning,
            )


def _add_nodes_without_events(
    frame: pd.DataFrame, known: KnownNodes, excluded: Sequence[object]
) -> pd.DataFrame:
    """Add a column of zeros, with a warning, for each known node that has no event."""
    found = locate_labels(known.labels, frame.columns)
    if not (found >= 0).any():
        return frame
    lacking = known.labels[found < 0]
    texts = list(map(str, lacking))
    lacking = lacking.delete([k for label in excluded for k in find_value(texts, label)])
    if not len(lacking):
        return frame
    warn(f"Node(s) {quote_few(lacking)} have no event, so their counts are 0.", DataWarning)
    return frame.reindex(columns=frame.columns.append(lacking), fill_value=0)


def refuse_case_numbers(roles: ColumnRoles) -> None:
    """Raise if nearly every row has a node of its own, in a table of many rows and periods."""
    table = roles.table
    rows = table.height
    if (
        rows >= 20
        and table.n_distinct(roles.node) > 0.9 * rows
        and table.n_distinct(roles.time) > 2
    ):
        raise InputError(
            f"The column {quote(table.names[roles.node])} differs in nearly every row, so it "
            f"cannot hold the nodes. If each row is one case, give {remedy('events', True)}."
        )


def refuse_event_list(table: Table) -> None:
    """Raise if a table has only dates and text, as a list of events has."""
    if not 2 <= table.width <= 50 or not table.height:
        return
    dated = [k for k in range(table.width) if are_dates(table.sample(k))]
    words = [
        k
        for k in table.text_columns
        if k not in dated and not any(is_number(x) or suppressed_range(x) for x in table.sample(k))
    ]
    if dated and words and len({*dated, *table.text_columns}) == table.width:
        raise InputError(
            f"Its columns {quote_few(table.names, 12)} hold dates and text, and no counts. If each "
            f"row is one case, give {remedy('events', True)}."
        )
