"""Whether an ordered, rising curve has a plateau at one voltage, and where its edges are.

Beside a step of width w the voltage leaves it as slope·sqrt(δ(δ + w)), with δ the distance from
the edge; where thermal noise rounds it, more nearly as slope·δ. These laws are fitted to each side,
and set against a smooth crossing. Voltages are here measured from the plateau, in standard
deviations of the noise.

Apart from _EVIDENCE, the thresholds are judgements. Stricter ones would miss more narrow steps, and
looser ones would report more steps that are not there.
"""

from __future__ import annotations

import numpy as np

from .._arguments import Floats
from ._clean import LEAST_SAMPLES

# The law is fitted to the samples within this voltage of the plateau, and _BEYOND more a side.
BAND = 12.0
_BEYOND = 3
# The law is only the leading term, so a sample is trusted to this share of its voltage.
_MODEL_ERROR = 0.1
# A sample is likely to be on the plateau within the first voltage, and is off it past the second.
_CORE, _OFF = 3.0, 5.0
# The least fall in χ² from a smooth crossing to a step. Of 4,800 simulated crossings two
# passed 13, and each further 2 makes that about e times rarer.
_EVIDENCE = 20.0
# The least voltage that the curve would gain across the plateau at its slope outside.
_LEAST_RISE = 2.0
# A straight shoulder is the exception, and must fit better by this much in χ².
_STRAIGHT = 8.0
_TRIAL_EDGES = 120  # places tried for an edge: trades time for resolution between samples


def fit_plateau(bias: Floats, voltage: Floats, run: slice) -> tuple[float, float] | None:
    """The edges of the plateau within `run`, a stretch inside BAND, or None if it has none."""
    window = slice(max(run.start - _BEYOND, 0), run.stop + _BEYOND)
    bias, voltage = bias[window], voltage[window]
    core = bias[np.abs(voltage) <= _CORE]
    if core.size < LEAST_SAMPLES or core[0] == core[-1]:
        return None
    weight = 1 / (1 + (_MODEL_ERROR * voltage) ** 2)
    lower, middle = float(core[0]), float(np.median(core))
    # Each edge's law depends a little on the other edge.
    for _ in range(2):
        upper, above, rise_above = _fit_edge(bias, voltage, weight, middle, lower)
        lower, below, rise_below = _fit_edge(
            -bias[::-1], -voltage[::-1], weight[::-1], -middle, -upper
        )
        lower = -lower
        middle = (lower + upper) / 2
    inside = (bias >= lower) & (bias <= upper)
    if np.unique(bias[inside]).size < LEAST_SAMPLES:
        return None
    # Noise above the estimate, on the plateau itself, weakens the evidence in proportion.
    scatter = max(1.0, float(np.mean(voltage[inside] ** 2)))
    if inside.all():
        flat = _misfit(bias, voltage, weight, 0) - _misfit(bias, voltage, weight, 1) < 9 * scatter
        return (lower, upper) if flat else None
    misfit = np.sum(weight * (voltage - above + below[::-1]) ** 2)
    evidence = (_misfit(bias, voltage, weight, 2) - misfit) / scatter
    if evidence < _EVIDENCE or max(rise_above, rise_below) < _LEAST_RISE:
        return None
    return lower, upper


def _fit_edge(
    bias: Floats, voltage: Floats, weight: Floats, middle: float, lower: float
) -> tuple[float, Floats, float]:
    """The upper edge, the fitted voltages, and slope × width, from the samples past `middle`."""
    fitted = np.zeros(bias.size)
    past_middle = int(np.searchsorted(bias, middle))
    last_on = int(np.flatnonzero(voltage <= _OFF)[-1])
    if last_on == bias.size - 1:
        return float(bias[-1]), fitted, 0.0
    # Samples deep in a wide plateau have no say on its edge.
    start = min(max(past_middle, last_on - 2 * (bias.size - last_on) - 8), last_on)
    x, y, w = bias[start:], voltage[start:], weight[start:]
    places = np.linspace(0, last_on + 1 - start, _TRIAL_EDGES, endpoint=False)
    edges = np.interp(places, np.arange(x.size), x)[:, None]
    beyond = np.maximum(x - edges, 0)
    law = np.vstack([np.sqrt(beyond * np.abs(x - lower)), beyond])
    edges = np.vstack([edges, edges])
    overlap, norm = np.maximum(law @ (w * y), 0), law**2 @ w
    slopes = np.divide(overlap, norm, out=np.zeros(norm.size), where=norm > 0)
    explained = slopes * overlap  # the fall in χ²
    explained[_TRIAL_EDGES:] -= _STRAIGHT
    best = int(explained.argmax())
    # The mean over the likelihood, which on a coarse grid is between two samples.
    likelihood = np.exp((explained - explained[best]) / 2)
    edge = float(likelihood @ edges[:, 0] / likelihood.sum())
    fitted[start:] = slopes[best] * law[best]
    return edge, fitted, float(slopes[best]) * (edge - lower)


def _misfit(bias: Floats, voltage: Floats, weight: Floats, degree: int) -> float:
    """χ² of the best polynomial."""
    root = np.sqrt(weight)
    design = np.vander((bias - bias.mean()) / np.ptp(bias), degree + 1) * root[:, None]
    coefficients = np.linalg.lstsq(design, voltage * root, rcond=None)[0]
    return float(np.sum((design @ coefficients - voltage * root) ** 2))
