"""Where `r_compat.pnar` parts from R's PNAR, on the calls of its help pages."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import ks_2samp

import pypnar
import r_compat
from r_compat import pnar
from tests.support import samples
from tests.support.references import reference
from tests.support.tolerances import P_VALUE, R_STATISTIC, ROUNDING

RECORDED = reference("pnar_help")
IN_R = {call.partition("(")[0]: answer for call, answer in RECORDED["others"].items()}


@pytest.fixture(scope="module")
def crime(data_folder):
    """The arguments of the help pages' tests."""
    y, W = (r_compat.data(name, folder=data_folder / "r_files") for name in ("crime", "crime_W"))
    return {"b": RECORDED["inputs"]["b2"], "y": y, "W": W, "p": 2, "d": 1}


def test_a_summary_is_returned_with_the_figures_that_r_prints(crime):
    fit, theirs = pnar.lin_estimnarpq(crime["y"], crime["W"], p=2), IN_R["summary"]
    shown = pnar.summary(fit)
    for name in ("Estimate", "Std. Error", "z value"):
        assert_allclose(shown.table[name], theirs["coefs"][name], rtol=R_STATISTIC)
    figures = [shown.facts[name] for name in ("loglik", "AIC", "BIC", "QIC")]
    assert_allclose(figures, [theirs["loglik"], *theirs["ic"]], rtol=R_STATISTIC)
    errors = np.diag(pnar.vcov(fit)) ** 0.5
    assert_allclose(errors, theirs["coefs"]["Std. Error"], rtol=R_STATISTIC)
    test = pnar.score_test_nonlinpq_h0(**crime)
    assert pnar.summary(test).facts["p.value"] == test.p_value


@pytest.mark.parametrize("link", ["identity", "log"])
def test_a_fit_has_fitted_values_residuals_and_a_covariance_which_rs_lacks(link):
    assert (IN_R["fitted"], IN_R["residuals"], list(IN_R["vcov"])) == (None, None, ["error"])
    y, matrix = samples.panel()
    estimate = pnar.log_lin_estimnarpq if link == "log" else pnar.lin_estimnarpq
    fit = pickle.loads(pickle.dumps(estimate(y, matrix, 1)))
    past = np.log1p(y[:-1]) if link == "log" else y[:-1]
    intercept, network, own = fit.coefs.Estimate
    linear = intercept + network * past @ matrix / matrix.sum(axis=0) + own * past
    means = np.exp(linear) if link == "log" else linear
    assert_allclose(pnar.fitted(fit), means, atol=ROUNDING)
    assert_allclose(pnar.residuals(fit), y[1:] - means, atol=ROUNDING)
    assert list(pnar.vcov(fit)) == list(pnar.vcov(fit).index) == ["beta0", "beta11", "beta21"]
    assert list(fit) == ["coefs", "score", "loglik", "ic"]


def test_the_generics_refuse_what_holds_no_fit():
    simulated = pnar.poisson_MODpq([1, 0.2, 0.2], [[0, 1], [1, 0]], 1, TT=3, N=2, rho=0, rng=0)
    for function in (pnar.fitted, pnar.residuals, pnar.vcov):
        with pytest.raises(pypnar.InputError, match="holds no fit"):
            function(simulated)
    with pytest.raises(pypnar.InputError, match="not a list"):
        pnar.summary([1])


def test_the_threshold_supremum_is_at_least_what_rs_search_finds(crime):
    theirs = IN_R["global_optimise_LM_tnarpq"]
    ours = pnar.global_optimise_LM_tnarpq(theirs["int"][0], theirs["int"][-1], **crime)
    assert_allclose(ours.int, theirs["int"], rtol=R_STATISTIC)
    assert ours.supLM >= theirs["supLM"] * (1 - R_STATISTIC)


@pytest.mark.parametrize("test", [pnar.score_test_stnarpq_j, pnar.score_test_tnarpq_j])
def test_a_bootstrap_has_other_draws_than_rs_from_the_same_law(test, crime):
    theirs = IN_R[test.__name__]["supLMj"]
    with pytest.warns(pypnar.InferenceWarning, match="conservative"):
        ours = test(12, **crime, J=len(theirs), seed=1).supLMj
    assert not np.allclose(ours, theirs)
    assert ks_2samp(ours, theirs).pvalue > P_VALUE
