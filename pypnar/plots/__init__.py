"""Figures. Each function draws on the matplotlib axes that it is given, or on new ones, and
returns them. None changes matplotlib's settings.
"""

from pypnar.plots._checking import corbit, criteria, qq
from pypnar.plots._dependence import copula, efficiency, reordering
from pypnar.plots._diagnostics import diagnostics, pit
from pypnar.plots._effects import node_effects
from pypnar.plots._forecast import forecast
from pypnar.plots._graphs import network
from pypnar.plots._maps import map
from pypnar.plots._seasons import seasons
from pypnar.plots._series import fitted
from pypnar.plots._spread import decay, eigenvalues

__all__ = [
    "copula",
    "corbit",
    "criteria",
    "decay",
    "diagnostics",
    "efficiency",
    "eigenvalues",
    "fitted",
    "forecast",
    "map",
    "network",
    "node_effects",
    "pit",
    "qq",
    "reordering",
    "seasons",
]
