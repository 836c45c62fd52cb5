"""Timers, peers and the table's rows."""

import json
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import pypnar

HEADER = "| Task | pypnar | Compared with | Ratio |\n|---|--:|---|--:|"
_PEERS = Path(__file__).with_name("peers.R")


def seconds(task: Callable[[], Any], budget: float = 1.0) -> float:
    """The median time of `task` after one warm-up call: at least 3 runs, for `budget` seconds."""
    task()
    times: list[float] = []
    while len(times) < 3 or sum(times) < budget:
        start = time.perf_counter()
        task()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def duration(value: float) -> str:
    return f"{value * 1e3:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def row(task: str, ours: str, other: str, ratio: str, target: str, met: bool | None) -> str:
    """A row of the manual's table. A target that it misses is reported beside the table."""
    if met is not None and not met:
        print(f"Misses its target of {target}: {task}", file=sys.stderr)
    return f"| {task} | {ours} | {other} | {ratio} |"


def faster(task: str, ours: float, peer: str, theirs: float, target: float | None) -> str:
    """A row for "at least `target` times faster"."""
    ratio, other = theirs / ours, f"{peer}: {duration(theirs)}"
    goal, met = ("", None) if target is None else (f"≥ {target:g}×", ratio >= target)
    return row(task, duration(ours), other, f"{ratio:,.0f}× faster", goal, met)


def at_most(task: str, ours: float, base: str, theirs: float, target: float) -> str:
    """A row for "at most `target` times as long"."""
    ratio, other = ours / theirs, f"{base}: {duration(theirs)}"
    return row(
        task, duration(ours), other, f"{ratio:.2f}× as long", f"≤ {target:g}×", ratio <= target
    )


def skipped(task: str, reason: str) -> str:
    return row(task, "", reason, "", "", None)


@cache
def r_version(package: str) -> str | None:
    """The version of an R package, or None if it or R is absent."""
    if not shutil.which("Rscript"):
        return None
    code = "cat(format(packageVersion(commandArgs(TRUE))))"
    done = subprocess.run(["Rscript", "-e", code, package], capture_output=True, encoding="utf-8")
    return done.stdout if done.returncode == 0 else None


def r_seconds(case: str, **inputs: ArrayLike) -> float:
    """Time a case of peers.R inside R, leaving out R's start and the reading of its inputs."""
    with tempfile.TemporaryDirectory() as folder:
        for name, values in inputs.items():
            np.savetxt(Path(folder, name), np.atleast_2d(values))
        command = ["Rscript", str(_PEERS), case, folder]
        return float(subprocess.run(command, check=True, capture_output=True).stdout.split()[-1])


def against_r(
    task: str, ours: float, package: str, target: float, case: str, **inputs: ArrayLike
) -> str:
    """A row that times a case of peers.R, or says that its package is absent."""
    if not r_version(package):
        return row(task, duration(ours), f"R's {package} is not installed", "", "", None)
    return faster(task, ours, f"R {package}", r_seconds(case, **inputs), target)


def in_child(module: str, *arguments: object) -> dict[str, float]:
    """Run a module in a process of its own, so that its peak memory is its own; read its JSON."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def peak_gigabytes() -> float:
    """This process's peak resident memory."""
    status = Path("/proc/self/status").read_text("utf-8")
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e9


@cache
def chicago() -> pypnar.datasets.Dataset:
    folder = os.environ.get("PYPNAR_TEST_DATA")
    return pypnar.datasets.load_chicago(Path(folder, "chicago") if folder else None)


def environment() -> str:
    """The hardware and the versions."""
    info = Path("/proc/cpuinfo").read_text("utf-8") if Path("/proc/cpuinfo").exists() else ""
    processor = info.partition("model name")[2].partition("\n")[0].strip("\t :")
    ours = [f"{name} {version(name)}" for name in ("pypnar", "numpy", "pandas", "numba", "nlopt")]
    peers = {"R": "base"} | {name: name for name in ("PNAR", "GNAR", "seriation", "surveillance")}
    theirs = [
        f"{name} {r_version(package)}" for name, package in peers.items() if r_version(package)
    ]
    return (
        f"{processor or platform.machine()}, {os.cpu_count()} cores, {platform.system()}. "
        f"Python {platform.python_version()}, {', '.join(ours + theirs)}."
    )
