"""What the fitter needs to know of a model."""

from __future__ import annotations

import abc
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from ._parameters import Parameter


class Points(NamedTuple):
    """The measurement."""

    measured: Floats
    weight: Floats  # 1/sigma, or 1
    has_sigma: bool
    runs: list[slice]  # the series of points, such as curves, along which noise may be correlated

    @property
    def top(self) -> float:
        """The size of the greatest values, whatever a few outliers say."""
        sizes = np.abs(self.measured)
        return float(np.quantile(sizes, 0.95)) or float(sizes.max())


class Model(abc.ABC):
    """A model of some points. Its `values` are in the order of its parameters."""

    subject = "prediction"  # what the findings call the model's output
    # If two parts of the model are alike, as two decays are, the places of a parameter of each.
    # The part in which it is larger is called the first. Such a model defines `exchanged`.
    twins: tuple[int, int] | None = None

    def __init__(self, parameters: list[Parameter], points: Points) -> None:
        self.parameters, self.points, self.names = parameters, points, [x.name for x in parameters]

    @abc.abstractmethod
    def predict(self, values: Floats, precision: float) -> tuple[Floats, Floats]:
        """The value at each point, to `precision`, and a row of derivatives for each parameter."""

    def exchanged(self, values: Floats) -> Floats:
        """The values after the twins have changed places."""
        raise NotImplementedError

    def relatives(self, values: Floats) -> Iterable[Floats]:
        """Distant values that predict nearly the same, for the search to try."""
        return ()

    def family(self, values: Floats, best: Floats) -> Hashable:
        """The kind of minimum that `values` are in. The search follows the best of each kind."""
        return None
