"""The command that forecasts."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import pypnar
from pypnar._output import as_text, replacing
from pypnar.cli.figures import Plot, save
from pypnar.cli.inputs import Inputs, Lags, Seed
from pypnar.cli.shell import named_values, shared_options
from pypnar.cli.simulation import named_copula
from pypnar.errors import InputError


@shared_options
def forecast(
    inputs: Inputs,
    lags: Lags = 1,
    steps: Annotated[int, Option(help="Periods ahead.")] = 4,
    alpha: Annotated[float, Option(help="Intervals have level 1 - alpha.")] = 0.05,
    total: Annotated[bool, Option("--total", help="Forecast the sum over nodes.")] = False,
    dispersion: Annotated[str, Option(help="estimate, none (Poisson) or a number.")] = "estimate",
    copula: Annotated[str | None, Option(help="gaussian:RHO, t:RHO:DF or clayton:THETA.")] = None,
    future_exog: Annotated[
        list[str] | None,
        Option(metavar="NAME=FILE", help="Future values. Default: the dated file of --exog."),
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
    """
    options: dict[str, Any] = {"copula": named_copula(copula), "paths": paths, "rng": seed}
    try:
        words = {"estimate": "estimate", "none": None}
        options["dispersion"] = words[dispersion] if dispersion in words else float(dispersion)
    except ValueError:
        raise InputError("--dispersion takes estimate, none or a number.") from None
    inputs.protect(out, plot)
    fit = inputs.fit(lags)
    files = named_values("--exog", inputs.exog) | named_values("--future-exog", future_exog)
    exog = {
        name: inputs.read_series(path, fit.model.counts.columns) for name, path in files.items()
    }
    result = fit.get_forecast(steps, exog=exog, **options)
    table = (result.total() if total else result).summary_frame(alpha).reset_index()
    table[["period", "node"]] = table[["period", "node"]].astype(str).map(as_text)
    save(plot, lambda ax: pypnar.plots.forecast(result, ax=ax))
    if out is None:
        table.to_csv(sys.stdout, index=False, lineterminator="\n")
    else:
        with replacing(out) as temporary:
            table.to_csv(temporary, index=False)
