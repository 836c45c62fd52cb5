"""Internal: fit a model with formulas, node effects, a decay or a dispersion to estimate."""
