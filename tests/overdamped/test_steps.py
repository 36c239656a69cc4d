"""Step edges, critical currents under drive, and the search for every step."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar
from scipy.special import jv

import jdiode as jd

SINE = jd.CPR.sinusoidal()


def is_on(cpr, j_dc, j_ac, omega, steps, tol=1e-8):
    curve = jd.iv_curve(cpr, j_dc, j_ac, omega, tol=tol)
    return (curve.p == steps.p) & (curve.q == steps.q)


@pytest.mark.parametrize(("distance", "tol"), [(1e-6, 1e-8), (1e-8, 1e-10)])
def test_the_curve_is_locked_just_inside_and_not_just_outside(random_cprs, rng, distance, tol):
    cprs = random_cprs(60)
    j_ac, omega = rng.uniform(0.2, 4, 60), 0.05 * 400 ** rng.random(60)
    q = rng.choice([1, 1, 1, 2, 2, 3, 5], 60)
    steps = jd.step_edges(cprs, np.round(rng.uniform(-3, 3, 60) / omega * q) / q, j_ac, omega)
    wide = steps.width > 2 * distance
    assert wide.sum() > 30
    for edge, outward in (steps.lower, -distance), (steps.upper, distance):
        assert is_on(cprs, edge - outward, j_ac, omega, steps, tol)[wide].all()
        assert not is_on(cprs, edge + outward, j_ac, omega, steps, tol).any()


@pytest.mark.parametrize(
    ("cpr", "order", "j_ac", "omega"),
    [
        (jd.CPR([1, 0.75290878], [0.3, 1]), 5, 2.436958, 0.483469),
        (jd.CPR.point_contact(0.9), 1, 1.1, 0.8),
        (jd.CPR([1, -0.6, 0.9, 0.8], [1, 2, 3, 4]), -1, 2.7, 2.1),
        (jd.CPR.minimal(1, np.pi / 2), 0.5, 1.5, 1),
    ],
)
def test_rough_orbits_lock_no_point_near_an_edge_wrongly(cpr, order, j_ac, omega):
    step = jd.step_edges(cpr, order, j_ac, omega)
    outside = np.geomspace(1e-6, 1e-2, 24)
    for j_dc in (step.lower - outside, step.upper + outside):
        assert not is_on(cpr, j_dc, j_ac, omega, step).any()


def test_steps_are_ordered_and_apart(random_cprs, rng):
    orders = [-1, -1 / 2, 0, 1 / 3, 1 / 2, 1, 3 / 2]
    omega = np.geomspace(0.05, 20, 5)[:, None]
    steps = jd.step_edges(random_cprs(5)[:, None], orders, rng.uniform(0, 4, (5, 1)), omega)
    assert steps.width.min() >= 0
    assert np.min(steps.lower[:, 1:] - steps.upper[:, :-1]) >= -2e-8


def test_a_sine_has_no_fractional_steps():
    orders = np.array([1 / 2, -3 / 2, 1 / 3, 7 / 4, -2 / 5, 65 / 64])[:, None]
    j_ac, omega = [0.4, 1.9, 2.5], [0.6, 1, 4]
    steps = jd.step_edges(SINE, orders, j_ac, omega)
    assert np.array_equal(steps.lower, steps.upper)
    assert np.all(jd.mean_voltage(SINE, steps.lower - 2e-8, j_ac, omega) < orders * omega)
    assert np.all(jd.mean_voltage(SINE, steps.upper + 2e-8, j_ac, omega) > orders * omega)


@pytest.mark.parametrize(
    ("order", "omega", "near"), [(0, 1, 2.7), (1, 1, 4.0), (2, 0.7, 3.8), (-1, 2, 7.7)]
)
def test_a_sines_step_closes_at_its_own_voltage(order, omega, near):
    def width(j_ac):
        return jd.step_edges(SINE, order, j_ac, omega, tol=1e-10).width ** 2

    j_ac = minimize_scalar(width, (near - 0.1, near + 0.1), tol=1e-11).x
    constriction = jd.step_edges(SINE, order, j_ac, omega)
    assert j_ac > 1
    assert constriction.lower == constriction.upper == pytest.approx(order * omega, abs=1e-8)


def test_widths_approach_bessel_functions():
    orders, ratio = np.arange(-1, 4)[:, None], np.linspace(0.3, 6, 8)
    misses = [
        abs(
            jd.step_edges(SINE, orders, ratio * omega, omega).width - 2 * abs(jv(orders, ratio))
        ).max()
        for omega in (30, 300)
    ]
    assert misses[1] < misses[0] / 10 < 1e-3


def test_without_drive_only_step_zero_has_width():
    orders = np.array([-2.5, 0, 1 / 3, 40])
    steps = jd.step_edges(SINE, orders, 0, 0.7)
    bias = np.hypot(1, 0.7 * orders) * np.sign(orders)
    assert steps.lower == pytest.approx(np.where(orders, bias, -1), abs=1e-12)
    assert steps.width.tolist() == [0, pytest.approx(2), 0, 0]


def test_a_high_denominator(diode):
    # A row of the driven table: this bias is on step -3/32.
    step = jd.step_edges(diode, Fraction(-3, 32), 3.297)
    assert step.lower < -0.075 < step.upper
    for order in (Fraction(-5, 64), Fraction(-11, 128)):
        assert jd.step_edges(diode, order, 3.297).lower > step.upper


def test_a_topological_junction_has_only_even_steps():
    steps = jd.step_edges(jd.CPR([1], period=4 * np.pi), [0, 1, 2, 3, 4], 3)
    assert np.array_equal(steps.width == 0, [False, True, False, True, False])
    assert steps.width[::2] == pytest.approx(jd.step_edges(SINE, [0, 1, 2], 3, 2).width, abs=4e-8)


def test_a_constriction_of_a_sine_is_no_diode():
    for tol in (1e-3, 1e-8):
        closed = jd.critical_currents(SINE, 2.6781168019065547, tol=tol)
        assert (closed.plus, closed.minus, closed.efficiency) == (0, 0, 0)


def test_a_very_slow_drive_takes_its_amplitude_off_the_critical_currents(diode):
    # Near a peak of J the orbit obeys Weber's equation, which gives the term in omega.
    critical = jd.critical_currents(diode, 0.5, 1e-3)
    curvature = np.array([5, 15 / 4])
    expected = np.array([2, 9 / 8]) - 0.5 + 1e-3 * np.sqrt(0.5 / curvature)
    assert [critical.plus, critical.minus] == pytest.approx(expected, abs=1e-6)


def test_a_drive_makes_an_ideal_diode(diode):
    critical = jd.critical_currents(diode, 1.5, 0.1)
    assert critical.minus < 0 < critical.plus
    assert critical.efficiency > 1
    probes = np.array([0, -critical.minus + 1e-6, critical.plus - 1e-6, critical.plus + 1e-6])
    assert np.sign(jd.mean_voltage(diode, probes, 1.5, 0.1)).tolist() == [-1, 0, 0, 1]


@pytest.mark.parametrize(("j_ac", "omega", "min_width"), [(0.5, 1, 1e-6), (2.2, 0.6, 0.01)])
def test_find_steps_misses_none(diode, j_ac, omega, min_width):
    found = jd.find_steps(diode, j_ac, omega, j_range=(-1.5, 2.1), min_width=min_width)
    orders = sorted({Fraction(p, q) for q in range(1, 5) for p in range(-4 * q, 4 * q)})
    every = jd.step_edges(diode, orders, j_ac, omega)
    wanted = (every.width >= min_width) & (every.upper >= -1.5) & (every.lower <= 2.1)
    assert not wanted[[0, -1]].any()
    for field in ("p", "q", "lower", "upper", "width", "converged"):
        assert np.array_equal(getattr(found, field), getattr(every, field)[wanted])


def test_find_steps_in_small_ranges(diode):
    assert jd.find_steps(diode, 0.5, j_range=(0.1, 0.1)).p.tolist() == [0]
    assert jd.find_steps(diode, 0, j_range=(2.1, 5)).lower.shape == (0,)
    assert jd.find_steps(jd.CPR([0]), 1, j_range=(-2, 2)).q.dtype == np.int64


def test_edges_under_a_faint_drive_at_the_least_tol():
    cpr = jd.CPR([1, 1, 0, 0.4, 0.3], [0, -2, 1, -1, -3])
    step = jd.step_edges(cpr, 1, 1e-4, 0.5, tol=1e-11)
    assert step.converged
    assert (step.lower, step.upper) == pytest.approx((2.3296347033, 2.3297565332), abs=2e-10)


@pytest.mark.parametrize("order", [0, 1, -1 / 2, 2 / 3])
@pytest.mark.parametrize("drives", [(0.02, 4), (-1.5, 1.5)])
def test_a_tongue_from_one_table_has_the_edges_of_its_steps(diode, rng, order, drives):
    j_ac = np.linspace(*drives, 61)
    tongue = jd.step_edges(diode, order, j_ac)
    for i in rng.choice(61, 6, replace=False):
        alone = jd.step_edges(diode, order, j_ac[i], tol=1e-10)
        assert (tongue.lower[i], tongue.upper[i]) == pytest.approx(
            (alone.lower, alone.upper), abs=1e-8
        )


def test_edges_that_the_earlier_ones_predict_wrongly(diode):
    # The last drive breaks the trend, and each frequency needs links of its own.
    j_ac, omega = np.array([1, 1.01, 1.02, 1.03, 1.04, 2.5]), 1 + 1e-3 * np.arange(6)
    last, alone = jd.step_edges(diode, 0.5, j_ac, omega), jd.step_edges(diode, 0.5, 2.5, omega[-1])
    assert (last.lower[-1], last.upper[-1]) == pytest.approx((alone.lower, alone.upper), abs=1e-8)


@pytest.mark.parametrize(("order", "omega"), [(1000, 1), (500, 0.01), (77 / 101, 1)])
def test_a_step_of_high_order_lies_on_the_curve(diode, order, omega):
    step = jd.step_edges(diode, order, 1e-5, omega)
    assert step.width == 0
    # So faint a drive changes the curve by about its square.
    assert jd.mean_voltage(diode, step.lower) == pytest.approx(order * omega, abs=3e-8)


@pytest.mark.parametrize(("order", "j_ac"), [(0, 0.6), (2, 2.5)])
def test_an_orbit_slips_just_outside_the_edges_under_a_slow_drive(diode, order, j_ac):
    omega = 0.04
    steps, period = jd.step_edges(diode, order, j_ac, omega), 2 * np.pi / omega
    j_dc = np.add.outer([steps.lower, steps.upper], [-1e-8, 1e-8]).ravel()

    def speed(t, phi):
        return j_dc + j_ac * np.cos(omega * t) - np.sin(phi) + np.cos(2 * phi)

    times = period * np.array([1, 3])
    orbits = solve_ivp(speed, [0, times[1]], 0 * j_dc, "DOP853", times, rtol=1e-13, atol=1e-11)
    excess = np.round(np.diff(orbits.y).ravel() / (2 * np.pi), 1) - 2 * order
    assert np.sign(excess).tolist() == [-1, 0, 0, 1]
