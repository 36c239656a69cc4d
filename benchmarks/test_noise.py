"""The noisy undriven curve, against a Heun loop in Numba run to a standard error of 1e-3.

Both use one thread. The loop's errors are measured against jdiode and kept in `extra_info`.
"""

import numpy as np
import pytest

import jdiode as jd

numba = pytest.importorskip("numba")

A, SHIFT, NOISE = 1.0, np.pi / 2, 0.1
DIODE = jd.CPR.minimal(A, SHIFT)
BIAS = np.linspace(-4, 4, 101)
STANDARD_ERROR = 1e-3
STEP = 0.025  # at 0.05 the loop's own bias is twice the standard error
WALKERS = 32  # independent paths: they fill the vector lanes, and give the standard error
SETTLING, LEG = 20.0, 200.0  # time left out at the start, and between looks at the error
MULTIPLIER, SIXTH = np.uint64(6364136223846793005), np.uint64(2**64 // 6)  # a 64-bit congruence
COS, SIN = A * np.cos(SHIFT), A * np.sin(SHIFT)


@numba.njit(fastmath=True, inline="always")
def current(phase):
    # Taylor series of the half angle, good to 1e-7: unlike calls to libm, they vectorise.
    x = (phase - 2 * np.pi * np.floor(phase / (2 * np.pi) + 0.5)) / 2
    y = x * x
    sine = x * (1 - y / 6 * (1 - y / 20 * (1 - y / 42 * (1 - y / 72 * (1 - y / 110)))))
    cosine = 1 - y / 2 * (1 - y / 12 * (1 - y / 30 * (1 - y / 56 * (1 - y / 90 * (1 - y / 132)))))
    s, c = 2 * sine * cosine, 1 - 2 * sine * sine
    return s + COS * 2 * s * c - SIN * (1 - 2 * s * s)


@numba.njit(fastmath=True)
def advance(phases, j, duration, step, streams):
    # Kicks of -1, 0, 1 with odds 1:4:1 keep the weak order two, and cost far less than Gaussians.
    kick = np.sqrt(6 * NOISE * step)
    for _ in range(round(duration / step)):
        for i in range(phases.size):
            streams[i] = streams[i] * MULTIPLIER + np.uint64(2 * i + 1)
            up, down = streams[i] < SIXTH, ~streams[i] < SIXTH
            free = phases[i] + step * j + (kick if up else 0.0) - (kick if down else 0.0)
            first = current(phases[i])
            phases[i] = free - step / 2 * (first + current(free - step * first))


@numba.njit
def heun_curve(bias, step, streams):
    """Each bias runs only until its own standard error is met."""
    voltage, error = np.empty(bias.size), np.full(bias.size, np.inf)
    phases = np.zeros(WALKERS)
    for i, j in enumerate(bias):
        phases %= 2 * np.pi
        advance(phases, j, SETTLING, step, streams)
        start, elapsed = phases.copy(), 0.0
        while error[i] > STANDARD_ERROR:
            advance(phases, j, LEG, step, streams)
            elapsed += LEG
            rates = (phases - start) / elapsed
            voltage[i], error[i] = rates.mean(), rates.std() / np.sqrt(WALKERS - 1)
    return voltage, error


@pytest.mark.benchmark(group="noisy undriven curve")
def test_jdiode(benchmark):
    curve = benchmark(jd.iv_curve, DIODE, BIAS, noise=NOISE, threads=1)
    assert curve.converged.all()
    benchmark.extra_info.update(points=BIAS.size, estimated_error=float(curve.error.max()))


@pytest.mark.benchmark(group="noisy undriven curve")
def test_numba_heun(benchmark):
    streams = np.random.default_rng(0).integers(2**64, size=WALKERS, dtype=np.uint64)
    heun_curve(np.zeros(1), STEP, streams)  # compiles
    voltage, error = benchmark.pedantic(heun_curve, (BIAS, STEP, streams), rounds=1)
    miss = voltage - jd.mean_voltage(DIODE, BIAS, noise=NOISE)
    rms = float(np.sqrt(np.mean(miss**2)))
    benchmark.extra_info.update(
        points=BIAS.size,
        standard_error=float(error.max()),
        rms_error=rms,
        worst_error=float(np.abs(miss).max()),
    )
    assert rms < 2 * STANDARD_ERROR
