"""The commands that fit a model to data."""

from typing import Annotated

from typer import Option

import pypnar
from pypnar.cli.figures import Plot, save
from pypnar.cli.inputs import AsJson, Inputs, Lags
from pypnar.cli.shell import print_json, shared_options


@shared_options
def fit(inputs: Inputs, lags: Lags = 1, as_json: AsJson = False, plot: Plot = None) -> None:
    """Fit a PNAR model and print its summary.

    \b
    Examples:
      pypnar fit --dataset flu --lags 2 --use-covariate population
      pypnar fit counts.csv edges.csv --link log --json
    """
    inputs.protect(plot)
    result = inputs.fit(lags)
    save(plot, lambda axs: pypnar.plots.diagnostics(result, axs=axs), grid=2)
    if not as_json:
        print(result.summary())
        return
    scalars = ("llf", "quasi_llf", "aic", "bic", "qic", "nobs", "persistence", "converged")
    content = {name: getattr(result, name).to_dict() for name in ("params", "bse", "pvalues")}
    print_json(content | {name: getattr(result, name) for name in (*scalars, "active_constraints")})


@shared_options
def select(
    inputs: Inputs,
    max_lags: Annotated[int, Option(help="The largest order to try.")] = 4,
    as_json: AsJson = False,
    plot: Plot = None,
) -> None:
    """Compare lag orders by AIC, BIC and QIC, on one common sample.

    \b
    Examples:
      pypnar select --dataset flu --max-lags 6
      pypnar select counts.csv edges.csv --link log
    """
    inputs.protect(plot)
    arguments = inputs.model_arguments()
    result = pypnar.select_order(**arguments, max_lags=max_lags, max_persistence=inputs.cap())
    save(plot, lambda ax: pypnar.plots.criteria(result, ax=ax))
    if as_json:
        print_json({"best": result.best, "table": result.table.to_dict("index")})
    else:
        print(result)
