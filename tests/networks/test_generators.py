import random

import numpy as np
import pytest

from pypnar import InputError, networks
from tests.support.tolerances import SIGMAS


@pytest.mark.parametrize("directed", [False, True])
def test_link_rates_are_the_papers(directed):
    n = 403
    block = np.repeat(range(5), [81, 81, 81, 80, 80])
    same, upper = block[:, None] == block, np.triu(np.ones((n, n), bool), 1)
    blocked = networks.sbm(n, alpha=2, directed=directed, rng=0)
    even = networks.erdos_renyi(n, alpha=2, directed=directed, rng=0)
    assert blocked.is_directed == even.is_directed == directed
    for network, pairs, rate in [
        (blocked, same & upper, 2 * n**-0.3),
        (blocked, ~same & upper, 2 / n),
        (even, upper, 2 * n**-0.3),
    ]:
        links = network.adjacency.toarray()[pairs]
        assert abs(links.mean() - rate) < SIGMAS * np.sqrt(rate / len(links))


@pytest.mark.parametrize("draw", [networks.sbm, networks.erdos_renyi])
def test_rng_alone_decides_and_the_global_stream_is_untouched(draw):
    state = random.getstate()
    first = draw(30, rng=1).adjacency
    assert random.getstate() == state
    random.random()
    assert (first != draw(30, rng=1).adjacency).nnz == 0
    assert (first != draw(30, rng=2).adjacency).nnz > 0


def test_a_lattice_is_numbered_row_by_row():
    assert networks.lattice(3, 4).adjacency[[5]].indices.tolist() == [1, 4, 6, 9]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"n": 3}, "blocks"), ({"n": 20, "alpha": 9}, "range"), ({"n": 10**9}, "limit")],
)
def test_an_impossible_block_model_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        networks.sbm(**arguments)
