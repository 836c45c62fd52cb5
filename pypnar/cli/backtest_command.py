"""The command `pypnar backtest`."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import pypnar
from pypnar.cli.csv_output import write_csv
from pypnar.cli.help_sections import output_option
from pypnar.cli.model_choice import ModelChoice
from pypnar.cli.shell import shared_options
from pypnar.cli.simulate_command import SEED_HELP
from pypnar.errors import InputError

if TYPE_CHECKING:  # these load slowly, and --help needs none of them
    from pandas import DataFrame

    from pypnar import Network
    from pypnar.data.panel import GivenRows
    from pypnar.data.versions import Versions

_backtest_option = partial(Option, rich_help_panel="Backtest")


@dataclass(frozen=True)
class BacktestOptions(ModelChoice):
    """The options of a model whose counts, if they have releases, are the outcomes."""

    @property
    def versions(self) -> "Versions | None":
        """The releases in COUNTS, once they are read, or None if it holds each count once."""
        return vars(self).get("_versions")

    def _read_counts(
        self, path: Path, saved_network: "Network | None", real: bool
    ) -> "tuple[DataFrame, GivenRows | None]":
        from pypnar.readers.panels.counts import read_counts_and_rows  # slow to load
        from pypnar.readers.panels.versions import NoVersionsError, read_releases

        arguments, refusal = self._count_arguments(path, saved_network, real), None
        if self.as_of is None and not self.nowcast:
            try:
                return read_counts_and_rows(*arguments)
            except InputError as error:  # perhaps as releases repeat its rows
                refusal = error
        try:
            versions = vars(self)["_versions"] = read_releases(*arguments)
        except NoVersionsError as error:
            raise refusal or error from None
        return versions.as_of(self.as_of), None


@shared_options
def backtest(
    inputs: BacktestOptions,
    start: Annotated[
        str | None,
        _backtest_option(
            metavar="PERIOD",
            help="The first period forecast, or -N for the last N. Default: the last quarter.",
        ),
    ] = None,
    end: Annotated[
        str | None,
        _backtest_option(metavar="PERIOD", help="The first period that the last origin forecasts."),
    ] = None,
    horizon: Annotated[int, _backtest_option(help="Forecast up to so many periods ahead.")] = 1,
    refit: Annotated[
        bool, _backtest_option("--refit", help="Estimate again at each origin.")
    ] = False,
    alpha: Annotated[float, _backtest_option(help="Intervals have level 1 - alpha.")] = 0.05,
    paths: Annotated[int, _backtest_option(help="The number of simulated paths.")] = 500,
    seed: Annotated[int | None, _backtest_option(min=0, help=SEED_HELP)] = 0,
    out: Annotated[
        Path | None, output_option(help="Write the scores by horizon and period as CSV.")
    ] = None,
) -> None:
    """Fit on the periods before --start, and score forecasts from each origin after it.

    If COUNTS stacks several releases, each origin sees only its own, and the latest gives the
    outcomes. --nowcast then corrects each for late reports.

    \b
    Examples:
      pypnar backtest --dataset flu --start -52
      pypnar backtest counts.csv edges.csv --ensemble --horizon 4
      pypnar backtest releases.csv edges.csv --ensemble --horizon 4 --refit --nowcast
    """
    from pypnar.models.ensemble.model import datasets_of  # slow to load

    inputs.check_outputs(out)
    model = inputs.model(steps=max(horizon, 1))
    periods = len(next(datasets_of(model)).panel.periods)
    name = "ensemble" if inputs.ensemble else "auto" if inputs.auto else "PNAR"
    result = pypnar.backtest(
        {name: model},
        start=-max(periods // 4, horizon) if start is None else _parse_period(start),
        end=None if end is None else _parse_period(end),
        horizon=horizon,
        refit=refit,
        alpha=alpha,
        max_persistence=inputs.persistence_cap(),
        paths=paths,
        rng=seed,
        versions=inputs.versions,
        nowcast=inputs.nowcast,
    )
    if out is not None and result.by_period is not None:
        write_csv(result.by_period.reset_index(), ["model", "period"], out)
    print(result)


def _parse_period(text: str) -> int | str:
    return int(text) if re.fullmatch(r"-?\d+", text) else text
