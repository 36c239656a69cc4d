"""Reading dV/dI as a lock-in records it.

Its plain integral wanders at random. But dV/dI itself is either at its floor or it is not, so it is
set to exactly that floor wherever it is there. The integral then has plateaus without noise, which
end where dV/dI leaves the floor. The constants are judgements.
"""

from __future__ import annotations

import math

import numpy as np

from .._arguments import Floats
from ._traces import Trace, ordered_sweeps, quantile, running_median, white_noise

# dV/dI is averaged until its noise is the first share of its usual value, but over no more than the
# second share of a sweep.
_QUIET, _MOST_AVERAGED = 0.1, 0.03
# It has left the floor at this share of the way up, or at four deviations of the noise. A floor
# that is higher than this share may be a normal resistance, and must be flat up to steep walls.
_FOOT = 0.2
_GLITCH, _AREA = 6.0, 0.03  # the least deviations of a glitch, and its most share of the integral
_SETTLING = 2  # the samples at each end of a sweep, at which a lock-in may not have settled


def integrals(bias: Floats, slope: Floats, *, levelled: bool) -> list[Trace]:
    """The voltage along each sweep of a positive dV/dI, from 0 at zero bias.

    If it is `levelled` it loses the area under the feet of its walls, so steps would not add up.
    """
    found, leads = [], math.nan
    for x, z, direction in ordered_sweeps(bias, slope):
        for end in (z, z[::-1]) if x.size > 4 * _SETTLING else ():
            end[:_SETTLING] = quantile(end[_SETTLING : _SETTLING + 3], 0.5)
        calm, noise = running_median(z), white_noise(z, 1e-3 * float(np.abs(z).mean()) or 1.0)
        # Neither the peaks at the edges nor a wide plateau may decide the resistance outside.
        usual = max(min(float(z.mean()), 2 * quantile(calm, 0.9)), quantile(calm, 0.6))
        usual = usual if usual > 3 * noise else max(float(z.mean()), noise)
        # A lone sample is a glitch, unless it has the area of a jump or of the side of a step.
        glitch = (np.abs(z - calm) > _GLITCH * noise) & (z < _AREA * z.size * usual)
        glitch[1:-1] &= np.abs(z[:-2] - z[2:]) < np.abs(z - calm)[1:-1] / 3
        z = np.where(glitch, calm, z)
        half = int(min((noise / (_QUIET * usual)) ** 2, _MOST_AVERAGED * z.size) / 2)
        mean = np.full(2 * half + 1, 1 / (2 * half + 1))
        smooth = np.convolve(np.pad(z, half, "edge"), mean, "valid")
        height = usual - (least := max(float(calm.min()), 0))
        floor = quantile(smooth[smooth < least + _FOOT * height], 0.5)
        # Only noise takes dV/dI below its floor, and there even a filtered noise shows in full.
        below = 1.5 * quantile(floor - smooth[smooth <= floor], 0.5)
        below = max(noise / math.sqrt(mean.size), below)
        low = smooth < floor + np.clip(4 * below, _FOOT * height, height / 2)
        walled = low.sum() > 0.75 * (smooth < floor + 0.8 * height).sum() and 15 * below < height
        if levelled and (floor < _FOOT * usual or walled):
            # A floor that differs between the sweeps is the lock-in's drift.
            leads = max(floor, 0) if math.isnan(leads) else leads
            z = leads + (z - floor) * ~low
        voltage = np.append(0, np.cumsum(np.diff(x) * (z[1:] + z[:-1]) / 2))
        voltage -= np.interp(0, x, voltage)
        found.append(Trace(x, voltage, direction, noise * (x[-1] - x[0]) / x.size, 0.0))
    return found
