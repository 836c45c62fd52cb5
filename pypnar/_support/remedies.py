"""Write a reader's option in a message as the user would give it: in Python, as a flag or in R."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from pypnar._support.assumptions import current_reader


class Remedy(NamedTuple):
    """An option that a message advises."""

    name: str  # the argument's name in Python
    values: tuple[object, ...]  # the alternatives, or none if the user must supply the value
    reader: str | None  # as in `Assumption`; None if the counts went straight to a model


def in_python(remedy: Remedy) -> str:
    """Write a remedy as a keyword argument, and name `read_counts` if the user did not call it."""
    argument = f"{remedy.name}={' or '.join(map(repr, remedy.values))}"
    return argument if remedy.reader else f"read_counts(table, {argument})"


_spelling: ContextVar[Callable[[Remedy], str]] = ContextVar("spelling", default=in_python)


def remedy(name: str, *values: object, reader: str | None = None) -> str:
    """Return the option `name` with its alternative `values`, as the user's interface spells it.

    The values are plain Python: text, numbers, truth values, and lists, tuples or dicts of them.
    `reader` is by default the one that is at work.
    """
    return _spelling.get()(Remedy(name, values, reader or current_reader()))


def is_in_python() -> bool:
    """Return whether messages go to a user of Python, who can be told to call a function."""
    return _spelling.get() is in_python


@contextmanager
def spelling_remedies(spell: Callable[[Remedy], str]) -> Iterator[None]:
    """Let `spell` write the remedies in a block's messages."""
    token = _spelling.set(spell)
    try:
        yield
    finally:
        _spelling.reset(token)
