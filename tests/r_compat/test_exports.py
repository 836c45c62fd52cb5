"""What R's packages export, against what is offered here and what the manual says is missing."""

import inspect
import re
from pathlib import Path

import pytest

from r_compat import from_r, gnar, pnar
from tests.support.live import r
from tests.support.references import reference

MANUAL = Path(__file__).parents[2] / "docs/r-names.md"
MODULES = {"GNAR": gnar, "PNAR": pnar}
ADDED = {"GNAR": set(), "PNAR": {"fitted", "residuals", "vcov"}}  # R's PNAR has no such methods


def recorded(package, part):
    return reference(f"{package.lower()}_help")[part]


def positional(function):
    parameters = inspect.signature(function).parameters.values()
    return [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD]


def pythonic(name):
    return name.replace(".", "_")


def missing_in_the_manual(package):
    section = MANUAL.read_text("utf-8").split("## What is missing\n")[1].split("\n## ")[0]
    cells = re.findall(rf"^\| {package} \|([^|]*)\|", section, re.MULTILINE)
    return set(re.findall(r"`([\w.]+)`", " ".join(cells)))


@pytest.mark.parametrize("package", MODULES)
def test_each_export_is_offered_with_rs_arguments_or_listed_as_missing(package):
    module, exports = MODULES[package], recorded(package, "exports")
    missing = {name for name in exports if pythonic(name) not in module.__all__}
    assert missing == missing_in_the_manual(package)
    for name in set(exports) - missing:
        assert positional(getattr(module, pythonic(name))) == list(map(pythonic, exports[name]))


@pytest.mark.parametrize("package", MODULES)
def test_each_method_is_offered_with_rs_arguments_and_nothing_else_is(package):
    module, generics = MODULES[package], set()
    for method, arguments in recorded(package, "methods").items():
        if not method.startswith("print."):  # Python has its own
            generic = pythonic(method.rpartition(".")[0])
            generics.add(generic)
            theirs = [pythonic(name) for name in arguments if name != "..."]
            ours = [name.replace("self", "object") for name in positional(getattr(module, generic))]
            assert ours[: len(theirs)] == theirs
    exports = set(map(pythonic, recorded(package, "exports")))
    assert set(module.__all__) - exports - generics == ADDED[package]


@pytest.mark.parametrize("package", [pytest.param(p, marks=pytest.mark.r(p)) for p in MODULES])
def test_the_recorded_exports_and_arguments_are_the_real_packages(package):
    arguments = r(
        """function(package, part) {
          space <- asNamespace(package)
          names <- getNamespaceExports(space)
          if (part == "methods") names <- getNamespaceInfo(space, "S3methods")[, 3]
          sapply(names, function(n) toString(names(formals(space[[n]]))), simplify = FALSE)
        }"""
    )
    for part in ("exports", "methods"):
        expected = {name: ", ".join(each) for name, each in recorded(package, part).items()}
        assert from_r(arguments(package, part)) == expected
