"""What dependence between nodes costs: in a forecast, and in `fit_copula` as the counts grow."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from timeit import timeit

import numpy as np

import pypnar
from benchmarks.harness import at_most, seconds
from benchmarks.panels import PANELS

MODELS = {"PNAR(1)": pypnar.PNAR, "auto_model": pypnar.auto_model, "GNAR": pypnar.GNAR}
STEPS = (1, 12)
TURNS = 5


def in_turns(*tasks: Callable[[], object]) -> list[float]:
    """Each task's median time. They take turns, so that a busy spell slows them alike."""
    times = [[timeit(task, number=1) for task in tasks] for _ in range(1 + TURNS)]
    return np.median(times[1:], axis=0).tolist()


def forecast_times(model: str, panel: str) -> Iterator[tuple[float, float, str]]:
    """The default's time and independence's, for each horizon."""
    data = PANELS[panel]()
    fit = MODELS[model](data.counts, data.network).fit()
    for steps in STEPS:
        forecast = partial(fit.get_forecast, steps, rng=0)
        ours, independent = in_turns(forecast, partial(forecast, copula=None))
        yield ours, independent, f"{panel}, {steps} step(s)"


def run() -> Iterator[str]:
    with warnings.catch_warnings(action="ignore", category=pypnar.PNARWarning):
        for model in MODELS:
            times = [each for panel in PANELS for each in forecast_times(model, panel)]
            ours, independent, case = max(times, key=lambda each: each[0] / each[1])
            task = f"Forecast with {model}, the worst of {len(times)} cases: {case}"
            yield at_most(task, ours, "copula=None", independent, 2)
        ili = PANELS["ili"]()
        fits = [pypnar.PNAR(ili.counts * size, ili.network).fit() for size in (1, 100)]
        plain, large = (seconds(partial(pypnar.fit_copula, fit, rng=0)) for fit in fits)
        yield at_most("fit_copula on ILI's counts × 100", large, "ILI", plain, 2)
