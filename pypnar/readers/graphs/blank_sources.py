"""Complete an edge list that writes each source once, as the US Census Bureau's of 2010 does."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote
from pypnar._support.warning import warn
from pypnar.errors import DataWarning
from pypnar.readers.files.table import Table


def without_blank_sources(table: Table) -> Table:
    """Return the rows whose first cell is filled, which show what kind each column is."""
    if "" not in table.strings:
        return table
    filled = table.cells[:, 0] != table.strings.index("")
    return replace(table, cells=table.cells[filled]) if filled.any() else table


def fill_down_sources(table: Table, code_columns: Collection[int]) -> Table:
    """Fill blank sources from the row above, if the file writes each source only once.

    Other columns that are blank in the same rows are filled too. A source may lack its name and
    have a code, in one of `code_columns`.
    """
    if "" not in table.strings or not table.height:
        return table
    blank = table.cells == table.strings.index("")
    no_source = blank[:, :1]
    is_source = (blank == no_source).all(axis=0)
    is_source[1] = (blank[:, 1] <= blank[:, 0]).all() and 2 * blank[:, 1].sum() > no_source.sum()
    columns = np.flatnonzero(is_source).tolist()
    starts = ~blank[:, columns].all(axis=1)
    sources = table.cells[starts][:, columns]
    if starts.all() or not starts[0] or len(np.unique(sources, axis=0)) < len(sources):
        return table
    assume(None, "A blank source repeats the row above.")
    cells = table.cells.copy()
    cells[:, columns] = sources[np.cumsum(starts) - 1]
    table = replace(table, cells=cells)
    if table.width == 4 and columns == [0, 1] and table.text_columns in ([0, 2], [1, 3]):
        name = table.text_columns[0]
        if 1 - name in code_columns:
            return _with_one_name_for_each_code(table, name, 1 - name)
    return table


def _with_one_name_for_each_code(table: Table, name: int, code: int) -> Table:
    """Give each code its commonest name, in a table of a source's and a target's name and code.

    `name` and `code` are the source's columns. The Census Bureau's file lacks one name, gives one
    county another's, and spells several in two ways. Its codes are right.
    """
    blank = table.strings.index("")
    names, codes = table.cells[:, [name, name + 2]], table.cells[:, [code, code + 2]]
    sources, targets = (pd.DataFrame({"code": codes[:, k], "name": names[:, k]}) for k in (0, 1))
    if 2 * targets["code"].isin(sources["code"]).sum() <= len(targets):  # these are not codes
        return table
    written = pd.concat([targets, sources.drop_duplicates()])
    written = written[(written != blank).all(axis=1)]
    votes = written.groupby(["code", "name"], sort=False).size()
    best = votes.sort_values(ascending=False, kind="stable").reset_index().drop_duplicates("code")
    name_of = np.full(len(table.strings), -1)
    name_of[best["code"]] = best["name"]
    wrong = (name_of[codes] >= 0) & (name_of[codes] != names)
    if not wrong.any():
        return table
    example, was = codes[wrong][0], names[wrong][0]
    warn(
        f"{len(np.unique(codes[wrong]))} code(s) have more than one name, and got their commonest: "
        f"{table.strings[example]} is {quote(table.strings[name_of[example]])}, and not "
        f"{quote(table.strings[was])}.",
        DataWarning,
    )
    cells = table.cells.copy()
    cells[:, [name, name + 2]] = np.where(wrong, name_of[codes], names)
    return replace(table, cells=cells)
