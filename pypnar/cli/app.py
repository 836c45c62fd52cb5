"""The `pypnar` command."""

import typer

from pypnar.cli import fitting
from pypnar.cli.shell import new_app, run

app: typer.Typer = new_app("Poisson network autoregression: counts over time on a network.")
app.command()(fitting.fit)
app.command()(fitting.select)


def main() -> None:
    """Run the command line."""
    run(app, "pypnar")
