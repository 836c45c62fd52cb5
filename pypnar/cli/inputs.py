"""The options that say which data to read and which model to fit."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from typer import Argument, Option

import pypnar
from pypnar._warn import held_warnings
from pypnar.cli.shell import named_values, tell
from pypnar.errors import InputError

Lags = Annotated[int, Option(help="The order p.")]
Seed = Annotated[int | None, Option(min=0, help="Seed of the random numbers.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]
Text: TypeAlias = str | None
Flag: TypeAlias = bool | None
Many: TypeAlias = list[str] | None


@dataclass(frozen=True)
class Inputs:
    """The options shared by every command that fits a model."""

    counts: Annotated[Path | None, Argument(help="File of counts.")] = None
    network: Annotated[Path | None, Argument(help="File of edges or of a matrix.")] = None
    dataset: Annotated[Text, Option(help="flu or chicago, instead of files.")] = None
    link: Annotated[str, Option(help="identity or log.")] = "identity"
    stages: Annotated[str, Option(help="Neighbour stages: 2, or one per lag as in 2,1.")] = "1"
    covariates: Annotated[Path | None, Option(help="File with one row per node.")] = None
    use_covariate: Annotated[
        Many, Option(metavar="NAME", help="Use only this one. Repeatable.")
    ] = None
    exog: Annotated[Many, Option(metavar="NAME=FILE", help="Varies in time. Repeatable.")] = None
    exposure: Annotated[Path | None, Option(help="File with one value per node.")] = None
    extra_network: Annotated[Many, Option(metavar="NAME=FILE", help="Another edge type.")] = None
    feedback: Annotated[bool, Option("--feedback", help="Add the feedback terms.")] = False
    hold_back: Annotated[int | None, Option(help="Periods used only as history.")] = None
    max_persistence: Annotated[str, Option(help="The stationarity cap, or none.")] = "1"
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

    def cap(self) -> float | None:
        """`max_persistence` as `PNAR.fit` takes it."""
        try:
            return None if self.max_persistence.lower() == "none" else float(self.max_persistence)
        except ValueError:
            raise InputError("--max-persistence takes a number, or none.") from None

    def fit(self, lags: int) -> Any:
        """Read the data and fit the model."""
        return pypnar.PNAR(**self.model_arguments(), lags=lags).fit(max_persistence=self.cap())

    def model_arguments(self) -> dict[str, Any]:
        """Read the files, and return the arguments of `PNAR` but for `lags`."""
        try:
            stages = [int(part) for part in self.stages.split(",")]
        except ValueError:
            raise InputError("--stages takes a whole number, or one per lag as in 2,1.") from None
        counts, network, covariates = self._data()
        nodes, gaps = counts.columns, int(counts.isna().to_numpy().sum())
        kind = "directed" if network.is_directed else "undirected"
        tell(
            f"Read {len(counts)} periods, {len(nodes)} nodes, {network.n_edges} edges ({kind}), "
            f"{gaps} missing cells."
        )
        others = named_values("--extra-network", self.extra_network)
        if "network" in others:
            raise InputError("--extra-network needs a name other than 'network'.")
        networks = {name: self._read_network(path, nodes) for name, path in others.items()}
        exog = named_values("--exog", self.exog)
        return {
            "counts": counts,
            "network": {"network": network, **networks},
            "link": self.link,
            "stages": stages if len(stages) > 1 else stages[0],
            "covariates": self._chosen(covariates, nodes),
            "exog": {name: self.read_series(path, nodes) for name, path in exog.items()},
            "exposure": self._read_by_node(self.exposure, nodes) if self.exposure else None,
            "feedback": self.feedback,
            "hold_back": self.hold_back,
        }

    def read_series(self, path: str, nodes: Any) -> Any:
        """Read an exogenous series: one column, or one per node."""
        options = {"date_order": self.date_order, "missing": self.missing or (), **self._dialect()}
        series = pypnar.read_counts(path, real=True, layout="time-rows", **options)
        return (
            series
            if series.shape[1] in (1, len(nodes))
            else pypnar.read_counts(path, real=True, nodes=nodes, **options)
        )

    def protect(self, *outputs: Path | None) -> None:
        """Refuse to write over a file that is being read."""
        named = [
            text.partition("=")[2] for text in [*(self.exog or []), *(self.extra_network or [])]
        ]
        files = [self.counts, self.network, self.covariates, self.exposure, *named]
        read = {Path(file).resolve() for file in files if file}
        for path in outputs:
            if path and path.resolve() in read:
                raise InputError(f"{path} is one of the inputs. Write to another file.")

    def _dialect(self) -> dict[str, Any]:
        sep = "\t" if self.sep in ("tab", r"\t") else self.sep
        return {"sep": sep, "decimal": self.decimal, "encoding": self.encoding}

    def _data(self) -> tuple[Any, Any, Any]:
        if self.counts and self.network and self.dataset is None:
            hint = None  # each file helps to read the other, so the network is read twice
            with suppress(InputError), held_warnings():
                hint = self._read_network(self.network, None, self.network_name)
            names = ("layout", "header", "index", "absent", "date_order")
            counts = pypnar.read_counts(
                self.counts,
                network=hint,
                columns=self.columns.split(",") if self.columns else None,
                missing=self.missing or (),
                name=self.counts_name,
                **{name: getattr(self, name) for name in names},
                **self._dialect(),
            )
            return counts, self._read_network(self.network, counts.columns, self.network_name), None
        if self.counts or self.dataset not in ("flu", "chicago"):
            raise InputError("Give either the files COUNTS and NETWORK, or --dataset flu|chicago.")
        data = getattr(pypnar.datasets, f"load_{self.dataset}")()
        return data.counts, data.network, data.covariates if self.use_covariate else None

    def _read_network(self, path: Path | str, nodes: Any, name: Text = None) -> Any:
        same = ("directed", "distances", "drop_unknown", "first_node")
        return pypnar.read_network(
            path,
            nodes=nodes,
            layout=self.network_layout,
            header=self.network_header,
            columns=self.edge_columns.split(",") if self.edge_columns else None,
            name=name,
            **{option: getattr(self, option) for option in same},
            **self._dialect(),
        )

    def _read_by_node(self, path: Path, nodes: Any, name: Text = None) -> Any:
        options = {
            "drop_unknown": self.drop_unknown,
            "missing": self.missing or (),
            **self._dialect(),
        }
        return pypnar.read_covariates(path, nodes=nodes, name=name, **options)

    def _chosen(self, covariates: Any, nodes: Any) -> Any:
        if self.covariates:
            covariates = self._read_by_node(self.covariates, nodes, self.covariates_name)
        if not self.use_covariate:
            return covariates
        offered = [] if covariates is None else list(covariates.columns)
        if unknown := [name for name in self.use_covariate if name not in offered]:
            raise InputError(f"There is no covariate {unknown[0]!r}; there are {offered}.")
        return covariates[self.use_covariate]
