"""Compile kernels with numba, and spread them over threads."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., object])
_Result = TypeVar("_Result")

_CELLS_PER_TASK = 500_000
_NJIT = partial(numba.njit, nogil=True)

_threaded: ContextVar[bool] = ContextVar("threaded", default=True)


def kernel(function: _Function) -> _Function:
    """Compile on first use. Sums may be reordered, to vectorise; NaN and inf keep their meaning."""
    return cast(_Function, compiled(_NJIT, function, reorder=True))


def strict_kernel(function: _Function) -> _Function:
    """Compile on first use, keeping the order of the arithmetic."""
    return cast(_Function, compiled(_NJIT, function, reorder=False))


def compiled(
    decorator: Callable[..., Callable[[_Function], _Result]],
    function: _Function,
    *signature: object,
    reorder: bool,
) -> _Result:
    """Apply one of numba's decorators with our options, and cache the result where possible."""
    fastmath = {"contract", "reassoc"} if reorder else {"contract"}
    options = {"error_model": "numpy", "fastmath": fastmath}
    try:
        return decorator(*signature, cache=True, **options)(function)
    except RuntimeError:  # no folder is writable, so every run compiles
        return decorator(*signature, **options)(function)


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
