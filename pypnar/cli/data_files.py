"""Read the counts, networks and regressors that the data options name."""

from collections.abc import Collection, Hashable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pypnar
from pypnar._support.assumptions import record_assumptions
from pypnar._support.warning import collect_warnings
from pypnar.cli.data_options import Text
from pypnar.cli.network_options import parse_start_period
from pypnar.cli.reader_arguments import ReaderArguments, parse_where
from pypnar.cli.reader_options import warn_of_unused_options
from pypnar.cli.regressor_options import RegressorSource
from pypnar.cli.remedy_flags import TABLE_OPTIONS
from pypnar.cli.shell import parse_named_values, print_message, reject_options
from pypnar.errors import InputError

if TYPE_CHECKING:  # these load slowly, and --help needs none of them
    from pandas import DataFrame, Index, Series

    from pypnar import Network
    from pypnar.data.inputs import OverTime
    from pypnar.data.panel import GivenRows
    from pypnar.readers.files.formats import Dialect
    from pypnar.readers.panels.axes import KnownNodes
    from pypnar.readers.panels.options import CountOptions

_DATA_REQUIRED = "Give either the files COUNTS and NETWORK, or --dataset flu|chicago."


class LoadedData(NamedTuple):
    """The counts, networks and regressors that the data options name."""

    counts: "DataFrame"  # for a streamed store, the node columns with no rows
    periods: "Index"
    store: Path | None
    networks: "dict[str, Network]"  # by edge type
    later: "dict[Hashable, Network]"  # --network-from's networks, by their first period
    covariates: "DataFrame | None"
    exog: "dict[str, OverTime]"
    exposure: "OverTime | None"


@dataclass(frozen=True)
class DataFiles(ReaderArguments):
    """The data options, with the methods that read their files."""

    @property
    def store(self) -> Path | None:
        """The path of the counts within their Zarr store, or None if COUNTS is not a store."""
        from pypnar.data.stores.opening import is_store  # slow to load

        if self.counts is None or not is_store(self.counts):
            return None
        return self.counts / self.counts_name if self.counts_name else self.counts

    def read_and_report(
        self,
        saved_network: "Network | None" = None,
        *,
        real: bool = False,
        also_used: Collection[str] = (),
        streams: bool = False,
    ) -> LoadedData:
        """Call `read`, warn of unused options, and print the data's size to standard error.

        `also_used` names the reader options that the command applies to further files of its own,
        so that they are not reported as unused.
        """
        if self.counts and not self.network and saved_network is None:
            raise InputError(_DATA_REQUIRED)
        with record_assumptions() as record:
            data = self.read(saved_network, real=real, streams=streams)
        warn_of_unused_options(
            self, record, [*also_used, "counts_name"] if self.store else also_used
        )
        first = data.networks.get("network", saved_network)
        assert first is not None
        kind = "directed" if first.is_directed else "undirected"
        size = f"{len(data.periods)} periods, {data.counts.shape[1]} nodes, {first.n_edges} edges"
        if data.store:
            print_message(f"Streaming {size} ({kind}).")
        else:
            print_message(
                f"Read {size} ({kind}), {int(data.counts.isna().to_numpy().sum())} missing cells."
            )
        return data

    def read(
        self, saved_network: "Network | None" = None, *, real: bool = False, streams: bool = False
    ) -> LoadedData:
        """Read all the files that the options name.

        `saved_network` is the network of a loaded fit, which makes NETWORK optional. With `real`,
        the values need not be counts. A Zarr store is loaded into memory unless `streams` is true.
        """
        from pypnar.readers.panels.regressor_frames import label_rows_by_period  # slow to load

        is_reshaped = any(getattr(self, name) for name in (*TABLE_OPTIONS, "as_of", "nowcast"))
        store = self.store if streams and not is_reshaped else None
        if self.counts and self.dataset is None:
            if store is None:
                counts, rows = self._read_counts(self.store or self.counts, saved_network, real)
                periods = counts.index
            else:
                counts, periods, rows = _store_labels(store)
            networks, covariates = {}, None
            if self.network:
                main = self._read_network(self.network, counts.columns, self.network_name)
                networks["network"] = main
        elif not self.counts and self.dataset in ("flu", "chicago"):
            reject_options(self.context, ["as_of", "nowcast"], "--dataset, which has one release")
            example = getattr(pypnar.datasets, f"load_{self.dataset}")
            with record_assumptions(alone=True):  # reader options do not apply to the example data
                data = example()
            counts, periods, rows = data.counts, data.counts.index, None
            networks = {"network": data.network} if saved_network is None else {}
            covariates = data.covariates if self.use_covariate else None
        else:
            raise InputError(_DATA_REQUIRED)
        nodes = counts.columns
        others = parse_named_values("--extra-network", self.extra_network)
        if "network" in others:
            raise InputError("--extra-network needs a name other than 'network'.")
        networks |= {name: self._read_network(path, nodes) for name, path in others.items()}
        exog = {
            name: label_rows_by_period(self.read_series(source, periods, nodes), periods, rows)
            for name, source in self.exog_sources.items()
        }
        later, selected = (
            self.read_later_networks(periods, nodes),
            self._select_covariates(covariates, nodes),
        )
        exposure = self._read_exposure(periods, nodes, rows)
        return LoadedData(counts, periods, store, networks, later, selected, exog, exposure)

    def _read_exposure(
        self, periods: "Index", nodes: "Index", rows: "GivenRows | None"
    ) -> "OverTime | None":
        """Return the exposure by node or over time, or the path of its Zarr store."""
        from pypnar.data.stores.opening import is_store  # slow to load
        from pypnar.readers.panels.exposure import read_node_exposure
        from pypnar.readers.panels.regressor_frames import label_rows_by_period

        if (source := self.exposure_source) is None:
            return None
        if not is_store(source.path):
            by_node = read_node_exposure(
                source.path,
                source.column,
                nodes,
                self._file_dialect(source.path),
                drop_unknown=self._drops_unknown,
            )
            if by_node is not None:
                return by_node
        values = self.read_series(source, periods, nodes)
        return values if isinstance(values, str) else label_rows_by_period(values, periods, rows)

    def read_later_networks(self, periods: "Index", nodes: "Index") -> "dict[Hashable, Network]":
        """Read the networks of `--network-from`, keyed by the period at which each starts."""
        files = parse_named_values("--network-from", self.network_from)
        starts = [parse_start_period(text, periods, self.date_order) for text in files]
        if len(set(starts)) < len(starts):
            raise InputError(f"Each --network-from needs a period of its own; got {list(files)}.")
        networks = [self._read_network(path, nodes) for path in files.values()]
        return dict(zip(starts, networks, strict=True))

    def read_series(self, source: RegressorSource, periods: "Index", nodes: "Index") -> "OverTime":
        """Read a time-varying regressor, with one column or one per node.

        For a Zarr store, return its path without reading it.
        """
        from pypnar.data.stores.opening import is_store  # slow to load
        from pypnar.data.time.weeks import calendar_of
        from pypnar.readers.files.formats import as_table
        from pypnar.readers.panels.axes import KnownNodes
        from pypnar.readers.panels.exog import read_regressor
        from pypnar.readers.panels.options import RegressorOptions
        from pypnar.readers.panels.sources import open_source

        if is_store(source.path):
            return str(source.path)
        known, dialect = KnownNodes.of(nodes), self._file_dialect(source.path)
        with record_assumptions(), open_source("exog", source.path, dialect, known, {}) as parsed:
            table = as_table(parsed, dialect)
            if self._holds_counts(source.path):
                options = RegressorOptions.beside(self._count_options(real=True))
            else:
                options = RegressorOptions(
                    date_order=self.date_order,
                    calendar=self.calendar or calendar_of(periods),
                    where={k: v for k, v in parse_where(self.where).items() if k in table.names},
                    every=self.every,
                )
            return read_regressor(table, source.column, known, options, strict=source.is_strict)

    def read_groups(self, path: Path, column: Text, nodes: "Index") -> "Series":
        """Read each node's group."""
        from pypnar.readers.panels.covariates import read_groups  # slow to load

        dialect = self._file_dialect(path)
        return read_groups(path, nodes, column, dialect, drop_unknown=self._drops_unknown)

    def _read_counts(
        self, path: Path, saved_network: "Network | None", real: bool
    ) -> "tuple[DataFrame, GivenRows | None]":
        """Return the counts, and the file's row order, for aligning regressors without dates."""
        from pypnar.readers.panels.counts import read_counts_and_rows  # slow to load
        from pypnar.readers.panels.versions import read_releases

        arguments = self._count_arguments(path, saved_network, real)
        if self.as_of is None and not self.nowcast:
            return read_counts_and_rows(*arguments)
        versions = read_releases(*arguments)
        return (versions.nowcast if self.nowcast else versions.as_of)(self.as_of), None

    def _count_arguments(
        self, path: Path, saved_network: "Network | None", real: bool
    ) -> "tuple[Path, KnownNodes, CountOptions, Dialect]":
        """Return the arguments with which a reader takes the file of counts."""
        from pypnar.readers.panels.axes import KnownNodes  # slow to load

        nodes = (
            self._network_labels if self.network or saved_network is None else saved_network.nodes
        )
        dialect = self._file_dialect(path, self.counts_name)
        return path, KnownNodes.of(nodes), self._count_options(real=real), dialect

    @cached_property
    def _network_labels(self) -> "Index | None":
        """The labels in NETWORK, if it can be read alone. They help to parse the counts."""
        from pypnar.readers.files.formats import Dialect  # slow to load
        from pypnar.readers.files.opening import naming_file_in_errors
        from pypnar.readers.graphs.network import NetworkOptions, read_graph

        if self.network:
            with suppress(InputError), collect_warnings(), naming_file_in_errors(self.network):
                dialect = Dialect(name=self.network_name, **self._dialect())
                options = NetworkOptions(**self._network_arguments())
                return read_graph(self.network, options, dialect, None).labels
        return None

    @property
    def _drops_unknown(self) -> bool:
        """Whether other files may have nodes without counts, as they do if one is excluded."""
        from pypnar.readers.panels.selection import find_value  # slow to load

        if self.drop_unknown or not self.exclude or self._network_labels is None:
            return self.drop_unknown
        labels = list(map(str, self._network_labels))
        names = [name for text in self.exclude for name in (text, *text.split(","))]
        return any(find_value(labels, name) for name in names)

    def _read_network(self, path: Path | str, nodes: "Index", name: Text = None) -> "Network":
        from pypnar.readers.files.cells import is_number  # slow to load

        with record_assumptions():  # a number that marks a missing count may be a real weight
            return pypnar.read_network(
                path,
                nodes=nodes,
                distances=self.distances,
                drop_unknown=self._drops_unknown,
                first_node=self.first_node,
                missing=[text for text in self.missing or () if not is_number(text)],
                name=name,
                **self._network_arguments(),
                **self._dialect(),
            )

    def _select_covariates(
        self, covariates: "DataFrame | None", nodes: "Index"
    ) -> "DataFrame | None":
        """Return the `--covariates` file or else `covariates`, limited to `--use-covariate`."""
        from pypnar.readers.panels.covariates import read_named_covariates  # slow to load

        if self.covariates:
            covariates = read_named_covariates(
                self.covariates,
                nodes,
                self.use_covariate or (),
                self._file_dialect(self.covariates, self.covariates_name),
                drop_unknown=self._drops_unknown,
            )
        if not self.use_covariate:
            return covariates
        available = [] if covariates is None else list(covariates.columns)
        unknown = [name for name in self.use_covariate if name not in available]
        if unknown or covariates is None:
            raise InputError(f"There is no covariate {unknown[0]!r}; there are {available}.")
        return covariates[self.use_covariate]


def _store_labels(store: Path) -> "tuple[DataFrame, Index, None]":
    """Return a store's nodes as the columns of an empty frame, its periods, and no row order."""
    import pandas as pd  # slow to load

    from pypnar.readers.panels.lazy_counts import lazy_panel

    with collect_warnings():  # the model raises the same warnings later
        panel = lazy_panel(store)
    return pd.DataFrame(columns=panel.nodes, dtype=float), panel.periods, None
