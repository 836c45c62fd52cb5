"""Run R's recorded calls as Python."""

import inspect
import re
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from numpy.testing import assert_allclose

from pypnar import Network
from r_compat import RRandom, gnar
from tests.support.references import reference

BASE_R = {
    "TRUE": True,
    "FALSE": False,
    "NULL": None,
    "c": lambda *items: items[0] if len(items) == 1 else items,
    "list": lambda *items, **named: named or list(items),
    "rep": np.repeat,
    "head": lambda x, rows: np.asarray(x)[:rows],
    "tail": lambda x, rows: np.asarray(x)[-rows:],
    "dim": np.shape,
    "sign": np.sign,
    "colnames": list,
}
NETWORKS = ("net", "weighted", "directed")
INVENTED = {
    name: gnar.matrixtoGNAR(values) if name in NETWORKS else np.array(values, float)
    for name, values in reference("gnar_help")["inputs"].items()
}


def run(call, module, **inputs):
    """Make the changes that the manual lists, and evaluate with the functions of `module`."""
    functions = {name: getattr(module, name) for name in module.__all__}
    if seeded := re.fullmatch(r"\{set.seed\((\d+)\); (.*)\}", call):
        stream, call = RRandom(int(seeded[1])), seeded[2]
        for name, function in functions.items():
            if "rng" in inspect.signature(function).parameters:
                functions[name] = partial(function, rng=stream)
    call = re.sub(r"(?<=[a-z])\.(?=[A-Za-z])", "_", call).replace("$", ".")
    call = re.sub(r"(\d+):(\d+)", r"range(\1, \2 + 1)", call)
    return eval(call, functions | BASE_R | inputs)


def assert_as_recorded(ours, theirs, **tolerances):
    """Compare with R's value. A network is recorded as its matrix, and a plot as its values."""
    if isinstance(theirs, dict):
        assert list(ours) == list(theirs)
        ours, theirs = list(ours.values()), list(theirs.values())
    if isinstance(ours, list):
        for mine, recorded in zip(ours, theirs, strict=True):
            assert_as_recorded(mine, recorded, **tolerances)
        return
    expected = np.array(theirs, float)
    if isinstance(ours, Axes):
        ours = np.reshape(ours.collections[0].get_array(), expected.shape)
    elif isinstance(ours, Network):
        ours = ours.adjacency.toarray()
    elif hasattr(ours, "get_adjacency"):
        ours = ours.get_adjacency(attribute="weight").data
    assert np.squeeze(ours).shape == expected.squeeze().shape
    assert_allclose(np.squeeze(ours), expected.squeeze(), **tolerances)
