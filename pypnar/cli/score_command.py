"""The command `pypnar score`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import pypnar
from pypnar._support.files import check_writable
from pypnar._support.remedies import Remedy, spelling_remedies
from pypnar.cli.csv_output import write_csv
from pypnar.cli.data_options import Repeated, Text
from pypnar.cli.help_sections import output_option, reader_option
from pypnar.cli.reader_arguments import parse_where, split_names
from pypnar.cli.remedy_flags import flags_for
from pypnar.errors import InputError

_score_option = partial(Option, rich_help_panel="Score")
_FOR_OUTCOMES = ("where", "columns", "missing", "date_order", "calendar")


def score(
    quantiles: Annotated[Path, Argument(help="A hubverse file of quantiles, or a folder of them.")],
    observed: Annotated[Path, Argument(help="File of outcomes. Its latest release counts.")],
    baseline: Annotated[
        Text, _score_option(metavar="MODEL", help="The model_id to compare the others with.")
    ] = None,
    scale: Annotated[str, _score_option(help="natural, or log for log(1 + value).")] = "natural",
    by: Annotated[
        str, _score_option(metavar="COLUMN,...", help="Average by these columns.")
    ] = "model_id",
    target: Annotated[Text, _score_option(help="The target, if there are several.")] = None,
    exclude: Annotated[
        Repeated, _score_option(metavar="LOCATION", help="Leave out a location. Repeatable.")
    ] = None,
    out: Annotated[
        Path | None, output_option(help="The CSV file. Default: standard output.")
    ] = None,
    where: Annotated[
        Repeated,
        reader_option(metavar="COLUMN=VALUE", help="Outcomes: keep only these rows. Repeatable."),
    ] = None,
    columns: Annotated[
        Text, reader_option(metavar="TIME,NODE,COUNT", help="Outcomes: a long table's columns.")
    ] = None,
    missing: Annotated[
        Repeated,
        reader_option(metavar="TEXT", help="Outcomes: a code for a missing value. Repeatable."),
    ] = None,
    date_order: Annotated[Text, reader_option(help="Outcomes: day-first or month-first.")] = None,
    calendar: Annotated[Text, reader_option(help="Outcomes: weeks are iso or mmwr.")] = None,
) -> None:
    """Score quantile forecasts against outcomes, as CSV: the WIS, its parts, and coverage.

    \b
    Examples:
      pypnar score submission.csv counts.csv --by horizon
      pypnar score model-output time-series.parquet --baseline FluSight-baseline --exclude US
    """
    if out is not None and check_writable(out).resolve() in (
        quantiles.resolve(),
        observed.resolve(),
    ):
        raise InputError(f"{out} is one of the inputs. Write to another file.")
    values = parse_where(where), split_names(columns), missing, date_order, calendar
    options: dict[str, Any] = {k: v for k, v in zip(_FOR_OUTCOMES, values, strict=True) if v}
    with spelling_remedies(_as_own_flags):
        table = pypnar.score(
            quantiles,
            observed,
            baseline=baseline,
            scale=scale,
            by=split_names(by),
            target=target,
            exclude=exclude or None,
            **options,
        )
    labels = [str(name) for name in table.index.names if name != "horizon"]
    write_csv(table.reset_index(), labels, out)


def _as_own_flags(remedy: Remedy) -> str:
    """Write a remedy as this command's flags. It has only some of the readers' options."""
    has_flag = remedy.reader == "score" or remedy.name in _FOR_OUTCOMES
    return flags_for(remedy.name if has_flag else None, remedy)
