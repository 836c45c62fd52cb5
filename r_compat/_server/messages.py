"""Word pypnar's messages for R: its functions by their R names, and remedies in R's syntax."""

import json
import re
from collections.abc import Mapping

from pypnar._support.remedies import Remedy

_R_NAMES = {
    "auto_model": "auto_pnar",
    "Network(..., self_loops='keep')": 'as_network(network, self_loops = "keep")',
    "transposing the data (.T)": "transposing the data with t()",
}
_RESERVED = re.compile(
    r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_[a-z]+_)?"
)


def with_r_names(text: str) -> str:
    """Replace the Python calls that a message names by those of the R package."""
    for python, r in _R_NAMES.items():
        text = text.replace(python, r)
    return text


def in_r(remedy: Remedy) -> str:
    """Write a remedy as an R argument for each value, and name `read_counts` if no reader ran."""
    arguments = [f"{remedy.name} = {_literal(value)}" for value in remedy.values]
    form = "{}" if remedy.reader else "read_counts(table, {})"
    return " or ".join(map(form.format, arguments or [f"{remedy.name} = ..."]))


def _literal(value: object) -> str:
    """Write a value as R code. A sequence is a vector, unless it is nested or of mixed types."""
    if isinstance(value, Mapping):
        items = (f"{_name(str(key))} = {_literal(item)}" for key, item in value.items())
        return f"list({', '.join(items)})"
    if isinstance(value, list | tuple):
        is_nested = any(isinstance(item, list | tuple) for item in value)
        is_mixed = len({isinstance(item, str) for item in value}) > 1
        return f"{'list' if is_nested or is_mixed else 'c'}({', '.join(map(_literal, value))})"
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return str(value)
    return json.dumps(str(value), ensure_ascii=False)  # R reads JSON's escapes


def _name(name: str) -> str:
    """Write the name of a list's element, in quotes unless R takes it bare."""
    is_bare = re.fullmatch(r"[A-Za-z][A-Za-z0-9._]*", name) and not _RESERVED.fullmatch(name)
    return name if is_bare else _literal(name)
