"""The commands `pypnar fit` and `pypnar select`."""

from pathlib import Path
from typing import Annotated

import pypnar
from pypnar.cli.data_options import AsJson
from pypnar.cli.fit_options import FitOptions
from pypnar.cli.fit_output import json_content, write_node_effects
from pypnar.cli.help_sections import model_option, output_option
from pypnar.cli.model_options import SpecificationOptions
from pypnar.cli.plot_option import Plot, save_figure
from pypnar.cli.shell import print_json, reject_options, shared_options
from pypnar.errors import InputError


@shared_options
def fit(
    inputs: FitOptions,
    as_json: AsJson = False,
    plot: Plot = None,
    node_effects_out: Annotated[
        Path | None, output_option(metavar="FILE", help="Write the node effects as CSV.")
    ] = None,
    steps: Annotated[int, model_option(help="For --ensemble: the furthest period ahead.")] = 4,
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
    inputs.check_outputs(plot, node_effects_out)
    if not inputs.ensemble:
        reject_options(inputs.context, ["steps"], "a fit that has no --ensemble")
    if not (as_json or plot or node_effects_out):
        print(inputs.fit(steps=steps).summary())
        return
    result = inputs.single_fit("--json, --plot or --node-effects-out, which need one model")
    if node_effects_out:
        write_node_effects(result, node_effects_out)
    save_figure(plot, lambda axs: pypnar.plots.diagnostics(result, axs=axs), grid=2)
    if as_json:
        print_json(json_content(result))
    else:
        print(result.summary())


@shared_options
def select(
    inputs: SpecificationOptions,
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
    reject_options(
        inputs.context, ["auto"], "select: it chooses its own order. Use pypnar fit --auto"
    )
    inputs.check_outputs(plot)
    counts, networks, options = inputs.model_arguments()
    result = pypnar.select_order(
        counts, networks, max_lags=max_lags, max_persistence=inputs.persistence_cap(), **options
    )
    save_figure(plot, lambda axs: pypnar.plots.criteria(result, ax=axs[0, 0]))
    if as_json:
        print_json({"best": result.best, "table": result.table.to_dict("index")})
    else:
        print(result)
