"""`python -m r_compat status | check | record | install-r-package`."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import r_compat
from pypnar.cli.fit_options import FitOptions
from pypnar.cli.help_sections import HeadedCommand, output_option
from pypnar.cli.shell import new_app, print_message, run, shared_options
from pypnar.errors import InputError
from r_compat._installing import install

__all__ = ["main"]

_app = new_app("Check pypnar against R, and install it for R.")
_comparison_option = partial(typer.Option, rich_help_panel="Comparison")
_Against = Annotated[
    list[str] | None,
    _comparison_option(help="PNAR, glm or hhh4. Repeatable. Default: all that apply."),
]


@_app.command(cls=HeadedCommand)
def status() -> None:
    """Show which of R, rpy2 and the R packages are installed, and how to install the rest.

    \b
    Example:
      python -m r_compat status
    """
    print(r_compat.status())


@_app.command(cls=HeadedCommand)
@shared_options
def check(
    inputs: FitOptions,
    against: _Against = None,
    recording: Annotated[
        Path | None, _comparison_option(help="Compare with this recording, without running R.")
    ] = None,
) -> None:
    """Compare a fit with R. Exit status: 0 if it passes, 1 if not, 2 for bad input.

    \b
    Examples:
      python -m r_compat check --dataset flu
      python -m r_compat check counts.csv edges.csv --recording r.json
    """
    if recording and against:
        raise InputError("A recording is checked against all that it holds. Drop --against.")
    inputs.check_outputs(inputs=[str(recording)] if recording else [])
    fit = inputs.single_fit("a check against R")
    try:
        if recording:
            result = r_compat.assert_matches(fit, recording)
        else:
            result = r_compat.crosscheck(fit, against or None)
    except r_compat.MismatchError as error:
        print_message(str(error))
        raise typer.Exit(1) from None
    print(result)
    raise typer.Exit(int(not result.passed))


@_app.command(cls=HeadedCommand)
@shared_options
def record(
    inputs: FitOptions,
    recording: Annotated[Path, output_option("--recording", "--out", help="The file to write.")],
    against: _Against = None,
) -> None:
    """Save R's results, so that `check --recording` can run without R.

    \b
    Example:
      python -m r_compat record counts.csv edges.csv --recording r.json
    """
    inputs.check_outputs(recording)
    result = r_compat.record(inputs.single_fit("a check against R"), recording, against or None)
    print(result)
    raise typer.Exit(int(not result.passed))


@_app.command(cls=HeadedCommand)
def install_r_package(
    library: Annotated[
        Path | None, output_option(metavar="FOLDER", help="An R library. Default: R's own choice.")
    ] = None,
) -> None:
    """Install the R package pypnar, and point it at this Python. It does not need rpy2.

    \b
    Example:
      python -m r_compat install-r-package
    """
    folder = install(library)
    print(f"Installed the R package pypnar in {folder}. It uses {sys.executable}.")
    where = "" if library is None else " with that folder as lib.loc, or in R_LIBS"
    print(f"In R, load it by library(pypnar){where}, and start at ?pnar.")


def main() -> None:
    """Run the command line."""
    run(_app, "python -m r_compat", (r_compat.RUnavailableError, r_compat.RError))


if __name__ == "__main__":
    main()
