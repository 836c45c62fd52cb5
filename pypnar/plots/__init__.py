"""Figures. Each function draws on the matplotlib axes that it is given, or on new ones, and
returns them. None changes matplotlib's settings.
"""

from pypnar.plots._checking import corbit, criteria, diagnostics, pit, qq
from pypnar.plots._dependence import copula, efficiency, reordering
from pypnar.plots._graphs import network
from pypnar.plots._series import fitted, forecast

__all__ = [
    "copula",
    "corbit",
    "criteria",
    "diagnostics",
    "efficiency",
    "fitted",
    "forecast",
    "network",
    "pit",
    "qq",
    "reordering",
]
