"""Heuristic checks for common mistakes in a panel of counts.

They detect cumulative counts, blanks that mean zero, nodes that are totals of others, an incomplete
last period, and a node whose name is misspelt in a few periods.
"""

import difflib
import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr

from pypnar._support.checks import quote, quote_few
from pypnar._support.remedies import remedy
from pypnar._support.types import Bools, Floats, Ints
from pypnar.data.incomplete_periods import incomplete_message
from pypnar.data.totals import find_totals
from pypnar.networks.labels import is_labelled, label_key

_Counts = NDArray[np.number]  # time × nodes, with NaN where one is missing
_MIN_PERIODS = 8
_MIN_RISES = 20
_MAX_FALL_SHARE = 0.05  # the share of a cumulative series' changes that may be downward corrections
_MAX_FALL_SHARE_SELECTED = 0.02  # stricter, for series selected from many for their few falls
_MIN_EXPECTED_ZEROS = 5  # with this many expected, P(no zero) is below 1%
_MAX_CELLS = 500_000  # a larger panel is checked on a subset of its nodes


def suspected_mistakes(
    values: _Counts,
    nodes: pd.Index,
    missing: int,
    *,
    periods: pd.Index | None = None,
    dropped: int = 0,
) -> dict[str, str]:
    """Return a warning message for each suspected mistake in the time × nodes `values`.

    The keys are among "cumulative", "absent", "total", "drop_last" and "twins". `missing` is the
    number of NaNs. `periods` are the rows' labels if the values end where the panel does. `dropped`
    is the number of later periods that the user has already left out.
    """
    found = {}
    if looks_cumulative(values):
        found["cumulative"] = (
            "The counts look cumulative: they hardly ever fall. The model needs each period's new "
            f"counts. To take differences, give {remedy('cumulative', True)}; if they are new "
            f"counts, {remedy('cumulative', False)}."
        )
    elif len(places := _cumulative_nodes(values)):
        found["cumulative"] = (
            f"The counts of node(s) {quote_few(nodes[places])} look cumulative: they hardly ever "
            "fall, though the others do. The model needs each period's new counts, so take "
            f"differences of those. If they are new counts, give {remedy('cumulative', False)}."
        )
    if missing and _blanks_look_like_zeros(values):
        found["absent"] = (
            "The counts have blanks and no zero, so a blank may mean zero. The blanks are taken as "
            f"missing. To choose, give {remedy('absent', 'zero', 'missing')}."
        )
    if totals := find_totals(values):
        found["total"] = kept_totals_message(nodes[[total.node for total in totals]])
    if periods is not None and (incomplete := incomplete_message(values, periods, dropped)):
        found["drop_last"] = incomplete
    if missing and (misspelt := misspelt_node_message(~np.isnan(values), nodes)):
        found["twins"] = misspelt
    return found


def looks_cumulative(values: _Counts) -> bool:
    """Return whether the series look cumulative: they fall too rarely for growth to explain."""
    periods, nodes = values.shape
    if periods < _MIN_PERIODS:
        return False
    for max_nodes in (8, 1 + _MAX_CELLS // periods):  # a few nodes usually suffice to rule it out
        series = values[:, :: -(-nodes // max_nodes)]
        rises, falls = map(np.count_nonzero, _rises_and_falls(series))
        if falls > 10 + rises / 2:
            return False
    totals = series.astype(np.float64)
    falls -= _falls_at_restarts(totals)
    if rises < _MIN_RISES or falls > _MAX_FALL_SHARE * (rises + falls):
        return False
    dispersion = _dispersion_about_trend(totals)
    too_smooth = dispersion < 0.08
    like_poisson = 0.5 < dispersion < 1.5
    too_few_falls = _expected_poisson_falls(totals) > 5 * falls + 10
    return bool(too_smooth or too_few_falls or (_growth_slows(totals) and not like_poisson))


def _cumulative_nodes(values: _Counts) -> Ints:
    """Return the positions of the nodes that look cumulative while the others do not."""
    if len(values) <= _MIN_RISES:
        return np.array([], np.intp)
    sampled = values[:: len(values) // 8]  # a few periods rule out most nodes
    ranges = np.fmax.reduce(sampled) - np.fmin.reduce(sampled)
    _, fell = _rises_and_falls(sampled)
    rising = np.flatnonzero((ranges >= _MIN_RISES / 2) & ~fell.any(axis=0))
    if not len(rising):
        return rising
    rises, falls = (moved.sum(axis=0) for moved in _rises_and_falls(values[:, rising]))
    places = rising[(rises >= _MIN_RISES) & (falls <= _MAX_FALL_SHARE_SELECTED * (rises + falls))]
    if len(places) and looks_cumulative(values[:, places]) and _others_often_fall(values, places):
        return places
    return places[:0]


def _others_often_fall(values: _Counts, places: Ints) -> bool:
    """Return whether the series outside `places` often fall.

    If they do not, all may be rising steeply, and then some never fall by chance.
    """
    others = np.delete(np.arange(values.shape[1]), places)
    series = values[:, others[: 1 + _MAX_CELLS // len(values)]]
    rises, falls = map(np.count_nonzero, _rises_and_falls(series))
    return bool(falls > rises / 2)


def _rises_and_falls(series: _Counts) -> tuple[Bools, Bools]:
    """Return masks of the rises and the falls of each series. A step to or from NaN is neither."""
    return series[1:] > series[:-1], series[1:] < series[:-1]


def _falls_at_restarts(series: Floats) -> int:
    """Count the falls in the few periods in which all series reset, as yearly totals do."""
    level = np.nansum(series, axis=1)
    restarts = level[1:] < level[:-1] / 3
    if np.count_nonzero(restarts) > len(series) // 12:
        return 0
    return int(np.count_nonzero(series[1:][restarts] < series[:-1][restarts]))


def _dispersion_about_trend(series: Floats) -> float:
    """Estimate the variance about a smooth trend, as a multiple of the Poisson variance."""
    level = series[2:-2]
    scatter = np.diff(series, 4, axis=0) ** 2  # for independent values, 70 times their variance
    usable = (level > 0) & ~np.isnan(scatter)
    if not usable.any():
        return 1.0
    median_of_chi_square = 0.455
    return float(np.median(scatter[usable] / (70 * level[usable])) / median_of_chi_square)


def _expected_poisson_falls(series: Floats) -> float:
    """Return the expected number of falls in Poisson counts with the same level and trend.

    It uses the normal approximation to the difference of two counts.
    """
    level = series[2:-2]
    trend = (series[4:] - series[:-4]) / 4
    usable = (level >= 3) & ~np.isnan(trend)
    return float(ndtr(-(trend[usable] + 0.5) / np.sqrt(2 * level[usable])).sum())


def _growth_slows(series: Floats) -> bool:
    """Return whether growth on the log scale slows down sharply.

    That of a cumulative total does, and that of an epidemic's early phase does not.
    """
    total = np.log1p(np.nansum(np.maximum(series, 0), axis=1))
    third = len(total) // 3
    return bool(total[-1] - total[-1 - third] < (total[third] - total[0]) / 3)


def _blanks_look_like_zeros(values: _Counts) -> bool:
    """Return whether blanks probably mean zero: expected zeros are absent, and blanks replace them.

    The expected number of zeros is the bias-corrected form of the lower bound for Poisson mixtures
    in Chao (1987), Estimating the population size for capture-recapture data with unequal
    catchability, Biometrics 43.
    """
    if (values == 0).any():
        return False
    blank = np.isnan(values)
    blanks = blank[~blank.all(axis=1)].sum(axis=0)  # a skipped period has none
    may_be_zero = blanks[(values <= 3).any(axis=0)].sum()
    ones, twos = (np.count_nonzero(values == count) for count in (1, 2))
    expected_zeros = ones * (ones - 1) / (2 * (twos + 1))
    enough = _MIN_EXPECTED_ZEROS <= expected_zeros <= 4 * may_be_zero
    return bool(may_be_zero > 0.8 * blanks.sum() and enough)


def kept_totals_message(totals: pd.Index) -> str:
    """Return the warning for nodes that look like totals, and are still among the counts."""
    advice = remedy("exclude", totals.tolist())
    if len(totals) == 1:
        return (
            f"Node {quote(totals[0])} is the sum of other nodes, or nearly. If it is a total, it "
            f"counts each case twice: give {advice}, and leave it out of the network."
        )
    return (
        f"Nodes {quote_few(totals)} are sums of other nodes, or nearly. If they are totals, they "
        f"count each case again: give {advice}, and leave them out of the network."
    )


def misspelt_node_message(seen: Bools, nodes: pd.Index) -> str | None:
    """Return a warning message if a node looks like a misspelling of another, or else None.

    Such a node is observed only once or twice, in periods in which one with a similar label is
    missing. `seen` is the time × nodes mask of observed cells.
    """
    if len(seen) < _MIN_PERIODS or not is_labelled(nodes):
        return None
    times = np.count_nonzero(seen, axis=0)
    for rare in np.flatnonzero((times > 0) & (times <= 2))[:100]:
        lacking = ~seen[seen[:, rare]].any(axis=0) & (times >= 0.6 * len(seen))
        others = {label_key(label): label for label in nodes[lacking][:1000]}
        key = label_key(nodes[rare])
        for similar in difflib.get_close_matches(key, others, cutoff=0.75):
            only_numbers_differ = re.sub(r"\d", "", similar) == re.sub(r"\d", "", key)
            if not only_numbers_differ or np.count_nonzero(lacking) == 1:
                return (
                    f"Node {quote(nodes[rare])} is seen in only {times[rare]} period(s), in which "
                    f"{quote(others[similar])} is lacking. If they are one node, spell them alike."
                )
    return None
