"""The main functions of R's GNAR 1.1.4, with its arguments. Dots become underscores.

A GNARnet is a `pypnar.Network`. These keep R's conventions but not its failures, and each points
to the better `pypnar` call. R's example data are not here, so `vts` and `net` have no default.
"""

from r_compat.gnar._fitting import AIC, BIC, GNARfit, GNARsim, GNARXfit, coef, logLik, predict
from r_compat.gnar._graphs import (
    GNARtoigraph,
    corbit_plot,
    get_k_stages_adjacency_tensor,
    igraphtoGNAR,
    matrixtoGNAR,
    nacf,
    pnacf,
    weights_matrix,
)

__all__ = [
    "AIC",
    "BIC",
    "GNARXfit",
    "GNARfit",
    "GNARsim",
    "GNARtoigraph",
    "coef",
    "corbit_plot",
    "get_k_stages_adjacency_tensor",
    "igraphtoGNAR",
    "logLik",
    "matrixtoGNAR",
    "nacf",
    "pnacf",
    "predict",
    "weights_matrix",
]
