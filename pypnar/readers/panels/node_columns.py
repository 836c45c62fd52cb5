"""Find the column that labels a table's nodes, or a pair such as province and country."""

from collections.abc import Callable, Sequence
from itertools import combinations

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote_few
from pypnar.readers.files.table import Table
from pypnar.readers.panels.axes import NODE_WORDS, KnownNodes

_LABEL_SEPARATORS = (", ", " ", "_", "/", "-", ".", " - ", "")
_MAX_PAIRED_COLUMNS = 8


def find_node_columns(
    table: Table, candidates: Sequence[int], known: KnownNodes, identifies_rows: Callable[..., bool]
) -> tuple[int, ...]:
    """Return the positions of the one or two `candidates` that label the nodes.

    Columns that match the known nodes are preferred. Otherwise the first are taken for which
    `identifies_rows(*positions)` is true, meaning that they leave no duplicate rows.
    """
    if len(candidates) == 1:
        return (candidates[0],)
    singles: list[tuple[int, ...]] = [(k,) for k in candidates]
    paired = [
        k for k in candidates if k in table.text_columns or k in table.columns_matching(NODE_WORDS)
    ]
    pairs = list(combinations(paired[:_MAX_PAIRED_COLUMNS], 2))
    overlaps = {positions: _best_joiner(table, positions, known)[0] for positions in singles}
    if len(known.labels) and max(overlaps.values()) < 1:
        overlaps |= {positions: _best_joiner(table, positions, known)[0] for positions in pairs}
    best = max(overlaps, key=overlaps.__getitem__)
    if overlaps[best] > 0.5 and (len(best) > 1 or identifies_rows(*best)):
        return best
    named_as_nodes = set(table.columns_matching(NODE_WORDS))
    options = sorted(singles, key=lambda positions: -overlaps[positions])
    options = [positions for positions in options if "" not in table.factorize(positions[0])[1]]
    options += [positions for positions in pairs if named_as_nodes.issuperset(positions)]
    if found := next((positions for positions in options if identifies_rows(*positions)), None):
        return found
    # Strata repeat the rows. A node's column is then the one so named, or the one with most values.
    return max(
        [positions for positions in options if len(positions) == 1] or [*options, best][:1],
        key=lambda k: (overlaps.get(k, 0), k[0] in named_as_nodes, table.n_distinct(*k)),
    )


def move_node_labels_first(table: Table, positions: Sequence[int], known: KnownNodes) -> Table:
    """Move the columns of node labels to the front, joined into one if there are several."""
    names = [table.names[k] for k in positions]
    assume("columns", f"Its rows are named by {' and '.join(quote_few([x]) for x in names)}.")
    if len(positions) == 1:
        return table.move_to_front(positions[0])
    return table.join_columns(positions, ", ".join(names), _best_joiner(table, positions, known)[1])


def _best_joiner(
    table: Table, positions: Sequence[int], known: KnownNodes
) -> tuple[float, Callable[..., str]]:
    """Return the columns' best overlap with the known nodes, and the joiner that achieves it.

    Each of several separators is tried, with the columns in both orders.
    """
    joiners = [_joiner(separator, step) for separator in _LABEL_SEPARATORS for step in (1, -1)]
    if not len(known.labels):
        return 0.0, joiners[0]
    if len(positions) == 1:
        return known.overlap(table.factorize(positions[0])[1]), joiners[0]
    rows = table.factorize_rows(positions)[1]
    if len(rows) > 20 * len(known.labels):
        return 0.0, joiners[0]
    scores = [known.overlap([joiner(*row) for row in rows]) for joiner in joiners]
    return max(scores), joiners[scores.index(max(scores))]


def _joiner(separator: str, step: int) -> Callable[..., str]:
    """Return a function that joins its non-empty arguments, in reverse order if `step` is −1."""
    return lambda *texts: separator.join(filter(None, texts[::step]))
