"""The supplement's empirical checks of the conditions behind the standard errors."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from pypnar._report import Printable, Summary
from pypnar._types import Floats
from pypnar.analysis.dependence.seriation import centred, unit_columns
from pypnar.models.pnar_results import count_fit, pearson
from pypnar.networks._labels import node_order
from pypnar.networks._network import Network
from pypnar.process.moments import spectral_radius

_Check: TypeAlias = tuple[str, float, str]  # its name, its value, and what that means
_DISTANCES = (1, 2, 5, 10, 20)


@dataclass(frozen=True, eq=False, repr=False)
class Assumptions(Printable):
    """`table` has each check's `value` and `reading`; `decay` the correlation by distance."""

    table: pd.DataFrame
    decay: pd.Series

    def summary(self) -> Summary:
        """Return the printed form."""
        notes = [f"{name}: {text}" for name, text in self.table.reading.items()]
        notes.append(
            "These conditions concern ever larger networks, so one data set can hint at them but "
            "not test them. With many periods, the sandwich needs none of them."
        )
        return Summary("Assumptions", {}, self.table[["value"]], notes)


def check_assumptions(fit: Any, *, order: Any = None) -> Assumptions:
    """Report on the paper's conditions B2 to B4, in plain words.

    `order` is the order of the nodes along which residual correlation should decay.

    Examples
    --------
    >>> import pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> checks = pypnar.check_assumptions(pypnar.PNAR(flu.counts, flu.network).fit())
    >>> float(checks.table.value["components"])
    1.0
    """
    networks = count_fit(fit, "check_assumptions").model._terms.networks
    log, values = fit.model.link == "log", fit.model._panel.values
    errors = np.nan_to_num(fit._observed - fit._fitted)
    past = centred((np.log1p(values) if log else values)[fit.model.hold_back - 1 : -1])
    slopes = errors if log else errors / np.fmax(fit._fitted, 1e-300)
    rows: list[_Check] = []
    for name, network in networks.items():
        trace = float(
            (((past @ network.weights.T) * slopes).sum(axis=1) ** 2).mean() / len(network)
        )
        text = "The variance of the network term's score, per node. It should not grow with N."
        checks = [*_network_checks(network), ("trace of Delta(0) / N", trace, text)]
        rows += [(f"{name}: " * (len(networks) > 1) + check, x, text) for check, x, text in checks]
    if log:  # the paper's ψ
        errors = np.nan_to_num(np.log1p(fit._observed) - np.log(fit._fitted))
    largest = float(np.linalg.norm(np.abs(errors), 2) ** 2 / len(errors))
    text = (
        f"It should grow only like a power of log N, which is {np.log(errors.shape[1]):.1f}. The "
        "supplement's estimate, used here, grows with N even for independent nodes."
    )
    rows.append(("largest eigenvalue of |residual covariance|", largest, text))
    decay, check = _decay(
        pearson(fit._observed, fit._fitted)[:, node_order(order, fit.model._panel.nodes)]
    )
    table = pd.DataFrame([*rows, check], columns=["check", "value", "reading"]).set_index("check")
    return Assumptions(table, decay)


def _network_checks(network: Network) -> Iterator[_Check]:
    weights, size = network.weights, len(network)
    count, part = csgraph.connected_components(weights, connection="strong")
    members = np.flatnonzero(part == np.bincount(part).argmax())
    split = f"It is not connected. The next two checks use its largest part: {len(members)} nodes."
    yield "components", count, "Every node can reach every other." if count == 1 else split
    core = Network(network.adjacency[members][:, members], self_loops="keep")
    depth, edges = (
        csgraph.shortest_path(core.weights, unweighted=True, indices=0),
        core.weights.tocoo(),
    )
    period = int(np.gcd.reduce((depth[edges.row] + 1 - depth[edges.col]).astype(np.int64)))
    periodic = "A walk on the network is periodic, as on a grid. The theory excludes that."
    yield (
        "period",
        period,
        "A walk on the network is aperiodic, as assumed." if period == 1 else periodic,
    )
    squares = float((_stationary(core) ** 2).sum())
    verdict = "No few nodes dominate" if squares * len(members) < 4 else "A few nodes dominate"
    yield (
        "sum of squared pi",
        squares,
        f"{verdict}: influence is spread as over {1 / squares:.0f} equal nodes.",
    )
    radius = spectral_radius(sparse.csr_array(weights + weights.T))
    verdict = "There is no large hub" if radius <= max(2.5, np.log(size)) else "There are hubs"
    yield (
        "largest eigenvalue of W + W'",
        radius,
        f"{verdict}: a regular network gives 2, and log N is {np.log(size):.1f}.",
    )


def _stationary(core: Network) -> Floats:
    """π = πW. Without direction it follows the degrees; with it, a lazy walk settles on it."""
    share, backward = core.adjacency.sum(axis=1) + 1e-300, core.weights.T
    share /= share.sum()
    for _ in range(100_000 * core.is_directed):
        share, before = (share + backward @ share) / 2, share
        if np.abs(share - before).sum() < 1e-12:
            break
    return np.asarray(share)


def _decay(residuals: Floats) -> tuple[pd.Series, _Check]:
    unit, nodes = unit_columns(centred(residuals)), residuals.shape[1]
    near = {d: (unit[:, d:] * unit[:, :-d]).sum() / (nodes - d) for d in _DISTANCES if d < nodes}
    decay = pd.Series(near, name="correlation", dtype=float).rename_axis("distance")
    far = near[max(near)] if near else 0.0
    noise = 3 / np.sqrt(len(unit) * (nodes - max(near, default=0)))
    listed = ", ".join(f"{value:.3f} at distance {d}" for d, value in near.items()) or "undefined"
    fading = "It dies out, as assumed."
    lasting = "It does not die out, which points to a shock, season or trend that all nodes share."
    text = f"Along the node order it is {listed}. {fading if abs(far) < noise else lasting}"
    return decay, ("distant residual correlation", float(far), text)
