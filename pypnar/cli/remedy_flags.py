"""Map the readers' arguments to flags, so that messages name what works on the command line."""

import csv
import io
import shlex
from collections.abc import Mapping

from pypnar._support.remedies import Remedy

FOR_EVERY_FILE = ("sep", "decimal", "encoding", "missing", "date_order", "calendar", "drop_unknown")
TABLE_OPTIONS = ("where", "exclude", "every", "events", "negative", "suppressed", "drop_last")
_FOR_COUNTS = (
    "layout",
    "header",
    "index",
    "columns",
    "absent",
    "cumulative",
    "as_of",
    *TABLE_OPTIONS,
)
# For each reader: its arguments, and the field of `DataOptions` that sets each.
FIELDS: dict[str, dict[str, str]] = {
    "counts": {name: name for name in _FOR_COUNTS} | {"name": "counts_name"},
    "exog": {"where": "where", "every": "every"},
    "covariates": {"name": "covariates_name"},
    "network": {
        "directed": "directed",
        "distances": "distances",
        "first_node": "first_node",
        "layout": "network_layout",
        "header": "network_header",
        "columns": "edge_columns",
        "id": "map_id",
        "contiguity": "contiguity",
        "neighbours": "neighbours",
        "within": "within",
        "name": "network_name",
    },
}
_REPEATED = ("exclude", "missing")


def flag_name(field: str) -> str:
    """Return the command-line flag for a field of `DataOptions`."""
    return "--" + field.replace("_", "-")


def field_for(reader: str, argument: str) -> str | None:
    """Return the field of `DataOptions` that sets a reader's argument, or None if none does."""
    return argument if argument in FOR_EVERY_FILE else FIELDS[reader].get(argument)


def as_flags(remedy: Remedy) -> str:
    """Write a remedy as flags, quoted for a shell."""
    return flags_for(field_for(remedy.reader or "counts", remedy.name), remedy)


def flags_for(field: str | None, remedy: Remedy) -> str:
    """Write a remedy's alternatives with the flag of `field`, or say that there is no flag."""
    if field is None:
        return f"the option {remedy.name!r}, which for this file is available in Python only"
    return " or ".join(_with_value(field, value) for value in remedy.values) or flag_name(field)


def _with_value(field: str, value: object) -> str:
    """Return the flags that set `field` to `value`."""
    flag = flag_name(field)
    if isinstance(value, bool):
        return flag if value else "--undirected" if field == "directed" else f"--no-{flag[2:]}"
    if isinstance(value, Mapping):
        texts = [f"{name}={each}" for name, given in value.items() for each in _as_list(given)]
    elif field in _REPEATED:
        texts = _as_list(value)
    elif isinstance(value, list | tuple):
        line = io.StringIO()
        csv.writer(line, lineterminator="").writerow("+".join(_as_list(x)) for x in value)
        texts = [line.getvalue()]
    else:
        texts = [str(value)]
    return " ".join(f"{flag} {shlex.quote(text)}" for text in texts)


def _as_list(value: object) -> list[str]:
    """Return the items of a list or a tuple, or else the one value, as text."""
    return list(map(str, value if isinstance(value, list | tuple) else [value]))
