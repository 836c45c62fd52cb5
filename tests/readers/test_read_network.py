import contextlib
import warnings

import networkx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.io import mmwrite

from pypnar import DataWarning, InputError, read_covariates, read_network
from tests.support import samples
from tests.support.needs import module

NAMES = ["Győr", "8336", "007", "New York", "NA", "f"]
PATH = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
FORMS = ["names", "from 0", "from 1", "table", "bare table", "mtx", "graphml", "gml", "gal"]


def write(folder, form, matrix, sep=",", header=True):
    path, (rows, columns) = folder / f"net.{form}", np.nonzero(matrix)
    text = {"sep": sep, "decimal": "," if sep == ";" else "."}
    labels = np.array(NAMES) if form == "names" else np.arange(6) + (form == "from 1")
    graph = networkx.from_pandas_adjacency(pd.DataFrame(matrix, NAMES, NAMES), networkx.DiGraph)
    if "table" in form:
        named = form == "table"
        pd.DataFrame(matrix, NAMES, NAMES).to_csv(path, header=named, index=named, **text)
    elif form == "mtx":
        mmwrite(path, sparse.coo_array(matrix))
    elif form in ("graphml", "gml"):
        getattr(networkx, f"write_{form}")(graph, path)
    elif form == "gal":
        lines = [
            f"{i + 1} {(row > 0).sum()}\n{' '.join(map(str, np.flatnonzero(row) + 1))}"
            for i, row in enumerate(matrix)
        ]
        path.write_text("\n".join(["0 6 map id", *lines]), "utf-8")
    else:
        edges = {"from": labels[rows], "to": labels[columns], "weight": matrix[rows, columns]}
        pd.DataFrame(edges).to_csv(path, index=False, header=header, **text)
    return path


@settings(max_examples=120)
@given(
    st.integers(0, 10**6),
    st.sampled_from(FORMS),
    st.sampled_from(",;\t "),
    st.booleans(),
    st.booleans(),
)
def test_random_networks_read_back_equal(tmp_path_factory, seed, form, sep, header, directed):
    matrix = samples.adjacency(
        6, np.random.default_rng(seed), directed=directed, weighted=form != "gal"
    )
    path = write(tmp_path_factory.mktemp("network"), form, matrix, sep, header)
    assert_allclose(read_network(path, nodes=NAMES, directed=directed).adjacency.toarray(), matrix)


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from(FORMS), st.booleans())
def test_corruption_gives_nothing_but_input_errors(tmp_path_factory, seed, form, cut):
    rng = np.random.default_rng(seed)
    path = write(tmp_path_factory.mktemp("network"), form, samples.adjacency(6, rng, weighted=True))
    data = bytearray(path.read_bytes())
    place = rng.integers(1, len(data) // 2)
    data[place:] = b"" if cut else rng.bytes(3) + data[place + 3 :]
    path.write_bytes(data)
    must_fail = cut and form in ("mtx", "graphml", "gml", "gal")  # these say how long they are
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises(InputError) if must_fail else contextlib.suppress(InputError),
    ):
        assert len(read_network(path, nodes=NAMES)) == 6


@pytest.fixture
def read(tmp_path):
    def written(text, nodes=("a", "b", "c"), reader=read_network, **options):
        (tmp_path / "a.csv").write_text(text, "utf-8")
        found = reader(tmp_path / "a.csv", nodes=nodes, **options)
        return found.adjacency.toarray() if reader is read_network else found

    return written


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("a,b\nb,c\n", None),
        ("left,right\n A ,b\nB,c\n", ["a", "b", "c"]),
        ('"","from","to"\n"1","a","b"\n"2","b","c"\n', ["a", "b", "c"]),
        ("id_1,id_2,name_1,name_2\n0,2,a,b\n2,1,b,c\n", ["a", "b", "c"]),
        (
            "Source,Target,Type,Id,Weight\na,b,Undirected,0,1.0\nb,c,Undirected,1,1.0\n",
            ["a", "b", "c"],
        ),
        ("8336.0 12\n12 7\n", ["X8336", "X12", "X7"]),
        ("e\u0301,b\nb,c\n", ["é", "b", "c"]),
        ("0 1 0\n1 0 1\n0 1 0\n", ["a", "b", "c"]),
        ("0,1,2\n0,1,0\n1,0,1\n0,1,0\n", ["a", "b", "c"]),
        ("a,b,c\n0,1,0\n1,0,1\n0,1,0\n", ["a", "b", "c"]),
        ('"","V1","V2","V3"\n"1",0,1,0\n"2",1,0,1\n"3",0,1,0\n', ["a", "b", "c"]),
    ],
)
def test_ordinary_files_need_no_option(read, text, nodes):
    assert_array_equal(read(text, nodes), PATH)


@pytest.mark.parametrize(
    ("text", "message", "option"),
    [
        ("from,to\n1,2\n", "first_node", {"first_node": 1}),
        ("from,to\na,b\nb,z\n", "'z'.*drop_unknown", {"drop_unknown": True}),
        ("from,to,km\na,b,1\n", "distances", {"distances": True}),
        ("from,to,x,y\na,b,1,5\n", "columns=", {"columns": ["from", "to", "x"]}),
    ],
)
def test_an_ambiguous_file_names_its_option_and_an_isolated_node_warns(read, text, message, option):
    with pytest.raises(InputError, match=message):
        read(text)
    with pytest.warns(DataWarning) as caught:
        assert_array_equal(read(text, **option), [[0, 1, 0], [1, 0, 0], [0, 0, 0]])
    assert "isolated: 'c'" in str(caught[-1].message)


def test_distances_become_their_inverses(read):
    assert read("a,b,4\nb,c,2\n", distances=True)[1].tolist() == [0.25, 0, 0.5]


def test_edges_listed_partly_both_ways_warn(read):
    with pytest.warns(DataWarning, match="directed="):
        read("a,b\nb,a\nb,c\n")


def test_named_edges_are_never_joined_to_unnamed_counts_by_position(read):
    with pytest.raises(InputError, match="not named"):
        read("c,b\nb,a\n", pd.RangeIndex(3))


@pytest.mark.parametrize("sizes", [f"{10**12} {10**12} 1", f"3 3 {10**12}"])
def test_an_absurd_matrix_market_header_is_refused_at_once(read, sizes):
    with pytest.raises(InputError, match="limit|more entries"):
        read(f"%%MatrixMarket matrix coordinate real general\n{sizes}\n1 2 1\n")


@pytest.mark.parametrize(
    "text",
    [
        "size\n1500\n0.5\n3\n",
        '"size"\n"1" 1500\n"2" 0.5\n"3" 3\n',
        "size;place\n3;C\n1.500,0;a\n0,5;b\n",
        '"","id","size"\n"1","b",0.5\n"2","a","1,500"\n"3","c",3\n',
    ],
)
def test_covariates_follow_the_nodes(read, text):
    assert read(text, reader=read_covariates).to_dict() == {"size": {"a": 1500, "b": 0.5, "c": 3}}


def test_a_stray_word_does_not_turn_numbers_into_categories(read):
    with pytest.raises(InputError, match="'lots'"):
        read("id,size\na,1\nb,lots\nc,1\n", reader=read_covariates)


def test_a_declared_mark_is_missing_among_categories_too(read):
    kinds = read("id,kind\na,town\nb,?\nc,town\n", reader=read_covariates, missing=["?"])["kind"]
    assert kinds.isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    "text", ["from,to\na,\nb,\nc,\n", "from,to,weight\na,,1\nb,,2\n", "from;to\na; \n"]
)
def test_an_edge_list_without_any_target_names_the_empty_column(text, tmp_path):
    (tmp_path / "edges.csv").write_text(text, "utf-8")
    with pytest.raises(InputError, match="column 'to', which should hold each edge's target"):
        read_network(tmp_path / "edges.csv", nodes=["a", "b", "c"])


@pytest.mark.parametrize(("writer", "suffix"), [("to_parquet", "parquet"), ("to_stata", "dta")])
def test_the_column_names_of_a_typed_file_are_no_edge(writer, suffix, tmp_path):
    module("pyarrow")
    edges = pd.DataFrame({"left": ["a", "b"], "right": ["b", "c"]})
    options = {"write_index": False} if suffix == "dta" else {}
    getattr(edges, writer)(tmp_path / f"edges.{suffix}", **options)
    network = read_network(tmp_path / f"edges.{suffix}")
    assert list(network.nodes) == ["a", "b", "c"]
    assert_array_equal(network.adjacency.toarray(), PATH)
