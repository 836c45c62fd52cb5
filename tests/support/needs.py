"""What to do when a test needs something that this machine lacks."""

import importlib
import os

import pytest


def absent(reason):
    """Skip, unless the run promised that everything is there."""
    if os.environ.get("PYPNAR_TEST_STRICT"):
        pytest.fail(reason)
    pytest.skip(reason)


def module(name):
    """Import a module that the `test` extra does not install."""
    try:
        return importlib.import_module(name)
    except ImportError:
        absent(f"{name} is not installed")
