"""The pattern that a set of parameters predicts, with its derivatives.

    plus = envelope · F(flux) + current_offset,    minus = envelope · F(-flux) - current_offset

F is the positive critical current of the `Squid`; odd relations make the negative one its mirror
image. The core tabulates one period of F with the phases at which it is reached. F is a maximum
over those phases, so by the envelope theorem they can be held still while a parameter changes, and
the derivatives cost no further solve.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator

import numpy as np

from .._arguments import Floats
from .._config import simd_code
from .._core import Control, Rows, squid_pattern
from .._fitter._model import Model
from .._squid import Squid
from ._junctions import Family, Harmonics
from ._parameters import (
    ASYMMETRY,
    CURRENT_OFFSET,
    FIELD_OFFSET,
    IC_A,
    IC_B,
    INDUCTANCE,
    PERIOD,
    parameters,
)
from ._survey import Survey

# For the table. The finest precision that a fit asks for takes about 2,000 nodes.
_ROOM = 8192


class Pattern(Model):
    """Two families of junctions and the degree of an envelope, as a model of the surveyed data."""

    subject = "pattern"

    def __init__(self, arms: tuple[Family, Family], degree: int, surveyed: Survey) -> None:
        self.families, self.degree, self.surveyed, self.data = arms, degree, surveyed, surveyed.data
        super().__init__(parameters(arms, degree, self.data, surveyed.periods), self.data.points)
        ends = np.cumsum([CURRENT_OFFSET + 1, *(len(x.parameters) for x in arms), degree]).tolist()
        *self.shapes, self.envelope = map(slice, ends, ends[1:])
        self.twins = (IC_A, IC_B) if arms[0].label == arms[1].label else None
        self._control = Control(1e-8, simd_code(), False)
        self._nodes = np.empty((_ROOM, 5))

    def squid(self, values: Floats) -> Squid:
        a, b = (values[i] * self.families[i].cpr(values[self.shapes[i]]) for i in (IC_A, IC_B))
        return Squid(a, b, inductance=values[INDUCTANCE], inductance_asymmetry=values[ASYMMETRY])

    def table(self, values: Floats, precision: float) -> Floats:
        """Rows of flux, F, its slope and the two phases in turns; `precision` is a current."""
        share = min(precision / (values[IC_A] + values[IC_B]), 1e-2)
        a, b = (
            values[i] * self.families[i].amplitudes(values[self.shapes[i]], share)[None]
            for i in (IC_A, IC_B)
        )
        loop = np.array([[0.0], [values[INDUCTANCE]], [values[ASYMMETRY]], [0.0]])
        other = b, np.zeros(b.shape), math.tau, None, *loop
        rows = Rows(a, np.zeros(a.shape), math.tau, None, loop=other)
        return self._nodes[: squid_pattern(self._control, rows, precision, self._nodes)].T.copy()

    def predict(self, values: Floats, precision: float) -> tuple[Floats, Floats]:
        """The current at each point, and a row of its derivatives for each parameter."""
        table, data = self.table(values, precision), self.data
        nodes, current, slope = table[:3]
        flux = (data.field - values[FIELD_OFFSET]) / values[PERIOD]
        folded = data.side * flux
        folded -= np.floor(folded)
        cell = np.searchsorted(nodes[1:-1], folded)
        width, rise = nodes[1:] - nodes[:-1], current[1:] - current[:-1]
        t = (folded - nodes[cell]) / width[cell]
        left, right = width * slope[:-1] - rise, rise - width * slope[1:]
        pattern = current[cell] + t * (
            rise[cell] + (1 - t) * (left[cell] * (1 - t) + right[cell] * t)
        )

        at_nodes = self._derivatives(values, table)
        jacobian = at_nodes.take(cell, 1) * (1 - t) + at_nodes.take(cell + 1, 1) * t
        jacobian[FIELD_OFFSET] *= data.side / -values[PERIOD]
        jacobian[PERIOD] = jacobian[FIELD_OFFSET] * flux
        if self.degree:
            powers = np.cumprod(np.tile(data.position, (self.degree, 1)), axis=0)
            envelope = 1 + values[self.envelope] @ powers
            jacobian *= envelope
            jacobian[self.envelope] = powers * pattern
            pattern *= envelope
        jacobian[CURRENT_OFFSET] = data.side
        return pattern + data.side * values[CURRENT_OFFSET], jacobian

    def _derivatives(self, values: Floats, table: Floats) -> Floats:
        """Those of F at the nodes. The row of the field offset holds the slope against flux."""
        slope = table[2]
        rows = np.zeros((len(self.names), slope.size))
        rows[FIELD_OFFSET] = slope
        for arm, sign in (IC_A, 1), (IC_B, -1):
            shape, share = self.shapes[arm], (1 + sign * values[ASYMMETRY]) / 2
            current, changes = self.families[arm].current(values[shape], math.tau * table[3 + arm])
            # More current in an arm adds to F directly, and through the flux that it makes.
            effect = 1 - (sign * share * values[INDUCTANCE]) * slope
            rows[arm] = effect * current
            rows[shape] = values[arm] * effect * changes
            screening = values[arm] * current * slope
            rows[INDUCTANCE] -= sign * share * screening
            rows[ASYMMETRY] -= values[INDUCTANCE] / 2 * screening
        return rows

    def exchanged(self, values: Floats) -> Floats:
        """Exchanging the arms mirrors the pattern about its field offset."""
        other, (a, b) = values.copy(), self.shapes
        other[[IC_A, IC_B, ASYMMETRY]] = values[IC_B], values[IC_A], -values[ASYMMETRY]
        other[a], other[b] = values[b], values[a]
        return other

    def family(self, values: Floats, best: Floats) -> Hashable:
        """Either arm may be the larger, and a shear of half a period looks much like a shift."""
        half_periods = round(2 * (values - best)[FIELD_OFFSET] / values[PERIOD])
        octaves = round(2 * math.log2(values[PERIOD] / best[PERIOD]))
        cycles = round(self.data.span / values[PERIOD] - self.data.span / best[PERIOD])
        return values[IC_A] > values[IC_B], half_periods % 2, octaves, cycles

    def relatives(self, values: Floats) -> Iterator[Floats]:
        flux = (self.surveyed.pivot - values[FIELD_OFFSET]) / values[PERIOD]
        for period in self.surveyed.aliases:
            alias = values.copy()
            alias[[PERIOD, FIELD_OFFSET]] = period, self.surveyed.pivot - flux * period
            yield alias
        shear = values[INDUCTANCE] * float(np.median(self.data.current)) / 2
        for sign in -1, 1:
            if shear > 0.2:  # the asymmetry's range is worth half a period
                alias = values.copy()
                alias[[ASYMMETRY, FIELD_OFFSET]] += sign / (2 * shear), sign * values[PERIOD] / 2
                yield alias
        # Without inductance, exchanging the arms is undone by reflecting each relation about π/2.
        if self.twins and isinstance(self.families[0], Harmonics):
            twin = self.exchanged(values)
            twin[ASYMMETRY] = values[ASYMMETRY]
            for shape in self.shapes:
                twin[shape][::2] *= -1  # the even harmonics
            yield twin
