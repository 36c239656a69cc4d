"""Steps detected in sampled curves against the edges that the core solves for."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jdiode as jd

NOISE = 0.002  # of omega
BIAS, SPACING = np.linspace(-3, 3, 601, retstep=True)
CASES = {
    "diode": (jd.CPR.minimal(1, np.pi / 2), 1.5, 1.0),
    "sine": (jd.CPR.sinusoidal(), 1.2, 0.5),
    "three harmonics": (jd.CPR([1, -0.5, 0.4], [0, 1, 2]), 2.0, 1.6),
}


@functools.cache
def simulated(name):
    """The voltage on BIAS, and the edges of each order, cut to its range."""
    cpr, j_ac, omega = CASES[name]
    steps = jd.find_steps(cpr, j_ac, omega, j_range=(-3, 3), min_width=1e-3, tol=1e-4)
    edges = np.clip([steps.lower, steps.upper], -3, 3).T
    voltage = jd.mean_voltage(cpr, BIAS, j_ac, omega, tol=1e-5)
    return voltage, dict(zip((steps.p / steps.q).tolist(), edges, strict=True))


def noisy(voltage, seed, omega=1.0):
    return voltage + np.random.default_rng(seed).normal(0, NOISE * omega, voltage.size)


def check(steps, name="diode", spacing=SPACING):
    """Every step of ten points is there to two spacings, and none is invented."""
    true = simulated(name)[1]
    found = dict(zip((steps.p / steps.q).tolist(), np.c_[steps.lower, steps.upper], strict=True))
    wide = [order for order, edges in true.items() if np.ptp(edges) >= 9 * spacing]
    assert len(wide) >= 4
    assert set(wide) <= found.keys() <= true.keys()
    for order in wide:
        assert_allclose(found[order], true[order], rtol=0, atol=2 * spacing)
    assert np.all(steps.upper[:-1] <= steps.lower[1:])


def undriven(bias):
    return np.sign(bias) * np.sqrt(np.maximum(bias**2 - 1, 0))


@pytest.mark.parametrize("name", CASES)
def test_recovers_the_steps_of_simulated_curves(name):
    voltage, omega = simulated(name)[0], CASES[name][2]
    check(jd.detect_steps(BIAS, voltage, omega), name)
    for seed in range(5):
        check(jd.detect_steps(BIAS, noisy(voltage, seed, omega), omega), name)


@pytest.mark.parametrize("points", [41, 401, 8001])
@pytest.mark.parametrize("omega", [0.2, 1, 5])
def test_an_undriven_curve_has_only_the_zeroth_step(points, omega):
    bias, spacing = np.linspace(-4, 4, points, retstep=True)
    for voltage in undriven(bias), noisy(undriven(bias), points, omega):
        steps = jd.detect_steps(bias, voltage, omega)
        assert steps.p.tolist() == [0]
        assert_allclose([steps.lower, steps.upper], [[-1], [1]], rtol=0, atol=2 * spacing)


def test_a_resistor_has_no_step():
    bias = np.linspace(-1, 1, 20001)
    smoothed = bias + np.convolve(noisy(0 * bias, 0), np.ones(4) / 2, "same")
    for voltage in bias, noisy(bias, 1), bias.round(2), noisy(bias, 2).round(2), smoothed:
        assert jd.detect_steps(bias, voltage, 1).p.size == 0


@pytest.mark.parametrize("points", [101, 1001])
@pytest.mark.parametrize("digit", [0.003, 0.01, 0.05, 0.1, 0.3])
def test_rounding_makes_no_steps(points, digit):
    bias = np.linspace(-2, 2, points)
    assert jd.detect_steps(bias, digit * np.round(bias / digit), 1).p.size == 0
    steps = jd.detect_steps(bias, digit * np.round((undriven(bias) + 0.2) / digit), 1)
    assert steps.p.tolist() == [0]


def test_order_units_and_repeated_rows_do_not_matter():
    voltage = noisy(simulated("diode")[0], 0)
    expected = jd.detect_steps(BIAS, voltage, 1)
    rows = np.arange(BIAS.size)
    for order in rows[::-1], np.random.default_rng(0).permutation(rows), rows.repeat(3):
        steps = jd.detect_steps(1e-9 * BIAS[order], 2e-5 * voltage[order], 2e-5)
        assert_array_equal([steps.p, steps.q], [expected.p, expected.q])
        assert_allclose(1e9 * steps.lower, expected.lower, atol=1e-6)


def test_swapped_leads_reverse_the_orders_only_if_the_gain_is_stated():
    voltage = noisy(simulated("diode")[0], 0)
    steps, swapped = (jd.detect_steps(BIAS, sign * voltage, 1, gain=1) for sign in (1, -1))
    assert_array_equal(swapped.p, -steps.p)
    assert_allclose(swapped.upper, steps.upper, atol=SPACING / 2)
    check(jd.detect_steps(BIAS, -voltage, 1, gain=-1))


def test_uneven_samples_with_scattered_gaps():
    rng = np.random.default_rng(0)
    bias = np.r_[-3, BIAS[1:-1] + rng.uniform(-0.5, 0.5, BIAS.size - 2) * SPACING, 3]
    voltage = noisy(jd.mean_voltage(CASES["diode"][0], bias, 1.5, tol=1e-4), 0)
    voltage[5::9] = np.nan
    check(jd.detect_steps(bias, voltage, 1))
    check(jd.detect_steps(bias, np.ma.masked_invalid(voltage), 1))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda v: v + 0.006,
        lambda v: v * 1.001,
        lambda v: (v / 0.008).round() * 0.008,
        lambda v: (v / 0.01).round() * 0.01,
        lambda v: np.array([float(f"{10.339 * x:.3g}") for x in v]) / 10.339,
        lambda v: v + 0.3 * (np.arange(v.size) % 41 == 20),
        lambda v: v.astype(np.float32),
    ],
    ids=["offset", "gain", "digitised", "to 1%", "three figures", "glitches", "float32"],
)
def test_faults_of_an_instrument(spoil):
    check(jd.detect_steps(BIAS, spoil(noisy(simulated("diode")[0], 1)), 1))


def test_sweeps_up_and_down_are_pooled():
    voltage = simulated("diode")[0]
    check(jd.detect_steps(np.r_[BIAS, BIAS[::-1]], noisy(np.r_[voltage, voltage[::-1]], 0), 1))


def test_a_hysteretic_step_spans_both_sweeps():
    up = np.where((BIAS > -0.4) & (BIAS < 1), 0, BIAS)
    steps = jd.detect_steps(np.r_[BIAS, -BIAS], noisy(np.r_[up, -up], 0), 1)
    assert steps.p.tolist() == [0]
    assert_allclose([steps.lower, steps.upper], [[-1], [1]], atol=2 * SPACING)


def test_an_edge_that_was_not_seen_is_not_converged():
    voltage = noisy(undriven(BIAS), 0)
    for hidden, upper, converged in (
        ((BIAS > 0.205) & (BIAS < 0.5), 1, True),
        ((BIAS > 0.805) & (BIAS < 1.3), 0.8, False),
        (BIAS > 0.805, 0.8, False),
        (np.abs(BIAS) > 0.805, 0.8, False),
    ):
        steps = jd.detect_steps(BIAS, np.where(hidden, np.nan, voltage), 1)
        assert steps.converged.tolist() == [converged]
        assert steps.upper == pytest.approx([upper], abs=SPACING)


@pytest.mark.parametrize("stray", [-4, 4])
def test_a_stray_last_sample_does_not_move_the_edge(stray):
    voltage = noisy(np.where(np.abs(BIAS) < 1.005, 0, BIAS), 0)
    voltage[np.abs(BIAS - 1).argmin()] = stray * NOISE
    assert jd.detect_steps(BIAS, voltage, 1).upper == pytest.approx([1.005], abs=1.5 * SPACING)


def test_a_plateau_gets_its_own_order_or_none():
    voltage = noisy(undriven(BIAS) + 2 / 7, 0)
    assert jd.detect_steps(BIAS, voltage, 1, offset=0).p.size == 0
    for most in 7, 30:
        steps = jd.detect_steps(BIAS, voltage, 1, max_denominator=most, offset=0)
        assert (steps.p.tolist(), steps.q.tolist()) == ([2], [7])


def test_noise_above_omega_does_not_change_a_plateaus_order():
    for seed in range(3):
        assert jd.detect_steps(BIAS, noisy(undriven(BIAS), seed), 0.002).p.tolist() == [0]


def test_straight_shoulders_on_a_fine_grid():
    bias, spacing = np.linspace(-1.5, 1.5, 1501, retstep=True)
    voltage = noisy(1.4 * (bias - np.clip(bias, -1, 1)), 0)
    steps = jd.detect_steps(bias, voltage, 1)
    assert_allclose([steps.lower, steps.upper], [[-1], [1]], rtol=0, atol=2 * spacing)


def test_a_stated_noise_accepts_a_rounded_step():
    voltage = np.sign(BIAS) * np.logaddexp(0, 20 * (np.abs(BIAS) - 1)) / 20 + 0.002 * BIAS
    steps = jd.detect_steps(BIAS, voltage, 1, voltage_noise=0.003)
    assert steps.p.tolist() == [0]
    assert 1.6 < steps.width[0] < 2


@pytest.mark.parametrize("voltage", [[], [0], [0, 0], [np.nan] * 5, [0, 0.5, 1, 1.5]])
def test_too_few_samples_give_no_rows(voltage):
    steps = jd.detect_steps(np.arange(len(voltage)), voltage, 1)
    assert steps.p.shape == steps.lower.shape == steps.converged.shape == (0,)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"voltage": BIAS[1:]}, "equal length"),
        ({"voltage": [[BIAS]], "j_dc": [[BIAS]]}, "one-dimensional"),
        ({"voltage": BIAS + np.inf}, "voltage must be finite"),
        ({"voltage": BIAS + 0j}, "voltage must be real"),
        ({"omega": 0}, "omega must be positive"),
        ({"omega": [1, 2]}, "omega must be a single number"),
        ({"omega": None}, "or frequency, in hertz"),
        ({"frequency": 5e9}, "not both"),
        ({"omega": None, "frequency": -1}, "frequency must be positive"),
        ({"omega": 1e-12}, "same unit"),
        ({"max_denominator": 0}, "max_denominator"),
        ({"voltage_noise": -1}, "voltage_noise"),
        ({"gain": 0}, "gain must not be 0"),
        ({"offset": [1, 2]}, "offset must be one number"),
        ({"series_resistance": np.nan}, "series_resistance must be finite"),
    ],
)
def test_bad_input_names_the_cause(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        jd.detect_steps(**{"j_dc": BIAS, "voltage": BIAS, "omega": 1} | change)
