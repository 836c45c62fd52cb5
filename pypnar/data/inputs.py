"""The names of what users pass in. `panel` and `regressors` check and align these."""

from collections.abc import Mapping
from typing import TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

from pypnar.networks._edge_types import EdgeTypeLike

# Time × nodes: counts, or any real values for the Gaussian models.
Counts: TypeAlias = pd.DataFrame | pd.Series | ArrayLike
# One network, or one for each named edge type.
Networks: TypeAlias = EdgeTypeLike | Mapping[str, EdgeTypeLike]
# One value per node.
PerNode: TypeAlias = pd.Series | ArrayLike
# One value per period, or a table of time × nodes.
OverTime: TypeAlias = pd.DataFrame | pd.Series | ArrayLike

Covariates: TypeAlias = pd.DataFrame | Mapping[str, PerNode] | PerNode
Exog: TypeAlias = Mapping[str, OverTime] | pd.DataFrame | pd.Series
Exposure: TypeAlias = PerNode | OverTime
