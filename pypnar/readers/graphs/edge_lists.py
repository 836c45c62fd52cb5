"""Read a table as an edge list: find its source, target and weight columns."""

import re
from collections.abc import Hashable, Sequence
from itertools import permutations

import numpy as np
import pandas as pd
from scipy import sparse

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote, quote_few
from pypnar._support.remedies import remedy
from pypnar._support.types import Ints
from pypnar._support.warning import warn
from pypnar.errors import DataWarning, InputError
from pypnar.networks.conversion import from_positions
from pypnar.networks.labels import label_key
from pypnar.networks.point_tables import coordinate_columns
from pypnar.readers.files.cells import LOGICAL, is_number_or_missing
from pypnar.readers.files.table import Table
from pypnar.readers.graphs.blank_sources import fill_down_sources, without_blank_sources
from pypnar.readers.graphs.graph import Graph
from pypnar.readers.panels.axes import KnownNodes, are_consecutive, has_name_above_numbers, is_text

_END = r"(?:name|node|id|vertex|region|district|county|v|x)[-_. ]?"
_SOURCE = re.compile(rf"(?:source|from|src|origin|von|focal)(?:[-_. ]\w+)?|{_END}[1a]|[iu]")
_TARGET = re.compile(
    rf"(?:target|to|dst|dest|destination|nach|neighbou?r)(?:[-_. ]\w+)?|{_END}[2b]|[jv]"
)
_WEIGHT = re.compile(r"(?:edge[-_. ])?(?:weights?|wt?|value|strength|flow|gewicht)")
_DISTANCE = re.compile(r"(?:\w+[-_. ])?(?:dist(?:ance)?s?|length|km|miles)(?:[-_. ].*)?")
_TIME = re.compile(r"(?:\w+[-_. ])?(?:year|date|time|minutes|mins|hours|duration)(?:[-_. ].*)?")
_FRACTION = re.compile(r"[-+]?\d+[.,]\d*[1-9]\d*(?:e[-+]\d+)?")
_ID = re.compile(r"(?:edge[-_. ]?)?id")
_CODE = re.compile(r"(?:\w+[-_. ])?(?:id|geoid|fips|code)(?:[-_. ]?\d)?")


def has_source_and_target_names(table: Table) -> bool:
    """Return whether the column names include a source and a target, such as "from" and "to"."""
    return bool(table.columns_matching(_SOURCE) and table.columns_matching(_TARGET))


def read_edge_list(
    table: Table,
    known: KnownNodes,
    header: bool | None,
    columns: Sequence[Hashable] | None,
    directed: bool | None,
) -> Graph:
    """Read an edge list, whose rows are a source, a target and optionally a weight.

    `header` and `columns` are detected if they are None. Edges are undirected unless `directed`.
    """
    if table.width < 2:
        raise InputError(
            f"A list of edges needs two columns. If it has them, give {remedy('sep')}."
        )
    if header is None:
        header = _edges_have_header(without_blank_sources(table), known, columns)
    table = table.with_header(header)
    table = fill_down_sources(
        table, table.columns_matching(_CODE) if header else range(table.width)
    )
    if columns is None:
        positions = _detect_edge_columns(table, known)
        _refuse_coordinates_as_targets(table, positions[0], positions[1], known)
    else:
        positions = list(map(table.find_column, columns))
    source, target = (quote(table.names[k]) for k in positions[:2])
    weight_text = (
        f"weighs {quote(table.names[positions[2]])}" if len(positions) == 3 else "has no weight"
    )
    assume("columns", f"An edge goes from {source} to {target}, and {weight_text}.")
    ends, labels = _endpoints(table, positions[0], positions[1], known)
    is_edge = ends[:, 1] >= 0
    weights, distance_evidence = np.ones(table.height), None
    if len(positions) == 3:
        weight_column = table.select(positions[2:]).replace_strings(LOGICAL)
        weights = weight_column.to_numbers()[:, 0].astype(float)
        if positions[2] in table.columns_matching(_DISTANCE):
            distance_evidence = f"The column {quote(weight_column.names[0])} looks like distances"
    if not len(labels):
        return Graph(sparse.csr_array((0, 0)), labels, False)
    matrix = from_positions(ends[is_edge], weights[is_edge], labels, bool(directed))
    if directed is None:
        _warn_of_one_way_edges(ends[is_edge], labels)
    return Graph(matrix, labels, False, distance_evidence)


def _refuse_coordinates_as_targets(
    table: Table, source: int, target: int, known: KnownNodes
) -> None:
    """Raise if the targets are fractions that name no node, as in points without known headings."""
    targets = table.sample(target)
    are_fractions = 4 * sum(bool(_FRACTION.fullmatch(x)) for x in targets) > len(targets)
    if table.width < 3 or not are_fractions or known.overlap(targets):
        return
    if set(targets).isdisjoint(table.factorize(source)[1]):
        raise InputError(
            f"The column {quote(table.names[target])} holds {quote_few(targets, 2)}, which look "
            f"like coordinates and not nodes. If so, give {remedy('layout', 'points')}, and name "
            f"the columns of the node, x and y with {remedy('columns')}. If they are nodes, name "
            "the source and the target with that option alone."
        )


def _endpoints(table: Table, source: int, target: int, known: KnownNodes) -> tuple[Ints, pd.Index]:
    """Return each row's source and target as node indices (rows × 2), and the nodes' labels.

    A row with a blank target declares an isolated node, and has −1 as its target.
    """
    source_codes, source_names = table.factorize(source)
    target_codes, target_names = table.factorize(target)
    if "" in source_names:
        raise InputError(
            f"The edge in data row {table.column(source).index('') + 1} has no source."
        )
    no_target = np.array([not name for name in target_names], bool)[target_codes]
    if len(no_target) and no_target.all():
        raise InputError(
            f"The column {quote(table.names[target])}, which should hold each edge's target, is "
            f"empty. Fill it in, or name the source's and the target's with {remedy('columns')}."
        )
    has_edges = np.isin(source_codes[no_target], source_codes[~no_target])
    if has_edges.any() or (no_target.sum() == 1 and no_target[-1]):
        row = np.flatnonzero(no_target)[has_edges.argmax()] + 1
        raise InputError(f"The edge in data row {row} has no target. The file may be cut short.")
    names = source_names + [name or source_names[0] for name in target_names]
    keys = [label_key(name) for name in names]
    # Spellings of a label are merged, unless the known nodes differ only in spelling.
    match_exactly = not known.labels.map(label_key).is_unique
    nodes, _ = pd.factorize(np.array(names if match_exactly else keys, object))
    first_seen = np.unique(nodes, return_index=True)[1]
    ends = np.column_stack([nodes[source_codes], nodes[len(source_names) + target_codes]])
    labels: pd.Index
    if all(re.fullmatch(r"0|[1-9]\d{0,17}", key) for key in keys):  # integer labels are sorted
        numbers = np.array([int(keys[k]) for k in first_seen], np.int64)
        ranks = np.argsort(np.argsort(numbers))
        ends, labels = ranks[ends], pd.Index(np.sort(numbers))
    else:
        labels = pd.Index(names)[first_seen]
    ends[no_target, 1] = -1
    return ends, labels


def _edges_have_header(table: Table, known: KnownNodes, columns: Sequence[Hashable] | None) -> bool:
    """Return whether an edge list's first row is a header. The first rule that applies decides."""
    if table.has_header is False:
        return False
    first_row, first_column = table.names, table.sample(0)
    if not table.has_header and not table.has_row_names and _starts_with_named_edge(table, known):
        return False
    if table.has_row_names or (table.height and has_name_above_numbers(table)):
        return True
    if any(map(known.has, first_row[:2])):  # an edge, unless these are pandas' default names
        return first_row in (["0", "1"], ["0", "1", "2"]) and is_text(first_column)
    if has_source_and_target_names(table):
        return True
    asked_for = [str(name) for name in columns or []]
    if any(name in first_row and not is_number_or_missing(name) for name in asked_for):
        return True
    if table.has_header and not any(
        name in table.factorize(k)[1] for name in first_row[:2] for k in (0, 1)
    ):
        return True
    text_above_nodes = is_text(first_row[:2]) and known.overlap(first_column) > 0
    numbering_above_names = are_consecutive(first_row) and is_text(first_column)
    return text_above_nodes or numbering_above_names


def _starts_with_named_edge(table: Table, known: KnownNodes) -> bool:
    """Return whether the first row is an edge between a named node and a numbered node."""
    ends, rest = table.names[:2], table.names[2:]
    names = [text for text in ends if not is_number_or_missing(text)]
    if len(names) != 1 or not all(map(is_number_or_missing, rest)):
        return False
    return known.has(names[0]) or any(names[0] in table.factorize(k)[1] for k in (0, 1))


def _detect_edge_columns(table: Table, known: KnownNodes) -> list[int]:
    """Return the positions of the source, the target and, if there is one, the weight column."""
    candidates = list(range(table.width))
    if table.has_row_names and table.width > 2:
        candidates.remove(0)
    sources, targets = table.columns_matching(_SOURCE), table.columns_matching(_TARGET)
    if not table.has_header and table.width > 3:  # V1 and V2 are generated names here
        sources, targets = [], []
    weights = table.columns_matching(_WEIGHT) or table.columns_matching(_DISTANCE)
    edge_ids = table.columns_matching(_ID) if len(candidates) > 2 else []
    logical_columns = [
        k for k in candidates if set(table.sample(k)) <= LOGICAL.keys() and table.height
    ]
    text_columns = [k for k in candidates if is_text(table.sample(k)) and k not in logical_columns]
    unassigned = [k for k in candidates if k not in (*weights, *edge_ids, *logical_columns)]

    def agreement(pair: tuple[int, ...]) -> tuple[bool, float, int]:
        """Rank a (source, target) pair of columns by how well it matches the known nodes.

        Matching names rank above codes, which may match by chance. A tie goes to the pair with more
        distinct sources, which favours codes where different nodes share a name.
        """
        overlap = known.overlap(table.factorize(pair[0])[1]) if len(pairs) > 1 else 0
        n_distinct = table.n_distinct(pair[0]) if pair in id_pairs or pair == pairs[0] else 0
        return pair[0] in text_columns and overlap > 0, overlap, n_distinct

    pairs: list[tuple[int, ...]]
    if sources and targets:
        pairs = list(zip(sources, targets, strict=False))
    elif len(text_columns) > 1:
        pairs = [tuple(text_columns[:2])]
    else:
        pairs = [tuple(unassigned[:2])]
    if len(pairs[0]) < 2:
        raise InputError(
            f"Cannot find the source and target columns. Name them with {remedy('columns')}."
        )
    id_pairs = _id_column_pairs(table, pairs[0], [k for k in unassigned if k not in pairs[0]])
    code_columns = tuple(
        k for k in table.columns_matching(_CODE) if k in unassigned and k not in pairs[0]
    )
    pairs += id_pairs or ([code_columns] if len(code_columns) == 2 else [])
    ends = max(pairs, key=agreement)
    if weights:
        return [*ends, weights[0]]
    if mixed := [k for k in logical_columns if table.n_distinct(k) > 1]:
        warn(
            f"Every row was taken as an edge, whatever it has in "
            f"{quote_few(table.names[k] for k in mixed)}. If that says which are edges, give "
            f"{_columns_remedy(table, *((*ends, k) for k in mixed[:3]))}.",
            DataWarning,
        )
    label_columns = {*text_columns, *sources, *targets, *(k for pair in pairs for k in pair)}
    rest = [
        k for k in unassigned if k not in label_columns and k not in table.columns_matching(_CODE)
    ]
    if len(rest) > 1:
        has_points = coordinate_columns(table.names, table.text_columns) is not None
        raise InputError(
            f"Any of {quote_few(table.names[k] for k in rest)} could be the weight. Give "
            f"{_columns_remedy(table, ends, *((*ends, k) for k in rest[:3]))}."
            + (f" If its rows are points, give {remedy('layout', 'points')}." if has_points else "")
        )
    if rest and rest[0] in table.columns_matching(_TIME):
        warn(
            f"The column {quote(table.names[rest[0]])} was taken as the weight, though it looks "
            f"like a time. To be sure, give {_columns_remedy(table, ends, (*ends, *rest))}, and "
            f"for travel times {remedy('distances', True)}.",
            DataWarning,
        )
    return [*ends, *rest]


def _columns_remedy(table: Table, *choices: tuple[int, ...]) -> str:
    """Spell the option `columns` for each choice of positions, by number where names fail."""

    def name(k: int) -> str | int:
        text = table.names[k]
        return text if table.has_header and text and table.find_column(text) == k else k + 1

    return remedy("columns", *(tuple(map(name, choice)) for choice in choices))


def _id_column_pairs(
    table: Table, ends: tuple[int, ...], others: list[int]
) -> list[tuple[int, ...]]:
    """Return the pairs among the `others` columns that hold codes for the nodes named in `ends`."""
    names = table.cells[:, ends].T.ravel().astype(np.int64)
    found: list[tuple[int, ...]] = []
    for pair in permutations(others[:6], 2):
        codes = table.cells[:, pair].T.ravel()
        distinct = len(pd.unique(codes))
        each_code_has_one_name = len(pd.unique(names * len(table.strings) + codes)) == distinct
        recurs = distinct < len(codes)
        if each_code_has_one_name and recurs and distinct <= 2 * len(pd.unique(names)):
            found.append(pair)
    return found


def _warn_of_one_way_edges(ends: Ints, labels: pd.Index) -> None:
    """Warn if only some edges are listed in both directions, which suggests a directed network."""
    ends = ends[ends[:, 0] != ends[:, 1]]
    is_reciprocated = np.isin(ends @ [len(labels), 1], ends @ [1, len(labels)])
    if is_reciprocated.any() and not is_reciprocated.all():
        a, b = labels[ends[is_reciprocated.argmin()]]
        warn(
            f"Some edges are listed both ways and some, such as {quote(a)} to {quote(b)}, one way. "
            f"All were taken as undirected. To be sure, give {remedy('directed', True, False)}.",
            DataWarning,
        )
