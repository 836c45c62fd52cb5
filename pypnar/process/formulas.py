"""The formulas of `vary`, which give the variables z in a part's multiplier m = exp(z′γ).

A part is the model's intercept, its network terms or its momentum terms.
"""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain, product
from operator import mul
from typing import Literal, TypeAlias

import numpy as np

from pypnar._support.checks import check_choice, check_memory, quote, quote_few
from pypnar._support.types import Floats
from pypnar.data.regressor_alignment import MAX_LEVELS
from pypnar.data.regressors import FormulaVariables, LagRange, Regressors
from pypnar.errors import InputError
from pypnar.process.expressions import TREND, Expression, ScalingConstants, Season
from pypnar.process.formula_terms import Factor, formula_terms

MultipliedPart: TypeAlias = Literal["intercept", "network", "momentum"]
MULTIPLIED_PARTS: tuple[MultipliedPart, ...] = ("intercept", "network", "momentum")

MAX_COLUMNS = 5_000
_MAX_LENGTH = 2_000


@dataclass(frozen=True, eq=False)
class Formula:
    """One part's formula, with the constants that were fixed from the estimation data.

    The formula has no constant column, because the part's own coefficients take that role.
    """

    text: str
    learned: ScalingConstants = field(default_factory=dict)
    levels: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # see `with_levels_of`
    as_in_r: bool = True  # False for a fit saved before format 5, which coded factors differently

    @property
    def terms(self) -> tuple[tuple[Factor, ...], ...]:
        """The formula's terms, without the constant."""
        return formula_terms(self.text, as_in_r=self.as_in_r)

    @property
    def factors(self) -> list[Expression]:
        """The distinct factors of the formula's terms."""
        return list(dict.fromkeys(factor.expression for factor in chain(*self.terms)))

    @property
    def variables(self) -> set[str]:
        """The names of the variables that the formula uses."""
        return {name for factor in self.factors for name in factor.variables}

    @property
    def seasons(self) -> list[Season]:
        """The distinct `season()` factors of the formula."""
        return list(dict.fromkeys(factor.season for factor in self.factors if factor.season))

    @property
    def counts_rows(self) -> bool:
        """Whether the formula depends on row numbers, by a trend or a season of a given period."""
        return TREND in self.variables or any(season.period for season in self.seasons)

    @property
    def learns_from_trend(self) -> bool:
        """Whether the trend occurs in an argument of `center` or `scale`."""
        return any(re.search(rf"\b{TREND}\b", argument) for argument in self.learned)

    def varies_in_time(self, regressors: Regressors) -> bool:
        """Return whether the formula's columns differ between periods."""
        in_time = {TREND, *regressors.exog}.difference(regressors.covariates)
        return bool(self.seasons or self.variables & in_time)

    def learned_from(self, regressors: Regressors) -> "Formula":
        """Return a copy with the constants of `center`, `scale` and `C` fixed from these data.

        The copy then gives consistent columns on other data, such as future periods.
        """
        learned: ScalingConstants = {}
        formula = self.with_levels_of(regressors)
        for factor in self.factors:
            if not (factor.season or factor.category(regressors) or factor.made_categorical):
                factor.values(regressors, learned)
        return replace(formula, learned=learned)

    def with_levels_of(self, regressors: Regressors) -> "Formula":
        """Return a copy with the levels fixed for each numeric covariate inside `C()`."""
        names = [x.made_categorical for x in self.factors if not x.category(regressors)]
        levels = {name: _numeric_levels(name, regressors) for name in filter(None, names)}
        return replace(self, levels=levels)

    def names(self, regressors: Regressors) -> list[str]:
        """Return the names of the formula's columns, without evaluating them on all the data."""
        return list(self.columns(regressors.sketch()))

    def columns(self, regressors: Regressors, *, seasons_only: bool = False) -> dict[str, Floats]:
        """Return the design columns z by name, each an array that broadcasts to time × nodes.

        With `seasons_only`, keep only the terms whose factors are all seasons.
        """
        terms = [x for x in self.terms if not seasons_only or all(y.expression.season for y in x)]
        coded = {
            factor: self._factor_columns(factor, regressors)
            for factor in dict.fromkeys(chain(*terms))
        }
        self._check_size([[coded[factor] for factor in term] for term in terms])
        columns = {}
        for term in terms:
            for combination in product(*(coded[factor].items() for factor in term)):
                names, values = zip(*combination, strict=True)
                with np.errstate(all="ignore"):
                    columns[":".join(names)] = math.prod(values, start=np.ones((1, 1)))
        return columns

    def _check_size(self, terms: list[list[dict[str, Floats]]]) -> None:
        """Raise if the products of the factors' columns would be too many, or not fit in memory."""
        widths = [math.prod(map(len, term)) for term in terms]
        if sum(widths) > MAX_COLUMNS:
            raise InputError(
                f"The formula {quote(self.text)} has over {MAX_COLUMNS:,} columns, which is the "
                "limit. Cross fewer categories or harmonics."
            )
        shapes = ([next(iter(factor.values())).shape for factor in term] for term in terms)
        cells = [math.prod(np.broadcast_shapes(*term)) for term in shapes]
        size = 8.0 * sum(map(mul, widths, cells))
        check_memory(f"The columns of the formula {quote(self.text)}", size, "Use fewer terms.")

    def _factor_columns(self, factor: Factor, regressors: Regressors) -> dict[str, Floats]:
        """Return one factor's columns by name: harmonics, indicators or numeric values."""
        expression = factor.expression
        if expression.season:
            harmonics = expression.season.columns(regressors.clock)
            return {f"{expression.text}[{name}]": values for name, values in harmonics.items()}
        if (category := expression.category(regressors)) is not None:
            first, *others = (f"{category}[{level}]" for level in regressors.categories[category])
            columns = {name: regressors.covariates[name] for name in others}
        elif (category := expression.made_categorical) is not None:
            columns = _indicators(category, self.levels[category], regressors)
            del columns[first := next(iter(columns))]
        else:
            is_name = expression.text == f"`{''.join(expression.variables)}`"
            name = expression.variables[0] if is_name else expression.text
            first = f"{name}[False]"
            columns = {name: expression.values(regressors, dict(self.learned))}
            if not (expression.is_logical and self.as_in_r):
                return columns
        if factor.drops_first:
            return columns
        return {first: 1 - np.sum([*columns.values()], 0), **columns}


def _numeric_levels(name: str, regressors: Regressors) -> tuple[float, ...]:
    """Return the distinct values of a numeric covariate, checked for use as levels of `C()`."""
    values = regressors.covariates.get(name, np.empty(0))
    levels = np.unique(values)
    if not 2 <= len(levels) <= MAX_LEVELS or len(levels) == values.size > 2:
        raise InputError(
            f"C({name}), which R spells factor({name}), needs a covariate that is text or "
            f"categorical, or has from 2 to {MAX_LEVELS} values that nodes share. For levels that "
            f"change in time, write a term such as I({name} == 2) for each but the first."
        )
    return tuple(levels.tolist())


def _indicators(name: str, levels: tuple[float, ...], regressors: Regressors) -> dict[str, Floats]:
    """Return a 0/1 column for each level of a numeric covariate, and raise on any other value."""
    values = regressors.covariates[name]
    if len(unknown := np.setdiff1d(values, levels)):
        raise InputError(
            f"Covariate {name!r} has the level(s) {quote_few(unknown)}, for which the fit has no "
            f"coefficient. Its levels are {quote_few(levels, 20)}."
        )
    return {f"{name}[{level:.15g}]": (values == level).astype(float) for level in levels}


def as_formulas(vary: Mapping[str, str] | None) -> dict[MultipliedPart, Formula]:
    """Parse and validate the `vary` argument. A formula with only the constant is left out."""
    if vary is None:
        return {}
    if not isinstance(vary, Mapping):
        raise InputError("vary must map parts to formulas, as in {'intercept': 'season(2)'}.")
    for part, text in vary.items():
        check_choice("Each part in vary", part, MULTIPLIED_PARTS)
        if not isinstance(text, str) or len(text) > _MAX_LENGTH:
            raise InputError(
                f"The formula of {part!r} must be text of at most {_MAX_LENGTH:,} characters, such "
                "as 'season(2) + trend'."
            )
    formulas = {part: Formula(vary[part]) for part in MULTIPLIED_PARTS if part in vary}
    return {part: formula for part, formula in formulas.items() if formula.terms}


def variables_of(formulas: Iterable[Formula]) -> FormulaVariables:
    """Return the variables that any of the formulas uses, each with the range of its lags."""
    lags: dict[str, list[int]] = {}
    for name, lag in (use for each in formulas for factor in each.factors for use in factor.uses):
        lags.setdefault(name, []).append(lag)
    return {name: LagRange(min(each), max(each)) for name, each in lags.items()}
