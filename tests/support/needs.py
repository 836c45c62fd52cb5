"""What to do when a test needs something that this machine lacks."""

import os

import pytest


def absent(reason):
    """Skip, unless the run promised that everything is there."""
    if os.environ.get("PYPNAR_TEST_STRICT"):
        pytest.fail(reason)
    pytest.skip(reason)
