"""A broken installation gives one clear error, and never ends the interpreter."""

import os
import re
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import r_compat
from r_compat import _advice as advice
from r_compat import _processes, _status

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
    done = subprocess.run(command, env=inherited | variables, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_without_r_the_install_command_is_given(tmp_path):
    assert f"or install it: {advice.install_r()}" in output(PATH=str(tmp_path))
    is_debian = Path("/etc/debian_version").exists()
    assert ("apt-get install r-base-core" if is_debian else "cran.r-project") in advice.install_r()


@pytest.mark.slow
def test_a_wrong_r_home_is_named(tmp_path):
    assert f"refused: R_HOME is '{tmp_path}'" in output(R_HOME=str(tmp_path))


@pytest.mark.r("igraph")
@pytest.mark.slow
def test_an_rpy2_that_crashes_at_import_is_survived(tmp_path):
    (tmp_path / "rpy2.py").write_text("import os\nos._exit(11)\n", "utf-8")
    assert "cannot start R" in output(PYTHONPATH=str(tmp_path))


@pytest.mark.r("igraph")
@pytest.mark.slow
def test_starting_r_leaves_the_library_path_of_new_processes_alone():
    code = (
        "import os, subprocess, r_compat; r_compat.sbm(4, blocks=2, rng=0); "
        "subprocess.run('echo \"[$LD_LIBRARY_PATH]\"', shell=True)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], encoding="utf-8")
    assert printed.strip() == f"[{os.environ.get('LD_LIBRARY_PATH', '')}]"


@pytest.mark.parametrize(
    ("r", "extra", "allowed", "barred"),
    [
        ("4.2.2", "r-legacy", ["3.5.17"], ["3.6.7"]),
        ("4.4.3", "r-legacy", ["3.5.17"], ["3.6.7"]),
        ("4.5.0", "r", ["3.5.17", "3.6.9"], []),
        ("4.6.1", "r", ["3.6.9"], []),
        ("5.0.0", "r", ["3.6.9"], []),
    ],
)
def test_status_names_the_extra_whose_rpy2_serves_that_r(r, extra, allowed, barred, monkeypatch):
    def absent(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(_status, "r_home", lambda: "somewhere")
    monkeypatch.setattr(_status, "r_versions", lambda *_: {"R": r})
    monkeypatch.setattr(metadata, "version", absent)
    assert (
        r_compat.status().problem == f'rpy2 is not installed. Run `pip install "pypnar[{extra}]"`.'
    )
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    (rpy2,) = map(Requirement, project["project"]["optional-dependencies"][extra])
    assert list(rpy2.specifier.filter(allowed + barred)) == allowed


@pytest.mark.parametrize("is_debian", [True, False])
def test_advice_has_no_quotes_that_windows_would_take_literally(is_debian, monkeypatch):
    monkeypatch.setattr(advice, "_is_debian", lambda: is_debian)
    commands = [advice.install_r(), advice.install_rpy2("4.2.2"), advice.mend_rpy2("4.6.1", "")]
    commands += [advice.install_package(name, "/usr/lib/R") for name in ("igraph", "PNAR")]
    assert [text for text in commands if re.search("'|Rscript -e", text)] == []
    assert any("apt-get" in text for text in commands) == is_debian


def test_an_r_that_is_not_debians_is_not_sent_to_apt():
    assert advice.install_package("igraph", "/opt/conda/lib/R") == 'install.packages("igraph") in R'


def test_another_conda_environments_r_is_not_mended_by_reinstalling(tmp_path):
    (tmp_path / "conda-meta").mkdir()
    assert f"use the Python in {tmp_path}" in advice.mend_rpy2("4.5.3", str(tmp_path / "lib/R"))


@pytest.mark.r
def test_r_is_found_where_only_rpy2_knows_it_and_runs_a_script_file(tmp_path, monkeypatch):
    """So it is on Windows, where rpy2 reads the registry."""
    home = _processes.r_home()
    (tmp_path / "rpy2").mkdir()
    (tmp_path / "rpy2/__init__.py").touch()
    (tmp_path / "rpy2/situation.py").write_text(f"def get_r_home(): return {home!r}", "utf-8")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)
    which, run, commands = _processes.shutil.which, subprocess.run, []
    monkeypatch.setattr("shutil.which", lambda name, path=None: path and which(name, path=path))
    monkeypatch.setattr("subprocess.run", lambda x, **more: commands.append(x) or run(x, **more))
    assert r_compat.status().r is not None
    (script,) = [command[1] for command in commands if Path(command[0]).stem == "Rscript"]
    assert Path(script).is_file()


def test_rs_files_are_ascii_and_so_read_alike_in_every_locale():
    files = list(Path(r_compat.__file__).parent.rglob("*.R"))
    assert files
    assert [file.name for file in files if not file.read_bytes().isascii()] == []
