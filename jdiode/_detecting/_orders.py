"""Which plateaus of a calibrated trace are Shapiro steps, and of which order.

Voltages are in units of the first step's. The constants are judgements, which trade missed steps
against false ones, and are checked with scripts/check_detection.py.
"""

from __future__ import annotations

import numpy as np

from .._arguments import Booleans, Floats
from ._calibrate import Calibration
from ._ladder import FURTHEST, is_level, level_errors, nearest_orders
from ._plateaus import CERTAIN, Plateaus, distinct
from ._survey import Survey
from ._traces import Trace

# Beyond three standard errors, a whole step may miss its voltage by the first, since a voltmeter
# drifts. A fractional one may miss by five deviations of the noise, within the two bounds.
_WHOLE_MISS, _FRACTION_MISS = 0.03, (0.002, 0.01)
# A rounded step is at most the first share as steep as the curve beside it, and unless it is far
# flatter, has so many samples.
_DIP, _LEAST_ROUNDED = 0.8, 6
_MARKED = 0.71  # it or its mirror image is at most this share as steep as the whole curve
# Among other steps, a whole one is believed at the first number of standard deviations. If its
# mirror image is missing, a rounded one must reach the second, or it would feign a diode.
_LIKELY, _ONE_SIDED = 3.3, 7.0


def steps_in(
    seen: Survey, trace: Trace, windows: Plateaus, fit: Calibration, denominators: int
) -> tuple[Plateaus, Floats, Floats, Booleans]:
    """The best window on each step of a calibrated trace; their p and q; and which are level."""
    flat = is_level(seen, windows, fit.slope)
    errors = level_errors(seen, windows, fit.slope) / fit.gain
    level = (windows.level - fit.offset - fit.slope * windows.centre) / fit.gain
    own, beside = windows.slope - fit.slope, windows.steepness - fit.slope
    # The branch beyond the last step also flattens, towards the end of a trace.
    rounded = own < np.where(windows.sides == 2, _DIP, 0.1) * beside
    rounded &= (windows.size >= _LEAST_ROUNDED) | (own < beside / 4)
    rounded &= (windows.slope < seen.ohmic) & (errors < 0.1 + (fit.steps == 1))
    every = np.arange(1, denominators + 1)[:, None]
    slack = np.minimum(np.clip(5 * trace.noise, *_FRACTION_MISS), 0.2 / every / denominators)
    slack[0] = min(_WHOLE_MISS, 0.2 / denominators)
    allowed = np.minimum(3 * errors + slack, 0.1 / every + (every == 1) * (0.15 + errors * flat))
    # Some fraction is near any bend, so a fractional step must be certain, and well defined.
    allowed[1:] *= (windows.significance >= CERTAIN) & (errors < 0.08 / every[1:] ** 2 + flat / 50)
    p, q = nearest_orders(level, allowed)
    # A level plateau that has no order is no step, and keeps its shoulders from seeming ones.
    usable = (flat | rounded) & ((q > 0) | (flat & (windows.significance >= CERTAIN)))
    if fit.steps == 1:
        # Each sweep has the lone plateau at a level of its own. Beside it only a plain, whole step
        # is believed, such as one that runs into an end of the trace.
        lone = seen.plateaus.at(seen.nearest(seen.at_zero_bias))
        voltage = (lone.level - fit.offset - fit.slope * lone.centre) / fit.gain
        apart = np.abs(level - voltage)
        near = apart * fit.gain <= min(lone.rise / 5, 2 * lone.scatter + lone.rise / 20)
        p[near], q[near] = nearest_orders(0 * level[near] + voltage, allowed[:, near])
        plain = flat & (q == 1) & (windows.significance > 4 * CERTAIN) & (apart < 2.5)
        usable = np.where(near, flat | rounded, plain)
    found = distinct(windows, usable * windows.significance)
    found = found[q[found] > 0]
    orders, first = np.unique(p[found] / q[found], return_index=True)
    found = found[first]
    significance = windows.significance[found]
    mirror = ((orders[:, None] == -orders) * significance).max(axis=1, initial=0) * (orders != 0)
    reach = trace.voltage[0] + 0.5 < -orders, -orders < trace.voltage[-1] - 0.5
    unmatched = reach[0] & reach[1] & (orders != 0) & ~flat[found]
    believed = significance >= np.where(unmatched, _ONE_SIDED, _LIKELY)
    believed |= (mirror > 0) & (significance + mirror >= np.sqrt(2) * _LIKELY + 1)
    # A step that is hardly flatter than the whole curve counts only if its mirror image is.
    marked = (own[found] < _MARKED * (seen.ohmic - fit.slope)) | (significance > 1.5 * _ONE_SIDED)
    believed &= marked | np.isin(-orders, orders[marked])
    # A plateau that is far from all others, as the gap of a tunnel junction is, is not a step.
    near = (np.abs(orders[:, None] - orders[believed]) <= FURTHEST).sum(axis=1)
    found = found[believed & ((near > 1) | (orders == 0) | (orders.size == 1))]
    return windows._replace(level=level).at(found), p[found], q[found], flat[found]
