"""Exceptions and warnings of the R bridge."""

from pypnar.errors import PNARWarning

__all__ = ["ChangedDataError", "MismatchError", "RError", "RUnavailableError", "RWarning"]


class RUnavailableError(RuntimeError):
    """R, rpy2 or an R package cannot be used here. The message says how to get it."""


class RError(RuntimeError):
    """R raised an error."""


class RWarning(PNARWarning):
    """R gave a warning."""


class MismatchError(AssertionError):
    """A fit does not match R's recorded answers."""


class ChangedDataError(MismatchError):
    """The data or the model are not those that were recorded."""
