"""Internal: likelihoods, solvers and covariances. Arrays in, frozen dataclasses out."""
