"""The theory against quadrature, time stepping and reference tables, and at its limits."""

import inspect

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference_tables import rows
from scipy.integrate import quad, solve_ivp

from jdiode import CPR, ConvergenceWarning, theory

DIODE = CPR.minimal(1, np.pi / 2)
TOPOLOGICAL = CPR([0.4, 1.0, 0.0, 0.3], [0.2, 0.0, 0.0, -1.0], period=4 * np.pi)


def integrate(rate, times, start):
    span = times[0], times[-1]
    return solve_ivp(rate, span, start, "DOP853", times, rtol=1e-12, atol=1e-13).y


def plain(cpr):
    """`cpr` as a function of one float, quick enough for SciPy's integrators."""
    k = 2 * np.pi / cpr.period * np.arange(1, len(cpr.amplitudes) + 1)
    return lambda phi: cpr.amplitudes @ np.sin(k * phi + cpr.phases)


def travel_time(cpr, j, end):
    current = plain(cpr)
    return quad(lambda phi: 1 / (j - current(phi)), 0, end, epsabs=0, epsrel=2e-13, limit=500)[0]


@pytest.mark.parametrize("j", [1.05, -1.05, 3, -3, 0.4, -1, 1, 0])
def test_sinusoidal_solution_solves_its_equation(j):
    tau = np.linspace(0, 25, 60)
    phase = theory.sinusoidal_phase(tau, j)
    assert_allclose(phase, integrate(lambda t, y: j - np.sin(y), tau, phase[:1])[0], atol=1e-8)
    assert_allclose(theory.sinusoidal_instant_voltage(tau, j), j - np.sin(phase), atol=1e-13)


def test_direct_voltage_matches_the_reference_table():
    checked = 0
    for row in rows("static"):
        if len(row["cpr"].get("amplitudes", ())) != 2 or "period" in row["cpr"]:
            continue
        (one, two), (first, second) = row["cpr"]["amplitudes"], row["cpr"]["phases"]
        if one:
            actual = one * theory.direct_voltage(
                np.divide(row["j_dc"], one), two / one, 2 * first - second
            )
            assert_allclose(actual, row["voltage"], rtol=0, atol=2e-12)
            checked += 1
    assert checked >= 3


def repeated_roots(z):
    """(j, a, shift) for which j - J is proportional to |1 + iz exp(iφ)|⁴, with z real."""
    first = 4 * z * (1 + z**2)
    return (1 + 4 * z**2 + z**4) / first, 2 * z**2 / first, -np.pi / 2


@pytest.mark.parametrize(
    ("j", "a", "shift"),
    [
        *[(j, a, 0.7) for j in (1.2, -1.2) for a in (0, 1e-300, 1e-17, 1e-9, -1e-4)],
        repeated_roots(0.3),
        repeated_roots(-0.6),
        np.add(repeated_roots(0.3), 1e-9),
        (1e4, 0.5, 0.0),
        (-1e12, 0.5, 2.0),
        (1.5e8, 1e8, 1.0),
        (-1.126, 1, np.pi / 2),  # two equal bottlenecks
        (-0.751, 0.25, np.pi / 2),  # a quartic bottleneck
        (0.9, 0.2, -np.pi / 2),  # running below the sinusoid's critical current
        (50.01, 50, -np.pi / 2),  # roots in tan(φ/2) near zero and infinity
    ],
)
def test_direct_integration_matches_quadrature(j, a, shift):
    cpr = CPR.minimal(a, shift)
    ends = [-4.0, 1.0, np.pi, 2 * np.pi]
    times = [travel_time(cpr, j, end) for end in ends]
    assert_allclose(theory.direct_time(ends, j, a, shift), times, rtol=1e-11)
    assert_allclose(theory.direct_voltage(j, a, shift), 2 * np.pi / times[-1], rtol=1e-11)


def test_direct_integration_at_random():
    rng = np.random.default_rng(4)
    for _ in range(40):
        a, shift, end = rng.normal() * 10 ** rng.uniform(-3, 2), *rng.uniform(-7, 7, 2)
        cpr, sign = CPR.minimal(a, shift), rng.choice([-1, 1])
        critical = (sign * cpr(np.linspace(0, 2 * np.pi, 4000))).max()
        j = sign * critical * (1 + 10 ** rng.uniform(-3, 1))
        assert_allclose(theory.direct_time(end, j, a, shift), travel_time(cpr, j, end), rtol=1e-10)
        assert theory.direct_voltage(sign * critical * (1 - 1e-9), a, shift) == 0


def test_direct_voltage_within_rounding_of_a_critical_current():
    for a, critical in [(0, 1.0), (1, 2.0), (1, -1.125), (0.25, -0.75)]:
        j = critical * (1 + np.arange(-8, 9) * 2.0**-52)
        voltage = theory.direct_voltage(j, a, np.pi / 2) / critical
        assert np.all((voltage >= 0) & (voltage < 2e-7))


def test_between_the_critical_currents_every_voltage_is_zero():
    # At j = 1 and -1 the quartic in tan(φ/2) loses its leading term or the formulas their value.
    j = [-1.125, -1, -0.3, 0, 1e-300, 1, 1.5, 2]
    for function in (
        theory.direct_voltage,
        theory.large_current_voltage,
        theory.small_harmonic_voltage,
    ):
        assert_array_equal(function(j, 1, np.pi / 2), 0)
    assert_array_equal(theory.series_voltage(DIODE, j, 9), 0)
    assert_array_equal(theory.second_order_voltage([-1.01, -1, 0, 1, 1.01], 0.1), 0)
    assert_array_equal(theory.sinusoidal_voltage([-1, 0, 0.5, 1]), 0)


def test_small_harmonic_voltage_is_exact_where_its_formula_has_no_value():
    expected = [2 * np.pi / travel_time(CPR.minimal(0.1, 1.5), j, 2 * np.pi) for j in (-1, -0.95)]
    assert_allclose(theory.small_harmonic_voltage([-1, -0.95], 0.1, 1.5), expected, rtol=1e-11)


@pytest.mark.parametrize("cpr", [DIODE, TOPOLOGICAL, CPR.point_contact(0.5)])
@pytest.mark.parametrize("j", [9.0, -9.0])
def test_long_series_converge_to_the_solution(cpr, j):
    voltage = cpr.period / travel_time(cpr, j, cpr.period)
    assert_allclose(theory.series_voltage(cpr, j, 30), voltage, rtol=1e-13)
    assert_allclose(theory.series_voltage(1e-9 * cpr, 1e-9 * j, 300), 1e-9 * voltage, rtol=1e-13)
    a, b = (table @ j ** -np.arange(19.0) for table in theory.phase_coefficients(cpr, 18))
    tau = np.linspace(0, 2, 30)
    theta = np.outer(2 * np.pi / cpr.period * voltage * tau, np.arange(len(a)))
    phase = voltage * tau + np.cos(theta) @ a + np.sin(theta) @ b
    current = plain(cpr)
    assert_allclose(phase, integrate(lambda t, y: j - current(y), tau, phase[:1])[0], atol=1e-9)


def test_high_orders_keep_their_digits():
    cpr, m = CPR.sinusoidal(), np.arange(21)
    binomials = np.array([float(mp.binomial(0.5, i)) for i in range(101)])
    expected = binomials * (-1) ** np.arange(101)
    assert_allclose(theory.voltage_coefficients(cpr, 200)[::2], expected, rtol=1e-11)
    # The first harmonic of the phase is 2(j - ν).
    a, _ = theory.phase_coefficients(cpr, 41)
    assert_allclose(a[1, 1::2], -2 * expected[m + 1], rtol=1e-9)


def test_batches_match_their_members():
    batch = CPR.minimal([[0.2], [-1.5]], [0.0, 1.0, 2.5])
    j, order, omega = np.array([4, -5, 0.1]), np.array([1, -1 / 2, 1 / 3]), np.array([[0.3], [40]])
    coefficients, voltage = (
        theory.voltage_coefficients(batch, 5),
        theory.series_voltage(batch, j, 5),
    )
    phases = np.array(theory.phase_coefficients(batch, 3))
    steps = theory.weak_drive_edges(batch, order, 0.01, omega)
    for row, column in np.ndindex(2, 3):
        cpr = batch[row, column]
        assert_allclose(coefficients[row, column], theory.voltage_coefficients(cpr, 5), atol=1e-14)
        assert_allclose(voltage[row, column], theory.series_voltage(cpr, j[column], 5), rtol=1e-14)
        assert_allclose(phases[:, row, column], theory.phase_coefficients(cpr, 3), atol=1e-14)
        alone = theory.weak_drive_edges(cpr, order[column], 0.01, omega[row, 0])
        assert_allclose(steps.width[row, column], alone.width, rtol=1e-11)
        assert_allclose(steps.lower[row, column], alone.lower, rtol=1e-13)


@pytest.mark.parametrize(
    ("cpr", "order", "omega"),
    [
        (DIODE, 1, 1),
        (DIODE, -1, 0.2),
        (DIODE, -1 / 2, 1),
        (DIODE, 1 / 5, 2),
        (DIODE, -1 / 3, 90),
        (TOPOLOGICAL, 2, 1),
        (TOPOLOGICAL, -1, 1),
        (TOPOLOGICAL, 2 / 3, 1),
        (CPR([1, 0.3], [0, 1], period=np.pi), -1 / 4, 3),
        (CPR.point_contact(0.9), 1 / 2, 1),
    ],
)
def test_weak_drive_edges_match_time_averages(cpr, order, omega):
    steps = theory.weak_drive_edges(cpr, order, 0.01, omega)
    j0, period = (steps.lower + steps.upper) / 2, cpr.period / abs(order * omega)
    current = plain(cpr)

    def rate(t, y):
        v = j0 - current(y[0])
        return [v, 1 / v, np.cos(omega * t) / v, np.sin(omega * t) / v]

    phase, mean, cos, sin = integrate(rate, [0, period], np.zeros(4))[:, -1]
    assert_allclose(phase, np.sign(order) * cpr.period, rtol=1e-9)
    assert_allclose(steps.width, 0.02 * np.hypot(cos, sin) / abs(mean), rtol=1e-7)


def test_weak_drive_edges_of_the_sinusoid():
    omega = np.array([1e-3, 0.1, 1, 1e4, 1e12])
    steps = theory.weak_drive_edges(CPR.sinusoidal(), [[1], [-1], [1 / 2]], 0.01, omega)
    # The bias is Ω²/2 above the critical current, and that distance bears one rounding.
    assert np.all(abs(steps.width[:2] * np.hypot(omega, 1) / 0.01 - 1) < 1e-13 + 2e-16 / omega**2)
    assert_allclose(steps.lower[0] + steps.upper[0], 2 * np.hypot(omega, 1), rtol=1e-14)
    assert np.all(steps.width[2] < 1e-9 * steps.width[0])
    assert theory.weak_drive_edges(CPR([0.0]), 1, 0.1, 2).upper == 2


@pytest.mark.parametrize("k", [1, -2, 3, -4, 7])
def test_weak_drive_edges_keep_their_digits_at_large_frequency(k):
    steps = theory.weak_drive_edges(CPR.minimal(0.6, 1.0), 1 / k, 1e-3, 1e4)
    with mp.workdps(50):
        grid = [2 * mp.pi * i / 48 for i in range(48)]
        currents = [mp.sin(x) + mp.mpf(0.6) * mp.sin(2 * x - 1) for x in grid]
        v = mp.mpf(10**4) / k
        j0 = mp.findroot(lambda j: 48 / mp.fsum(1 / (j - y) for y in currents) - v, v)
        slow = [v / (j0 - y) for y in currents]
        modes = {n: mp.fdot(slow, [mp.expj(-n * x) for x in grid]) / 48 for n in range(1, 24)}
        theta = [
            x + 2 * mp.fsum((c * mp.expj(n * x)).imag / n for n, c in modes.items()) for x in grid
        ]
        locked = mp.fsum(s**2 * mp.expj(k * t) for s, t in zip(slow, theta, strict=True))
        expected = float(2 * abs(locked) / mp.fdot(slow, slow)) * 1e-3
    assert_allclose(steps.width, expected, rtol=1e-12)


def test_weak_drive_edges_own_up_at_tiny_frequency():
    with pytest.warns(ConvergenceWarning, match="1 of 2 points") as caught:
        steps = theory.weak_drive_edges(CPR.sinusoidal(), 1, 1e-20, [1e-9, 1])
    assert caught[0].filename == __file__
    assert steps.converged.tolist() == [False, True]
    assert np.isfinite(steps.width).all()


@pytest.mark.parametrize("order", [0, 1, -1, 2, 1 / 2, -3 / 2, 1 / 3])
def test_spikes_match_the_mean_supercurrent(order):
    v_ac, omega, cpr = 1.7, 0.8, CPR.minimal(-0.5, 1.2)
    angle = np.linspace(0, 12 * np.pi, 384, endpoint=False)
    start = np.linspace(0, 2 * np.pi, 1000)[:, None]
    mean = order * omega + cpr(start + order * angle + v_ac / omega * np.sin(angle)).mean(axis=1)
    spike = theory.spike_edges(order, v_ac, omega, -0.5, 1.2)
    assert_allclose([spike.lower, spike.upper], [mean.min(), mean.max()], atol=1e-5)


CALLS = [
    (theory.bias_correction, (2, 1)),
    (theory.direct_time, (1, 3, 1, 1)),
    (theory.direct_voltage, (3, 1, 1)),
    (theory.first_step_width, (1, 3, 1, 1, -1)),
    (theory.half_step_width, (1, 3, 1)),
    (theory.large_current_voltage, (3, 1, 1)),
    (theory.phase_correction, (1, 2, 1)),
    (theory.second_order_voltage, (3, 1)),
    (theory.sinusoidal_instant_voltage, (1, 2)),
    (theory.sinusoidal_phase, (1, 2)),
    (theory.sinusoidal_voltage, (2,)),
    (theory.small_harmonic_voltage, (3, 1, 1)),
    (lambda j: theory.series_voltage(DIODE, j, 4), (3,)),
    (lambda order, v_ac, omega, a: theory.spike_edges(order, v_ac, omega, a, 1).upper, (1,) * 4),
    (lambda order, j_ac, omega: theory.weak_drive_edges(DIODE, order, j_ac, omega).upper, (1,) * 3),
]


@pytest.mark.parametrize(("function", "values"), CALLS)
def test_every_argument_broadcasts_and_is_checked(function, values):
    expected = function(*values)
    assert type(expected) is np.float64
    for i, name in enumerate(list(inspect.signature(function).parameters)[: len(values)]):
        before, after = values[:i], values[i + 1 :]
        for shape in (2, 3), (0,):
            actual = function(*before, np.full(shape, values[i], np.float32), *after)
            assert actual.shape == shape
            assert_allclose(actual, expected, rtol=1e-14)
        with pytest.raises(ValueError, match=f"{name} must be finite"):
            function(*before, np.nan, *after)


@pytest.mark.parametrize(
    ("function", "values", "message"),
    [
        (theory.direct_time, (1, [3, 0], 1, 1), r"beyond the critical .* 0.0 at index \[1\]"),
        (theory.direct_voltage, ([1, 2], [1, 2, 3], 0), r"j \(2,\), a \(3,\)"),
        (theory.phase_correction, (0, -1, 0), "i0 must be above 1"),
        (theory.bias_correction, (0.5, 0), "i0 must be at least 1"),
        (theory.first_step_width, (0.1, 0, 0.1, 1), "omega must be positive"),
        (theory.first_step_width, (0.1, 1, 0.1, 1, 0), "sign must be 1 or -1"),
        (theory.first_step_width, (0.1, 1, 2, 1.5, -1), "negative width"),
        (theory.half_step_width, (0.1, -1, 0.1), "omega must be positive"),
        (theory.series_voltage, (DIODE, -1.5, 8), "diverges"),
        (theory.voltage_coefficients, (DIODE, -1), "order must be from 0"),
        (theory.voltage_coefficients, (1e9 * DIODE, 100), "double precision"),
        (theory.phase_coefficients, (DIODE, 1000), "lower the order"),
        (theory.sinusoidal_phase, (1e200, 1e200), "double precision"),
        (theory.weak_drive_edges, (DIODE, 2, 0.1), "first order"),
        (theory.weak_drive_edges, (DIODE, 0, 0.1), "first order"),
        (theory.weak_drive_edges, (TOPOLOGICAL, 3, 0.1), r"±\(2\)/k"),
    ],
)
def test_arguments_outside_the_domain_are_refused(function, values, message):
    with pytest.raises(ValueError, match=message):
        function(*values)


def test_a_relation_must_be_a_cpr():
    with pytest.raises(TypeError, match="cpr must be a CPR"):
        theory.voltage_coefficients([1, 0.5], 3)


def test_weak_drive_edges_converge_at_large_denominators():
    steps = theory.weak_drive_edges(CPR.minimal(1, 1), [1 / 16, 1 / 128], 1, [[1], [1e3]])
    assert steps.converged.all()
    assert np.all(steps.width[:, 1] < steps.width[:, 0])
