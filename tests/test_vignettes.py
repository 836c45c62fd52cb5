"""The notebooks run afresh, and their prose agrees with their saved output."""

import json
import re
from pathlib import Path

import pytest

from tests.support.needs import module, r_packages

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("vignettes/*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
DECIMAL = re.compile(r"\d+\.(\d+)")


@pytest.mark.slow
@each_notebook
def test_a_notebook_runs(path, request, tmp_path, monkeypatch):
    notebook = module("nbformat").read(path, 4)
    if "**Needs R**" in notebook.cells[0].source:
        r_packages("surveillance", "sandwich")
    if "**Downloads" in notebook.cells[0].source:
        request.getfixturevalue("chicago_in_cache")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("MPLBACKEND")
    module("nbclient").NotebookClient(
        notebook, resources={"metadata": {"path": tmp_path}}
    ).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert outputs
    assert not [
        output.text
        for output in outputs
        if output.get("name") == "stderr" and "pypnar" in output.text
    ]


@each_notebook
def test_every_decimal_in_the_prose_is_in_the_code_or_its_output(path):
    cells = json.loads(path.read_text("utf-8"))["cells"]
    prose = "".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    parts = [cell["source"] for cell in cells if cell["cell_type"] == "code"]
    parts += [output.get("text", []) for cell in cells for output in cell.get("outputs", [])]
    shown = [float(match[0]) for part in parts for match in DECIMAL.finditer("".join(part))]
    quoted = re.sub(
        r"reports ρ = [\d.]+", "", prose.partition("## Exercises")[0]
    )  # the paper's own
    for match in DECIMAL.finditer(quoted):
        assert any(f"{value:.{len(match[1])}f}" == match[0] for value in shown), match[0]
