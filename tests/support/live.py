"""Evaluate the tests' own R code."""

from r_compat._session import functions


def r(code):
    functions()
    from rpy2 import robjects

    return robjects.r(code)
