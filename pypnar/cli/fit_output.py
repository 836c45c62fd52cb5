"""Machine-readable output of `pypnar fit`: the `--json` content and the node effects' CSV."""

from pathlib import Path
from typing import TYPE_CHECKING

from pypnar._support.files import atomic_write, escape_formula
from pypnar.errors import InputError

if TYPE_CHECKING:
    from pypnar.models.saving.loading import RecursiveFit

_PER_PARAMETER = ("params", "bse", "pvalues")
# A loaded fit may be of a class that lacks some of these attributes.
_PER_FIT = (
    "cov_type",
    "llf",
    "quasi_llf",
    "aic",
    "bic",
    "qic",
    "nobs",
    "persistence",
    "converged",
    "active_constraints",
)


def json_content(fit: "RecursiveFit") -> dict[str, object]:
    """Return the estimates and fit statistics that `--json` prints, as built-in types."""
    from pypnar.models.pnar_results import PNARResults, count_fit_of

    content = {name: getattr(fit, name).to_dict() for name in _PER_PARAMETER}
    content |= {name: getattr(fit, name) for name in _PER_FIT if hasattr(type(fit), name)}
    if isinstance(fit, PNARResults):
        if len(fit.node_effects_sd):
            content["node_effects_sd"] = fit.node_effects_sd.to_dict()
        fitted = count_fit_of(fit, "--json")
        # When the cap on persistence is not imposed, persistence does not measure growth.
        if fitted.model.no_cap_reason is not None and fitted.can_compute_growth:
            content["cycle_growth"] = fit.cycle_growth
    return content


def write_node_effects(fit: "RecursiveFit", path: Path) -> None:
    """Write one row per node: each part's effect, and its standard error."""
    from pypnar.models.pnar_results import PNARResults

    if not isinstance(fit, PNARResults) or fit.node_effects.empty:
        raise InputError("--node-effects-out has nothing to write: this fit has no node effects.")
    table = fit.node_effects.join(fit.node_effects_bse, rsuffix="_bse")
    table.index = table.index.to_flat_index().map(str).map(escape_formula)
    with atomic_write(path) as temporary:
        table.to_csv(temporary, index_label="node")
