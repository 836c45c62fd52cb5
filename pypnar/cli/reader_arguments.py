"""Turn the data options into the readers' arguments, and list the files that they name."""

import csv
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

from pypnar._support.files import check_writable
from pypnar.cli.data_options import DataOptions, Flag, Repeated, Text
from pypnar.cli.regressor_options import RegressorSource, parse_exog, parse_exposure
from pypnar.errors import InputError

if TYPE_CHECKING:  # these load slowly, and --help needs none of them
    from pypnar.readers.files.formats import Dialect
    from pypnar.readers.panels.options import CountOptions


class _DialectArguments(TypedDict):
    sep: Text
    decimal: Text
    encoding: Text


class _NetworkArguments(TypedDict):
    layout: Text
    header: Flag
    columns: list[str] | None
    directed: Flag
    id: Text
    contiguity: Text
    neighbours: int | None
    within: float | None


@dataclass(frozen=True)
class ReaderArguments(DataOptions):
    """The data options, in the forms that the readers take."""

    @property
    def exog_sources(self) -> dict[str, RegressorSource]:
        """The file and the column of each `--exog`, by name."""
        return parse_exog("--exog", self.exog, self.counts)

    @property
    def exposure_source(self) -> RegressorSource | None:
        """The file and the column of `--exposure`."""
        return None if self.exposure is None else parse_exposure(self.exposure, self.counts)

    def input_files(self) -> list[Path | str | None]:
        """Return the paths that these options read, with None for each one that is not given."""
        pairs = [*(self.extra_network or []), *(self.network_from or [])]
        named = [text.partition("=")[2] for text in pairs]
        regressors = [source.path for source in self._regressor_sources()]
        return [self.counts, self.network, self.covariates, *regressors, *named]

    def check_outputs(self, *outputs: Path | None, inputs: Collection[str] = ()) -> None:
        """Check that each output is writable, and is neither an input nor another output.

        Call this before any slow work. `inputs` lists further files that the command reads.
        """
        read = {
            Path(file).expanduser().resolve() for file in [*self.input_files(), *inputs] if file
        }
        written = set()
        for path in filter(None, outputs):
            resolved = check_writable(path).resolve()
            if resolved in read:
                raise InputError(f"{path} is one of the inputs. Write to another file.")
            if resolved in written:
                raise InputError(f"{path} is given for two outputs. Give each a file of its own.")
            written.add(resolved)

    def _dialect(self) -> _DialectArguments:
        sep = "\t" if self.sep in ("tab", r"\t") else self.sep
        return {"sep": sep, "decimal": self.decimal, "encoding": self.encoding}

    def _file_dialect(self, path: Path | str, name: Text = None) -> "Dialect":
        """Return how to parse a table. If it is the counts' own file, their sheet is meant."""
        from pypnar.readers.files.formats import Dialect  # slow to load

        if name is None and self._holds_counts(path):
            name = self.counts_name
        return Dialect(missing=self.missing or (), name=name, **self._dialect())

    def _holds_counts(self, path: Path | str) -> bool:
        """Return whether `path` is the file COUNTS."""
        return self.counts is not None and Path(path).resolve() == self.counts.resolve()

    def _regressor_sources(self) -> list[RegressorSource]:
        """Return the sources of the exog and of the exposure."""
        return list(filter(None, [*self.exog_sources.values(), self.exposure_source]))

    def _count_options(self, *, real: bool) -> "CountOptions":
        """Return the options that interpret the file COUNTS."""
        from pypnar.readers.panels.options import CountOptions  # slow to load

        own_columns = [x.column for x in self._regressor_sources() if self._holds_counts(x.path)]
        return CountOptions(
            layout=self.layout,
            header=self.header,
            index=self.index,
            columns=split_names(self.columns),
            absent=self.absent,
            date_order=self.date_order,
            calendar=self.calendar,
            cumulative=self.cumulative,
            where=parse_where(self.where),
            exclude=self.exclude or None,
            every=self.every,
            events=self.events,
            negative=self.negative,
            suppressed=self.suppressed,
            drop_last=self.drop_last,
            real=real,
            regressors=list(filter(None, own_columns)),
        )

    def _network_arguments(self) -> _NetworkArguments:
        """Return the options that describe a network file, under `read_network`'s names."""
        return {
            "layout": self.network_layout,
            "header": self.network_header,
            "columns": split_names(self.edge_columns),
            "directed": self.directed,
            "id": self.map_id,
            "contiguity": self.contiguity,
            "neighbours": self.neighbours,
            "within": self.within,
        }


def split_names(text: Text) -> list[str] | None:
    """Split a list of names at commas. A name that contains a comma is quoted, as in CSV."""
    return next(csv.reader([text])) if text else None


def parse_where(given: Repeated) -> dict[str, list[str]]:
    """Parse `--where` into the values to keep, by column."""
    where: dict[str, list[str]] = {}
    for text in given or []:
        column, equals, value = text.partition("=")
        if not (column and equals):
            raise InputError(f"Each --where takes COLUMN=VALUE; got {text!r}.")
        where.setdefault(column, []).append(value)
    return where
