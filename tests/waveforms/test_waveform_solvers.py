"""The solvers under a waveform, against the reference table, symmetries, limits and SciPy."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference_tables import cpr_of, rows
from scipy.integrate import solve_ivp

import jdiode as jd

SINE = jd.CPR.sinusoidal()
# The outer biases are so large that the phase is the clock.
BIAS = np.r_[-30.3, -9.1, np.linspace(-3, 3, 15), 9.1, 30.3]
SECOND = jd.Waveform([0, 1], [0, 0.4])


@pytest.fixture
def problems(rng, random_cprs):
    """CPRs, waveforms of up to 20 harmonics, j_ac and omega, along the first of two axes."""
    k = np.arange(1, 21)
    amplitudes = rng.uniform(-1, 1, (6, 1, 20)) / k * (k <= np.c_[[2, 2, 3, 5, 9, 20]][..., None])
    w = jd.Waveform(amplitudes, rng.uniform(-np.pi, np.pi, amplitudes.shape))
    return random_cprs(6)[:, None], w, rng.uniform(-2, 2, (6, 1)), rng.uniform(0.2, 2, (6, 1))


def assert_same_curve(solve, other):
    """Each keeps the promise, so `other` is within 2 tol of `solve` at a bias within 2 tol."""
    assert np.all((solve(BIAS - 2e-8) - 2e-8 <= other) & (other <= solve(BIAS + 2e-8) + 2e-8))


@pytest.mark.quick
@pytest.mark.usefixtures("simd")
def test_the_reference_table():
    for row in rows("waveforms"):
        cpr, w, drive = cpr_of(row), jd.Waveform(**row["waveform"]), (row["j_ac"], row["omega"])
        if "j_dc" in row:
            found = jd.iv_curve(cpr, row["j_dc"], *drive, waveform=w)
            assert row["v_low"] - 1e-8 <= found.voltage <= row["v_high"] + 1e-8, row
        else:
            found = jd.step_edges(cpr, Fraction(row["p"], row["q"]), *drive, waveform=w)
            assert_allclose([found.lower, found.upper], [row["lower"], row["upper"]], 0, 1e-8)
        assert found.converged, row


@pytest.mark.quick
@pytest.mark.usefixtures("simd")
def test_a_shift_in_time_changes_nothing(problems):
    cpr, w, *drive = problems
    later = jd.Waveform(w.amplitudes, w.phases + 1.234 * np.arange(1, 21))
    shifted = jd.mean_voltage(cpr, BIAS, *drive, waveform=later)
    assert_same_curve(lambda j: jd.mean_voltage(cpr, j, *drive, waveform=w), shifted)


def test_the_second_harmonic_alone_is_the_cosine_at_twice_omega(problems):
    cpr, _, j_ac, omega = problems
    alone = jd.mean_voltage(cpr, BIAS, j_ac, omega, waveform=SECOND)
    assert_same_curve(lambda j: jd.mean_voltage(cpr, j, j_ac, 2 * omega), alone)
    steps = jd.step_edges(cpr, [1, 2, -24], j_ac, omega, waveform=SECOND)
    cosine = jd.step_edges(cpr, [0.5, 1, -12], j_ac, 2 * omega)
    assert_allclose([steps.lower, steps.upper], [cosine.lower, cosine.upper], 0, 2e-8)


def test_reversing_everything_reverses_the_voltage(problems):
    cpr, w, *drive = problems
    mirrored, minus = jd.CPR(cpr.amplitudes, -cpr.phases), jd.Waveform(-w.amplitudes, w.phases)
    back = -jd.mean_voltage(mirrored, -BIAS, *drive, waveform=minus)
    assert_same_curve(lambda j: jd.mean_voltage(cpr, j, *drive, waveform=w), back)


def test_only_even_harmonics_make_a_diode_of_an_odd_cpr(problems, random_cprs):
    _, w, *drive = problems
    cpr = random_cprs(6, odd=True)[:, None]
    odd = jd.Waveform(w.amplitudes * (np.arange(1, 21) % 2), w.phases)
    limits = jd.critical_currents(cpr, *drive, waveform=odd)
    assert_allclose(limits.plus, limits.minus, 0, 2e-8)
    limits = jd.critical_currents(cpr, *drive, waveform=w)
    assert np.median(abs(limits.plus - limits.minus)) > 1e-4


def test_a_slow_drive_takes_its_range_off_the_critical_currents(problems):
    w = problems[1][:4]
    values = w(np.linspace(0, 2 * np.pi, 20001))
    limits = jd.critical_currents(SINE, 0.3, [1e-2, 1e-3], waveform=w, tol=1e-6)
    for found, reach in (limits.plus, values.max(axis=1)), (limits.minus, -values.min(axis=1)):
        excess = found - (1 - 0.3 * reach[:, None])
        assert np.all((excess > 0) & (excess < [2e-2, 2e-3]))  # it vanishes as omega does


@pytest.mark.parametrize("waveform", [jd.Waveform.two_tone(3, 1), jd.Waveform.pulses(0.02)])
def test_a_tongue_through_zero_shares_work_and_keeps_its_edges(diode, waveform):
    j_ac = np.linspace(-1, 1.001, 24)
    tongue = jd.step_edges(diode, 0.5, j_ac, waveform=waveform)
    for i in 0, 7, 23:
        alone = jd.step_edges(diode, 0.5, j_ac[i], waveform=waveform)
        assert_allclose([tongue.lower[i], tongue.upper[i]], [alone.lower, alone.upper], 0, 2e-8)


def test_neighbours_with_other_waveforms_share_no_work(diode):
    w = jd.Waveform.two_tone(0.8, np.linspace(0, 6, 8))
    calls = [
        lambda w: jd.mean_voltage(diode, 2.4, 1.5, 0.7, waveform=w),
        lambda w: jd.critical_currents(diode, 1.5, 0.7, waveform=w).plus,
        lambda w: jd.shapiro_spikes(diode, 1, 1.5, 0.7, waveform=w).upper,
        lambda w: jd.trajectory(diode, [0, 3], 2.4, 1.5, waveform=w).voltage,
        lambda w: jd.iv_sweep(diode, 1.0, 1.5, 0.7, beta_c=0.2, waveform=w).voltage,
    ]
    for call in calls:
        assert_allclose(call(w), [call(each) for each in w], 0, 1e-7)


def pulsed_orbit(cpr, j_dc, j_ac, omega, beta, t, start=0.0):
    """The phase and voltage under pulses of 1%, in steps of half a pulse's width or less."""
    (a, b), (alpha, gamma), period = cpr.amplitudes, cpr.phases, 2 * np.pi / omega
    mean = 0.01 * np.sqrt(np.pi / np.log(16))

    def force(t, phi):
        pulse = 16.0 ** -((((t / period + 0.5) % 1 - 0.5) / 0.01) ** 2)
        return j_dc + j_ac * (pulse - mean) - a * np.sin(phi + alpha) - b * np.sin(2 * phi + gamma)

    def slope(t, y):
        return [y[1], (force(t, y[0]) - y[1]) / beta] if beta else [force(t, y[0]), 0]

    options = {"max_step": period / 200, "rtol": 1e-12, "atol": 1e-12}
    phase, voltage = solve_ivp(slope, t[[0, -1]], [start, 0], "DOP853", t, **options).y
    return phase, voltage if beta else force(t, phase)


@pytest.mark.parametrize("beta", [0, 1e-3, 2])
def test_an_orbit_at_rest_never_steps_over_a_pulse(diode, beta, monkeypatch):
    t, w = (
        np.linspace(0.7, 2.01 * np.pi / 0.2, 9) * (1 if beta == 1e-3 else 2),
        jd.Waveform.pulses(0.01),
    )
    t = t[4:] if beta == 1e-3 else t
    phase, voltage = pulsed_orbit(diode, 0.3, 9, 0.2, beta, t)
    for simd in jd._config.available_simd():
        monkeypatch.setenv("JDIODE_SIMD", simd)
        for tol in 1e-3, 1e-8:
            orbit = jd.trajectory(diode, t, 0.3, 9, 0.2, waveform=w, beta_c=beta, tol=tol)
            assert_allclose([orbit.phase, orbit.voltage], [phase, voltage], 0, 10 * tol)


@pytest.mark.parametrize("beta", [0, 0.3])
@pytest.mark.parametrize("second", [0, 0.5])
def test_each_pulse_moves_the_phase_as_scipy_does(second, beta):
    cpr, w, omega = jd.CPR.minimal(second, 1), jd.Waveform.pulses(0.01), 0.2
    t = (0.5 + np.arange(4)) * 2 * np.pi / omega
    j_dc = 40 * w.removed_mean  # no current flows between the pulses
    turns = np.diff(pulsed_orbit(cpr, j_dc, 40, omega, beta, t)[0])[-1] / (2 * np.pi)
    assert turns > 1
    for tol in 1e-3, 1e-8:
        found = jd.iv_sweep(cpr, j_dc, 40, omega, beta_c=beta, waveform=w, tol=tol)
        assert found.voltage == pytest.approx(omega * turns, abs=1e-6)


@pytest.mark.parametrize("beta", [1e-5, 1e-3, 0.5, 20])
def test_with_capacitance_the_second_harmonic_is_the_cosine_too(diode, beta):
    path, w = [0.3, 1.9, 3.3, 4.1], jd.Waveform([0, 1])
    found = jd.iv_sweep(diode, path, 1.2, 0.6, beta_c=beta, waveform=w)
    assert_allclose(found.voltage, jd.iv_sweep(diode, path, 1.2, 1.2, beta_c=beta).voltage, 0, 1e-7)


def test_noise_with_capacitance(diode):
    options = {"beta_c": 0.5, "seed": 1, "noise": 0.05}
    found = jd.iv_sweep(diode, [-1, 1.9, 3], 1.5, 0.4, waveform=SECOND, **options)
    cosine = jd.iv_sweep(diode, [-1, 1.9, 3], 1.5, 0.8, **options)
    assert np.all(abs(found.voltage - cosine.voltage) < 4 * np.hypot(found.error, cosine.error))
    many = jd.iv_sweep(diode, [1.9], np.full((16, 1), 1.5), 0.4, waveform=SECOND, **options)
    assert abs(many.voltage.mean() - cosine.voltage[1]) < 4 * cosine.error[1]
    w = jd.Waveform.pulses(0.01)
    locked = jd.iv_sweep(SINE, 40 * w.removed_mean, 40, 0.2, waveform=w, **options)
    assert locked.voltage == pytest.approx(0.4, abs=1e-3)


def test_noise_without_capacitance(diode):
    point = {"j_dc": 1, "j_ac": 1.5, "noise": 0.1}
    exact = jd.mean_voltage(diode, **point, omega=1)
    assert_allclose(jd.mean_voltage(diode, **point, omega=0.5, waveform=SECOND), exact, 0, 2e-8)
    found = jd.iv_sweep(diode, [1], 1.5, 0.5, beta_c=1e-14, noise=0.1, waveform=SECOND)
    assert_allclose(found.voltage, exact, 0, 2e-8)
    pytest.importorskip("zarr")
    assert_allclose(jd.sweep(diode, **point, omega=0.5, waveform=SECOND).voltage, exact, 0, 2e-8)


@pytest.mark.parametrize("w", [jd.Waveform.two_tone(0.7, 1, (2, 3)), jd.Waveform.pulses(0.01)])
def test_spikes_against_the_mean_of_the_supercurrent(diode, w):
    theta, start = np.arange(2048) * 4 * np.pi / 2048, np.linspace(0, 2 * np.pi, 721)[:, None]
    k = np.arange(1, w.amplitudes.size + 1)
    integral = np.sin(np.outer(theta, k) + w.phases) @ (w.amplitudes / k)
    for order in 0, 0.5, -1, 3:
        mean = 0.8 * order + diode(start + order * theta + 9 / 0.8 * integral).mean(axis=1)
        spike = jd.shapiro_spikes(diode, order, 9, 0.8, waveform=w)
        assert_allclose([spike.lower, spike.upper], [mean.min(), mean.max()], 0, 5e-5)


def test_spikes_of_one_tone_are_bessel_functions(diode):
    v_ac = np.array([[0.01], [3], [-500]])
    found = jd.shapiro_spikes(diode, [0, 1, -2, 40], v_ac, 0.5, waveform=SECOND)
    cosine = jd.shapiro_spikes(diode, [0, 0.5, -1, 20], v_ac, 1)
    assert_allclose([found.lower, found.upper], [cosine.lower, cosine.upper], 0, 1e-12)


def test_find_steps(diode):
    found = jd.find_steps(diode, 0.5, 0.5, j_range=(0, 2), max_denominator=1, waveform=SECOND)
    cosine = jd.find_steps(diode, 0.5, j_range=(0, 2), max_denominator=2)
    assert_array_equal(found.p / 2, cosine.p / cosine.q)
    assert_allclose(found.upper, cosine.upper, 0, 2e-8)
