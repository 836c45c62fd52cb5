"""A model that is not yet fitted: checked data, and the terms to be fitted to them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial, reduce
from operator import add
from typing import Concatenate, Literal, ParamSpec, Self, TypeAlias, TypeVar

import numpy as np

from pypnar._support.checks import check_integer
from pypnar._support.types import Floats, Ints
from pypnar.data.panel import Panel, trusted_panel
from pypnar.data.regressors import Regressors
from pypnar.errors import InputError
from pypnar.estimation.design import Design, build_design, predictor, used_cells
from pypnar.estimation.extended.coordinates import Coordinates, DataScale
from pypnar.estimation.extended.leave_one_out import LeaveOneOut, without_each_period
from pypnar.estimation.extended.likelihood import ExtendedLikelihood, ExtendedObjective
from pypnar.estimation.feedback import FeedbackObjective
from pypnar.estimation.layout import Groups, Layout, model_parameters
from pypnar.estimation.likelihood import DirectLikelihood, Likelihood, Objective
from pypnar.estimation.separation import Columns, Separation, find_separation
from pypnar.models.records.extension import Extension
from pypnar.networks.labels import locate_labels
from pypnar.process.families import Family, Normal, Poisson
from pypnar.process.families.estimated import EstimatedFamily, FixedFamily
from pypnar.process.formulas import MULTIPLIED_PARTS
from pypnar.process.term_building import check_unique_names
from pypnar.process.terms import Terms

Kind: TypeAlias = Literal["PNAR", "GNAR", "STARMA"]
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

COMPONENTS = ("baseline", "network", "own past")
_COMPONENT_OF = {"network": "network", "momentum": "own past"}  # all else is baseline

# Each model's default. A Gaussian model estimates its variance after the fit.
_FAMILIES: dict[Kind, Family] = {"PNAR": Poisson(), "GNAR": Normal(1.0), "STARMA": Normal(1.0)}


@dataclass(frozen=True)
class Automatic:
    """What `auto_model` chose, and the argument needed to choose again on fewer periods."""

    period: float | None  # as it was given
    choices: tuple[str, ...]  # in words, for the summary


@dataclass(frozen=True, eq=False)
class Specification:
    """The panel, the terms, the family and the layout of the parameters."""

    kind: Kind
    panel: Panel
    terms: Terms
    first: int  # the first period that is fitted; those before it serve only as history
    stored_design: Design | None  # None for a panel that is streamed
    family: Family
    momentum_by_node: bool = False
    groups: Groups | None = None
    extension: Extension = field(default_factory=Extension)
    automatic: Automatic | None = None

    @property
    def design(self) -> Design:
        """The design, which holds the regressors of every cell. A streamed panel is loaded."""
        design = self.in_memory("This analysis").stored_design
        assert design is not None
        return design

    @property
    def is_streamed(self) -> bool:
        """Whether the panel is read block by block."""
        return False

    def in_memory(self, analysis: str) -> "Specification":
        """Return this model with its panel in memory, loading a streamed one for `analysis`."""
        return self

    @contextmanager
    def on_workers(self, progress: bool | None = None) -> Iterator[Self]:
        """Yield this model with its shared data on the workers, for repeated `by_block` calls."""
        yield self

    def by_block(
        self,
        task: "Callable[Concatenate[Specification, _Arguments], _Result]",
        *arguments: _Arguments.args,
        **keywords: _Arguments.kwargs,
    ) -> Iterator[_Result]:
        """Yield the task's result for each block of periods. A panel in memory is one block.

        A task may run in another process, so it must be a module-level function with a small
        result.
        """
        yield task(self, *arguments, **keywords)

    def sum_over_blocks(
        self,
        task: "Callable[Concatenate[Specification, _Arguments], _Result]",
        *arguments: _Arguments.args,
        **keywords: _Arguments.kwargs,
    ) -> _Result:
        """Return the sum of the task's results over all blocks of periods."""
        return reduce(add, self.by_block(task, *arguments, **keywords))

    @property
    def non_negative(self) -> bool:
        """Whether coefficients and regressors must be non-negative, as in a linear count model."""
        return self.family.is_count and self.terms.link.needs_non_negative

    @cached_property
    def extended_options(self) -> list[str]:
        """The names, for messages, of the options that go beyond the paper's model.

        Empty if none.
        """
        family = self.extension.family
        options = {
            "vary": self.terms.formulas,
            "node effects": self.extension.node_effects,
            "an estimated decay": self.terms.decays,
        }
        present = [name for name, given in options.items() if given]
        return present if family is None else [f"the {family.name} family", *present]

    @property
    def no_cap_reason(self) -> str | None:
        """The reason why the cap on persistence does not apply, or None if it does."""
        if {"network", "momentum"} & {*self.terms.formulas, *self.extension.node_effects}:
            return "a network or momentum part that varies"
        return "weights that are not normalised" if None in self.terms.normalisations else None

    @property
    def estimated_family(self) -> EstimatedFamily:
        """The family with the parameters that a fit estimates, which may be none."""
        return self.extension.family or FixedFamily(self.family)

    @cached_property
    def layout(self) -> Layout:
        """The parameters, their order and their bounds."""
        parameters = model_parameters(
            self.terms,
            self.estimated_family,
            non_negative=self.non_negative,
            momentum_by_node=self.momentum_by_node,
        )
        effects, log_link = self.extension.node_effects, self.terms.link.is_log
        return Layout(parameters, self.panel.nodes, self.groups, effects, log_link)

    @cached_property
    def nobs(self) -> int:
        """The number of cells in the fit."""
        used = used_cells(self.design)
        return int(used.sum()) if self.panel.missing else used.size

    @cached_property
    def by_period(self) -> tuple[Ints, Floats]:
        """The number of fitted cells in each fitted period, and the total of their values."""
        return used_cells(self.design).sum(axis=1), np.nansum(self.observed, axis=1)

    @property
    def observed(self) -> Floats:
        """The values from the first fitted period on, with NaN in the cells that are left out."""
        return np.where(used_cells(self.design), self.panel.values[self.first :], np.nan)

    @cached_property
    def level(self) -> float:
        """The sample mean, which starts the feedback recursion and replaces missing lags."""
        return float(np.nanmean(self.panel.stored, dtype=np.float64))

    def initial(self, level: float) -> Floats:
        """Return each node's conditional mean before the first fitted period."""
        if self.kind == "STARMA":  # its first error is zero
            return np.nan_to_num(self.panel.values[0], nan=level)
        return np.full(len(self.panel.nodes), level)

    @cached_property
    def direct_likelihood(self) -> DirectLikelihood:
        """The log-likelihood of the model without its feedback terms."""
        return Likelihood(self.design, self.family, self.terms.link)

    def feedback_likelihood(self, family: Family, level: float) -> FeedbackObjective:
        """Return the log-likelihood with feedback, whose recursion starts from `level`."""
        return FeedbackObjective(self.design, self.terms, family, level, self.initial(level))

    @cached_property
    def likelihood(self) -> Objective:
        """The log-likelihood of the full model, including any feedback."""
        if self.terms.has_feedback:
            return self.feedback_likelihood(self.family, self.level)
        return self.direct_likelihood

    def coordinates(self, extent: DataScale) -> Coordinates:
        """Return the coordinates in which an extended model is fitted to data of this extent."""
        return Coordinates(self.layout, self.estimated_family, extent)

    def extended_likelihood(self, extent: DataScale) -> tuple[ExtendedObjective, LeaveOneOut]:
        """Return an extended model's likelihood, and the function that its jackknife calls."""
        likelihood = ExtendedLikelihood(
            self.panel, self.design, self.terms, self.coordinates(extent)
        )
        return likelihood, partial(without_each_period, likelihood)

    def separation(self, columns: "Callable[[Specification], Columns]") -> Separation | None:
        """Find any separation along the regressors that `columns` returns for a block."""
        return find_separation(self.design, columns(self))

    def has_same_cells(self, other: "Specification") -> bool:
        """Return whether two models fit the same values, whatever the order of their nodes."""
        if self.is_streamed or other.is_streamed:  # judged by each period's cells and total
            return all(map(np.array_equal, self.by_period, other.by_period))
        left, right = self.observed, other.observed
        if left.shape != right.shape:
            return False
        places = locate_labels(self.panel.nodes, other.panel.nodes)
        aligned = right[:, places] if places.min() >= 0 else right
        return np.array_equal(left, aligned, equal_nan=True)

    def means(self, coefficients: Floats, level: float | None = None) -> Floats:
        """Return the conditional means λ, as fitted periods × nodes.

        Feedback starts from `level`, by default the sample mean.
        """
        if not self.terms.has_feedback:
            return self.terms.link.mean(predictor(self.design, coefficients))
        recursion = self.feedback_likelihood(self.family, self.level if level is None else level)
        return self.terms.link.mean(recursion.predictor(coefficients))

    def components(self, coefficients: Floats, level: float | None = None) -> dict[str, Floats]:
        """Return the change in λ as each of `COMPONENTS` is added in turn, ignoring feedback.

        `level` replaces a node's own missing lagged values, as it does in the feedback recursion.
        """
        terms, design = self.terms, self.design
        if level is not None and self.panel.missing:
            design = design._replace(counts=np.nan_to_num(design.counts, nan=level))
        coefficients = coefficients[~terms.is_feedback]
        sources = [_COMPONENT_OF.get(term.part, "baseline") for term in terms.direct]
        sources += ["baseline"] * (len(design.columns) - design.size)  # the offset
        parts: dict[str, Floats] = {}
        linear = np.zeros(design.counts[self.first :].shape)
        for name in COMPONENTS:
            places = [place for place, source in enumerate(sources) if source == name]
            linear = linear + predictor(design, coefficients, places=places)
            parts[name] = terms.link.mean(linear) - sum(parts.values())
        return parts

    def checked(self) -> "Specification":
        """Return this model, or raise if options conflict or the data are too few or all zero."""
        history_length(self.panel, self.terms.lags, self.first)
        self._check_extended_options()
        if self.nobs <= self.layout.size:
            raise InputError(
                f"Too few periods: only {self.nobs} cell(s) are present along with their own "
                f"lags, for {self.layout.size} parameters. Use fewer lags or a longer series."
            )
        if self.family.is_count and self.direct_likelihood.total_count == 0:
            raise InputError("Every count that the fit would use is zero: there is nothing to fit.")
        return self

    def _check_extended_options(self) -> None:
        """Raise if the extended options conflict with the kind of model or with its terms."""
        if not self.extended_options:
            return
        if self.kind != "PNAR":
            raise InputError(
                f"{self.kind} cannot have {self.extended_options[0]}. Give it a fixed power."
            )
        if self.terms.has_feedback:
            raise InputError(
                f"feedback cannot go with {self.extended_options[0]}. Use more lags instead."
            )
        effects = self.extension.node_effects
        if self.extension.family is None and not set(effects) <= set(MULTIPLIED_PARTS):
            raise InputError("Node effects on the dispersion need family='negative_binomial'.")
        if "network" in effects and not self.terms.first_weights:
            raise InputError("node_effects names the network part, which stages=0 leaves out.")
        check_unique_names(self.layout.names)

    def with_data(self, panel: Panel, terms: Terms) -> "Specification":
        """Return a model with the same options on another panel and terms."""
        return replace(
            self, panel=panel, terms=terms, stored_design=build_design(panel, terms, self.first)
        )

    def with_values(self, values: Floats) -> "Specification":
        """Return this model on other values of the same periods and nodes."""
        panel = trusted_panel(values, self.panel.nodes)
        panel = replace(panel, periods=self.panel.periods, span=self.panel.span)
        return self.with_data(panel, self.terms)

    def head(self, periods: int) -> "Specification":
        """Return this model on its first `periods` rows."""
        panel = trusted_panel(self.panel.values[:periods], self.panel.nodes)
        panel = replace(panel, periods=self.panel.periods[:periods], span=self.panel.span)
        history_length(panel, self.terms.lags, self.first)
        return self.with_data(panel, self.terms.head(periods))

    def with_fewer_lags(self, lags: int) -> "Specification":
        """Return this model without the lags above `lags`, fitted to exactly the same cells."""
        later = [place for place, term in enumerate(self.terms.direct) if term.lag > lags]
        columns = np.delete(self.design.columns, later, axis=0)
        design = self.design._replace(columns=columns, size=self.design.size - len(later))
        return replace(self, terms=self.terms.with_fewer_lags(lags), stored_design=design)


def specify(
    kind: Kind,
    panel: Panel,
    terms: Terms,
    first: int,
    *,
    family: Family | None = None,
    momentum_by_node: bool = False,
    groups: Groups | None = None,
    extension: Extension | None = None,
    automatic: Automatic | None = None,
) -> Specification:
    """Build a specification and its design from a validated panel and terms aligned with it."""
    design = build_design(panel, terms.with_finite_variables(first), first)
    family = family or _FAMILIES[kind]
    options = momentum_by_node, groups, extension or Extension(), automatic
    return Specification(kind, panel, terms, first, design, family, *options)


def history_length(panel: Panel, lags: int, hold_back: int | None) -> int:
    """Check `lags` and `hold_back` against the data, and return the first period to be fitted."""
    lags = check_integer("lags", lags)
    first = lags if hold_back is None else check_integer("hold_back", hold_back, lags)
    if len(panel.periods) < first + 2:
        raise InputError(
            f"Too few periods: there are {len(panel.periods)}, and the first {first} serve only as "
            "history, after which at least 2 are needed. Use fewer lags or a longer series."
        )
    return first


def history_for_exog(panel: Panel, regressors: Regressors, first: int, *, is_chosen: bool) -> int:
    """Return the first period to be fitted: `first`, or later if a lagged exog is not yet known.

    Raise if it must be later and the user chose `first`, as `hold_back`.
    """
    needed = regressors.first_with_lags(first)
    if needed == first:
        return first
    name = next(name for name, rows in regressors.unknown_lags.items() if rows == needed)
    reason = (
        f"a formula lags exog {name!r} by {len(regressors.earlier[name])} period(s), and has no "
        f"value for the first {needed}"
    )
    earlier = "give the series with labelled periods that start before the counts"
    if len(panel.periods) < needed + 2:
        raise InputError(
            f"Too few periods: there are {len(panel.periods)}, but {reason}. Use a shorter lag, or "
            f"{earlier}."
        )
    if is_chosen:
        raise InputError(
            f"hold_back is {first}, but {reason}. Hold back at least {needed}, or {earlier}."
        )
    return needed
