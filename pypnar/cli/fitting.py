"""The commands that fit a model to data."""

from typing import Annotated

from typer import Option

import pypnar
from pypnar.cli.figures import Plot, save
from pypnar.cli.fits import Fitting
from pypnar.cli.inputs import AsJson, Inputs
from pypnar.cli.shell import print_json, shared_options

_BY_NAME = ("params", "bse", "pvalues")
# A saved fit may be of a kind that lacks some of these.
_WHOLE = (
    "llf",
    "quasi_llf",
    "aic",
    "bic",
    "qic",
    "nobs",
    "persistence",
    "converged",
    "active_constraints",
)


@shared_options
def fit(inputs: Fitting, as_json: AsJson = False, plot: Plot = None) -> None:
    """Fit a PNAR model and print its summary.

    \b
    Examples:
      pypnar fit --dataset flu --lags 2 --use-covariate population
      pypnar fit counts.csv edges.csv --link log --json
      pypnar fit counts.csv edges.csv --save fit.pnar
    """
    inputs.protect(plot)
    result = inputs.fit()
    save(plot, lambda axs: pypnar.plots.diagnostics(result, axs=axs), grid=2)
    if not as_json:
        print(result.summary())
        return
    content = {name: getattr(result, name).to_dict() for name in _BY_NAME}
    print_json(
        content | {name: getattr(result, name) for name in _WHOLE if hasattr(type(result), name)}
    )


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
    counts, networks, options = inputs.model_arguments()
    result = pypnar.select_order(
        counts, networks, max_lags=max_lags, max_persistence=inputs.cap(), **options
    )
    save(plot, lambda axs: pypnar.plots.criteria(result, ax=axs[0, 0]))
    if as_json:
        print_json({"best": result.best, "table": result.table.to_dict("index")})
    else:
        print(result)
