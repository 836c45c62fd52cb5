"""Matrix Market, GraphML, GML and GAL."""

import html
import io
import re
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pypnar._checks import shown
from pypnar.errors import InputError
from pypnar.networks._convert import adjacency_of, from_positions
from pypnar.networks._labels import locate
from pypnar.readers.axes import Known, counts_up, node_index
from pypnar.readers.source import MAX_NODES, within


class Graph(NamedTuple):
    """A network as a file gives it. An edge list is not `ordered`: it does not list its nodes."""

    matrix: sparse.csr_array
    labels: pd.Index
    ordered: bool = True


def special_graph(data: bytes, path: Path, known: Known) -> Graph | None:
    """Read text in one of these formats, or return None."""
    start = data[:4000].lstrip()
    suffixes = [suffix.lower() for suffix in path.suffixes[-2:]]
    if start.lower().startswith(b"%%matrixmarket") or ".mtx" in suffixes:
        return _matrix_market(data.lstrip())
    if b"<graphml" in start:
        if b"<!ENTITY" in data:
            raise InputError("GraphML that declares XML entities is not read.")
        plain = re.sub(rb"^\s*<\?xml[^>]*\?>", b"", data)  # it is UTF-8 by now, whatever it says
        return _by_igraph(plain, "graphml", known)
    if re.search(rb"^graph\s*\[", start, re.MULTILINE):
        return _by_igraph(data, "gml", known)
    return _gal(data.decode()) if ".gal" in suffixes else None


def _matrix_market(data: bytes) -> Graph:
    from scipy.io import mmread

    line = re.search(rb"^[ \t]*(\d+)[ \t]+(\d+)(?:[ \t]+(\d+))?[ \t]*$", data, re.MULTILINE)
    if line is None or not data.lower().startswith(b"%%matrixmarket"):
        raise InputError("It lacks the Matrix Market header or the line of sizes.")
    rows, columns = int(line[1]), int(line[2])
    within("nodes", max(rows, columns), MAX_NODES)
    if int(line[3] or rows * columns // 2 - rows) > len(data):
        raise InputError("Its header claims more entries than it holds. It may be cut short.")
    if re.search(rb"[^-+.\deE\s]|[eE][-+]?(?![-+\d])", data[line.end() :]):
        # SciPy would read 0,5 as 0.
        raise InputError("Its entries must be plain numbers, with a decimal point.")
    return Graph(*adjacency_of(mmread(io.BytesIO(data + b"\n"))))


def _by_igraph(data: bytes, kind: str, known: Known) -> Graph:
    import igraph

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        Path(folder, "graph").write_bytes(data)
        graph = igraph.Graph.Read(str(Path(folder, "graph")), kind)
    if "weight" not in graph.es.attributes() and "value" in graph.es.attributes():
        graph.es["weight"] = graph.es["value"]
    offered = [
        [html.unescape(x) if kind == "gml" and isinstance(x, str) else x for x in graph.vs[key]]
        for key in ("name", "label", "id")
        if key in graph.vs.attributes() and len(set(graph.vs[key])) == graph.vcount()
    ]
    choices = [node_index(names) for names in offered]
    best = max(choices, key=lambda names: known.overlap(list(names)), default=None)
    if best is None or _are_igraphs_ids(list(best), known):
        best = pd.RangeIndex(graph.vcount())
    graph.vs["name"] = list(range(graph.vcount()))
    return Graph(adjacency_of(graph)[0], best)


def _are_igraphs_ids(names: list[str], known: Known) -> bool:
    """igraph writes n0, n1, … for nodes that have no names."""
    return counts_up(names, "n") and not known.overlap(names)


def _gal(text: str) -> Graph:
    first, _, rest = text.strip().partition("\n")
    head = first.split()
    words = iter(rest.split())
    size = int(head[1] if len(head) > 1 else head[0])  # GeoDa writes: 0, the size, two names
    within("nodes", size, MAX_NODES)
    names, sources, targets = [], [], []
    try:
        for place in range(size):
            names.append(next(words))
            for _ in range(int(next(words))):
                sources.append(place)
                targets.append(next(words))
    except StopIteration:
        raise InputError(f"It is cut short: it should list {size} nodes.") from None
    if next(words, None) is not None:
        raise InputError(f"It lists more than the {size} nodes of its first line.")
    labels = node_index(names)
    codes, named = pd.factorize(np.array(targets, object))
    found = locate(pd.Index(named), labels)
    if (found < 0).any():
        raise InputError(f"The neighbour {shown(named[found.argmin()])} has no entry of its own.")
    ends = np.column_stack([sources, found[codes]])
    return Graph(from_positions(ends, np.ones(len(ends)), labels, True), labels)
