"""Record how the readers interpreted the data, and which option overrides each interpretation.

`pypnar inspect` prints the record. It also reveals options that were given but had no effect.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from pypnar._support.warning import warn
from pypnar.errors import DataWarning


class Assumption(NamedTuple):
    """One decision about how to read a source. `option` is the argument for it, if any."""

    reader: str  # "counts", "exog", "network" or "covariates"
    source: str
    option: str | None
    text: str


_current_source: ContextVar[tuple[str, str] | None] = ContextVar("subject", default=None)
_records: ContextVar[tuple[list[Assumption], ...]] = ContextVar("records", default=())


def current_reader() -> str | None:
    """Return the name of the reader that is at work, as in `Assumption`, or None."""
    current = _current_source.get()
    return None if current is None else current[0]


def assume(option: str | None, text: str) -> None:
    """Record a decision about the source being read, whether made by an option or inferred."""
    if (current := _current_source.get()) is not None:
        entry = Assumption(*current, option, text)
        for record in _records.get():
            if entry not in record:
                record.append(entry)


@contextmanager
def record_assumptions(*, alone: bool = False) -> Iterator[list[Assumption]]:
    """Collect the assumptions of a block in a list. `alone` hides them from enclosing blocks."""
    record: list[Assumption] = []
    token = _records.set((record,) if alone else (*_records.get(), record))
    try:
        yield record
    finally:
        _records.reset(token)


@contextmanager
def reading_source(reader: str, source: str, options: Mapping[str, object]) -> Iterator[None]:
    """Attribute a block's assumptions to one source, and then warn about unused options.

    An option is unused if it is not None and no assumption names it. Inside `record_assumptions`,
    the warning is left to the caller, whose options may apply to several files.
    """
    is_outermost = not _records.get()
    token = _current_source.set((reader, source))
    try:
        with record_assumptions() as record:
            yield
    finally:
        _current_source.reset(token)
    consulted = {entry.option for entry in record}
    for option, value in options.items():
        if is_outermost and value is not None and option not in consulted:
            warn(f"{option}={value!r} had no effect: it does not apply to {source}.", DataWarning)
