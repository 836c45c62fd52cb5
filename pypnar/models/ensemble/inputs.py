"""Share out the regressors and networks given to an ensemble among the members that take them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pypnar._support.checks import quote_few
from pypnar._support.warning import collect_warnings
from pypnar.data.inputs import Covariates, Exog, Exposure, Networks, OverTime
from pypnar.errors import InputError
from pypnar.models.forecasting.future_inputs import future_exposure, future_terms
from pypnar.models.records.specification import Specification
from pypnar.readers.panels.regressor_frames import exog_series


class GivenInputs(NamedTuple):
    """The arguments of an ensemble's `apply` or `get_forecast` that hold data."""

    exog: Exog | None
    exposure: Exposure | None
    network: Networks | None
    covariates: Covariates | None = None


def inputs_by_member(
    datasets: Mapping[str, Sequence[Specification]], given: GivenInputs, *, is_future: bool
) -> dict[str, dict[str, Any]]:
    """Return each member's keyword arguments, given the data of the models within it.

    Raise if no member takes an input. In a forecast, only a changing network takes another.
    """
    exog = _exog_by_name(given.exog, [each for group in datasets.values() for each in group])
    others = {k: v for k, v in given._asdict().items() if k != "exog" and v is not None}
    arguments = {}
    for name, group in datasets.items():
        regressors = [each.terms.regressors for each in group]
        takes = {
            "exposure": any(each.exposure is not None for each in regressors),
            "covariates": any(each.covariates for each in regressors),
            "network": any(each.terms.changing or not is_future for each in group),
        }
        taken = {k: v for k, v in others.items() if takes[k]}
        series = {k: v for k, v in exog.items() if any(k in each.exog for each in regressors)}
        arguments[name] = taken | ({"exog": series} if series else {})

    used = {key for each in arguments.values() for key in each}
    if unused := [k for k in others if k not in used]:
        raise InputError(f"No member of this ensemble takes {unused[0]}= here.")
    if unused := [k for k in exog if not any(k in x.get("exog", ()) for x in arguments.values())]:
        raise InputError(f"No member of this ensemble has the exog {quote_few(unused)}.")
    return arguments


def _exog_by_name(exog: Exog | None, datasets: Sequence[Specification]) -> Mapping[str, OverTime]:
    """Return `exog` as a mapping. A frame is split by the labels of the first of `datasets`."""
    if exog is None or isinstance(exog, Mapping):
        return exog or {}
    if not datasets:
        raise InputError("No member of this ensemble takes exog.")
    return exog_series(exog, datasets[0].panel.periods, datasets[0].panel.nodes)


def check_future_inputs(data: Specification, steps: int, arguments: Mapping[str, Any]) -> None:
    """Raise if a model lacks the future values that it needs, which is no failure of its own."""
    terms = data.terms
    exog = {k: v for k, v in arguments.get("exog", {}).items() if k in terms.regressors.exog}
    exposure = None if terms.regressors.exposure is None else arguments.get("exposure")
    with collect_warnings():  # its forecast gives them
        future_terms(terms, steps, exog, future_exposure(terms, exposure), data.non_negative)
