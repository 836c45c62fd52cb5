"""Internal: models, their results and their forecasts."""
