"""What to do when a test needs something that this machine lacks."""

import importlib
import os
from functools import cache

import pytest

import r_compat
from r_compat._session import version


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


@cache
def r_status():
    return r_compat.status()


def r_packages(*packages):
    """Need R and these packages. Debian lacks PNAR and GNAR, so even a strict run may skip them."""
    if r_status().problem:
        absent(r_status().problem)
    for package in packages:
        if not version(package):
            (pytest.skip if package in ("PNAR", "GNAR") else absent)(f"R's {package} is missing")
