"""The options that name the data files and say how to parse them. `data_files.py` reads them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, TypeAlias

from typer import Argument, Context

from pypnar.cli.help_sections import data_option, output_option, reader_option

AsJson = Annotated[bool, output_option("--json", help="Print JSON instead of a table.")]
Text: TypeAlias = str | None
Flag: TypeAlias = bool | None
Repeated: TypeAlias = list[str] | None


@dataclass(frozen=True)
class DataOptions:
    """The options shared by every command that reads counts."""

    context: Context
    counts: Annotated[Path | None, Argument(help="File of counts, or a Zarr store.")] = None
    network: Annotated[Path | None, Argument(help="File of edges, a matrix, a map or points.")] = (
        None
    )
    dataset: Annotated[Text, data_option(help="flu or chicago, instead of files.")] = None
    covariates: Annotated[Path | None, data_option(help="File with one row per node.")] = None
    use_covariate: Annotated[
        Repeated, data_option(metavar="NAME", help="Use only this covariate. Repeatable.")
    ] = None
    exog: Annotated[
        Repeated,
        data_option(
            metavar="NAME[=FILE]",
            help="A regressor that varies in time: the column NAME of FILE, or of COUNTS. "
            "Repeatable.",
        ),
    ] = None
    exposure: Annotated[
        Path | None,
        data_option(
            metavar="FILE|NAME",
            help="Each node's size, which may vary in time: a file, a column of COUNTS, or "
            "NAME=FILE.",
        ),
    ] = None
    extra_network: Annotated[
        Repeated,
        data_option(metavar="NAME=FILE", help="The network of another edge type. Repeatable."),
    ] = None
    network_from: Annotated[
        Repeated, data_option(metavar="PERIOD=FILE", help="The network from PERIOD on. Repeatable.")
    ] = None
    where: Annotated[
        Repeated, data_option(metavar="COLUMN=VALUE", help="Keep only these rows. Repeatable.")
    ] = None
    exclude: Annotated[
        Repeated, data_option(metavar="NAME", help="Leave out a node or a column. Repeatable.")
    ] = None
    every: Annotated[Text, data_option(help="Sum the rows by hour, day, week or month.")] = None
    events: Annotated[bool, data_option("--events", help="Each row is one case.")] = False
    negative: Annotated[Text, data_option(help="Negative counts become: missing or zero.")] = None
    suppressed: Annotated[
        Text, data_option(help="Counts such as <5 become: middle or missing.")
    ] = None
    drop_last: Annotated[
        int | None, data_option(metavar="PERIODS", help="Leave out the last, incomplete periods.")
    ] = None
    as_of: Annotated[
        Text,
        data_option(metavar="DAY", help="Of several releases, take the one known on this day."),
    ] = None
    nowcast: Annotated[
        bool, data_option("--nowcast", help="Correct the last periods, as releases were revised.")
    ] = False
    # The remaining options resolve ambiguities in the files.
    layout: Annotated[Text, reader_option(help="Counts: time-rows, node-rows or long.")] = None
    columns: Annotated[
        Text,
        reader_option(
            metavar="TIME,NODE,COUNT",
            help="The columns of a long table, or a wide table's label columns. A+B joins two.",
        ),
    ] = None
    directed: Annotated[
        Flag, reader_option("--directed/--undirected", help="Edges: the target affects the source.")
    ] = None
    absent: Annotated[Text, reader_option(help="Absent rows and blank cells: zero or missing.")] = (
        None
    )
    missing: Annotated[
        Repeated,
        reader_option(metavar="TEXT", help="Another code for a missing value. Repeatable."),
    ] = None
    date_order: Annotated[Text, reader_option(help="day-first or month-first.")] = None
    calendar: Annotated[Text, reader_option(help="How weeks are numbered: iso or mmwr.")] = None
    cumulative: Annotated[
        Flag, reader_option(help="Counts: running totals, to be differenced.")
    ] = None
    header: Annotated[Flag, reader_option(help="Counts: the first row holds labels.")] = None
    index: Annotated[Flag, reader_option(help="Counts: the first column holds labels.")] = None
    distances: Annotated[Flag, reader_option(help="The network's numbers are distances.")] = None
    drop_unknown: Annotated[
        bool, reader_option("--drop-unknown", help="Drop nodes without counts.")
    ] = False
    first_node: Annotated[int | None, reader_option(help="Edges are numbered from 0 or 1.")] = None
    network_layout: Annotated[Text, reader_option(help="edges, matrix or points.")] = None
    network_header: Annotated[Flag, reader_option(help="Network: the first row holds labels.")] = (
        None
    )
    edge_columns: Annotated[
        Text, reader_option(metavar="FROM,TO[,WEIGHT]", help="The columns of an edge list.")
    ] = None
    map_id: Annotated[Text, reader_option(metavar="NAME", help="A map's column of node names.")] = (
        None
    )
    contiguity: Annotated[
        Text,
        reader_option(
            help="Neighbours on a map: queen (a shared corner is enough), rook or loose."
        ),
    ] = None
    neighbours: Annotated[
        int | None, reader_option(help="Points: link each to this many nearest. Default: 5.")
    ] = None
    within: Annotated[
        float | None, reader_option(metavar="KM", help="Points: link those within this distance.")
    ] = None
    sep: Annotated[
        Text, reader_option(help="The delimiter of every text file: a character, or tab.")
    ] = None
    decimal: Annotated[Text, reader_option(help="The decimal mark of every text file.")] = None
    encoding: Annotated[Text, reader_option(help="The encoding of every text file.")] = None
    counts_name: Annotated[
        Text,
        reader_option(help="The R object, sheet, zip member or Zarr variable with the counts."),
    ] = None
    network_name: Annotated[
        Text, reader_option(help="The R object, sheet or zip member with the network.")
    ] = None
    covariates_name: Annotated[
        Text, reader_option(help="The R object, sheet or zip member with the covariates.")
    ] = None
