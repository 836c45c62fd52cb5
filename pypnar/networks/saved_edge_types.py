"""Convert a `Network`, `Decay` or `Changing` to and from its saved form."""

from typing import NotRequired, TypedDict

import pandas as pd

from pypnar._support.checks import check_integer, check_number_or_estimate
from pypnar._support.types import Floats
from pypnar.errors import InputError
from pypnar.networks.distance_decay import Decay
from pypnar.networks.edge_types import EdgeType
from pypnar.networks.network import Network, known_positions, with_positions
from pypnar.networks.saved_network import EdgesForm, edges_form, restored_edges
from pypnar.networks.stages import Normalise, as_normalise
from pypnar.networks.time_varying import Changing


class _UnlabelledNetworkForm(TypedDict):
    edges: EdgesForm
    normalise: NotRequired[Normalise]  # from version 2, as are the keys below
    positions: NotRequired[Floats]  # from version 3


class _DecayForm(TypedDict):
    power: float | str
    max_stage: int | None
    normalise: Normalise
    distances: bool
    join_islands: bool


class _ChangingForm(TypedDict):
    others: list[_UnlabelledNetworkForm]  # each distinct network after the first
    sequence: list[int]  # each network's position among the distinct ones
    starts: pd.Index | None


class EdgeTypeForm(_UnlabelledNetworkForm):
    """A saved edge type. The inherited keys hold its underlying network, or its first one."""

    decay: NotRequired[_DecayForm]
    changing: NotRequired[_ChangingForm]


def edge_type_form(source: EdgeType) -> EdgeTypeForm:
    """Return the saved form of an edge type, without its node labels."""
    if isinstance(source, Network):
        return {**_unlabelled_form(source)}
    if isinstance(source, Decay):
        decay: _DecayForm = {
            "power": source.power,
            "max_stage": source.max_stage,
            "normalise": source.normalise,
            "distances": source.distances,
            "join_islands": source.join_islands,
        }
        return {**_unlabelled_form(source.network), "decay": decay}
    distinct = {id(each): each for each in source.networks}
    places = {key: place for place, key in enumerate(distinct)}
    first, *others = map(_unlabelled_form, distinct.values())
    sequence = [places[id(each)] for each in source.networks]
    return {**first, "changing": {"others": others, "sequence": sequence, "starts": source.starts}}


def _unlabelled_form(network: Network) -> _UnlabelledNetworkForm:
    saved: _UnlabelledNetworkForm = {
        "edges": edges_form(network.adjacency),
        "normalise": network.normalise,
    }
    if (positions := known_positions(network)) is not None:
        saved["positions"] = positions
    return saved


def restored_edge_type(form: EdgeTypeForm, nodes: pd.Index) -> EdgeType:
    """Rebuild an edge type from its saved form and its node labels."""

    def network(saved: _UnlabelledNetworkForm) -> Network:
        matrix = restored_edges(saved["edges"], len(nodes))
        normalise = saved.get("normalise", "rows")
        plain = Network(matrix, nodes=nodes, self_loops="keep", normalise=normalise)
        return with_positions(plain, saved.get("positions"))

    if "decay" in form:
        decay = form["decay"]
        return Decay(
            network(form),
            check_number_or_estimate("power", decay["power"], 0, float("inf")),
            None if decay["max_stage"] is None else check_integer("max_stage", decay["max_stage"]),
            as_normalise(decay["normalise"]),
            bool(decay["distances"]),
            bool(decay["join_islands"]),
        )
    if "changing" in form:
        sequence, starts = form["changing"]["sequence"], form["changing"]["starts"]
        if starts is not None and len(starts) != len(sequence):
            raise InputError("A saved changing network must have one start for each network.")
        distinct = [network(saved) for saved in [form, *form["changing"]["others"]]]
        return Changing(tuple(distinct[place] for place in sequence), starts)
    return network(form)
