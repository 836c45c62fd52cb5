"""Run the benchmarks and print the table that docs/benchmarks.md holds."""

import argparse
import importlib

from benchmarks.harness import HEADER, environment

GROUPS = (
    "fits",
    "hhh4",
    "node_effects",
    "forecast_speed",
    "simulation",
    "seriation",
    "linearity",
    "reading",
    "events",
    "points",
    "scale",
    "streaming",
    "startup",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)} (default: all)")
    groups = parser.parse_args().groups or GROUPS
    if unknown := set(groups) - set(GROUPS):
        parser.error(f"unknown group: {', '.join(unknown)}")
    print(HEADER)
    for group in groups:
        for row in importlib.import_module(f"benchmarks.{group}").run():
            print(row, flush=True)
    print(f"\n{environment()}")


if __name__ == "__main__":
    main()
