"""Networks, and generators of them."""

from pypnar.networks._changing import Changing, changing
from pypnar.networks._decay import Decay, decay
from pypnar.networks._generators import complete, erdos_renyi, lattice, sbm
from pypnar.networks._network import Network

__all__ = [
    "Changing",
    "Decay",
    "Network",
    "changing",
    "complete",
    "decay",
    "erdos_renyi",
    "lattice",
    "sbm",
]
