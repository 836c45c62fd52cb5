"""Convert terms, families and processes to and from their saved forms, which are plain dicts."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NotRequired, TypedDict, cast

import numpy as np
import pandas as pd

from pypnar._support.checks import check_integer, fits_in_memory
from pypnar._support.types import Floats
from pypnar.data.regressors import Regressors
from pypnar.data.stores.lazy_table import announce_loading
from pypnar.data.stores.saved_table import TableForm, array_or_table_form, restored_table
from pypnar.data.time.clock import Clock
from pypnar.errors import InputError
from pypnar.networks.saved_edge_types import EdgeTypeForm, edge_type_form, restored_edge_type
from pypnar.process.copulas import Copula
from pypnar.process.families import Family
from pypnar.process.formulas import Formula, MultipliedPart, as_formulas, variables_of
from pypnar.process.links import as_link
from pypnar.process.nonlinear import Nonlinear
from pypnar.process.simulator import Simulator
from pypnar.process.term_building import build_terms
from pypnar.process.terms import TermParameters, Terms


class _NamedEdgeTypeForm(EdgeTypeForm):
    name: str
    stages: list[int]  # by lag


class _ScalingForm(TypedDict):
    of: str
    mean: float
    deviation: float


class _LevelsForm(TypedDict):
    name: str
    values: Floats


class _FormulaForm(TypedDict):
    part: MultipliedPart
    text: str
    learned: list[_ScalingForm]
    levels: NotRequired[list[_LevelsForm]]  # this key and the next exist from format version 5
    as_in_r: NotRequired[bool]


class _TermParametersForm(TypedDict):
    slopes: dict[str, float]
    powers: dict[str, float]
    effects: dict[str, Floats]


class _RegressorForm(TypedDict):
    name: str
    values: Floats | TableForm


class _CategoryForm(TypedDict):
    name: str
    levels: list[str]


class TermsForm(TypedDict):
    """Saved `Terms`: the networks, regressors and options from which they are rebuilt."""

    nodes: pd.Index
    link: str
    lags: int
    intercept: bool
    feedback: bool
    networks: list[_NamedEdgeTypeForm]
    covariates: list[_RegressorForm]
    indicators: list[str]
    categories: list[_CategoryForm]
    exog: list[_RegressorForm]
    exposure: Floats | TableForm | None
    exposure_varies: bool
    vary: NotRequired[list[_FormulaForm]]  # this key and the next exist from format version 2
    first_row: NotRequired[int]  # the first period's row number in the estimation data
    earlier_exog: NotRequired[list[_RegressorForm]]  # from format version 6


class FamilyForm(TypedDict):
    """A saved family: its name and its parameters."""

    name: str
    shape: list[float]


class ProcessForm(TypedDict):
    """A saved `Process`. This form is only ever pickled, so it may hold other public objects."""

    terms: TermsForm
    params: Floats
    family: FamilyForm
    periods: pd.Index | None
    copula: Copula | None
    nonlinear: Nonlinear | None
    known: NotRequired[_TermParametersForm]


def terms_form(terms: Terms) -> TermsForm:
    """Return the saved form of a model's terms."""
    regressors = terms.regressors
    return {
        "nodes": terms.nodes,
        "link": terms.link.name,
        "lags": terms.lags,
        "intercept": terms.has_intercept,
        "feedback": terms.has_feedback,
        "networks": [
            {"name": name, "stages": list(terms.stages[name]), **edge_type_form(each)}
            for name, each in terms.networks.items()
        ],
        "covariates": _regressor_forms(regressors.covariates),
        "indicators": sorted(regressors.indicators),
        "categories": [{"name": k, "levels": list(v)} for k, v in regressors.categories.items()],
        "exog": _regressor_forms(regressors.exog),
        "exposure": None
        if regressors.exposure is None
        else array_or_table_form(regressors.exposure),
        "exposure_varies": regressors.exposure_varies,
        "vary": [_formula_form(part, formula) for part, formula in terms.formulas.items()],
        "first_row": regressors.clock.start,
        "earlier_exog": _regressor_forms(regressors.earlier),
    }


def _formula_form(part: MultipliedPart, formula: Formula) -> _FormulaForm:
    learned: list[_ScalingForm] = [
        {"of": of, "mean": mean, "deviation": deviation}
        for of, (mean, deviation) in formula.learned.items()
    ]
    return {
        "part": part,
        "text": formula.text,
        "learned": learned,
        "levels": [{"name": k, "values": np.array(v)} for k, v in formula.levels.items()],
        "as_in_r": formula.as_in_r,
    }


def _restored_formulas(forms: list[_FormulaForm]) -> dict[MultipliedPart, Formula]:
    """Rebuild formulas from their saved forms, validating the text like a user's input."""
    checked = as_formulas({form["part"]: form["text"] for form in forms})
    return {
        form["part"]: Formula(
            checked[form["part"]].text,
            {each["of"]: (each["mean"], each["deviation"]) for each in form["learned"]},
            {each["name"]: tuple(each["values"].tolist()) for each in form.get("levels", [])},
            form.get("as_in_r", False),
        )
        for form in forms
    }


def _regressor_forms(regressors: Mapping[str, Floats]) -> list[_RegressorForm]:
    return [
        {"name": name, "values": array_or_table_form(values)} for name, values in regressors.items()
    ]


def restored_terms(form: TermsForm, periods: pd.Index) -> Terms:
    """Rebuild terms from their saved form, whose regressors must cover `periods`."""
    nodes = form["nodes"]

    def restore_values(values: Floats | TableForm, rows: int) -> Floats:
        if isinstance(values, dict):  # a lazy table is used as an array: see `with_tables`
            return cast(Floats, restored_table(values, periods, len(nodes)))
        if values.shape not in ((rows, 1), (rows, len(nodes))):
            raise InputError(
                f"A regressor has shape {values.shape}, but needs {rows} row(s), and one column "
                "or one for each node."
            )
        return np.array(values, float, order="C")

    exposure, varies = form["exposure"], form["exposure_varies"]
    formulas = _restored_formulas(form.get("vary", []))
    names = {each["name"] for each in form["exog"]}
    earlier = {each["name"]: each["values"] for each in form.get("earlier_exog", [])}
    regressors = Regressors(
        covariates={each["name"]: restore_values(each["values"], 1) for each in form["covariates"]},
        exog={each["name"]: restore_values(each["values"], len(periods)) for each in form["exog"]},
        exposure=None
        if exposure is None
        else restore_values(exposure, len(periods) if varies else 1),
        indicators=frozenset(form["indicators"]),
        exposure_varies=varies,
        categories={each["name"]: tuple(each["levels"]) for each in form["categories"]},
        clock=Clock(periods, int(form.get("first_row", 0))),
        earlier={
            name: restore_values(earlier[name], lags.longest)
            for name, lags in variables_of(formulas.values()).items()
            if lags.longest and name in names
        },
    )
    networks = {each["name"]: restored_edge_type(each, nodes) for each in form["networks"]}
    return build_terms(
        networks,
        regressors,
        link=as_link(form["link"]),
        lags=check_integer("lags", form["lags"]),
        stages={each["name"]: each["stages"] for each in form["networks"]},
        intercept=form["intercept"],
        feedback=form["feedback"],
        formulas=formulas,
    )


def family_form(family: Family) -> FamilyForm:
    """Return the saved form of a family."""
    return {"name": family.name, "shape": family.shape.tolist()}


def restored_family(form: FamilyForm) -> Family:
    """Rebuild a family from its saved form."""
    return Family.by_name[form["name"]].from_shape([float(x) for x in form["shape"]])


def process_form(simulator: Simulator) -> ProcessForm:
    """Return the saved form of the process that a simulator describes."""
    terms, known = simulator.terms, simulator.terms.known or TermParameters()
    return {
        "terms": terms_form(
            replace(terms, regressors=_with_unstored_tables_loaded(terms.regressors))
        ),
        "params": simulator.coefficients,
        "family": family_form(simulator.family),
        "periods": simulator.periods,
        "copula": simulator.copula,
        "nonlinear": simulator.nonlinear,
        "known": {
            "slopes": dict(known.slopes),
            "powers": dict(known.powers),
            "effects": dict(known.effects),
        },
    }


def _with_unstored_tables_loaded(regressors: Regressors) -> Regressors:
    """Load the lazy regressors that are in no store, which a pickle would lose, if they fit."""
    tables = {name: table for name, table in regressors.lazy.items() if table.source.is_unstored}
    cells = sum(math.prod(table.shape) for table in tables.values())
    if not tables or not fits_in_memory(8.0 * cells):
        return regressors
    announce_loading("the regressors", cells, "A pickle")
    return regressors.with_tables({name: table[:] for name, table in tables.items()})


def restored_process(form: ProcessForm) -> Simulator:
    """Rebuild the simulator of a process from its saved form."""
    periods = form["periods"]
    terms = restored_terms(form["terms"], pd.RangeIndex(1) if periods is None else periods)
    if "known" in form:
        terms = terms.knowing(TermParameters(**form["known"]))
    family = restored_family(form["family"])
    return Simulator(terms, form["params"], family, periods, form["copula"], form["nonlinear"])
