"""Pickle objects as saved forms: versioned dicts of arrays, labels and numbers.

A pickle then names no internal class, so internal classes can be moved and renamed.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, Generic, TypeVar

from pypnar._support.old_pickles import migrate_old_pickle
from pypnar.errors import InputError

# The format version of saved forms, in files and pickles. docs/saving.md says how to change it.
VERSION = 7
_VERSION_KEY = "pypnar form"  # no attribute has this name, so a pickle from 0.1.0 lacks it

_Form = TypeVar("_Form")


def check_version(version: object, source: str) -> None:
    """Raise if `source` has a newer format version than this release can read."""
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{source} has format version {version}, and this release reads up to version "
            f"{VERSION}. Upgrade pypnar."
        )


class PickledAsForm(Generic[_Form]):
    """Base of public classes that are pickled as a saved form, by `_form` and `_restore`."""

    # The attributes that the form replaces. Any other, such as a subclass's, is pickled as it is.
    _in_form: ClassVar[tuple[str, ...]]

    def _form(self) -> _Form:
        raise NotImplementedError

    def _restore(self, form: _Form) -> None:
        raise NotImplementedError

    def __getstate__(self) -> dict[str, object]:
        others = {name: value for name, value in vars(self).items() if name not in self._in_form}
        return {_VERSION_KEY: VERSION, "form": self._form(), "attributes": others}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        if _VERSION_KEY in state:
            check_version(state[_VERSION_KEY], "This pickle")
            form, others = state["form"], state["attributes"]
        else:
            form, others = migrate_old_pickle(self, state)
        self._restore(form)
        vars(self).update(others)


class PickledAsFields(PickledAsForm[dict[str, object]]):
    """Base of frozen dataclasses that are pickled as their fields, without cached properties."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def _form(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def _restore(self, form: dict[str, object]) -> None:
        vars(self).update(form)

    def __getstate__(self) -> dict[str, object]:
        return {_VERSION_KEY: VERSION, "form": self._form(), "attributes": {}}
