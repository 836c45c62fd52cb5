"""Every example in the README and the manual runs, and prints what is shown after it."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import pypnar
from r_compat._installing import install
from tests.support.needs import module, r_packages

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def output(command, folder, script):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    variables = {"PATH": path, "PYTHONPATH": str(ROOT), "PYTHONIOENCODING": "utf-8"}
    (folder / "example").write_text(script, "utf-8")
    done = subprocess.run(
        [*command, "example"],
        cwd=folder,
        env=os.environ | variables,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_a_pages_examples_run(page, tmp_path, request, monkeypatch):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    code = {kind: "\n".join(text for k, text in blocks if k == kind) for kind, _ in blocks}
    assert set(code) <= {"python", "sh", "r", "text"}
    if "r" in code or "import r_compat" in code.get("python", ""):
        r_packages("reticulate", "surveillance", "sandwich")
    if "r" in code:
        monkeypatch.setenv("R_LIBS", install(tmp_path / "library"), prepend=os.pathsep)
    if "distributed" in code.get("python", ""):
        module("distributed")
    if "load_chicago" in code.get("python", ""):
        request.getfixturevalue("chicago_in_cache")
    runners = {"python": [sys.executable], "sh": ["bash", "-e"], "r": ["Rscript"]}
    printed = "".join(output(runners[k], tmp_path, code[k]) for k in runners if k in code)
    assert [text for kind, text in blocks if kind == "text" and text not in printed] == []


def test_the_sites_navigation_lists_every_page_and_notebook_once():
    """Zensical's strict build does not report a page that the navigation leaves out."""

    def pages_in(entry):
        if isinstance(entry, str):
            return [entry]
        entries = entry.values() if isinstance(entry, dict) else entry
        return [page for each in entries for page in pages_in(each)]

    navigation = tomllib.loads((ROOT / "zensical.toml").read_text("utf-8"))["project"]["nav"]
    pages = [path.name for path in ROOT.glob("docs/*.md")]
    notebooks = [f"vignettes/{path.stem}.md" for path in ROOT.glob("vignettes/*.ipynb")]
    assert sorted(pages_in(navigation)) == sorted(pages + notebooks)


def test_every_source_file_that_the_architecture_names_exists():
    named = re.findall(r"`(\w[\w/]*\.py)`", (ROOT / "docs/architecture.md").read_text("utf-8"))
    package = Path(pypnar.__file__).parent
    folders = [ROOT, package.parent, package, package / "estimation/extended"]
    assert len(named) > 50
    assert [name for name in named if not any((x / name).exists() for x in folders)] == []
