"""The `pypnar` command."""

import gc

import typer

from pypnar.cli import (
    backtest_command,
    fit_command,
    forecast_command,
    inspect_command,
    score_command,
    simulate_command,
)
from pypnar.cli.help_sections import HeadedCommand
from pypnar.cli.shell import new_app, run

app: typer.Typer = new_app("Poisson network autoregression: counts over time on a network.")
app.command(cls=HeadedCommand, short_help="Show how the files are parsed.")(inspect_command.inspect)
app.command(cls=HeadedCommand)(fit_command.fit)
app.command(cls=HeadedCommand)(fit_command.select)
app.command(cls=HeadedCommand)(forecast_command.forecast)
app.command(cls=HeadedCommand, short_help="Score a model's forecasts of its own past.")(
    backtest_command.backtest
)
app.command(cls=HeadedCommand, short_help="Score anyone's table of quantiles.")(score_command.score)
app.command(cls=HeadedCommand)(simulate_command.simulate)
app.command(cls=HeadedCommand, short_help="Reproduce a table of the paper.")(simulate_command.study)


def main() -> None:
    """Run the command line."""
    run(app, "pypnar")


def console() -> None:
    """Run the command line as the program's entry point, with less garbage collection."""
    # Imports create many objects and no garbage. Collecting costs a fifth of a short command.
    gc.set_threshold(500_000)
    try:
        main()
    finally:
        gc.freeze()
