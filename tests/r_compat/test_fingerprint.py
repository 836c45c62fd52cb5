"""A recording refuses a model that differs in any option. These tests need no R."""

import json
import warnings

import pandas as pd
import pytest

import r_compat
from pypnar import PNAR, Network, networks
from r_compat._fingerprint import fingerprint
from tests.r_compat.options import COUNTS, COVARIATES, EDGES, ISLANDS, MATRIX, OTHER

NB = {"family": "negative_binomial"}
SIZE = COVARIATES["size"]


def decay(network=EDGES, power=1, **options):
    with warnings.catch_warnings():  # edges as distances are all 1, and must differ all the same
        warnings.filterwarnings("ignore", "Every distance is 1")
        return {"network": networks.decay(network, power=power, **options)}


def changing(later, start=50, normalise="rows"):
    first, second = (Network(each, normalise=normalise) for each in (MATRIX, later))
    return {"network": networks.changing({0: first, start: second})}


def dated(start):
    weeks = pd.date_range(start, periods=len(COUNTS), freq="7D")
    return {"counts": pd.DataFrame(COUNTS, weeks), "vary": {"intercept": "season(1)"}}


def in_formulas(**covariates):
    return {"covariates": covariates, "vary": {"intercept": "a", "network": "b"}}


CHANGES = {
    "family": ({}, NB),
    "variance power": (NB, NB | {"variance_power": 1.5}),
    "formula": ({"vary": {"intercept": "season(1, 12)"}}, {"vary": {"intercept": "season(1, 6)"}}),
    "dates under a season": (dated("2020-01-06"), dated("2020-03-02")),
    "names in formulas": (in_formulas(a=SIZE, b=1 / SIZE), in_formulas(b=SIZE, a=1 / SIZE)),
    "prior": ({"vary": {"network": "trend"}}, {"vary": {"network": "trend"}, "vary_prior": 1}),
    "node effects": ({"node_effects": ["network"]}, {"node_effects": ["momentum"]}),
    "normalisation": ({}, {"network": Network(MATRIX, normalise="columns")}),
    "decay": ({"network": EDGES}, decay()),
    "power": (decay(), decay(power=2)),
    "last stage": (decay(), decay(max_stage=2)),
    "distances": (decay(), decay(distances=True)),
    "islands": (decay(ISLANDS), decay(ISLANDS, join_islands=True)),
    "decay's normalisation": (decay(), decay(normalise="columns")),
    "later network": (changing(OTHER), changing(EDGES)),
    "changing normalisation": (changing(OTHER), changing(OTHER, normalise="columns")),
    "period of the change": (changing(OTHER), changing(OTHER, 51)),
}


def fitted(options):
    return PNAR(**{"counts": COUNTS, "network": MATRIX} | options).fit(max_persistence=None)


@pytest.mark.parametrize("name", CHANGES)
def test_a_changed_option_is_noticed_either_way(name, tmp_path):
    one, other = map(fitted, CHANGES[name])
    for recorded, changed in ((one, other), (other, one)):
        content = {"format": "pypnar recording", "version": 2, "r_versions": {}, "answers": {}}
        (tmp_path / "r.json").write_text(
            json.dumps(content | {"fingerprint": fingerprint(recorded)}), "utf-8"
        )
        with pytest.raises(r_compat.MismatchError, match="Nothing was compared"):
            r_compat.assert_matches(recorded, tmp_path / "r.json")
        with pytest.raises(r_compat.ChangedDataError):
            r_compat.assert_matches(changed, tmp_path / "r.json")


def test_a_changing_network_is_the_same_as_a_list_or_a_mapping():
    as_list = networks.changing([(MATRIX if t < 50 else OTHER).copy() for t in range(len(COUNTS))])
    assert fingerprint(fitted({"network": as_list})) == fingerprint(fitted(changing(OTHER)))
