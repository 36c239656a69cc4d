"""Robust losses, as SciPy's `least_squares` defines and names them.

A residual r is replaced by one whose square is its loss, so that any least-squares method serves.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arguments import Floats

# Where each loss departs from a square, in standard deviations. These are the usual values, which
# keep about 95% of the efficiency of least squares under Gaussian noise.
WIDTHS = {"linear": 1.0, "soft_l1": 1.287, "huber": 1.345, "cauchy": 2.385}


class Loss(NamedTuple):
    name: str
    deviation: float = 1.0  # of the weighted residuals, outliers aside

    def _terms(self, residual: Floats) -> tuple[Floats, Floats, Floats]:
        """The loss over r², half its slope over r, and half its curvature."""
        z = np.maximum((residual / (WIDTHS[self.name] * self.deviation)) ** 2, 1e-30)
        if self.name == "cauchy":
            return np.log1p(z) / z, 1 / (1 + z), (1 - z) / (1 + z) ** 2
        if self.name == "huber":
            root = np.sqrt(np.maximum(z, 1))
            return (2 * root - 1) / root**2, 1 / root, np.where(z <= 1, 1.0, 0.0)
        root = np.sqrt(1 + z)
        return 2 / (1 + root), 1 / root, root**-3

    def softened(self, residual: Floats) -> tuple[Floats, Floats | float]:
        """The residuals to square, and their derivatives by the true ones."""
        if self.name == "linear":
            return residual, 1.0
        share, pull, _ = self._terms(residual)
        factor = np.sqrt(share)
        return factor * residual, pull / factor

    def influence(self, residual: Floats) -> tuple[Floats, float]:
        """Each point's pull on the fit, and the mean rate at which a pull grows."""
        if self.name == "linear":
            return residual, 1.0
        _, pull, curvature = self._terms(residual)
        return pull * residual, max(float(curvature.mean()), 0.1)


def checked_loss(name: object) -> str:
    """The argument `loss`."""
    if not isinstance(name, str) or name not in WIDTHS:
        raise ValueError(f"loss must be one of {', '.join(map(repr, WIDTHS))}; got {name!r}")
    return name


def deviation(residual: Floats) -> float:
    """The standard deviation of Gaussian noise, from a quantile that outliers do not move."""
    # The median would be zero for coarsely quantised data.
    return float(np.quantile(np.abs(residual), 0.6827))
