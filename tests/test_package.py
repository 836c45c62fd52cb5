import os
import re
import subprocess
import sys
from pathlib import Path

import pypnar
import r_compat


def test_importing_loads_no_heavy_library():
    code = "import sys, pypnar; print({'numba', 'pandas', 'igraph', 'matplotlib'} & {*sys.modules})"
    assert (
        subprocess.check_output([sys.executable, "-c", code], encoding="utf-8").strip() == "set()"
    )


def test_every_public_name_loads_and_is_documented():
    assert set(pypnar.__all__) >= {*pypnar._HOMES, *pypnar._MODULES}
    assert [name for name in pypnar.__all__ if not getattr(pypnar, name).__doc__] == []


def test_what_is_public_is_what_the_reference_lists():
    page = (Path(__file__).parents[1] / "docs/api.md").read_text("utf-8")
    for package in (pypnar, r_compat):
        listed = set(re.findall(rf"^::: {package.__name__}\.(\w+)$", page, re.MULTILINE)) - {
            "errors"
        }
        assert set(dir(package)) == listed | set(package.errors.__all__)


def test_the_kernels_also_run_uncompiled():
    code = (
        "import pypnar; from tests.support import samples;"
        "print(pypnar.PNAR(*samples.panel()).fit().simulate(3, dispersion=2, rng=0).shape)"
    )
    options = {"env": os.environ | {"NUMBA_DISABLE_JIT": "1"}, "cwd": Path(__file__).parents[1]}
    assert subprocess.check_output([sys.executable, "-c", code], **options).strip() == b"(3, 8)"
