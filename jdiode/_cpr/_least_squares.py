"""Linear least squares by Householder QR, a few rows at a time.

One call to LAPACK for the whole matrix could not be interrupted, and needs all of it in memory.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._arguments import Floats

# Singular values below this share of the largest leave a fit undetermined.
LEAST_SINGULAR = 1e-8
# The multiplications and the matrix elements of one call to LAPACK: they bound the wait for Ctrl-C.
_WORK, _ELEMENTS = 1 << 30, 1 << 20
# Reflections that LAPACK applies together; its usual choice.
_PANEL = 32
# Of the power method. Each extreme singular value is then known to a few tens of per cent.
_ITERATIONS = 8


def least_squares(design: Callable[[slice], Floats], unknowns: int, b: Floats) -> Floats | None:
    """The x that minimises |A x - b| for each column of b, or None if A does not determine it.

    `design` gives any rows of A.
    """
    from scipy.linalg import lapack, solve_triangular

    width = unknowns + b.shape[1]
    step = max(1, min(_WORK // (unknowns * width), _ELEMENTS // width))
    r = np.zeros((unknowns, unknowns), order="F")
    x = np.zeros((unknowns, b.shape[1]), order="F")
    for start in range(0, len(b), step):
        rows = slice(start, start + step)
        r, v, t, _ = lapack.dtpqrt(0, min(_PANEL, unknowns), r, design(rows), overwrite_a=True)
        if x.size:
            x = lapack.dtpmqrt(0, v, t, x, b[rows], trans="T", overwrite_a=True)[0]
    if not _is_regular(r):
        return None
    step = max(1, _WORK // unknowns**2)
    for start in range(0, x.shape[1], step):
        columns = x[:, start : start + step]
        columns[:] = solve_triangular(r, columns, check_finite=False)
    return x


def _is_regular(r: Floats) -> bool:
    """Whether a triangle's singular values are all above LEAST_SINGULAR of the largest."""
    from scipy.linalg.blas import dtrmv, dtrsv

    growth = 1.0
    with np.errstate(all="ignore"):
        # The power method on RᵀR and on its inverse, from a start that favours no direction.
        for apply, first in (dtrmv, 0), (dtrsv, 1):
            v = np.sin(np.arange(1.0, len(r) + 1) ** 2)
            for _ in range(_ITERATIONS):
                v = apply(r, apply(r, v / np.linalg.norm(v), trans=first), trans=1 - first)
            growth *= float(np.linalg.norm(v))
    return growth * LEAST_SINGULAR**2 < 1  # False for NaN
