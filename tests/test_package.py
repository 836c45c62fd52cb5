import subprocess
import sys

import pypnar


def test_importing_loads_no_heavy_library():
    code = "import sys, pypnar; print({'numba', 'pandas', 'igraph', 'matplotlib'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_public_name_loads_and_is_documented():
    assert set(pypnar.__all__) >= {*pypnar._HOMES, *pypnar._MODULES}
    assert [name for name in pypnar.__all__ if not getattr(pypnar, name).__doc__] == []
