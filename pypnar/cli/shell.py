"""Plumbing for all commands: shared options, option parsing, messages and exit status."""

import dataclasses
import functools
import inspect
import io
import json
import math
import sys
import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Literal

import typer

from pypnar import __version__
from pypnar._support.remedies import spelling_remedies
from pypnar.cli.remedy_flags import as_flags
from pypnar.errors import InputError


def new_app(description: str) -> typer.Typer:
    """Make a command group with plain help and `--version`."""
    app = typer.Typer(
        help=description,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )

    def show_version(asked: bool) -> None:
        if asked:
            print(f"pypnar {__version__}")
            raise typer.Exit

    version_option = typer.Option("--version", callback=show_version, help="Show the version.")

    @app.callback()
    def options(version: Annotated[bool, version_option] = False) -> None:
        """Hold the options that come before a command."""

    return app


def run(app: typer.Typer, name: str, errors: tuple[type[Exception], ...] = ()) -> None:
    """Run `app`. Bad input gives one message and exit status 2; a warning gives one line."""
    expected: tuple[type[Exception], ...] = (InputError, OSError, MemoryError, *errors)
    _configure_encoding()
    with warnings.catch_warnings(), spelling_remedies(as_flags):
        print_once = functools.cache(print_message)  # one file may be read for several purposes
        warnings.showwarning = lambda message, *_, **__: print_once(f"Warning: {message}")
        try:
            app(prog_name=name)
        except expected as error:
            print_message(f"Error: {str(error) or 'out of memory.'}")
            sys.exit(2)


def _configure_encoding() -> None:
    """Write UTF-8 to files and pipes in any locale, and escape what a terminal cannot show."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def print_message(message: str) -> None:
    """Print a line to standard error, so that standard output holds only results."""
    print(message, file=sys.stderr)


def print_json(content: object) -> None:
    """Print strict JSON, with null for NaN and infinity."""

    def strict(value: object) -> object:
        if isinstance(value, Mapping):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list):
            return [strict(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(strict(content), indent=2))


def shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter, a dataclass, by that class's fields."""
    first, *own = inspect.signature(command).parameters.values()
    group = first.annotation
    names = [field.name for field in dataclasses.fields(group)]
    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for parameter in [*inspect.signature(group).parameters.values(), *own]
    ]

    @functools.wraps(command)
    def expanded(**values: object) -> None:
        command(group(**{name: values.pop(name) for name in names}), **values)

    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return expanded


def reject_options(context: typer.Context, options: Collection[str], reason: str) -> None:
    """Raise if any of `options` is on the command line, even with its default value.

    The message reads "--flag cannot go with `reason`."
    """
    for option in context.command.params:
        source = context.get_parameter_source(option.name or "")
        if option.name in options and source is not None and source.name != "DEFAULT":
            raise InputError(f"{option.opts[0]} cannot go with {reason}.")


def parse_named_values(option: str, given: list[str] | None) -> dict[str, str]:
    """Parse the NAME=VALUE values of a repeated option into a dict."""
    pairs = [text.partition("=") for text in given or []]
    named = {name: value for name, _, value in pairs if name and value}
    if len(named) < len(pairs):
        raise InputError(f"Each {option} takes NAME=VALUE, with a name of its own; got {given}.")
    return named


def parse_number_or_estimate(option: str, text: str) -> float | Literal["estimate"]:
    """Parse an option that is either a parameter's fixed value or the word "estimate"."""
    try:
        return "estimate" if text.lower() == "estimate" else float(text)
    except ValueError:
        raise InputError(f"{option} takes a number, or estimate; got {text!r}.") from None
