"""The small dense algebra of one Newton step, compiled: NumPy's call overhead would dominate."""

import numpy as np

from pypnar._compile import strict_kernel
from pypnar._types import Bools, Floats

_RIDGE = 1e-9  # keeps the scaled information invertible where the data say nothing
_TOUCHING = 1e-10


@strict_kernel
def whiten(information: Floats, basis: Floats) -> None:
    """Fill a matrix of zeros with the upper triangular B for which B′HB = I."""
    size = len(information)
    inner = np.zeros(size)
    for j in range(size):  # Gram-Schmidt on the unit vectors, in H's inner product
        own = information[j, j] * (1 + _RIDGE) if information[j, j] > 0 else 1.0
        left = own
        for k in range(j):
            inner[k] = 0.0
            for i in range(k + 1):
                inner[k] += basis[i, k] * information[i, j]
            left -= inner[k] ** 2
        basis[j, j] = 1 / np.sqrt(max(left, 0.5 * _RIDGE * own))
        for i in range(j):
            for k in range(i, j):
                basis[i, j] -= basis[i, k] * inner[k] * basis[j, j]


@strict_kernel
def pose(
    params: Floats,
    signs: Floats,
    persistent: Bools,
    cap: float,
    basis: Floats,
    target: Floats,
    rows: Floats,
) -> float:
    """Write each sign constraint, and then the cap, as a row of its normal and its slack.

    Normals and `target` get length 1, so that the solver has one scale however near the optimum
    is. Return the target's former length. A sign of 0 means no constraint.
    """
    size, reach = len(params), 0.0
    rows[size, size] = cap
    for a in range(size):
        reach += target[a] ** 2
        rows[a, size] = signs[a] * params[a] if signs[a] else np.inf
        rows[size, size] -= signs[a] * params[a] * persistent[a]
        for b in range(size):
            rows[a, b] = -signs[a] * basis[a, b]
            rows[size, b] += signs[a] * basis[a, b] * persistent[a]
    reach = np.sqrt(reach)
    for a in range(size + 1):
        length = 1e-300
        for b in range(size):
            length += rows[a, b] ** 2
        length = np.sqrt(length)
        for b in range(size):
            rows[a, b] /= length
        rows[a, size] = max(min(rows[a, size] / reach / length, 2.0), 0.0)
    for a in range(size):
        target[a] /= reach
    return reach


@strict_kernel
def land(point: Floats, basis: Floats, z: Floats, reach: float, rows: Floats) -> None:
    """Move `point` by the solver's answer, putting exact zeros where a sign constraint binds."""
    size = len(point)
    for a in range(size):
        room = rows[a, size]
        for b in range(size):
            point[a] += basis[a, b] * z[b] * reach
            room -= rows[a, b] * z[b]
        if room < _TOUCHING:
            point[a] = 0.0


@strict_kernel
def pull_inside(point: Floats, non_negative: bool, persistent: Bools, cap: float) -> None:
    """Clip and shrink a point until it is allowed."""
    total = 0.0
    for a in range(len(point)):
        if non_negative and point[a] < 0:
            point[a] = 0.0
        total += abs(point[a]) * persistent[a]
    for a in range(len(point) if total > cap else 0):
        point[a] *= cap / total if persistent[a] else 1.0


@strict_kernel
def kkt_breaches(
    params: Floats,
    scores: Floats,
    information: Floats,
    non_negative: bool,
    persistent: Bools,
    edge: float,
    out: Floats,
) -> float:
    """Write each coefficient's breach of the KKT conditions, and return the largest.

    The unit is the score's standard deviation. The cap binds from a persistence of `edge` on.
    """
    size, total, along, length = len(params), 0.0, 0.0, 0.0
    scale = np.zeros(size)
    for a in range(size):
        slope, squares = 0.0, 0.0
        for t in range(len(scores)):
            slope += scores[t, a]
            squares += scores[t, a] ** 2
        out[a], scale[a] = (
            slope,
            np.sqrt(max(information[a, a] if information[a, a] > 0 else 1.0, squares)),
        )
        if persistent[a] and params[a]:
            total += abs(params[a])
            along += (slope if params[a] > 0 else -slope) / scale[a] ** 2
            length += 1 / scale[a] ** 2
    multiplier, worst = max(along / length, 0.0) if total >= edge else 0.0, 0.0
    for a in range(size):
        pull = multiplier * persistent[a]
        if params[a]:
            out[a] = abs(out[a] - (pull if params[a] > 0 else -pull)) / scale[a]
        else:
            out[a] = ((out[a] if non_negative else abs(out[a])) - pull) / scale[a]
        if not out[a] <= worst:
            worst = np.inf if np.isnan(out[a]) else out[a]
    return worst
