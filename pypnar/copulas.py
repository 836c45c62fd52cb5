"""Copulas that tie the nodes' waiting times together within a period."""

from pypnar.process.copulas import Clayton, Copula, Gaussian, StudentT

__all__ = ["Clayton", "Copula", "Gaussian", "StudentT"]
