"""The options that give a command its fit, by estimating a model or loading a saved fit."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import pypnar
from pypnar.cli.data_options import DataOptions
from pypnar.cli.help_sections import model_option, output_option
from pypnar.cli.model_options import MODEL_OPTIONS, SpecificationOptions
from pypnar.cli.shell import reject_options
from pypnar.errors import InputError

if TYPE_CHECKING:
    from pypnar import PNAR
    from pypnar.models.saving.loading import AnyFit

# The options that --auto rejects. It accepts those of the weights, as auto_model takes a decay.
_CHOSEN_BY_AUTO = {"lags", *MODEL_OPTIONS} - {"decay", "max_stage", "join_islands", "normalise"}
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
class FitOptions(SpecificationOptions):
    """The options shared by every command that works on one fit."""

    lags: Annotated[int, model_option(help="The order p.")] = 1
    auto: Annotated[
        bool, model_option("--auto", help="Choose a good forecasting model, as auto_model does.")
    ] = False
    period: Annotated[
        float | None, model_option(help="For --auto: periods in a season. Default: from the dates.")
    ] = None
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

    def fit(self, *, also_used: Collection[str] = ()) -> "AnyFit":
        """Fit the model or load it, and save the fit if `--save` is given.

        `also_used` names the reader options that the command applies to further files of its own,
        so that they are not reported as unused.
        """
        fit = self._estimate(also_used) if self.load is None else self._load(self.load, also_used)
        if self.save is not None:
            fit.save(self.save)
        return fit

    def input_files(self) -> list[Path | str | None]:
        return [*super().input_files(), self.load]

    def check_outputs(self, *outputs: Path | None, inputs: Collection[str] = ()) -> None:
        super().check_outputs(*outputs, self.save, inputs=inputs)

    def _estimate(self, also_used: Collection[str]) -> "AnyFit":
        """Read the data, and fit the model that the options specify."""
        if self.auto:
            return self._auto_model(also_used).fit(cov_type=self.cov_type)
        if self.period is not None:
            raise InputError("--period needs --auto. In --vary, write it as in season(2, 52).")
        counts, networks, options = self.model_arguments(also_used)
        model = pypnar.PNAR(counts, networks, lags=self.lags, **options)
        return model.fit(max_persistence=self.persistence_cap(), cov_type=self.cov_type)

    def _auto_model(self, also_used: Collection[str]) -> "PNAR":
        """Read the data, and return the unfitted model that `auto_model` chooses."""
        reject_options(self.context, _CHOSEN_BY_AUTO, "--auto, which chooses the model")
        if self.decay is None and not self.network_from:
            reject_options(self.context, ["normalise"], "--auto, unless --decay is given too")
        weights = self.weight_options()
        data = self.read_and_report(also_used=also_used)
        return pypnar.auto_model(
            data.counts,
            self.edge_types(data, weights),
            period=self.period,
            covariates=data.covariates,
            exog=data.exog,
            exposure=data.exposure,
        )

    def _load(self, path: Path, also_used: Collection[str]) -> "AnyFit":
        """Load a saved fit, and apply it to any new counts or networks that the options name."""
        from pypnar.cli.saved_networks import SavedNetworks  # slow to load
        from pypnar.models.base import specification_of

        model_options = [*MODEL_OPTIONS, "lags", "auto", "period", "cov_type"]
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
        model = specification_of(saved.model)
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
            saved_networks.first, real=not isinstance(saved.model, pypnar.PNAR), also_used=also_used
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
