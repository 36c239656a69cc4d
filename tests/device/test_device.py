"""A Device agrees with the circuit's equation integrated in SI units, and ignores nothing."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.constants import e, h, hbar, k
from scipy.integrate import quad, solve_ivp
from scipy.special import i0, jv

import jdiode as jd

pytestmark = pytest.mark.quick

DIODE = jd.CPR([1.2e-6, 0.5e-6], [0, -1.3])
SINE = jd.CPR([2e-6])
COLD = jd.Device(DIODE, 15)
WARM = jd.Device(DIODE, 15, temperature=1)
HEAVY = jd.Device(DIODE, 15, 5e-12)


def supercurrent(phi):
    return 1.2e-6 * np.sin(phi) + 0.5e-6 * np.sin(2 * phi - 1.3)


def integrate(t, resistance, capacitance, i_dc, i_ac=0, frequency=0, start=(0, 0), **options):
    """Kirchhoff's law and the Josephson relation, in seconds, volts and amperes."""

    def rates(t, y):
        spare = i_dc + i_ac * np.cos(2 * np.pi * frequency * t) - supercurrent(y[0])
        if not capacitance:
            return [2 * e / hbar * resistance * spare, 0]
        return [2 * e / hbar * y[1], (spare - y[1] / resistance) / capacitance]

    accuracy = {"rtol": 1e-11, "atol": [1e-11, 1e-17], "first_step": 1e-14}
    return solve_ivp(rates, (t[0], t[-1]), start, "DOP853", t, **accuracy, **options)


def test_the_device_shows_its_numbers():
    device = jd.Device(DIODE, 15, 5e-12, 0.02)
    assert_allclose(device.beta_c, 2 * e * 1.2e-6 * 15**2 * 5e-12 / hbar, rtol=1e-14)
    assert_allclose(device.noise, 2 * e * k * 0.02 / (hbar * 1.2e-6), rtol=1e-14)
    assert_allclose(device.characteristic_frequency, 2 * e * 1.2e-6 * 15 / h, rtol=1e-14)
    assert "beta_c=4.102, noise=0.0006992, characteristic_frequency=8.705e+09 Hz" in repr(device)
    assert "resistance=10 to 20 Ω" in repr(jd.Device(DIODE, [10, 20]))


def test_steps_are_exactly_at_the_josephson_voltages():
    bias, frequency = np.linspace(-3e-6, 3e-6, 301), 5.1e9
    curve = COLD.iv_curve(bias, 1.5e-6, frequency)
    assert_array_equal(curve.i_dc, bias)
    assert_array_equal(COLD.mean_voltage(bias, 1.5e-6, frequency), curve.voltage)
    steps = COLD.find_steps(1.5e-6, frequency, i_range=(-2e-6, 2e-6), max_denominator=2)
    assert {-2, -1, -0.5, 0, 0.5, 1, 2} <= set(steps.p / steps.q)
    for order, lower, upper in zip(steps.p / steps.q, steps.lower, steps.upper, strict=True):
        voltage = COLD.mean_voltage((lower + upper) / 2, 1.5e-6, frequency)
        assert voltage == order * h * frequency / (2 * e)
    assert_array_equal(steps.voltage, steps.p / steps.q * h * frequency / (2 * e))
    sweep = jd.Device(DIODE, 15, 1e-13).iv_sweep(bias[::10], 1.5e-6, frequency)
    on = sweep.q == 1
    assert np.count_nonzero(sweep.p[on]) > 5
    assert_array_equal(sweep.voltage[on], sweep.p[on] * h * frequency / (2 * e))


def test_min_width_is_in_amperes():
    every = COLD.find_steps(1.5e-6, 5e9, i_range=(0, 2e-6))
    wide = COLD.find_steps(1.5e-6, 5e9, i_range=(0, 2e-6), min_width=1e-7)
    assert 0 < wide.p.size < every.p.size
    assert_allclose(wide.width, every.width[every.width >= 1e-7], rtol=1e-6)


def test_edges_bound_the_locking_that_scipy_finds():
    edges = COLD.step_edges(1, 1.5e-6, 5e9)
    t = np.array([0, 20, 40]) / 5e9
    for bias, side in (edges.lower - 2e-8, -1), (edges.lower + 2e-8, 0), (edges.upper + 2e-8, 1):
        phase = integrate(t, 15, 0, bias, 1.5e-6, 5e9).y[0]
        assert np.sign(np.round((phase[2] - phase[1]) / (2 * np.pi) - 20, 3)) == side
    zero, limits = COLD.step_edges(0, 1e-6, 5e9), COLD.critical_currents(1e-6, 5e9)
    assert_allclose([limits.plus, -limits.minus], [zero.upper, zero.lower], rtol=1e-7)


def test_trajectories_of_a_batch_agree_with_scipy():
    resistance, capacitance = np.array([8, 15, 200]), np.array([0, 5e-12, 2e-14])
    t = np.linspace(1e-10, 5e-10, 9)
    device = jd.Device(DIODE, resistance, capacitance)
    orbit = device.trajectory(t, 1.5e-6, 1e-6, 5e9, phase0=0.3, voltage0=4e-6, tol=1e-10)
    assert_array_equal(orbit.t, t)
    for i, (r, c) in enumerate(zip(resistance, capacitance, strict=True)):
        phase, voltage = integrate(t, r, c, 1.5e-6, 1e-6, 5e9, (0.3, 4e-6)).y
        if not c:
            voltage = r * (1.5e-6 + 1e-6 * np.cos(2 * np.pi * 5e9 * t) - supercurrent(phase))
        assert_allclose(orbit.phase[i], phase, rtol=0, atol=1e-6)
        assert_allclose(orbit.voltage[i], voltage, rtol=0, atol=1e-12 * r)


def test_hysteresis_agrees_with_scipy():
    low, high = HEAVY.retrapping_currents().plus, HEAVY.critical_currents().plus
    assert_allclose(high, supercurrent(np.linspace(0, 7, 100_001)).max(), rtol=1e-8)
    bias = (low + high) / 2
    sweep = HEAVY.iv_sweep([0, bias, 2 * high, bias, 1.01 * low, 0.99 * low])
    assert_array_equal(sweep.voltage > 0, [0, 0, 1, 1, 1, 0])
    laps = integrate([0, 3e-9], 15, 5e-12, bias, start=(0, 3e-5), events=lambda t, y: np.sin(y[0]))
    period = laps.t_events[0][-1] - laps.t_events[0][-3]
    assert_allclose(sweep.voltage[3], h / (2 * e * period), rtol=1e-7)


def test_thermal_voltage_is_ambegaokar_and_halperins():
    i_c, bias, resistance, temperature = 2e-6, 1.5e-6, 7, 4.2
    energy = hbar / (2 * e * k * temperature)  # of one ampere, over kT
    area, _ = quad(
        lambda x: np.exp(-energy * bias * x) * i0(2 * energy * i_c * np.sin(x / 2)), 0, 2 * np.pi
    )
    expected = resistance * -np.expm1(-2 * np.pi * energy * bias) / (energy * area)
    device = jd.Device(SINE, resistance, temperature=temperature)
    assert_allclose(device.mean_voltage(bias), expected, rtol=1e-7)
    assert_allclose(device.iv_sweep(bias).voltage, expected, rtol=1e-7)


def test_a_noisy_sweep_takes_seconds_and_a_seed():
    device = jd.Device(SINE, 15, 2e-12, 4.2)
    sweep = device.iv_sweep([1e-6, 3e-6], seed=5, duration=4e-8)
    model = {"beta_c": device.beta_c, "noise": device.noise, "seed": 5}
    time = 4e-8 * 2 * e * 2e-6 * 15 / hbar
    same = jd.iv_sweep(jd.CPR([1]), [0.5, 1.5], duration=time, **model)
    assert sweep.seed == 5
    assert_allclose([sweep.voltage, sweep.error], np.multiply(3e-5, [same.voltage, same.error]))


def test_spikes_are_bessel_functions_for_any_device():
    order = np.arange(3)
    spikes = jd.Device(SINE, 15, 1e-12, 4).shapiro_spikes(order, 2e-5, 5e9)
    step = h * 5e9 / (2 * e)
    assert_allclose(spikes.upper, order * step / 15 + 2e-6 * np.abs(jv(order, 2e-5 / step)))


def test_each_member_of_a_batch_has_its_own_units():
    sizes, resistance = np.array([[0], [1e-9], [1e-3]]), np.array([1, 50])
    device = jd.Device(sizes * jd.CPR([1]), resistance, temperature=np.zeros((4, 1, 1)))
    bias = np.where(sizes, 1.25 * sizes, 1e-6)
    expected = resistance * np.sqrt(bias**2 - sizes**2)
    assert_allclose(device.mean_voltage(bias), np.broadcast_to(expected, (4, 3, 2)), rtol=1e-8)
    for limits in device.critical_currents(), device.retrapping_currents():
        assert_allclose(limits.plus, np.broadcast_to(sizes, (4, 3, 2)), rtol=1e-8)
    assert device.beta_c.shape == device.shape == (4, 3, 2)
    assert jd.Device(SINE, []).trajectory([0, 1e-9], 0).phase.shape == (0, 2)


@pytest.mark.parametrize("cpr", [jd.CPR([0]), jd.Squid(SINE, SINE).cpr(0.5)])
def test_without_supercurrent_a_device_is_its_resistor_and_capacitor(cpr):
    warm, heavy = jd.Device(cpr, 1e3, temperature=1), jd.Device(cpr, 1e3, 1e-12)
    assert (warm.noise, heavy.noise, heavy.beta_c) == (np.inf, 0, 0)
    assert_allclose(warm.mean_voltage(1e-6, 1e-6, 5e9), 1e-3)
    assert_allclose(heavy.iv_sweep([1e-6, -2e-6]).voltage, [1e-3, -2e-3])
    t = np.linspace(0, 2e-9, 5)
    assert_allclose(heavy.trajectory(t, 1e-6).voltage, -1e-3 * np.expm1(-t / 1e-9), rtol=1e-6)


def test_devices_and_results_are_immutable_and_pickle():
    resistance = np.array([10.0, 20.0])
    device = jd.Device(DIODE, resistance, 1e-13)
    resistance[0] = 1
    copy = pickle.loads(pickle.dumps(device))
    assert (copy, hash(copy)) == (jd.Device(DIODE, [10, 20], 1e-13), hash(device))
    assert dataclasses.replace(device, capacitance=0) == jd.Device(DIODE, [10, 20]) != device
    with pytest.raises(ValueError, match="read-only"):
        copy.resistance[0] = 1
    for name in "resistance", "beta_c", "other":
        with pytest.raises(AttributeError):
            setattr(device, name, 1)
    for result in HEAVY.iv_sweep([2e-6]), COLD.shapiro_spikes(1, 1e-5, 5e9):
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_dbm_is_the_mean_power_in_the_load():
    amplitude = jd.dbm_to_current([0, -30], impedance=[[50], [75]], attenuation=20)
    assert_allclose(amplitude**2 * [[50], [75]] / 2, [[1e-5, 1e-8]] * 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jd.Device([1e-6], 1), "cpr must be a CPR"),
        (lambda: jd.Device(SINE, 0), "resistance must be positive"),
        (lambda: jd.Device(SINE, [1, -1]), "resistance must be positive"),
        (lambda: jd.Device(SINE, "50ohm"), "resistance must be a real"),
        (lambda: jd.Device(SINE, 1, -1e-12), "capacitance must be at least 0"),
        (lambda: jd.Device(SINE, 1, 0, -1), "temperature must be at least 0"),
        (lambda: jd.Device(SINE, 1, 0, np.nan), "temperature must be finite"),
        (lambda: jd.Device(SINE, [1, 2], [0, 0, 0]), r"resistance \(2,\), capacitance \(3,\)"),
        (lambda: jd.Device(SINE, [1, 2]).iv_curve([0, 0, 0]), r"device \(2,\), i_dc \(3,\)"),
        (lambda: HEAVY.mean_voltage(0), "capacitance.*use iv_sweep"),
        (lambda: HEAVY.iv_curve(0), "capacitance.*use iv_sweep"),
        (lambda: HEAVY.critical_currents(1e-6, 5e9), "without capacitance"),
        (lambda: WARM.critical_currents(1e-6, 5e9), "without temperature"),
        (lambda: HEAVY.step_edges(1, 1e-6, 5e9), "without capacitance"),
        (lambda: WARM.step_edges(1, 1e-6, 5e9), "without temperature"),
        (lambda: HEAVY.find_steps(1e-6, 5e9, i_range=(0, 1e-6)), "without capacitance"),
        (lambda: WARM.find_steps(1e-6, 5e9, i_range=(0, 1e-6)), "without temperature"),
        (lambda: WARM.retrapping_currents(), "without temperature"),
        (lambda: WARM.trajectory([0], 0), "without temperature"),
        (lambda: COLD.mean_voltage(0, 1e-6), "drive needs a positive frequency"),
        (lambda: COLD.iv_sweep(0, 1e-6), "drive needs a positive frequency"),
        (lambda: COLD.trajectory([0], 0, 1e-6), "drive needs a positive frequency"),
        (lambda: COLD.critical_currents(1e-6), "drive needs a positive frequency"),
        (lambda: COLD.step_edges(1, 1e-6), "need a frequency"),
        (lambda: COLD.shapiro_spikes(1, 1e-6), "need a frequency"),
        (lambda: COLD.mean_voltage(0, 1e-6, -5e9), "frequency must be at least 0"),
        (lambda: COLD.mean_voltage(0, 1e-6, 5), r"between 8.705e\+05 and .* Hz .* got 5.0"),
        (lambda: COLD.mean_voltage(2), "i_dc is 2.0, but may be at most 1.2 A"),
        (lambda: COLD.mean_voltage(None), "i_dc must be a real"),
        (lambda: COLD.mean_voltage(0, 2, 5e9), "i_ac is 2.0"),
        (lambda: COLD.mean_voltage(1, 1e-6, 1e6), r"\(\|i_dc\| \+ \|i_ac\|\) / frequency"),
        (lambda: COLD.step_edges(5e6, 1e-6, 1e7), r"^\|order\| \+ \|i_ac\| / frequency must"),
        (lambda: COLD.step_edges(5e6, 1e-6, 5e9), r"^order \* frequency must.*units of I0"),
        (lambda: COLD.shapiro_spikes(1, 1, 1e3), "^v_ac / frequency must"),
        (lambda: COLD.find_steps(0, 1, i_range=(0, 3e-6)), "^i_range spans"),
        (lambda: COLD.find_steps(1e-6, 5e9, i_range=(1e-6, 0)), "i_range must be a pair"),
        (lambda: COLD.find_steps(1e-6, 5e9, i_range=(0, 0), min_width=-1e-9), "got -1e-09"),
        (lambda: jd.Device(SINE, [1, 2]).find_steps(0, 1, i_range=(0, 0)), "one device"),
        (lambda: COLD.trajectory([0, 1], 0), "span of t is 1.0.*seconds"),
        (lambda: jd.Device(SINE, 15, 1e-12, 1).iv_sweep(0, duration=1), "duration is 1.0"),
        (lambda: HEAVY.iv_sweep(0, duration=0), "duration must be positive"),
        (lambda: jd.Device(SINE, 15, 1).iv_sweep(0), "capacitance must be at most 7.313e-09 F"),
        (lambda: jd.Device(SINE, 15, 0, 1e9).iv_curve(0), "temperature is 1000000000.0"),
        (lambda: jd.dbm_to_current(0, 0), "impedance must be positive"),
        (lambda: jd.dbm_to_current(0, 50, -20), "a loss in dB"),
    ],
)
def test_mistakes_are_named_in_si(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
