"""The R package, installed and run as its users do. Its own tests run under `R CMD check`."""

import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pypnar
from pypnar import networks
from pypnar.errors import InputError
from pypnar.models.pnar_results import PNARResults
from pypnar.readers.files.r_objects import from_bytes
from r_compat import _installing, _server
from r_compat._installing import SOURCE
from r_compat._processes import r_home
from r_compat.errors import RUnavailableError
from tests.support.tolerances import ROUNDING

ROOT = Path(__file__).parents[2]
SUGGESTED = ("igraph", "Matrix", "spdep", "surveillance", "testthat", "xts", "zoo")


def needs_r(test):
    return pytest.mark.slow(pytest.mark.r("reticulate", *SUGGESTED)(test))


def run(*command, folder, **variables):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("RETICULATE")}
    variables = inherited | {"PYTHONPATH": str(ROOT)} | variables
    return subprocess.run(
        command, cwd=folder, env=variables, capture_output=True, encoding="utf-8", errors="replace"
    )


def run_r(program, *arguments, folder, **variables):
    done = run(Path(r_home(), "bin", program), *arguments, folder=folder, **variables)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def value_of(code, library, folder, **variables):
    """What R code gives in a new process, with the package loaded from this library."""
    script = f"""library(pypnar, lib.loc = commandArgs(TRUE))
    saveRDS(local({{ {code} }}), "value.rds", compress = FALSE)"""
    (folder / "script.R").write_text(script, "utf-8")
    run_r("Rscript", "script.R", library, folder=folder, **variables)
    return from_bytes((folder / "value.rds").read_bytes())


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r") / "my R's library é"
    command = sys.executable, "-m", "r_compat", "install-r-package", "--library", folder
    done = run(*command, folder=folder.parent)
    assert done.returncode == 0, done.stderr
    assert f"in {folder}. It uses {sys.executable}" in done.stdout
    return folder


@needs_r
def test_r_cmd_check_passes_with_the_packages_tests_and_examples(tmp_path):
    # An empty repository, so that the check asks no server for its index.
    (tmp_path / "cran/src/contrib").mkdir(parents=True)
    (tmp_path / "cran/src/contrib/PACKAGES").touch()
    (tmp_path / "profile.R").write_text(
        'options(repos = c(CRAN = Sys.getenv("EMPTY_CRAN")))\n', "utf-8"
    )
    variables = {
        "RETICULATE_PYTHON": sys.executable,
        "R_PROFILE_USER": str(tmp_path / "profile.R"),
        "EMPTY_CRAN": (tmp_path / "cran").as_uri(),
    }
    run_r("R", "CMD", "build", SOURCE, folder=tmp_path)
    (built,) = tmp_path.glob("pypnar_*.tar.gz")
    report = run_r("R", "CMD", "check", "--no-manual", built, folder=tmp_path, **variables).stdout
    assert "\nStatus: OK" in report, report
    assert "checking examples ... OK" in report
    log = (tmp_path / "pypnar.Rcheck/tests/testthat.Rout").read_text("utf-8")
    assert re.search(r"FAIL 0 \| WARN 0 \| SKIP 0 \| PASS [1-9]", log), log


@needs_r
def test_flu_from_r_gives_pythons_numbers(library, flu, tmp_path):
    code = """
    data("fluBYBW", package = "surveillance")
    fit <- pnar(fluBYBW, lags = 2)
    writeBin(fit$saved, "fit.pnar")
    rich <- pnar(
      fluBYBW, decay(fluBYBW, max_stage = 3), family = "negative_binomial",
      vary = list(intercept ~ season(1, 52), network ~ log(population)), node_effects = "intercept"
    )
    suppressWarnings(list(
      coef = coef(fit), vcov = vcov(fit), confint = confint(fit), residuals = residuals(fit),
      criteria = c(logLik(fit), AIC(fit), BIC(fit), nobs(fit), AIC(rich), BIC(rich)),
      means = predict(fit, 4), total = predict(fit, 4, total = TRUE, seed = 1)[-(1:2)],
      series = simulate(fit, seed = 2)$sim_1, scores = backtest(fit, c(2007, 1))$table[-1],
      test = with(linearity_test(fit, "threshold", seed = 3), unname(c(statistic, p.value))),
      rich = coef(rich), effects = rich$node_effects, gnar = coef(gnar(fluBYBW, stages = 2))
    ))"""
    theirs = value_of(code, library, tmp_path)
    fit = pypnar.PNAR(flu.counts, flu.network, lags=2).fit()
    rich = pypnar.PNAR(
        flu.counts,
        networks.decay(flu.network, max_stage=3),
        family="negative_binomial",
        covariates=flu.covariates,
        vary={"intercept": "season(1, 52)", "network": "log(population)"},
        node_effects=["intercept"],
    ).fit()
    with pytest.warns(pypnar.ForecastWarning):
        total = fit.get_forecast(4, rng=1).total().summary_frame()
    test = pypnar.linearity_test(fit, "threshold", rng=3)
    ours = {
        "coef": fit.params,
        "vcov": fit.cov_params(),
        "confint": fit.conf_int(),
        "residuals": fit.resid,
        "criteria": [fit.llf, fit.aic, fit.bic, fit.nobs, rich.aic, rich.bic],
        "means": fit.forecast(4),
        "total": total,
        "series": fit.simulate(416, rng=2),
        "scores": pypnar.backtest(fit.model, start=312).table,
        "test": [test.statistic, test.pvalue],
        "rich": rich.params,
        "effects": rich.node_effects,
        "gnar": pypnar.GNAR(flu.counts, flu.network, stages=2).fit().params,
    }
    assert list(theirs) == list(ours)
    for name, value in ours.items():
        assert_allclose(np.asarray(theirs[name], float), value, ROUNDING, ROUNDING, err_msg=name)
    assert list(theirs["rich"].index) == list(rich.params.index)
    assert_array_equal(pypnar.load(tmp_path / "fit.pnar").params, fit.params)


@needs_r
def test_auto_pnar_is_auto_model(library, flu, tmp_path):
    code = """
    data("fluBYBW", package = "surveillance")
    dates <- seq(as.Date("2001-01-01"), by = "week", length.out = 416)
    counts <- zoo::zoo(surveillance::observed(fluBYBW), dates)
    fit <- auto_pnar(counts, fluBYBW)
    list(coef = coef(fit), means = predict(fit, 2), notes = fit$notes)"""
    theirs = value_of(code, library, tmp_path)
    fit = pypnar.auto_model(flu.counts, flu.network).fit()
    assert_allclose(theirs["coef"], fit.params, rtol=ROUNDING)
    assert list(theirs["means"].index) == list(fit.forecast(2).index)
    assert theirs["notes"][0].startswith("auto_pnar chose")


@needs_r
def test_the_models_have_pythons_arguments_and_defaults(library, tmp_path):
    code = """
    exports <- mget(getNamespaceExports("pypnar"), asNamespace("pypnar"))
    methods <- list(predict = getS3method("predict", "pypnar_fit"))
    methods$simulate <- getS3method("simulate", "pypnar_fit")
    lapply(c(exports, methods), function(f) lapply(formals(f), deparse1))"""
    theirs = value_of(code, library, tmp_path)
    whole = {"pnar": [pypnar.PNAR, pypnar.PNAR.fit], "gnar": [pypnar.GNAR, pypnar.GNAR.fit]}
    whole |= {"auto_pnar": [pypnar.auto_model], "decay": [networks.decay]}
    whole |= {"read_counts": [pypnar.read_counts], "read_exog": [pypnar.read_exog]}
    whole |= {"from_points": [networks.from_points], "direct_pnar": [pypnar.DirectPNAR]}
    whole |= {"auto_ensemble": [pypnar.auto_ensemble]}
    partial = {
        "as_network": [pypnar.Network],
        "backtest": [pypnar.backtest],
        "linearity_test": [pypnar.linearity_test],
        "predict": [PNARResults.get_forecast],
        "simulate": [PNARResults.simulate],
    }
    spelt = {"None": "NULL", "True": "TRUE", "False": "FALSE", "1.0": "1", "()": "NULL"}
    spelt["(None, None)"] = "c(NA, NA)"
    for name, functions in (whole | partial).items():
        ours = {k: p.default for f in functions for k, p in inspect.signature(f).parameters.items()}
        if name in whole:
            assert set(ours) - set(theirs[name]) <= {"self", "solver", "progress"}, name
        for argument, default in ours.items():
            if argument in theirs[name] and default is not inspect.Parameter.empty:
                text = spelt.get(repr(default), repr(default).replace("'", '"'))
                assert theirs[name][argument][0] == text, (name, argument)


@needs_r
def test_r_cmd_install_works_on_the_folder_with_the_python_that_reticulate_is_given(tmp_path):
    run_r("R", "CMD", "INSTALL", f"--library={tmp_path}", SOURCE, folder=tmp_path)
    code = """
    reticulate::use_python(Sys.getenv("CHOSEN"), required = TRUE)
    nobs(pnar(cbind(mdeaths, fdeaths), 1 - diag(2)))"""
    assert value_of(code, tmp_path, tmp_path, CHOSEN=sys.executable) == 2 * 71


@needs_r
def test_a_python_without_pypnar_gives_one_message(library, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare"], check=True)
    python = shutil.which("python", path=tmp_path / "bare" / ("bin", "Scripts")[os.name == "nt"])
    code = "tryCatch(pnar(diag(2), diag(2)), PythonUnavailableError = conditionMessage)"
    (message,) = value_of(code, library, tmp_path, RETICULATE_PYTHON=python, PYTHONPATH="")
    assert "`pip install .` and `python -m r_compat install-r-package`" in message
    assert f"in {python}: ModuleNotFoundError" in message


@needs_r
def test_a_failed_installation_is_reported(tmp_path):
    (tmp_path / "00LOCK-pypnar").mkdir()  # as an interrupted one leaves
    command = sys.executable, "-m", "r_compat", "install-r-package", "--library", tmp_path
    done = run(*command, folder=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert "00LOCK-pypnar" in done.stderr


@pytest.mark.parametrize(
    ("versions", "message"), [({}, "R was not found"), ({"R": "4.6.1"}, "reticulate is missing")]
)
def test_installing_says_what_is_missing(versions, message, monkeypatch):
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setattr(_installing, "r_home", lambda: None)
    monkeypatch.setattr(_installing, "r_versions", lambda *_: versions)
    with pytest.raises(RUnavailableError, match=message):
        _installing.install(None)


def test_both_ends_have_one_version_and_one_protocol():
    assert f"\nVersion: {pypnar.__version__}\n" in (SOURCE / "DESCRIPTION").read_text("utf-8")
    assert f"\nPROTOCOL <- {_server.PROTOCOL}L" in (SOURCE / "R/python.R").read_text("utf-8")


def test_an_r_package_of_another_protocol_is_told_to_reinstall():
    (reply,) = _server.answer(_server.PROTOCOL + 1, b"", [])
    error = from_bytes(bytes(reply))["error"]
    assert list(error["classes"]) == [InputError.__name__]
    assert "install-r-package` again" in error["message"][0]
