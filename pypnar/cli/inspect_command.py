"""The command `pypnar inspect`, which shows how the files are parsed and fits nothing."""

from typing import TYPE_CHECKING, Any

from pypnar._support.assumptions import Assumption, record_assumptions
from pypnar._support.warning import collect_warnings
from pypnar.cli.data_files import DataFiles, LoadedData
from pypnar.cli.data_options import AsJson
from pypnar.cli.reader_options import overriding_field, warn_of_unused_options
from pypnar.cli.remedy_flags import flag_name
from pypnar.cli.shell import print_json, shared_options
from pypnar.errors import InputError

if TYPE_CHECKING:  # these load slowly, and --help needs neither
    from pandas import DataFrame

    from pypnar import Network

_Facts = dict[str, Any]  # plain values, for JSON


@shared_options
def inspect(inputs: DataFiles, as_json: AsJson = False) -> None:
    """Show how the files were parsed, and the option that changes each assumption.

    \b
    Examples:
      pypnar inspect counts.csv
      pypnar inspect counts.csv map.geojson --covariates districts.csv
    """
    from pypnar.data.panel import as_panel  # slow to load

    facts: _Facts = {}
    failure = None
    with record_assumptions() as record, collect_warnings() as warnings:
        try:
            data = inputs.read()
            warn_of_unused_options(inputs, record)
            facts = _describe_data(data)
            as_panel(data.counts)
        except InputError as error:  # still report the assumptions, as one may have caused it
            failure = error
    assumptions = [_describe_assumption(inputs, entry) for entry in record]
    warning_texts = list(dict.fromkeys(map(str, warnings)))
    if as_json:
        error_text = None if failure is None else str(failure)
        print_json(
            facts | {"assumptions": assumptions, "warnings": warning_texts, "error": error_text}
        )
    else:
        print(_format_report(facts, assumptions, warning_texts))
    if failure is not None:
        raise failure


def _describe_assumption(inputs: DataFiles, entry: Assumption) -> _Facts:
    """Return an assumption's file and text, and the flag that overrides it, if any."""
    field = overriding_field(inputs, entry)
    return {"file": entry.source, "assumption": entry.text, "option": field and flag_name(field)}


def _describe_data(data: LoadedData) -> _Facts:
    return {
        "counts": _describe_counts(data.counts),
        "networks": {name: _describe_network(each) for name, each in data.networks.items()},
        "covariates": [] if data.covariates is None else list(map(str, data.covariates.columns)),
        "exog": list(data.exog),
    }


def _describe_counts(counts: "DataFrame") -> _Facts:
    from pypnar.data.time.ts_times import quote_period

    values = counts.to_numpy(float)
    observed = values[values == values]
    return {
        "periods": len(counts),
        "first_period": quote_period(counts.index, 0),
        "last_period": quote_period(counts.index, -1),
        "step": _describe_step(counts),
        "nodes": list(map(str, counts.columns)),
        "missing": int(values.size - observed.size),
        "zeros": int((observed == 0).sum()),
        "largest": float(observed.max(initial=0)),
    }


def _describe_step(counts: "DataFrame") -> str | None:
    """Return the time between periods in words, or None unless they are regular dates."""
    from pypnar.data.time.clock import Clock, as_dates

    dates, clock = as_dates(counts.index), Clock(counts.index)
    if dates is None or len(dates) < 2 or clock.per_year is None:
        return None
    if clock.calendar.by_month:
        return f"{12 / clock.per_year:g} month(s)"
    step = dates[1] - dates[0]
    hours = step.total_seconds() / 3600
    return f"{round(hours / 24)} day(s)" if hours >= 23 else f"{hours:g} hour(s)"


def _describe_network(network: "Network") -> _Facts:
    matrix = network.adjacency
    is_isolated = (matrix.sum(axis=0) + matrix.sum(axis=1)) == 0
    return {
        "edges": network.n_edges,
        "directed": network.is_directed,
        "weighted": bool((matrix.data != 1).any()),
        "isolated": list(map(str, network.nodes[is_isolated])),
    }


def _format_report(facts: _Facts, assumptions: list[_Facts], warning_texts: list[str]) -> str:
    sections = [_format_data_section(facts)] if facts else []
    for file in dict.fromkeys(entry["file"] for entry in assumptions):
        rows = [entry for entry in assumptions if entry["file"] == file]
        lines = [f"  {row['option'] or '':<18}{row['assumption']}" for row in rows]
        sections.append([f"Assumed of {file}, with the option that changes it:", *lines])
    if warning_texts:
        sections.append(["Warnings:", *(f"  {text}" for text in warning_texts)])
    elif facts:
        sections.append(["No warnings."])
    return "\n\n".join("\n".join(lines) for lines in sections)


def _format_data_section(facts: _Facts) -> list[str]:
    """Return the lines of the report that describe the counts, networks and regressors."""
    from pypnar._support.checks import quote_few

    counts = facts["counts"]
    step = f", in steps of {counts['step']}" if counts["step"] else ""
    lines = [
        f"{counts['periods']} periods: {counts['first_period']} to {counts['last_period']}{step}",
        f"{len(counts['nodes'])} nodes: {quote_few(counts['nodes'])}",
        f"{counts['missing']} missing cells, {counts['zeros']} zeros, and counts up to "
        f"{counts['largest']:.15g}",
    ]
    for name, network in facts["networks"].items():
        kind = "directed" if network["directed"] else "undirected"
        kind += ", weighted" if network["weighted"] else ""
        isolated = f"; isolated: {quote_few(network['isolated'])}" if network["isolated"] else ""
        which = "" if name == "network" else f" in {name}"
        lines.append(f"{network['edges']} edges{which} ({kind}){isolated}")
    lines += [
        f"{kind}: {quote_few(facts[kind], 20)}" for kind in ("covariates", "exog") if facts[kind]
    ]
    return ["Understood:", *(f"  {line}" for line in lines)]
