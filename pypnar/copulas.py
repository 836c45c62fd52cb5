"""Copulas that tie the nodes together within a period, by waiting times or by quantiles."""

from pypnar.process.copulas import Clayton, Copula, Gaussian, StudentT

__all__ = ["Clayton", "Copula", "Gaussian", "StudentT"]
