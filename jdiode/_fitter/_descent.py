"""The misfit of a model, and the Levenberg-Marquardt descent on it within bounds.

The search and the profiles make some hundred descents of a few steps each, many along a bound. This
one stops on a bound at once, and costs a small part of an evaluation. lmfit makes the final one.
"""

from __future__ import annotations

import math
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .._arguments import Booleans, Floats
from ._loss import Loss
from ._model import Model
from ._parameters import Space, Wishes

M = TypeVar("M", bound=Model)

# The model's precision, as a share of the scatter over the root of the number of points. Its error
# then moves chi-squared by about 0.03, and halving it costs a fifth more nodes.
_PRECISION = 0.25
# The finest and the coarsest precision, as shares of the greatest measured values.
_FINEST, _COARSEST = 1e-10, 3e-3


class Point(NamedTuple):
    """A set of parameters, with what the next step needs."""

    values: Floats
    cost: float  # the sum of the squared residuals
    residual: Floats  # weighted, and softened by the loss
    jacobian: Floats  # a row for each parameter


class Problem(Generic[M]):
    """A model, the region to search and the loss."""

    def __init__(self, model: M, wished: Wishes, loss: Loss) -> None:
        self.model, self.wished, self.loss, self.top = model, wished, loss, model.points.top
        self.space = Space(model.parameters, wished)
        self._weight = math.sqrt(np.mean(model.points.weight**2))
        # Scatter below this is the model's own rounding, as in data that were computed.
        self.least_variance = (1e3 * _FINEST * self.top * self._weight) ** 2

    def variance(self, point: Point) -> float:
        """The cost of one point, which is the unit of chi-squared."""
        return max(point.cost / point.residual.size, self.least_variance)

    def at(self, values: Floats, variance: float) -> Point:
        """Evaluate the model as precisely as residuals of this variance call for."""
        measured, weight = self.model.points[:2]
        precision = _PRECISION * math.sqrt(variance / measured.size) / self._weight
        precision = min(max(precision, _FINEST * self.top), _COARSEST * self.top)
        predicted, jacobian = self.model.predict(values, precision)
        residual, slope = self.loss.softened((predicted - measured) * weight)
        jacobian *= slope * weight
        return Point(values, float(residual @ residual), residual, jacobian)

    def misses(self, values: Floats) -> Floats:
        """The measured values less the model's most precise ones."""
        return self.model.points.measured - self.model.predict(values, _FINEST * self.top)[0]

    def step(
        self, point: Point, free: Booleans, damping: float, forced: Floats | None = None
    ) -> tuple[Floats, float]:
        """The values after a damped Gauss-Newton step, and the fall in cost that it promises.

        `damping` is the cost of a step of a whole scale. What is not free moves by `forced`.
        """
        space, values = self.space, point.values
        jacobian = point.jacobian * space.scale[:, None]
        normal, gradient = jacobian @ jacobian.T, jacobian @ point.residual
        damped = normal + (damping + 1e-14 * normal.trace()) * np.eye(len(normal))
        least, most = (space.low - values) / space.scale, (space.high - values) / space.scale
        move = np.zeros(values.size) if forced is None else forced / space.scale
        moving = free & ~((least >= 0) & (gradient > 0)) & ~((most <= 0) & (gradient < 0))
        # Whatever would cross a bound stops on it, and the rest is solved for again.
        while (index := np.flatnonzero(moving)).size:
            move[index] = 0
            rows = damped[index]
            move[index] = np.linalg.solve(rows[:, index], -gradient[index] - rows @ move)
            beyond = moving & ((move < least) | (move > most))
            if not beyond.any():
                break
            move[beyond] = np.clip(move, least, most)[beyond]
            moving &= ~beyond
        moved = values + move * space.scale
        # The data see only the product of a share and its whole, so valleys are straight in that.
        for i, x in enumerate(self.model.parameters):
            if x.share_of is not None and moving[i] and moved[x.share_of] > 0:
                ratio = min(values[x.share_of] / moved[x.share_of], 4)
                moved[i] = values[i] + ratio * (moved[i] - values[i])
        return space.inside(moved), float(-move @ (2 * gradient + normal @ move))

    def descend(
        self, point: Point, steps: int, enough: float, free: Booleans | None = None
    ) -> Point:
        """Take so many steps at most, until one promises less than `enough` in chi-squared."""
        free = self.space.free if free is None else free
        damping, failed = 10.0, False  # in chi-squared
        for _ in range(steps):
            variance = self.variance(point)
            values, promise = self.step(point, free, damping * variance)
            if promise < enough * variance:
                if failed or damping < 1:
                    break
                damping /= 30
                continue
            trial = self.at(values, variance * max(enough, 1) ** 2)
            gain = (point.cost - trial.cost) / promise
            failed = not gain > 0
            if not failed:
                point = trial
            damping *= 8 if failed else 2 if gain < 0.25 else 0.25 if gain > 0.6 else 1
        return point

    def settled(self, values: Floats, variance: float) -> Point:
        """The minimum next to `values`."""
        rough = self.at(self.space.inside(values), variance)
        return self.descend(self.at(rough.values, self.variance(rough)), 60, 0.005)
