"""The commands that simulate."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

import pypnar
from pypnar._output import as_text, replacing
from pypnar.cli.inputs import AsJson, Seed
from pypnar.cli.shell import named_values, print_json, refuse, tell
from pypnar.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

    from pypnar import Network
    from pypnar.copulas import Copula

_MODEL_OPTIONS = ("network", "nodes", "directed", "param", "link")
_DEFAULTS = {"intercept": 0.2, "network.L1": 0.3, "momentum.L1": 0.2}


def simulate(
    context: Context,
    out: Annotated[Path, Argument(help="Folder for counts.csv and network.mtx.")],
    network: Annotated[str, Option(help="sbm, erdos-renyi, lattice or a file.")] = "sbm",
    nodes: Annotated[int, Option(min=1, help="The size of a generated network.")] = 100,
    directed: Annotated[bool, Option("--directed", help="Edges act one way.")] = False,
    steps: Annotated[int, Option(help="The number of periods.")] = 200,
    param: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE",
            help="Repeatable. Changes or adds to intercept=0.2, network.L1=0.3, momentum.L1=0.2.",
        ),
    ] = None,
    link: Annotated[str, Option(help="identity or log.")] = "identity",
    copula: Annotated[
        str | None, Option(help="gaussian:RHO, t:RHO:DF or clayton:THETA. Default: none.")
    ] = None,
    structure: Annotated[str, Option(help="ar1 or equicorrelation.")] = "ar1",
    dispersion: Annotated[float | None, Option(help="For negative binomial margins.")] = None,
    seed: Seed = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the two files.")] = False,
    load: Annotated[
        Path | None, Option(metavar="FILE", help="Simulate this saved fit, on its own network.")
    ] = None,
) -> None:
    """Simulate counts on a network, as files that `pypnar fit` reads.

    \b
    Examples:
      pypnar simulate demo --nodes 50 --copula gaussian:0.5 --seed 1
      pypnar fit demo/counts.csv demo/network.mtx
    """
    from scipy.io import mmwrite

    from pypnar.networks._labels import is_labelled

    paths = out / "counts.csv", out / "network.mtx"
    if not overwrite and any(path.exists() for path in paths):
        raise InputError(f"{out} already holds a simulation. Pass --overwrite, or another folder.")
    tied = named_copula(copula, structure)
    if load is None:
        params = _params(param)
        graph = _network(network, nodes, directed, None if seed is None else seed + 1)
        process = pypnar.Process(graph, params, link=link, copula=tied, dispersion=dispersion)
        counts = process.simulate(steps, rng=seed)
        named = Path(network).is_file()
    else:
        refuse(context, _MODEL_OPTIONS, "--load: a saved fit has its own model")
        counts, graph = _from_saved_fit(context, load, steps, tied, dispersion, seed)
        named = is_labelled(graph.nodes)
    names = graph.nodes if named else [f"n{i + 1}" for i in range(len(graph))]
    out.mkdir(parents=True, exist_ok=True)
    with replacing(paths[0]) as table, replacing(paths[1]) as matrix:
        counts.set_axis(list(map(as_text, names)), axis=1).to_csv(table, index_label="period")
        mmwrite(matrix, graph.adjacency, symmetry="general")
    tell(f"Wrote {paths[0]} ({steps} periods) and {paths[1]}: {graph}.")


def _params(given: list[str] | None) -> dict[str, float]:
    try:
        return _DEFAULTS | {k: float(v) for k, v in named_values("--param", given).items()}
    except ValueError:
        raise InputError(f"Each --param takes NAME=NUMBER, once per name; got {given}.") from None


def _from_saved_fit(
    context: Context,
    path: Path,
    steps: int,
    copula: "Copula | None",
    dispersion: float | None,
    seed: int | None,
) -> "tuple[DataFrame, Network]":
    from pypnar.models.gaussian import GaussianResults

    fit = pypnar.load(path)
    network = fit.model.network
    if not isinstance(network, pypnar.Network):
        raise InputError(
            f"{path} has named edge types, and this command writes one network. In Python, use "
            "pypnar.load(path).simulate(steps)."
        )
    if isinstance(fit, GaussianResults):
        refuse(context, ("copula", "structure", "dispersion"), "a Gaussian model")
        return fit.simulate(steps, rng=seed), network
    return fit.simulate(steps, dispersion=dispersion, copula=copula, rng=seed), network


def study(
    table: Annotated[
        str,
        Argument(
            help="linear-0.5, log-0.5, linear-0.9, linear-0, log-0.9, log-0 (the link and the "
            "copula's rho), large or lattice; or its place in this list, 1 to 8."
        ),
    ],
    replications: Annotated[int, Option(help="For each N and T.")] = 1000,
    seed: Seed = 0,
    jobs: Annotated[int, Option(help="Workers; -1 for all cores.")] = -1,
    as_json: AsJson = False,
) -> None:
    """Reproduce a simulation table of the paper, ours beside the published values.

    \b
    Examples:
      pypnar study linear-0.5
      pypnar study lattice --replications 100
    """
    result = pypnar.paper_study(
        table, replications=replications, rng=seed, n_jobs=jobs, progress=sys.stderr.isatty()
    )
    if as_json:
        print_json({"table": result.name, "rows": result.table.reset_index().to_dict("records")})
    else:
        print(result)


def named_copula(text: str | None, structure: str = "ar1") -> "Copula | None":
    """Read the value of `--copula`."""
    if text is None:
        return None
    family, *parts = text.lower().split(":")
    sizes = {"gaussian": 1, "t": 2, "clayton": 1}
    try:
        values = [float(part) for part in parts]
    except ValueError:
        values = []
    if len(values) != sizes.get(family):
        raise InputError(f"--copula takes gaussian:RHO, t:RHO:DF or clayton:THETA, not {text!r}.")
    if family == "t":
        return pypnar.copulas.StudentT(values[0], values[1], structure=structure)
    if family == "gaussian":
        return pypnar.copulas.Gaussian(values[0], structure=structure)
    return pypnar.copulas.Clayton(values[0])


def _network(kind: str, nodes: int, directed: bool, seed: int | None) -> "Network":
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
