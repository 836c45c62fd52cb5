"""Take the options that a message advises out of its text, and give them as a user would."""

import ast
import re
import shlex
import warnings

import pypnar
from tests.support.commands import run

_TEXT = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_GROUP = rf"""[\[({{](?:{_TEXT}|[^\[\](){{}}'"]|[\[(](?:{_TEXT}|[^\[\]()'"])*[\])])*[\])}}]"""
_LITERAL = rf"(?:{_TEXT}|{_GROUP}|True|False|\d+(?:\.\d+)?)"
_WORD = r"""(?:'[^']*'|"[^"]*")+|[^\s'"]*[^\s'".,;:)]|[.,](?=\s|[.,])"""


def message_of(call, *arguments, **options):
    """Return the warnings and the error of a call, as one text."""
    error = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            call(*arguments, **options)
        except pypnar.InputError as raised:
            error = [raised]
    return "\n".join(map(str, [*(each.message for each in caught), *error]))


def advised_values(message, name):
    """Return the values that a message from Python gives for the argument `name`."""
    found = re.findall(rf"\b{name}=({_LITERAL}(?: or {_LITERAL})*)", message)
    return [ast.literal_eval(x) for run_ in found for x in re.findall(_LITERAL, run_)]


def advised_flags(message, flag, *, takes_value=True):
    """Return each alternative that a message gives for `flag`, as a list of arguments."""
    one = rf"(?<![\w-]){flag}(?![\w-])" + (rf" (?:{_WORD})" if takes_value else "")
    return [shlex.split(text) for text in re.findall(rf"{one}(?: {one})*", message)]


def follow_in_python(call, *arguments, option, choice=0, value=None, **options):
    """Call, and call again with the `choice`-th value that the messages give for `option`.

    `value` is for a message that names the option and leaves its value to the user.
    """
    message = message_of(call, *arguments, **options)
    assert f"{option}=" in message, message
    assert not re.search(r"--[a-z]", message), message
    chosen = advised_values(message, option)[choice] if value is None else value
    return call(*arguments, **options | {option: chosen})


def follow_on_command_line(*arguments, flag, choice=0, value=None, takes_value=True):
    """Run a command, and run it again with the `choice`-th use of `flag` in its messages."""
    done = run(*arguments)
    message = done.err + (done.out if arguments[0] == "inspect" else "")
    assert flag in done.err or flag in done.out.partition("arnings")[2], message
    assert not re.search(r"\w=(?:['(\[{]|True|False|\s|$)|read_[a-z]+", done.err), done.err
    if value is not None:
        return run(*arguments, flag, value)
    if arguments[0] == "inspect":  # its list of assumptions names flags too
        message = done.err + done.out.partition("arnings")[2]
    return run(*arguments, *advised_flags(message, flag, takes_value=takes_value)[choice])
