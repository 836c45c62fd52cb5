"""Describe the public surface: names, parameters and flags.

After a release that adds to it, pin the additions too with `python -m tests.released.surface`.
"""

import dataclasses
import inspect
import json
import pkgutil
import re
from pathlib import Path

import typer.main

import pypnar
import r_compat
import r_compat.__main__
from pypnar.cli.app import app

PINNED = Path(__file__).with_name("surface.json")
REFERENCE = Path(__file__).parents[2] / "docs/api.md"
# Users get these from public calls, although the reference has no entry for them.
UNLISTED_RESULTS = (
    "pypnar.models.hypotheses.WaldTest",
    "r_compat._lists.RList",
    "r_compat.gnar._fitting.Fit",
)
OPERATORS = ("__bool__", "__getitem__", "__len__", "_repr_html_")


def parameters(function):
    """Each parameter as it is declared, such as `lags=1`, with `*` before keyword-only ones."""
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    texts = [str(p) for p in bare]
    kinds = [p.kind for p in bare]
    if inspect.Parameter.KEYWORD_ONLY in kinds:
        texts.insert(kinds.index(inspect.Parameter.KEYWORD_ONLY), "*")
    return texts


def members(name, cls):
    """A class's attributes (None) and methods (their parameters)."""
    fields = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    inherited = dir(BaseException) if issubclass(cls, BaseException) else []
    for member in sorted({*dir(cls), *fields} - set(inherited)):
        if not member.startswith("_") or member in OPERATORS:
            value = getattr(cls, member, None)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            yield f"{name}.{member}", parameters(value) if is_method else None


def described(name, value):
    if inspect.ismodule(value):
        for member in value.__all__:
            yield from described(f"{name}.{member}", getattr(value, member))
    elif inspect.isclass(value) and issubclass(value, BaseException):
        for base in value.__mro__:
            yield f"{name} is a {base.__name__}", None
    elif inspect.isclass(value):
        yield name, parameters(value)
        yield from members(name, value)
    else:
        yield name, parameters(value)


def results():
    """Results are not imported or constructed by users, so their modules are not pinned."""
    listed = re.findall(r"^::: (\w+\.[\w.]+\.\w+)$", REFERENCE.read_text("utf-8"), re.MULTILINE)
    for path in [*listed, *UNLISTED_RESULTS]:
        cls = pkgutil.resolve_name(path)
        yield from members(cls.__name__, cls)


def flags(name, command):
    """A command's arguments in order, and each flag with its default."""
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    yield name, [p.name if p.required else f"{p.name}={p.default!r}" for p in arguments]
    for option in command.params:
        if option.param_type_name == "option":
            kind = "switch" if option.is_flag else "values" if option.multiple else "value"
            default = "required" if option.required else repr(option.default)
            for flag in [*option.opts, *option.secondary_opts]:
                yield f"{name} {flag}", [f"{kind}={default}"]
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from flags(f"{name} {word}", subcommand)


def surface():
    """Map each public name to its parameters, or to None if it is not called."""
    found = {"pypnar.__version__": None} if hasattr(pypnar, "__version__") else {}
    for module in (pypnar, pypnar.errors, r_compat, r_compat.errors, r_compat.__main__):
        found.update(described(module.__name__, module))
    found.update(results())
    found.update(flags("$ pypnar", typer.main.get_command(app)))
    found.update(flags("$ python -m r_compat", typer.main.get_command(r_compat.__main__._app)))
    return found


def breaks(old, new):
    """Why a call written for the parameters `old` may fail, or change, under `new`."""
    if old is None or new is None:
        return [] if old == new else ["it changed between an attribute and a function"]
    # A required parameter may gain a default: every old call still gives it a value.
    new = [name if (name := p.partition("=")[0]) in old else p for p in new]
    positional = old[: old.index("*")] if "*" in old else [p for p in old if p[0] != "*"]
    reasons = []
    if new[: len(positional)] != positional:
        reasons.append(f"its parameters no longer start with {positional}")
    if [p for p in new if p in old] != old:
        reasons.append(f"it lost, renamed, reordered or changed the default of one of {old}")
    if required := [p for p in new if p not in old and "=" not in p and p[0] != "*"]:
        reasons.append(f"it now requires {required}")
    return reasons


if __name__ == "__main__":
    lines = [f" {json.dumps(name)}: {json.dumps(entry)}" for name, entry in surface().items()]
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
