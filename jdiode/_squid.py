"""Two junctions in a loop of negligible inductance."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Floats, broadcast_shape, floats, result_shape
from ._cpr import CPR, _build, relation
from ._cpr._series import common_turns
from ._results import Result


@dataclass(frozen=True, repr=False, eq=False)
class ReducedSquid(Result):
    """A SQUID's current as i1·[sin θ + a sin(2θ - shift)] + the rest, with θ = φ + gamma.

    Attributes
    ----------
    i1
        The amplitude of sin θ, never negative.
    a
        The relative amplitude of the second harmonic, with the sign that it has in junction b.
        It is 0 if there is no second harmonic, and otherwise infinite where `i1` is 0.
    shift
        The phase between the harmonics, not wrapped: 2π·flux + 2·gamma in the minimal model.
    gamma
        The phase of the first harmonic, from -π to π; 0 where `i1` is 0.
    remainder
        The sum of the amplitudes of all other harmonics, in the unit of `i1`. It bounds the
        current that this form leaves out, and is 0 where the form is exact.
    """

    i1: Floats
    a: Floats
    shift: Floats
    gamma: Floats
    remainder: Floats


@dataclass(frozen=True)
class Squid:
    """A dc SQUID, which carries the current a(φ + π·flux) + b(φ - π·flux).

    Parameters
    ----------
    a, b
        The junctions' current-phase relations, in one unit of current. Batches broadcast.

    Examples
    --------
    >>> squid = Squid(CPR([1.0]), CPR([1.0, 0.5]))
    >>> squid.cpr(np.linspace(0, 1, 11)).shape
    (11,)
    """

    a: CPR
    b: CPR

    def __post_init__(self) -> None:
        for name in "a", "b":
            object.__setattr__(self, name, relation(getattr(self, name), name))
        broadcast_shape({"a": self.a, "b": self.b})
        common_turns(self.a._turns, self.b._turns)

    def cpr(self, flux: ArrayLike) -> CPR:
        """The current-phase relation at `flux`, in flux quanta. An array gives a batch.

        Examples
        --------
        >>> Squid(CPR([1.0]), CPR([1.0])).cpr(0.5)
        CPR([0.0], [0.0])
        """
        quanta = floats("flux", flux)
        count = max(self.a.amplitudes.shape[-1], self.b.amplitudes.shape[-1])
        result_shape({"a": self.a, "b": self.b, "flux": quanta}, 96 * count + 24)
        return _threaded(self.a, quanta) + _threaded(self.b, -quanta)

    def reduced(self, flux: ArrayLike) -> ReducedSquid:
        """The parameters I1, A, φ~ and γ of Fominov and Mikhailov (arXiv:2208.10856).

        Parameters
        ----------
        flux
            In flux quanta.

        Returns
        -------
        ReducedSquid
            ``cpr(flux)`` is ``i1 * CPR.minimal(a, shift).shifted(gamma)``, give or take
            `remainder`, which sums the amplitudes of any further harmonics. Where the first
            harmonics cancel, `i1` and `gamma` are 0, and `a` is infinite if a second one is left.

        Examples
        --------
        >>> Squid(CPR([1.0]), CPR([1.0, 0.5])).reduced(0)
        ReducedSquid(i1=2, a=0.25, shift=0, gamma=0, remainder=0)
        """
        quanta = floats("flux", flux)
        total = self.cpr(quanta)
        (first, first_phase), (second, second_phase) = _harmonic(total, 1), _harmonic(total, 2)
        i1 = np.abs(first)
        gamma = np.where(i1 == 0, 0.0, np.angle(first * np.exp(1j * first_phase)))
        sign = np.where(_harmonic(self.b, 2)[0] < 0, -1.0, 1.0)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            a = np.where(second == 0, 0.0, sign * np.abs(second) / i1)
        # How far the second harmonic leads the minimal model's, whose phase is -2π·flux.
        lead = sign * second * np.exp(1j * (second_phase + math.tau * np.fmod(quanta, 1)))
        shift = math.tau * quanta + 2 * gamma - np.where(second == 0, 0.0, np.angle(lead))
        k = np.arange(1, total.amplitudes.shape[-1] + 1)
        others = (k != float(total._turns)) & (k != float(2 * total._turns))
        remainder = np.abs(total.amplitudes[..., others]).sum(axis=-1)
        return ReducedSquid(i1[()], a[()], shift[()], gamma[()], remainder[()])


def _threaded(junction: CPR, flux: Floats) -> CPR:
    """``junction.shifted(π·flux)``, with whole turns taken out before π can round them."""
    turns = junction._turns
    k = np.arange(1, junction.amplitudes.shape[-1] + 1) * turns.denominator
    cycle = 2 * turns.numerator
    half_turns = np.fmod(k * np.fmod(flux, cycle)[..., None], cycle) / turns.numerator
    return _build(
        junction.amplitudes, junction.phases + math.pi * half_turns, turns, junction._unit
    )


def _harmonic(cpr: CPR, wavenumber: int) -> tuple[Floats, Floats]:
    """The amplitude and phase of the term in sin(wavenumber·φ)."""
    k: Fraction = wavenumber * cpr._turns
    if k.denominator != 1 or k > cpr.amplitudes.shape[-1]:
        return np.zeros(cpr.shape), np.zeros(cpr.shape)
    return cpr.amplitudes[..., int(k) - 1], cpr.phases[..., int(k) - 1]
