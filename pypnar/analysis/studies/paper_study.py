"""The paper's eight simulation tables, run again beside the published figures."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pypnar import networks
from pypnar._checks import choice, generator, some, whole_number
from pypnar._report import Printable, Summary
from pypnar._types import Seed
from pypnar.analysis.studies.monte_carlo import MonteCarlo, monte_carlo
from pypnar.errors import InputError
from pypnar.process.copulas import Gaussian
from pypnar.process.process import Process

PARAMS = {"intercept": 0.2, "network.L1": 0.3, "momentum.L1": 0.2}
TABLES = {  # in the paper's order: the link, and the copula's ρ
    "linear-0.5": ("identity", 0.5),
    "log-0.5": ("log", 0.5),
    "linear-0.9": ("identity", 0.9),
    "linear-0": ("identity", 0.0),
    "log-0.9": ("log", 0.9),
    "log-0": ("log", 0.0),
    "large": ("identity", 0.5),
    "lattice": ("identity", 0.5),
}
_KEYS = ["nodes", "periods", "lags", "term", "quantity"]


@dataclass(frozen=True, eq=False, repr=False)
class PaperStudy(Printable):
    """`table` has one row per published figure, with `ours`, `paper` and `close`.

    Close means within 0.02 for an estimate, 25% for a standard error and 6 points for a selection
    rate. Rejection rates are shown but not judged. `studies` maps (N, T) to the whole study.
    """

    name: str
    table: pd.DataFrame
    studies: dict[tuple[int, int], MonteCarlo]

    def summary(self) -> Summary:
        """Return the printed form, with the paper's figures in brackets."""
        texts = [
            (f"{ours:.1f} ({paper:.1f})" if "%" in key[-1] else f"{ours:.3f} ({paper:.3f})")
            + ("*" if close is False else " ")
            for key, ours, paper, close in self.table.itertuples()
        ]
        cells = pd.Series(texts, self.table.index).unstack(fill_value="")
        rows = self.table.droplevel(-1).index
        columns = self.table.index.get_level_values(-1)
        studies = self.studies.values()
        failed = sum(len(study.failures) for study in studies)
        facts = {"Replications": failed + sum(len(s.estimates) for s in studies), "Failed": failed}
        note = (
            "* is further from the paper than 0.02 (estimate), 25% (se) or 6 points (selection). "
            "Figures depend on the one network drawn."
        )
        title = f"Table {self.name}: ours (the paper's)"
        return Summary(title, facts, cells.loc[rows.unique(), columns.unique()], [note])


def paper_study(
    table: str | int,
    *,
    replications: int = 1000,
    cells: Collection[tuple[int, int]] | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> PaperStudy:
    """Reproduce one of the paper's simulation tables.

    Parameters
    ----------
    table : str or int
        "linear-0.5", "log-0.5", "linear-0.9", "linear-0", "log-0.9", "log-0" (the link and the
        copula's ρ), "large" or "lattice"; or its place in that list, from 1.
    replications : int
        For each (N, T).
    cells : list of (N, T), optional
        Run only these.
    rng, n_jobs, progress
        As for `monte_carlo`. One network is drawn for each N.

    Examples
    --------
    >>> import pypnar
    >>> study = pypnar.paper_study("lattice", cells=[(100, 100)], replications=10, rng=1)
    >>> float(study.table.loc[(100, 100, 1, "network.L1", "estimate"), "paper"])
    0.299
    """
    by_place = {str(place): name for place, name in enumerate(TABLES, start=1)}
    name = choice("table", by_place.get(str(table), table), TABLES)
    link, rho = TABLES[name]
    figures = pd.read_csv(Path(__file__).with_name("paper_study.csv"), comment="#")
    figures = figures[figures.table == name].drop(columns="table")
    sizes = list(dict.fromkeys(zip(figures.nodes, figures.periods, strict=True)))
    wanted = sizes if cells is None else [tuple(cell) for cell in cells]
    if not wanted or not set(wanted) <= set(sizes):
        raise InputError(f"The cells (N, T) of table {name} are {some(sizes, 9)}.")
    entropy = int(generator(rng).integers(2**63))
    studies = {}
    for nodes, periods in (size for size in sizes if size in wanted):
        if name == "lattice":
            network = networks.lattice(10, nodes // 10)
        else:
            network = networks.sbm(nodes, rng=np.random.default_rng([entropy, nodes]))
        studies[nodes, periods] = monte_carlo(
            Process(network, PARAMS, link=link, copula=Gaussian(rho) if rho else None),
            steps=periods,
            replications=whole_number("replications", replications),
            max_lags=int(figures.lags.max()),
            rng=np.random.default_rng([entropy, nodes, periods]),
            n_jobs=n_jobs,
            progress=progress,
        )
    return PaperStudy(name, _compared(figures, studies), studies)


def _compared(figures: pd.DataFrame, studies: dict[tuple[int, int], MonteCarlo]) -> pd.DataFrame:
    rows: dict[tuple[object, ...], tuple[float, float, bool | None]] = {}
    for nodes, periods, lags, term, estimate, se, percent in figures.itertuples(index=False):
        if (study := studies.get((nodes, periods))) is None:
            continue
        key = (nodes, periods, lags, term)
        if term in study.selection:
            rate = 100 * study.selection[term]
            rows[*key, "selected %"] = (rate, percent, bool(abs(rate - percent) <= 6))
            continue
        ours = (study.table if lags == 1 else study.overfit).loc[term]
        rows[*key, "estimate"] = (
            ours["mean"],
            estimate,
            bool(abs(ours["mean"] - estimate) <= 0.02),
        )
        rows[*key, "se"] = (ours.mean_se, se, bool(abs(ours.mean_se / se - 1) <= 0.25))
        rows[*key, "rejected %"] = (100 * ours.rejection, percent, None)
    index = pd.MultiIndex.from_tuples(list(rows), names=_KEYS)
    return pd.DataFrame(list(rows.values()), index, ["ours", "paper", "close"])
