"""The options that give a command its fit, by estimating a model or loading a saved fit."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import pypnar
from pypnar.cli.data_options import DataOptions
from pypnar.cli.help_sections import model_option, output_option
from pypnar.cli.model_choice import ModelChoice
from pypnar.cli.model_options import MODEL_OPTIONS
from pypnar.cli.shell import reject_options
from pypnar.errors import InputError

if TYPE_CHECKING:
    from pypnar.models.saving.loading import AnyFit, RecursiveFit

_NETWORK_FILE_OPTIONS = (
    "network_from",
    "directed",
    "distances",
    "drop_unknown",
    "first_node",
    "network_layout",
    "network_header",
    "edge_columns",
    "map_id",
    "contiguity",
    "neighbours",
    "within",
    "date_order",
    "sep",
    "decimal",
    "encoding",
)


@dataclass(frozen=True)
class FitOptions(ModelChoice):
    """The options shared by every command that works on one fit."""

    cov_type: Annotated[
        str, model_option(help="Standard errors: sandwich, jackknife (for few periods) or model.")
    ] = "sandwich"
    save: Annotated[Path | None, output_option(metavar="FILE", help="Save the fit to a file.")] = (
        None
    )
    load: Annotated[
        Path | None,
        model_option(
            metavar="FILE",
            help="Use a saved fit. With COUNTS, apply its parameters to those counts.",
        ),
    ] = None

    def fit(self, *, steps: int = 4, also_used: Collection[str] = ()) -> "AnyFit":
        """Fit the model or load it, and save the fit if `--save` is given.

        The arguments are those of `model`.
        """
        fit = self._load(self.load, also_used) if self.load else self._estimate(steps, also_used)
        if self.save is not None:
            fit.save(self.save)
        return fit

    def single_fit(self, purpose: str) -> "RecursiveFit":
        """Return `fit()`, or raise if that is a direct model or an ensemble, for `purpose`."""
        reject_options(self.context, ["ensemble"], purpose)
        return recursive_fit(self.fit(), purpose)

    def input_files(self) -> list[Path | str | None]:
        return [*super().input_files(), self.load]

    def check_outputs(self, *outputs: Path | None, inputs: Collection[str] = ()) -> None:
        super().check_outputs(*outputs, self.save, inputs=inputs)

    def _estimate(self, steps: int, also_used: Collection[str]) -> "AnyFit":
        """Read the data, and fit the model that the options specify."""
        if self.ensemble:
            reject_options(self.context, ["cov_type"], "--ensemble, which has no standard errors")
        model = self.model(steps, also_used)
        if isinstance(model, pypnar.Ensemble):
            return model.fit()
        return model.fit(max_persistence=self.persistence_cap(), cov_type=self.cov_type)

    def _load(self, path: Path, also_used: Collection[str]) -> "AnyFit":
        """Load a saved fit, and apply it to any new counts or networks that the options name."""
        from pypnar.cli.saved_networks import SavedNetworks  # slow to load
        from pypnar.models.ensemble.model import datasets_of

        model_options = [*MODEL_OPTIONS, "lags", "auto", "ensemble", "period", "cov_type"]
        reject_options(self.context, model_options, "--load: a saved fit has its own model")
        has_counts = self.counts is not None or self.dataset is not None
        if not has_counts:
            used = [*also_used, *(_NETWORK_FILE_OPTIONS if self.network_from else ())]
            data_options = [field.name for field in fields(DataOptions) if field.name not in used]
            reject_options(
                self.context,
                data_options,
                "--load unless COUNTS is given: a saved fit has its own data",
            )
        saved = pypnar.load(path)
        model = next(datasets_of(saved.model))
        saved_networks = SavedNetworks(model)
        if not has_counts:
            if not self.network_from:
                return saved
            panel = model.in_memory("--network-from").panel
            counts = panel.frame(panel.values)
            networks = saved_networks.with_replacements(
                {}, self.read_later_networks(counts.index, counts.columns), counts.index
            )
            return saved.apply(counts, network=networks)

        data = self.read_and_report(
            saved_networks.first, real=not model.family.is_count, also_used=also_used
        )
        if saved_networks.distance_edge_types.intersection(data.networks) and not self.distances:
            raise InputError("This fit decays over distances, so a new network needs --distances.")
        return saved.apply(
            data.counts,
            network=saved_networks.with_replacements(data.networks, data.later, data.periods),
            covariates=data.covariates,
            exog=data.exog,
            exposure=data.exposure,
        )


def recursive_fit(fit: "AnyFit", purpose: str) -> "RecursiveFit":
    """Return a fit, or raise if it only forecasts, and so cannot serve `purpose`."""
    from pypnar.models.direct.model import DirectPNARResults  # slow to load
    from pypnar.models.ensemble.model import EnsembleResults

    if isinstance(fit, DirectPNARResults | EnsembleResults):
        raise InputError(f"A fit of {type(fit.model).__name__} cannot go with {purpose}.")
    return fit
