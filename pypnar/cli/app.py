"""The `pypnar` command."""

import gc

import typer

from pypnar.cli import fitting, forecasting, inspection, simulation
from pypnar.cli.shell import new_app, run

app: typer.Typer = new_app("Poisson network autoregression: counts over time on a network.")
app.command()(inspection.inspect)
app.command()(fitting.fit)
app.command()(fitting.select)
app.command()(forecasting.forecast)
app.command()(simulation.simulate)
app.command()(simulation.study)


def main() -> None:
    """Run the command line."""
    run(app, "pypnar")


def console() -> None:
    """Run the command line as a process of its own."""
    # Importing makes many objects and no garbage. Collecting took a fifth of a short command.
    gc.set_threshold(500_000)
    try:
        main()
    finally:
        gc.freeze()
