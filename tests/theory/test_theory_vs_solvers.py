"""Each approximation against the solvers, at its predicted order, and the paper's claims."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jdiode as jd
from jdiode import CPR, theory

pytestmark = pytest.mark.quick

TOL = 1e-11
DIODE = CPR.minimal(1, np.pi / 2)
TOPOLOGICAL = CPR([0.4, 1.0, 0.0, 0.3], [0.2, 0.0, 0.0, -1.0], period=4 * np.pi)
HALVING = 0.5 ** np.arange(3)

both_signs = pytest.mark.parametrize("sign", [1, -1])


def assert_order(error, order):
    """The errors are those at a small parameter times HALVING."""
    error = np.abs(error)
    assert error.min() > 10 * TOL, "the solver's own error would show"
    assert_allclose(np.log2(error[:-1] / error[1:]), order, atol=0.15)


@both_signs
def test_exact_results_agree(sign):
    j, t = sign * np.array([[0.5], [1.01], [2.5], [30]]), np.linspace(0, 10, 40)
    sine = CPR.sinusoidal()
    assert_allclose(theory.sinusoidal_voltage(j), jd.mean_voltage(sine, j, tol=TOL), atol=1e-10)
    assert_allclose(theory.direct_voltage(j, 1, 1.2), jd.mean_voltage(CPR.minimal(1, 1.2), j))
    path = jd.trajectory(sine, t, j[:, 0], phase0=theory.sinusoidal_phase(0, j[:, 0]), tol=TOL)
    assert_allclose(theory.sinusoidal_phase(t, j), path.phase, rtol=0, atol=1e-8)
    assert_allclose(theory.sinusoidal_instant_voltage(t, j), path.voltage, rtol=0, atol=1e-8)
    path = jd.trajectory(DIODE, t, sign * 2.5, phase0=0.3, tol=TOL)
    times = theory.direct_time(path.phase, sign * 2.5, 1, np.pi / 2, phase0=0.3)
    assert_allclose(times, t, rtol=0, atol=1e-8)


def test_spikes_agree():
    order, v_ac = np.arange(-8, 9) / 2, np.array([[0], [1], [7.3]])
    solved = jd.shapiro_spikes(CPR.minimal(0.5, 1.2), order, v_ac, 0.8)
    printed = theory.spike_edges(order, v_ac, 0.8, 0.5, 1.2)
    assert_allclose([printed.lower, printed.upper], [solved.lower, solved.upper], atol=1e-8)


@both_signs
def test_large_current_voltage_errs_at_third_order(sign):
    j = sign * 20 / HALVING
    exact = jd.mean_voltage(CPR.minimal(0.7, 1.1), j, tol=TOL)
    assert_order(theory.large_current_voltage(j, 0.7, 1.1) - exact, 3)


@both_signs
@pytest.mark.parametrize("cpr", [DIODE, 2 * jd.Squid(CPR([1]), CPR([1, 0.5, 0.2])).cpr(0.2)])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_voltage_series_errs_at_its_order(cpr, order, sign):
    j = sign * 25 * np.abs(cpr.amplitudes).max() / HALVING
    assert_order(theory.series_voltage(cpr, j, order) - jd.mean_voltage(cpr, j, tol=TOL), order)


@both_signs
@pytest.mark.parametrize("cpr", [DIODE, TOPOLOGICAL])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_phase_series_errs_at_the_next_order(cpr, order, sign):
    errors = []
    for j in sign * 20 / HALVING:
        a, b = (c @ j ** -np.arange(order + 1) for c in theory.phase_coefficients(cpr, order))
        voltage = jd.mean_voltage(cpr, j, tol=TOL)
        t = np.linspace(0, cpr.period / abs(voltage), 200)
        theta = np.outer(2 * np.pi / cpr.period * voltage * t, np.arange(len(a)))
        series = voltage * t + np.cos(theta) @ a + np.sin(theta) @ b
        errors.append(np.ptp(series - jd.trajectory(cpr, t, j, phase0=series[0], tol=TOL).phase))
    assert_order(errors, order + 1)


@both_signs
def test_small_harmonic_voltages_err_at_second_and_fourth_order(sign):
    j, a = sign * 1.5, 0.04 * HALVING
    exact = jd.mean_voltage(CPR.minimal(a, 1.1), j, tol=TOL)
    assert_order(theory.small_harmonic_voltage(j, a, 1.1) - exact, 2)
    exact = jd.mean_voltage(CPR.minimal(2 * a, 0), j, tol=TOL)
    assert_order(theory.second_order_voltage(j, 2 * a) - exact, 4)


@both_signs
def test_feedback_corrections_err_at_second_order(sign):
    i0, a, t = sign * 1.5, 0.02 * HALVING, np.linspace(0, 12, 100)
    cpr, j = CPR.minimal(a, 1.1), i0 + a * theory.bias_correction(i0, 1.1)
    assert_order(jd.mean_voltage(cpr, j, tol=TOL) - theory.sinusoidal_voltage(i0), 2)
    phase = theory.sinusoidal_phase(t, i0) + a[:, None] * theory.phase_correction(t, i0, 1.1)
    exact = jd.trajectory(cpr, t, j, phase0=phase[:, 0], tol=TOL).phase
    assert_order(np.abs(phase - exact).max(axis=1), 2)


@both_signs
@pytest.mark.parametrize("omega", [0.7, 2])
def test_step_widths_err_at_second_order_in_the_harmonic(omega, sign):
    a, j_ac = 0.02 * HALVING, 5e-4
    first, half = jd.step_edges(
        CPR.minimal(a, 1.1), [[sign], [sign / 2]], j_ac, omega, tol=TOL
    ).width
    assert_order(theory.first_step_width(j_ac, omega, a, 1.1, sign) - first, 2)
    assert_order(theory.half_step_width(j_ac, omega, a) - half, 2)


@both_signs
def test_step_widths_err_at_third_order_when_drive_and_harmonic_shrink_together(sign):
    a, j_ac = 0.004 * HALVING, 0.02 * HALVING
    first, half = jd.step_edges(CPR.minimal(a, 1.1), [[sign], [sign / 2]], j_ac, tol=TOL).width
    assert_order(theory.first_step_width(j_ac, 1, a, 1.1, sign) - first, 3)
    assert_order(theory.half_step_width(j_ac, 1, a) - half, 3)


@both_signs
@pytest.mark.parametrize(
    ("cpr", "order"),
    [
        (DIODE, 1),
        (DIODE, 1 / 2),
        (DIODE, 1 / 3),
        (CPR.point_contact(0.9), 1 / 2),
        (TOPOLOGICAL, 2),
        (TOPOLOGICAL, 1),
    ],
)
def test_weak_drive_errs_at_second_order_in_the_edges_and_third_in_the_width(cpr, order, sign):
    j_ac = 0.02 * HALVING
    exact = jd.step_edges(cpr, sign * order, j_ac, 1.5, tol=TOL)
    weak = theory.weak_drive_edges(cpr, sign * order, j_ac, 1.5)
    assert_order(weak.lower - exact.lower, 2)
    assert_order(weak.upper - exact.upper, 2)
    assert_order(weak.width - exact.width, 3)


@pytest.mark.parametrize(("a", "shift"), [(0.02, 1.0), (-0.02, 1.0), (0.02, -2.0)])
@pytest.mark.parametrize("omega", [0.5, 1, 3])
def test_the_first_steps_differ_by_the_predicted_amount_and_sign(a, shift, omega):
    plus, minus = jd.step_edges(CPR.minimal(a, shift), [1, -1], 1e-3, omega, tol=TOL).width
    predicted = np.subtract(*theory.first_step_width(1e-3, omega, a, shift, [1, -1]))
    assert np.sign(plus - minus) == np.sign(a * np.sin(shift))
    assert_allclose(plus - minus, predicted, rtol=0.01)


def test_the_half_steps_are_equal_at_leading_order():
    a = 0.02 * HALVING
    plus, minus = jd.step_edges(CPR.minimal(a, 1.1), [[0.5], [-0.5]], 0.01, tol=TOL).width
    assert_order(plus + minus, 1)
    assert_order(plus - minus, 2)


def test_the_negative_half_steps_of_the_diode_are_much_wider():
    order = np.array([1 / 2, 3 / 2])
    plus, minus = jd.step_edges(DIODE, [order, -order], 0.5).width
    assert np.all(minus / plus > [30, 2])


@both_signs
def test_the_diode_has_steps_at_thirds_and_quarters(sign):
    steps = jd.step_edges(DIODE, sign * np.array([1 / 3, 2 / 3, 1 / 4, 3 / 4]), 0.5)
    assert np.all(steps.width > 1e-5)
    inside = steps.lower + np.array([[0.1], [0.9]]) * steps.width
    assert np.all(jd.mean_voltage(DIODE, inside, 0.5) == steps.p / steps.q)


@pytest.mark.parametrize("ratio", [0.05, 0.5, 0.8, 0.99, 1, 1.01, 1.5, 10])
def test_the_shift_has_an_extra_zero_only_if_the_first_harmonic_of_b_is_the_smaller(ratio):
    squid = jd.Squid(CPR([1]), CPR([ratio, 0.5]))
    flux = np.linspace(0, 0.5, 2001)[1:-1]
    crossings = flux[1:][np.diff(np.sin(squid.reduced(flux).shift) > 0)]
    # exp(i·shift) is along (Ia1 exp(2πi·flux) + Ib1)², which is real where the cosine is -ratio.
    expected = [np.arccos(-ratio) / (2 * np.pi)] if ratio < 1 else []
    assert len(crossings) == len(expected)
    assert_allclose(crossings, expected, atol=3e-4)
    critical = jd.critical_currents(squid.cpr([0, 0.5, *expected]))
    assert_allclose(critical.plus, critical.minus, atol=1e-8)


@pytest.mark.parametrize("ratio", [0.5, 1.1, 1.4, 1.5, 3])
def test_the_sine_of_the_shift_is_suppressed_only_beyond_a_ratio_of_root_two(ratio):
    shift = jd.Squid(CPR([1]), CPR([ratio, 0.5])).reduced(np.linspace(0, 1, 10001)).shift
    expected = 1 if ratio < np.sqrt(2) else 2 * np.sqrt(ratio**2 - 1) / ratio**2
    assert_allclose(np.sin(shift).max(), expected, atol=1e-5)
