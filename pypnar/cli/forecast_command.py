"""The command `pypnar forecast`."""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

import pypnar
from pypnar.cli.csv_output import write_csv
from pypnar.cli.fit_options import FitOptions
from pypnar.cli.help_sections import output_option
from pypnar.cli.plot_option import Plot, save_figure
from pypnar.cli.regressor_options import parse_exog, parse_exposure
from pypnar.cli.shell import reject_options, shared_options
from pypnar.cli.simulate_command import COUPLING_HELP, SEED_HELP, parse_copula
from pypnar.errors import InputError

if TYPE_CHECKING:
    from pypnar.copulas import Copula

_forecast_option = partial(Option, rich_help_panel="Forecast")

_FILE_OPTIONS = ("date_order", "calendar", "missing", "sep", "decimal", "encoding")
_FOR_ONE_RECURSION = ("dispersion", "parameter_uncertainty")


@shared_options
def forecast(
    inputs: FitOptions,
    steps: Annotated[int, _forecast_option(help="Periods ahead.")] = 4,
    total: Annotated[
        bool, _forecast_option("--total", help="Forecast the sum over nodes.")
    ] = False,
    by_group: Annotated[
        Path | None,
        _forecast_option(metavar="FILE", help="Each node's group, to forecast their sums."),
    ] = None,
    group_column: Annotated[
        str | None,
        _forecast_option(metavar="NAME", help="The column of groups in the --by-group file."),
    ] = None,
    alpha: Annotated[float, _forecast_option(help="Intervals have level 1 - alpha.")] = 0.05,
    future_exog: Annotated[
        list[str] | None,
        _forecast_option(
            metavar="NAME=FILE",
            help="Future values of an --exog series. Default: the later dates in its file.",
        ),
    ] = None,
    future_exposure: Annotated[
        str | None,
        _forecast_option(
            metavar="FILE",
            help="Future values of a varying exposure. Default: the later dates in its file.",
        ),
    ] = None,
    paths: Annotated[int, _forecast_option(help="The number of simulated paths.")] = 2000,
    seed: Annotated[int | None, _forecast_option(min=0, help=SEED_HELP)] = 0,
    dispersion: Annotated[
        str, _forecast_option(help="estimate, none (Poisson) or a number.")
    ] = "estimate",
    copula: Annotated[
        str,
        _forecast_option(
            help="empirical, none (independent), gaussian:RHO, t:RHO:DF or clayton:THETA."
        ),
    ] = "empirical",
    coupling: Annotated[str, _forecast_option(help=COUPLING_HELP)] = "waiting",
    parameter_uncertainty: Annotated[
        bool,
        _forecast_option("--parameter-uncertainty", help="Include the estimates' uncertainty."),
    ] = False,
    out: Annotated[
        Path | None, output_option(help="The CSV file. Default: standard output.")
    ] = None,
    plot: Plot = None,
    quantiles: Annotated[
        bool,
        output_option(
            "--quantiles", help="Write the forecast hubs' (hubverse) table of quantiles."
        ),
    ] = False,
    levels: Annotated[
        str | None,
        output_option(metavar="Q,Q,...", help="The levels for --quantiles. Default: the hubs' 23."),
    ] = None,
    target: Annotated[
        str, output_option(help="For --quantiles: the hub's name for the forecast target.")
    ] = "count",
    samples: Annotated[
        int | None, output_option(metavar="N", help="Write N paths too, as the hubs' sample rows.")
    ] = None,
    reference_date: Annotated[
        str | None,
        output_option(
            metavar="DAY", help="For --quantiles: horizon 0 ends then. Default: the last observed."
        ),
    ] = None,
    total_name: Annotated[
        str | None,
        output_option(metavar="NAME", help="For --quantiles: add the total, as this location."),
    ] = None,
) -> None:
    """Forecast, as CSV: period, node, mean, median, lower and upper.

    On a terminal the numbers are rounded. Files and pipes get every digit.

    \b
    Examples:
      pypnar forecast --dataset flu --steps 4 --out flu.csv --plot flu.png
      pypnar forecast counts.csv edges.csv --total
      pypnar forecast counts.csv edges.csv --by-group regions.csv --quantiles
      pypnar forecast counts.csv edges.csv --ensemble
      pypnar forecast releases.csv edges.csv --ensemble --nowcast --quantiles --total-name US
      pypnar forecast newer.csv --load fit.pnar
    """
    import pandas as pd  # slow to load, and not needed for --help

    from pypnar.forecasts.forecast import printed_frame
    from pypnar.models.ensemble.model import datasets_of
    from pypnar.models.gaussian_results import GaussianResults
    from pypnar.models.pnar_results import CountResults

    context, is_for_hub = inputs.context, quantiles or samples is not None
    _reject_unused_options(
        context, total=total, by_group=by_group is not None, quantiles=quantiles, hub=is_for_hub
    )
    if inputs.ensemble:  # before the fit, which may be long
        reject_options(context, _FOR_ONE_RECURSION, "--ensemble")
    dependence = _parse_dependence(context, copula, coupling)
    dispersion_value, quantile_levels = _parse_dispersion(dispersion), _parse_levels(levels)
    future = parse_exog("--future-exog", future_exog, None)
    later_exposure = parse_exposure(future_exposure, None) if future_exposure else None
    extra_files = [str(x.path) for x in filter(None, [*future.values(), later_exposure])]
    extra_files += [str(by_group)] if by_group else []
    inputs.check_outputs(out, plot, inputs=extra_files)
    also_used = [*(_FILE_OPTIONS if extra_files else ()), *(["drop_unknown"] if by_group else ())]
    fit = inputs.fit(steps=steps, also_used=also_used)
    datasets = list(datasets_of(fit.model))
    nodes, periods = datasets[0].panel.nodes, datasets[0].panel.periods
    groups = None if by_group is None else inputs.read_groups(by_group, group_column, nodes)
    sources = inputs.exog_sources | future
    exog = {name: inputs.read_series(source, periods, nodes) for name, source in sources.items()}
    options: dict[str, Any] = {"exog": exog, "copula": dependence, "paths": paths, "rng": seed}
    if isinstance(fit, GaussianResults):
        reject_options(context, ("dispersion", "future_exposure"), "a Gaussian model")
        if not isinstance(dependence, str | None):
            raise InputError("With a Gaussian model, --copula takes empirical or none.")
    else:
        varies = (x.terms.regressors.with_constant_exposure().exposure_varies for x in datasets)
        if later_exposure is None and any(varies):
            later_exposure = inputs.exposure_source
        options["exposure"] = later_exposure and inputs.read_series(later_exposure, periods, nodes)
    if isinstance(fit, CountResults):
        options["dispersion"] = dispersion_value
    if isinstance(fit, CountResults | GaussianResults):
        options["parameter_uncertainty"] = parameter_uncertainty
    else:
        reject_options(context, _FOR_ONE_RECURSION, f"a fit of {type(fit.model).__name__}")
    result = fit.get_forecast(steps, **options)
    reported = result.total() if total else result
    if groups is not None:
        reported = result.by_group(groups)
    if is_for_hub:
        hub: dict[str, Any] = {
            "target": target,
            "reference_date": reference_date,
            "total": total_name,
        }
        parts = [reported.quantile_frame(quantile_levels, **hub)] if quantiles else []
        parts += [] if samples is None else [reported.sample_frame(samples, **hub)]
        table = pd.concat(parts, ignore_index=True)
        labels = ["reference_date", "target", "location", "target_end_date"]
    else:
        labels = ["period", "node" if groups is None else "group"]
        table = printed_frame(reported, alpha).rename_axis(labels).reset_index()
    save_figure(plot, lambda axs: pypnar.plots.forecast(result, ax=axs[0, 0]))
    write_csv(table, labels, out)


def _reject_unused_options(
    context: Context, *, total: bool, by_group: bool, quantiles: bool, hub: bool
) -> None:
    """Raise if an option is given that the requested kind of table would ignore."""
    if total:
        reject_options(context, ["by_group", "total_name"], "--total")
    if not by_group:
        reject_options(context, ["group_column"], "a forecast that has no --by-group")
    if hub:
        reject_options(context, ["alpha"], "--quantiles, which takes --levels, or with --samples")
    if not quantiles:
        unused = ["levels", *([] if hub else ["target", "reference_date", "total_name"])]
        reject_options(context, unused, "a forecast that has no --quantiles")


def _parse_dependence(context: Context, text: str, coupling: str) -> "Copula | str | None":
    """Parse `--copula` into a copula, "empirical", or None for independent nodes."""
    words = {"empirical": "empirical", "none": None}
    if text.lower() not in words:
        return parse_copula(text, coupling, others="empirical, none, ")
    reject_options(context, ["coupling"], f"--copula {text}")
    return words[text.lower()]


def _parse_levels(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--levels takes numbers, as in 0.05,0.5,0.95; got {text!r}.") from None


def _parse_dispersion(text: str) -> float | str:
    words: dict[str, float | str] = {"estimate": "estimate", "none": math.inf}
    try:
        return words[text] if text in words else float(text)
    except ValueError:
        raise InputError("--dispersion takes estimate, none or a number.") from None
