"""The commands `pypnar simulate` and `pypnar study`."""

import math
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

import pypnar
from pypnar.cli.data_options import AsJson
from pypnar.cli.fit_options import recursive_fit
from pypnar.cli.help_sections import data_option, model_option, output_option
from pypnar.cli.model_options import Vary, parse_formulas
from pypnar.cli.network_options import JoinIslands, MaxStage, NormaliseBy, parse_weight_options
from pypnar.cli.shell import print_json, reject_options
from pypnar.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

    from pypnar import Network
    from pypnar.copulas import Copula

COUPLING_HELP = "What the copula couples: the waiting times (waiting), or the counts (quantile)."
SEED_HELP = "Seed of the random numbers."

_simulation_option = partial(Option, rich_help_panel="Simulation")
_Seed = Annotated[int | None, _simulation_option(min=0, help=SEED_HELP)]

_MODEL_OPTIONS = (
    "network",
    "nodes",
    "directed",
    "param",
    "link",
    "variance_power",
    "vary",
    "decay",
    "max_stage",
    "join_islands",
    "normalise",
)
_DEFAULT_PARAMS = {"intercept": 0.2, "network.L1": 0.3, "momentum.L1": 0.2}


def simulate(
    context: Context,
    out: Annotated[Path, Argument(help="Folder for counts.csv and network.mtx.")],
    network: Annotated[str, data_option(help="sbm, erdos-renyi, lattice or a file.")] = "sbm",
    nodes: Annotated[int, data_option(min=1, help="The size of a generated network.")] = 100,
    directed: Annotated[bool, data_option("--directed", help="Make the network directed.")] = False,
    steps: Annotated[int, _simulation_option(help="The number of periods.")] = 200,
    seed: _Seed = None,
    param: Annotated[
        list[str] | None,
        model_option(
            metavar="NAME=VALUE",
            help="Repeatable. Changes or adds to intercept=0.2, network.L1=0.3, momentum.L1=0.2.",
        ),
    ] = None,
    link: Annotated[str, model_option(help="identity or log.")] = "identity",
    copula: Annotated[
        str | None,
        model_option(help="gaussian:RHO, t:RHO:DF or clayton:THETA. Default: no copula."),
    ] = None,
    structure: Annotated[str, model_option(help="ar1 or equicorrelation.")] = "ar1",
    coupling: Annotated[str, model_option(help=COUPLING_HELP)] = "waiting",
    dispersion: Annotated[
        float | None, model_option(help="The dispersion of negative binomial counts.")
    ] = None,
    variance_power: Annotated[
        float | None,
        model_option(help="P in the variance, mean + mean^P / dispersion. Default: 2."),
    ] = None,
    vary: Vary = None,
    decay: Annotated[
        str | None,
        model_option(metavar="POWER", help="Weight each node by its stage raised to -POWER."),
    ] = None,
    max_stage: MaxStage = None,
    join_islands: JoinIslands = False,
    normalise: NormaliseBy = "rows",
    load: Annotated[
        Path | None,
        model_option(metavar="FILE", help="Simulate this saved fit, on its own network."),
    ] = None,
    overwrite: Annotated[bool, output_option("--overwrite", help="Replace the files.")] = False,
) -> None:
    """Simulate counts on a network, as files that `pypnar fit` reads.

    \b
    Examples:
      pypnar simulate demo --nodes 50 --copula gaussian:0.5 --seed 1
      pypnar fit demo/counts.csv demo/network.mtx
      pypnar simulate rising --vary intercept=trend --param intercept:trend=0.01
    """
    from pypnar.cli.simulated_files import check_no_simulation, write_simulation  # slow to load
    from pypnar.networks.labels import is_labelled

    if not overwrite:
        check_no_simulation(out)
    dependence = None if copula is None else parse_copula(copula, coupling, structure)
    if dependence is None:
        reject_options(context, ["coupling"], "independent nodes: give a --copula")
    if load is None:
        weights = parse_weight_options(normalise, decay, max_stage, join_islands)
        if weights.power == "estimate":
            raise InputError("A simulation estimates nothing. Give --decay a number.")
        params = _parse_params(param)
        graph = _generate_or_read_network(
            network, nodes, directed, None if seed is None else seed + 1
        )
        process = pypnar.Process(
            weights.edge_type(graph),
            params,
            link=link,
            copula=dependence,
            dispersion=dispersion,
            variance_power=variance_power,
            vary=parse_formulas(vary),
        )
        counts, graphs = process.simulate(steps, rng=seed), {0: graph}
        has_labels = Path(network).is_file()
    else:
        reject_options(context, _MODEL_OPTIONS, "--load: a saved fit has its own model")
        counts, graphs = _simulate_saved_fit(context, load, steps, dependence, dispersion, seed)
        has_labels = is_labelled(graphs[0].nodes)
    names = graphs[0].nodes if has_labels else [f"n{i + 1}" for i in range(counts.shape[1])]
    write_simulation(out, counts.set_axis(names, axis=1), graphs, overwrite=overwrite)


def _parse_params(given: list[str] | None) -> dict[str, float]:
    """Parse the NAME=NUMBER values of `--param`, and add the defaults that they do not set."""
    pairs = [text.rpartition("=") for text in given or []]  # a formula's term may hold an =
    with suppress(ValueError):
        params = {name: float(value) for name, _, value in pairs if name}
        if len(params) == len(pairs):
            return _DEFAULT_PARAMS | params
    raise InputError(f"Each --param takes NAME=NUMBER, once per name; got {given}.")


def _simulate_saved_fit(
    context: Context,
    path: Path,
    steps: int,
    copula: "Copula | None",
    dispersion: float | None,
    seed: int | None,
) -> "tuple[DataFrame, dict[int, Network]]":
    """Return counts simulated from a saved fit, and its networks keyed by first row."""
    from pypnar.cli.saved_networks import SavedNetworks
    from pypnar.models.base import specification_of
    from pypnar.models.gaussian_results import GaussianResults

    fit = recursive_fit(pypnar.load(path), "simulate, which needs a recursion")
    networks = SavedNetworks(specification_of(fit.model))
    if not networks.is_one_network:
        raise InputError(
            f"{path} has named edge types, and this command writes one network. In Python, use "
            "pypnar.load(path).simulate(steps)."
        )
    if isinstance(fit, GaussianResults):
        reject_options(context, ("copula", "structure", "dispersion"), "a Gaussian model")
        counts = fit.simulate(steps, rng=seed)
    else:
        counts = fit.simulate(steps, dispersion=dispersion, copula=copula, rng=seed)
    return counts, networks.by_first_row(steps)


def study(
    table: Annotated[
        str,
        Argument(
            help="linear-0.5, log-0.5, linear-0.9, linear-0, log-0.9, log-0 (the link and the "
            "copula's rho), large, lattice or copula; or its position in this list, 1 to 9."
        ),
    ],
    replications: Annotated[
        int,
        _simulation_option(
            help="Replications for each N and T. For the copula table, each takes about 2 s."
        ),
    ] = 1000,
    seed: _Seed = 0,
    jobs: Annotated[int, _simulation_option(help="Workers; -1 for all cores.")] = -1,
    as_json: AsJson = False,
) -> None:
    """Reproduce a simulation table of the paper, and print it beside the published values.

    \b
    Examples:
      pypnar study linear-0.5
      pypnar study lattice --replications 100
      pypnar study copula --replications 20
    """
    result = pypnar.paper_study(
        table, replications=replications, rng=seed, n_jobs=jobs, progress=sys.stderr.isatty()
    )
    if as_json:
        print_json({"table": result.name, "rows": result.table.reset_index().to_dict("records")})
    else:
        print(result)


def parse_copula(text: str, coupling: str, structure: str = "ar1", others: str = "") -> "Copula":
    """Parse `--copula`. `others` lists the command's further choices, for the error message."""
    family, *parts = text.lower().split(":")
    sizes = {"gaussian": 1, "t": 2, "clayton": 1}
    try:
        values = [float(part) for part in parts]
    except ValueError:
        values = []
    if len(values) != sizes.get(family):
        raise InputError(
            f"--copula takes {others}gaussian:RHO, t:RHO:DF or clayton:THETA, not {text!r}."
        )
    if family == "t":
        return pypnar.copulas.StudentT(values[0], values[1], structure=structure, coupling=coupling)
    if family == "gaussian":
        return pypnar.copulas.Gaussian(values[0], structure=structure, coupling=coupling)
    return pypnar.copulas.Clayton(values[0], coupling=coupling)


def _generate_or_read_network(kind: str, nodes: int, directed: bool, seed: int | None) -> "Network":
    """Generate the network that `kind` names, or else read the file at that path."""
    if kind == "sbm":
        return pypnar.networks.sbm(nodes, blocks=min(5, nodes), directed=directed, rng=seed)
    if kind in ("erdos-renyi", "erdos_renyi"):
        return pypnar.networks.erdos_renyi(nodes, directed=directed, rng=seed)
    if kind == "lattice":
        if directed:
            raise InputError("A lattice is not directed. Drop --directed.")
        rows = max(k for k in range(1, math.isqrt(nodes) + 1) if nodes % k == 0)
        return pypnar.networks.lattice(rows, nodes // rows)
    return pypnar.read_network(kind, directed=directed)
