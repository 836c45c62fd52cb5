"""ARSA on 1 − cor(Chicago), beside R's seriation."""

from collections.abc import Iterator

import pypnar
from benchmarks.harness import against_r, chicago, seconds


def run() -> Iterator[str]:
    matrix = 1 - chicago().counts.corr()
    task = f"ARSA on Chicago (objective {pypnar.arsa(matrix, rng=0).objective:,.0f})"
    ours = seconds(lambda: pypnar.arsa(matrix, rng=0))
    yield against_r(task, ours, "seriation", 30, "arsa", D=matrix)
