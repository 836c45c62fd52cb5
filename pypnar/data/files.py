"""Read counts, networks and covariates from CSV and Matrix Market files."""

import os
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from pypnar.errors import InputError
from pypnar.networks._network import Network

File: TypeAlias = str | os.PathLike[str]


def _table(path: File) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, dtype={0: str})
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {error}") from None
    return table.set_index(table.columns[0])


def read_counts(path: File) -> pd.DataFrame:
    """Read a CSV file with a header of node names, and one labelled row per period."""
    return _table(path)


def read_covariates(path: File) -> pd.DataFrame:
    """Read a CSV file with a header of covariate names, and one labelled row per node."""
    return _table(path)


def read_network(path: File, *, nodes: Any = None, directed: bool = False) -> Network:
    """Read a Matrix Market file, or a CSV file of edges or of a labelled adjacency matrix."""
    if Path(path).suffix == ".mtx":
        from scipy.io import mmread

        try:
            matrix = mmread(path)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read {path}: {error}") from None
        return Network(matrix, nodes=nodes)
    table = _table(path)
    if len(table) == table.shape[1] > 2:
        return Network(table, nodes=nodes)
    return Network.from_edges(table.reset_index(), nodes=nodes, directed=directed)
