"""The command that forecasts."""

import math
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

import pypnar
from pypnar._output import as_text, replacing
from pypnar.cli.figures import Plot, save
from pypnar.cli.fits import Fitting
from pypnar.cli.inputs import Seed
from pypnar.cli.shell import named_values, refuse, shared_options
from pypnar.cli.simulation import named_copula
from pypnar.errors import InputError

_SERIES_OPTIONS = ("date_order", "missing", "sep", "decimal", "encoding")


@shared_options
def forecast(
    inputs: Fitting,
    steps: Annotated[int, Option(help="Periods ahead.")] = 4,
    alpha: Annotated[float, Option(help="Intervals have level 1 - alpha.")] = 0.05,
    total: Annotated[bool, Option("--total", help="Forecast the sum over nodes.")] = False,
    dispersion: Annotated[str, Option(help="estimate, none (Poisson) or a number.")] = "estimate",
    copula: Annotated[str | None, Option(help="gaussian:RHO, t:RHO:DF or clayton:THETA.")] = None,
    future_exog: Annotated[
        list[str] | None,
        Option(metavar="NAME=FILE", help="Future values. Default: the dated file of --exog."),
    ] = None,
    future_exposure: Annotated[
        str | None, Option(metavar="FILE", help="For a saved fit whose exposure varies in time.")
    ] = None,
    paths: Annotated[int, Option(help="Simulated paths.")] = 2000,
    seed: Seed = 0,
    out: Annotated[Path | None, Option(help="The CSV file. Default: standard output.")] = None,
    plot: Plot = None,
) -> None:
    """Forecast, as CSV: period, node, mean, median, lower and upper.

    \b
    Examples:
      pypnar forecast --dataset flu --steps 4 --out flu.csv --plot flu.png
      pypnar forecast counts.csv edges.csv --total --copula gaussian:0.3
      pypnar forecast counts.csv edges.csv --auto
      pypnar forecast newer.csv --load fit.pnar
    """
    from pypnar.models.gaussian import GaussianResults  # slow to load, and not needed for --help

    tied = named_copula(copula)
    margins = _named_dispersion(dispersion)
    future = named_values("--future-exog", future_exog)
    own_files = [*future.values(), *filter(None, [future_exposure])]
    inputs.protect(out, plot, inputs=own_files)
    fit = inputs.fit(reading=_SERIES_OPTIONS if own_files else ())
    nodes = fit.fittedvalues.columns
    files = named_values("--exog", inputs.exog) | future
    exog = {name: inputs.read_series(path, nodes) for name, path in files.items()}
    if isinstance(fit, GaussianResults):
        refuse(inputs.context, ("copula", "dispersion", "future_exposure"), "a Gaussian model")
        result = fit.get_forecast(steps, exog=exog, paths=paths, rng=seed)
    else:
        exposure = inputs.read_series(future_exposure, nodes) if future_exposure else None
        result = fit.get_forecast(
            steps,
            exog=exog,
            exposure=exposure,
            dispersion=margins,
            copula=tied,
            paths=paths,
            rng=seed,
        )
    table = (result.total() if total else result).summary_frame(alpha).reset_index()
    table[["period", "node"]] = table[["period", "node"]].astype(str).map(as_text)
    save(plot, lambda axs: pypnar.plots.forecast(result, ax=axs[0, 0]))
    if out is None:
        table.to_csv(sys.stdout, index=False, lineterminator="\n")
    else:
        with replacing(out) as temporary:
            table.to_csv(temporary, index=False)


def _named_dispersion(text: str) -> float | str:
    words: dict[str, float | str] = {"estimate": "estimate", "none": math.inf}
    try:
        return words[text] if text in words else float(text)
    except ValueError:
        raise InputError("--dispersion takes estimate, none or a number.") from None
