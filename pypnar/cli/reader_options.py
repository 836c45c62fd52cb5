"""Tell which option overrides a reader's assumption, and warn of options that had no effect."""

from collections.abc import Collection

from pypnar._support.assumptions import Assumption
from pypnar._support.warning import warn
from pypnar.cli.data_options import DataOptions
from pypnar.cli.remedy_flags import FIELDS, FOR_EVERY_FILE, field_for, flag_name
from pypnar.errors import DataWarning

_SWITCHES = ("drop_unknown", "events")  # False unless given


def overriding_field(inputs: DataOptions, entry: Assumption) -> str | None:
    """Return the field of `DataOptions` that overrides a reader's assumption, or None."""
    if entry.option is None:
        return None
    if entry.option == "name" and entry.source != str(getattr(inputs, entry.reader)):
        return None  # only the main files have an option for their part
    return field_for(entry.reader, entry.option)


def warn_of_unused_options(
    inputs: DataOptions, record: list[Assumption], needed_later: Collection[str] = ()
) -> None:
    """Warn of each reader option that was given but applied to none of the files.

    `record` lists the assumptions that the readers made. Options in `needed_later` count as used.
    """
    used = {*(overriding_field(inputs, entry) for entry in record), *needed_later}
    if inputs.network_from:
        used.add("date_order")
    for_one_reader = [field for fields in FIELDS.values() for field in fields.values()]
    for name in dict.fromkeys([*FOR_EVERY_FILE, *for_one_reader]):
        value = getattr(inputs, name)
        is_default = value is False if name in _SWITCHES else value in (None, [])
        if not is_default and name not in used:
            warn(f"{flag_name(name)} had no effect: it applies to none of the files.", DataWarning)
