"""Run the readers for R, and convert their results to and from R's class `pypnar_table`."""

from contextlib import suppress
from typing import Any, TypeAlias, TypeGuard

import numpy as np
import pandas as pd

import pypnar
from pypnar._support.frames import Tabular
from pypnar._support.types import File
from pypnar._support.warning import collect_warnings
from pypnar.errors import InputError
from pypnar.networks.labels import is_labelled
from pypnar.readers.files.cells import cell_text
from pypnar.readers.files.r_slots import Surveillance
from pypnar.readers.panels.options import as_list
from r_compat._server.arguments import NamedList, build_networks, nodes_of, parse_options

_Table: TypeAlias = pd.DataFrame | pd.Series


def read_counts(table: object, network: NamedList | None, options: NamedList) -> object:
    source, arguments = _source(table), _reader_arguments(network, options)
    if _needs_numbers(source, arguments):
        numbered = source.set_axis(pd.RangeIndex(1, source.shape[1] + 1), axis=1)
        arguments["layout"] = "time-rows"
        return _as_r_table(pypnar.read_counts(numbered, **arguments)) | {"nodes": None}
    return _as_r_table(_checked_exclusion(pypnar.read_counts(source, **arguments), arguments))


def read_exog(table: object, network: NamedList | None, options: NamedList) -> object:
    arguments = _reader_arguments(network, options)
    exog = pypnar.read_exog(_source(table), **arguments)
    tables = [_as_r_table(_checked_exclusion(each, arguments)) for each in exog.values()]
    return {"names": list(exog), "tables": tables}


def _source(table: object) -> File | Tabular:
    """Convert a reader's first argument: a path, an sts, or a table."""
    if isinstance(table, Surveillance):
        return table.counts
    if isinstance(table, np.ndarray) and table.shape == (1,) and isinstance(table[0], str):
        return table[0]
    if isinstance(table, np.ndarray) and table.ndim == 2:
        return pd.DataFrame(table)
    if not isinstance(table, pd.DataFrame | pd.Series):
        raise InputError("Give the path of one file, a data frame, a matrix or a time series.")
    return table


def _reader_arguments(network: NamedList | None, options: NamedList) -> dict[str, Any]:
    """Convert a reader's options. Those that are lists in Python may have one element in R."""
    arguments = {name: value for name, value in parse_options(options).items() if value is not None}
    for name in arguments.keys() & {"nodes", "columns", "missing"}:
        arguments[name] = as_list(arguments[name])
    if "columns" in arguments:
        arguments["columns"] = [
            tuple(x) if isinstance(x, list) else x for x in arguments["columns"]
        ]
    if network is not None:
        with collect_warnings():  # the model that gets the network gives them
            arguments["nodes"] = nodes_of(build_networks(network))
    return arguments


def _needs_numbers(source: File | Tabular, arguments: NamedList) -> TypeGuard[pd.DataFrame]:
    """Return whether the columns are nodes without names, which `exclude` or a message counts."""
    if not isinstance(source, pd.DataFrame) or is_labelled(source.columns):
        return False
    if arguments.keys() & {"columns", "where"} or arguments.get("layout") == "node-rows":
        return False
    nodes = pd.Index(arguments.get("nodes", []))
    if "exclude" not in arguments and (is_labelled(nodes) or len(nodes) != source.shape[1]):
        return False
    about_layout = arguments.keys() & {"nodes", "layout", "header", "index"}
    with suppress(InputError), collect_warnings():
        plain = pypnar.read_counts(source, real=True, **{k: arguments[k] for k in about_layout})
        return plain.shape == source.shape and not is_labelled(plain.columns)
    return False


def _checked_exclusion(table: _Table, arguments: NamedList) -> _Table:
    """Return `table`. Raise if `exclude` counted its nodes from 0, as Python does without names."""
    if (
        "exclude" in arguments
        and isinstance(table, pd.DataFrame)
        and not is_labelled(table.columns)
    ):
        raise InputError(
            "The nodes have no names to exclude them by. Read them all, and then drop columns of "
            "the result, as in result[, -1]."
        )
    return table


def _as_r_table(table: _Table) -> dict[str, object]:
    """Describe a reader's result for the R package's `new_table`."""
    has_nodes = isinstance(table, pd.DataFrame) and is_labelled(table.columns)
    return {
        "values": table.to_numpy(),
        "periods": table.index if is_labelled(table.index) else None,
        "nodes": list(map(cell_text, table.columns)) if has_nodes else None,
        "notes": pd.Series(table.attrs) if table.attrs else None,
    }


def restore_tables(value: Any) -> Any:  # noqa: ANN401 (any part of a request)
    """Rebuild each `pypnar_table` in a request, with the periods and `attrs` of its reader."""
    if not isinstance(value, dict):
        return value
    if ".table" not in value:
        return {name: restore_tables(item) for name, item in value.items()}
    table = value[".table"]
    if isinstance(table, np.ndarray):
        table = pd.Series(table) if table.ndim == 1 else pd.DataFrame(table)
    if value["periods"] is not None:
        table = table.set_axis(pd.Index(value["periods"]))
    if value["notes"] is not None:
        table.attrs.update(value["notes"].to_dict())
    return table
