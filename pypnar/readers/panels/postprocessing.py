"""The last steps in reading counts: even periods, differences, sums and plausibility checks."""

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote
from pypnar._support.remedies import remedy
from pypnar._support.types import Ints
from pypnar._support.warning import warn
from pypnar.data.panel import GivenRows, Panel, negative_cells, negative_counts_message
from pypnar.data.plausibility import suspected_mistakes
from pypnar.data.time.aggregation import aggregate, check_unit_fits
from pypnar.data.time.clock import as_dates
from pypnar.data.time.periods import as_periods, integer_dates, regular_periods
from pypnar.data.time.spans import span_of_table, with_span
from pypnar.errors import DataWarning, InputError
from pypnar.readers.panels.axes import KnownNodes
from pypnar.readers.panels.options import CountOptions
from pypnar.readers.panels.total_nodes import drop_total_nodes

_CHECKED = "pypnar.checked"


def postprocess_counts(
    frame: pd.DataFrame,
    in_given_order: bool,
    known: KnownNodes,
    options: CountOptions,
    excluded: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, GivenRows | None]:
    """Put counts (time × nodes) on evenly spaced periods, apply `options`, and check plausibility.

    Also return the period of each of the table's rows. That is None if no row moved, or if the
    periods of `frame` are not in the table's own order (`in_given_order`). `excluded` holds the
    counts of the nodes that the user left out, row by row, since a total may include them.
    """
    zeros = options.absent_is_zero
    assume("absent", f"What is absent or blank is {'zero' if zeros else 'missing'}.")
    labels, span = frame.index, span_of_table(frame)
    periods, positions = arrange_periods(labels, options, quiet=zeros)
    frame = place_rows(frame, periods, positions, zeros)
    assume(
        "cumulative", f"The values are {'running totals' if options.cumulative else 'new counts'}."
    )
    if not options.real:
        others = None if excluded is None else place_rows(excluded, periods, positions, zeros)
        frame = drop_total_nodes(frame, known, others)
    first = int(bool(options.cumulative))
    if options.cumulative:
        frame = _difference_totals(_carry_totals_forward(frame) if zeros else frame)
    if options.negative:
        assume("negative", f"A negative count is taken as {options.negative}.")
        frame = _replace_negatives(frame, options.negative)
    if options.every:
        frame = _sum_periods(frame, options, span)
        span, in_given_order = span_of_table(frame), False
    if options.cumulative and (
        falls := negative_cells(frame.to_numpy(), frame.index, frame.columns)
    ):
        warn(
            f"The running total falls in {falls.number} cell(s), first at {falls.place}. After "
            "such a correction the new count is unknown, so these cells are treated as missing.",
            DataWarning,
        )
        frame = _replace_negatives(frame, "missing")
    if options.drop_last is not None:
        frame = _drop_last_periods(frame, options.drop_last)
    if not options.real:
        _warn_and_mark_checked(frame, options)
    frame = with_span(frame, span)
    if not in_given_order or (positions is None and len(frame) == len(labels)):
        return frame, None
    places = (np.arange(len(labels)) if positions is None else positions) - first
    return frame, GivenRows(labels, np.where(places < len(frame), places, -1))


def arrange_periods(
    labels: pd.Index, options: CountOptions, *, quiet: bool
) -> tuple[pd.Index, Ints | None]:
    """Return the periods in order, and each label's place among them, as `regular_periods` does.

    Dates that `every` will group need not be evenly spaced.
    """
    if options.every is None:
        return regular_periods(labels, quiet=quiet)
    dates = as_dates(as_periods(labels))
    if dates is None and (dates := integer_dates(labels)) is None:
        raise InputError(
            f"Grouping by {options.every} needs dates, and the periods are labelled like "
            f"{quote(labels[0])}."
        )
    if not options.events:
        try:
            return regular_periods(dates, quiet=quiet)
        except InputError:
            if not dates.is_unique or dates.hasnans:
                raise
    ordered = dates.sort_values()
    return ordered, ordered.get_indexer(dates)


def place_rows(
    frame: pd.DataFrame, periods: pd.Index, positions: Ints | None, zeros: bool
) -> pd.DataFrame:
    """Move each row to its position among `periods`. Other periods get `zeros`, or else NaN."""
    if positions is None:
        return frame.set_axis(periods)
    return frame.set_axis(periods[positions]).reindex(periods, fill_value=0 if zeros else np.nan)


def _sum_periods(frame: pd.DataFrame, options: CountOptions, span: str | None) -> pd.DataFrame:
    """Sum the rows into the periods of `every`, and warn of what the sums hide."""
    assert options.every is not None
    if not options.events:
        check_unit_fits(pd.DatetimeIndex(frame.index), options.every)
    if not (options.real or options.cumulative) and (
        negative := negative_cells(frame.to_numpy(), frame.index, frame.columns)
    ):
        added = "Otherwise they are added like the others."
        warn(f"{negative_counts_message(negative)} {added}", DataWarning)
    calendar = options.week_calendar(span)
    return aggregate(frame, options.every, calendar, zeros=options.absent_is_zero)


def _difference_totals(totals: pd.DataFrame) -> pd.DataFrame:
    """Return each period's new counts from running totals, without the first period."""
    if len(totals) < 2:
        raise InputError("Running totals need at least two periods, to give new counts.")
    new = totals.astype(float).diff().iloc[1:]
    return new.astype(np.int64) if (totals.dtypes == np.int64).all() else new


def _replace_negatives(frame: pd.DataFrame, by: str) -> pd.DataFrame:
    """Replace negative counts, `by` "zero" or "missing"."""
    negative = frame < 0
    if not negative.any(axis=None):
        return frame
    return frame.mask(negative, 0) if by == "zero" else frame.astype(float).mask(negative)


def _drop_last_periods(frame: pd.DataFrame, periods: int) -> pd.DataFrame:
    """Drop the last `periods` rows. Raise if none would be left."""
    if periods >= len(frame):
        raise InputError(f"{remedy('drop_last', periods)} leaves none of its {len(frame)} periods.")
    assume("drop_last", f"The last {periods} period(s) are left out.")
    return frame.iloc[: len(frame) - periods]


def _carry_totals_forward(totals: pd.DataFrame) -> pd.DataFrame:
    """Carry cumulative totals forward over missing reports, which are 0 in `totals`."""
    earlier = totals.mask(totals == 0).ffill().fillna(0)
    return totals.mask(totals == 0, earlier).astype(totals.dtypes)


def _warn_and_mark_checked(frame: pd.DataFrame, options: CountOptions) -> None:
    """Warn of implausible counts, and mark the frame so that a model does not repeat the warning.

    A doubt that one of the `options` settles gets no warning.
    """
    settled = {
        "absent": options.absent is not None,
        "cumulative": options.cumulative is not None,
        "drop_last": options.drop_last == 0,
    }
    values = frame.to_numpy()
    missing = int(np.isnan(values).sum()) if values.dtype.kind == "f" else 0
    found = suspected_mistakes(
        values, frame.columns, missing, periods=frame.index, dropped=options.drop_last or 0
    )
    for kind, message in found.items():
        if not settled.get(kind):
            warn(message, DataWarning)
    if found:
        frame.attrs[_CHECKED] = _fingerprint(values)


def warn_if_implausible(panel: Panel, source: object) -> None:
    """Warn of implausible counts in a panel, unless `read_counts` checked the same values."""
    found = suspected_mistakes(panel.stored, panel.nodes, panel.missing, periods=panel.periods)
    if found and getattr(source, "attrs", {}).get(_CHECKED) != _fingerprint(panel.stored):
        for message in found.values():
            warn(message, DataWarning)


def _fingerprint(values: np.ndarray) -> str:
    """Return the shape and the sum of the values, to recognise counts that were already checked.

    A plain flag would not do, since pandas copies `attrs` to frames that are derived from this one.
    """
    return f"{values.shape}, {np.nansum(values, dtype=float):.0f}"
