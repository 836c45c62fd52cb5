"""The user's options for reading a table of counts, validated."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pypnar._support.checks import check_choice, check_integer
from pypnar.data.time.aggregation import UNITS
from pypnar.data.time.dates import DATE_ORDERS
from pypnar.data.time.weeks import CALENDARS
from pypnar.errors import InputError

# Time, node and count, or just the row labels. Each is a column, or several as a tuple or as "A+B".
Columns: TypeAlias = Collection[Hashable]
# By column: the value, or a list of the values, of the rows to keep.
Where: TypeAlias = Mapping[str, object]

_CHOICES = {
    "layout": ("time-rows", "node-rows", "long"),
    "absent": ("missing", "zero"),
    "date_order": DATE_ORDERS,
    "calendar": CALENDARS,
    "every": UNITS,
    "negative": ("missing", "zero"),
    "suppressed": ("middle", "missing"),
}


@dataclass(frozen=True, kw_only=True)
class CountOptions:
    """The options of `read_counts` that interpret a table. One that is None is detected."""

    layout: str | None = None
    header: bool | None = None
    index: bool | None = None
    columns: Columns | None = None
    absent: str | None = None
    date_order: str | None = None
    calendar: str | None = None
    cumulative: bool | None = None
    where: Where | None = None
    exclude: Iterable[Hashable] | Hashable | None = None
    every: str | None = None
    events: bool = False
    negative: str | None = None
    suppressed: str | None = None
    drop_last: int | None = None
    real: bool = False
    regressors: Collection[str] = ()  # the names of columns that are read as exog or exposure

    def __post_init__(self) -> None:
        for option, allowed in _CHOICES.items():
            if (value := getattr(self, option)) is not None:
                check_choice(option, value, allowed)
        if self.cumulative not in (None, True, False):
            raise InputError(f"cumulative must be True, False or None, not {self.cumulative!r}.")
        if self.events not in (True, False):
            raise InputError(f"events must be True or False, not {self.events!r}.")
        if self.drop_last is not None:
            check_integer("drop_last", self.drop_last, 0)
        if self.where is not None and not isinstance(self.where, Mapping):
            raise InputError(f"where must map columns to values, not be {self.where!r}.")
        if self.columns is not None:
            self._check_columns(0 if isinstance(self.columns, str) else len(self.columns))
        if self.events:
            self._check_for_events()

    def _check_columns(self, entries: int) -> None:
        """Raise unless `columns` has a number of entries that this kind of table can have."""
        if self.events and entries != 2:
            raise InputError("For a list of events, columns must name two columns: time and node.")
        if not self.events and entries in (0, 2):
            raise InputError(
                "columns must name three columns (time, node and count), or list just the one "
                "that labels a wide table's rows."
            )

    def _check_for_events(self) -> None:
        """Raise at an option that needs a column of counts, which a list of events lacks."""
        conflicts = {
            "cumulative": self.cumulative,
            "negative": self.negative,
            "suppressed": self.suppressed,
            "absent": self.absent == "missing",
            "layout": self.layout not in (None, "long"),
        }
        for option, conflicting in conflicts.items():
            if conflicting:
                raise InputError(
                    f"This value of {option} cannot go with events: each row is one case, and a "
                    "period without rows has none."
                )

    @property
    def absent_is_zero(self) -> bool:
        """Whether a period or a cell without a row has no cases."""
        return self.absent == "zero" or self.events

    def week_calendar(self, span: str | None) -> str | None:
        """Return the calendar for `every`: the given one, or that of the table's own weeks."""
        return self.calendar or (span if span in CALENDARS else None)

    def given(self) -> dict[str, object]:
        """Return, by name, the options that cause a warning if they are set and have no effect."""
        always_used = ("real", "regressors", "events", "where", "exclude")
        return {name: value for name, value in vars(self).items() if name not in always_used}


@dataclass(frozen=True, kw_only=True)
class RegressorOptions(CountOptions):
    """The options that interpret a table of regressors, whose `columns` need name no counts."""

    counts: CountOptions | None = None  # how the counts were read, if from the same table

    @classmethod
    def beside(cls, counts: CountOptions) -> "RegressorOptions":
        """Return the options for regressors in the same table as counts that were read so."""
        return cls(
            header=counts.header,
            index=counts.index,
            columns=counts.columns,
            date_order=counts.date_order,
            calendar=counts.calendar,
            where=counts.where,
            exclude=counts.exclude,
            every=counts.every,
            counts=counts,
        )

    def _check_columns(self, entries: int) -> None:
        if not entries:
            raise InputError("columns must list the column of the time, and that of any nodes.")


def as_list(values: object) -> list[object]:
    """Return the items of a collection, or else the one value, as a list."""
    return list(values) if np.iterable(values) and not isinstance(values, str) else [values]  # type: ignore[call-overload]
