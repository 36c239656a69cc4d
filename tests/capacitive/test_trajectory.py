"""Orbits against SciPy and closed forms, with and without capacitance."""

import _thread
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import jdiode as jd

SINE = jd.CPR.sinusoidal()
DIODE = jd.CPR.minimal(0.5, 1.0)
TIMES = np.linspace(1.5, 11.5, 41)


def integrate(cpr, t, j_dc, j_ac=0, omega=1, phase0=0, drive_phase=0, beta_c=0, voltage0=0):
    rates = np.arange(1, len(cpr.amplitudes) + 1) * 2 * np.pi / cpr.period

    def force(time, phase):
        current = np.sin(np.multiply.outer(phase, rates) + cpr.phases) @ cpr.amplitudes
        return j_dc + j_ac * np.cos(omega * time + drive_phase) - current

    options = {"t_span": t[[0, -1]], "t_eval": t, "rtol": 1e-13, "atol": 1e-13, "method": "LSODA"}
    if beta_c == 0:
        (phase,) = solve_ivp(force, y0=[phase0], **options).y
        return phase, force(t, phase)

    def slope(time, state):
        return state[1], (force(time, state[0]) - state[1]) / beta_c

    return solve_ivp(slope, y0=[phase0, voltage0], **options).y


def check(cpr, atol=1e-8, **arguments):
    orbit = jd.trajectory(cpr, TIMES, **arguments)
    assert_allclose([orbit.phase, orbit.voltage], integrate(cpr, TIMES, **arguments), 0, atol)


def test_the_sine_has_its_closed_form():
    j, t = 1.25, np.linspace(0, 60, 301)
    v = np.sqrt(j**2 - 1)
    orbit = jd.trajectory(SINE, t, j, phase0=-np.pi / 2)
    assert_allclose(orbit.voltage, v**2 / (j - np.cos(v * t)), 0, 1e-8)
    periods = jd.trajectory(SINE, 2 * np.pi / v * np.arange(6), j)
    assert_allclose(periods.phase, 2 * np.pi * np.arange(6), 0, 1e-8)


@pytest.mark.parametrize("beta_c", [0, 1e-6, 1e-4, 1e-3, 3e-3, 0.03, 1, 25, 1e4])
def test_a_driven_orbit_that_starts_late(beta_c):
    start = {"phase0": 7.5, "drive_phase": 0.3, "voltage0": -1}
    check(DIODE, j_dc=1.2, j_ac=0.8, omega=1.3, beta_c=beta_c, **start)


@pytest.mark.parametrize("beta_c", [0, 5e-4, 2])
@pytest.mark.parametrize("period", [4 * np.pi, np.pi, 3 * np.pi])
def test_other_periods(period, beta_c):
    cpr = jd.CPR([0.4, 1.0], [0.2, -1.0], period=period)
    check(cpr, j_dc=-1.5, j_ac=0.5, omega=2, phase0=-20, beta_c=beta_c, voltage0=0.5)


@pytest.mark.parametrize("beta_c", [0, 2e-4, 3])
def test_many_harmonics(beta_c):
    check(jd.CPR.point_contact(0.9), j_dc=1.3, beta_c=beta_c)


def test_the_slow_manifold_is_of_fourth_order():
    # Its term in beta_c^4 is about 1e-9 here.
    check(DIODE, j_dc=1.2, j_ac=0.8, omega=1.3, beta_c=1e-3, atol=5e-11)


@pytest.mark.parametrize("beta_c", [1e-12, 1e-300])
def test_a_tiny_capacitance_has_its_initial_layer_and_then_no_effect(beta_c):
    t = np.array([0, 1e-12, 1, 20])
    orbit = jd.trajectory(DIODE, t, 1.7, 0.5, beta_c=beta_c, voltage0=3)
    plain = jd.trajectory(DIODE, t, 1.7, 0.5)
    layer = (3 - plain.voltage[0]) * np.exp(-t / beta_c)
    assert_allclose(orbit.voltage, plain.voltage + layer, 0, 1e-8)
    assert_allclose(orbit.phase, plain.phase, 0, 1e-8)


def test_a_resistor():
    t, j, a, w = np.linspace(0, 9, 19), 0.7, 0.4, 2.0
    orbit = jd.trajectory(jd.CPR([0.0]), t, j, a, w, phase0=1)
    assert_allclose(orbit.phase, 1 + j * t + a / w * np.sin(w * t), 0, 1e-10)
    assert_allclose(orbit.voltage, j + a * np.cos(w * t), 0, 1e-10)
    charging = jd.trajectory(jd.CPR([0.0]), t, j, beta_c=2)
    assert_allclose(charging.voltage, j * (1 - np.exp(-t / 2)), 0, 1e-10)


@pytest.mark.parametrize("beta_c", [0, [0, 1e-5, 0.5, 30]])
def test_a_batch_is_its_members(beta_c):
    cpr = jd.CPR.minimal(np.array([0, 0.5, 1])[:, None, None], 1.0)
    j, inertia = np.array([[-2], [0.3], [1.9]]), np.broadcast_to(beta_c, 4)
    phase0 = np.arange(4.0)
    batch = jd.trajectory(cpr, TIMES, j, 0.6, phase0=phase0, beta_c=beta_c, threads=1)
    assert batch.phase.shape == batch.voltage.shape == (3, 3, 4, len(TIMES))
    for i, k, n in np.ndindex(3, 3, 4):
        one = jd.trajectory(cpr[i, 0, 0], TIMES, j[k, 0], 0.6, phase0=n, beta_c=inertia[n])
        assert_allclose(batch.phase[i, k, n], one.phase, 0, 1e-9)
        assert_allclose(batch.voltage[i, k, n], one.voltage, 0, 1e-9)
    threaded = jd.trajectory(cpr, TIMES, j, 0.6, phase0=phase0, beta_c=beta_c, threads=3)
    assert_array_equal(threaded.phase, batch.phase)


@pytest.mark.parametrize("beta_c", [0, 1e-4, 2])
def test_scaling_the_currents_scales_time(beta_c):
    s = 1e-6
    small = jd.trajectory(s * DIODE, TIMES / s, 1.7 * s, s, s, beta_c=beta_c / s, voltage0=s)
    plain = jd.trajectory(DIODE, TIMES, 1.7, 1, 1, beta_c=beta_c, voltage0=1)
    assert_allclose([small.phase, small.voltage / s], [plain.phase, plain.voltage], 0, 1e-9)


@pytest.mark.parametrize("beta_c", [0, 1])
def test_the_grid_does_not_steer_the_orbit(beta_c):
    fine = jd.trajectory(DIODE, TIMES, 1.7, 1, beta_c=beta_c)
    coarse = jd.trajectory(DIODE, TIMES[[0, 0, 7, 7, -1]], 1.7, 1, beta_c=beta_c)
    assert_array_equal(coarse.phase, fine.phase[[0, 0, 7, 7, -1]])
    assert jd.trajectory(DIODE, [], [1, 2], beta_c=beta_c).phase.shape == (2, 0)
    single = jd.trajectory(SINE, [4], 0.5, beta_c=beta_c, voltage0=2)
    assert (single.phase[0], single.voltage[0]) == (0, 2 if beta_c else 0.5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"t": [0, 2, 1]}, r"t must be sorted.*t\[2\] = 1.0 follows 2.0"),
        ({"t": 5}, "t must be a one-dimensional"),
        ({"t": [[0, 1]]}, "t must be a one-dimensional"),
        ({"t": [0, np.nan]}, "t must be finite"),
        ({"t": [0, 1e12]}, "t spans 1e\\+12"),
        ({"t": [0, 1e4], "beta_c": 1e4, "voltage0": 1e6}, "t spans 10000"),
        ({"beta_c": -1}, "beta_c must be between 0 and 10000, got -1"),
        ({"beta_c": 2e4}, "beta_c must be between 0 and 10000"),
        ({"voltage0": np.inf}, "voltage0 must be finite"),
        ({"j_ac": 1, "omega": 0}, "omega must be positive"),
        ({"j_dc": [1, 2], "beta_c": [1, 2, 3]}, r"j_dc \(2,\), beta_c \(3,\)"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        jd.trajectory(**{"cpr": SINE, "t": [0, 1], "j_dc": 1, **arguments})


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    "call",
    [
        lambda **how: jd.trajectory(SINE, [0, 1e7], np.full(32, 2), 1, **how),
        lambda **how: jd.trajectory(SINE, [0, 1e7], np.full(32, 2), 1, beta_c=0.01, **how),
        lambda **how: jd.iv_sweep(SINE, np.full((32, 999), 1.5), 0.5, 1e-4, beta_c=1, **how),
        lambda **how: jd.iv_sweep(SINE, np.ones((32, 99)), beta_c=1, noise=1, duration=1e7, **how),
        lambda **how: jd.retrapping_currents(jd.CPR(np.ones(4096)), np.full(999, 50), **how),
        lambda **how: jd.iv_curve(SINE, np.ones(999), 1.5, 0.2, noise=1e-4, **how),
    ],
    ids=["overdamped", "inertial", "sweep", "noisy sweep", "retrapping", "cold curve"],
)
def test_ctrl_c_ends_a_call_that_would_take_minutes(call, threads):
    timer = threading.Timer(0.05, _thread.interrupt_main)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            call(threads=threads)
    finally:
        timer.cancel()
