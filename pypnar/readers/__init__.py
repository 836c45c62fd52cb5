"""Internal: read counts, networks and covariates as people save them. See docs/files.md."""
