"""No drive: the choice between the two methods."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..._arguments import Floats
from ..._core import TOL_RANGE
from . import _panels, _quadrature
from ._problem import Problem


def log_mobility(p: Problem) -> tuple[Floats, Floats]:
    """log(v/j) and its error, by quadrature where its table is small enough, else by panels."""
    # The error is relative, so a voltage above the largest amplitude needs a smaller tol.
    p = dataclasses.replace(p, tol=max(p.tol / np.abs(p.bias).max(initial=1), TOL_RANGE[0]))
    value, error = _quadrature.log_mobility(p)
    left = np.flatnonzero(error > p.tol)
    if left.size:
        value[left], error[left] = _panels.log_mobility(p.take(left))
    return value, error
