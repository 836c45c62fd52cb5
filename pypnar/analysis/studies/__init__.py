"""Internal: how does an estimator behave on simulated data?"""
