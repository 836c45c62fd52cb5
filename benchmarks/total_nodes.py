"""How often a node with cases of its own is taken for a total, for docs/files.md."""

from collections.abc import Callable

import numpy as np

from pypnar.data.totals import find_totals

PANELS_PER_DESIGN = 3000


def means(
    rng: np.random.Generator, nodes: int | np.integer, levels: tuple[float, ...]
) -> np.ndarray:
    """Steady means, one wave for all nodes, or waves out of step, over 5 to 300 periods."""
    times = np.arange(rng.choice([5, 8, 12, 30, 80, 300]))[:, None]
    height, shifts = rng.choice([0, 1.5, 1.5]), rng.normal(0, rng.choice([0, 0.7]), nodes)
    sizes = rng.choice(levels) * nodes * rng.dirichlet(np.full(nodes, rng.choice([1, 10])))
    return sizes * np.exp(height * np.sin(times / 8 + shifts))


def with_capital(rng: np.random.Generator, ratio: float = 1) -> np.ndarray:
    """The means of 3 to 6 nodes, of which the last is `ratio` times the sum of the others."""
    others = means(rng, rng.integers(2, 6), (0.1, 1, 5, 50, 1e3, 1e5))
    return np.c_[others, ratio * others.sum(axis=1)]


def independent(rng: np.random.Generator, expected: np.ndarray) -> np.ndarray:
    """Poisson or negative binomial counts."""
    size = rng.choice([5, 100, 1e12])
    return rng.poisson(expected * rng.gamma(size, 1 / size, expected.shape))


def dependent(rng: np.random.Generator, expected: np.ndarray) -> np.ndarray:
    """Nearly Poisson counts whose noise has a correlation of 0.5, 0.9 or 0.99."""
    rho = rng.choice([0.5, 0.9, 0.99])
    shared, own = rng.standard_normal((len(expected), 1)), rng.standard_normal(expected.shape)
    z = np.sqrt(rho) * shared + np.sqrt(1 - rho) * own
    return (expected + np.sqrt(expected) * z + (z**2 - 1) / 6).round().clip(0)  # Cornish-Fisher


def twins(rng: np.random.Generator) -> np.ndarray:
    """Two dependent nodes with equal means, beside a few that may be far smaller."""
    expected = means(rng, rng.integers(2, 6), (1, 5, 50, 1e3, 1e5))
    small = expected[:, 1:] * rng.choice([0.01, 0.1, 1])
    return dependent(rng, np.c_[expected[:, 0], expected[:, 0], small])


def with_gaps(rng: np.random.Generator) -> np.ndarray:
    """A node as large as the rest, with 5% to 60% of the cells missing."""
    counts = independent(rng, with_capital(rng))
    return np.where(rng.random(counts.shape) < rng.uniform(0.05, 0.6), np.nan, counts)


LOOKALIKES: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    "one node as large as the rest": lambda rng: independent(rng, with_capital(rng)),
    "the same, dependent": lambda rng: dependent(rng, with_capital(rng)),
    "the same, as running totals": lambda rng: independent(rng, with_capital(rng)).cumsum(axis=0),
    "the same, with missing cells": with_gaps,
    "a dominant capital": lambda rng: independent(rng, with_capital(rng, rng.uniform(0.8, 3))),
    "two nearly equal nodes": twins,
    "sparse counts": lambda rng: rng.poisson(means(rng, rng.integers(3, 60), (0.01, 0.05, 0.3))),
}


def main() -> None:
    rng = np.random.default_rng(1)
    print(f"| Design ({PANELS_PER_DESIGN:,} panels each) | Left out | Kept, with a warning |")
    print("|---|--:|--:|")
    for name, design in LOOKALIKES.items():
        panels = (design(rng) for _ in range(PANELS_PER_DESIGN))
        found = [find_totals(x, by_label=np.arange(x.shape[1])) for x in panels]
        certain = sum(any(total.is_certain for total in each) for each in found)
        print(f"| {name} | {certain} | {sum(map(bool, found)) - certain} |")


if __name__ == "__main__":
    main()
