"""A program written against a release keeps working: no name, parameter or flag goes away."""

import json

import pytest

from tests.released.surface import PINNED, breaks, surface

RELEASED = json.loads(PINNED.read_text("utf-8"))


def test_every_released_name_and_flag_is_still_there():
    assert sorted(set(RELEASED) - set(surface())) == []


def test_every_released_call_keeps_its_parameters_their_order_and_their_defaults():
    now = surface()
    broken = {name: breaks(old, now[name]) for name, old in RELEASED.items() if name in now}
    assert {name: reasons for name, reasons in broken.items() if reasons} == {}


@pytest.mark.parametrize(
    ("now", "allowed"),
    [
        (["counts", "network", "*", "lags=1", "link='log'"], True),
        (["counts", "network", "period=None", "*", "lags=1", "vary=None", "link='log'"], True),
        (["counts", "network=None", "*", "lags=1", "link='log'"], True),
        (["network=None", "counts=None", "*", "lags=1", "link='log'"], False),
        (["counts", "network", "*", "lags", "link='log'"], False),
        (["network", "counts", "*", "lags=1", "link='log'"], False),
        (["series", "network", "*", "lags=1", "link='log'"], False),
        (["counts", "*", "network", "lags=1", "link='log'"], False),
        (["counts", "period=None", "network", "*", "lags=1", "link='log'"], False),
        (["counts", "network", "*", "link='log'", "lags=1"], False),
        (["counts", "network", "*", "lags=2", "link='log'"], False),
        (["counts", "network", "*", "lags=1"], False),
        (["counts", "network", "*", "lags=1", "link='log'", "family"], False),
        (None, False),
    ],
)
def test_the_guard_allows_optional_additions_and_nothing_else(now, allowed):
    assert (breaks(["counts", "network", "*", "lags=1", "link='log'"], now) == []) == allowed
