"""Networks, and generators of them."""

from pypnar.networks._generators import erdos_renyi, lattice, sbm
from pypnar.networks._network import Network

__all__ = ["Network", "erdos_renyi", "lattice", "sbm"]
