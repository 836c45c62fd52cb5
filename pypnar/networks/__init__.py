"""Networks, and generators of them."""

from pypnar.networks._generators import complete, erdos_renyi, lattice, sbm
from pypnar.networks._network import Network

__all__ = ["Network", "complete", "erdos_renyi", "lattice", "sbm"]
