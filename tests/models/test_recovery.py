"""What R's hhh4 cannot check is recovered from simulations."""

import numpy as np
import pytest

from benchmarks.recovery import Study, recovered
from tests.support.tolerances import SIGMAS

REPLICATIONS = 100


@pytest.mark.slow
@pytest.mark.parametrize(
    "study",
    [Study("log", 1000), Study("identity", 1000, {"dispersion": 0.5})],
    ids=["log link", "effects on the dispersion"],
)
def test_lags_seasons_the_decay_and_the_variance_are_recovered_with_intervals_that_cover(study):
    table = recovered(study, REPLICATIONS)
    # Half a standard deviation is five Monte Carlo errors, which leaves one for the bias.
    assert ((table.estimate - table.true).abs() < table.sd / 2).all()
    assert (table.coverage > 0.95 - SIGMAS * np.sqrt(0.95 * 0.05 / REPLICATIONS)).all()
    ratios = (table.se / table.sd).dropna()
    assert (np.abs(np.log(ratios)) < SIGMAS / np.sqrt(2 * REPLICATIONS)).all()
