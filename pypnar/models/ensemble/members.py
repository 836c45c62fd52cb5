"""Call each member of an ensemble, and report its warnings and its failure."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from pypnar._support.checks import quote_few
from pypnar._support.warning import collect_warnings, warn
from pypnar.errors import DataWarning, ForecastWarning, InputError, PNARWarning

_Member = TypeVar("_Member")
_Result = TypeVar("_Result")


class MemberFailureWarning(ForecastWarning):
    """A member of an ensemble failed. A backtest counts these."""


def call_members(
    members: Mapping[str, _Member], call: Callable[[str, _Member], _Result], *, may_fail: bool
) -> tuple[dict[str, _Result], dict[str, str]]:
    """Return each member's result, and the reason for each one that is left out.

    If members `may_fail`, one that does is left out with a warning, unless all do. A warning about
    the data is given once, and any other names its member.
    """
    results, failures = {}, {}
    doubts: dict[str, tuple[PNARWarning, list[str]]] = {}
    for name, member in members.items():
        with collect_warnings() as raised:
            try:
                results[name] = call(name, member)
            except Exception as error:
                if not may_fail or isinstance(error, MemoryError):
                    raise
                failures[name] = error
        for doubt in raised:
            doubts.setdefault(str(doubt), (doubt, []))[1].append(name)
    if not results:
        name, first = next(iter(failures.items()))
        raise InputError(f"Every member failed. For {name!r}: {first}") from first
    for text, (doubt, names) in doubts.items():
        is_general = isinstance(doubt, DataWarning) or len(names) == len(members)
        warn(text if is_general else f"Of the member {quote_few(names)}: {text}", type(doubt))
    reasons = {name: str(error) or type(error).__name__ for name, error in failures.items()}
    for name, reason in reasons.items():
        warn(left_out_text(name, reason), MemberFailureWarning)
    return results, reasons


def left_out_text(name: str, reason: str) -> str:
    """Return the sentences that report a member's failure."""
    return f"The member {name!r} failed, and is left out of the ensemble. {reason}"
