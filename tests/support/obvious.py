"""Slow, obvious versions of the model, written from the paper with loops and dense matrices."""

import warnings

import numpy as np
from scipy.optimize import minimize


def stage_weights(adjacency, stage):
    """Enumerate every walk, and keep the shortest to each node first reached in `stage` steps."""
    size = len(adjacency)
    weights = np.zeros((size, size))
    for source in range(size):
        walks, reached = [(source, 0.0)], {source}
        for _ in range(stage):
            walks = [
                (j, length + 1 / adjacency[i, j])
                for i, length in walks
                for j in np.flatnonzero(adjacency[i])
                if j not in reached
            ]
            reached |= {j for j, _ in walks}
        for j, length in walks:
            weights[source, j] = max(weights[source, j], 1 / length)
    totals = weights.sum(axis=1, keepdims=True)
    return weights / np.where(totals > 0, totals, 1)


def average(weights, values):
    present = ~np.isnan(values) & (weights > 0)
    return np.average(values[present], weights=weights[present]) if present.any() else 0.0


def design(counts, matrices, *, lags=1, link="identity", stages=1, extra=(), exposure=1.0, first=0):
    """Return y, X, the offset, and the (period, node) of each cell."""
    past = np.log1p(counts) if link == "log" else counts
    depths = [stages] * lags if np.isscalar(stages) else stages
    weights = [
        (h, stage_weights(matrix, r))
        for matrix in matrices
        for h in range(1, lags + 1)
        for r in range(1, depths[h - 1] + 1)
    ]
    extra = [np.broadcast_to(values, counts.shape) for values in extra]
    exposure = np.broadcast_to(exposure, counts.shape)
    cells = [
        (t, i)
        for t in range(max(first, lags), len(counts))
        for i in range(counts.shape[1])
        if not np.isnan(counts[t - lags : t + 1, i]).any()
    ]
    rows = [
        [1.0 if link == "log" else exposure[t, i]]
        + [average(w[i], past[t - h]) for h, w in weights]
        + [past[t - h, i] for h in range(1, lags + 1)]
        + [values[t, i] for values in extra]
        for t, i in cells
    ]
    where = tuple(np.array(cells).T)
    return counts[where], np.array(rows), np.log(exposure[where]) * (link == "log"), where


def mean(x, offset, params, link):
    return np.exp(x @ params + offset) if link == "log" else x @ params


def fit(y, x, offset, where, link):
    """Return the estimates without a cap, their sandwich covariance and ℓ."""

    def cell_scores(params):
        intensity = mean(x, offset, params, link)
        return x * ((y - intensity) / (1 if link == "log" else intensity))[:, None]

    def loss(params):
        intensity = mean(x, offset, params, link)
        return -np.mean(y * np.log(intensity) - intensity), -cell_scores(params).mean(axis=0)

    size = x.shape[1]
    bounds = None if link == "log" else [(1e-12, None)] * size
    start, options = np.full(size, 0.1), {"ftol": 1e-16, "maxiter": 1000}
    with warnings.catch_warnings(action="ignore"):  # older SciPy warns when it clips to a bound
        found = minimize(loss, start, jac=True, bounds=bounds, method="SLSQP", options=options)
    intensity = mean(x, offset, found.x, link)
    bread = np.linalg.inv(x.T @ (x * (intensity if link == "log" else y / intensity**2)[:, None]))
    scores = np.array([cell_scores(found.x)[where[0] == t].sum(axis=0) for t in set(where[0])])
    return found.x, bread @ scores.T @ scores @ bread, -found.fun * len(y)
