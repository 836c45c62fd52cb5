"""Each option that a message about a network advises is taken from that message, and given."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import pypnar
from tests.support.commands import run
from tests.support.maps import squares
from tests.support.needs import module
from tests.support.remedies import (
    advised_values,
    follow_in_python,
    follow_on_command_line,
    message_of,
)
from tests.support.towns import POINT_CASES

pytestmark = pytest.mark.filterwarnings("ignore::pypnar.PNARWarning")

NODES = list("abcd")
CHAIN = np.eye(4, k=1) + np.eye(4, k=-1)
FIRST_EDGE = np.pad([[0, 1], [1, 0]], (0, 2))
ORDERS = np.abs(np.subtract.outer(range(4), range(4)))
INVERSE = np.divide(1, ORDERS, out=np.zeros((4, 4)), where=ORDERS > 0)
FLAGS = {"layout": "--network-layout", "columns": "--edge-columns", "id": "--map-id"}
FLAGS |= {"name": "--network-name"}
SWITCHES = ("directed", "distances", "drop_unknown")


def chain(header, *cells):
    """Return the edges a-b, b-c and c-d, with the same further cells in each row."""
    return "\n".join([header, *(",".join([a, b, *cells]) for a, b in ("ab", "bc", "cd")), ""])


def line(header, *rows):
    """Return the points a to d, each with its row."""
    return "\n".join([header, *map(",".join, zip(NODES, rows, strict=True)), ""])


@pytest.fixture
def counts(tmp_path):
    values = np.random.default_rng(0).poisson(5, (30, 4))
    pd.DataFrame(values, columns=NODES).to_csv(tmp_path / "counts.csv", index=False)
    return tmp_path / "counts.csv"


def assert_followed(counts, path, option, expected, *, choice=0, value=None, **given):
    """Check the adjacency that Python reads, and the edges that the command reports."""
    network = follow_in_python(
        pypnar.read_network, path, nodes=NODES, option=option, choice=choice, value=value, **given
    )
    assert_array_equal(network.adjacency.toarray(), expected)
    flags = {name: FLAGS.get(name, f"--{name}".replace("_", "-")) for name in (option, *given)}
    done = follow_on_command_line(
        *("inspect", counts, path, *(x for name in given for x in (flags[name], given[name]))),
        flag=flags[option],
        choice=choice,
        value=",".join(value) if isinstance(value, tuple) else value,
        takes_value=option not in SWITCHES,
    )
    kind = "undirected" if np.array_equal(expected, expected.T) else "directed"
    edges = np.count_nonzero(np.triu(expected) if kind == "undirected" else expected)
    weighted = ", weighted" if set(expected.ravel()) - {0, 1} else ""
    assert f"{edges} edges ({kind}{weighted})" in done.out, done


@pytest.mark.parametrize(
    ("text", "option", "expected", "how"),
    [
        ("a:b\nb:c\nc:d\n", "sep", CHAIN, {"value": ":"}),
        (chain("from,to") + "d,e\n", "drop_unknown", CHAIN, {}),
        ("1,2\n", "first_node", FIRST_EDGE, {"choice": 1}),
        ("from,to\na,b\nb,a\nc,d\n", "directed", FIRST_EDGE + np.diag([0, 0, 1], 1), {}),
        ("from,to,weight\na,b,1\nb,a,2\n", "directed", FIRST_EDGE * [[1], [2], [0], [0]], {}),
        (chain("from,to,km", "4"), "distances", CHAIN / 4, {}),
        (chain("from,to,minutes", "4"), "distances", CHAIN / 4, {}),
        (pd.DataFrame(ORDERS, NODES, NODES).to_csv(), "distances", INVERSE, {}),
        (chain("from,to,year", "2020"), "columns", CHAIN, {}),
        (chain("from,to,cars,trains", "2", "3"), "columns", CHAIN * 3, {"choice": 2}),
        ("from,to,open\na,b,TRUE\nb,c,FALSE\nc,d,FALSE\n", "columns", FIRST_EDGE, {}),
        (chain("from,next,to", ""), "columns", CHAIN, {"value": ("from", "next")}),
        ("value,weight\n0,1\n1,2\n2,3\n", "columns", CHAIN, {"value": ("value", "weight")}),
        (line("site,x,y", "0,0", "1,0", "2,0", "3,0"), "within", CHAIN, {"within": 0.5}),
        (line("site,x,y", "0,0", "1,0", "2,0", "3,0"), "neighbours", INVERSE, {"neighbours": 9}),
        (line("site,twin,x,y", "b,0,0", "a,1,0", "d,2,0", "c,3,0"), "layout", INVERSE, {}),
        (
            line("site,p,q", "0,0", "1,0", "2,0", "3,0"),
            "columns",
            INVERSE,
            {"layout": "points", "value": ("p", "q")},
        ),
        (
            line("site,kind,x,y", "u,0,0", "u,1,0", "v,2,0", "v,3,0"),
            "id",
            INVERSE,
            {"id": "kind", "value": "site"},
        ),
    ],
)
def test_the_advised_option_gives_the_right_network(counts, text, option, expected, how):
    path = counts.with_name("network.csv")
    path.write_text(text, "utf-8")
    if option == "sep":  # a command's separator is for all of its text files
        pd.read_csv(counts).to_stata(counts, write_index=False)
    assert_followed(counts, path, option, expected, **how)


def test_the_advised_layout_settles_a_square_table(tmp_path):
    path, counts = tmp_path / "network.csv", tmp_path / "counts.csv"
    path.write_text("1,2,5\n2,3,5\n1,3,5\n", "utf-8")
    network = follow_in_python(pypnar.read_network, path, option="layout", choice=1)
    assert_array_equal(network.adjacency.toarray(), 5 - 5 * np.eye(3))
    counts.write_text("a,b,c\n1,2,3\n4,1,2\n2,2,0\n5,0,1\n", "utf-8")
    done = follow_on_command_line("inspect", counts, path, flag="--network-layout", choice=1)
    assert "3 edges (undirected, weighted)" in done.out


@pytest.mark.slow
def test_the_advised_layer_and_contiguity_give_a_maps_borders(counts):
    shapes = squares(4, 1)[["geometry"]].assign(town=NODES).set_crs(3857)
    path = counts.with_name("map.gpkg")
    shapes.to_file(path, layer="towns")
    staggered = [module("shapely").box(x, x / 4, x + 1, x / 4 + 1) for x in range(4)]
    shapes.set_geometry(staggered, crs=3857).to_file(path, layer="staggered")
    assert_followed(counts, path, "name", CHAIN)
    assert_followed(counts, path, "contiguity", CHAIN, name="staggered")


def test_a_node_without_edges_is_excluded_as_advised(counts):
    path = counts.with_name("network.csv")
    path.write_text("from,to\na,b\nb,c\n", "utf-8")
    message = message_of(pypnar.read_network, path, nodes=NODES)
    (names,) = advised_values(message, "exclude")
    assert list(pypnar.read_counts(counts, exclude=names)) == NODES[:3]
    done = follow_on_command_line("inspect", counts, path, flag="--exclude")
    assert "3 nodes" in done.out
    assert "isolated" not in done.out


def test_a_full_matrix_is_read_as_distances_as_advised(tmp_path):
    apart = np.abs(np.subtract.outer(*[np.array([0, 1.5, 4, 9, 20])] * 2))
    np.savetxt(tmp_path / "apart.txt", apart)
    network = follow_in_python(pypnar.read_network, tmp_path / "apart.txt", option="distances")
    assert network.adjacency[0, 4] == 1 / 20


@pytest.mark.slow
def test_a_command_decays_over_the_points_distances_as_advised():
    fit = ["fit", POINT_CASES / "counts.csv", POINT_CASES / "points.csv", "--decay", 2, "--json"]
    done = follow_on_command_line(*fit, flag="--distances", takes_value=False)
    assert "Warning" not in done.err
    assert done.json()["params"] != run(*fit).json()["params"]


def test_a_command_does_not_advise_networkx_for_an_adjacency_list(counts):
    counts.with_name("lists.txt").write_text("a b c d\nb c\nc\nd\n", "utf-8")
    done = run("inspect", counts, counts.with_name("lists.txt"))
    assert done.err.strip().endswith("Save it with one edge a line.")


def test_self_loops_are_kept_as_advised(tmp_path):
    (tmp_path / "edges.csv").write_text("from,to\na,a\na,b\n", "utf-8")
    network = follow_in_python(pypnar.read_network, tmp_path / "edges.csv", option="self_loops")
    assert_array_equal(network.adjacency.toarray(), [[1, 1], [1, 0]])
