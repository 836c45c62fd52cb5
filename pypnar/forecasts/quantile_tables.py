"""Read and check anyone's quantiles in the hubverse's long format."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pypnar._support.checks import quote, quote_few
from pypnar._support.frames import Tabular, pandas_or_array, type_name
from pypnar._support.remedies import remedy
from pypnar._support.types import File, Floats, Labels
from pypnar.errors import InputError
from pypnar.networks.labels import locate_labels
from pypnar.readers.files.cells import cell_text
from pypnar.readers.files.formats import Dialect, as_table, parse_file
from pypnar.readers.files.opening import naming_file_in_errors, read_file_content
from pypnar.readers.panels.options import as_list

MODEL = "model_id"
_REQUIRED = ("location", "target_end_date", "output_type_id", "value")
_SUFFIXES = (".csv", ".parquet")
_LEVEL_DIGITS = 6  # programs write 0.15 as 0.15000000000000002 too


@dataclass(frozen=True, eq=False)
class QuantileTable:
    """Forecasts with the same levels. A task is what is forecast: a place, a date and a round."""

    forecasts: pd.DataFrame  # a row for each: its model, and the columns that name its task
    levels: Floats  # in order, and symmetric about the median
    values: Floats  # levels × forecasts

    def describe(self, position: int) -> str:
        """Name one forecast, for a message."""
        return _describe(self.forecasts.iloc[position])


def read_quantile_table(
    source: File | Tabular, target: str | None, exclude: Labels | str | None
) -> QuantileTable:
    """Return the quantile rows of one `target`, without the locations in `exclude`."""
    rows = _as_frame(source)
    if lacking := [name for name in _REQUIRED if name not in rows]:
        raise InputError(
            f"The quantiles lack the column(s) {quote_few(lacking)}; they have "
            f"{quote_few(rows.columns, 12)}."
        )
    if "output_type" in rows:
        rows = rows[rows["output_type"] == "quantile"].drop(columns="output_type")
    rows = _without_locations(_of_one_target(rows, target), exclude)
    if rows.empty:
        raise InputError("There are no rows of quantiles to score.")
    if MODEL not in rows:
        rows = rows.assign(**{MODEL: "model"})

    names = [name for name in rows if name not in ("output_type_id", "value")]
    rows = rows.assign(**{str(k): _as_text(rows[k]) for k in names if rows[k].dtype == object})
    forecast = rows.groupby(names, sort=False, dropna=False, observed=True).ngroup().to_numpy()
    forecasts = rows[names].iloc[np.unique(forecast, return_index=True)[1]].reset_index(drop=True)
    level, levels = pd.factorize(_numbers(rows, "output_type_id").round(_LEVEL_DIGITS), sort=True)
    values = np.full((len(levels), len(forecasts)), np.nan)
    values[level, forecast] = _numbers(rows, "value")
    table = QuantileTable(forecasts, np.asarray(levels), values)
    if (repeated := pd.Index(forecast * len(levels) + level).duplicated()).any():
        first = repeated.argmax()
        raise InputError(
            f"{repeated.sum()} row(s) repeat another, the first for the level "
            f"{levels[level[first]]:g} of {table.describe(forecast[first])}. Keep one of each."
        )
    _check_quantiles(table)
    return table


def _as_frame(source: File | Tabular) -> pd.DataFrame:
    """Return a frame, a file, or all files in a folder such as a hub's model-output."""
    if not isinstance(source, str | os.PathLike):
        frame = pandas_or_array(source, "the quantiles")
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"The quantiles must be a table or a path, not a {type_name(source)}.")
        return frame.reset_index(drop=True)
    if not (path := Path(source).expanduser()).is_dir():
        return _read_file(path)
    files = sorted(each for each in path.rglob("*") if each.suffix in _SUFFIXES)
    if not files:
        raise InputError(f"{source} holds no CSV or Parquet file.")
    frames = map(_read_file, files)
    named = (
        frame if MODEL in frame else frame.assign(**{MODEL: file.resolve().parent.name})
        for file, frame in zip(files, frames, strict=True)
    )
    return pd.concat(named, ignore_index=True)


def _read_file(path: Path) -> pd.DataFrame:
    """Read a file as text, so that a location such as "01" stays as it is written."""
    with naming_file_in_errors(path):
        parsed = parse_file(read_file_content(path, None), Dialect(), pd.Index([]))
        table = as_table(parsed, Dialect()).with_header(True)
        table = table.drop([0]) if table.has_row_names else table
        frame = pd.DataFrame(np.array(table.strings, object)[table.cells], columns=table.names)
        if "value" in frame:
            frame["value"] = table.select([table.find_column("value")]).to_numbers()[:, 0]
    if "horizon" in frame:
        horizons = pd.to_numeric(frame["horizon"], errors="coerce")
        if (horizons.notna() | frame["horizon"].isin(table.number_format.missing)).all():
            frame["horizon"] = horizons.convert_dtypes()
    return frame


def _of_one_target(rows: pd.DataFrame, target: str | None) -> pd.DataFrame:
    """Return the rows of `target`. Without one, the table must have no more than one."""
    targets = rows["target"].unique().tolist() if "target" in rows else []
    if target is None and len(targets) > 1:
        raise InputError(
            f"The quantiles have the targets {quote_few(targets)}. Choose the one that the "
            f"outcomes are of, as with {remedy('target', targets[0], reader='score')}."
        )
    if target is not None and target not in targets:
        raise InputError(f"No quantile has the target {target!r}; there are {quote_few(targets)}.")
    return rows if target is None else rows[rows["target"] == target]


def _without_locations(rows: pd.DataFrame, exclude: Labels | str | None) -> pd.DataFrame:
    if exclude is None:
        return rows
    excluded, locations = pd.Index(as_list(exclude)), pd.Index(rows["location"].unique())
    places = locate_labels(excluded, locations)
    if (places < 0).any():
        raise InputError(f"There is no location {quote_few(excluded[places < 0])} to exclude.")
    return rows[~rows["location"].isin(locations[places])]


def _as_text(column: pd.Series) -> pd.Series:
    """Return labels as text. Tables that were joined may hold one date as text and as a date."""
    codes, labels = pd.factorize(column, use_na_sentinel=False)
    return pd.Series(np.array(list(map(cell_text, labels)), object)[codes], column.index)


def _numbers(rows: pd.DataFrame, column: str) -> Floats:
    """Return a column as finite numbers."""
    numbers = pd.to_numeric(rows[column], errors="coerce").to_numpy(float, na_value=np.nan)
    if (invalid := ~np.isfinite(numbers)).any():
        row = rows.iloc[int(invalid.argmax())]
        raise InputError(
            f"{invalid.sum()} quantile(s) have a missing or invalid {column}, first "
            f"{quote(row[column])} for {_describe(row.drop(column))}."
        )
    return numbers


def _check_quantiles(table: QuantileTable) -> None:
    """Raise unless every forecast has all the levels, which pair up, and none of them cross."""
    levels, values = table.levels, table.values
    if levels[0] <= 0 or levels[-1] >= 1:
        raise InputError(
            f"Levels must lie between 0 and 1, and run from {levels[0]:g} to {levels[-1]:g}."
        )
    if (lacks := np.isnan(values)).any():
        first = int(lacks.any(axis=0).argmax())
        raise InputError(
            f"Quantiles are missing in {lacks.any(axis=0).sum()} forecast(s). The first lacks the "
            f"level(s) {quote_few(levels[lacks[:, first]].tolist())}, which others have: "
            f"{table.describe(first)}. Scores compare only over the same levels."
        )
    if unpaired := sorted({0.5, *(1 - levels).round(_LEVEL_DIGITS).tolist()} - {*levels.tolist()}):
        raise InputError(
            f"The level(s) {quote_few(unpaired)} are missing. The weighted interval score needs "
            "the median, and both ends of each central interval."
        )
    if (crossing := np.diff(values, axis=0) < -1e-9 * np.abs(values[1:])).any():
        first = int(crossing.any(axis=0).argmax())
        k = int(crossing[:, first].argmax())
        raise InputError(
            f"Quantiles cross in {crossing.any(axis=0).sum()} forecast(s). The first has "
            f"{values[k, first]:g} at the level {levels[k]:g}, and {values[k + 1, first]:g} at "
            f"{levels[k + 1]:g}: {table.describe(first)}."
        )


def _describe(row: pd.Series) -> str:
    return ", ".join(f"{name} {quote(value)}" for name, value in row.items())
