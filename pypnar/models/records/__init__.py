"""Internal: a model and its fit, seen from inside. The public classes are faces over these."""
