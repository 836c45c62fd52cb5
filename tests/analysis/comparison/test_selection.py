import numpy as np
from numpy.testing import assert_allclose

import pypnar
from tests.support import samples


def test_each_order_is_the_fit_on_the_common_sample(flu):
    table = pypnar.select_order(flu.counts, flu.network, max_lags=3, link="log").table
    for lags in (1, 2, 3):
        fit = pypnar.PNAR(flu.counts, flu.network, lags=lags, hold_back=3, link="log").fit()
        assert_allclose(
            table.loc[lags, ["aic", "bic", "qic"]].tolist(), [fit.aic, fit.bic, fit.qic]
        )


def test_the_sample_is_common_with_missing_counts_and_the_true_order_wins():
    counts, matrix = samples.panel(nodes=20, periods=300)
    counts[::17, 3] = np.nan
    selection = pypnar.select_order(counts, matrix, max_lags=4)
    assert selection.table.nobs.nunique() == 1
    assert selection.best["bic"] == 1
