"""The flu command from a cold interpreter, with and without cached kernels."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.harness import at_most, duration, row, seconds


def run() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as cache:

        def python(*arguments: str) -> None:
            variables = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run(
                [sys.executable, *arguments], env=variables, check=True, capture_output=True
            )

        command = ("-m", "pypnar", "fit", "--dataset", "flu", "--lags", "2")
        start = time.perf_counter()
        python(*command)
        first = time.perf_counter() - start
        yield row("The flu command, compiling", duration(first), "", "", "≤ 15 s", first <= 15)
        cached = seconds(lambda: python(*command), budget=6)
        imports = seconds(lambda: python("-c", "import pandas, scipy.sparse, numba"), budget=4)
        yield at_most(
            "The flu command, cached", cached, "importing pandas, scipy.sparse, numba", imports, 2
        )
