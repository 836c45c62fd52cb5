"""False alarms and power of the warning of an incomplete last period, for docs/files.md."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import pypnar
from benchmarks.panels import PANELS
from pypnar.data.incomplete_periods import find_shortfall

LOST = (0.15, 0.3, 0.5, 5 / 7, 0.9)  # the shares of the last period's cases that are not reported
PANELS_PER_DESIGN = 1000
Design = Callable[[np.random.Generator], np.ndarray]


def drawn(rng: np.random.Generator, totals: np.ndarray, nodes: int = 10) -> np.ndarray:
    """Poisson or overdispersed counts with these expected totals, in nodes of unequal size."""
    means = np.outer(totals, rng.dirichlet(np.full(nodes, 3)))
    size = rng.choice([10, 100, 1e9])
    return rng.poisson(means * rng.gamma(size, 1 / size, means.shape))


def steady(rng: np.random.Generator, total: float, periods: int = 80) -> np.ndarray:
    """Poisson counts with a constant mean."""
    return rng.poisson(total / 10, (periods, 10))


def short(rng: np.random.Generator) -> np.ndarray:
    """From 8 to 15 periods."""
    return drawn(rng, np.full(rng.integers(8, 16), 1000))


def missing(rng: np.random.Generator) -> np.ndarray:
    """A tenth of the cells missing, and half of those in the last period."""
    counts = drawn(rng, np.full(80, 1000)).astype(float)
    counts[rng.random(counts.shape) < 0.1] = np.nan
    counts[-1, :5] = np.nan
    return counts


def daily(rng: np.random.Generator) -> np.ndarray:
    """Waves, with few or no reports at weekends, over 2 to 40 weeks."""
    days = rng.integers(7) + np.arange(rng.integers(14, 280))
    weekdays = np.array([1.3, 1.1, 1, 1, 1, *rng.choice([0, 0.2, 0.6], 2)])
    return drawn(rng, 1000 * weekdays[days % 7] * np.exp(np.sin(days / 20)))


def holidays(rng: np.random.Generator) -> np.ndarray:
    """Two to six years of weeks, with 30% to 50% fewer cases in the last week of each."""
    weeks = rng.integers(52) + np.arange(rng.integers(104, 312))
    dips = np.where(weeks % 52 == 51, rng.uniform(0.5, 0.7, len(weeks)), 1)
    return drawn(rng, 1000 * dips * np.exp(0.5 * np.cos(2 * np.pi * weeks / 52)))


def sir(rng: np.random.Generator) -> np.ndarray:
    """A chain-binomial epidemic with R₀ from 1.3 to 3, by generations, cut after its peak."""
    people, r0 = int(10 ** rng.uniform(3, 6)), rng.uniform(1.3, 3)
    susceptible, cases = np.full(10, people), [rng.poisson(3, 10)]
    for _ in range(80):
        pressure = r0 * (0.9 * cases[-1] + 0.1 * cases[-1].mean()) / people
        cases.append(rng.binomial(susceptible, -np.expm1(-pressure)))
        susceptible -= cases[-1]
    counts = np.array(cases)
    return counts[: counts.sum(axis=1).argmax() + rng.integers(2, 10)]


def turning(rng: np.random.Generator) -> np.ndarray:
    """A steady level, growth of 15% to 40% a period, and at once a fall of 20% to 50% a period."""
    growth = np.repeat(
        [0, np.log(rng.uniform(1.15, 1.4)), np.log(rng.uniform(0.5, 0.8))],
        [40, 15, int(rng.integers(1, 11))],
    )
    return drawn(rng, 100 * np.exp(growth.cumsum()))


def abrupt(rng: np.random.Generator) -> np.ndarray:
    """A steady level, and then 1 to 10 falls of 10% to 50%."""
    falls = np.arange(-45, rng.integers(2, 12)).clip(0)
    return drawn(rng, 1000 * rng.uniform(0.5, 0.9) ** falls)


def autoregression(rng: np.random.Generator) -> np.ndarray:
    """PNAR(1) with dependent nodes, which falls by 15% to 50% a period from a high start."""
    persistence, counts = rng.uniform(0.5, 0.85), [np.full(9, 10**5)]
    weights = pypnar.networks.lattice(3, 3).weights
    for _ in range(rng.integers(8, 40)):
        means = 2 + persistence * (counts[-1] + weights @ counts[-1]) / 2
        counts.append(rng.poisson(means * rng.gamma(100, 0.01)))
    return np.array(counts)


DESIGNS: dict[str, Design] = {
    "steady, 10,000 a period": partial(steady, total=10_000),
    "steady, 1,000": partial(steady, total=1000),
    "steady, 100": partial(steady, total=100),
    "steady, 20": partial(steady, total=20),
    "steady, 2": partial(steady, total=2),
    "8 to 15 periods": short,
    "missing cells": missing,
    "daily, with weekends": daily,
    "weekly, with a holiday": holidays,
    "SIR, after the peak": sir,
    "a sudden turn": turning,
    "PNAR, falling": autoregression,
}
# In its first three periods, such a fall gives the same counts as late reports do.
AMBIGUOUS: dict[str, Design] = {"steady, then an abrupt fall": abrupt}


def flusight() -> np.ndarray:
    """The last release of FluSight's weekly admissions, without the national total."""
    rows = pd.read_parquet(Path(os.environ["PYPNAR_TEST_DATA"], "flusight/time-series.parquet"))
    rows = rows[(rows["as_of"] == rows["as_of"].max()) & (rows["location"] != "US")]
    return rows.pivot(index="target_end_date", columns="location", values="observation").to_numpy()


def samples(rng: np.random.Generator) -> Iterator[tuple[str, list[np.ndarray]]]:
    """Yield complete panels by name: cuts of the public ones, and then simulated ones."""
    for name, load in PANELS.items():
        counts = load().counts.to_numpy()
        cuts = [counts[:stop] for stop in range(8, len(counts) + 1)]
        yield f"{name}, last 100 cuts", cuts[-100:]
        if cuts[:-100]:
            yield f"{name}, earlier cuts", cuts[:-100]
    counts = flusight()
    yield "FluSight, all cuts", [counts[:stop] for stop in range(8, len(counts) + 1)]
    for name, design in (DESIGNS | AMBIGUOUS).items():
        yield name, [design(rng) for _ in range(PANELS_PER_DESIGN)]


def thinned(counts: np.ndarray, lost: float, rng: np.random.Generator) -> np.ndarray:
    """Lose each case of the last period with probability `lost`."""
    last = counts[-1] - rng.binomial(np.nan_to_num(counts[-1]).astype(int), lost)
    return np.vstack([counts[:-1], last])


def main() -> None:
    rng, thinning = np.random.default_rng(1).spawn(2)
    print("| Panel | False alarms |", *(f"{lost:.0%} lost |" for lost in LOST))
    print("|---|" + "--:|" * (1 + len(LOST)))
    for name, panels in samples(rng):
        alarms = sum(find_shortfall(each) is not None for each in panels)
        found = (
            np.mean([find_shortfall(thinned(x, lost, thinning)) is not None for x in panels])
            for lost in LOST
        )
        print(f"| {name} | {alarms} of {len(panels):,} |", *(f"{x:.0%} |" for x in found))


if __name__ == "__main__":
    main()
