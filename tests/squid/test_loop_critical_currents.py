"""The critical currents of an undriven SQUID with inductance."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference_tables import rows, squid_of

import jdiode as jd

pytestmark = pytest.mark.quick

SINE = jd.CPR([1])
FLUX = np.linspace(-1, 1, 41)


def limits(squid, flux):
    found = jd.critical_currents(squid, flux=flux)
    assert found.converged.all()
    return np.array([found.plus, found.minus])


def scanned(squid, flux, period):
    """The extremes of the current where a fine grid of both phases crosses the flux condition."""
    phi = np.linspace(0, period, 1501)
    arms = []
    for junction, sign in (squid.a, 1), (squid.b, -1):
        inductance = squid.inductance * (1 + sign * squid.inductance_asymmetry) / 2
        arms.append((junction(phi), phi + 2 * np.pi * inductance * junction(phi)))
    (a, theta_a), (b, theta_b) = arms
    branch = (theta_a[:, None] - theta_b - 2 * np.pi * flux) / period
    current = []
    for grid, down, across in (branch, a, b), (branch.T, b, a):
        i, k = np.nonzero(np.diff(np.floor(grid), axis=1))
        left, right = grid[i, k], grid[i, k + 1]
        share = (np.floor(np.maximum(left, right)) - left) / (right - left)
        current.extend(down[i] + across[k] + share * (across[k + 1] - across[k]))
    return max(current), -min(current)


def test_reference_table(simd):
    for row in rows("loop_static"):
        expected = row["critical_plus"], row["critical_minus"]
        assert_allclose(limits(squid_of(row), row["flux"]), expected, rtol=0, atol=2e-11)


@pytest.mark.parametrize(
    ("a", "b", "inductance", "asymmetry", "turns"),
    [
        (jd.CPR.point_contact(0.99), 0.7 * jd.CPR.point_contact(0.9), 0.3, 0.4, 1),
        (jd.CPR([0.4, 1], period=4 * np.pi), jd.CPR([0.8, 0.3], [0, 1]), 0.7, -1, 2),
        (jd.CPR([0, 1, 0, 0.9], [0, 0, 0, 2]), jd.CPR([0.2, -1, 1], [1, 2, 3]), 2, 1, 1),
        (SINE, 0 * SINE, 1, 0, 1),
    ],
)
def test_the_extremes_are_global(a, b, inductance, asymmetry, turns):
    squid = jd.Squid(a, b, inductance=inductance, inductance_asymmetry=asymmetry)
    for flux in 0.37, 1.21:
        assert_allclose(limits(squid, flux), scanned(squid, flux, 2 * np.pi * turns), atol=5e-4)


def test_equal_sines_are_no_diode_and_their_depth_tends_to_one_over_the_inductance():
    inductance = np.array([1e-9, 0.1, 10, 100, 1e4])
    plus, minus = limits(jd.Squid(SINE, SINE, inductance=inductance[:, None]), FLUX)
    assert_allclose(plus, minus, rtol=0, atol=1e-12)
    assert_allclose(plus.max(axis=1), 2, rtol=0, atol=1e-12)
    # The weaker junction sits sqrt(2 depth) radians off its peak, which takes up some of the flux.
    shortfall = 1 - np.ptp(plus, axis=1) * inductance
    assert_allclose(shortfall[2:], np.sqrt(2 / inductance[2:]) / np.pi, rtol=0.1)


def test_parameters_broadcast_and_a_zero_among_them_gives_the_cpr():
    a, b = jd.CPR.point_contact([[[0.3]], [[0.8]]]), jd.CPR([0.6, 0.2], [0, 1])
    inductance, asymmetry = np.array([[0], [0.2], [3]]), np.linspace(-1, 1, FLUX.size)
    squid = jd.Squid(a, b, inductance=inductance, inductance_asymmetry=asymmetry)
    found = limits(squid, FLUX)
    assert found.shape == (2, *squid.shape) == (2, 2, 3, 41)
    one = jd.Squid(a[1, 0, 0], b, inductance=3, inductance_asymmetry=asymmetry[7])
    assert_array_equal(found[:, 1, 2, 7], limits(one, FLUX[7]))
    assert_allclose(found[:, :, :1], limits(jd.Squid(a, b), FLUX), rtol=0, atol=1e-12)


def test_beta_l():
    squid = jd.Squid(3 * jd.CPR.point_contact(0.9), jd.CPR.minimal(0.5, np.pi / 2), inductance=[2])
    assert_allclose(squid.beta_l, [2 * 2 * (3 + (1.5 + 0.75) / 2) / 2])


def test_a_squid_is_a_frozen_value():
    given = np.array([0.1, 0.2])
    squid = jd.Squid(SINE, SINE, inductance=given)
    copy = pickle.loads(pickle.dumps(squid))
    given[0] = 5
    assert copy == squid != jd.Squid(SINE, SINE, inductance=given)
    assert hash(copy) == hash(squid)
    assert not copy.inductance.flags.writeable
    assert repr(squid).endswith("b=CPR([1.0], [0.0]), inductance=<2>)")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"inductance": -1e-3}, "inductance must be at least 0"),
        ({"inductance": np.nan}, "inductance must be finite"),
        ({"inductance": 1e5}, "same unit"),
        ({"inductance_asymmetry": 1.01}, "inductance_asymmetry must be between -1 and 1"),
        ({"conductance_asymmetry": [0, -1]}, r"needs a shunt; got -1.0 at index \[1\]"),
        ({"inductance": [1, 2], "inductance_asymmetry": [0, 0, 0]}, r"inductance \(2,\)"),
    ],
)
def test_bad_parameters(given, message):
    with pytest.raises(ValueError, match=message):
        jd.Squid(SINE, SINE, **given)


def test_a_loop_has_no_cpr_and_needs_its_flux():
    squid = jd.Squid(SINE, SINE, inductance=0.1)
    for method in squid.cpr, squid.reduced:
        with pytest.raises(ValueError, match=r"jd.critical_currents\(squid, flux=flux\)"):
            method(0.2)
    with pytest.raises(TypeError, match="needs flux="):
        jd.critical_currents(squid)
