"""The options that say which fit a command uses: a new one, or one that was saved."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import pypnar
from pypnar.cli.inputs import Inputs
from pypnar.cli.shell import refuse

if TYPE_CHECKING:
    from pypnar.models.saving.loading import AnyFit

_MODEL_OPTIONS = ("lags", "link", "stages", "feedback", "hold_back", "max_persistence")


@dataclass(frozen=True)
class Fitting(Inputs):
    """The options shared by every command that works on one fit."""

    lags: Annotated[int, Option(help="The order p.")] = 1
    save: Annotated[Path | None, Option(metavar="FILE", help="Keep the fit in a file.")] = None
    load: Annotated[
        Path | None,
        Option(metavar="FILE", help="Use a saved fit. With COUNTS, apply its parameters to those."),
    ] = None

    def fit(self, *, reading: Collection[str] = ()) -> "AnyFit":
        """Fit the model or load it, and save it if asked.

        `reading` names the options that the command needs for files of its own.
        """
        fit = self._estimated() if self.load is None else self._loaded(self.load, reading)
        if self.save is not None:
            fit.save(self.save)
        return fit

    def files(self) -> list[Path | str | None]:
        return [*super().files(), self.load]

    def protect(self, *outputs: Path | None, inputs: Collection[str] = ()) -> None:
        super().protect(*outputs, self.save, inputs=inputs)

    def _estimated(self) -> "AnyFit":
        counts, networks, options = self.model_arguments()
        model = pypnar.PNAR(counts, networks, lags=self.lags, **options)
        return model.fit(max_persistence=self.cap())

    def _loaded(self, path: Path, reading: Collection[str]) -> "AnyFit":
        refuse(self.context, _MODEL_OPTIONS, "--load: a saved fit has its own model")
        if self.counts is None and self.dataset is None:
            about_data = [field.name for field in fields(Inputs) if field.name not in reading]
            refuse(
                self.context,
                about_data,
                "--load unless COUNTS is given: a saved fit has its own data",
            )
            return pypnar.load(path)
        saved = pypnar.load(path)
        own = saved.model.network
        networks = {"network": own} if isinstance(own, pypnar.Network) else own
        data = self.data(networks, real=not isinstance(saved.model, pypnar.PNAR))
        return saved.apply(
            data.counts,
            network=data.networks,
            covariates=data.covariates,
            exog=data.exog,
            exposure=data.exposure,
        )
