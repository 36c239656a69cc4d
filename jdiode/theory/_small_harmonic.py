"""Perturbation theory in the amplitude of the second harmonic."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, broadcastable, first
from ._direct import direct_voltage
from ._harmonics import minimal_harmonics, pinned
from ._numerics import log_remainder, refusing_overflow
from ._sinusoidal import decay, frequency


def feedback(r: Floats) -> Floats:
    """1 - 2ν²(1 - ν/j) in terms of r = j - ν."""
    return r**2 * (3 - r**2) / (1 + r**2)


@refusing_overflow()
def small_harmonic_voltage(j: ArrayLike, a: ArrayLike, shift: ArrayLike) -> Floats:
    """Mean voltage of the minimal model to first order in the second harmonic.

    With ν = sgn(j) sqrt(j² - 1),

        v = ν - a sin(shift) (2ν³ - 2j³ + 3j) / ν.

    Valid for |a| ≪ 1 and |a| ≪ |j| - 1, with an error of order a². The formula diverges as |j|
    falls to 1. For |j| ≤ 1, and between the critical currents, the exact voltage is returned.

    Parameters
    ----------
    j
        The bias.
    a, shift
        The second harmonic, a sin(2φ - shift).

    Examples
    --------
    >>> import numpy as np
    >>> from jdiode import theory
    >>> theory.small_harmonic_voltage([-2, 0.5, 2], 0.1, np.pi / 2).round(6)
    array([-1.754701,  0.      ,  1.709401])
    """
    j, a, shift = broadcastable(18, j=j, a=a, shift=shift)
    nu, r = _unperturbed(j)
    return _exact_outside(nu - a * np.sin(shift) * r * (3 - r**2) / 2 / nu, j, a, shift)


@refusing_overflow()
def second_order_voltage(j: ArrayLike, a: ArrayLike) -> Floats:
    """Mean voltage of the minimal model at shift = 0, to second order in the second harmonic.

    With ν = sgn(j) sqrt(j² - 1),

        v = ν - 2a² [6jν² - (6j⁴ - 9j² + 2) / ν].

    Valid for |a| ≪ 1 and a² ≪ |j| - 1, with an error of order a⁴. The formula diverges as |j|
    falls to 1. Between the critical currents the result is 0.

    Parameters
    ----------
    j
        The bias.
    a
        The second harmonic, a sin 2φ.

    Examples
    --------
    >>> from jdiode import theory
    >>> theory.second_order_voltage([-2, 0.5, 2], 0.1).round(6)
    array([-1.727965,  0.      ,  1.727965])
    """
    j, a = broadcastable(18, j=j, a=a)
    nu, r = _unperturbed(j)
    return _exact_outside(nu - a**2 * (1 + 6 * r**2 - 3 * r**4) / 2 / nu, j, a, np.zeros(()))


@refusing_overflow()
def bias_correction(i0: ArrayLike, shift: ArrayLike) -> Floats:
    """The feedback i1: at bias i0 + a·i1 the minimal model has the sinusoid's voltage at i0.

    With ν = sgn(i0) sqrt(i0² - 1),

        i1 = [1 - 2ν² (1 - ν/i0)] sin(shift).

    Valid for |a| ≪ 1 and |i0| ≥ 1, with an error of order a² in the bias. At i0 = ±1 it gives
    the critical currents, 1 ± a sin(shift).

    Parameters
    ----------
    i0
        The bias of the unperturbed junction; at least 1 in size.
    shift
        The shift of the second harmonic, a sin(2φ - shift).

    Examples
    --------
    >>> import numpy as np
    >>> from jdiode import theory
    >>> theory.bias_correction([-1.25, 1, 1.25], np.pi / 2)
    array([0.55, 1.  , 0.55])
    """
    i0, shift = broadcastable(8, i0=i0, shift=shift)
    if np.any(np.abs(i0) < 1):
        raise ValueError(f"i0 must be at least 1 in size, got {first(i0, np.abs(i0) < 1)}")
    return np.asarray(feedback(decay(i0, frequency(i0))) * np.sin(shift))[()]


@refusing_overflow()
def phase_correction(
    tau: ArrayLike, i0: ArrayLike, shift: ArrayLike, *, tau1: ArrayLike = 0
) -> Floats:
    """The correction f1(τ) in φ = sinusoidal_phase(τ, i0) + a·f1, at bias i0 + a·i1.

    With ν = sgn(i0) sqrt(i0² - 1), cos α = 1/i0, sin α = ν/i0 and θ = ντ - α,

        f1 = 2 [g(τ) - g(tau1)] / (1 + cos α cos θ),   g = g_s sin(shift) + g_c cos(shift),
        g_s = sin α tan α [θ - 2 arctan(tan(α/2) tan(θ/2))] - (2 - sin α) sin α sin θ,
        g_c = sin α tan α log(1 + cos α cos θ) - cos θ,

    on the continuous branch of the arctangent, so that f1 is periodic. `bias_correction` gives
    i1. Valid for |i0| > 1 where |a·f1| ≪ 1, with an error of order a² in each period.

    Parameters
    ----------
    tau
        The time.
    i0
        The bias of the unperturbed junction; above 1 in size.
    shift
        The shift of the second harmonic, a sin(2φ - shift).
    tau1
        The free constant: a time at which f1 vanishes. The paper's inversion of τ(φ) at
        shift = 0 has tau1 = π/ν.

    Examples
    --------
    >>> from jdiode import theory
    >>> theory.phase_correction([0, 1, 2], 2, 0.5).round(6)
    array([ 0.      , -0.459094,  0.222824])
    """
    tau, i0, shift, tau1 = broadcastable(130, tau=tau, i0=i0, shift=shift, tau1=tau1)
    if np.any(np.abs(i0) <= 1):
        raise ValueError(
            f"i0 must be above 1 in size for the phase to run, got {first(i0, np.abs(i0) <= 1)}"
        )
    nu, r = _unperturbed(i0)
    cos, sin = 1 / i0, nu / i0
    alpha = np.arctan2(sin, cos)

    def g(theta: Floats) -> Floats:
        # The bracket in g_s is 2 Im log(1 + r exp(iθ)). The linear term of each logarithm all
        # but cancels the term beside it at large i0, so the two are combined by hand.
        z, x = np.exp(1j * theta), np.cos(theta)
        g_s = 2 * sin**2 / (1 + sin) * r * (z**2 * log_remainder(r * z)).imag
        g_s -= sin * (2 + sin) * r**2 * z.imag
        g_c = sin**2 * cos * x**2 * log_remainder(cos * x) - cos**2 * x
        return np.asarray(g_s * np.sin(shift) + g_c * np.cos(shift))

    theta = nu * tau - alpha
    return np.asarray(2 * (g(theta) - g(nu * tau1 - alpha)) / (1 + cos * np.cos(theta)))[()]


def _unperturbed(j: Floats) -> tuple[Floats, Floats]:
    """ν and r of the sinusoidal junction, with harmless stand-ins where |j| ≤ 1."""
    j = np.where(np.abs(j) > 1, j, 2.0)
    nu = frequency(j)
    return nu, decay(j, nu)


def _exact_outside(formula: Floats, j: Floats, a: Floats, shift: Floats) -> Floats:
    """`formula`, with the true voltage where either junction, perturbed or not, is at rest."""
    outside = (np.abs(j) <= 1) | pinned(j, minimal_harmonics(a, shift))
    voltage = np.array(formula)
    voltage[outside] = direct_voltage(*(x[outside] for x in np.broadcast_arrays(j, a, shift)))
    return voltage[()]
