"""Draw without a window."""

import io

import matplotlib
import numpy as np
from matplotlib.figure import Figure

ODD = r"$\oops{$"  # matplotlib fails on it, if it reads it as a formula


def drawn(plot, *arguments, grid=None, **options):
    """Draw and render, and check what every figure promises."""
    figure, settings = Figure(), dict(matplotlib.rcParams.copy())
    given = {"axs": figure.subplots(*grid)} if grid else {"ax": figure.subplots()}
    result = plot(*arguments, **given, **options)
    figure.savefig(io.BytesIO(), dpi=20)
    assert all(ax.get_xlabel() or not ax.axison for ax in np.ravel(result))
    assert dict(matplotlib.rcParams.copy()) == settings
    return result
