"""Parse and evaluate one factor of a formula, such as `log(population)` or `season(2)`.

A formula may come from a file or a command line, so it is never passed to `eval`. This module walks
its syntax tree, and accepts only variables and the functions and operators listed here.
"""

import ast
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pypnar._support.checks import check_integer, check_number, quote_few
from pypnar._support.moments import Moments
from pypnar._support.types import Floats
from pypnar.data.regressors import Regressors
from pypnar.data.time.clock import Clock
from pypnar.errors import InputError

TREND = "trend"
_ELEMENTWISE: dict[str, Callable[[Floats], Floats]] = {
    "I": np.positive,
    "abs": np.abs,
    "cos": np.cos,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "log1p": np.log1p,
    "log2": np.log2,
    "sin": np.sin,
    "sqrt": np.sqrt,
}
_OF_ONE_ARGUMENT = ("center", "scale", "C", *_ELEMENTWISE)
FUNCTIONS = ("season", *_OF_ONE_ARGUMENT, "lag")
ALLOWED_SYNTAX = (
    f"It may use covariates, exog and {TREND}, arithmetic inside I(), and these functions: "
    f"{', '.join(FUNCTIONS)}."
)
_OPERATORS: dict[type[ast.AST], np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_MAX_HARMONICS = 100
MAX_LAG = 1_000

# The mean and standard deviation for each call of `center` or `scale`, by its argument's text.
ScalingConstants: TypeAlias = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Season:
    """A `season()` factor: sines and cosines with a cycle of `period` rows, or a year if None."""

    harmonics: int
    period: float | None

    def length(self, clock: Clock) -> float:
        """Return the length of one cycle, in rows."""
        length = self.period or clock.per_year
        if length is None:
            raise InputError(
                f"season({self.harmonics}) has no period, since the counts have no dates. Give "
                f"the period in rows, as in season({self.harmonics}, 52), or index them by date."
            )
        return length

    def columns(self, clock: Clock) -> dict[str, Floats]:
        """Return the harmonics by name: `sin1`, `cos1`, `sin2` and so on."""
        length = self.length(clock)
        if 2 * self.harmonics > length:
            raise InputError(
                f"A cycle of {length:.4g} period(s) has at most {int(length / 2)} harmonic(s), and "
                f"season() asks for {self.harmonics}."
            )
        year = clock.time_of_year
        cycles = year if self.period is None and year is not None else clock.rows / length
        columns = {}
        for k in range(1, self.harmonics + 1):
            if 2 * k < length:  # at the Nyquist frequency the sine is zero in every period
                columns[f"sin{k}"] = np.sin(2 * np.pi * k * cycles)
            columns[f"cos{k}"] = np.cos(2 * np.pi * k * cycles)
        return columns


class Expression:
    """One parsed factor of a formula. A name that is not a Python identifier goes in backticks."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._quoted: dict[str, str] = {}
        try:
            self._tree = ast.parse(
                re.sub("`([^`]*)`", self._replace_quoted, text), mode="eval"
            ).body
        except (SyntaxError, ValueError):
            raise self._syntax_error() from None
        self.season = self._parse_season()
        # Each use of a variable: its name, and the number of periods by which it is lagged.
        self.uses = () if self.season else tuple(self._uses(self._tree))
        self.variables = tuple(name for name, _ in self.uses)

    def _replace_quoted(self, match: re.Match[str]) -> str:
        """Return a Python identifier for a name in backticks, and record the original name."""
        alias = "quoted_" + match[1].encode().hex()
        self._quoted[alias] = match[1]
        return alias

    def _syntax_error(self) -> InputError:
        """Return the error for a factor that the formula language does not allow."""
        return InputError(f"A formula cannot hold {self.text!r}. {ALLOWED_SYNTAX}")

    def _parse_season(self) -> Season | None:
        """Return the season if the factor is a call of `season`, and otherwise None."""
        call = self._tree
        if not isinstance(call, ast.Call) or _function_name(call) != "season":
            return None
        arguments = [
            *call.args,
            *(keyword.value for keyword in call.keywords if keyword.arg == "period"),
        ]
        if (
            not call.args
            or len(arguments) > 2
            or len(arguments) != len(call.args) + len(call.keywords)
        ):
            raise InputError(f"Write season(harmonics) or season(harmonics, period): {self.text}")
        if any(name for each in arguments for name, _ in self._uses(each)):
            raise InputError(f"season takes numbers, as in season(2, 52), not {self.text}.")
        harmonics, *period = (self._evaluate(each, Regressors(), {}).item() for each in arguments)
        count = check_integer(
            "season's harmonics", int(harmonics) if harmonics % 1 == 0 else harmonics
        )
        check_number("season's harmonics", count, high=_MAX_HARMONICS + 1)
        return Season(count, check_number("season's period", period[0], 1) if period else None)

    def _parse_lag(self, call: ast.Call) -> tuple[ast.expr, int]:
        """Return the argument of a call of `lag`, and its number of periods."""
        numbers = [*call.args[1:], *(each.value for each in call.keywords)]
        if not call.args or len(numbers) > 1 or any(each.arg != "k" for each in call.keywords):
            raise InputError(f"Write lag(x), or lag(x, k) for k periods earlier: {self.text}")
        if not numbers:
            return call.args[0], 1
        if any(self._uses(numbers[0])):
            raise InputError(f"lag takes a number of periods, as in lag(x, 2), not {self.text}.")
        periods = self._evaluate(numbers[0], Regressors(), {}).item()
        if periods < 0:
            raise InputError(
                f"{self.text} would read later periods. For the value {-periods:g} period(s) "
                f"earlier, write lag(x, {-periods:g}): the sign is opposite to R's stats::lag."
            )
        if periods % 1 != 0:
            raise InputError(f"A lag must be a whole number of periods: {self.text}")
        return call.args[0], int(periods)

    def _uses(self, node: ast.expr, lag: int = 0) -> Iterator[tuple[str, int]]:
        """Check that a subtree has only allowed syntax, and yield its variables with their lags."""
        match node:
            case ast.Name(id=name):
                yield self._quoted.get(name, name), lag
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e300:
                pass
            case ast.Call() if _function_name(node) == "lag":
                argument, periods = self._parse_lag(node)
                if lag + periods > MAX_LAG:
                    raise InputError(f"A lag may be at most {MAX_LAG:,} periods: {self.text}")
                yield from self._uses(argument, lag + periods)
            case ast.Call() if _function_name(node) == "season" and lag:
                raise InputError(
                    f"A lag of a season is the same season, so write it without lag: {self.text}"
                )
            case ast.Call(args=[argument], keywords=[]) if _function_name(node) in _OF_ONE_ARGUMENT:
                yield from self._uses(argument, lag)
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                yield from self._uses(operand, lag)
            case (
                ast.BinOp(left=left, op=op, right=right)
                | ast.Compare(left=left, ops=[op], comparators=[right])
            ) if type(op) in _OPERATORS:
                yield from self._uses(left, lag)
                yield from self._uses(right, lag)
            case _:
                raise self._syntax_error()

    def category(self, regressors: Regressors) -> str | None:
        """Return the covariate's name if the factor is a categorical covariate, else None."""
        is_name = isinstance(self._tree, ast.Name) or self.made_categorical
        return self.variables[0] if is_name and self.variables[0] in regressors.categories else None

    @property
    def made_categorical(self) -> str | None:
        """The variable's name if the factor is `C(name)`, and otherwise None."""
        match self._tree:
            case ast.Call(args=[ast.Name()]) as call if _function_name(call) == "C":
                return self.variables[0]
        return None

    @property
    def is_logical(self) -> bool:
        """Whether the factor is a comparison, which R codes as a category with two levels."""
        node = self._tree
        while isinstance(node, ast.Call) and _function_name(node) in ("I", "lag"):
            node = node.args[0]
        return isinstance(node, ast.Compare)

    def values(self, regressors: Regressors, learned: ScalingConstants) -> Floats:
        """Evaluate the factor, as an array that broadcasts to time × nodes.

        `center` and `scale` take their constants from `learned`. Any that are absent are computed
        from these regressors and added to it.
        """
        return self._evaluate(self._tree, regressors, learned)

    @property
    def standardised(self) -> dict[str, ast.expr]:
        """The arguments of the `center` and `scale` calls, by their text, innermost first."""
        calls = [node for node in ast.walk(self._tree) if isinstance(node, ast.Call)]
        arguments = [call.args[0] for call in calls if _function_name(call) in ("center", "scale")]
        return {ast.unparse(argument): argument for argument in reversed(arguments)}

    def argument(self, key: str, regressors: Regressors, learned: ScalingConstants) -> Floats:
        """Evaluate the argument `standardised[key]`, before it is centred or scaled."""
        return self._evaluate(self.standardised[key], regressors, learned)

    def _evaluate(
        self, node: ast.expr, regressors: Regressors, learned: ScalingConstants, lag: int = 0
    ) -> Floats:
        """Evaluate a subtree, whose syntax `_uses` has checked, `lag` periods before each row."""

        def apply_operator(op: ast.AST, *operands: ast.expr) -> Floats:
            values = [self._evaluate(each, regressors, learned, lag) for each in operands]
            result = np.asarray(_OPERATORS[type(op)](*values), float)
            if isinstance(op, ast.cmpop) and any(periods for _, periods in self.uses):
                result[np.isnan(values[0]) | np.isnan(values[1])] = np.nan  # unknown, not false
            return result

        with np.errstate(all="ignore"):  # a later check names any cell that is not finite
            match node:
                case ast.Name(id=name):
                    return _variable_values(self._quoted.get(name, name), regressors, lag)
                case ast.Constant(value=value):
                    return np.full((1, 1), value, float)
                case ast.UnaryOp(op=op, operand=operand):
                    return apply_operator(op, operand)
                case ast.BinOp(left=left, op=op, right=right):
                    return apply_operator(op, left, right)
                case ast.Compare(left=left, ops=[comparison], comparators=[right]):
                    return apply_operator(comparison, left, right)
            assert isinstance(node, ast.Call)
            function, argument = _function_name(node), node.args[0]
            if function == "C":
                raise InputError(
                    f"In {self.text}, C(), which R spells factor(), must hold just the name of a "
                    "covariate, and stand in no other function."
                )
            if function == "lag":
                self._refuse_constant(argument, regressors)
                return self._evaluate(argument, regressors, learned, lag + self._parse_lag(node)[1])
            inner = self._evaluate(argument, regressors, learned, lag)
            if function in _ELEMENTWISE:
                return _ELEMENTWISE[function](inner)
            if (key := ast.unparse(argument)) not in learned:
                unlagged = self._evaluate(argument, regressors, learned) if lag else inner
                learned[key] = mean_and_deviation(finite_moments(unlagged))
            mean, deviation = learned[key]
            return (inner - mean) / (deviation if function == "scale" else 1)

    def _refuse_constant(self, lagged: ast.expr, regressors: Regressors) -> None:
        """Raise if the argument of `lag` holds only numbers and covariates."""
        constant = {*regressors.covariates, *regressors.categories}
        if all(name in constant for name, _ in self._uses(lagged)):
            raise InputError(
                f"{self.text} lags something that is the same in every period. Leave out the lag "
                "or, for values that change in time, give them as exog."
            )


def _function_name(call: ast.Call) -> str:
    """Return the name of the function called, without any `np.`, or "" if it has no plain name."""
    match call.func:
        case ast.Name(id=name) | ast.Attribute(value=ast.Name(id="np"), attr=name):
            return name
    return ""


def finite_moments(values: Floats) -> Moments:
    """Return the moments of one variable's finite values."""
    return Moments.of(values[np.isfinite(values)][None])


def mean_and_deviation(moments: Moments) -> tuple[float, float]:
    """Return the mean and standard deviation for `center` and `scale`.

    A constant variable gets a deviation of 1, so that it is not scaled.
    """
    if not moments.cells:
        return 0.0, 1.0
    if moments.lowest[0] == moments.highest[0]:
        return float(moments.lowest[0]), 1.0
    return float(moments.means[0]), math.sqrt(moments.products[0, 0] / (moments.cells - 1))


def _variable_values(name: str, regressors: Regressors, lag: int) -> Floats:
    """Return a numeric covariate, an exog series or the trend, `lag` periods before each row."""
    if lag and name in regressors.exog:
        return regressors.exog_rows(name, -lag, len(regressors.clock.periods) - lag)
    available = {TREND: regressors.clock.rows - lag, **regressors.covariates, **regressors.exog}
    if name in available:
        return available[name]
    if name in regressors.categories:
        raise InputError(
            f"{name!r} has categories, so a formula cannot use it in arithmetic or in a function. "
            "Write its name alone, or in an interaction."
        )
    names = [*regressors.categories, *(x for x in available if x not in regressors.indicators)]
    advice = "Correct the name, or add the variable to covariates or exog."
    if name == "season":
        advice = "Write season(1) for one harmonic."
    raise InputError(
        f"A formula names the unknown variable {name!r}. With the covariates and exog given, the "
        f"variables are {quote_few(names, 20)}. {advice}"
    )
