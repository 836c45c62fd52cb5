"""Open a file or a frame that holds values over time, and note whose reading it is."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeGuard

import pandas as pd

from pypnar._support.assumptions import reading_source
from pypnar._support.frames import Tabular, is_from, only_variable, pandas_or_array, type_name
from pypnar._support.types import File, Labels
from pypnar.data.stores.opening import is_store
from pypnar.errors import InputError
from pypnar.networks.labels import as_labels
from pypnar.networks.network import NetworkLike, as_network
from pypnar.readers.files.formats import Dialect, ParsedFile, parse_file
from pypnar.readers.files.opening import naming_file_in_errors, read_file_content
from pypnar.readers.files.r_slots import Surveillance
from pypnar.readers.panels.axes import KnownNodes
from pypnar.readers.panels.lazy_counts import load_if_lazy
from pypnar.readers.panels.options import CountOptions


def is_file(source: File | Tabular) -> TypeGuard[File]:
    """Return whether `source` is the path of a file, and not a Zarr store or a table in memory."""
    return isinstance(source, str | os.PathLike) and not is_store(source)


def known_nodes(network: NetworkLike | None, nodes: Labels | None) -> KnownNodes:
    """Return the nodes of a reader's argument `network`, or else those of `nodes`."""
    labels = None if nodes is None else as_labels(nodes, "nodes")
    return KnownNodes.of(labels if network is None else as_network(network).nodes)


def split_options(function: str, given: Mapping[str, Any]) -> tuple[CountOptions, Dialect]:
    """Sort the options of `read_counts`, as another `function` got them, by what they describe."""
    of_table, of_file = vars(CountOptions()).keys() - {"regressors"}, vars(Dialect()).keys()
    if unknown := given.keys() - of_table - of_file:
        raise TypeError(f"{function}() got an unexpected keyword argument {min(unknown)!r}")
    table, file = ({k: given[k] for k in given.keys() & names} for names in (of_table, of_file))
    return CountOptions(**table), Dialect(**file)


@contextmanager
def open_source(
    reader: str,
    source: File | Tabular,
    dialect: Dialect,
    known: KnownNodes,
    options: Mapping[str, object],
) -> Iterator[ParsedFile]:
    """Parse a file, or convert a table to pandas, for the `reader` "counts" or "exog".

    Errors in the block name the file, and the `options` that it did not use get a warning.
    """
    given = {**options, **dialect.given()}
    if is_file(source):
        with reading_source(reader, str(source), given), naming_file_in_errors(source):
            parsed = parse_file(read_file_content(source, dialect.name), dialect, known.labels)
            yield parsed.counts if isinstance(parsed, Surveillance) else parsed
        return
    what = "the counts" if reader == "counts" else reader
    frame = pandas_or_array(load_if_lazy(source, what), what)
    if is_store(source):
        frame = pd.DataFrame(frame)
    if isinstance(frame, dict) and (len(frame) == 1 or is_from("xarray", source)):
        frame = only_variable(frame, what)
    if not isinstance(frame, pd.DataFrame | pd.Series):
        raise InputError(f"Give the path of a file, or a frame, not a {type_name(source)}.")
    with reading_source(reader, f"a {type_name(source)}", given):
        yield frame
