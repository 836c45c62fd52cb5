"""The options that say which data to read and which model to fit."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import pypnar
from pypnar.cli.shell import named_values
from pypnar.errors import InputError

Lags = Annotated[int, Option(help="The order p.")]
Seed = Annotated[int | None, Option(min=0, help="Seed of the random numbers.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]


@dataclass(frozen=True)
class Inputs:
    """The options shared by every command that fits a model."""

    counts: Annotated[Path | None, Argument(help="File of counts.")] = None
    network: Annotated[Path | None, Argument(help="File of edges or of an adjacency matrix.")] = (
        None
    )
    dataset: Annotated[str | None, Option(help="flu or chicago, instead of files.")] = None
    link: Annotated[str, Option(help="identity or log.")] = "identity"
    stages: Annotated[str, Option(help="Neighbour stages: 2, or one per lag as in 2,1.")] = "1"
    covariates: Annotated[Path | None, Option(help="File with one row per node.")] = None
    use_covariate: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Use this column of the covariates or data set. Repeatable."),
    ] = None
    exog: Annotated[
        list[str] | None, Option(metavar="NAME=FILE", help="A time-varying regressor. Repeatable.")
    ] = None
    exposure: Annotated[Path | None, Option(help="File with one value per node.")] = None
    extra_network: Annotated[
        list[str] | None, Option(metavar="NAME=FILE", help="Another edge type. Repeatable.")
    ] = None
    feedback: Annotated[bool, Option("--feedback", help="Add the feedback terms.")] = False
    hold_back: Annotated[int | None, Option(help="Periods used only as history.")] = None
    max_persistence: Annotated[str, Option(help="The stationarity cap, or none.")] = "1"
    directed: Annotated[
        bool, Option("--directed", help="In an edge list, the source is affected by the target.")
    ] = False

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
        others = named_values("--extra-network", self.extra_network)
        if "network" in others:
            raise InputError("--extra-network needs a name other than 'network'.")
        networks = {name: self._read_network(path, counts) for name, path in others.items()}
        exog = named_values("--exog", self.exog)
        return {
            "counts": counts,
            "network": {"network": network, **networks},
            "link": self.link,
            "stages": stages if len(stages) > 1 else stages[0],
            "covariates": self._chosen(covariates),
            "exog": {name: self.read_series(path, counts.columns) for name, path in exog.items()},
            "exposure": pypnar.read_covariates(self.exposure) if self.exposure else None,
            "feedback": self.feedback,
            "hold_back": self.hold_back,
        }

    def read_series(self, path: str, nodes: Any) -> Any:
        """Read an exogenous series."""
        return pypnar.read_counts(path)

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

    def _data(self) -> tuple[Any, Any, Any]:
        if self.counts and self.network and self.dataset is None:
            counts = pypnar.read_counts(self.counts)
            return counts, self._read_network(self.network, counts), None
        if self.counts or self.dataset not in ("flu", "chicago"):
            raise InputError("Give either the files COUNTS and NETWORK, or --dataset flu|chicago.")
        data = getattr(pypnar.datasets, f"load_{self.dataset}")()
        return data.counts, data.network, data.covariates if self.use_covariate else None

    def _read_network(self, path: Path | str, counts: Any) -> Any:
        return pypnar.read_network(path, nodes=counts.columns, directed=self.directed)

    def _chosen(self, covariates: Any) -> Any:
        if self.covariates:
            covariates = pypnar.read_covariates(self.covariates)
        if not self.use_covariate:
            return covariates
        offered = [] if covariates is None else list(covariates.columns)
        if unknown := [name for name in self.use_covariate if name not in offered]:
            raise InputError(f"There is no covariate {unknown[0]!r}; there are {offered}.")
        return covariates[self.use_covariate]
