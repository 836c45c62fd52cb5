"""The tables and the printed form of a direct model's fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pypnar._support.printing import Summary
from pypnar.models.direct.records import DirectFit
from pypnar.models.direct.regression import LinearPredictor


def coefficient_table(names: Sequence[str], predictors: Sequence[LinearPredictor]) -> pd.DataFrame:
    """Return the coefficients of each horizon's predictor, as terms × horizons."""
    values = np.column_stack([each.coefficients for each in predictors])
    horizons = pd.Index(1 + np.arange(len(predictors)), name="horizon")
    return pd.DataFrame(values, pd.Index(names, name="term"), horizons)


def direct_summary(fit: DirectFit, mean: pd.DataFrame, overdispersion: pd.DataFrame) -> Summary:
    """Return the summary, with the coefficients of the `mean` and of the `overdispersion`."""
    panel, seasons = fit.model.data.panel, fit.seasons
    missing = f", {panel.missing} missing" if panel.missing else ""
    cycles = [f"{length:.4g} periods" for length in seasons if length is not None]
    facts: dict[str, object] = {
        "Data": f"{len(panel.periods)} periods × {len(panel.nodes)} nodes{missing}",
        "Cells fitted": ", ".join(str(each.cells) for each in fit.regressions),
        "Seasons": " and ".join(cycles) or "none",
        "Converged": "yes" if fit.converged else "no",
    }
    if fit.is_applied:
        facts["Estimated on"] = "other data"
    table = pd.concat({"log mean": mean, "log overdispersion": overdispersion}, names=["of"])
    note = (
        "The mean is relative to the last count. Its coefficients are shrunk towards 0 and its "
        "terms overlap, so they serve to forecast, and have no standard errors."
    )
    title = "DirectPNAR, a negative binomial regression for each horizon"
    return Summary(title, facts, table.add_suffix(" ahead"), [note])
