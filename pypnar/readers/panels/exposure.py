"""Read the exposure from a file with one row for each node."""

from contextlib import suppress

import pandas as pd

from pypnar._support.assumptions import record_assumptions
from pypnar._support.types import File
from pypnar._support.warning import collect_warnings
from pypnar.errors import InputError
from pypnar.readers.files.formats import Dialect, as_table, parse_file
from pypnar.readers.files.opening import naming_file_in_errors, read_file_content
from pypnar.readers.files.r_slots import Surveillance
from pypnar.readers.files.table import Table
from pypnar.readers.panels.axes import KnownNodes, are_dates
from pypnar.readers.panels.covariates import read_named_covariates
from pypnar.readers.panels.label_columns import tidy_label_columns
from pypnar.readers.panels.regressor_tables import named_column
from pypnar.readers.panels.roles import detect_roles, holds_known_nodes, time_candidates
from pypnar.readers.panels.value_columns import no_column_message
from pypnar.readers.panels.wide import has_header


def read_node_exposure(
    path: File, column: str | None, nodes: pd.Index, dialect: Dialect, *, drop_unknown: bool
) -> pd.DataFrame | None:
    """Return the exposure as one column with a row for each node, or None if it varies in time.

    `column` may be None if the file has one column of values, or one that is named as an exposure.
    """
    known, names = KnownNodes.of(nodes), []
    with naming_file_in_errors(path):
        content = read_file_content(path, dialect.name)  # once, as a pipe cannot be read again
    with (
        suppress(InputError),
        naming_file_in_errors(path),
        collect_warnings(),
        record_assumptions(alone=True),
    ):
        parsed = parse_file(content, dialect, known.labels)
        if not isinstance(parsed, Surveillance):
            table = as_table(parsed, dialect)
            table = table.with_header(has_header(table, known))
            position = named_column(table, column, known)
            if _is_over_time(table, known, has_column=position is not None):
                return None
            names = [] if position is None else [table.names[position]]
    frame = read_named_covariates(
        path, nodes, names, dialect, drop_unknown=drop_unknown, content=content
    )
    numbers = frame.select_dtypes("number") if frame.shape[1] > 1 else frame
    if numbers.shape[1] != 1 or (column is not None and not names):
        raise InputError(f"{path}: {no_column_message(column, list(frame.columns))}")
    return numbers


def _is_over_time(table: Table, known: KnownNodes, *, has_column: bool) -> bool:
    """Return whether a table has periods, as rows or, unless it `has_column`, as columns."""
    node_columns = [k for k in range(min(table.width, 50)) if holds_known_nodes(table, k, known)]
    if node_columns and all(2 * table.n_distinct(k) <= table.height for k in node_columns):
        return True
    if detect_roles(tidy_label_columns(table, known, None), known) is not None:
        return True
    if (
        table.has_header
        and not has_column
        and (known.overlap(table.names) > 0.5 or are_dates(table.names[1:]))
    ):
        return True
    times = time_candidates(table, known)
    return not node_columns and any(table.n_distinct(k) == table.height for k in times)
