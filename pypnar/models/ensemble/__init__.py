"""`Ensemble`: the average of several models' forecasts."""
