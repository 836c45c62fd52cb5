"""The command `pypnar forecast`."""

import math
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

import pypnar
from pypnar._support.files import atomic_write, escape_formula
from pypnar.cli.fit_options import FitOptions
from pypnar.cli.help_sections import output_option
from pypnar.cli.plot_option import Plot, save_figure
from pypnar.cli.regressor_options import parse_exog, parse_exposure
from pypnar.cli.shell import reject_options, shared_options
from pypnar.cli.simulate_command import COUPLING_HELP, SEED_HELP, parse_copula
from pypnar.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

    from pypnar.copulas import Copula

_forecast_option = partial(Option, rich_help_panel="Forecast")

_FILE_OPTIONS = ("date_order", "calendar", "missing", "sep", "decimal", "encoding")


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
) -> None:
    """Forecast, as CSV: period, node, mean, median, lower and upper.

    On a terminal the numbers are rounded. Files and pipes get every digit.

    \b
    Examples:
      pypnar forecast --dataset flu --steps 4 --out flu.csv --plot flu.png
      pypnar forecast counts.csv edges.csv --total
      pypnar forecast counts.csv edges.csv --by-group regions.csv --quantiles
      pypnar forecast counts.csv edges.csv --auto
      pypnar forecast newer.csv --load fit.pnar
    """
    from pypnar.forecasts.forecast import printed_frame
    from pypnar.models.base import specification_of  # slow to load, and not needed for --help
    from pypnar.models.gaussian_results import GaussianResults

    context = inputs.context
    _reject_unused_options(context, total=total, by_group=by_group is not None, quantiles=quantiles)
    dependence = _parse_dependence(context, copula, coupling)
    dispersion_value, quantile_levels = _parse_dispersion(dispersion), _parse_levels(levels)
    future = parse_exog("--future-exog", future_exog, None)
    later_exposure = parse_exposure(future_exposure, None) if future_exposure else None
    extra_files = [str(x.path) for x in filter(None, [*future.values(), later_exposure])]
    extra_files += [str(by_group)] if by_group else []
    inputs.check_outputs(out, plot, inputs=extra_files)
    also_used = [*(_FILE_OPTIONS if extra_files else ()), *(["drop_unknown"] if by_group else ())]
    fit = inputs.fit(also_used=also_used)
    panel = specification_of(fit.model).panel
    nodes, periods = panel.nodes, panel.periods
    groups = None if by_group is None else inputs.read_groups(by_group, group_column, nodes)
    sources = inputs.exog_sources | future
    exog = {name: inputs.read_series(source, periods, nodes) for name, source in sources.items()}
    if isinstance(fit, GaussianResults):
        reject_options(context, ("dispersion", "future_exposure"), "a Gaussian model")
        if not isinstance(dependence, str | None):
            raise InputError("With a Gaussian model, --copula takes empirical or none.")
        result = fit.get_forecast(
            steps,
            exog=exog,
            copula=dependence,
            paths=paths,
            rng=seed,
            parameter_uncertainty=parameter_uncertainty,
        )
    else:
        regressors = specification_of(fit.model).terms.regressors
        if later_exposure is None and regressors.with_constant_exposure().exposure_varies:
            later_exposure = inputs.exposure_source
        exposure = later_exposure and inputs.read_series(later_exposure, periods, nodes)
        result = fit.get_forecast(
            steps,
            exog=exog,
            exposure=exposure,
            dispersion=dispersion_value,
            copula=dependence,
            paths=paths,
            rng=seed,
            parameter_uncertainty=parameter_uncertainty,
        )
    reported = result.total() if total else result
    if groups is not None:
        reported = result.by_group(groups)
    if quantiles:
        table = reported.quantile_frame(quantile_levels, target=target)
        labels = ["reference_date", "target", "location", "target_end_date"]
    else:
        labels = ["period", "node" if groups is None else "group"]
        table = printed_frame(reported, alpha).rename_axis(labels).reset_index()
    table[labels] = table[labels].astype(str).map(escape_formula)
    save_figure(plot, lambda axs: pypnar.plots.forecast(result, ax=axs[0, 0]))
    _write_csv(table, out)


def _write_csv(table: "DataFrame", out: Path | None) -> None:
    """Write `table` to the file `out`, or to standard output, where a terminal gets it rounded."""
    if out is None:
        if sys.stdout.isatty():
            values = table.select_dtypes(float).columns.difference(["output_type_id"])
            table[values] = table[values].map(_format_rounded, na_action="ignore")
        table.to_csv(sys.stdout, index=False, lineterminator="\n")
    else:
        with atomic_write(out) as temporary:
            table.to_csv(temporary, index=False)


def _format_rounded(value: float) -> str:
    """Format to four significant digits, with all integer digits and at most four decimals."""
    whole_digits = len(str(int(abs(value)))) if abs(value) >= 1 else 0
    return f"{value:.{max(4 - whole_digits, 0)}f}"


def _reject_unused_options(
    context: Context, *, total: bool, by_group: bool, quantiles: bool
) -> None:
    """Raise if an option is given that the requested kind of table would ignore."""
    if total:
        reject_options(context, ["by_group"], "--total")
    if not by_group:
        reject_options(context, ["group_column"], "a forecast that has no --by-group")
    if quantiles:
        reject_options(context, ["alpha"], "--quantiles, which takes --levels")
    else:
        reject_options(context, ["levels", "target"], "a forecast that has no --quantiles")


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
