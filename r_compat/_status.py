"""Find out what is installed, in child processes: a broken R can end the process that loads it."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

DEBIAN_PACKAGES = (
    "Matrix", "nloptr", "igraph", "seriation", "surveillance", "sandwich", "geepack", "reticulate",
)  # fmt: skip
PACKAGES = ("PNAR", "GNAR", *DEBIAN_PACKAGES)
INSTALL_R = (
    "sudo apt-get install r-base-core r-base-dev libtirpc-dev libffi-dev libdeflate-dev libzstd-dev"
)
_TIMEOUT = 120
_VERSIONS = """
cat("\\nversion R", format(getRversion()), "\\n")
for (p in commandArgs(TRUE)) if (nzchar(system.file(package = p)))
  cat("version", p, format(packageVersion(p)), "\\n")
"""
_START = """
import rpy2.robjects
if rpy2.robjects.r("isNamespaceLoaded('stats')")[0]:
    print("started")
"""


@dataclass(frozen=True, repr=False)
class Status:
    """What is here. It is true if the bridge works.

    Attributes
    ----------
    r, rpy2 : str or None
        Their versions.
    packages : dict
        Each R package's version, or None.
    problem : str or None
        Why the bridge does not work, and the command that mends it.
    """

    r: str | None
    rpy2: str | None
    packages: dict[str, str | None]
    problem: str | None

    @property
    def available(self) -> bool:
        """Whether R can be called."""
        return self.problem is None

    def __bool__(self) -> bool:
        return self.available

    def __repr__(self) -> str:
        rows = {"R": self.r or f"missing: {INSTALL_R}"}
        rows["rpy2"] = self.rpy2 or f"missing: {_install_rpy2(self.r)}"
        rows |= {
            name: v or f"missing: {install_command(name)}" for name, v in self.packages.items()
        }
        lines = [f"{name:<13} {text}" for name, text in rows.items()]
        return "\n".join([*lines, self.problem or "The bridge works."])


def status() -> Status:
    """Say which of R, rpy2 and the R packages are here, and how to get the rest. Never raises.

    Examples
    --------
    >>> import r_compat
    >>> "PNAR" in r_compat.status().packages
    True
    """
    home = os.environ.get("R_HOME")
    rscript = shutil.which("Rscript", path=str(Path(home, "bin")) if home else None)
    lines = _output([rscript, "-e", _VERSIONS, *PACKAGES])[0].splitlines() if rscript else []
    found = {words[1]: words[2] for words in map(str.split, lines) if words[:1] == ["version"]}
    try:
        rpy2 = metadata.version("rpy2")
    except metadata.PackageNotFoundError:
        rpy2 = None
    r = found.get("R")
    return Status(r, rpy2, {name: found.get(name) for name in PACKAGES}, _problem(r, rpy2, home))


def _problem(r: str | None, rpy2: str | None, home: str | None) -> str | None:
    """Why the bridge does not work with these versions, or None if it does."""
    if r is None and home:
        return (
            f"R_HOME is {home!r}, where no working R is. Run `unset R_HOME`, or set it to what "
            "`R RHOME` prints."
        )
    if r is None:
        return (
            f"R is not on the PATH. On Debian or Ubuntu run `{INSTALL_R}`; elsewhere see "
            f"https://cran.r-project.org. Then run `{_install_rpy2(r)}`."
        )
    if rpy2 is None:
        return f"rpy2 is not installed. Run `{_install_rpy2(r)}`."
    printed, errors = _output([sys.executable, "-c", _START])
    if "started" in printed:
        return None
    cause = (errors.strip().splitlines() or ["the process ended"])[-1][:200]
    again = _install_rpy2(r, "--force-reinstall --no-cache-dir ")
    return f"rpy2 {rpy2} cannot start R {r} ({cause}). Run `{again}`."


def install_command(package: str) -> str:
    """The command that installs an R package."""
    if package in DEBIAN_PACKAGES and Path("/etc/debian_version").exists():
        return f"sudo apt-get install r-cran-{package.lower()}"
    return f"""Rscript -e 'install.packages("{package}", repos = "https://cloud.r-project.org")'"""


def _install_rpy2(r: str | None, flags: str = "") -> str:
    new = r is not None and tuple(map(int, r.split(".")[:2])) >= (4, 5)
    return f'pip install {flags}"rpy2>=3.6"' if new else f'pip install {flags}"rpy2>=3.5.17,<3.6"'


def _output(command: list[str]) -> tuple[str, str]:
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=_TIMEOUT,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return "", str(error)
    return done.stdout, done.stderr
