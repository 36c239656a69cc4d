"""Critical currents read off simulated measurements, against those that the solvers give."""

import functools

import check_detection
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jdiode as jd

DIODE = jd.CPR.minimal(0.6, np.pi / 2)
TRUE = jd.critical_currents(DIODE)
UP, SPACING = np.linspace(-2.5, 2.5, 251, retstep=True)
LOOP = np.r_[UP[125:], UP[::-1], UP[:126]]


def noisy(voltage, noise=0.002):
    return np.random.default_rng(0).normal(voltage, noise)


@functools.cache
def hysteretic():
    return jd.iv_sweep(DIODE, LOOP, beta_c=10, tol=1e-4).voltage


def currents(found):
    return [found.plus, found.minus, found.retrapping_plus, found.retrapping_minus]


SPOILED = {
    "exact": lambda i, v: v,
    "noise": lambda i, v: noisy(v, 0.01),
    "offset": lambda i, v: noisy(v) - 5.3,
    "leads": lambda i, v: noisy(v) + 0.3 * i + 0.2,
    "two terminals": lambda i, v: noisy(v) + 20 * i,
    "swapped": lambda i, v: -1000 * noisy(v + 0.1),
    "rounded": lambda i, v: np.round((v + 0.07) / 0.03) * 0.03,
    "glitches": lambda i, v: noisy(v) + 3 * (np.arange(v.size) % 47 == 20),
    "gaps": lambda i, v: np.where(np.arange(v.size) % 10 == 5, np.nan, noisy(v)),
}


@pytest.mark.quick
@pytest.mark.parametrize("spoil", SPOILED)
def test_one_sweep_without_hysteresis(spoil):
    voltage = SPOILED[spoil](UP, jd.mean_voltage(DIODE, UP))
    for order in slice(None), slice(None, None, -1), np.random.default_rng(0).permutation(UP.size):
        found = jd.detect_critical_currents(UP[order], voltage[order])
        assert_allclose([found.plus, found.minus], [TRUE.plus, TRUE.minus], atol=SPACING)
        assert found.efficiency == pytest.approx(TRUE.efficiency, abs=SPACING)
        assert found.converged


@pytest.mark.parametrize("spoil", SPOILED)
def test_a_hysteretic_loop(spoil):
    back = jd.retrapping_currents(DIODE, 10)
    found = jd.detect_critical_currents(LOOP, SPOILED[spoil](LOOP, hysteretic()))
    assert_allclose(
        currents(found), [TRUE.plus, TRUE.minus, back.plus, back.minus], atol=1.5 * SPACING
    )


def test_one_sweep_with_hysteresis_is_not_a_diode():
    with pytest.warns(jd.CalibrationWarning, match="swept one way only"):
        found = jd.detect_critical_currents(LOOP[126:377], noisy(hysteretic()[126:377]))
    assert not found.converged
    assert found.plus == found.retrapping_plus
    assert np.isnan(found.retrapping_minus)


def test_two_sweeps_out_from_zero_have_no_retrapping():
    rows = np.r_[:126, 251:377]
    found = jd.detect_critical_currents(LOOP[rows], noisy(hysteretic()[rows]))
    assert_allclose(currents(found), [TRUE.plus, TRUE.minus, np.nan, np.nan], atol=SPACING)


def test_a_coarse_grid_is_interpolated_by_the_square_root_law():
    bias = np.linspace(-2.1, 2.3, 14)
    found = jd.detect_critical_currents(bias, jd.mean_voltage(jd.CPR([1]), bias))
    assert_allclose([found.plus, found.minus], 1, atol=0.002)


@pytest.mark.parametrize("noise", [0, 0.002])
def test_a_curve_that_never_switches(noise):
    found = jd.detect_critical_currents(UP, noisy(0 * UP + 0.1, noise))
    assert np.isnan([*currents(found), found.efficiency]).all()
    assert not found.converged
    bias = UP[UP < 0.5]
    found = jd.detect_critical_currents(bias, noisy(jd.mean_voltage(DIODE, bias), noise))
    assert_allclose([found.plus, found.minus], [np.nan, TRUE.minus], atol=SPACING)


def test_a_straight_line_is_ambiguous():
    with pytest.warns(jd.CalibrationWarning, match="series_resistance="):
        assert np.isnan(jd.detect_critical_currents(UP, noisy(UP)).plus)
    found = jd.detect_critical_currents(UP, noisy(UP), offset=0, series_resistance=0)
    assert abs(found.plus) < SPACING


def test_a_threshold_defines_the_currents_of_a_hot_junction():
    voltage = jd.mean_voltage(DIODE, UP, noise=0.1)
    found = jd.detect_critical_currents(UP, noisy(voltage, 1e-4), threshold=0.1)
    assert_allclose([-found.minus, found.plus], np.interp([-0.1, 0.1], voltage, UP), atol=0.003)
    assert found.threshold == 0.1
    usual = [jd.detect_critical_currents(UP, noisy(voltage, x)).plus for x in (0, 1e-4, 1e-3)]
    assert np.ptp(usual) < SPACING


def test_an_ideal_diode():
    diode = jd.CPR.minimal(1, np.pi / 2)
    true, voltage = (
        jd.critical_currents(diode, 1.5, 0.1),
        jd.mean_voltage(diode, UP, 1.5, 0.1, tol=1e-4),
    )
    found = jd.detect_critical_currents(UP, noisy(voltage, 1e-3), offset=0)
    assert_allclose([found.plus, found.minus], [true.plus, true.minus], atol=SPACING)


def test_an_ideal_diode_under_a_slow_drive():
    diode, bias = jd.CPR.minimal(1, np.pi / 2), np.linspace(-2, 2, 801)
    true = jd.critical_currents(diode, 1.5, 0.03)
    voltage = jd.mean_voltage(diode, bias, 1.5, 0.03, tol=1e-4)
    with pytest.warns(jd.CalibrationWarning, match="ideal diode"):
        found = jd.detect_critical_currents(bias, noisy(voltage, 1e-4))
    assert_allclose([found.plus, found.minus], [true.plus, true.minus], atol=0.01)


def test_a_driven_diode_with_a_zeroed_voltmeter():
    voltage = noisy(0.5 * np.floor((UP - 0.105) / 0.4), 1e-3)
    with pytest.warns(jd.CalibrationWarning, match="offset="):
        found = jd.detect_critical_currents(np.r_[UP, UP[::-1]], np.r_[voltage, voltage[::-1]])
    assert_allclose([found.plus, found.minus], [0.505, -0.105], atol=SPACING)


def test_a_pattern_with_nodes_and_curves_that_never_switch():
    cpr = jd.Squid(jd.CPR([1.4]), jd.CPR([1.4, 0.01])).cpr(np.linspace(-0.5, 0.5, 21))
    true = jd.critical_currents(cpr)
    voltage = noisy(jd.mean_voltage(cpr[:, None], UP)) + 0.05 * UP + 0.3
    found = jd.detect_critical_currents(UP, voltage)
    assert_array_equal(found.converged, np.maximum(true.plus, true.minus) < 2.5)
    for name in "plus", "minus":
        expected = np.where(getattr(true, name) < 2.5, getattr(true, name), np.nan)
        assert_allclose(getattr(found, name), expected, atol=SPACING)


@pytest.mark.parametrize("voltage", [[], [0], [np.nan] * 5])
def test_too_few_samples_give_nan(voltage):
    assert np.isnan(jd.detect_critical_currents(np.arange(len(voltage)), voltage).plus)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"voltage": UP[1:]}, "equal length"), ({"threshold": 0}, "threshold must be positive")],
)
def test_bad_input_names_the_cause(change, message):
    with pytest.raises(ValueError, match=message):
        jd.detect_critical_currents(**{"current": UP, "voltage": UP} | change)


def test_a_critical_current_just_below_a_sample_is_not_read_half_a_sample_early():
    """That sample's voltage is barely above the threshold, as it is on a rounded curve."""
    bias, critical = np.linspace(-6, 6, 241), np.linspace(2.5, 2.55, 200, endpoint=False)[:, None]
    volts = np.sign(bias) * np.sqrt(np.maximum(bias**2 - critical**2, 0))
    volts = np.random.default_rng(0).normal(volts, 0.002)
    found = jd.detect_critical_currents(bias, volts, threshold=0.025)
    assert abs(np.c_[found.plus, found.minus] - critical).max() < 0.05 / 20


def as_map(voltage, parameter, differential=None):
    bias = np.broadcast_to(UP, voltage.shape)
    return jd.Curves(bias, voltage, np.array(parameter), "T", "K", differential=differential)


def shunted(critical):
    return np.sign(UP) * np.sqrt(np.maximum(UP**2 - np.array(critical)[:, None] ** 2, 0))


def test_the_normal_curves_of_a_map_are_nan_and_named():
    curves = as_map(noisy(shunted([1.5, 1, 0.5, 0, 0]) + 0.2), [1, 2, 3, 4.5, 6])
    with pytest.warns(jd.CalibrationWarning, match="at T = 4.5 K, T = 6 K, there is no plateau"):
        found = jd.detect_critical_currents(curves)
    assert_allclose(found.plus, [1.5, 1, 0.5, np.nan, np.nan], atol=SPACING)
    assert found.converged.tolist() == [True, True, True, False, False]


def test_each_curve_of_a_map_is_judged_on_its_own_scale():
    scales = np.geomspace(0.01, 1, 5)[:, None]
    found = jd.detect_critical_currents(scales * UP, scales * noisy(shunted([1] * 5)))
    assert_allclose(found.plus, scales[:, 0], rtol=SPACING)


def test_a_dip_in_the_resistance_is_no_supercurrent_unless_one_is_defined():
    voltage = noisy(UP - 0.3 * np.tanh(UP / 0.5))
    with pytest.warns(jd.CalibrationWarning, match="no plateau"):
        assert np.isnan(jd.detect_critical_currents(UP, voltage).plus)
    found = jd.detect_critical_currents(UP, voltage, offset=0, series_resistance=0, threshold=0.5)
    assert found.plus == pytest.approx(np.interp(0.5, voltage, UP), abs=SPACING)


def test_a_drift_along_the_plateau_is_no_negative_resistance():
    found = jd.detect_critical_currents(UP, noisy(shunted([1])[0] - 0.02 * UP))
    assert found.series_resistance == 0
    assert_allclose([found.plus, found.minus], 1, atol=SPACING)


def test_an_offset_of_the_ammeter_makes_no_ideal_diode():
    with pytest.warns(jd.CalibrationWarning, match="zero of the ammeter"):
        assert np.isnan(jd.detect_critical_currents(UP + 0.5, noisy(shunted([0.3])[0]) + 0.1).plus)


def test_retrapping_above_switching_is_flagged():
    with pytest.warns(jd.CalibrationWarning, match="order in which they were measured"):
        assert not jd.detect_critical_currents(LOOP[::-1], noisy(hysteretic()[::-1])).converged


def test_neighbours_settle_which_step_is_at_zero_voltage():
    diode = jd.CPR.minimal(1, np.pi / 2)
    voltage = noisy(jd.mean_voltage(diode, UP, [[0], [0.3], [1.5]], 0.1, tol=1e-4), 1e-3) + 0.13
    with pytest.warns(jd.CalibrationWarning, match="at curve 2, .* ideal diode"):
        found = jd.detect_critical_currents(UP, voltage)
    true = jd.critical_currents(diode, np.array([0, 0.3, 1.5]), 0.1)
    assert_allclose([found.plus, found.minus], [true.plus, true.minus], atol=SPACING)
    assert found.converged.all()


@pytest.mark.parametrize("leads", [0, 2])
@pytest.mark.parametrize("sign", [1, -1])
def test_recorded_dv_di_is_read_as_such(leads, sign):
    slope = sign * noisy(np.gradient(jd.mean_voltage(DIODE, UP), UP) + leads, 0.03)[None]
    found = jd.detect_critical_currents(as_map(SPACING * slope.cumsum(axis=1), [1], slope))
    assert_allclose([found.plus, found.minus], [[TRUE.plus], [TRUE.minus]], atol=1.5 * SPACING)
    assert found.series_resistance == pytest.approx(sign * leads, abs=0.02)


def test_curves_and_arrays_are_not_mixed():
    with pytest.raises(TypeError, match="their own voltage"):
        jd.detect_critical_currents(as_map(shunted([1]), [1]), UP)
    with pytest.raises(TypeError, match="both current and voltage"):
        jd.detect_critical_currents(UP)


def test_random_curves_and_instruments():
    counts = check_detection.tally(check_detection.judge_critical, curves=150, seed=0)
    assert counts["wrong"] == counts["unexplained"] == 0 < counts["empty"]
    assert counts["missed"] <= 0.05 * counts["readable"]


@pytest.mark.parametrize("side", [1, -1])
def test_a_sweep_across_the_edge_alone_gives_that_current(side):
    bias = side * np.linspace(0.7, 1.3, 201)
    found = jd.detect_critical_currents(bias, noisy(jd.mean_voltage(jd.CPR([1]), bias)) + 0.1)
    assert_allclose([found.plus, found.minus][::side], [1, np.nan], atol=0.005)
