"""`Ensemble`, and the results of its `fit`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pypnar._support.checks import as_generator, check_integer, check_number, quote_few
from pypnar._support.pickling import PickledAsFields
from pypnar._support.printing import Printable, Summary
from pypnar._support.types import File, Seed
from pypnar.data.inputs import Counts, Covariates, Exog, Exposure, Networks
from pypnar.errors import InputError
from pypnar.forecasts.forecast import Forecast, basis_of
from pypnar.forecasts.forecaster import EMPIRICAL, Dependence, Forecaster, describe_dependence
from pypnar.forecasts.interval_basis import IntervalBasis
from pypnar.forecasts.past_coverage import NO_PAST_COVERAGE
from pypnar.forecasts.quantile_average import quantile_average
from pypnar.models.base import Model, model_like, specification_of
from pypnar.models.direct.forecasting import check_horizon
from pypnar.models.direct.model import (
    DirectPNAR,
    DirectPNARResults,
    direct_fit_forms,
    direct_specification_of,
)
from pypnar.models.ensemble.inputs import GivenInputs, check_future_inputs, inputs_by_member
from pypnar.models.ensemble.members import call_members, left_out_text
from pypnar.models.forecasting.assembly import check_paths_fit
from pypnar.models.records.specification import Specification
from pypnar.models.results import PATHS, Results, fit_forms
from pypnar.models.saving.archive import write_archive
from pypnar.models.tables import counts_table

MemberWeights: TypeAlias = Mapping[str, float] | Sequence[float] | pd.Series
# A member's fit is a `FittedForecaster` whose methods may take further arguments, such as `exog`.
_Fits: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Ensemble(PickledAsFields):
    """Several models of the same data, whose forecasts are averaged quantile by quantile.

    Models that err in different ways forecast better together than each does alone.

    Parameters
    ----------
    models : mapping
        Names, each with a model that is not yet fitted: any that `backtest` takes.
    weights : mapping or sequence, optional
        A positive number for each model. They are scaled to sum to 1, and are equal by default.

    Examples
    --------
    >>> import pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> data = flu.counts, flu.network
    >>> pypnar.Ensemble({"recursive": pypnar.PNAR(*data), "direct": pypnar.DirectPNAR(*data)})
    Ensemble('recursive', 'direct')
    """

    _members: dict[str, Forecaster]
    _weights: dict[str, float]

    def __init__(
        self, models: Mapping[str, Forecaster], *, weights: MemberWeights | None = None
    ) -> None:
        if not isinstance(models, Mapping) or not all(isinstance(name, str) for name in models):
            raise InputError("Ensemble takes a mapping of names (text) to models.")
        members, _ = comparable_models(models, "Ensemble", same_labels=True)
        vars(self).update(_members=members, _weights=_checked_weights(weights, list(members)))

    @property
    def members(self) -> dict[str, Forecaster]:
        """The models, by name."""
        return dict(self._members)

    @property
    def weights(self) -> pd.Series:
        """The members' weights, which sum to 1."""
        weights = pd.Series(self._weights, name="weight").rename_axis("member")
        return weights / weights.sum()

    def observations(self) -> pd.DataFrame:
        """Return the data that the members share.

        Returns
        -------
        DataFrame
            Time × nodes, with NaN for a missing value.
        """
        return observations_of(next(iter(self._members.values())))

    def head(self, periods: int) -> "Ensemble":
        """Return the ensemble of each member's `head(periods)`, as a training set.

        Returns
        -------
        Ensemble
            Not yet fitted.
        """
        heads = {name: each.head(periods) for name, each in self._members.items()}
        return Ensemble(heads, weights=self._weights)

    def fit(self) -> "EnsembleResults":
        """Fit each member. One that fails is left out, with a `ForecastWarning`.

        Returns
        -------
        EnsembleResults
        """
        fits, left_out = call_members(self._members, lambda _, each: each.fit(), may_fail=True)
        if not left_out:
            return EnsembleResults(self, fits, left_out)
        kept = {name: self._members[name] for name in fits}
        model = Ensemble(kept, weights={name: self._weights[name] for name in fits})
        return EnsembleResults(model, fits, left_out)

    def __repr__(self) -> str:
        return f"Ensemble({quote_few(self._members, 20)})"


@dataclass(frozen=True, eq=False, repr=False)
class EnsembleResults(Printable, PickledAsFields):
    """What `Ensemble.fit` returns. Read-only. It can be saved or pickled.

    Attributes
    ----------
    model : Ensemble
        The members that were fitted.
    """

    model: Ensemble
    _fits: _Fits
    _left_out: Mapping[str, str]

    @property
    def members(self) -> dict[str, Any]:
        """Each member's own fit, by name."""
        return dict(self._fits)

    @property
    def weights(self) -> pd.Series:
        """The weights of the members that were fitted, which sum to 1."""
        return self.model.weights

    @property
    def left_out(self) -> dict[str, str]:
        """The members that could not be fitted, each with the reason."""
        return dict(self._left_out)

    @property
    def converged(self) -> bool:
        """Whether every member's fit converged."""
        return all(getattr(each, "converged", True) for each in self._fits.values())

    def summary(self) -> Summary:
        """Return the printed form.

        Returns
        -------
        Summary
            The members and their weights. It has `as_text`, `as_html` and `as_latex`.
        """
        periods, nodes = self.model.observations().shape
        facts = {
            "Data": f"{periods} periods × {nodes} nodes",
            "Converged": "yes" if self.converged else "no",
        }
        kinds = [_describe_model(each) for each in self.model.members.values()]
        table = self.weights.to_frame().assign(model=kinds)[["model", "weight"]]
        notes = [left_out_text(*failure) for failure in self._left_out.items()]
        return Summary("Ensemble, the average of its members' quantiles", facts, table, notes)

    def forecast(self, steps: int = 1, **options: Any) -> pd.DataFrame:  # noqa: ANN401  passed on
        """Return the means of `get_forecast`, whose arguments it takes.

        Returns
        -------
        DataFrame
            Periods × nodes: the weighted average of the members' means.
        """
        return self.get_forecast(steps, **options).predicted_mean

    def get_forecast(
        self,
        steps: int = 1,
        *,
        exog: Exog | None = None,
        exposure: Exposure | None = None,
        copula: Dependence = "empirical",
        paths: int = PATHS,
        rng: Seed = None,
        network: Networks | None = None,
    ) -> Forecast:
        """Return the average of the members' forecasts, with the arguments of `PNAR`'s.

        Each member gets the inputs that it has. `copula` is "empirical" or None. A member whose
        forecast fails is left out, with a `ForecastWarning`.

        Returns
        -------
        Forecast
            Its paths move together across nodes and periods as the members' do.
        """
        steps, stream = check_integer("steps", steps), as_generator(rng)
        check_members_forecast(self.model, steps, copula)
        nodes = self.model.observations().shape[1]
        paths = check_paths_fit(paths, steps, nodes, copies=len(self._fits) + 3)
        datasets = self._datasets()
        inputs = inputs_by_member(datasets, GivenInputs(exog, exposure, network), is_future=True)
        for name, group in datasets.items():
            for data in group:
                check_future_inputs(data, steps, inputs[name])

        def forecast_of(name: str, _: object) -> Forecast:
            options = {"paths": paths, "rng": stream, "copula": copula, **inputs[name]}
            return checked_forecast(self._fits[name].get_forecast(steps, **options), paths)

        forecasts, failed = call_members(self._fits, forecast_of, may_fail=True)
        weights = self.weights[list(forecasts)].to_numpy()
        average = quantile_average(list(forecasts.values()), weights, stream)
        doubts = tuple(left_out_text(*each) for each in {**self._left_out, **failed}.items())
        bases = [basis for basis in map(basis_of, forecasts.values()) if basis is not None]
        if len(bases) == len(forecasts):  # what holds for every member holds for their average
            doubts += tuple(x for x in bases[0].warnings if all(x in b.warnings for b in bases))
        absent = bases[0].left_out if bases else None
        basis = IntervalBasis(describe_dependence(copula), NO_PAST_COVERAGE, doubts, False, absent)
        return replace(average, _basis=basis)

    def apply(
        self,
        counts: Counts,
        *,
        network: Networks | None = None,
        covariates: Covariates | None = None,
        exog: Exog | None = None,
        exposure: Exposure | None = None,
    ) -> "EnsembleResults":
        """Apply each member's fit to longer or other data, with the arguments of `PNAR`'s.

        Returns
        -------
        EnsembleResults
            With the same estimates and weights.
        """
        given = GivenInputs(exog, exposure, network, covariates)
        inputs = inputs_by_member(self._datasets(), given, is_future=False)
        fits, _ = call_members(
            self._fits, lambda name, fit: fit.apply(counts, **inputs[name]), may_fail=False
        )
        return ensemble_of_fits(fits, self.weights, self._left_out)

    def save(self, path: File) -> None:
        """Write every member's data and estimates, and the weights, to one file for `load`."""
        write_archive(path, _saved_forms(self))

    def _datasets(self) -> dict[str, list[Specification]]:
        return {name: list(datasets_of(each)) for name, each in self.model.members.items()}


def ensemble_of_fits(
    fits: _Fits, weights: MemberWeights | None, left_out: Mapping[str, str]
) -> EnsembleResults:
    """Return the ensemble of models that are fitted already."""
    if foreign := [name for name, each in fits.items() if not hasattr(each, "model")]:
        raise InputError(f"The fit of {quote_few(foreign)} needs an attribute `model`.")
    model = Ensemble({name: each.model for name, each in fits.items()}, weights=weights)
    return EnsembleResults(model, dict(fits), dict(left_out))


def single_models(model: object) -> Iterator[object]:
    """Yield a model itself or, for an ensemble, every model within it."""
    if isinstance(model, Ensemble):
        for member in model.members.values():
            yield from single_models(member)
    else:
        yield model


def datasets_of(model: object) -> Iterator[Specification]:
    """Yield the data of each of pypnar's own models within `model`."""
    for each in single_models(model):
        if isinstance(each, DirectPNAR):
            yield direct_specification_of(each).data
        elif isinstance(each, Model):
            yield specification_of(each)


def observations_of(model: Forecaster) -> pd.DataFrame:
    """Return a model's data. A user's subclass may use the name `observations` for its own."""
    return (
        counts_table(specification_of(model)) if isinstance(model, Model) else model.observations()
    )


def comparable_models(
    given: Mapping[str, Forecaster], caller: str, *, same_labels: bool
) -> tuple[dict[str, Forecaster], pd.DataFrame]:
    """Check that models have the same data. Return them with their data in memory, and the data."""
    models = dict(given)
    are_models = (isinstance(x, Forecaster) and not isinstance(x, type) for x in models.values())
    if not models or not all(are_models):
        raise InputError(
            f"{caller} takes models that are not yet fitted, as in PNAR(counts, network) or "
            "fit.model, in a mapping by name."
        )
    for name, each in models.items():
        if isinstance(each, Model):
            models[name] = model_like(each, specification_of(each).in_memory(caller))
    counts, *others = map(observations_of, models.values())
    for other in others:
        has_labels = counts.index.equals(other.index) and counts.columns.equals(other.columns)
        if not np.array_equal(counts, other, equal_nan=True) or (same_labels and not has_labels):
            raise InputError(f"{caller} takes models only on the same data, in the same order.")
    return models, counts


def check_members_forecast(model: Forecaster, steps: int, copula: Dependence) -> None:
    """Raise at arguments that a model or its members cannot serve, so that none is left out."""
    if isinstance(model, Ensemble) and copula is not None and copula != EMPIRICAL:
        raise InputError("An ensemble takes copula='empirical' or None, and no other.")
    for each in single_models(model):
        if isinstance(each, DirectPNAR):
            check_horizon(steps, each.steps)


def checked_forecast(forecast: Forecast, paths: int) -> Forecast:
    """Return a member's forecast, or raise if it cannot be averaged."""
    if len(forecast.paths) != paths or np.isinf(forecast.predicted_mean.to_numpy(float)).any():
        raise InputError(f"Its forecast must have {paths} paths, and finite means.")
    return forecast


def _checked_weights(weights: MemberWeights | None, names: list[str]) -> dict[str, float]:
    """Return a positive weight for each of `names`, in their order."""
    if weights is None:
        return dict.fromkeys(names, 1.0)
    if isinstance(weights, Mapping | pd.Series):
        by_name = dict(weights.items())
    else:
        values = np.ravel(np.array(weights, object)).tolist()
        by_name = dict(zip(names, values, strict=True)) if len(values) == len(names) else {}
    if set(by_name) != set(names):
        raise InputError(f"weights needs one number for each of {quote_few(names, 20)}.")
    return {name: check_number(f"The weight of {name!r}", by_name[name], 0) for name in names}


def _describe_model(model: Forecaster) -> str:
    if isinstance(model, Model) and specification_of(model).automatic is not None:
        return "auto_model"
    if isinstance(model, DirectPNAR) and not direct_specification_of(model).neighbours:
        return "DirectPNAR, without neighbours"
    return type(model).__name__


def _saved_forms(fit: object) -> dict[str, object]:
    """Return what a file holds of any of pypnar's fits."""
    if isinstance(fit, Results):
        return fit_forms(fit)
    if isinstance(fit, DirectPNARResults):
        return direct_fit_forms(fit)
    if not isinstance(fit, EnsembleResults):
        raise InputError(
            f"A file holds no code, so it cannot hold a {type(fit).__name__}. Use pickle."
        )
    members = [
        {"name": name, "weight": fit.weights[name], **_saved_forms(each)}
        for name, each in fit.members.items()
    ]
    return {"members": members, "left_out": list(map(list, fit.left_out.items()))}
