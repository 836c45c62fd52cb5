"""Parse `--exog` and `--exposure`, which name a file, a column, or both."""

from pathlib import Path
from typing import NamedTuple

from pypnar.errors import InputError


class RegressorSource(NamedTuple):
    """Where a regressor or the exposure is read from."""

    path: Path | str  # as typed where possible, since a Path would spoil a store's URL
    column: str | None  # None for the column that is named like an exposure
    is_strict: bool = False  # whether the column must exist, though the file has just one variable


def parse_exog(
    option: str, given: list[str] | None, counts: Path | None
) -> dict[str, RegressorSource]:
    """Parse the values NAME=FILE of a repeated option. NAME alone is a column of `counts`."""
    sources = {}
    for text in given or []:
        name, equals, file = text.partition("=")
        if name in sources or not name or (not file and (equals or not _is_table(counts))):
            alone = " or the NAME of a column of COUNTS," if _is_table(counts) else ""
            raise InputError(
                f"Each {option} takes NAME=FILE,{alone} with a name of its own; got {given}."
            )
        sources[name] = RegressorSource(file or counts or "", name, is_strict=not file)
    return sources


def parse_exposure(given: Path | str, counts: Path | None) -> RegressorSource:
    """Parse FILE, NAME=FILE, or the NAME of a column of `counts`. An existing file wins."""
    name, _, file = str(given).partition("=")
    path = Path(given)
    if path.expanduser().exists():
        return RegressorSource(given, None)
    if file:
        return RegressorSource(file, name, is_strict=True)
    is_file_name = len(path.parts) > 1 or path.suffix[1:].isalpha()
    if counts is None or not _is_table(counts) or is_file_name:
        return RegressorSource(given, None)  # its reader reports that it is not there
    return RegressorSource(counts, name, is_strict=True)


def _is_table(counts: Path | None) -> bool:
    """Return whether COUNTS is given, and is no Zarr store."""
    return counts is not None and not counts.is_dir()
