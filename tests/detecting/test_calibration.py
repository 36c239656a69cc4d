"""A faulty voltmeter's readings of solved curves give the true steps, and its faults."""

import functools
import pickle

import check_detection
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from test_detect import BIAS, CASES, SPACING, check, noisy, simulated, undriven

import jdiode as jd

DIODE = CASES["diode"][0]


def read(offset=0, gain=1, series_resistance=0, name="diode"):
    voltage = noisy(simulated(name)[0], 3, CASES[name][2])
    return gain * (voltage + series_resistance * BIAS) + offset


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(
    "faults", [(0, 1, 0), (1 / 6, 1, 0), (-0.2, 0.96, 0), (0.01, 1.04, 0.2), (0, 1, -0.05)]
)
def test_small_faults_are_found_without_a_warning(name, faults):
    for stated in range(4):
        known = dict(
            [*zip(["offset", "gain", "series_resistance"], faults, strict=True)][stated:][:1]
        )
        steps = jd.detect_steps(BIAS, read(*faults, name), CASES[name][2], **known)
        check(steps, name)
        assert_allclose([steps.offset, steps.gain, steps.series_resistance], faults, atol=0.006)
        assert all(getattr(steps, key) == value for key, value in known.items())


@pytest.mark.parametrize(
    ("keyword", "value"),
    [
        *[("gain", x) for x in (-1, 1000, -97, 1e6, 1e-3, 50, 1.3, 0.7)],
        *[("offset", x) for x in (1, -2, 3.4, 250.5)],
        *[("series_resistance", x) for x in (3, 100)],
    ],
)
def test_a_large_fault_is_corrected_and_its_keyword_named(keyword, value):
    voltage = read(**{keyword: value})
    with pytest.warns(jd.CalibrationWarning, match=f"{keyword}=") as caught:
        steps = jd.detect_steps(BIAS, voltage, 1)
    assert [x.filename for x in caught] == [__file__]
    check(steps)
    assert getattr(steps, keyword) == pytest.approx(value, rel=0.005)
    check(jd.detect_steps(BIAS, voltage, 1, **{keyword: value}))


def test_a_gain_of_two_cannot_be_told_from_missing_steps():
    with pytest.warns(jd.CalibrationWarning, match="gain="):
        jd.detect_steps(BIAS, read(gain=2, name="sine"), 0.5)


@pytest.mark.parametrize("offset", [0.5, 0.01, -7.3])
@pytest.mark.filterwarnings("ignore::jdiode.CalibrationWarning")
def test_a_lone_plateau_at_zero_bias_is_step_zero(offset):
    for part in slice(None), slice(300, None):
        steps = jd.detect_steps(BIAS[part], noisy(undriven(BIAS) + 0.1 * BIAS, 0)[part] + offset, 1)
        assert steps.p.tolist() == [0]
        assert_allclose([steps.offset, steps.series_resistance], [offset, 0.1], atol=0.002)


def test_an_ideal_diode_is_doubtful_alone_but_not_in_a_map():
    voltage = noisy(jd.mean_voltage(DIODE, BIAS, 1.5, 0.1, tol=1e-4), 0, 0.1)
    true = jd.step_edges(DIODE, 0, 1.5, 0.1)
    assert true.lower > 0
    with pytest.warns(jd.CalibrationWarning, match="ideal diode"):
        alone = jd.detect_steps(BIAS, voltage, 0.1)
    both = jd.detect_steps(BIAS, np.array([voltage, noisy(undriven(BIAS), 0, 0.1)]) + 0.03, 0.1)
    for steps in alone, both, jd.detect_steps(BIAS, voltage, 0.1, offset=0):
        assert steps.lower[steps.p == 0][0] == pytest.approx(true.lower, abs=SPACING)


@pytest.mark.quick
def test_a_map_has_the_steps_of_each_curve():
    voltage = np.array(
        [read(0.1), read(0.13), undriven(BIAS) + 0.1, np.nan * BIAS, read(0.1, 1.03)]
    )
    bias = np.array([BIAS] * 5)
    bias[2, 500:] = voltage[2, 500:] = np.nan
    steps = pickle.loads(pickle.dumps(jd.detect_steps(bias, voltage, 1)))
    assert_allclose(steps.offset[[0, 1, 2, 4]], [0.1, 0.13, 0.1, 0.1], atol=0.001)
    for i in range(5):
        alone = jd.detect_steps(bias[i], voltage[i], 1)
        assert alone.curve is None
        assert_array_equal(steps.p[steps.curve == i], alone.p)
        assert_allclose(steps.width[steps.curve == i], alone.width, atol=SPACING / 2)
    again = jd.detect_steps(BIAS, voltage, 1, offset=steps.offset, gain=steps.gain)
    assert_array_equal(again.p, steps.p)


@functools.cache
def heated(noise):
    return jd.mean_voltage(DIODE, BIAS[::2], 1.5, noise=noise, tol=1e-4)


@pytest.mark.parametrize("heat", [0.02, 0.05])
def test_a_rounded_width_is_as_defined_whatever_the_noise(heat):
    bias, voltage = BIAS[::2], heated(heat)
    for order in -1, 0, 1:
        near, far = (np.ptp(np.interp([order - x, order + x], voltage, bias)) for x in (0.04, 0.16))
        width = np.sqrt((16 * near**2 - far**2) / 15)
        for noise in 0, 1e-4, 1e-3, 5e-3:
            steps = jd.detect_steps(bias, np.random.default_rng(1).normal(voltage, noise), 1)
            (row,) = np.flatnonzero(steps.p / steps.q == order)
            assert steps.rounded[row]
            assert steps.width[row] == pytest.approx(width, abs=0.003 + 4 * noise)


def test_sharp_steps_are_not_called_rounded():
    assert not jd.detect_steps(BIAS, read(), 1).rounded.any()


def test_random_curves_and_voltmeters():
    counts = check_detection.check(curves=10, seed=0)
    assert counts["wrong"] == counts["spurious"] == 0 < counts["undriven"]
    assert counts["found"] >= 0.98 * counts["wide"] > 20
