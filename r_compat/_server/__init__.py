"""The Python side of the R package: it runs the tasks that the package requests.

Only bytes cross reticulate: a request and a reply in R's own serialisation, and fits as `fit.save`
writes them. So reticulate's conversions, which lag behind NumPy and pandas, are never used, and an
R object holds no pointer into Python.
"""

import warnings
from collections.abc import Sequence

from pypnar._support.remedies import spelling_remedies
from pypnar.errors import InputError, PNARWarning
from pypnar.readers.files.r_objects import from_bytes
from r_compat._server.arguments import parse_option
from r_compat._server.fits import NewFit, load_fit
from r_compat._server.messages import in_r, with_r_names
from r_compat._server.replies import serialise
from r_compat._server.tables import restore_tables
from r_compat._server.tasks import TASKS

# Increase this, and `PROTOCOL` in the R package, with any change that needs both sides updated.
PROTOCOL = 3


def answer(protocol: int, request: bytes, fits: Sequence[bytes]) -> list[bytearray]:
    """Run a task. Return the serialised reply, and then the saved form of any new fit.

    The reply holds the task's value or error, and its warnings.
    """
    reply: dict[str, object] = {}
    files = []
    with warnings.catch_warnings(record=True) as caught, spelling_remedies(in_r):
        warnings.simplefilter("always", PNARWarning)
        try:
            value = _run(protocol, bytes(request), fits)
            if isinstance(value, NewFit):
                files.append(bytearray(value.saved))
                value = value.fields
            reply["value"] = value
        except Exception as error:
            reply["error"] = _condition(error)
    reply["warnings"] = [_condition(each.message) for each in caught]
    return [bytearray(serialise(reply)), *files]


def _run(protocol: int, request: bytes, fits: Sequence[bytes]) -> object:
    if protocol != PROTOCOL:
        raise InputError(
            "The R package pypnar is from another release than the Python one. Run "
            "`python -m r_compat install-r-package` again, and restart R."
        )
    content = from_bytes(request)
    assert isinstance(content, dict)
    task = TASKS[str(parse_option(content.pop("task"), "task"))]
    return task(*(load_fit(bytes(saved)) for saved in fits), **restore_tables(content))


def _condition(problem: Exception | str) -> dict[str, object]:
    """Describe a warning or error for R: its message, and the names of its pypnar classes."""
    ours = [kind for kind in type(problem).__mro__ if kind.__module__ == InputError.__module__]
    message = str(problem) if ours else f"{type(problem).__name__} in Python: {problem}"
    return {"message": with_r_names(message), "classes": [kind.__name__ for kind in ours]}
