"""Arithmetic on series Σ_k A_k sin(kφ/turns + Φ_k), whose harmonics lie along the last axis."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from .._arguments import Floats, Reals, Shape, ratio, result_shape, scalar
from .._core import MAX_HARMONICS, MAX_PERIOD_TERM, PERIOD_TOL

EPS = float(np.finfo(float).eps)
# Elements of a temporary array: bounds the memory of a large call, and its wait for Ctrl-C.
BLOCK = 2**18
# Large phases are uncertain, so more of a sum counts as rounding; but never above this share.
_MOST_CANCELLED = 1e-10

Series = tuple[Floats, Floats]  # amplitudes and phases


def checked_shape(sizes: Reals, angles: Reals, most: int) -> Shape:
    """The shape of the arguments `amplitudes` and `phases`, with up to `most` harmonics."""
    count = sizes.shape[-1]
    if not 1 <= count <= most:
        raise ValueError(
            f"amplitudes must hold 1 to {most} harmonics on its last axis, got {count}"
        )
    if angles.shape[-1:] not in {(), (1,), (count,)}:
        raise ValueError(
            f"phases must have one value for each harmonic on its last axis: "
            f"amplitudes has shape {sizes.shape} and phases {angles.shape}"
        )
    return result_shape({"amplitudes": sizes, "phases": angles}, 16 + 24 // count)


def turns_of(period: object) -> Fraction:
    """The `period` argument in units of 2π."""
    value = scalar("period", period)
    turns = ratio(value / math.tau, MAX_PERIOD_TERM, PERIOD_TOL) if value > 0 else None
    if turns is None or not 1 <= turns.numerator <= MAX_PERIOD_TERM:
        raise ValueError(
            f"period must be 2π times a ratio of whole numbers from 1 to {MAX_PERIOD_TERM}, "
            f"such as 2*pi, 4*pi or pi; got {value!r}"
        )
    return turns


def common_turns(a: Fraction, b: Fraction) -> Fraction:
    """The least common multiple of two periods."""
    turns = Fraction(math.lcm(a.numerator, b.numerator), math.gcd(a.denominator, b.denominator))
    if turns.numerator > MAX_PERIOD_TERM:
        raise ValueError(
            f"the periods 2π·{a} and 2π·{b} have the common period 2π·{turns}, "
            f"whose numerator must be at most {MAX_PERIOD_TERM}"
        )
    return turns


def wavenumbers(count: int, turns: Fraction) -> Floats:
    """What multiplies φ in each of the first `count` harmonics."""
    return np.arange(1.0, count + 1) * turns.denominator / turns.numerator


def evaluate(series: Series, turns: Fraction, phi: Floats) -> Floats:
    """The series at the phases `phi`, which broadcast with its batch."""
    total = np.zeros(result_shape({"cpr": series[0][..., 0], "phi": phi}, 8))
    _add_terms(total, wavenumbers(series[0].shape[-1], turns), *series, phi[..., None])
    return total


def _add_terms(total: Floats, k: Floats, *arrays: Floats) -> None:
    """Add the series to `total`, halving that until it fits in a block."""
    if total.size > BLOCK:
        axis = next(i for i, length in enumerate(total.shape) if length > 1)
        own = axis - total.ndim - 1  # the arrays have one more axis, that of the harmonics
        halves = (
            np.array_split(x, 2, own) if x.ndim >= -own and x.shape[own] > 1 else [x, x]
            for x in arrays
        )
        for half, *parts in zip(np.array_split(total, 2, axis), *halves, strict=True):
            _add_terms(half, k, *parts)
        return
    amplitudes, phases, phi = arrays
    stride = BLOCK // max(1, total.size)
    for start in range(0, k.size, stride):
        part = slice(start, start + stride)
        angles = k[part] * phi + phases[..., part]
        total += (amplitudes[..., part] * np.sin(angles)).sum(axis=-1)


def spread(series: Series, stride: int, count: int) -> Series:
    """The same function as `count` harmonics of a period `stride` times as long."""
    if count > MAX_HARMONICS:
        raise ValueError(
            f"on their common period these CPRs need {count} harmonics; "
            f"at most {MAX_HARMONICS} are allowed"
        )
    result = np.zeros((2, *series[0].shape[:-1], count))
    for old, new in zip(series, result, strict=True):
        new[..., stride - 1 :: stride][..., : old.shape[-1]] = old
    return result[0], result[1]


def add(one: Series, other: Series) -> Series:
    """The sum of two series with the same harmonics; those that cancel to rounding are zero."""
    (a, alpha), (b, beta) = one, other
    with np.errstate(over="ignore", invalid="ignore"):
        total = a * np.exp(1j * alpha) + b * np.exp(1j * beta)
        # Terms in phase, or alone, add without the rounding of a trip through polar form.
        aligned = (a == 0) | (b == 0) | (alpha == beta)
        amplitudes = np.where(aligned, a + b, np.abs(total))
    phases = np.where(aligned, np.where(a == 0, beta, alpha), np.angle(total))
    # A phase Φ is known to about EPS·|Φ|.
    rounding = np.minimum(2 * EPS * (2 + np.abs(alpha) + np.abs(beta)), _MOST_CANCELLED)
    cancelled = np.abs(amplitudes) <= rounding * np.minimum(np.abs(a), np.abs(b))
    return np.where(cancelled, 0.0, amplitudes), np.where(cancelled, 0.0, phases)
