"""The closed forms against the paper's printed text, evaluated in 100 digits."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jdiode import CPR, theory

BIASES = [sign * j for j in (1.5, 2.0, 7.0, 1e2, 1e4, 1e8) for sign in (1, -1)]
FREQUENCIES = [1e-6, 0.1, 1.0, 3.0, 1e2, 1e4, 1e8]


def precisely(formula, *values):
    with mp.workdps(100):
        return float(formula(*map(mp.mpf, values)))


def signed_root(j):
    return mp.sign(j) * mp.sqrt(j**2 - 1)


def angles(tau, j):
    alpha = mp.acos(1 / j)
    return alpha, signed_root(j) * tau - alpha


@pytest.mark.parametrize("j", [*BIASES, 1 + 1e-12, -1 - 1e-12])
def test_sinusoidal_junction(j):
    def phase(tau, j):
        nu = signed_root(j)
        turns = mp.nint(nu * tau / (2 * mp.pi))
        return 2 * mp.atan((1 + nu * mp.tan(nu * tau / 2)) / j) + 2 * mp.pi * turns

    def voltage(tau, j):
        return (j**2 - 1) / (j + mp.cos(angles(tau, j)[1]))

    nu = precisely(signed_root, j)
    assert_allclose(theory.sinusoidal_voltage(j), nu, rtol=1e-15)
    for tau in np.array([-7.0, 0, 1e-6, 2, np.pi, 20]) / nu:
        rate = theory.sinusoidal_instant_voltage(tau, j)
        assert_allclose(rate, precisely(voltage, tau, j), rtol=1e-9 if abs(nu) < 1 else 1e-14)
        # One rounding of tau moves the phase this far.
        slip = 2.0**-52 * abs(tau * rate)
        actual = theory.sinusoidal_phase(tau, j)
        assert_allclose(actual, precisely(phase, tau, j), rtol=1e-14, atol=slip)


@pytest.mark.parametrize("j", BIASES)
def test_voltages(j):
    def large(j, a, shift):
        return j - (1 + a**2) / (2 * j) - 3 * a * mp.sin(shift) / (4 * j**2)

    def small(j, a, shift):
        nu = signed_root(j)
        return nu - a * (2 * nu**3 - 2 * j**3 + 3 * j) / nu * mp.sin(shift)

    def second(j, a):
        nu = signed_root(j)
        return nu - 2 * a**2 * (6 * j * (j**2 - 1) - (6 * j**4 - 9 * j**2 + 2) / nu)

    def feedback(j, shift):
        return (1 - 2 * (j**2 - 1) * (1 - signed_root(j) / j)) * mp.sin(shift)

    for function, printed, values in [
        (theory.large_current_voltage, large, (j, 0.3, 1.1)),
        (theory.small_harmonic_voltage, small, (j, 0.3, 1.1)),
        (theory.second_order_voltage, second, (j, 0.3)),
        (theory.bias_correction, feedback, (j, 1.1)),
    ]:
        assert_allclose(function(*values), precisely(printed, *values), rtol=2e-15)


@pytest.mark.parametrize("i0", [*BIASES, 1.01, -1.01])
@pytest.mark.parametrize("shift", [0, np.pi / 2, -2.2])
def test_phase_correction(i0, shift):
    def g(tau, i0, shift):
        alpha, theta = angles(tau, i0)
        sin, cos = mp.sin(alpha), mp.cos(alpha)
        wrapped = theta - 2 * mp.pi * mp.nint(theta / (2 * mp.pi))
        bracket = wrapped - 2 * mp.atan(mp.tan(alpha / 2) * mp.tan(theta / 2))
        g_s = -(2 - sin) * sin * mp.sin(theta) + sin**2 / cos * bracket
        g_c = sin * mp.tan(alpha) * mp.log(1 + cos * mp.cos(theta)) - mp.cos(theta)
        return g_s * mp.sin(shift) + g_c * mp.cos(shift)

    def f1(tau, i0, shift, tau1):
        return 2 * (g(tau, i0, shift) - g(tau1, i0, shift)) / (1 + mp.cos(angles(tau, i0)[1]) / i0)

    tau = np.linspace(-7, 9, 12) / theory.sinusoidal_voltage(i0)
    expected = np.array([precisely(f1, t, i0, shift, tau[3]) for t in tau])
    actual = theory.phase_correction(tau, i0, shift, tau1=tau[3])
    assert_allclose(actual, expected, rtol=0, atol=1e-13 * np.abs(expected).max())


@pytest.mark.parametrize("j", [1.3, -1.3, 1e4])
def test_phase_correction_by_inversion(j):
    def f1(tau, j):
        alpha, theta = angles(tau, j)
        sin, cos = mp.sin(alpha), mp.cos(alpha)
        slowness = 1 + cos * mp.cos(theta)
        return 2 / slowness * (-cos - mp.cos(theta) + sin**2 / cos * mp.log(slowness / sin**2))

    nu = theory.sinusoidal_voltage(j)
    tau = np.linspace(0.3, 9, 7) / nu
    actual = theory.phase_correction(tau, j, 0, tau1=np.pi / nu)
    assert_allclose(actual, [precisely(f1, t, j) for t in tau], rtol=1e-11)


@pytest.mark.parametrize("omega", FREQUENCIES)
def test_step_widths(omega):
    def first(j_ac, w, a, shift, sign):
        slope = w * (2 * w**4 + 3 * (w**2 + 1) - 2 * w * (w**2 + 1) ** 1.5) / (w**2 + 1)
        return j_ac / mp.sqrt(w**2 + 1) * (1 + sign * a * slope * mp.sin(shift))

    def half(j_ac, w, a):
        return 2 * a * j_ac / 3 * w * (1 - w**2 / 2 + w**3 / (2 * mp.sqrt(w**2 + 4)))

    for sign in (1, -1):
        expected = precisely(first, 0.1, omega, 0.2, 1.1, sign)
        actual = theory.first_step_width([0.1, -0.1], omega, 0.2, 1.1, sign)
        assert_allclose(actual, expected, rtol=2e-15)
        actual = theory.half_step_width([0.1, -0.1], omega, sign * 0.2)
        assert_allclose(actual, precisely(half, 0.1, omega, 0.2), rtol=2e-15)


def test_coefficients_of_the_sinusoidal_appendix():
    cpr = CPR.sinusoidal()
    assert_allclose(theory.voltage_coefficients(cpr, 4), [1, 0, -1 / 2, 0, -1 / 8], atol=1e-15)
    a, b = np.zeros((2, 5, 5))
    a[1, 1], a[1, 3], a[3, 3] = 1, 1 / 4, -1 / 12
    b[2, 2], b[2, 4], b[4, 4] = -1 / 4, -1 / 8, 1 / 32
    assert_allclose(theory.phase_coefficients(cpr, 4), [a, b], atol=1e-15)


@pytest.mark.parametrize(("size", "shift"), [(0.7, 1.1), (-2.0, 4.0)])
def test_coefficients_of_the_squid_appendix(size, shift):
    cpr = CPR.minimal(size, shift)
    sin, cos = size * np.sin(shift), size * np.cos(shift)
    printed = [1, 0, -(1 + size**2) / 2, -3 * sin / 4]
    assert_allclose(theory.voltage_coefficients(cpr, 3), printed, atol=4e-15)
    a, b = np.zeros((2, 5, 3))
    a[1:3, 1], b[2, 1] = (1, cos / 2), sin / 2
    a[1:, 2] = 5 * sin / 4, 0, 5 * sin / 12, size**2 * np.sin(2 * shift) / 8
    b[1:, 2] = -5 * cos / 4, -1 / 4, -5 * cos / 12, -(size**2) * np.cos(2 * shift) / 8
    assert_allclose(theory.phase_coefficients(cpr, 2), [a, b], atol=4e-15)


@pytest.mark.parametrize("j", [2.5, -2.5, 1e4])
@pytest.mark.parametrize("a", [0.05, -1.2])
def test_partial_fractions_of_the_direct_integration(j, a):
    def weights(j, a):
        # The roots of P(x), as the eigenvalues of its companion matrix.
        top = [(2 - 4 * a) / j, -2, (2 + 4 * a) / j, -1]
        roots = mp.eig(mp.matrix([top, [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]]), right=False)
        x, y = (root for root in roots if root.imag > 0)
        return [
            (u, 2 * (u**2 + 1) / (j * u.imag * (u - w) * (u - w.conjugate())))
            for u, w in ((x, y), (y, x))
        ]

    def voltage(j, a):
        return 2 / sum(c.real for _, c in weights(j, a))

    def time(phi, j, a):
        x, turns = mp.tan(phi / 2), mp.nint(phi / (2 * mp.pi))
        (u, c), (w, _) = pairs = weights(j, a)
        arcs = sum(c.real * (mp.pi * turns + mp.atan((x - u.real) / u.imag)) for u, c in pairs)
        return arcs + c.imag * mp.log(abs((x - u) / (x - w)))

    assert_allclose(theory.direct_voltage(j, a, 0), precisely(voltage, j, a), rtol=2e-15)
    expected = precisely(time, 8.0, j, a) - precisely(time, -1.0, j, a)
    assert_allclose(theory.direct_time(8, j, a, 0, phase0=-1), expected, rtol=1e-14)
