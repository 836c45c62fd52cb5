"""The options that specify the model to fit."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from pypnar.cli.data_files import DataFiles, LoadedData
from pypnar.cli.data_options import DataOptions, Repeated, Text
from pypnar.cli.help_sections import model_option
from pypnar.cli.network_options import (
    JoinIslands,
    MaxStage,
    NormaliseBy,
    WeightOptions,
    changing_network,
    parse_weight_options,
    with_normalisation,
)
from pypnar.cli.shell import parse_named_values, parse_number_or_estimate, reject_options
from pypnar.errors import InputError

if TYPE_CHECKING:  # these load slowly, and --help needs none of them
    from pandas import DataFrame

    from pypnar.analysis.comparison.selection import ModelOptions
    from pypnar.networks.edge_types import EdgeType

Vary = Annotated[
    Repeated,
    model_option(
        metavar="PART=FORMULA",
        help="For intercept, network or momentum, such as 'intercept=season(2) + trend'. "
        "Repeatable.",
    ),
]


@dataclass(frozen=True)
class SpecificationOptions(DataFiles):
    """The options shared by every command that fits a model."""

    link: Annotated[str, model_option(help="identity or log.")] = "identity"
    family: Annotated[str, model_option(help="poisson or negative_binomial.")] = "poisson"
    stages: Annotated[str, model_option(help="Neighbour stages: 2, or one per lag as in 2,1.")] = (
        "1"
    )
    vary: Vary = None
    node_effects: Annotated[
        Repeated,
        model_option(
            metavar="PART,...",
            help="Parts with node effects: intercept, network, momentum, dispersion. Repeatable.",
        ),
    ] = None
    decay: Annotated[
        Text,
        model_option(
            metavar="POWER",
            help="Weight each node by its stage or distance raised to -POWER: a number, or "
            "estimate.",
        ),
    ] = None
    max_stage: MaxStage = None
    join_islands: JoinIslands = False
    normalise: NormaliseBy = "rows"
    feedback: Annotated[bool, model_option("--feedback", help="Add the feedback terms.")] = False
    variance_power: Annotated[
        str,
        model_option(help="P in the variance, mean + mean^P / dispersion: a number, or estimate."),
    ] = "2"
    vary_prior: Annotated[
        float | None, model_option(help="The sd of a normal prior on the formulas' coefficients.")
    ] = None
    max_persistence: Annotated[str, model_option(help="The stationarity cap, or none.")] = "1"
    hold_back: Annotated[int | None, model_option(help="Periods used only as history.")] = None

    def persistence_cap(self) -> float | None:
        """Parse `--max-persistence` into the number or None that `PNAR.fit` takes."""
        try:
            return None if self.max_persistence.lower() == "none" else float(self.max_persistence)
        except ValueError:
            raise InputError("--max-persistence takes a number, or none.") from None

    def model_arguments(
        self, also_used: Collection[str] = ()
    ) -> "tuple[DataFrame | Path, dict[str, EdgeType], ModelOptions]":
        """Read the files, and return `PNAR`'s counts, networks and options other than `lags`."""
        options = self._parse_model_options()
        weights = self.weight_options()
        data = self.read_and_report(also_used=also_used, streams=True)
        options |= {"covariates": data.covariates, "exog": data.exog, "exposure": data.exposure}
        return data.store or data.counts, self.edge_types(data, weights), options

    def weight_options(self) -> WeightOptions:
        """Parse and validate the options that turn the networks into weights."""
        if self.decay is not None:
            reject_options(self.context, ["network_from"], "--decay, which is over one network")
            if self.dataset is not None and self.distances:
                raise InputError("--distances is for a file: a data set's network holds none.")
        return parse_weight_options(self.normalise, self.decay, self.max_stage, self.join_islands)

    def edge_types(self, data: LoadedData, weights: WeightOptions) -> "dict[str, EdgeType]":
        """Return the model's edge types by name. Only the main network can decay or change."""
        networks = {
            name: with_normalisation(network, weights.normalise)
            for name, network in data.networks.items()
        }
        main: EdgeType
        if data.later:
            main = changing_network(networks["network"], data.later, data.periods)
        else:
            main = weights.edge_type(networks["network"], distances=bool(self.distances))
        return {**networks, "network": main}

    def _parse_model_options(self) -> "ModelOptions":
        """Return the keyword arguments of `PNAR` that need no file."""
        try:
            stages = [int(part) for part in self.stages.split(",")]
        except ValueError:
            raise InputError("--stages takes a whole number, or one per lag as in 2,1.") from None
        family = self.family.replace("-", "_")
        if family == "poisson":
            reason = "the Poisson family. Add --family negative_binomial"
            reject_options(self.context, ["variance_power"], reason)
        return {
            "link": self.link,
            "stages": stages if len(stages) > 1 else stages[0],
            "feedback": self.feedback,
            "hold_back": self.hold_back,
            "family": family,
            "variance_power": parse_number_or_estimate("--variance-power", self.variance_power),
            "vary": parse_formulas(self.vary),
            "vary_prior": self.vary_prior,
            "node_effects": [
                part.strip() for text in self.node_effects or [] for part in text.split(",")
            ],
        }


MODEL_OPTIONS = tuple(
    field.name for field in fields(SpecificationOptions)[len(fields(DataOptions)) :]
)


def parse_formulas(given: Repeated) -> dict[str, str]:
    """Parse the PART=FORMULA values of `--vary`. A formula may itself contain "="."""
    unspaced = ["=".join(part.strip() for part in text.split("=", 1)) for text in given or []]
    return parse_named_values("--vary", unspaced)
