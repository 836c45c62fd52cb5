"""Convert results to plain R lists. The R package rebuilds those with a `.type` as that class."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pypnar._support.printing import Summary, format_cell
from r_compat._times import r_time


def serialise(reply: Mapping[str, object]) -> bytes:
    """Return `reply` as bytes for R's `unserialize`."""
    from rdata.conversion import convert_python_to_r_data
    from rdata.unparser import unparse_data

    return unparse_data(convert_python_to_r_data(_to_plain_lists(reply)))


def as_matrix(frame: pd.DataFrame) -> dict[str, object]:
    """Describe `frame` as an R matrix with row and column names."""
    names = {"rows": _texts(frame.index), "columns": _texts(frame.columns)}
    return {".type": "matrix", "values": frame.to_numpy(float), **names}


def over_time(frame: pd.DataFrame, first: int) -> dict[str, object]:
    """Describe a periods × nodes table that starts at row `first` of the data, from 0.

    The R package gives it the class of the data, such as ts or zoo.
    """
    axes = {"periods": frame.index, "nodes": _texts(frame.columns)}
    return {"values": frame.to_numpy(), "first": first, **axes}


def as_data_frame(frame: pd.DataFrame) -> dict[str, object]:
    """Describe `frame` as an R data frame, whose first columns are the levels of the index."""
    levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    columns: dict[str, object] = {
        str(level.name): _texts(level) if level.name in ("node", "group") else level
        for level in levels
    }
    columns |= {str(name): column.to_numpy() for name, column in frame.items()}
    return {".type": "data.frame", "columns": columns}


def facts_of(summary: Summary) -> pd.Series:
    """Return a summary's facts as the text that is printed, by name."""
    return pd.Series({name: format_cell(value) for name, value in summary.facts.items()})


def _to_plain_lists(value: object) -> object:
    """Reduce pandas objects to the lists and vectors that rdata writes."""
    if isinstance(value, Mapping):
        return {key: _to_plain_lists(item) for key, item in value.items()}
    if isinstance(value, list) and not all(isinstance(item, str) for item in value):
        return [_to_plain_lists(item) for item in value]
    if isinstance(value, pd.Series):
        return {
            ".type": "named",
            "values": _to_plain_lists(value.to_numpy()),
            "names": _texts(value.index),
        }
    if isinstance(value, pd.DatetimeIndex):
        return _to_plain_lists({".type": "time", **r_time(value)._asdict()})
    if value is None:
        return None
    return _vector(np.array(value, object if isinstance(value, list) else None))


def _vector(values: NDArray[np.generic]) -> NDArray[np.generic]:
    """Cast an array to a type that R has: int32, double, logical or text. Durations are seconds."""
    if values.dtype.kind in "iu":
        is_small = np.abs(values.astype(float)).max(initial=0) < 2**31
        return values.astype(np.int32 if is_small else float)
    if values.dtype.kind == "m":
        return np.asarray(values / np.timedelta64(1, "s"))  # type: ignore[operator]
    return values if values.dtype.kind in "bf" else _texts(pd.Index(values.ravel()))


def _texts(labels: pd.Index) -> NDArray[np.object_]:
    return np.array([str(label) for label in labels], object)
