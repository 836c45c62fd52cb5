import re
import subprocess
import sys

import pytest
import typer

import r_compat.__main__
from pypnar.cli.app import app, main
from tests.support.commands import run

DATA, FILES = ("Data", "--dataset"), ("Ambiguous files", "--layout")
FITTING = ("Model", "--lags")
# Each command's headings in order, with the first option of each.
LAYOUTS = {
    "inspect": [DATA, ("Output", "--json"), FILES],
    "fit": [DATA, FITTING, ("Output", "--json"), FILES],
    "select": [DATA, ("Model", "--max-lags"), ("Output", "--json"), FILES],
    "forecast": [DATA, ("Forecast", "--steps"), FITTING, ("Output", "--out"), FILES],
    "backtest": [DATA, ("Backtest", "--start"), FITTING, ("Output", "--out"), FILES],
    "score": [("Score", "--baseline"), ("Output", "--out"), ("Ambiguous files", "--where")],
    "simulate": [
        ("Data", "--network"),
        ("Simulation", "--steps"),
        ("Model", "--param"),
        ("Output", "--overwrite"),
    ],
    "study": [("Simulation", "--replications"), ("Output", "--json")],
    "status": [("Output", "--help")],
    "check": [DATA, ("Comparison", "--against"), FITTING, ("Output", "--save"), FILES],
    "record": [DATA, ("Comparison", "--against"), FITTING, ("Output", "--recording"), FILES],
    "install-r-package": [("Output", "--library")],
}
COMMANDS = {
    name: (command, entry)
    for group, entry in ((app, main), (r_compat.__main__._app, r_compat.__main__.main))
    for name, command in typer.main.get_command(group).commands.items()
}


def sections(name):
    """The options that a command's help lists under each heading."""
    text = run(name, "--help", entry=COMMANDS[name][1]).out
    _, *parts = re.split(r"^(\w[\w ]*):\n", text, flags=re.MULTILINE)
    return {
        heading: re.findall(r"^  (--[\w-]+)", body, re.MULTILINE)
        for heading, body in zip(parts[::2], parts[1::2], strict=True)
        if heading != "Arguments"
    }


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_listed_once_under_a_heading_and_the_headings_are_in_order(name):
    found = sections(name)
    assert [(heading, flags[0]) for heading, flags in found.items()] == LAYOUTS[name]
    options = [p for p in COMMANDS[name][0].params if p.param_type_name == "option"]
    shown = [option.opts[0] for option in options if not option.hidden]
    assert sorted(flag for flags in found.values() for flag in flags) == sorted([*shown, "--help"])


def test_common_options_come_first_within_a_heading():
    found = sections("fit")
    assert found["Data"][:2] == ["--dataset", "--covariates"]
    assert found["Model"][:6] == [
        "--lags",
        "--auto",
        "--ensemble",
        "--period",
        "--link",
        "--family",
    ]
    assert found["Output"] == ["--json", "--plot", "--save", "--node-effects-out", "--help"]
    assert found["Ambiguous files"][:3] == ["--layout", "--columns", "--directed"]


def test_brackets_are_printed_as_they_are_written():
    text = " ".join(run("fit", "--help").out.split())
    assert "--edge-columns FROM,TO[,WEIGHT]" in text
    assert "The order p. [default: 1]" in text


def test_help_loads_no_heavy_library():
    code = (
        "import atexit, sys; from pypnar.cli.app import main;"
        "heavy = {'numpy', 'pandas', 'scipy', 'numba', 'igraph', 'matplotlib'};"
        "atexit.register(lambda: print(heavy & {*sys.modules})); main()"
    )
    text = subprocess.check_output(
        [sys.executable, "-c", code, "forecast", "--help"], encoding="utf-8"
    )
    assert "--steps" in text
    assert text.splitlines()[-1] == "set()"
