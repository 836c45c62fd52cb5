"""Choose the column of a table that holds the counts, a regressor or the exposure."""

import difflib
import re
from collections.abc import Sequence

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote, quote_few
from pypnar._support.remedies import remedy
from pypnar._support.warning import warn
from pypnar.errors import DataWarning, InputError
from pypnar.networks.labels import label_key
from pypnar.readers.files.cells import is_number_or_missing, is_whole_number
from pypnar.readers.files.table import Table
from pypnar.readers.panels.axes import COUNT_WORDS, NODE_WORDS, are_dates
from pypnar.readers.panels.repeated_rows import RepeatedRows
from pypnar.readers.panels.roles import VERSION_WORDS, ColumnRoles, warn_of_choice

EXPOSURE_WORDS = re.compile(
    r"(?:\w+[-_. ])?(?:exposure|offset|pop|population|inhabitants|residents|denominator"
    r"|at[-_. ]?risk|person[-_. ]?(?:time|years)|einwohner(?:zahl)?|bevölkerung|poblaci[oó]n"
    r"|popolazione|população|inwoners)(?:[-_. ]?(?:size|count|total|estimate|\d{4}))?"
)
_SAMPLED_VALUES = 500
_MIN_NUMBERED_ROWS = 6  # fewer counts may rise by one in each row


def count_column(roles: ColumnRoles) -> int:
    """Return the position of a long table's counts, and warn if another column could hold them.

    That is the column that is named like counts, or else the only one that looks like them.
    """
    if roles.value is not None:
        return roles.value
    table = roles.table
    numeric = numeric_columns(table, roles.others)
    exposures = table.columns_matching(EXPOSURE_WORDS)
    named = [k for k in table.columns_matching(COUNT_WORDS) if k in roles.others]
    if len(named) > 1:
        named = [k for k in named if k not in exposures] or named
    if len({*named, *numeric}) == 1:
        return (named or numeric)[0]
    plausible = [k for k in numeric if k not in exposures and _looks_like_counts(roles, k)]
    chosen = named or plausible
    if len(chosen) != 1:
        raise InputError(_unclear_counts_message(roles, chosen or numeric))
    name = table.names[chosen[0]]
    if rivals := [table.names[k] for k in (plausible if named else numeric) if k != chosen[0]]:
        warn_of_choice("counts", quote(name), rivals, roles.columns(name), roles.columns(rivals[0]))
    return chosen[0]


def numeric_columns(table: Table, positions: Sequence[int]) -> list[int]:
    """Return those of the columns that hold numbers, and are no codes, dates or row numbers."""
    labels = {*table.text_columns, *table.columns_matching(NODE_WORDS)}
    labels |= {*table.columns_matching(VERSION_WORDS), *([0] if table.has_row_names else [])}
    numeric = [k for k in positions if k not in labels and not are_dates(table.sample(k))]
    return [k for k in numeric if not _numbers_the_rows(table, k)] or numeric


def _numbers_the_rows(table: Table, position: int) -> bool:
    """Return whether a column holds each row's number in the source, counted from 0 or from 1."""
    texts = table.sample(position)
    if len(texts) < _MIN_NUMBERED_ROWS or not all(map(str.isdecimal, texts)):
        return False
    return {table.row_number(row) - int(text) for row, text in enumerate(texts)} in ({0}, {1})


def _looks_like_counts(roles: ColumnRoles, position: int) -> bool:
    """Return whether a column holds whole numbers that vary both in time and between nodes."""
    table = roles.table
    codes = table.distinct_codes(position)
    texts = [table.strings[k] for k in codes[:: 1 + len(codes) // _SAMPLED_VALUES].tolist()]
    numbers = [x for x in texts if is_number_or_missing(x) and x not in table.number_format.missing]
    return all(map(is_whole_number, numbers)) and all(
        table.n_distinct(position, label) > table.n_distinct(label)
        for label in (roles.node, roles.time)
    )


def _unclear_counts_message(roles: ColumnRoles, candidates: list[int]) -> str:
    """Return the error for a long table in which no column, or several, could hold the counts."""
    table = roles.table
    as_events = f"If each row is one case, give {remedy('events', True)}."
    if not candidates:
        return (
            f"This is a long table, but none of {quote_few(table.names, 20)} holds counts. "
            f"{as_events} Otherwise name the columns, as in {roles.columns('COUNT')}."
        )
    is_identified = table.n_distinct(roles.time, roles.node) == table.height
    example = roles.columns(table.names[candidates[0]])
    if not (is_identified or roles.node_is_sure):  # the nodes may be in one of the candidates
        example = roles.columns("COUNT", node="NODE")
    message = (
        "This is a long table, but it is not clear which column holds the counts: "
        f"{quote_few([table.names[k] for k in candidates], 20)}. Name it, as in {example}."
    )
    if not is_identified:
        return f"{message} {as_events}"
    if roles.node_is_sure:
        return message
    as_strata = RepeatedRows(table, [roles.time], [roles.node], candidates)
    return (
        f"{message} If instead each of them is a node, and {quote(table.names[roles.node])} holds "
        f"strata, {as_strata.advice()}"
    )


def stacks_wide_tables(roles: ColumnRoles) -> bool:
    """Return whether what looks like the nodes are strata from `where`, with a column per node."""
    table = roles.table
    if roles.node_is_sure or table.names[roles.node] not in table.chosen:
        return False
    return not table.columns_matching(COUNT_WORDS) and len(numeric_columns(table, roles.others)) > 1


def regressor_column(table: Table, positions: Sequence[int], name: str | None) -> int:
    """Return the column for a regressor whose `name` heads none, or for the exposure (None).

    `positions` are the columns that hold no labels. If they hold several variables, the exposure is
    the one that is named like a population. Failing that, a sole column with a heading such as
    "value" is taken, with a warning.
    """
    numeric = numeric_columns(table, positions) or list(positions)
    names = [table.names[k] for k in numeric]
    what = "the exposure" if name is None else f"exog {name!r}"
    words = EXPOSURE_WORDS if name is None else None
    named = [k for k in table.columns_matching(words) if k in numeric] if words else []
    if len(named or numeric) == 1:
        assume(None, f"The values of {what} are in {quote(table.names[(named or numeric)[0]])}.")
        return (named or numeric)[0]
    generic = [k for k in table.columns_matching(COUNT_WORDS) if k in numeric]
    if len(generic) != 1 or named or (name is not None and _resembles(name, names)):
        raise InputError(no_column_message(name, names))
    others = [other for other in names if other != table.names[generic[0]]]
    warn(
        f"The values of {what} were taken from the column {quote(table.names[generic[0]])}, not "
        f"from {quote_few(others, 12)}. {_how_to_name(name)}",
        DataWarning,
    )
    return generic[0]


def _resembles(name: str, headings: list[str]) -> bool:
    """Return whether `name` looks like a misspelling or a short form of one of the headings."""
    key, keys = (
        label_key(name),
        [label_key(x) for x in headings if not COUNT_WORDS.fullmatch(label_key(x))],
    )
    is_part = len(key) > 2 and any(key in other for other in keys)
    return is_part or bool(difflib.get_close_matches(key, keys, cutoff=0.75))


def no_column_message(name: str | None, headings: Sequence[str]) -> str:
    """Return the error for a table that has no column for a regressor, or the exposure (None)."""
    problem = (
        "It is not clear which column is the exposure"
        if name is None
        else f"There is no column {name!r}"
    )
    return f"{problem}; there are {quote_few(headings, 20)}. {_how_to_name(name)}"


def _how_to_name(name: str | None) -> str:
    """Return a sentence on how to choose the column of a regressor, or of the exposure (None)."""
    if name is None:
        return "Name its column 'exposure', or give a table that has no other values."
    return "Give the regressor the name of its column."
