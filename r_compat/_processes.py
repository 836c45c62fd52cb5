"""Find R and run it, in child processes: a broken R can end the process that loads it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

_TIMEOUT = 120
_ASK_RPY2 = (
    "import rpy2.situation, sys; "
    "sys.stdout.buffer.write(f'\\nhome {rpy2.situation.get_r_home() or str()}'.encode())"
)


class Output(NamedTuple):
    """What a child process wrote."""

    printed: str
    errors: str

    def after(self, word: str) -> list[str]:
        """The rest of each line that starts with this word. A user's profile may print too."""
        lines = (line.strip().partition(" ") for line in self.printed.splitlines())
        return [rest for first, _, rest in lines if first == word]


def r_home() -> str | None:
    """The folder of the R that rpy2 would load, which on Windows only the registry may know."""
    if home := os.environ.get("R_HOME"):
        return home
    if found := "".join(run_python(_ASK_RPY2).after("home")):
        return found
    program = shutil.which("R")  # rpy2 is absent or broken
    lines = _run([program, "RHOME"]).printed.splitlines() if program else []
    return lines[-1].strip() if lines else None


def run_script(home: str | None, name: str, *arguments: str) -> Output:
    """Run one of our script files. On Windows, code given with `Rscript -e` does not survive."""
    rscript = shutil.which("Rscript", path=Path(home, "bin")) if home else None
    if rscript is None:
        return Output("", "Rscript was not found.")
    return _run([rscript, str(Path(__file__).with_name("scripts") / name), *arguments])


def run_python(code: str) -> Output:
    """Run code in a new interpreter."""
    return _run([sys.executable, "-c", code])


def _run(command: list[str]) -> Output:
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_TIMEOUT,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return Output("", str(error))
    return Output(done.stdout, done.stderr)
