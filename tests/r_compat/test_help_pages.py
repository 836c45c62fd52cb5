"""Calls like those of R's help pages, run as Python, against what the real packages returned."""

import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import r_compat
from r_compat import gnar, pnar
from tests.r_compat.r_calls import INVENTED, NETWORKS, assert_as_recorded, run
from tests.support.live import r
from tests.support.references import reference
from tests.support.tolerances import LEAST_SQUARES, R_STATISTIC, ROUNDING

GNAR, PNAR = reference("gnar_help"), reference("pnar_help")
DIFFERENCES = Path(__file__).parents[2] / "docs/differences-from-r.md"


@pytest.fixture(autouse=True)
def _no_figure_stays_open():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def examples(data_folder):
    folder = data_folder / "r_files"
    found = r_compat.data("fiveNode", folder=folder)
    found["holed"] = np.array(found["fiveVTS"])
    found["holed"][49:150, 2] = np.nan
    return found | {name: r_compat.data(name, folder=folder) for name in ("crime", "crime_W")}


@pytest.mark.parametrize("call", GNAR["calls"])
def test_gnar_gives_rs_numbers_on_invented_inputs(call):
    assert_as_recorded(run(call, gnar, **INVENTED), GNAR["calls"][call], atol=LEAST_SQUARES)


@pytest.mark.parametrize("call", GNAR["on_examples"])
def test_gnar_gives_rs_numbers_on_its_examples_which_are_also_its_defaults(
    call, examples, monkeypatch
):
    monkeypatch.setattr("r_compat.gnar._inputs.data", lambda name, package: examples[name])
    assert_as_recorded(run(call, gnar, **examples), GNAR["on_examples"][call], atol=LEAST_SQUARES)


def test_nacf_with_101_periods_of_a_node_missing_is_rs(examples):
    net, holed = examples["fiveNet"], examples["holed"]
    stages = gnar.get_k_stages_adjacency_tensor(net, 2)
    for function in (gnar.nacf, gnar.pnacf):
        assert round(function(1, 1, gnar.weights_matrix(net, 2), stages, holed), 4) == 0.2101


def marked(call):
    """Networks are drawn by live R's igraph, and the help pages simulate 1,000 periods."""
    if "adja" in call:
        return pytest.param(call, marks=pytest.mark.r("igraph"))
    return pytest.param(call, marks=pytest.mark.slow) if "poisson" in call else call


@pytest.mark.parametrize("call", [marked(call) for call in PNAR["calls"]])
def test_pnar_draws_rs_numbers(call):
    assert_as_recorded(run(call, pnar, **PNAR["inputs"]), PNAR["calls"][call], atol=ROUNDING)


@pytest.mark.parametrize("call", PNAR["on_examples"])
def test_pnar_gives_rs_numbers_on_its_examples(call, examples):
    ours = run(call, pnar, **examples, **PNAR["inputs"])
    assert_as_recorded(ours, PNAR["on_examples"][call], rtol=R_STATISTIC)


@pytest.mark.parametrize(
    ("module", "package"), [(gnar, "GNAR"), (pnar, "PNAR")], ids=["GNAR", "PNAR"]
)
def test_every_name_offered_has_a_recorded_call_or_a_listed_and_pinned_difference(module, package):
    recorded = reference(f"{package.lower()}_help")
    calls = " ".join([*recorded["calls"], *recorded["on_examples"]])
    matched = {name.replace(".", "_") for name in re.findall(r"([\w.]+)\(", calls)}

    section = DIFFERENCES.read_text("utf-8").split(f"## R's {package}\n")[1].split("\n## ")[0]
    listed = {name.replace(".", "_") for name in re.findall(r"`([\w.]+)`", section)}
    pins = Path(__file__).with_name(f"test_{package.lower()}_differences.py").read_text("utf-8")
    pinned = set(re.findall(rf"\b{package.lower()}\.(\w+)", pins))

    assert set(module.__all__) - matched - (listed & pinned) == set()


@pytest.mark.slow
@pytest.mark.r("GNAR")
def test_the_recorded_calls_are_what_live_gnar_returns():
    evaluate = r(
        """function(call, inputs) {
          grDevices::pdf(NULL)
          on.exit(grDevices::dev.off())
          utils::capture.output(value <- eval(str2lang(call), inputs, asNamespace("GNAR")))
          value
        }"""
    )
    inputs = {
        name: r_compat.to_r(value, "GNARnet") if name in NETWORKS else r_compat.to_r(value)
        for name, value in INVENTED.items()
    }
    by_rows = r(
        """function(x) {
          if (inherits(x, "igraph")) x <- GNAR::igraphtoGNAR(x)
          if (inherits(x, "GNARnet") || !is.list(x)) x <- list(x)
          unlist(lapply(x, function(part) {
            if (inherits(part, "GNARnet") || !is.list(part)) part <- t(as.matrix(part))
            as.numeric(unlist(part))
          }))
        }"""
    )
    for call, theirs in GNAR["calls"].items():
        flat = by_rows(evaluate(call, r("list")(**inputs)))
        assert_as_recorded(np.array(flat), flattened(theirs), atol=ROUNDING)


def flattened(value):
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        return [number for item in items for number in flattened(item)]
    return [value]
