"""Find the strata or versions behind rows that repeat a period and a node, and advise."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from pypnar._support.assumptions import record_assumptions
from pypnar._support.checks import quote
from pypnar._support.remedies import remedy
from pypnar._support.warning import warn
from pypnar.data.time.dates import DateHints
from pypnar.errors import DataWarning, InputError
from pypnar.networks.labels import label_key
from pypnar.readers.files.cells import TOTAL
from pypnar.readers.files.table import Table
from pypnar.readers.panels.axes import are_dates
from pypnar.readers.panels.roles import VERSION_WORDS
from pypnar.readers.panels.selection import list_values
from pypnar.readers.panels.time_columns import period_index

_WHOLE = re.compile(
    rf"(?:{TOTAL.pattern}|overall|both|any|alle|tous|todos|totale?|ensemble)(?:[-_ ].*)?|00?\+"
)
_SEARCHED_COLUMNS = 50
_MOST_LISTED = 30  # strata in a remedy that adds them up


def distinguishing_columns(table: Table, labels: Sequence[int], others: Sequence[int]) -> list[int]:
    """Return the columns among `others` that tell apart the rows with the same `labels`.

    Such a column holds text or dates that recur, or no more numbers than a label has rows.
    """
    most_rows = int(np.bincount(table.row_keys(labels)).max())
    versions = table.columns_matching(VERSION_WORDS)

    def may_label(position: int) -> bool:
        is_label = position in table.text_columns or position in versions
        return 1 < table.n_distinct(position) <= (table.height / 2 if is_label else most_rows)

    candidates = list(filter(may_label, others[:_SEARCHED_COLUMNS]))
    found: list[int] = []
    groups = table.n_distinct(*labels)
    while candidates and groups < table.height:
        sizes = {k: table.n_distinct(*labels, *found, k) for k in candidates}
        best = max(candidates, key=lambda k: (sizes[k], k in table.text_columns))
        if sizes[best] == groups:
            break
        found.append(best)
        candidates.remove(best)
        groups = sizes[best]
    return found if groups >= 0.98 * table.height else []


def are_chosen_strata(table: Table, labels: Sequence[int], columns: Sequence[int]) -> bool:
    """Return whether `columns` hold strata that `where` lists. If so, warn of their sum."""
    are_listed = all(table.names[k] in table.chosen and adds_up(table, k) for k in columns)
    if not (columns and are_listed and table.n_distinct(*labels, *columns) == table.height):
        return False
    warn(f"Added up the rows that differ in {_describe(table, columns)}.", DataWarning)
    return True


def how_rows_differ(
    table: Table, labels: Sequence[int], columns: Sequence[int], *, may_add: bool
) -> str:
    """Return the sentences that name the `columns` in which repeated rows differ, and a remedy."""
    differ = f"They differ in {_describe(table, columns)}."
    if any(_is_version(table, k) for k in columns):
        latest = _usual_rows(table, columns)[0]
        if 2 * latest.height < table.n_distinct(*labels):
            return (
                f"{differ} The latest version has only {latest.height} row(s), so each seems to "
                "list just what changed. Keep the latest row for each period and node."
            )
    if copies := table.height - table.n_distinct(*labels, *columns):
        differ, may_add = f"{differ} Even so, {copies} row(s) repeat another.", False
    return f"{differ} To read them, {advice_on_rows(table, columns, may_add=may_add)}"


def _describe(table: Table, columns: Sequence[int]) -> str:
    """Return the names of columns, each with its values, for a message."""
    return " and ".join(
        f"{quote(table.names[k])} ({list_values(table.factorize(k)[1])})" for k in columns
    )


def _usual_rows(table: Table, columns: Sequence[int]) -> tuple[Table, dict[str, object]]:
    """Return the rows with the usual choice in each column, and the `where` that gives them."""
    choice = dict(table.chosen)
    for position in columns:
        indices, texts = table.factorize(position)
        choice[table.names[position]] = value = _usual_choice(table, position, texts)
        table = table.keep_rows(indices == texts.index(value))
    return table, choice


def advice_on_rows(table: Table, columns: Sequence[int], *, may_add: bool = True) -> str:
    """Return a clause that gives `where` for one value of each column, and perhaps for a sum."""
    choice = _usual_rows(table, columns)[1]
    advice = f"choose one, as with {remedy('where', choice)}."
    sums: Mapping[str, object] = {
        table.names[k]: table.factorize(k)[1] for k in columns if adds_up(table, k)
    }
    if may_add and sums and all(table.n_distinct(k) <= _MOST_LISTED for k in columns):
        advice += (
            f" If they are parts of a whole, {remedy('where', {**choice, **sums})} adds them up."
        )
    return advice


def _is_version(table: Table, position: int) -> bool:
    """Return whether a column tells releases of the same data apart: by its name, or as dates."""
    return position in table.columns_matching(VERSION_WORDS) or (
        position in table.text_columns and are_dates(table.sample(position))
    )


def adds_up(table: Table, position: int) -> bool:
    """Return whether the rows may be summed over a column: it holds no versions and no total."""
    has_total = any(_WHOLE.fullmatch(label_key(text)) for text in table.factorize(position)[1])
    return not has_total and not _is_version(table, position)


def _usual_choice(table: Table, position: int, texts: list[str]) -> str:
    """Return the latest version, the stratum that is a total, or else the first value."""
    if not _is_version(table, position):
        return next((text for text in texts if _WHOLE.fullmatch(label_key(text))), texts[0])
    try:
        with record_assumptions(alone=True):
            return texts[int(period_index(table, None, texts, DateHints()).argmax())]
    except InputError:
        return texts[-1]


def stacked_strata(table: Table, *, counts: bool) -> list[int]:
    """Return the columns of the strata by which a wide table's row labels repeat, if any.

    The labels are in the first column. Raise unless the user listed those strata, to add them up.
    """
    if table.n_distinct(0) > 0.9 * table.height:
        return []
    labelled = {*table.text_columns, *table.columns_matching(VERSION_WORDS)}
    others = [k for k in range(1, table.width) if k in labelled or k <= 2]
    columns = distinguishing_columns(table, [0], others)
    if not columns or (counts and are_chosen_strata(table, [0], columns)):
        return columns
    indices, texts = table.factorize(0)
    repeated = quote(texts[int(np.bincount(indices).argmax())])
    advice = how_rows_differ(table, [0], columns, may_add=counts)
    message = f"There is more than one row for {repeated}. {advice}"
    if counts and are_dates(texts) and len(columns) == 1 and adds_up(table, *columns):
        as_long = remedy("columns", (table.display_name(0), table.names[columns[0]], "COUNT"))
        message += f" If they are the nodes, name the column of counts too, as in {as_long}."
    raise InputError(message)
