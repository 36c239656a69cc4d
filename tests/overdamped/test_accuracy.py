"""The accuracy promise, against closed forms and against runs that take another route."""

import functools

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

import jdiode as jd

SINE = jd.CPR.sinusoidal()


def assert_promise(voltage, tol, below, above):
    """`below` and `above` are the true voltages at the bias less and plus tol."""
    assert np.max(np.maximum(below - voltage, voltage - above)) <= tol


def tight(cpr, j_dc, j_ac, omega, tol):
    return (jd.mean_voltage(cpr, j_dc + side * tol, j_ac, omega, tol=1e-11) for side in (-1, 1))


@functools.cache
def sine_voltage(j_dc, j_ac, omega):
    """With tan(φ/2) = y / x a sine's equation is linear, and its period map is a 2×2 matrix."""

    def linear(t, state):
        j = j_dc + j_ac * np.cos(omega * t)
        return (np.array([[1, -j], [j, -1]]) @ state.reshape(2, 2)).ravel() / 2

    period = 2 * np.pi / omega
    times = np.linspace(0, period, 50 + int(4 * period * (abs(j_dc) + j_ac)))
    path = solve_ivp(linear, (0, period), [1.0, 0, 0, 1], "DOP853", times, rtol=3e-14, atol=1e-16).y
    (a, b), (c, d) = path[:, -1].reshape(2, 2)
    if (a - d) ** 2 + 4 * b * c >= 0:  # a fixed point: follow it and count its turns
        values, vectors = np.linalg.eig([[a, b], [c, d]])
        x, y = vectors[:, np.argmax(abs(values))].real
        half_phase = np.unwrap(np.arctan2(path[2] * x + path[3] * y, path[0] * x + path[1] * y))
        return omega * round((half_phase[-1] - half_phase[0]) / np.pi)
    # A rotation in other coordinates, by an angle that lies in the same half turn as any orbit's.
    angle = np.arctan2(np.sign(c) * np.sqrt(-((a - d) ** 2) - 4 * b * c), a + d) / np.pi
    return omega * (np.floor(np.unwrap(np.arctan2(path[2], path[0]))[-1] / np.pi) + angle % 1)


@pytest.mark.parametrize("tol", [1e-3, 1e-8, 1e-11])
def test_a_driven_sine_is_its_moebius_map(rng, tol):
    for _ in range(12):
        omega = 10 ** rng.uniform(-0.7, 2)
        j_dc, j_ac = rng.uniform(-4, 4), rng.uniform(0, 2) * max(omega, 1)
        below, above = (sine_voltage(j_dc + side * tol, j_ac, omega) for side in (-1, 1))
        assert_promise(jd.mean_voltage(SINE, j_dc, j_ac, omega, tol=tol), tol, below, above)


@pytest.mark.parametrize(
    ("j_dc", "j_ac", "omega"), [(1e3, 1e3, 1e3), (3, 1e3, 1e3), (1.001, 1, 1e3), (999.7, 30, 70)]
)
def test_large_currents_and_frequencies(j_dc, j_ac, omega):
    below, above = (sine_voltage(j_dc + side * 1e-9, j_ac, omega) for side in (-1, 1))
    assert_promise(jd.mean_voltage(SINE, j_dc, j_ac, omega, tol=1e-9), 1e-9, below, above)


@pytest.mark.parametrize(("j_dc", "j_ac", "locked"), [(3, 1, False), (0.7, 2, True)])
def test_a_slow_drive_averages_the_undriven_curve(j_dc, j_ac, locked):
    def frozen(angle):
        j = j_dc + j_ac * np.cos(angle)
        return np.sign(j) * np.sqrt(max(j * j - 1, 0)) / np.pi

    point = jd.iv_curve(SINE, j_dc, j_ac, 1e-3)
    assert (point.q == 1) == locked
    expected = quad(frozen, 0, np.pi, limit=200)[0]
    assert point.voltage == pytest.approx(expected, abs=1e-3 if locked else 2e-8)


@pytest.mark.parametrize("omega", [0.1, 1, 5])
def test_the_whole_map(diode, rng, omega):
    j_dc, j_ac = np.linspace(-4, 4, 401), np.linspace(0, 4, 101)
    curves = jd.iv_curve(diode, j_dc, j_ac[:, None], omega)
    assert curves.converged.all()
    assert np.diff(curves.voltage).min() >= -2e-8
    # benchmarks/ compares every point; here a sample of those that are not on a wide step.
    sample = rng.permutation(np.flatnonzero(curves.q != 1))[:150]
    row, column = np.unravel_index(sample, curves.q.shape)
    bounds = tight(diode, j_dc[column], j_ac[row], omega, 1e-8)
    assert_promise(curves.voltage[row, column], 1e-8, *bounds)


@pytest.mark.parametrize("tol", [1e-3, 1e-5, 1e-8])
def test_random_relations_keep_the_promise(random_cprs, rng, simd, tol):
    drive = rng.uniform(-5, 5, 100), rng.uniform(0, 4, 100), 10 ** rng.uniform(-0.5, 1.5, 100)
    cprs = random_cprs(100)
    curves = jd.iv_curve(cprs, *drive, tol=tol)
    assert curves.error.max() <= tol
    assert_promise(curves.voltage, tol, *tight(cprs, *drive, tol))


@pytest.mark.parametrize("tol", [1e-3, 1e-4, 1e-6, 1e-8])
def test_a_faint_drive_leaves_the_undriven_curve(random_cprs, rng, tol):
    # All lanes are then alike, so their error estimates can vanish together.
    cprs = random_cprs(1500)
    j_dc = jd.critical_currents(cprs).plus + 10 ** rng.uniform(-1.3, 0.3, 1500)
    voltage = jd.mean_voltage(cprs, j_dc, tol / 1000, rng.uniform(0.1, 0.6, 1500), tol=tol)
    assert_promise(voltage, tol, *(jd.mean_voltage(cprs, j_dc + side * tol) for side in (-1, 1)))


def test_a_step_does_not_jump_over_a_peak():
    cpr = jd.CPR([1, 0.1, 0.8, -0.5], [5.5, 2.1, 4.4, 1.7])
    expected = jd.mean_voltage(cpr, 1.3606)  # the drive changes it by 1e-12
    assert jd.mean_voltage(cpr, 1.3606, 1e-6, 0.5) == pytest.approx(expected, abs=1e-8)


def test_an_origin_on_a_periodic_orbit_locks(diode):
    # So strong a contraction that the first iterate is on the cycle to the last bit.
    curve = jd.iv_curve(diode, [-1.18, -1.06], 0.76, 0.1)
    steps = jd.step_edges(diode, curve.p / curve.q, 0.76, 0.1)
    assert np.all((steps.lower < curve.j_dc) & (curve.j_dc < steps.upper))


@pytest.mark.parametrize("harmonic", [2, 7, 1024])
def test_one_high_harmonic_is_a_sine_at_a_lower_frequency(harmonic):
    cpr = jd.CPR(np.arange(1, harmonic + 1) // harmonic)
    for j_dc in (0.4, 1.3, 2.9):
        expected = sine_voltage(j_dc, 1.1, 0.8)
        assert jd.mean_voltage(cpr, j_dc, 1.1, 0.8 * harmonic) == pytest.approx(expected, abs=3e-8)


def test_a_thousand_harmonics():
    # Σ r^k sin kφ = r sin φ / (1 - 2r cos φ + r²); its 1,024th term is still 3e-14.
    r = 0.97
    cpr, peak = jd.CPR(r ** np.arange(1, 1025)), r / (1 - r * r)

    def current(phase):
        return r * np.sin(phase) / (1 - 2 * r * np.cos(phase) + r * r)

    assert jd.critical_currents(cpr).plus == pytest.approx(peak, abs=1e-11)
    time = quad(lambda x: 1 / (17 - current(x)), -np.pi, np.pi, points=[0, 0.03], epsabs=1e-13)[0]
    assert jd.mean_voltage(cpr, 17) == pytest.approx(2 * np.pi / time, abs=1e-9)

    point = jd.iv_curve(cpr, 1.37 * peak, 0.8 * peak, 7.3 * peak)
    span = 2 * np.pi / (7.3 * peak) * point.q
    phase = solve_ivp(
        lambda t, x: peak * (1.37 + 0.8 * np.cos(7.3 * peak * t)) - current(x),
        (0, 30 * span), [0.0], "DOP853", [29 * span, 30 * span], rtol=1e-10, atol=1e-10,
    ).y[0]  # fmt: skip
    assert point.q > 1
    assert np.diff(phase)[0] / (2 * np.pi) == pytest.approx(point.p, abs=1e-4)


def test_the_last_harmonic_keeps_its_digits():
    amplitudes = np.zeros(4096)
    amplitudes[[0, -1]] = 1e-3, 3
    # The highest crest of 3 cos 4096φ is at φ = 0, and the deepest trough is next to π.
    critical = jd.critical_currents(jd.CPR(amplitudes, np.pi / 2))
    assert critical.plus == pytest.approx(3.001, abs=1e-12)
    assert critical.minus == pytest.approx(3 + 1e-3 * np.cos(np.pi / 4096), abs=1e-12)


def test_an_undriven_sine(simd):
    excess = np.geomspace(1e-12, 1e3, 300)
    j_dc = np.concatenate([1 + excess, -1 - excess])
    exact = [
        np.sign(j_dc) * np.sqrt(np.maximum((j_dc + d - 1) * (j_dc + d + 1), 0))
        for d in (-1e-12, 1e-12)
    ]
    assert_promise(jd.mean_voltage(SINE, j_dc), 1e-12, *exact)
    held = jd.iv_curve(SINE, [-1, 0, 0.3, 1])
    assert (held.voltage.tolist(), held.p.tolist(), held.q.tolist()) == ([0] * 4, [0] * 4, [1] * 4)


@pytest.mark.parametrize("a", [0.25, 0.2501, 0.26, 1])
def test_the_higher_of_two_near_equal_peaks_is_found(a):
    # sin φ + a cos 2φ has twin peaks for a > 1/4, which a little cos φ tilts.
    cpr = jd.CPR([1, a], [0, np.pi / 2]) + jd.CPR([1e-7], np.pi / 2)
    phase = np.linspace(0, np.pi, 2_000_001)
    highest = np.max(np.sin(phase) + a * np.cos(2 * phase) + 1e-7 * np.cos(phase))
    assert jd.critical_currents(cpr).plus == pytest.approx(highest, abs=1e-11)


def test_a_point_out_of_reach_says_so():
    cpr = jd.CPR(np.ones(4096))
    with pytest.warns(jd.ConvergenceWarning, match="2 of 3 points.*larger tol") as caught:
        curve = jd.iv_curve(cpr, [0, 9e3, 1e4], [0, 1e4, 1e4], 1e-2)
    assert (len(caught), caught[0].filename) == (1, __file__)
    assert curve.converged.tolist() == [True, False, False]
    assert np.all(abs(curve.voltage - curve.j_dc)[1:] <= curve.error[1:])
    assert curve.error[1:].min() >= jd.critical_currents(cpr).plus * (1 - 1e-9)


def test_the_least_tol_passes_a_bottleneck():
    # Some 170 pairs of periods pass in the ghost of step 3/2, which magnifies rounding.
    cpr, j_dc = jd.CPR([1, 0.9], [0, -2]), 1.9139043735
    point = jd.iv_curve(cpr, j_dc, 0.5, 0.5, tol=1e-11)
    assert (point.converged, point.q) == (True, 0)
    assert point.voltage == pytest.approx(0.74928, abs=5e-6)
    below, above = jd.mean_voltage(cpr, j_dc + np.array([-1e-9, 1e-9]), 0.5, 0.5, tol=1e-10)
    assert below < point.voltage < above


@pytest.mark.parametrize("order", [1, -0.5])
def test_the_voltage_leaves_a_step_as_a_square_root(diode, order):
    # A saddle-node bifurcation. The nearest of these points takes some 1e5 periods to slip.
    edge = jd.step_edges(diode, order, 0.5, tol=1e-11).upper
    distance = np.array([1e-9, 4e-9, 1.6e-8, 6.4e-8])
    excess = jd.mean_voltage(diode, edge + distance, 0.5, tol=1e-11) - order
    assert excess[1:] / excess[:-1] == pytest.approx(2, rel=0.01)


def test_points_beside_edges_converge_at_the_least_tol(random_cprs, rng):
    cprs, j_ac, omega = random_cprs(12), 10 ** rng.uniform(-4, 0.5, 12), rng.uniform(0.3, 5, 12)
    steps = jd.step_edges(cprs, 1, j_ac, omega, tol=1e-11)
    outside = 10 ** rng.uniform(-10.5, -6, (4, 12))
    above, below = (
        jd.iv_curve(cprs, j_dc, j_ac, omega, tol=1e-11)
        for j_dc in (steps.upper + outside, steps.lower - outside)
    )
    assert np.all(above.converged & below.converged & steps.converged)
    assert np.all((below.voltage < omega) & (omega < above.voltage))


@pytest.mark.parametrize("omega", [0.3, 1, 8])
@pytest.mark.parametrize("tol", [1e-4, 1e-8])
def test_a_curve_from_one_table_is_a_moebius_map(simd, omega, tol):
    # A second harmonic this weak changes nothing within tol, but takes the general path.
    cpr, j_dc = jd.CPR([1, 0.01 * tol]), np.linspace(-4, 4, 300)
    voltage = jd.mean_voltage(cpr, j_dc, 1.3 * max(omega, 1), omega, tol=tol)
    bounds = (
        jd.mean_voltage(SINE, j_dc + side * tol, 1.3 * max(omega, 1), omega, tol=1e-11)
        for side in (-1, 1)
    )
    assert_promise(voltage, tol, *bounds)


@pytest.mark.parametrize("omega", [0.06, 0.3])
def test_a_slow_sine_counts_its_windings(simd, omega):
    j_dc = np.array([-2.6, -0.41, 0.27, 1.13, 2.7])
    expected = [sine_voltage(j, 1.5, omega) for j in j_dc]
    assert jd.mean_voltage(SINE, j_dc, 1.5, omega) == pytest.approx(expected, abs=1e-8)


def test_rough_orbits_lock_no_point_that_is_off_a_step(simd):
    # Single precision proves these locks, a margin of 2e-4 from the edges of the exact map.
    cpr, edges = jd.CPR([1, 1e-10]), jd.step_edges(SINE, [-7, 3, 20], 2, 0.01, tol=1e-10)
    j_dc = (edges.upper[:, None] + np.linspace(-5e-4, 5e-4, 40)).ravel()
    expected = np.repeat([-7, -6, 3, 4, 20, 21], 20)
    assert jd.iv_curve(cpr, j_dc, 2, 0.01).p.tolist() == expected.tolist()
    assert jd.iv_curve(SINE, j_dc, 2, 0.01).p.tolist() == expected.tolist()
