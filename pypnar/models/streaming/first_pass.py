"""The first pass over a lazy panel: validate every value, and summarise each period."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypnar._support.moments import Moments
from pypnar._support.types import Floats, Ints
from pypnar._support.warning import warn
from pypnar.data.incomplete_periods import incomplete_message
from pypnar.data.panel import checked_panel
from pypnar.data.plausibility import suspected_mistakes
from pypnar.data.regressor_alignment import checked_regressors
from pypnar.data.regressors import FormulaVariables
from pypnar.data.stores.lazy_table import LazyTable, checksums
from pypnar.errors import DataWarning
from pypnar.estimation.design import usable_cells
from pypnar.models.streaming.passes import Block, LazyData, Passes, Span
from pypnar.process.expressions import (
    Expression,
    ScalingConstants,
    finite_moments,
    mean_and_deviation,
)
from pypnar.process.formulas import Formula, variables_of
from pypnar.process.terms import Terms

MIN_CHECKED_PERIODS = 24  # the block length needed to detect cumulative counts and similar mistakes


@dataclass(frozen=True, eq=False)
class PeriodSummary:
    """Counts of cells and totals over nodes. Each array has one entry per period."""

    missing: Ints  # the number of missing counts
    totals: Floats  # the sum of the observed counts
    used: Ints  # the number of fitted cells: those that are present along with their own lags
    used_totals: Floats  # the sum of the counts in those cells


class _BlockCheck(NamedTuple):
    """The result of validating one block."""

    period_summary: PeriodSummary
    checksums: list[Floats]  # for each of `LazyData.all`
    suspected: Mapping[str, str]  # a warning for each kind of suspected mistake


def validate_and_summarise(
    passes: Passes, spans: Sequence[Span], terms: Terms, first: int
) -> tuple[PeriodSummary, LazyData]:
    """Validate all blocks, raising at the first invalid value, and summarise each period.

    The returned tables carry checksums, so reading them raises if a value changes later.
    """
    task = partial(_check_block, terms.without_data(), first, variables_of(terms.formulas.values()))
    found = list(passes(task, spans, "Checking"))
    _warn_of_suspected_mistakes([each.suspected for each in found])
    by_field = zip(*(vars(each.period_summary).values() for each in found), strict=True)
    sums = map(np.concatenate, zip(*(each.checksums for each in found), strict=True))
    tables = passes.tables
    counts, *others = map(_with_checksums, tables.all, sums)
    regressors = tables.regressors.with_tables(
        dict(zip(tables.regressors.lazy, others, strict=True))
    )
    period_summary = PeriodSummary(*map(np.concatenate, by_field))
    _warn_if_incomplete(period_summary, regressors.clock.periods)
    return period_summary, LazyData(counts, regressors, tables.nodes)


def _with_checksums(table: LazyTable, sums: Floats) -> LazyTable:
    return replace(table, arrangement=replace(table.arrangement, checksums=sums))


def _check_block(
    terms: Terms, first: int, in_formulas: FormulaVariables, block: Block
) -> _BlockCheck:
    """Validate one block's counts and regressors, and summarise its periods."""
    history, regressors, edgeless = block.span.history, block.regressors, block.common.edgeless
    periods, first = regressors.clock.periods, max(first - block.span.rows.start, 0)
    panel = checked_panel(block.counts, periods, edgeless.nodes, counts=True)
    tables = {
        name: regressors.exposure if name is None else regressors.exog[name]
        for name in block.common.lazy
    }
    checked_regressors(
        None,
        {name: values for name, values in tables.items() if name is not None},  # type: ignore[misc]
        tables.get(None),
        periods,
        panel.nodes,
        non_negative=terms.link.needs_non_negative,
        first=first,
        in_formulas=in_formulas,
    )
    terms.with_data(edgeless, (), regressors).with_finite_variables(first)

    counts = block.counts[history:]
    if panel.missing:
        used = usable_cells(panel, terms.lags, first)[history:]
        present = ~np.isnan(counts)
        period_summary = PeriodSummary(
            missing=len(panel.nodes) - present.sum(axis=1),
            totals=counts.sum(axis=1, where=present),
            used=used.sum(axis=1),
            used_totals=counts.sum(axis=1, where=used),
        )
    else:
        totals, is_fitted = counts.sum(axis=1), np.arange(history, len(periods)) >= first
        zeros = np.zeros(len(counts), np.int64)
        period_summary = PeriodSummary(
            zeros, totals, len(panel.nodes) * is_fitted, totals * is_fitted
        )
    sums = [checksums(values[history:]) for values in (block.counts, *tables.values())]  # type: ignore[index]
    return _BlockCheck(
        period_summary, sums, suspected_mistakes(block.counts, panel.nodes, panel.missing)
    )


def _warn_of_suspected_mistakes(by_block: Sequence[Mapping[str, str]]) -> None:
    """Warn of each mistake suspected in at least half the blocks; one may look odd by chance."""
    for kind, blocks in Counter(kind for found in by_block for kind in found).items():
        if 2 * blocks >= len(by_block):
            warn(next(found[kind] for found in by_block if kind in found), DataWarning)


def _warn_if_incomplete(summary: PeriodSummary, periods: pd.Index) -> None:
    """Warn if the last total falls short of those of the periods with as many missing counts."""
    totals = np.where(summary.missing == summary.missing[-1], summary.totals, np.nan)
    if message := incomplete_message(totals[:, None], periods, dropped=None):
        warn(message, DataWarning)


def learn_scaling_by_block(formula: Formula, passes: Passes, spans: Sequence[Span]) -> Formula:
    """Return the formula with its centres and scales, as `Formula.learned_from` does in memory.

    Each standardised argument that varies over both time and nodes takes one pass.
    """
    regressors, learned = passes.tables.regressors, ScalingConstants()
    for factor in formula.factors:
        for key in factor.standardised:
            if key in learned:
                continue
            if 1 in factor.argument(key, regressors.sketch(), dict(learned)).shape:
                moments = finite_moments(factor.argument(key, regressors, learned))
            else:
                task = partial(_moments, factor, key, learned)
                moments = reduce(add, passes(task, spans, "Scaling"))
            learned[key] = mean_and_deviation(moments)
    return replace(formula, learned=learned)


def _moments(factor: Expression, key: str, learned: ScalingConstants, block: Block) -> Moments:
    """Return the moments of a factor's standardised argument `key` in one block."""
    own = block.regressors.during(slice(block.span.history, None))
    return finite_moments(factor.argument(key, own, learned))
