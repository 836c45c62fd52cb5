import re
import zipfile

import formulaic
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pypnar
import r_compat
from pypnar import PNAR, InputError
from pypnar.models.base import specification_of
from pypnar.process.formula_terms import formula_terms
from tests.support import samples
from tests.support.commands import run
from tests.support.live import r
from tests.support.tolerances import ESTIMATE, ROUNDING

COUNTS, MATRIX = samples.labelled(*samples.panel())
RNG = np.random.default_rng(0)
COVARIATES = pd.DataFrame(
    {"size": RNG.uniform(1, 9, 8), "kind": list("abcabcab"), "sea level": RNG.normal(size=8)},
    COUNTS.columns,
)
RAIN = RNG.normal(size=COUNTS.shape)
LONG = COVARIATES.iloc[np.tile(np.arange(8), 80)].reset_index(drop=True)
LONG = LONG.assign(rain=RAIN.ravel(), trend=np.arange(80.0).repeat(8))


def model(formula, counts=COUNTS, **options):
    inputs = {"covariates": COVARIATES, "exog": {"rain": RAIN}, "link": "log"}
    return PNAR(counts, MATRIX, vary={"network": formula}, **inputs | options)


def columns(formula, counts=COUNTS):
    variables = specification_of(model(formula, counts)).terms.variables["network"]
    return pd.DataFrame({k: np.broadcast_to(z, COUNTS.shape).ravel() for k, z in variables.items()})


@pytest.mark.parametrize(
    "formula",
    [
        "log(size) + trend",
        "~ size * rain - size",
        "(size + rain + trend) ** 2",
        "C(kind) * rain",
        "kind:rain",
        "`sea level` + I(`sea level` ** 2) + np.sqrt(size)",
        "center(size) + scale(rain) + I(1 * (trend >= 40))",
    ],
)
def test_the_variables_are_those_of_formulaics_own_model_matrix(formula):
    expected = formulaic.model_matrix(formula, LONG, context={}).drop(columns="Intercept")
    assert_allclose(columns(formula), expected, atol=ROUNDING)


def test_slopes_are_named_by_their_part_and_follow_the_coefficients():
    names = model("kind + log(size) + season(1) + `sea level`:rain").fit().params.index
    slopes = ["kind[b]", "kind[c]", "log(size)", "season(1)[sin1]", "season(1)[cos1]"]
    expected = [f"network:{name}" for name in [*slopes, "sea level:rain"]]
    assert list(names) == ["intercept", "network.L1", "momentum.L1", *expected]


def test_a_variable_that_no_formula_names_keeps_its_own_term_and_its_sign_rule():
    assert {"size", "kind[b]", "sea level"} < set(model("rain").fit().params.index)
    with pytest.raises(InputError, match="'sea level'.*must not be negative"):
        model("rain", link="identity")
    assert model("rain + `sea level` + size + kind", link="identity").fit().converged


def test_under_the_log_link_an_intercept_formula_is_a_poisson_regression():
    sm = pytest.importorskip("statsmodels.api")
    vary = {"intercept": "season(1, 10) + rain"}
    fit = PNAR(COUNTS, MATRIX, link="log", stages=0, vary=vary, exog={"rain": RAIN}).fit()
    angle = 2 * np.pi * LONG.trend[8:] / 10
    past = np.log1p(COUNTS.to_numpy()[:-1].ravel())
    x = np.column_stack([angle**0, past, np.sin(angle), np.cos(angle), LONG.rain[8:]])
    expected = sm.Poisson(COUNTS.to_numpy()[1:].ravel(), x).fit(disp=False)
    assert_allclose(fit.params, expected.params, atol=ESTIMATE)


@pytest.mark.parametrize(
    ("periods", "years"),
    [
        (pd.date_range("2021-01-01", periods=80, freq="3D"), 3 * np.arange(80) / 365),
        (pd.date_range("2020-01-01", periods=80, freq="4D"), 4 * np.arange(80) / 366),
        (pd.date_range("2020-04-30", periods=80, freq="ME"), (np.arange(80) + 3) / 12),
        (pd.period_range("2020Q2", periods=80, freq="Q"), (np.arange(80) + 1) / 4),
        (pd.Index(2001.25 + np.arange(80) / 52), 0.25 + np.arange(80) / 52),  # an R ts
    ],
)
def test_a_season_follows_the_calendar(periods, years):
    found = columns("season(1)", COUNTS.set_axis(periods))[::8]
    expected = np.column_stack([np.sin(2 * np.pi * years), np.cos(2 * np.pi * years)])
    assert_allclose(found, expected, atol=ROUNDING)


def test_steps_of_thirty_days_are_not_months():
    dates = pd.date_range("2021-01-01", periods=80, freq="30D")
    years = (dates.day_of_year - 1) / (365 + dates.is_leap_year)
    found = columns("season(1)", COUNTS.set_axis(dates))[::8]
    assert_allclose(found.iloc[:, 0], np.sin(2 * np.pi * years), atol=ROUNDING)


def test_a_season_has_no_sine_that_is_always_zero():
    assert [name[-5:-1] for name in columns("season(2, period=4)")] == ["sin1", "cos1", "cos2"]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("population", "unknown variable 'population'.*'kind', 'trend', 'size'"),
        ("season", r"Write season\(1\)"),
        ("season(0)", "harmonics must be a whole number"),
        ("season(1.5)", "harmonics must be a whole number"),
        ("season(4, 7)", "at most 3 harmonic"),
        ("season(1, size)", "season takes numbers"),
        ("season()", r"Write season\(harmonics\)"),
        ("log(season(1))", "cannot hold"),
        ("log(kind)", "has categories"),
        ("C(size)", "needs a covariate that is text or categorical"),
        ("log(rain)", r"'network:log\(rain\)' is nan at node 'n\d', period 2020-01-13"),
        ("I(9 ** 9 ** 9)", r"is inf\. It must be"),
        ("size - 1", "drops the constant"),
        ("y ~ size", "right-hand side alone"),
        ("size +* rain", "Cannot read the formula"),
        ("bs(size, df=3)", "cannot hold .* these functions: season, center"),
        (3, "must be text"),
    ],
)
def test_a_bad_formula_gets_a_clear_error(formula, message):
    with pytest.raises(InputError, match=message):
        model(formula)


def test_a_season_without_dates_needs_a_period():
    with pytest.raises(InputError, match=r"has no period.*season\(2, 52\)"):
        model("season(2)", COUNTS.to_numpy())


def test_an_unknown_part_is_named():
    with pytest.raises(InputError, match="'intercept', 'network', 'momentum', not 'end'"):
        PNAR(COUNTS, MATRIX, vary={"end": "trend"})


@pytest.mark.parametrize(
    ("formula", "named"),
    [
        ("trend + size + I(2 * size + 1)", r"'network:size', 'network:I\(2 \* size \+ 1\)'\. Drop"),
        ("trend + I(size > 0)", r"apart: 'network:I\(size > 0\)'\. Drop"),
    ],
)
def test_collinear_terms_are_named(formula, named):
    with pytest.raises(InputError, match=named):
        model(formula).fit()


def test_a_variable_too_far_from_zero_for_its_coefficient_is_named():
    with pytest.raises(InputError, match=r"center\(\) or scale\(\)"):
        model("I(rain + 1e6)").fit()


@pytest.mark.parametrize(
    "template",
    [
        "open({path!r}, 'w')",
        "I(open({path!r}, 'w'))",
        "{{open({path!r}, 'w')}}",
        "np.save({path!r}, size)",
        "size.tofile({path!r})",
        "log(size, out=open({path!r}, 'w'))",
        "season(1, open({path!r}, 'w'))",
        "I([open({path!r}, 'w') for x in size])",
    ],
)
def test_a_formula_runs_no_code(template, tmp_path):
    with pytest.raises(InputError):
        model(template.format(path=str(tmp_path / "touched")))
    assert not list(tmp_path.iterdir())


def with_formula(path, text):
    """A copy of a saved fit, with this in place of its formula `log(size)`."""
    copy = path.with_name("changed.pnar")
    with zipfile.ZipFile(path) as saved, zipfile.ZipFile(copy, "w") as changed:
        for name in saved.namelist():
            changed.writestr(name, saved.read(name).replace(b"log(size)", text.encode()))
    return copy


def test_nor_does_one_in_a_saved_file(tmp_path):
    model("log(size)").fit().save(tmp_path / "fit.pnar")
    code = f"open('{(tmp_path / 'touched').as_posix()}', 'w')"
    with pytest.raises(InputError, match="A formula cannot hold"):
        pypnar.load(with_formula(tmp_path / "fit.pnar", code))
    assert not (tmp_path / "touched").exists()


PIECES = [*"()+-*/:,.`'{}[]%^~|= 012", "size", "kind", "season", "log", "I", "C", "trend", "**"]


@settings(max_examples=150)
@given(st.lists(st.sampled_from(PIECES), max_size=7).map("".join))
def test_any_text_is_a_formula_or_an_input_error(text):
    try:
        built = model(text)
    except InputError as error:
        assert len(str(error)) > 20
    else:
        assert specification_of(built).layout.names[0] == "intercept"


# Enough nodes for every crossing of the categories.
NODES = pd.DataFrame(
    {
        "a": RNG.uniform(0, 4, 60).round(2),
        "b": RNG.normal(size=60).round(2),
        "f": list("xyz") * 20,
        "g": list("uuvv") * 15,
        "k": [10, 1, 2, 2, 10] * 12,
    }
)
CROSSED = samples.panel(nodes=60, periods=6)
# Each formula's columns, as R's model.matrix gives them, in our spelling.
AS_IN_R = {
    "a %in% f": "a:f[x] a:f[y] a:f[z]",
    "f + a %in% f": "f[y] f[z] a:f[x] a:f[y] a:f[z]",
    "a %in% (b + g)": "a:b:g[u] a:b:g[v]",
    "b * a %in% g": "b a:g[u] a:g[v] b:a:g[u] b:a:g[v]",
    "I(a>2):b": "I(a>2)[False]:b I(a>2):b",
    "I(a>2) * b": "I(a>2) b I(a>2):b",
    "a:f + a:g": "a:f[x] a:f[y] a:f[z] a:g[v]",
    "g/a": "g[v] g[u]:a g[v]:a",
    "C(k)": "k[2] k[10]",
    "C(k):b": "k[1]:b k[2]:b k[10]:b",
}


def by_node(formula):
    built = PNAR(*CROSSED, covariates=NODES, vary={"momentum": formula}, link="log")
    variables = specification_of(built).terms.variables["momentum"]
    return {name.partition(":")[2].replace(" ", ""): z.ravel() for name, z in variables.items()}


@pytest.mark.parametrize("formula", AS_IN_R)
def test_a_factor_keeps_its_first_level_where_r_keeps_it(formula):
    assert list(by_node(formula)) == AS_IN_R[formula].split()


@pytest.mark.r
@pytest.mark.parametrize("formula", [*AS_IN_R, "(a + f + g)^2 - a", "f:g:b + f:b", "(f + g)/a/b"])
def test_the_columns_are_those_of_rs_model_matrix(formula):
    design = r("function(text, data) model.matrix(reformulate(text), as.data.frame(data))")
    matrix = design(formula.replace("C(", "factor("), r_compat.to_r(NODES))
    expected = np.asarray(matrix).reshape(60, -1)[:, 1:].T
    assert_allclose(sorted(map(tuple, by_node(formula).values())), sorted(map(tuple, expected)))


def test_the_levels_of_a_numeric_factor_are_those_of_the_fit():
    codes = np.array([1, 1, 4, 4, 7, 7, 7, 1])
    fit = PNAR(COUNTS, MATRIX, covariates={"k": codes}, vary={"intercept": "C(k)"}).fit()
    as_text = PNAR(COUNTS, MATRIX, covariates={"k": codes.astype(str)}, vary={"intercept": "k"})
    assert fit.params.equals(as_text.fit().params)
    fewer = np.where(codes == 1, 4, codes)
    expected = as_text.fit().apply(COUNTS, covariates={"k": fewer.astype(str)}).fittedvalues
    assert fit.apply(COUNTS, covariates={"k": fewer}).fittedvalues.equals(expected)
    with pytest.raises(InputError, match=r"'k' has the level\(s\) 2"):
        fit.apply(COUNTS, covariates={"k": codes + 1})
    with pytest.raises(InputError, match=r"factor\(rain\).*I\(rain == 2\)"):
        model("C(rain)")


@pytest.mark.parametrize(
    "text", ["(a+b+c+d+e+f)**6", "(d+a:b+c+b)^3", "(a*b+c)**2:d", "(a+b)**5 - a", "(b+a)**1"]
)
def test_a_power_has_the_terms_that_formulaic_gives_it_in_the_same_order(text):
    expected = [list(map(str, term.factors)) for term in formulaic.Formula(text) if term.degree]
    for as_in_r in (True, False):
        terms = formula_terms(text, as_in_r=as_in_r)
        assert [[factor.expression.variables[0] for factor in term] for term in terms] == expected


TOO_LARGE = {
    "a power": "(trend+sin(trend)+cos(trend))**20",
    "many powers": "trend" + " - (trend+sin(trend)+cos(trend))**9" * 40,
    "a huge exponent": "trend**999999999",
    "twelve factors": "*".join(f"I(trend + {k})" for k in range(12)),
    "sums crossed": ":".join([f"({'+'.join(f'I(trend + {k})' for k in range(9))})"] * 8),
    "three seasons": "season(100, 300):season(100, 400):season(100, 500)",
}


@pytest.mark.parametrize("kind", TOO_LARGE)
def test_a_formula_past_the_limits_is_refused_from_every_source(kind, tmp_path):
    formula, message = TOO_LARGE[kind], "limit|from 1 to 100"
    with pytest.raises(InputError, match=message):
        model(formula)
    done = run("fit", "--dataset", "flu", "--vary", f"intercept={formula}")
    assert done.status == 2
    assert re.search(message, done.err)
    model("log(size)").fit().save(tmp_path / "fit.pnar")
    with pytest.raises(InputError, match=message):
        pypnar.load(with_formula(tmp_path / "fit.pnar", formula))
