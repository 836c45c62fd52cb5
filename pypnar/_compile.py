"""Compile kernels with numba, and spread them over threads."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Result = TypeVar("_Result")

_CELLS_PER_TASK = 500_000

_threaded: ContextVar[bool] = ContextVar("threaded", default=True)


def kernel(function: _Function) -> _Function:
    """Compile on first use. Sums may be reordered, to vectorise; NaN and inf keep their meaning."""
    return _compiled(function, {"contract", "reassoc"})


def strict_kernel(function: _Function) -> _Function:
    """Compile on first use, keeping the order of the arithmetic."""
    return _compiled(function, {"contract"})


def _compiled(function: _Function, fastmath: set[str]) -> _Function:
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable, so every run compiles
        return cast(_Function, numba.njit(**options)(function))


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep kernels on the calling thread, for work that is already parallel."""
    token = _threaded.set(False)
    try:
        yield
    finally:
        _threaded.reset(token)


def period_spans(first: int, stop: int, nodes: int, multiple: int = 1) -> list[tuple[int, int]]:
    """Cut periods into tasks. The cuts ignore the core count, so sums are the same everywhere."""
    size = max(1, _CELLS_PER_TASK // (nodes * multiple)) * multiple
    return [(start, min(start + size, stop)) for start in range(first, stop, size)]


def in_threads(
    task: Callable[[int, int], _Result], spans: Sequence[tuple[int, int]]
) -> list[_Result]:
    """Run `task(start, stop)` for each span, on `NUMBA_NUM_THREADS` threads (default: all cores).

    Plain threads over kernels that release the GIL compile much faster than numba's parallel
    mode, and are safe to fork and to call from several threads.
    """
    threads = min(numba.config.NUMBA_NUM_THREADS, len(spans)) if _threaded.get() else 1
    if threads <= 1:
        return [task(*span) for span in spans]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda span: task(*span), spans))
