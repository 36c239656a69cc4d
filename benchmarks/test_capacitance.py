"""A batch of noisy sweeps with capacitance, against Heun loops in Numba at equal error.

All use one thread and spend the same time at each bias, so their standard errors are equal. The
loops take the longest step, in factors of two, whose bias stays below a fifth of that error; jdiode
aims at the same. The first loop is written as usual. The second is tuned: it runs the batch in
vector lanes, with short polynomials for the sines and three-valued kicks for the noise.
"""

import numpy as np
import pytest

import jdiode as jd

numba = pytest.importorskip("numba")

A, SHIFT, BETA_C, NOISE = 0.5, np.pi / 2, 2.0, 0.3
DIODE = jd.CPR.minimal(A, SHIFT)
UP = np.linspace(-2.5, 2.5, 11)
BIAS = np.tile(np.concatenate([UP, UP[::-1]]), (32, 1))
DURATION, SETTLING = 2e4, 2e3
STEP = 0.2  # at 0.4 the bias is 1.6 standard errors
GROUND = 0.3747344  # sin φ = A cos 2φ
COS, SIN = A * np.cos(SHIFT), A * np.sin(SHIFT)
MULTIPLIER, SIXTH = np.uint64(6364136223846793005), np.uint64(2**64 // 6)  # a 64-bit congruence

pytestmark = pytest.mark.benchmark(group="noisy sweeps with capacitance")


@numba.njit(fastmath=True, inline="always")
def diode_current(sine, cosine):
    return sine + COS * 2 * sine * cosine - SIN * (1 - 2 * sine * sine)


@numba.njit(fastmath=True, inline="always")
def library_current(phase):
    return diode_current(np.sin(phase), np.cos(phase))


@numba.njit(fastmath=True, inline="always")
def polynomial_current(phase):
    half = phase / 2 - np.pi * np.rint(phase / (2 * np.pi))
    z = half * half
    odd = half * (1 + z * (-1 / 6 + z * (1 / 120 + z * (-1 / 5040 + z / 362880))))
    even = 1 + z * (-1 / 2 + z * (1 / 24 + z * (-1 / 720 + z * (1 / 40320 - z / 3628800))))
    return diode_current(2 * odd * even, 1 - 2 * odd * odd)


@numba.njit(fastmath=True, inline="always")
def heun(current, phase, voltage, j, kick, step):
    push = (j - voltage - current(phase)) * (step / BETA_C)
    guess = voltage + push + kick
    again = (j - guess - current(phase + step * voltage)) * (step / BETA_C)
    return phase + step / 2 * (voltage + guess), voltage + (push + again) / 2 + kick


@numba.njit(fastmath=True)
def usual_loop(bias, step, random):
    result = np.empty(bias.shape)
    size = np.sqrt(2 * NOISE * step) / BETA_C
    skipped, steps = round(SETTLING / step), round(DURATION / step)
    for row in range(bias.shape[0]):
        phase, voltage, start = GROUND, 0.0, 0.0
        for i, j in enumerate(bias[row]):
            phase %= 2 * np.pi
            for n in range(steps):
                if n == skipped:
                    start = phase
                kick = size * random.standard_normal()
                phase, voltage = heun(library_current, phase, voltage, j, kick, step)
            result[row, i] = (phase - start) / (DURATION - SETTLING)
    return result


@numba.njit(fastmath=True)
def advance_lanes(phase, voltage, j, steps, step, streams):
    size = np.sqrt(6 * NOISE * step) / BETA_C
    for _ in range(steps):
        for k in range(phase.size):
            streams[k] = streams[k] * MULTIPLIER + np.uint64(2 * k + 1)
            kick = (size if streams[k] < SIXTH else 0.0) - (size if ~streams[k] < SIXTH else 0.0)
            phase[k], voltage[k] = heun(polynomial_current, phase[k], voltage[k], j[k], kick, step)


def tuned_loop(bias, step, random):
    streams = random.integers(2**64, size=len(bias), dtype=np.uint64)
    phase, voltage, result = np.full(len(bias), GROUND), np.zeros(len(bias)), np.empty(bias.shape)
    for i, j in enumerate(bias.T.copy()):
        advance_lanes(phase, voltage, j, round(SETTLING / step), step, streams)
        start = phase.copy()
        advance_lanes(phase, voltage, j, round((DURATION - SETTLING) / step), step, streams)
        result[:, i] = (phase - start) / (DURATION - SETTLING)
    return result


def sweep(bias, duration=DURATION, seed=0):
    options = {"beta_c": BETA_C, "noise": NOISE, "duration": duration, "seed": seed, "threads": 1}
    return jd.iv_sweep(DIODE, bias, **options).voltage


@pytest.fixture(scope="module")
def truth():
    """At this noise the curve has no hysteresis, so long runs at each bias give it."""
    voltage = sweep(np.tile(UP, (16, 1)), duration=16 * DURATION, seed=1).mean(axis=0)
    return np.concatenate([voltage, voltage[::-1]])


def record(benchmark, voltage, truth):
    scatter = float(np.sqrt(voltage.var(axis=0, ddof=1).mean()))
    rms = float(np.sqrt(np.mean((voltage - truth) ** 2)))
    benchmark.extra_info.update(points=BIAS.size, standard_error=scatter, rms_error=rms)
    assert rms < 1.1 * scatter


def test_jdiode(benchmark, truth):
    record(benchmark, benchmark.pedantic(sweep, (BIAS,), rounds=3), truth)


@pytest.mark.parametrize("loop", [usual_loop, tuned_loop], ids=["usual", "tuned"])
def test_numba_heun(benchmark, truth, loop):
    random = np.random.default_rng(0)
    loop(BIAS[:2, :1].copy(), STEP, random)  # compiles
    record(benchmark, benchmark.pedantic(loop, (BIAS, STEP, random), rounds=1), truth)
