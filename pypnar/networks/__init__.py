"""Networks."""

from pypnar.networks._network import Network

__all__ = ["Network"]
