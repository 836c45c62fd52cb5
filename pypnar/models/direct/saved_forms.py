"""The saved forms of a direct model and of its estimates, from format version 7."""

from typing import TypedDict

import numpy as np

from pypnar._support.checks import check_integer
from pypnar._support.types import Floats
from pypnar.errors import InputError
from pypnar.models.direct.records import DirectFit, DirectSpecification
from pypnar.models.direct.regression import CountRegression, LinearPredictor
from pypnar.models.direct.seasons import Seasons
from pypnar.models.saving.forms import ModelForm, model_form, restored_model


class DirectModelForm(TypedDict):
    """A saved `DirectPNAR`: its data, held as a PNAR's are, and its options."""

    data: ModelForm
    steps: int
    period: float | None
    neighbours: bool


class _RegressionForm(TypedDict):
    log_mean: Floats  # three rows: the coefficients, and each regressor's lowest and highest value
    log_overdispersion: Floats
    cells: int
    converged: bool


class DirectEstimatesForm(TypedDict):
    """The saved estimates of a direct model."""

    short_cycle: int | None
    long_cycle: float | None
    regressions: list[_RegressionForm]
    mean_names: list[str]
    overdispersion_names: list[str]
    is_applied: bool


def direct_model_form(model: DirectSpecification) -> DirectModelForm:
    """Return the saved form of a direct model."""
    return {
        "data": model_form(model.data),
        "steps": model.steps,
        "period": model.period,
        "neighbours": model.neighbours,
    }


def restored_direct_model(form: DirectModelForm) -> DirectSpecification:
    """Rebuild a direct model from its saved form."""
    steps = check_integer("steps", form["steps"])
    return DirectSpecification(
        restored_model(form["data"]), steps, form["period"], bool(form["neighbours"])
    )


def direct_estimates_form(fit: DirectFit) -> DirectEstimatesForm:
    """Return the saved form of a direct model's estimates."""

    def rows(predictor: LinearPredictor) -> Floats:
        return np.array([predictor.coefficients, predictor.lowest, predictor.highest])

    return {
        "short_cycle": fit.seasons.short,
        "long_cycle": fit.seasons.long,
        "regressions": [
            {
                "log_mean": rows(each.log_mean),
                "log_overdispersion": rows(each.log_overdispersion),
                "cells": each.cells,
                "converged": each.converged,
            }
            for each in fit.regressions
        ],
        "mean_names": list(fit.mean_names),
        "overdispersion_names": list(fit.overdispersion_names),
        "is_applied": fit.is_applied,
    }


def restored_direct_fit(model: DirectSpecification, form: DirectEstimatesForm) -> DirectFit:
    """Rebuild a direct model's fit from its saved estimates."""
    names = tuple(form["mean_names"]), tuple(form["overdispersion_names"])

    def predictor(rows: Floats, terms: tuple[str, ...]) -> LinearPredictor:
        if rows.shape != (3, len(terms)) or len(form["regressions"]) != model.steps:
            raise InputError("its coefficients do not match its terms and steps")
        return LinearPredictor(*rows)

    regressions = tuple(
        CountRegression(
            predictor(each["log_mean"], names[0]),
            predictor(each["log_overdispersion"], names[1]),
            each["cells"],
            each["converged"],
        )
        for each in form["regressions"]
    )
    seasons = Seasons(form["short_cycle"], form["long_cycle"])
    return DirectFit(model, seasons, regressions, *names, form["is_applied"])
