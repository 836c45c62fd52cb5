"""The options that say which data to read."""

from collections.abc import Collection, Hashable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple, TypeAlias, TypedDict

from typer import Argument, Context, Option

import pypnar
from pypnar._output import writable
from pypnar._warn import held_warnings
from pypnar.cli.edge_types import named_start
from pypnar.cli.shell import named_values, tell
from pypnar.errors import InputError

if TYPE_CHECKING:  # these load slowly, and --help needs none of them
    from pandas import DataFrame, Index, Series

    from pypnar import Network

Seed = Annotated[int | None, Option(min=0, help="Seed of the random numbers.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]
Text: TypeAlias = str | None
Flag: TypeAlias = bool | None
Many: TypeAlias = list[str] | None


class Data(NamedTuple):
    """What the files hold."""

    counts: "DataFrame"
    networks: "dict[str, Network]"  # by edge type
    later: "dict[Hashable, Network]"  # by the period from which each replaces the main one
    covariates: "DataFrame | None"
    exog: "dict[str, DataFrame]"
    exposure: "DataFrame | None"


class _Dialect(TypedDict):
    sep: Text
    decimal: Text
    encoding: Text


@dataclass(frozen=True)
class Inputs:
    """The options shared by every command that reads counts."""

    context: Context
    counts: Annotated[Path | None, Argument(help="File of counts.")] = None
    network: Annotated[Path | None, Argument(help="File of edges or of a matrix.")] = None
    dataset: Annotated[Text, Option(help="flu or chicago, instead of files.")] = None
    covariates: Annotated[Path | None, Option(help="File with one row per node.")] = None
    use_covariate: Annotated[
        Many, Option(metavar="NAME", help="Use only this one. Repeatable.")
    ] = None
    exog: Annotated[Many, Option(metavar="NAME=FILE", help="Varies in time. Repeatable.")] = None
    exposure: Annotated[Path | None, Option(help="File with one value per node.")] = None
    extra_network: Annotated[Many, Option(metavar="NAME=FILE", help="Another edge type.")] = None
    network_from: Annotated[
        Many, Option(metavar="PERIOD=FILE", help="The network from then on. Repeatable.")
    ] = None
    # The rest settle what a file leaves ambiguous.
    layout: Annotated[Text, Option(help="Counts: time-rows, node-rows or long.")] = None
    header: Annotated[Flag, Option(help="Counts: the first row holds labels.")] = None
    index: Annotated[Flag, Option(help="Counts: the first column holds labels.")] = None
    columns: Annotated[Text, Option(metavar="TIME,NODE,COUNT", help="Of a long table.")] = None
    absent: Annotated[Text, Option(help="A long table's absent rows: zero or missing.")] = None
    date_order: Annotated[Text, Option(help="day-first or month-first.")] = None
    missing: Annotated[Many, Option(metavar="TEXT", help="Also means missing. Repeatable.")] = None
    directed: Annotated[
        Flag, Option("--directed/--undirected", help="Edges: the target affects the source.")
    ] = None
    distances: Annotated[Flag, Option(help="The network's numbers are distances.")] = None
    drop_unknown: Annotated[bool, Option("--drop-unknown", help="Drop nodes without counts.")] = (
        False
    )
    first_node: Annotated[int | None, Option(help="Edges are numbered from 0 or 1.")] = None
    network_layout: Annotated[Text, Option(help="edges or matrix.")] = None
    network_header: Annotated[Flag, Option(help="Network: the first row holds labels.")] = None
    edge_columns: Annotated[Text, Option(metavar="FROM,TO[,WEIGHT]", help="Of an edge list.")] = (
        None
    )
    sep: Annotated[Text, Option(help="The separator of every text file, or tab.")] = None
    decimal: Annotated[Text, Option(help="The decimal mark of every text file.")] = None
    encoding: Annotated[Text, Option(help="The encoding of every text file.")] = None
    counts_name: Annotated[Text, Option(help="The R object or sheet of the counts.")] = None
    network_name: Annotated[Text, Option(help="The same for the network.")] = None
    covariates_name: Annotated[Text, Option(help="The same for the covariates.")] = None

    def data(self, known: "Network | None" = None, *, real: bool = False) -> Data:
        """Read the files. With a `known` network, NETWORK may be left out.

        With `real`, the values need not be counts.
        """
        counts, networks, covariates = self._counts_and_network(known, real)
        nodes = counts.columns
        first = networks.get("network", known)
        assert first is not None
        kind = "directed" if first.is_directed else "undirected"
        tell(
            f"Read {len(counts)} periods, {len(nodes)} nodes, {first.n_edges} edges ({kind}), "
            f"{int(counts.isna().to_numpy().sum())} missing cells."
        )
        others = named_values("--extra-network", self.extra_network)
        if "network" in others:
            raise InputError("--extra-network needs a name other than 'network'.")
        networks |= {name: self._read_network(path, nodes) for name, path in others.items()}
        exog = named_values("--exog", self.exog)
        return Data(
            counts,
            networks,
            self.later_networks(counts),
            self._chosen(covariates, nodes),
            {name: self.read_series(path, nodes) for name, path in exog.items()},
            self._read_by_node(self.exposure, nodes) if self.exposure else None,
        )

    def later_networks(self, counts: "DataFrame") -> "dict[Hashable, Network]":
        """Read the files of `--network-from`, by the period at which each starts."""
        files = named_values("--network-from", self.network_from)
        starts = [named_start(text, counts.index, self.date_order) for text in files]
        if len(set(starts)) < len(starts):
            raise InputError(f"Each --network-from needs a period of its own; got {list(files)}.")
        networks = [self._read_network(path, counts.columns) for path in files.values()]
        return dict(zip(starts, networks, strict=True))

    def read_series(self, path: Path | str, nodes: "Index") -> "DataFrame":
        """Read a series that varies in time: one column, or one per node."""
        read = partial(
            pypnar.read_counts,
            path,
            real=True,
            date_order=self.date_order,
            missing=self.missing or (),
            **self._dialect(),
        )
        series = read(layout="time-rows")
        return series if series.shape[1] in (1, len(nodes)) else read(nodes=nodes)

    def read_groups(self, path: Path, column: Text, nodes: "Index") -> "Series":
        """Read each node's group."""
        from pypnar.readers.covariates import read_groups  # slow to load
        from pypnar.readers.table import Dialect

        dialect = Dialect(missing=self.missing or (), **self._dialect())
        return read_groups(path, nodes, column, dialect, drop_unknown=self.drop_unknown)

    def files(self) -> list[Path | str | None]:
        """The files that these options read."""
        pairs = [*(self.exog or []), *(self.extra_network or []), *(self.network_from or [])]
        named = [text.partition("=")[2] for text in pairs]
        return [self.counts, self.network, self.covariates, self.exposure, *named]

    def protect(self, *outputs: Path | None, inputs: Collection[str] = ()) -> None:
        """Before any work, refuse an output that cannot be written or would replace another file.

        `inputs` are the files that the command reads itself.
        """
        read = {Path(file).expanduser().resolve() for file in [*self.files(), *inputs] if file}
        written = set()
        for path in filter(None, outputs):
            place = writable(path).resolve()
            if place in read:
                raise InputError(f"{path} is one of the inputs. Write to another file.")
            if place in written:
                raise InputError(f"{path} is given for two outputs. Give each a file of its own.")
            written.add(place)

    def _dialect(self) -> _Dialect:
        sep = "\t" if self.sep in ("tab", r"\t") else self.sep
        return {"sep": sep, "decimal": self.decimal, "encoding": self.encoding}

    def _counts_and_network(
        self, known: "Network | None", real: bool
    ) -> "tuple[DataFrame, dict[str, Network], DataFrame | None]":
        """With them come a data set's covariates, if some are asked for."""
        if self.counts and self.network and self.dataset is None:
            hint = None  # each file helps to read the other, so the network is read twice
            with suppress(InputError), held_warnings():
                hint = self._read_network(self.network, None, self.network_name)
            counts = self._read_counts(self.counts, hint, real)
            network = self._read_network(self.network, counts.columns, self.network_name)
            return counts, {"network": network}, None
        if self.counts and known is not None and self.dataset is None:
            return self._read_counts(self.counts, known, real), {}, None
        if self.counts or self.dataset not in ("flu", "chicago"):
            raise InputError("Give either the files COUNTS and NETWORK, or --dataset flu|chicago.")
        data = (
            pypnar.datasets.load_flu() if self.dataset == "flu" else pypnar.datasets.load_chicago()
        )
        covariates = data.covariates if self.use_covariate else None
        return data.counts, {"network": data.network} if known is None else {}, covariates

    def _read_counts(self, path: Path, hint: "Network | None", real: bool) -> "DataFrame":
        return pypnar.read_counts(
            path,
            network=hint,
            layout=self.layout,
            header=self.header,
            index=self.index,
            columns=self.columns.split(",") if self.columns else None,
            absent=self.absent,
            date_order=self.date_order,
            real=real,
            missing=self.missing or (),
            name=self.counts_name,
            **self._dialect(),
        )

    def _read_network(
        self, path: Path | str, nodes: "Index | None", name: Text = None
    ) -> "Network":
        return pypnar.read_network(
            path,
            nodes=nodes,
            directed=self.directed,
            distances=self.distances,
            drop_unknown=self.drop_unknown,
            first_node=self.first_node,
            layout=self.network_layout,
            header=self.network_header,
            columns=self.edge_columns.split(",") if self.edge_columns else None,
            name=name,
            **self._dialect(),
        )

    def _read_by_node(self, path: Path, nodes: "Index", name: Text = None) -> "DataFrame":
        return pypnar.read_covariates(
            path,
            nodes=nodes,
            drop_unknown=self.drop_unknown,
            missing=self.missing or (),
            name=name,
            **self._dialect(),
        )

    def _chosen(self, covariates: "DataFrame | None", nodes: "Index") -> "DataFrame | None":
        if self.covariates:
            covariates = self._read_by_node(self.covariates, nodes, self.covariates_name)
        if not self.use_covariate:
            return covariates
        offered = [] if covariates is None else list(covariates.columns)
        unknown = [name for name in self.use_covariate if name not in offered]
        if unknown or covariates is None:
            raise InputError(f"There is no covariate {unknown[0]!r}; there are {offered}.")
        return covariates[self.use_covariate]
