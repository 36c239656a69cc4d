"""Noisy curves, against a Heun loop in Numba run to a standard error of 1e-3, and a warm map.

The undriven curve also stands beside Stratonovich's integral in plain NumPy. All use one thread.
The others' errors are measured against jdiode and kept in `extra_info`.
"""

import numpy as np
import pytest

import jdiode as jd

numba = pytest.importorskip("numba")

A, SHIFT, NOISE = 1.0, np.pi / 2, 0.1
DIODE = jd.CPR.minimal(A, SHIFT)
BIAS = np.linspace(-4, 4, 101)
MAP = 201, 51  # biases and drives
J_AC, OMEGA = 1.5, 1.0  # of the driven curve
STANDARD_ERROR = 1e-3
PERIOD = 2 * np.pi / OMEGA
STEP = PERIOD / 250  # at twice this the loop's own bias is twice the standard error
WALKERS = 32  # independent paths: they fill the vector lanes, and give the standard error
# The time left out at the start, and between looks at the error. Both are whole periods.
SETTLING, LEG = 3 * PERIOD, 32 * PERIOD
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
def advance(phases, j, j_ac, duration, step, streams):
    # Kicks of -1, 0, 1 with odds 1:4:1 keep the weak order two, and cost far less than Gaussians.
    kick = np.sqrt(6 * NOISE * step)
    for n in range(round(duration / step)):
        total = j + j_ac * np.cos(OMEGA * step * (n + 0.5)) if j_ac else j
        for i in range(phases.size):
            streams[i] = streams[i] * MULTIPLIER + np.uint64(2 * i + 1)
            up, down = streams[i] < SIXTH, ~streams[i] < SIXTH
            free = phases[i] + step * total + (kick if up else 0.0) - (kick if down else 0.0)
            first = current(phases[i])
            phases[i] = free - step / 2 * (first + current(free - step * first))


@numba.njit
def heun_curve(bias, j_ac, step, streams):
    """Each bias runs only until its own standard error is met."""
    voltage, error = np.empty(bias.size), np.full(bias.size, np.inf)
    phases = np.zeros(WALKERS)
    for i, j in enumerate(bias):
        phases %= 2 * np.pi
        advance(phases, j, j_ac, SETTLING, step, streams)
        start, elapsed = phases.copy(), 0.0
        while error[i] > STANDARD_ERROR:
            advance(phases, j, j_ac, LEG, step, streams)
            elapsed += LEG
            rates = (phases - start) / elapsed
            voltage[i], error[i] = rates.mean(), rates.std() / np.sqrt(WALKERS - 1)
    return voltage, error


def stratonovich(bias, phases=64, lags=96):
    """The double integral, by the trapezoid rule in the phase and Gauss's in the lag.

    As in jdiode, the inner integral is shared by all biases. It overflows below a noise of 0.005.
    """
    nodes, weights = np.polynomial.legendre.leggauss(lags)
    x, lag = np.arange(phases)[:, None] * 2 * np.pi / phases, np.pi * (nodes + 1)

    def potential(phase):
        return -np.cos(phase) - A / 2 * np.cos(2 * phase - SHIFT)

    inner = np.pi * weights * np.exp((potential(x + lag) - potential(x)) / NOISE).mean(axis=0)
    outer = np.exp(-np.outer(bias, lag) / NOISE) @ inner
    return -NOISE * np.expm1(-2 * np.pi * bias / NOISE) / outer


either_curve = pytest.mark.parametrize(
    "j_ac",
    [
        pytest.param(j_ac, id=name, marks=pytest.mark.benchmark(group=f"noisy {name} curve"))
        for name, j_ac in [("undriven", 0.0), ("driven", J_AC)]
    ],
)


@either_curve
def test_jdiode(benchmark, j_ac):
    curve = benchmark(jd.iv_curve, DIODE, BIAS, j_ac, OMEGA, noise=NOISE, threads=1)
    assert curve.converged.all()
    benchmark.extra_info.update(points=BIAS.size, estimated_error=float(curve.error.max()))


@pytest.mark.benchmark(group="noisy undriven curve")
def test_numpy_stratonovich(benchmark):
    miss = np.abs(benchmark(stratonovich, BIAS) - jd.mean_voltage(DIODE, BIAS, noise=NOISE)).max()
    benchmark.extra_info.update(points=BIAS.size, worst_error=float(miss))
    assert miss < 1e-8


@pytest.mark.benchmark(group="warm Shapiro map")
def test_warm_map(benchmark):
    """The README's device, of 1 µA at 20 mK."""
    device = jd.Device(1e-6 * DIODE, resistance=10, temperature=0.02)
    i_dc, i_ac = np.linspace(-4e-6, 4e-6, MAP[0]), np.linspace(0, 4e-6, MAP[1])[:, None]
    curve = benchmark.pedantic(device.iv_curve, (i_dc, i_ac, 5e9), {"threads": 1}, rounds=1)
    assert curve.converged.all()
    benchmark.extra_info.update(points=curve.converged.size)


@either_curve
def test_numba_heun(benchmark, j_ac):
    streams = np.random.default_rng(0).integers(2**64, size=WALKERS, dtype=np.uint64)
    heun_curve(np.zeros(1), j_ac, STEP, streams)  # compiles
    voltage, error = benchmark.pedantic(heun_curve, (BIAS, j_ac, STEP, streams), rounds=1)
    miss = voltage - jd.mean_voltage(DIODE, BIAS, j_ac, OMEGA, noise=NOISE)
    rms = float(np.sqrt(np.mean(miss**2)))
    benchmark.extra_info.update(
        points=BIAS.size,
        standard_error=float(error.max()),
        rms_error=rms,
        worst_error=float(np.abs(miss).max()),
    )
    assert rms < 2 * STANDARD_ERROR
