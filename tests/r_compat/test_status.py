"""A broken installation gives one clear error, and never ends the interpreter."""

import os
import subprocess
import sys

import pytest

CODE = """
import r_compat
try:
    r_compat.to_r([1])
except r_compat.RUnavailableError as error:
    print("refused:", error)
"""


def output(**variables):
    inherited = {k: v for k, v in os.environ.items() if k != "R_HOME"}
    command = [sys.executable, "-c", CODE]
    done = subprocess.run(command, env=inherited | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_without_r_the_install_command_is_given(tmp_path):
    assert "apt-get install r-base-core" in output(PATH=str(tmp_path))


def test_a_wrong_r_home_is_named(tmp_path):
    assert f"refused: R_HOME is '{tmp_path}'" in output(R_HOME=str(tmp_path))


@pytest.mark.r("igraph")
def test_an_rpy2_that_crashes_at_import_is_survived(tmp_path):
    (tmp_path / "rpy2.py").write_text("import os\nos._exit(11)\n")
    assert "cannot start R" in output(PYTHONPATH=str(tmp_path))


@pytest.mark.r("igraph")
def test_starting_r_leaves_the_library_path_of_new_processes_alone():
    code = (
        "import os, subprocess, r_compat; r_compat.sbm(4, blocks=2, rng=0); "
        "subprocess.run('echo \"[$LD_LIBRARY_PATH]\"', shell=True)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.strip() == f"[{os.environ.get('LD_LIBRARY_PATH', '')}]"
