"""The notebooks and their solutions run afresh, and their prose agrees with their output."""

import json
import re
from pathlib import Path

import pytest

from tests.support.needs import module, r_packages

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("vignettes/*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
SOLUTION = re.compile(r"```python\n(.*?)```\n\n```text\n(.*?)```", re.DOTALL)
FIGURE = re.compile(r"(\d+(?:\.(\d+))?)(%?)")
LEVELS = (5, 90, 95)  # of tests and intervals, in percent


def joined(text):
    return "".join(text)  # a file holds lines, and nbformat whole texts


def prose_of(cells):
    return "\n".join(joined(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")


def printed_by(cell):
    return "".join(joined(output.get("text", "")) for output in cell.get("outputs", []))


def unsupported_figures(cells):
    """The decimals and percentages in the prose that no code or output rounds to."""
    prose = prose_of(cells)
    texts = [joined(x["source"]) + printed_by(x) for x in cells if x["cell_type"] == "code"]
    texts += [code + printed for code, printed in SOLUTION.findall(prose)]
    shown = [(float(value), bool(sign)) for value, _, sign in FIGURE.findall("\n".join(texts))]
    plain = [value for value, _ in shown]
    percent = [*LEVELS, *(value if is_percent else 100 * value for value, is_percent in shown)]
    return [
        value + sign
        for value, decimals, sign in FIGURE.findall(SOLUTION.sub("", prose))
        if (decimals or sign)
        and value not in {f"{x:.{len(decimals)}f}" for x in (percent if sign else plain)}
    ]


def test_a_figure_that_no_output_shows_is_found():
    cells = [
        {"cell_type": "code", "source": "print(x)", "outputs": [{"text": "0.826 12.34"}]},
        {"cell_type": "markdown", "source": "0.83, 83% and 12.3 hold, but not 0.84 or 12%."},
    ]
    assert unsupported_figures(cells) == ["0.84", "12%"]


@each_notebook
def test_the_prose_agrees_with_the_saved_output(path):
    cells = json.loads(path.read_text("utf-8"))["cells"]
    assert unsupported_figures(cells) == []
    exercises = re.findall(r"^\*\*\d\.\*\*", prose_of(cells), re.MULTILINE)
    assert len(SOLUTION.findall(prose_of(cells))) == len(exercises) > 0


@pytest.mark.slow
@each_notebook
def test_a_notebook_and_its_solutions_run_and_bear_out_the_prose(
    path, request, tmp_path, monkeypatch
):
    nbformat = module("nbformat")
    notebook = nbformat.read(path, 4)
    if "**Needs R**" in notebook.cells[0].source:
        r_packages("surveillance", "sandwich")
    if "**Downloads" in notebook.cells[0].source:
        request.getfixturevalue("chicago_in_cache")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # its threads crawl beside another test
    monkeypatch.delenv("MPLBACKEND")
    # Under PYTHONWARNDEFAULTENCODING, numba and matplotlib warn as well. Only the cells' own count.
    monkeypatch.setenv("PYTHONWARNINGS", "ignore::EncodingWarning,error::EncodingWarning:__main__")
    solutions, own = SOLUTION.findall(prose_of(notebook.cells)), len(notebook.cells)
    notebook.cells += [nbformat.v4.new_code_cell(code) for code, _ in solutions]
    client = module("nbclient").NotebookClient(notebook, resources={"metadata": {"path": tmp_path}})
    client.execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    warned = [x.text for x in outputs if x.get("name") == "stderr" and "Warning" in x.text]
    assert warned == []
    assert [printed_by(cell) for cell in notebook.cells[own:]] == [text for _, text in solutions]
    assert unsupported_figures(notebook.cells) == []
