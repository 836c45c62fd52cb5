"""Internal: the distribution of one observation, given its conditional mean."""

from pypnar.process.families.base import Family
from pypnar.process.families.negative_binomial import NegativeBinomial, count_family, dispersion_of
from pypnar.process.families.normal import Normal
from pypnar.process.families.poisson import Poisson

__all__ = ["Family", "NegativeBinomial", "Normal", "Poisson", "count_family", "dispersion_of"]
