"""A fit as R stores it: the bytes of its saved file, and the fields that R prints by itself."""

import tempfile
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pypnar.models.direct.model import DirectPNARResults
from pypnar.models.ensemble.model import EnsembleResults
from pypnar.models.gnar import GNARResults
from pypnar.models.pnar_results import PNARResults
from pypnar.models.saving.loading import AnyFit, load
from r_compat._server.messages import with_r_names
from r_compat._server.replies import as_matrix, facts_of

_ForecastingFit = DirectPNARResults | EnsembleResults


class NewFit(NamedTuple):
    """The result of a fitting task: the saved file's bytes, and the fields of the R object."""

    saved: bytes
    fields: dict[str, object]


def fit_for_r(fit: PNARResults | GNARResults | _ForecastingFit) -> NewFit:
    """Return the fit's saved bytes, and the fields that R shows without calling Python."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "fit.pnar")
        fit.save(file)
        saved = file.read_bytes()
    return NewFit(
        saved, _forecaster_fields(fit) if isinstance(fit, _ForecastingFit) else _fields(fit)
    )


@lru_cache(maxsize=4)
def load_fit(saved: bytes) -> AnyFit:
    """Load a fit from its saved bytes. It is cached, as R often makes several calls on one fit."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "fit.pnar")
        file.write_bytes(saved)
        return load(file)


def _forecaster_fields(fit: _ForecastingFit) -> dict[str, object]:
    summary = fit.summary()
    return {
        "title": summary.title,
        "coefficients": fit.weights if isinstance(fit, EnsembleResults) else as_matrix(fit.params),
        "facts": facts_of(summary),
        "notes": [with_r_names(note) for note in summary.notes],
        "converged": fit.converged,
    }


def _fields(fit: PNARResults | GNARResults) -> dict[str, object]:
    summary = fit.summary()
    assert summary.table is not None
    statistic = "t" if "t" in summary.table else "z"
    is_tested = summary.table["p-value"] != "-"
    columns = {
        "Estimate": fit.params,
        "Std. Error": fit.bse,
        f"{statistic} value": fit.tvalues.where(is_tested),
        f"Pr(>|{statistic}|)": fit.pvalues.where(is_tested),
    }
    fields: dict[str, object] = {
        "title": summary.title,
        "coefficients": fit.params,
        "table": as_matrix(pd.DataFrame(columns)),
        "facts": facts_of(summary),
        "notes": [with_r_names(note) for note in summary.notes],
        "nobs": fit.nobs,
    }
    if isinstance(fit, PNARResults):
        fields["converged"] = fit.converged
        fields["persistence"] = fit.persistence
        fields["active_constraints"] = list(fit.active_constraints)
        if not fit.node_effects.empty:
            fields["node_effects"] = as_matrix(fit.node_effects)
    return fields
