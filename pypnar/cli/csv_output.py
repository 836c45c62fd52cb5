"""Write a command's table as CSV."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from pypnar._support.files import atomic_write, escape_formula

if TYPE_CHECKING:
    from pandas import DataFrame


def write_csv(table: "DataFrame", labels: list[str], out: Path | None) -> None:
    """Write `table` to the file `out`, or to standard output, where a terminal gets it rounded.

    The columns `labels` hold text, which a spreadsheet must not take for formulas.
    """
    table[labels] = table[labels].astype(str).map(escape_formula)
    if out is None:
        if sys.stdout.isatty():
            values = table.select_dtypes(float).columns.difference(["output_type_id"])
            table[values] = table[values].map(_format_rounded, na_action="ignore")
        table.to_csv(sys.stdout, index=False, lineterminator="\n")
    else:
        with atomic_write(out) as temporary:
            table.to_csv(temporary, index=False)


def _format_rounded(value: float) -> str:
    """Format to four significant digits, with all integer digits and at most four decimals."""
    whole_digits = len(str(int(abs(value)))) if abs(value) >= 1 else 0
    return f"{value:.{max(4 - whole_digits, 0)}f}"
