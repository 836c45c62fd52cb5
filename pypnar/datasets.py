"""Example data sets."""

from pypnar.readers.examples import Dataset, load_chicago, load_flu

__all__ = ["Dataset", "load_chicago", "load_flu"]
