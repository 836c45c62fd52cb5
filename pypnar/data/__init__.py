"""Internal: the checked panel, its periods and its regressors."""
