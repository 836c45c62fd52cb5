"""The headings under which `--help` lists a command's options."""

from functools import partial
from typing import TYPE_CHECKING

from typer import Option
from typer.core import TyperCommand

if TYPE_CHECKING:  # older releases of typer take these from click itself
    from typer._click import Context, HelpFormatter, Parameter

data_option = partial(Option, rich_help_panel="Data")
model_option = partial(Option, rich_help_panel="Model")
output_option = partial(Option, rich_help_panel="Output")
reader_option = partial(Option, rich_help_panel="Ambiguous files")

# A heading that is specific to one command, such as Forecast, comes between these two groups.
_BEFORE, _AFTER = ("Arguments", "Data"), ("Model", "Output", "Ambiguous files")
# Listed first in their sections. Otherwise they would follow all the shared options.
_LEADING = ("--lags", "--max-lags", "--auto", "--ensemble", "--period", "--out", "--json", "--plot")


class HeadedCommand(TyperCommand):
    """A command whose plain help has a section for each `rich_help_panel`.

    Typer's own panels need rich, which loads slowly and reads square brackets as markup.
    """

    def format_options(self, ctx: "Context", formatter: "HelpFormatter") -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in sorted(self.get_params(ctx), key=_sort_key):
            if row := parameter.get_help_record(ctx):
                flags, text = row
                text = text.replace(r"\[", "[")  # typer 0.16 escapes for rich even in plain help
                sections.setdefault(_heading(parameter), []).append((flags, text))
        own = [heading for heading in sections if heading not in (*_BEFORE, *_AFTER)]
        for heading in (*_BEFORE, *own, *_AFTER):
            if heading in sections:
                with formatter.section(heading):
                    formatter.write_dl(sections[heading])


def _heading(parameter: "Parameter") -> str:
    if parameter.param_type_name == "argument":
        return "Arguments"
    if "--help" in parameter.opts:
        return "Output"
    return getattr(parameter, "rich_help_panel", None) or "Options"


def _sort_key(parameter: "Parameter") -> int:
    """Return a parameter's position in `_LEADING`. All other parameters tie for last."""
    positions = [_LEADING.index(flag) for flag in parameter.opts if flag in _LEADING]
    return min(positions, default=len(_LEADING))
