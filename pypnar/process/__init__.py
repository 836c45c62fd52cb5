"""Internal: the terms of a model, copulas and simulation."""
