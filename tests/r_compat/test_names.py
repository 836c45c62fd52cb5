"""R's own calls, run as Python, against what R returned."""

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

import pypnar
import r_compat
from r_compat import RRandom, gnar, pnar
from tests.r_compat.r_calls import run
from tests.support import tolerances
from tests.support.live import r
from tests.support.references import r_covariates, reference
from tests.support.tolerances import LEAST_SQUARES, R_STATISTIC, ROUNDING, SIGMAS

REAL, SIMULATED, GNAR = map(reference, ("pnar_real", "pnar_simulated", "gnar"))
OPTIMA = reference("optima")["fits"]
W, Z = np.array(SIMULATED["inputs"]["W"]), SIMULATED["inputs"]["Z"]
NETS = {k: gnar.matrixtoGNAR(GNAR["inputs"][k]) for k in ("net", "weighted", "directed")}
SERIES = {k: np.array(GNAR["inputs"][k], float) for k in ("y", "gaps", "x")}


def on_real_data(call, request, **more):
    if "flu" in call:
        flu = request.getfixturevalue("flu")
        inputs = {
            "flu": flu.counts.to_numpy(),
            "A": flu.network.adjacency.toarray(),
            "pop": flu.covariates,
        }
    else:
        crime = request.getfixturevalue("chicago")
        inputs = {"crime": crime.counts, "crime_W": crime.network.weights, "Z": r_covariates(crime)}
    return run(call, pnar, **inputs, **{k: REAL["inputs"][k] for k in ("b_crime", "b_flu")}, **more)


@pytest.mark.parametrize("call", REAL["fits"])
def test_fits_match_r_or_pass_it_where_it_stops_short(call, request):
    ours, theirs = on_real_data(call, request), REAL["fits"][call]
    assert list(ours.coefs.index) == theirs["names"]
    assert ours.loglik - theirs["loglik"] == pytest.approx(
        OPTIMA[call]["r_shortfall"], abs=tolerances.LOG_LIKELIHOOD
    )
    if OPTIMA[call]["r_shortfall"] < tolerances.LOG_LIKELIHOOD:
        assert_allclose(ours.ic, list(theirs["ic"].values()), rtol=R_STATISTIC)
        assert_allclose(
            ours.coefs.iloc[:, :2].T,
            [theirs["estimate"], theirs["se"]],
            rtol=R_STATISTIC,
            atol=ROUNDING,
        )


@pytest.mark.parametrize(("call", "theirs"), (REAL["starts"] | REAL["criteria"]).items())
def test_starts_and_criteria_match_r(call, theirs, request):
    assert_allclose(on_real_data(call, request), theirs, rtol=R_STATISTIC)
    pyplot.close("all")


@pytest.mark.parametrize(("call", "theirs"), REAL["tests"].items())
def test_linearity_tests_match_r(call, theirs, request):
    if "LM_tnarpq" in call:  # R's default bounds come from a faulty quantile routine
        assert not np.allclose(on_real_data(call, request).int, theirs["int"])
        call = f"{call[:-1]}, gama_L={theirs['int'][0]}, gama_U={theirs['int'][-1]})"
    ours = on_real_data(call, request)
    if "statistic" in theirs:
        assert_allclose(
            [ours.statistic, ours.parameter, ours.p_value], list(theirs.values()), rtol=R_STATISTIC
        )
    elif "LM_tnarpq(b = b_crime" in call:  # R's search misses the supremum
        assert (round(theirs["supLM"], 3), round(ours.supLM, 3)) == (39.737, 40.171)
    else:
        assert_allclose(
            [ours.supLM, *ours.int], [theirs["supLM"], *theirs["int"]], rtol=R_STATISTIC
        )


def test_rs_bootstrap_formula_warns_and_is_conservative(request):
    call = "score_test_tnarpq_j(49.065, b_flu, flu, A, 2, 1, pop, gama_U=0.1467, seed=1)"
    with pytest.warns(pypnar.InferenceWarning, match="conservative"):
        assert on_real_data(call, request).pJ > 0.2


def test_self_loops_are_kept_and_missing_counts_are_allowed(flu):
    counts, looped = flu.counts.astype(float), flu.network.adjacency.toarray() + np.eye(140)
    counts.iloc[5, 5] = np.nan
    kept = pypnar.PNAR(counts, pypnar.Network(looped, self_loops="keep")).fit()
    assert_array_equal(pnar.lin_estimnarpq(counts, looped, 1).coefs.Estimate, kept.params)


def needing_gamma_draws(calls):
    return [pytest.param(c, marks=[pytest.mark.r] * ("gaussian" not in c)) for c in calls]


@pytest.mark.parametrize("call", needing_gamma_draws(SIMULATED["series"]))
def test_series_match_r_count_for_count(call):
    ours, theirs = run(call, pnar, W=W, Z=Z), SIMULATED["series"][call]
    if ".log" in call:  # R's never updates its history
        past = np.log1p(ours.y[:-1])
        assert_allclose(ours.log_lambda[1:], 0.2 + 0.3 * past @ W.T - 0.2 * past, atol=ROUNDING)
        assert_array_equal(ours.y[:2], theirs[:2])
    else:
        assert_array_equal(ours.y, theirs)


@pytest.mark.parametrize("call", needing_gamma_draws(SIMULATED["copula"]))
def test_copula_draws_match_r(call):
    assert_allclose(run(call, pnar), SIMULATED["copula"][call], atol=ROUNDING)


@pytest.mark.parametrize("link", ["identity", "log"])
def test_any_other_rng_uses_the_fast_simulator_and_clayton_works(link):
    simulate = pnar.poisson_MODpq_log if link == "log" else pnar.poisson_MODpq
    b = [0.5, 0.2, 0.1, 0.3, 0.1]
    fit = pypnar.PNAR(
        simulate(b, W, 2, None, 5000, 8, "clayton", rho=1, rng=0).y, W, lags=2, link=link
    ).fit()
    assert (abs(fit.params - b) < SIGMAS * fit.bse).all()


def test_adja_obeys_directed():
    assert pypnar.Network(pnar.adja(21, 2, 1, True, rng=0) > 0).is_directed


def test_without_r_gamma_draws_say_so(monkeypatch):
    def absent():
        raise r_compat.RUnavailableError("R is not on the PATH.")

    monkeypatch.setattr("r_compat._random.functions", absent)
    with pytest.raises(r_compat.RUnavailableError, match="t and Clayton.*live R"):
        pnar.rcopula(4, 3, "clayton", rho=2, rng=RRandom(1))


@pytest.mark.r
def test_the_stream_is_rs_for_many_seeds():
    draws = r(
        "function(seed) { set.seed(seed); c(runif(700), rnorm(700), rgamma(3, 2), runif(3)) }"
    )
    for seed in [
        0,
        1,
        -1,
        2**31 - 1,
        1 - 2**31,
        *np.random.default_rng(0).integers(-(10**9), 10**9, 60),
    ]:
        rng = RRandom(seed)
        ours = np.r_[rng.runif(700), rng.rnorm(700), rng.rgamma(3, 2), rng.runif(3)]
        assert_allclose(ours, np.array(draws(int(seed))), rtol=0, atol=1e-13)


@pytest.mark.r("igraph")
def test_networks_match_r_seed_for_seed():
    rng = RRandom(7)
    assert_allclose(pnar.adja_gnp(8, 0.7, directed=True, rng=rng), W, atol=ROUNDING)
    assert_array_equal(rng.runif(8).round(2), Z)


@pytest.mark.parametrize("call", [call for call in GNAR["fits"] if "crime" not in call])
def test_gnar_fits_match_r(call):
    fit, theirs = (
        run(call, gnar, groups=GNAR["inputs"]["groups"], **NETS, **SERIES),
        GNAR["fits"][call],
    )
    assert list(gnar.coef(fit).index) == theirs["names"]
    if "fact.var" not in call:  # R recycles it over rows
        assert_allclose(
            [fit.coef(), np.diag(fit.vcov()) ** 0.5],
            [theirs["estimate"], theirs["se"]],
            atol=LEAST_SQUARES,
        )
    if "AIC" in theirs:
        for name in ("AIC", "BIC", "logLik"):
            assert_allclose(getattr(gnar, name)(fit), theirs[name], atol=LEAST_SQUARES)
        assert_allclose(gnar.predict(fit, n_ahead=3), theirs["predict_3"], atol=LEAST_SQUARES)
        assert_allclose(
            fit.predict(3, allcoefs=True), theirs["predict_3_allcoefs"], atol=LEAST_SQUARES
        )


def test_a_gnarx_forecast_uses_the_lagged_series():
    y, x = SERIES["y"], SERIES["x"]
    fit = gnar.GNARXfit(y[:-1], NETS["net"], 1, 1, xvts=[x[:-1]], lambdaOrder=1)
    expected = fit.coef().to_numpy() @ [y[-2], NETS["net"].weights @ y[-2], x[-1], x[-2]]
    assert_allclose(fit.predict(1, True, xvts=[x[-1:]]).iloc[0], expected)


def test_gnar_simulation_and_autocorrelation_match_r():
    ((call, theirs),) = GNAR["simulated"].items()
    assert_allclose(run(call, gnar, **NETS), theirs, rtol=0, atol=ROUNDING)
    weights = gnar.weights_matrix(NETS["net"], 2)
    for partial, name in (("no", "nacf"), ("yes", "pnacf")):
        shown = (
            gnar.corbit_plot(SERIES["y"], NETS["net"], 3, 2, weights, partial=partial)
            .collections[0]
            .get_array()
        )
        assert_allclose(shown, np.ravel(GNAR[f"{name}_lag_by_stage"]), atol=LEAST_SQUARES)
    pyplot.close("all")
    graph = gnar.igraphtoGNAR(gnar.GNARtoigraph(NETS["directed"], 2, True))
    assert_allclose(
        graph.adjacency.toarray(), list(GNAR["stage_weights"].values())[1], atol=ROUNDING
    )


@pytest.mark.r("GNAR")
def test_gnarsim_matches_live_r_with_direction_lags_and_sigma():
    call = "{set.seed(5); GNARsim(4, net, list(rep(.3, 8), rep(.1, 8)), list(c(.2, .1), .1), 2)}"
    theirs = r(f"function(net) {call.replace('GNARsim', 'GNAR::GNARsim')}")(
        r_compat.to_r(NETS["directed"], "GNARnet")
    )
    assert_allclose(run(call, gnar, net=NETS["directed"]), r_compat.from_r(theirs), atol=ROUNDING)
