"""Find the strata or versions behind rows that repeat a period and a node, and advise."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pypnar._support.assumptions import record_assumptions
from pypnar._support.checks import quote
from pypnar._support.remedies import remedy
from pypnar._support.warning import collect_warnings, warn
from pypnar.data.time.dates import DateHints
from pypnar.data.totals import find_totals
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
_MOST_CELLS = 2_000_000  # that are searched for a stratum that is a total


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


@dataclass(frozen=True)
class RepeatedRows:
    """A table whose rows share their `labels`, and differ in `columns` of strata or versions."""

    table: Table
    labels: Sequence[int]
    columns: Sequence[int]
    counts: Sequence[int] = ()  # the columns of counts; a regressor has none, and is never summed

    @cached_property
    def totals(self) -> dict[int, str | None]:
        """For each of the columns, the stratum that is a total by its name or its counts."""
        return {k: self._named_total(k) or self._summed_total(k) for k in self.columns}

    def adds_up(self, position: int) -> bool:
        """Return whether rows may be summed over a column: it holds no versions and no total."""
        is_stratum = bool(self.counts) and not _is_version(self.table, position)
        return is_stratum and self.totals[position] is None

    def are_listed_strata(self) -> bool:
        """Return whether the rows are strata that `where` lists. If so, warn of their sum."""
        table = self.table
        are_listed = all(table.names[k] in table.chosen and self.adds_up(k) for k in self.columns)
        if not are_listed or self._copies():
            return False
        warn(f"Added up the rows that differ in {self._describe()}.", DataWarning)
        return True

    def explain(self) -> str:
        """Return the sentences that name the columns in which the rows differ, and a remedy."""
        differ = f"They differ in {self._describe()}."
        if any(_is_version(self.table, k) for k in self.columns):
            latest = self._usual_rows()[0]
            if 2 * latest.height < self.table.n_distinct(*self.labels):
                return (
                    f"{differ} The latest version has only {latest.height} row(s), so each seems "
                    "to list just what changed. Keep the latest row for each period and node."
                )
        for total in filter(None, self.totals.values()):
            differ += f" {quote(total)} is a total."
        if copies := self._copies():
            differ += f" Even so, {copies} row(s) repeat another."
        return f"{differ} To read them, {self.advice()}"

    def advice(self) -> str:
        """Return a clause that gives `where` for a value of each column, and perhaps for a sum."""
        table, choice = self.table, self._usual_rows()[1]
        advice = f"choose one, as with {remedy('where', choice)}."
        sums = {table.names[k]: table.factorize(k)[1] for k in self.columns if self.adds_up(k)}
        are_few = all(table.n_distinct(k) <= _MOST_LISTED for k in self.columns)
        if sums and are_few and not self._copies():
            advice += (
                f" If they are parts of a whole, {remedy('where', choice | sums)} adds them up."
            )
        return advice

    def _copies(self) -> int:
        """Return the number of rows that the columns do not tell from another."""
        return self.table.height - self.table.n_distinct(*self.labels, *self.columns)

    def _describe(self) -> str:
        """Return the names of the columns, each with its values, for a message."""
        return " and ".join(
            f"{quote(self.table.names[k])} ({list_values(self.table.factorize(k)[1])})"
            for k in self.columns
        )

    def _usual_rows(self) -> tuple[Table, dict[str, object]]:
        """Return the rows of the latest version and of the total, or else of the first stratum.

        Also return the `where` that gives them.
        """
        table, choice = self.table, dict(self.table.chosen)
        for position in self.columns:
            indices, texts = table.factorize(position)
            if _is_version(table, position):
                value = _latest_version(table, texts)
            else:
                value = next((text for text in texts if text == self.totals[position]), texts[0])
            choice[table.names[position]] = value
            table = table.keep_rows(indices == texts.index(value))
        return table, choice

    def _named_total(self, position: int) -> str | None:
        """Return a column's first value such as "all" or "total", if it has one."""
        texts = self.table.factorize(position)[1]
        return next((text for text in texts if _WHOLE.fullmatch(label_key(text))), None)

    def _summed_total(self, position: int) -> str | None:
        """Return the largest stratum whose counts are the sum of other strata's, if one is."""
        table = self.table
        if not self.counts or _is_version(table, position):
            return None
        strata, texts = table.factorize(position)
        groups = table.row_keys([*self.labels, *(k for k in self.columns if k != position)])
        n_groups = min(int(groups.max()) + 1, _MOST_CELLS // (len(texts) * len(self.counts)))
        rows = groups < n_groups
        try:
            with collect_warnings(), record_assumptions(alone=True):
                given = table.select(self.counts).keep_rows(rows).to_numbers(counts=True)
        except InputError:  # reading the counts will report it
            return None
        by_stratum = np.zeros((n_groups, len(self.counts), len(texts)))
        by_stratum[groups[rows], :, strata[rows]] = given
        found = find_totals(by_stratum.reshape(-1, len(texts)), by_label=np.arange(len(texts)))
        return next((texts[total.node] for total in found if total.is_certain), None)


def _is_version(table: Table, position: int) -> bool:
    """Return whether a column tells releases of the same data apart: by its name, or as dates."""
    return position in table.columns_matching(VERSION_WORDS) or (
        position in table.text_columns and are_dates(table.sample(position))
    )


def _latest_version(table: Table, texts: list[str]) -> str:
    """Return the latest of these versions if they are dates or numbers, and else the last."""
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
    if not (columns := distinguishing_columns(table, [0], others)):
        return []
    nodes = [k for k in range(1, table.width) if k not in labelled and k not in columns]
    rows = RepeatedRows(table, [0], columns, nodes if counts else ())
    if rows.are_listed_strata():
        return columns
    indices, texts = table.factorize(0)
    repeated = quote(texts[int(np.bincount(indices).argmax())])
    message = f"There is more than one row for {repeated}. {rows.explain()}"
    if are_dates(texts) and len(columns) == 1 and rows.adds_up(*columns):
        as_long = remedy("columns", (table.display_name(0), table.names[columns[0]], "COUNT"))
        message += f" If they are the nodes, name the column of counts too, as in {as_long}."
    raise InputError(message)
