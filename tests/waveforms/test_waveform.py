"""The class of waveforms, against the functions that it stands for."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jdiode as jd

pytestmark = pytest.mark.quick
THETA = np.linspace(-np.pi, np.pi, 1001)
SINE = jd.CPR.sinusoidal()


def test_two_tones_form_a_batch():
    ratio, phase = np.array([[0.5], [-2]]), np.array([0, 1, 2.5])
    w = jd.Waveform.two_tone(ratio, phase, harmonics=(3, 2))
    exact = np.cos(3 * 0.7) + ratio * np.cos(2 * 0.7 + phase)
    assert_allclose(w(0.7), exact, atol=1e-14)
    assert w.shape == (2, 3)
    assert w[1, 2] == jd.Waveform([0, -2, 1, 0], [9, 2.5, 0, 9]) != w[1, 1]


@pytest.mark.parametrize("width", [0.005, 0.01, 0.3, 1])
def test_pulses_are_a_train_of_gaussians(width):
    def train(theta):
        return sum(16.0 ** -(((theta / (2 * np.pi) - n) / width) ** 2) for n in range(-9, 10))

    for w in jd.Waveform.pulses([width, 0.1])[0], jd.Waveform.from_function(train):
        assert_allclose(w(THETA) + w.removed_mean, train(THETA), atol=1e-11)


def test_pickles_keep_the_mean_and_name_no_private_module():
    w = jd.Waveform.pulses([0.1, 0.2])
    content = pickle.dumps(w)
    assert b"jdiode._" not in content
    assert pickle.loads(content) == w
    assert (pickle.loads(content).removed_mean == w.removed_mean).all()
    with pytest.raises(AttributeError, match="immutable"):
        w.amplitudes = 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jd.Waveform([1, np.nan]), "amplitudes must be finite"),
        (lambda: jd.Waveform(np.ones(1025)), "1 to 1024 harmonics"),
        (lambda: jd.Waveform.pulses(0.001), "width must be between"),
        (lambda: jd.Waveform.two_tone(1, 0, (2, 2)), "two different"),
        (lambda: jd.Waveform.two_tone(1, 0, (1, 1.5)), "harmonics must be an integer"),
        (lambda: jd.Waveform.from_function(lambda x: np.sign(np.sin(x))), "jump"),
        (lambda: jd.Waveform.from_function(lambda x: np.cos(x / 2)), "must repeat"),
        (lambda: jd.iv_curve(SINE, 1, 1, waveform=np.cos), "from_function"),
        (lambda: jd.iv_curve(SINE, 1, 1, waveform=jd.Waveform([1e9])), "summed amplitudes"),
        (lambda: jd.iv_curve(SINE, [1, 2], 1, waveform=jd.Waveform([[1]] * 3)), r"waveform \(3,\)"),
        (lambda: jd.iv_curve(SINE, 1, 1, 0, waveform=jd.Waveform([1])), "omega must be positive"),
        (lambda: jd.find_steps(SINE, 1, j_range=(0, 1), waveform=jd.Waveform([[1]])), "one Wave"),
        (lambda: jd.shapiro_spikes(SINE, 1, 1, waveform=jd.Waveform([1e9])), "v_ac / omega"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_a_waveform_of_zeros_is_no_drive():
    w = jd.Waveform([[0, 0], [1, 1]])
    assert_allclose(jd.mean_voltage(SINE, 1.25, 3, [0, 1], waveform=w)[0], 0.75, atol=1e-12)
    assert_allclose(jd.critical_currents(SINE, 3, waveform=w).plus[0], 1, atol=1e-12)
    swept = jd.iv_sweep(SINE, [1.5, 0.9], 3, beta_c=2, waveform=w[:, None])
    assert_allclose(swept.voltage[0], jd.iv_sweep(SINE, [1.5, 0.9], beta_c=2).voltage, atol=1e-8)
