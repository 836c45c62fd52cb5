"""What a forecast's intervals rest on, in its summary and in its saved form."""

from dataclasses import dataclass
from typing import NotRequired, TypedDict

from pypnar.forecasts.past_coverage import PastCoverage


@dataclass(frozen=True)
class IntervalBasis:
    """The assumptions behind a forecast's intervals, their past coverage, and any warnings."""

    between_nodes: str  # in words
    past_coverage: PastCoverage
    warnings: tuple[str, ...]  # repeated in the summary and in the figure
    parameters_drawn: bool = False
    left_out: str | None = None  # a sentence that names the nodes without a forecast


class BasisForm(TypedDict):
    """A saved `IntervalBasis`."""

    between_nodes: str
    periods: int
    covered: tuple[int, ...]
    doubts: tuple[str, ...]
    parameters_drawn: bool
    left_out: NotRequired[str | None]  # from version 5


def basis_form(basis: IntervalBasis) -> BasisForm:
    """Return the saved form of a forecast's basis."""
    return {
        "between_nodes": basis.between_nodes,
        "periods": basis.past_coverage.periods,
        "covered": basis.past_coverage.covered,
        "doubts": basis.warnings,
        "parameters_drawn": basis.parameters_drawn,
        "left_out": basis.left_out,
    }


def restored_basis(form: BasisForm) -> IntervalBasis:
    """Rebuild a forecast's basis from its saved form."""
    return IntervalBasis(
        form["between_nodes"],
        PastCoverage(form["periods"], form["covered"]),
        form["doubts"],
        form["parameters_drawn"],
        form.get("left_out"),
    )


def basis_facts(basis: IntervalBasis) -> dict[str, object]:
    """Return the summary's lines on dependence, parameter uncertainty and past coverage."""
    past = basis.past_coverage
    facts: dict[str, object] = {
        "Between nodes": basis.between_nodes,
        "Parameters": "drawn" if basis.parameters_drawn else "taken as known",
    }
    if past.periods:
        shares = [f"{share:.0%} at {level:.0%}" for level, share in past.by_level.items()]
        span = "period" if past.periods == 1 else f"{past.periods} periods"
        facts["Record of the total"] = f"one step ahead, over the last {span}"
        facts["Covered"] = ", ".join(shares)
    return facts
