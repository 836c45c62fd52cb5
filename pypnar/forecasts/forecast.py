"""`Forecast`, the public result of `get_forecast`."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NotRequired, TypedDict, cast

import numpy as np
import pandas as pd

from pypnar._support.checks import check_integer, check_number, quote_few
from pypnar._support.pickling import PickledAsForm
from pypnar._support.printing import Printable, Summary
from pypnar._support.types import Bools, Floats, Ints, Labels, Values
from pypnar.data.time.ts_times import format_ts_times
from pypnar.errors import InputError
from pypnar.forecasts import hub_tables
from pypnar.forecasts.interval_basis import (
    BasisForm,
    IntervalBasis,
    basis_facts,
    basis_form,
    restored_basis,
)
from pypnar.forecasts.laws import ExactLaw, PredictiveLaw, SampledLaw
from pypnar.forecasts.past_coverage import NO_PAST_COVERAGE
from pypnar.networks.labels import NodeGroups, as_labels, locate_labels, node_groups
from pypnar.process.families import Family
from pypnar.process.saved_forms import FamilyForm, family_form, restored_family


class _ForecastForm(TypedDict):
    mean: Floats
    paths: Values
    periods: pd.Index
    history: pd.DataFrame
    first_law: FamilyForm | None
    basis: NotRequired[BasisForm]  # from version 3, as is the next
    grouped: NotRequired[bool]
    span: NotRequired[str | None]  # from version 5, as is the next
    partial: NotRequired[Bools | None]
    later_laws: NotRequired[list[FamilyForm]]  # from version 7


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Printable, PickledAsForm[_ForecastForm]):
    """Means, quantiles and simulated paths for the periods after the data.

    A node that was never observed has NaN for each of them, and is in no total.
    """

    _mean: Floats  # NaN for a column without a forecast
    _paths: Values  # 0 there, so that counts stay whole numbers
    _periods: pd.Index
    _history: pd.DataFrame  # the end of the data, for plots
    _first_law: Family | None = None  # the first period's family, where its law is exact
    _basis: IntervalBasis | None = None  # None: the intervals' past coverage was not computed
    _grouped: bool = False  # whether the columns are groups of nodes
    _span: str | None = None  # the span of time that each period covers, as in the panel
    _partial: Bools | None = None  # for sums: where the history lacks some of their nodes
    # The law of each path's values given its own past, with means shaped like `_paths`. Only
    # the log score needs it, and it doubles the memory, so only a backtest's forecasts hold it.
    _conditional: ExactLaw | None = None
    _later_laws: tuple[Family, ...] = ()  # those of the periods after the first, if exact too

    _in_form = (
        *("_mean", "_paths", "_periods", "_history", "_first_law", "_basis"),
        *("_grouped", "_span", "_partial", "_conditional", "_later_laws", "_masked_paths"),
    )

    def _form(self) -> _ForecastForm:
        form: _ForecastForm = {
            "mean": self._mean,
            "paths": self._paths,
            "periods": self._periods,
            "history": self._history,
            "first_law": None if self._first_law is None else family_form(self._first_law),
            "grouped": self._grouped,
            "span": self._span,
            "partial": self._partial,
            "later_laws": list(map(family_form, self._later_laws)),
        }
        if self._basis is not None:
            form["basis"] = basis_form(self._basis)
        return form

    def _restore(self, form: _ForecastForm) -> None:
        law = None if form["first_law"] is None else restored_family(form["first_law"])
        basis = restored_basis(form["basis"]) if "basis" in form else None
        arrays = form["mean"], form["paths"], form["periods"], form["history"]
        later = form.get("grouped", False), form.get("span"), form.get("partial")
        laws = tuple(map(restored_family, form.get("later_laws", [])))
        Forecast.__init__(self, *arrays, law, basis, *later, _later_laws=laws)

    @property
    def _has_forecast(self) -> Bools:
        """A mask of the columns that have a forecast."""
        return np.asarray(~np.isnan(self._mean[0]))

    def _masked(self, values: Values) -> Values:
        """Return `values` with NaN in each column that has no forecast."""
        return values if self._has_forecast.all() else np.where(self._has_forecast, values, np.nan)

    def _frame(self, values: Values) -> pd.DataFrame:
        return pd.DataFrame(values, self._periods.view(), self._history.columns.view(), copy=True)

    @property
    def predicted_mean(self) -> pd.DataFrame:
        """The means, periods × nodes."""
        return self._frame(self._mean)

    @cached_property
    def _masked_paths(self) -> Values:
        return self._masked(self._paths)

    @property
    def paths(self) -> Values:
        """The simulated futures, as a read-only array of paths × periods × nodes."""
        view = self._masked_paths.view()
        view.flags.writeable = False
        return view

    @property
    def past_coverage(self) -> pd.Series:
        """How often this model's one-step interval for the total of all nodes covered, by level.

        It is over the last `attrs["periods"]` fitted periods, with the parameters as they are.
        Where those were estimated on the same periods, it is slightly optimistic. It is NaN for
        a direct model and for an ensemble, whose coverage `backtest` gives.
        """
        past = NO_PAST_COVERAGE if self._basis is None else self._basis.past_coverage
        coverage = pd.Series(past.by_level, name="coverage").rename_axis("level")
        coverage.attrs["periods"] = past.periods
        return coverage

    def _quantiles(self, levels: list[float]) -> Values:
        """Return levels × periods × nodes, before columns without a forecast are masked."""
        values = np.empty_like(self._paths, shape=(len(levels), *self._mean.shape), order="C")
        for step, law in enumerate(predictive_laws(self)):
            values[:, step] = law.quantiles(np.array(levels))
        return values

    def quantile(self, q: float) -> pd.DataFrame:
        """Return the q-quantiles, which for a count model are counts.

        Returns
        -------
        DataFrame
            Periods × nodes. They come from the paths, but for a period whose law is known exactly.
        """
        return self._frame(self._masked(self._quantiles([check_number("q", q, 0, 1)])[0]))

    def quantile_frame(
        self,
        levels: float | Iterable[float] | None = None,
        *,
        target: str = "count",
        reference_date: Hashable | None = None,
        total: str | None = None,
    ) -> pd.DataFrame:
        """Return quantiles as the long table that forecast hubs take (the hubverse format).

        Parameters
        ----------
        levels : float or sequence of floats, optional
            By default the hubs' 23: 0.01, 0.025, 0.05, 0.1, …, 0.95, 0.975 and 0.99.
        target : str
            The hub's name for what is forecast.
        reference_date : date, optional
            The `target_end_date` of horizon 0. By default it is the last period observed.
        total : str, optional
            Add the sum of the nodes, as a location of this name.

        Returns
        -------
        DataFrame
            `reference_date`, `target`, `horizon`, `location`, `target_end_date` (the period
            forecast), `output_type`, `output_type_id` (the level) and `value`. A numbered week, a
            month or a quarter is dated by its last day. A node without a forecast has no rows.
        """
        checked = hub_tables.checked_levels(levels)
        values, locations = self._by_location(lambda each: each._quantiles(checked), total)  # noqa: SLF001
        when = self._round(reference_date, target)
        return hub_tables.hub_table(values, "quantile", np.array(checked), when, locations)

    def sample_frame(
        self,
        samples: int = 100,
        *,
        target: str = "count",
        reference_date: Hashable | None = None,
        total: str | None = None,
        joint: bool = False,
    ) -> pd.DataFrame:
        """Return the first paths as a hub's "sample" rows.

        Parameters
        ----------
        samples : int
            The number of paths.
        target, reference_date, total
            As for `quantile_frame`.
        joint : bool
            Give a path one id at all locations. By default each location has ids of its own, as
            hubs ask that list `location` in their `compound_taskid_set`.

        Returns
        -------
        DataFrame
            The columns of `quantile_frame`. Rows with one `output_type_id` are of one path.
        """
        if (samples := check_integer("samples", samples)) > len(self._paths):
            raise InputError(f"{samples} samples need as many paths; there are {len(self._paths)}.")
        values, locations = self._by_location(lambda each: each._paths[:samples], total)  # noqa: SLF001
        ids = hub_tables.sample_ids(samples, len(locations), joint=joint)
        when = self._round(reference_date, target)
        return hub_tables.hub_table(values, "sample", ids, when, locations)

    def _round(self, reference_date: Hashable | None, target: str) -> hub_tables.HubRound:
        past = self._history.index
        return hub_tables.hub_round(past, self._periods, self._span, reference_date, target)

    def _by_location(
        self, values_of: "Callable[[Forecast], Values]", total: str | None
    ) -> tuple[Values, pd.Index]:
        """Return the values and the names of the columns that have a forecast, and of any total."""
        values = values_of(self)[..., self._has_forecast]
        locations = self._history.columns[self._has_forecast]
        if total is None:
            return values, locations
        if not isinstance(total, str) or total in map(str, self._history.columns):
            raise InputError(f"The total needs a name that no node has; got {total!r}.")
        names = locations.to_flat_index().append(pd.Index([total]))
        return cast(Values, np.dstack([values, values_of(self.total())])), names

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return central prediction intervals of level 1 − `alpha`.

        Returns
        -------
        DataFrame
            `["lower"]` and `["upper"]` are each periods × nodes.
        """
        return pd.concat(self._bounds(alpha), axis=1)

    def _bounds(self, alpha: float) -> dict[str, pd.DataFrame]:
        tail = check_number("alpha", alpha, 0, 1) / 2
        return {"lower": self.quantile(tail), "upper": self.quantile(1 - tail)}

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the means, the medians and intervals of level 1 − `alpha` as one long table.

        Returns
        -------
        DataFrame
            `mean`, `median`, `lower` and `upper`, with one row per period and node.
        """
        parts = {"mean": self.predicted_mean, "median": self.quantile(0.5), **self._bounds(alpha)}
        levels = [self._periods, self._history.columns]
        index = pd.MultiIndex.from_product(levels, names=["period", "node"])
        return pd.DataFrame({name: part.to_numpy().ravel() for name, part in parts.items()}, index)

    def total(self, nodes: Labels | None = None) -> "Forecast":
        """Return the forecast of the sum over some nodes (by default all), path by path.

        Returns
        -------
        Forecast
            With one column, `total`, in place of the nodes.
        """
        places: slice | Ints = slice(None)
        if nodes is not None:
            wanted = as_labels(nodes, "nodes")
            if wanted.empty:
                raise InputError("nodes is empty. Give at least one, or None for all.")
            places = locate_labels(wanted, self._history.columns)
            if (places < 0).any():
                raise InputError(f"The forecast has no node {quote_few(wanted[places < 0])}.")
        return self._summed([places], pd.Index(["total"]), grouped=False)

    def by_group(self, groups: NodeGroups) -> "Forecast":
        """Return the forecast of each group's sum, such as each region's, path by path.

        Parameters
        ----------
        groups : Series, mapping or sequence
            Each node's group: by the node's label, or in the order of the nodes.

        Returns
        -------
        Forecast
            With the groups, sorted, in place of the nodes.
        """
        codes, labels = node_groups(groups, self._history.columns)
        members = np.split(codes.argsort(kind="stable"), np.bincount(codes).cumsum()[:-1])
        return self._summed(members, labels, grouped=True)

    def _summed(
        self, members: Sequence[slice | Ints], labels: pd.Index, *, grouped: bool
    ) -> "Forecast":
        """Return the forecast of the sum over each set of columns in `members`."""

        def sums(values: Values | Bools) -> Values:
            return np.stack([values[..., places].sum(axis=-1) for places in members], axis=-1)

        def sums_of_present(values: Floats) -> Floats:
            return np.where(sums(~np.isnan(values)) > 0, sums(np.nan_to_num(values)), np.nan)

        past = self._history.to_numpy(float)
        lacking = (np.isnan(past) | incomplete_sums_of(self)) & self._has_forecast
        history = pd.DataFrame(sums_of_present(past), self._history.index, labels)
        return replace(
            self,
            _mean=sums_of_present(self._mean),
            _paths=sums(self._paths),
            _history=history,
            _first_law=None,
            _later_laws=(),
            _conditional=None,
            _grouped=grouped,
            _partial=(sums(lacking) > 0) & history.notna().to_numpy(),
        )

    def summary(self) -> Summary:
        """Return the printed form, which shows the total over nodes, or each group.

        Returns
        -------
        Summary
            Means, medians and 95% intervals, and how such intervals covered in the past. It has
            `as_text`, `as_html` and `as_latex`.
        """
        paths, steps, nodes = self._paths.shape
        columns = "Groups" if self._grouped else "Nodes"
        facts: dict[str, object] = {"Periods": steps, columns: nodes, "Simulated paths": paths}
        notes: list[str] = []
        if self._basis is not None:
            facts |= basis_facts(self._basis)
            notes += [*self._basis.warnings, *filter(None, [self._basis.left_out])]
        if self._grouped:
            table = printed_frame(self).rename_axis(["period", "group"])
            return Summary("Forecast by group, with 95% intervals", facts, table, notes)
        if nodes > 1:
            caveat = " Dependent nodes need a copula for a total." if self._basis is None else ""
            notes.append(f"summary_frame() has each node.{caveat}")
        table = printed_frame(self.total() if nodes > 1 else self).droplevel("node")
        return Summary("Forecast of the total, with 95% intervals", facts, table, notes)


def printed_frame(forecast: Forecast, alpha: float = 0.05) -> pd.DataFrame:
    """Return `summary_frame` for printing, with R's ts times named and counts kept as integers."""
    table = forecast.summary_frame(alpha)
    if is_of_counts(forecast) and table["mean"].hasnans:  # the quantiles are then floats
        table = table.astype(dict.fromkeys(["median", "lower", "upper"], "Int64"))
    periods = table.index.get_level_values("period")
    labels = [
        format_ts_times(periods, history_of(forecast).index),
        table.index.get_level_values("node"),
    ]
    return table.set_axis(pd.MultiIndex.from_arrays(labels))


def predictive_laws(forecast: Forecast) -> Iterator[PredictiveLaw]:
    """Yield the law of each period in turn. It is arbitrary in a column without a forecast."""
    means = np.nan_to_num(forecast._mean, nan=1.0)  # noqa: SLF001  for quantiles and scores
    first, paths, given_past = forecast._first_law, forecast._paths, forecast._conditional  # noqa: SLF001
    exact = () if first is None else (first, *forecast._later_laws)  # noqa: SLF001
    for step, mean in enumerate(means):
        if step < len(exact):
            yield ExactLaw(exact[step], mean)
        elif given_past is None:
            yield SampledLaw(paths[:, step], mean)
        else:
            conditional = ExactLaw(given_past.family, given_past.mean[:, step])
            yield SampledLaw(paths[:, step], mean, conditional)


def is_of_counts(forecast: Forecast) -> bool:
    """Return whether the forecast is of whole numbers, and not of real values."""
    return forecast._paths.dtype.kind != "f"  # noqa: SLF001  `paths` may be floats, to hold NaN


def missing_means_of(forecast: Forecast) -> Bools:
    """Return a mask, periods × columns, of the cells that have no forecast."""
    return np.isnan(forecast._mean)  # noqa: SLF001  `predicted_mean` builds a frame


def history_of(forecast: Forecast) -> pd.DataFrame:
    """Return the last observed periods before the forecast, as periods × columns."""
    return forecast._history  # noqa: SLF001  only a figure needs it


def incomplete_sums_of(forecast: Forecast) -> Bools:
    """Return a mask of the cells of `history_of` that are sums with some nodes missing."""
    partial = forecast._partial  # noqa: SLF001  for sums and figures
    return np.zeros(history_of(forecast).shape, bool) if partial is None else partial


def basis_of(forecast: Forecast) -> IntervalBasis | None:
    """Return the assumptions and past coverage of a forecast's intervals, if they were computed."""
    return forecast._basis  # noqa: SLF001  only a figure needs it
