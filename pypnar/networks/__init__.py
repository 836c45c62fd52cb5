"""Networks, and generators of them."""

from pypnar.networks.distance_decay import Decay, decay
from pypnar.networks.generators import complete, erdos_renyi, lattice, sbm
from pypnar.networks.network import Network
from pypnar.networks.points import from_points
from pypnar.networks.time_varying import Changing, changing

__all__ = [
    "Changing",
    "Decay",
    "Network",
    "changing",
    "complete",
    "decay",
    "erdos_renyi",
    "from_points",
    "lattice",
    "sbm",
]
