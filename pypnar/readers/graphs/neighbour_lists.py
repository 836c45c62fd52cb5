"""Parse the text formats of spatial statistics and social networks: GAL, INLA, GWT and Pajek."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

import numpy as np
import pandas as pd

from pypnar._support.checks import quote
from pypnar._support.remedies import is_in_python
from pypnar.errors import InputError
from pypnar.networks.conversion import from_positions
from pypnar.networks.labels import locate_labels
from pypnar.readers.files.opening import MAX_NODES, check_limit
from pypnar.readers.graphs.graph import Graph
from pypnar.readers.panels.axes import node_index

_PAJEK_VERTEX = re.compile(r'(\d+)(?:\s+(?:"([^"]*)"|(\S+)))?')
_LIST_DELIMITERS = re.compile(rb"[,;|\t:]")
_SAMPLE_LINES = 200


def _declared_size(line: str) -> int:
    """Return the number of nodes that a file's first line declares.

    The line is that number alone or, as GeoDa writes it, 0, the number, and two names.
    """
    head = line.split()
    text = head[1] if len(head) > 1 else "".join(head)
    if not text.isdecimal():
        raise InputError(f"Its first line should give the number of nodes, and is {quote(line)}.")
    check_limit("nodes", int(text), MAX_NODES)
    return int(text)


def parse_gal(text: str) -> Graph:
    """Parse a GAL file: the number of nodes, then each node's id, degree and neighbours' ids."""
    first, _, rest = text.strip().partition("\n")
    size, tokens = _declared_size(first), iter(rest.split())
    names, sources, targets = [], [], []
    try:
        for position in range(size):
            names.append(next(tokens))
            if not (degree := next(tokens)).isdecimal():
                raise InputError(
                    f"Node {quote(names[-1])} has {quote(degree)} neighbours, which is not a "
                    "whole number."
                )
            for _ in range(int(degree)):
                sources.append(position)
                targets.append(next(tokens))
    except StopIteration:
        raise InputError(f"It is cut short: it should list {size} nodes.") from None
    if next(tokens, None) is not None:
        raise InputError(f"It lists more than the {size} nodes of its first line.")
    labels = node_index(names)
    codes, neighbours = pd.factorize(np.array(targets, object))
    found = locate_labels(pd.Index(neighbours), labels)
    if (found < 0).any():
        raise InputError(
            f"The neighbour {quote(neighbours[found.argmin()])} has no entry of its own."
        )
    ends = np.column_stack([sources, found[codes]])
    return Graph(from_positions(ends, np.ones(len(ends)), labels, True), labels)


def parse_inla(text: str, *, declared: bool) -> Graph | None:
    """Parse an INLA graph file, which has the structure of a GAL file.

    Return None if the text is not one, unless the file's suffix `declared` it to be: then raise.
    """
    try:
        return parse_gal(text)
    except InputError:
        if declared:
            raise
        return None


def refuse_adjacency_list(data: bytes) -> None:
    """Raise if the text is an adjacency list, with a node and its neighbours on each line.

    If it were read as a table, its longer lines would be reported as damage or skipped as a title.
    """
    sample = list(islice(_split_lines(data), _SAMPLE_LINES))
    for header in (0, 1):
        # The first lines rule out most files, so the whole text is rarely split.
        if _look_like_neighbour_lists(sample[header:]) and _all_names_start_a_line(
            list(_split_lines(data))[header:]
        ):
            other = ", or load it with networkx.read_adjlist and pass the graph"
            raise InputError(
                "It looks like an adjacency list, with a node and its neighbours on each line, "
                "which pypnar does not read. Save it with one edge a "
                f"line{other if is_in_python() else ''}."
            )


def _look_like_neighbour_lists(lines: list[list[bytes]]) -> bool:
    """Return whether the lines vary in length and each starts with a different name."""
    widths = {len(names) for names in lines}
    filled = {sum(map(bool, names)) for names in lines}
    are_ragged = len(widths) > 1 and len(filled) > 1 and max(filled) > 2
    return are_ragged and len({names[0] for names in lines}) == len(lines)


def _all_names_start_a_line(lines: list[list[bytes]]) -> bool:
    """Return whether every name also starts a line, as weights and a title's words would not."""
    nodes = {names[0] for names in lines}
    return all(nodes.issuperset(filter(None, names)) for names in lines)


def _split_lines(data: bytes) -> Iterator[list[bytes]]:
    """Yield the fields of each line, skipping comments and empty lines.

    Spaces separate fields only if the text has no comma, semicolon, bar or tab.
    """
    by_space = not re.search(rb"^[^#\n]*[,;|\t]", data[:100_000], re.MULTILINE)
    for line in io.BytesIO(data):
        names = [name.strip(b'" \n') for name in _LIST_DELIMITERS.split(line)]
        if by_space:
            names = b" ".join(names).split()
        if any(names) and not line.startswith(b"#"):
            yield names


@contextmanager
def _parsing_line(number: int, line: str) -> Iterator[None]:
    """Turn a failure to parse a line into an InputError that quotes the line and its number."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, IndexError):
        raise InputError(f"Line {number}, {quote(line)}, is not valid in this format.") from None


def parse_gwt(text: str, *, are_distances: bool) -> Graph:
    """Parse a GWT or KWT file: the number of nodes, then lines of two ids and a value.

    `are_distances` says that the format's values are normally distances, as in GeoDa's GWT files.
    """
    first, *lines = text.strip().split("\n")
    size = _declared_size(first)
    pairs, values = [], []
    for number, line in enumerate(lines, 2):
        if line.strip():
            with _parsing_line(number, line):
                source, target, value = line.split()
                pairs += [source, target]
                values.append(float(value))
    codes, names = pd.factorize(np.array(pairs, object))
    labels = node_index(names)
    if len(labels) > size:
        raise InputError(f"It lists more than the {size} nodes of its first line.")
    if all(name.isdecimal() for name in labels):  # they may be positions, so sort them
        order = np.argsort([int(name) for name in labels])
        labels, codes = labels[order], np.argsort(order)[codes]
    matrix = from_positions(codes.reshape(-1, 2), np.array(values), labels, True)
    distance_evidence = (
        "A GWT file holds distances" if are_distances and set(values) != {1.0} else None
    )
    return Graph(matrix, labels, len(labels) == size, distance_evidence)


def parse_pajek(text: str) -> Graph:
    """Parse a Pajek file: numbered vertices with names, undirected `*Edges` and directed `*Arcs`.

    igraph's reader is not used, since it treats a file with both as all directed or all undirected.
    """
    names: dict[int, str] = {}
    entries: list[tuple[int, int, float]] = []
    section, size, row = "", 0, 0
    for number, line in enumerate(text.split("\n"), 1):
        tokens = line.split()
        if not tokens or tokens[0].startswith("%"):
            continue
        with _parsing_line(number, line):
            if tokens[0].startswith("*"):
                section = tokens[0][1:].lower()
                size = _declared_size(tokens[1]) if section == "vertices" else size
            elif section == "vertices" and (vertex := _PAJEK_VERTEX.match(line.strip())):
                names[int(vertex[1])] = vertex[2] or vertex[3] or vertex[1]
            else:
                row += section == "matrix"
                entries += _pajek_arcs(section, tokens, row)
    table = np.array(entries, float).reshape(-1, 3)
    ends = table[:, :2].astype(np.int64) - 1
    if (outside := (ends < 0) | (ends >= size)).any():
        raise InputError(
            f"An edge has the vertex {ends[outside][0] + 1}, but the file declares only {size}."
        )
    labels = node_index(names.get(k, k) for k in range(1, size + 1))
    return Graph(from_positions(ends, table[:, 2], labels, True), labels)


def _pajek_arcs(section: str, tokens: list[str], row: int) -> list[tuple[int, int, float]]:
    """Return the (source, target, weight) arcs on one line of a Pajek `section`.

    An undirected edge gives an arc each way. `row` is the line's number within a `*Matrix` section.
    """
    if section == "matrix":
        return [(row, k, float(token)) for k, token in enumerate(tokens, 1) if float(token)]
    if section in ("edgeslist", "arcslist"):
        arcs = [(int(tokens[0]), int(token), 1.0) for token in tokens[1:]]
    elif section in ("edges", "arcs"):
        has_weight = len(tokens) > 2 and not tokens[2].isalpha()  # letters start drawing options
        arcs = [(int(tokens[0]), int(tokens[1]), float(tokens[2]) if has_weight else 1.0)]
    else:
        raise InputError(f"Pajek's section *{section} is not read. Use *Edges, *Arcs or *Matrix.")
    if section.startswith("edges"):
        arcs += [(target, source, weight) for source, target, weight in arcs if source != target]
    return arcs
