"""Expand the text of a formula into its terms, within limits, and code their factors as R does.

References
----------
Chambers, J. M. and Hastie, T. J. (1992). Statistical Models in S. Section 2.4.1.
"""

import math
import re
from functools import cache, reduce
from operator import mul
from typing import TYPE_CHECKING, NamedTuple

from pypnar._checks import shown
from pypnar.errors import InputError
from pypnar.process.expressions import ALLOWED, Expression

if TYPE_CHECKING:
    import formulaic
    from formulaic.parser.types import ASTNode, Token

MAX_TERMS = 1_000
# formulaic expands a power of n terms into all nᵏ products, and only then merges the repeats.
MAX_PRODUCTS = 20_000
_MAX_POWER = 100


class Factor(NamedTuple):
    """One factor of a term."""

    expression: Expression
    drops_first: bool  # if it has levels: whether the first is left out, as a reference level


@cache
def formula_terms(text: str, *, as_in_r: bool = True) -> tuple[tuple[Factor, ...], ...]:
    """The terms without the constant, in the order of their degrees.

    A factor drops its first level if an earlier term holds all the rest of its term. Fits that
    were saved before format version 5 are not `as_in_r`: there that rest must be a term by itself,
    and `a %in% f` means `f / a`.
    """
    terms = _expanded(text, as_in_r)
    held: list[set[str]] = [set(), *({factor.text for factor in term} for term in terms)]

    def drops_first(factor: Expression, place: int) -> bool:
        rest = held[place] - {factor.text}
        return any(map(rest.issubset, held[:place])) if as_in_r else rest in held

    return tuple(
        tuple(Factor(factor, drops_first(factor, place)) for factor in term)
        for place, term in enumerate(terms, start=1)
    )


def _expanded(text: str, as_in_r: bool) -> list[list[Expression]]:
    import formulaic

    parser = _parser(as_in_r)
    try:
        _checked_size(parser.get_ast(text), text)
        parsed = formulaic.Formula(text, _parser=parser)
    except InputError:
        raise
    except (
        formulaic.errors.FormulaicError,
        *(SyntaxError, ValueError, TypeError, StopIteration, RecursionError),
    ) as error:
        reason = re.split(r"\n|\. | \(<", str(error))[0].rstrip(".")
        raise InputError(f"Cannot read the formula {text!r}: {reason}. {ALLOWED}") from None
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise InputError(f"The formula {text!r} must be a right-hand side alone, with no ~ or |.")
    terms = [term for term in parsed if term.degree]
    if len(terms) == len(parsed):
        raise InputError(
            f"The formula {text!r} drops the constant, which is the part's own coefficient. "
            "Leave out the 0 or the -1."
        )

    @cache
    def expression(factor: "formulaic.parser.types.Factor") -> Expression:
        is_name = factor.eval_method.value == "lookup"
        return Expression(f"`{factor.expr}`" if is_name else factor.expr)

    return [list(map(expression, term.factors)) for term in terms]


def _parser(as_in_r: bool) -> "formulaic.parser.DefaultFormulaParser":
    """formulaic's parser, with R's `%in%`, which binds tighter and adds no term of the parents."""
    from formulaic.parser import DefaultFormulaParser, DefaultOperatorResolver
    from formulaic.parser.types import Operator, OrderedSet

    class Operators(DefaultOperatorResolver):
        @property
        def operators(self) -> list[Operator]:
            within = Operator(
                "in",
                arity=2,
                precedence=250,
                associativity="left",
                to_terms=lambda own, parents: OrderedSet(reduce(mul, parents, x) for x in own),
            )
            return [within if each.symbol == "in" else each for each in super().operators]

    return DefaultFormulaParser(Operators()) if as_in_r else DefaultFormulaParser()


def _checked_size(node: "ASTNode | Token | None", text: str) -> tuple[int, int]:
    """Upper bounds on a syntax tree's terms, and on the products formed to expand it."""
    if node is None or not hasattr(node, "operator"):
        return 1, 0
    sizes, products = [], 0
    for operand in node.args:
        size, formed = _checked_size(operand, text)
        sizes.append(size)
        products += formed
    match node.operator.symbol, sizes:
        case "+", _:
            terms = sum(sizes)
        case "-", [kept, *_]:
            terms = kept
        case ":", _:
            terms = math.prod(sizes)
            products += terms
        case "*", _:
            terms = sum(sizes) + math.prod(sizes)
            products += math.prod(sizes)
        case "**" | "^", [base, _]:
            power = _power(str(node.args[1]), text)
            terms = sum(math.comb(base, degree) for degree in range(1, power + 1))
            products += base**power
        case _:
            terms = sum(sizes)
            products += terms
    if terms > MAX_TERMS + 1 or products > MAX_PRODUCTS:  # the constant is one of the terms
        raise InputError(
            f"The formula {shown(text)} is too large: the limit is {MAX_TERMS:,} terms, and "
            f"{MAX_PRODUCTS:,} products to expand them. Cross fewer variables, or lower the power."
        )
    return terms, products


def _power(exponent: str, text: str) -> int:
    if not exponent.isdecimal() or not 1 <= int(exponent) <= _MAX_POWER:
        raise InputError(
            f"In the formula {shown(text)}, a power of terms must be a whole number from 1 to "
            f"{_MAX_POWER}. For arithmetic, write it inside I()."
        )
    return int(exponent)
