"""Shapiro spikes against a direct time average, closed forms and symmetries."""

import tracemalloc
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize_scalar

import jdiode as jd


def averaged(cpr, order, v_ac, omega):
    """The least and greatest time average of the total current over all starting phases."""
    cycles = order.denominator * cpr._turns.numerator
    angle = 2 * np.pi * np.arange(160 * cycles) / 160
    motion = float(order) * angle + v_ac / omega * np.sin(angle)

    def mean(start):
        return cpr(np.add.outer(start, motion)).mean(axis=-1)

    starts, spacing = np.linspace(0, cpr.period, 90, endpoint=False, retstep=True)
    extremes = []
    for sign in 1, -1:
        coarse = sign * mean(starts)
        dips = (coarse <= np.roll(coarse, 1)) & (coarse <= np.roll(coarse, -1))
        best = min(
            minimize_scalar(
                lambda start, sign=sign: sign * mean(start),
                bounds=(near - spacing, near + spacing),
                options={"xatol": 1e-7},
            ).fun
            for near in starts[dips][np.argsort(coarse[dips])[:4]]
        )
        extremes.append(float(order) * omega + sign * best)
    return extremes


@pytest.mark.parametrize("period", [2 * np.pi, 4 * np.pi, np.pi, 3 * np.pi])
def test_agree_with_a_time_average(period):
    rng = np.random.default_rng(int(period))
    cpr = jd.CPR(*rng.normal(size=(2, 6)), period=period)
    orders = [Fraction(text) for text in ("0", "1", "-2", "3", "1/2", "-3/2", "2/3", "1/4", "1/7")]
    v_ac, omega = rng.uniform(-3, 3, 9), rng.uniform(0.7, 2, 9)
    spikes = jd.shapiro_spikes(cpr, orders, v_ac, omega)
    expected = [averaged(cpr, *point) for point in zip(orders, v_ac, omega, strict=True)]
    assert_allclose(np.c_[spikes.lower, spikes.upper], expected, rtol=0, atol=1e-9)
    assert spikes.converged.all()


def test_every_harmonic_of_a_point_contact_counts():
    cpr = jd.CPR.point_contact(0.8)
    spike = jd.shapiro_spikes(cpr, 1 / 3, 0.6)
    assert_allclose([spike.lower, spike.upper], averaged(cpr, Fraction(1, 3), 0.6, 1), atol=1e-9)
    assert (type(spike.width), type(spike.p), spike.q) == (np.float64, np.int64, 3)


@pytest.mark.parametrize(
    ("n", "index"), [(0, 0), (1, 0), (-3, 2), (60, 1e-4), (900, 950), (2, 1e6)]
)
def test_a_sine_has_bessel_widths(n, index):
    spike = jd.shapiro_spikes(1e-6 * jd.CPR.sinusoidal(), n, index * 1e-6, 1e-6)
    assert spike.width / 1e-6 == pytest.approx(2 * abs(float(mpmath.besselj(n, index))), abs=1e-11)


def test_minimal_model_shifts_whole_spikes_alike_and_half_ones_not_at_all():
    order = np.arange(-6, 7) / 2
    spikes = jd.shapiro_spikes(jd.CPR.minimal(0.5, [[0.4], [np.pi / 2], [-2]]), order, 1.3)
    shift = (spikes.lower + spikes.upper) / 2 - order
    assert_allclose(shift[:, 1::2], 0, atol=1e-12)
    assert_allclose(shift, shift[:, ::-1], atol=1e-12)
    assert np.abs(shift[:, ::2]).min() > 1e-4


def test_an_order_without_a_harmonic_lies_on_the_ohmic_line():
    for cpr in jd.CPR.minimal(1, 1), jd.CPR([0]):
        spike = jd.shapiro_spikes(cpr, Fraction(1, 3), 1, 0.7)
        assert spike.lower == spike.upper == 0.7 / 3
    assert jd.shapiro_spikes(cpr, [], 1).width.shape == (0,)


def test_a_large_batch_needs_little_memory_and_equals_its_members():
    cpr, v_ac = jd.CPR.point_contact(0.99), np.linspace(0, 1, 6000)
    single = jd.shapiro_spikes(cpr, 1 / 8, v_ac[-1])
    tracemalloc.start()
    spikes = jd.shapiro_spikes(cpr, 1 / 8, v_ac)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < v_ac.size * cpr.amplitudes.nbytes / 4
    assert_allclose(spikes.upper[-1], single.upper, atol=1e-12)
    assert_array_equal(spikes.q, np.full(6000, 8))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cpr": [1]}, "cpr must be a CPR"),
        ({"order": np.pi}, "order must be a ratio"),
        ({"v_ac": np.nan}, "v_ac must be finite"),
        ({"v_ac": 1e7}, "v_ac / omega"),
        ({"omega": 0}, "omega must be positive"),
        ({"order": [1, 2], "v_ac": [1, 2, 3]}, "do not broadcast"),
        ({"tol": 1}, "tol must be"),
        ({"threads": 0}, "threads must be"),
    ],
)
def test_bad_input_names_the_cause(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        jd.shapiro_spikes(**{"cpr": jd.CPR([1]), "order": 1, "v_ac": 1} | change)
