"""The commands that fit a model to data."""

from pathlib import Path
from typing import Annotated

import pypnar
from pypnar.cli.estimates import as_plain_values, write_node_effects
from pypnar.cli.figures import Plot, save
from pypnar.cli.fits import Fitting
from pypnar.cli.headings import model_option, output_option
from pypnar.cli.inputs import AsJson
from pypnar.cli.models import Modelling
from pypnar.cli.shell import print_json, refuse, shared_options
from pypnar.errors import InputError


@shared_options
def fit(
    inputs: Fitting,
    as_json: AsJson = False,
    plot: Plot = None,
    node_effects_out: Annotated[
        Path | None, output_option(metavar="FILE", help="Write the node effects as CSV.")
    ] = None,
) -> None:
    """Fit a PNAR model and print its summary.

    \b
    Examples:
      pypnar fit --dataset flu --lags 2 --use-covariate population
      pypnar fit counts.csv edges.csv --link log --json
      pypnar fit counts.zarr edges.csv --lags 2
      pypnar fit counts.csv edges.csv --auto --save fit.pnar
      pypnar fit --dataset flu --family negative_binomial --vary "intercept=season(2)"
    """
    if node_effects_out and not (inputs.node_effects or inputs.auto or inputs.load):
        raise InputError("--node-effects-out needs --node-effects or --auto.")
    inputs.protect(plot, node_effects_out)
    result = inputs.fit()
    if node_effects_out:
        write_node_effects(result, node_effects_out)
    save(plot, lambda axs: pypnar.plots.diagnostics(result, axs=axs), grid=2)
    if as_json:
        print_json(as_plain_values(result))
    else:
        print(result.summary())


@shared_options
def select(
    inputs: Modelling,
    max_lags: Annotated[int, model_option(help="The largest order to try.")] = 4,
    as_json: AsJson = False,
    plot: Plot = None,
    auto: Annotated[bool, model_option("--auto", hidden=True)] = False,
) -> None:
    """Compare lag orders by AIC, BIC and QIC, on one common sample.

    \b
    Examples:
      pypnar select --dataset flu --max-lags 6
      pypnar select counts.csv edges.csv --link log
    """
    refuse(inputs.context, ["auto"], "select: it chooses its own order. Use pypnar fit --auto")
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
