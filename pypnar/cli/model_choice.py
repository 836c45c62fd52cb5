"""The options that choose a command's model: as specified, `--auto` or `--ensemble`."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated

import pypnar
from pypnar.cli.help_sections import model_option
from pypnar.cli.model_options import MODEL_OPTIONS, SpecificationOptions
from pypnar.cli.shell import reject_options
from pypnar.errors import InputError

if TYPE_CHECKING:
    from pypnar import PNAR, Ensemble

# The options that --auto rejects. It accepts those of the weights, as auto_model takes a decay.
_CHOSEN_BY_AUTO = {"lags", *MODEL_OPTIONS} - {"decay", "max_stage", "join_islands", "normalise"}


@dataclass(frozen=True)
class ModelChoice(SpecificationOptions):
    """The options shared by every command that works on one model."""

    lags: Annotated[int, model_option(help="The order p.")] = 1
    auto: Annotated[
        bool, model_option("--auto", help="Choose a good forecasting model, as auto_model does.")
    ] = False
    ensemble: Annotated[
        bool,
        model_option(
            "--ensemble", help="Average --auto and two direct regressions: the best further ahead."
        ),
    ] = False
    period: Annotated[
        float | None,
        model_option(
            help="For --auto and --ensemble: periods in a season. Default: from the dates."
        ),
    ] = None

    def model(self, steps: int, also_used: Collection[str] = ()) -> "PNAR | Ensemble":
        """Read the data, and return the model that is not yet fitted.

        An ensemble serves `steps` periods ahead. `also_used` names the reader options that the
        command applies to further files of its own, so that they are not reported as unused.
        """
        if not (self.auto or self.ensemble):
            if self.period is not None:
                raise InputError(
                    "--period needs --auto or --ensemble. In --vary, write it as in season(2, 52)."
                )
            counts, networks, options = self.model_arguments(also_used)
            return pypnar.PNAR(counts, networks, lags=self.lags, **options)
        flag = "--ensemble" if self.ensemble else "--auto"
        chosen = {*_CHOSEN_BY_AUTO, *(["auto"] if self.ensemble else [])}
        reject_options(self.context, chosen, f"{flag}, which chooses the model")
        if self.decay is None and not self.network_from:
            reject_options(self.context, ["normalise"], f"{flag}, unless --decay is given too")
        weights = self.weight_options()
        data = self.read_and_report(also_used=also_used)
        build = partial(pypnar.auto_ensemble, steps=steps) if self.ensemble else pypnar.auto_model
        return build(
            data.counts,
            self.edge_types(data, weights),
            period=self.period,
            covariates=data.covariates,
            exog=data.exog,
            exposure=data.exposure,
        )
