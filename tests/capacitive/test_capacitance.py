"""Sweeps and retrapping currents without noise."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference_tables import cpr_of, rows
from scipy.integrate import solve_ivp
from scipy.special import j1

import jdiode as jd

SINE = jd.CPR.sinusoidal()
DIODE = jd.CPR.minimal(0.5, 1.0)
TWO_WELLS = jd.CPR([0.3, 1.0], [0.0, 0.6])


def long_average(cpr, j, j_ac, omega, beta_c, settle, periods, **start):
    """The mean voltage along one plain orbit, under a smooth window."""
    t = 2 * np.pi / omega * np.concatenate([[0], settle + np.arange(periods + 1)])
    phase = jd.trajectory(cpr, t, j, j_ac, omega, beta_c=beta_c, tol=1e-7, **start).phase
    z = (np.arange(periods) + 0.5) / periods
    weights = np.exp(-1 / (z * (1 - z)))
    return np.diff(phase[..., 1:]) @ weights / weights.sum() * omega / (2 * np.pi)


@pytest.mark.quick
@pytest.mark.parametrize("row", rows("capacitive"))
def test_reference_rows(row):
    cpr = cpr_of(row)
    sweep = jd.iv_sweep(cpr, [row["j_dc"]], beta_c=row["beta_c"])
    assert sweep.voltage[0] == pytest.approx(row["running_voltage"], abs=1e-8)
    limits = jd.retrapping_currents(cpr, row["beta_c"])
    expected = [row["retrapping_plus"], row["retrapping_minus"]]
    assert_allclose([limits.plus, limits.minus], expected, 0, 1e-6)


def test_retrapping_tends_to_its_law_at_weak_damping():
    beta_c = np.array([1e2, 1e3, 1e4])
    ratio = jd.retrapping_currents(SINE, beta_c, tol=1e-11).plus * np.pi * np.sqrt(beta_c) / 4
    assert_allclose((1 - ratio) * beta_c, 0.2475, rtol=0.01)  # the next term is in 1 / beta_c


def test_strong_damping_retraps_at_the_critical_currents():
    limits = jd.retrapping_currents(DIODE, [0, 1e-12, 1e-6, 1e-3, 0.2])
    critical = jd.critical_currents(DIODE)
    assert_allclose(limits.plus, critical.plus, 0, 1e-12)
    assert_allclose(limits.minus, critical.minus, 0, 1e-12)
    # For a sine, hysteresis begins at beta_c = 0.70.
    assert_array_equal(jd.retrapping_currents(SINE, [0.69, 0.72]).plus < 1, [False, True])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("beta_c", [1.0, 6.0])
def test_retrapping_in_two_wells_against_scipy(beta_c, sign):
    limits = jd.retrapping_currents(TWO_WELLS, beta_c)

    def last_turns(j):
        def slope(_, y):
            return y[1], (j - y[1] - 0.3 * np.sin(y[0]) - np.sin(2 * y[0] + 0.6)) / beta_c

        orbit = solve_ivp(slope, (0, 300), [0, 3 * sign], "LSODA", [200, 300], rtol=1e-9, atol=1e-9)
        return sign * np.diff(orbit.y[0])[0] / (2 * np.pi)

    edge = limits.plus if sign > 0 else limits.minus
    assert last_turns(sign * (edge + 1e-4)) > 1 > abs(last_turns(sign * (edge - 1e-4)))


def test_a_sweep_retraps_at_the_retrapping_currents():
    # The two share no method: one follows laps of the running state, the other the saddles.
    random = np.random.default_rng(3)
    cpr = jd.CPR(random.uniform(0.1, 1, (40, 1, 4)), random.uniform(0, 7, (40, 1, 4)))
    beta_c = 10 ** random.uniform(-0.5, 2.5, (40, 1))
    limits = jd.retrapping_currents(cpr, beta_c)
    for sign, edge in [(1, limits.plus), (-1, limits.minus)]:
        j = sign * np.hstack([np.full((40, 1), 5), edge + 1e-6, edge - 1e-6])
        voltage = jd.iv_sweep(cpr, j, beta_c=beta_c).voltage
        assert (sign * voltage[:, 1] > 0).all()
        assert (voltage[:, 2] == 0).all()


def test_hysteresis():
    up = np.linspace(0, 2, 201)
    j = np.concatenate([up, up[::-1], -up, -up[::-1]])
    sweep = jd.iv_sweep(DIODE, j, beta_c=4)
    critical, retrapping = jd.critical_currents(DIODE), jd.retrapping_currents(DIODE, 4)
    edges = [critical.plus, retrapping.plus, critical.minus, retrapping.minus]
    for leg, edge in zip(np.split(np.arange(j.size), 4), edges, strict=True):
        assert abs(j[leg])[sweep.voltage[leg] != 0].min() == pytest.approx(edge, abs=0.011)
    assert_array_equal(sweep.q, sweep.voltage == 0)
    assert sweep.seed is None
    assert_array_equal(pickle.loads(pickle.dumps(sweep)).voltage, sweep.voltage)


def test_a_sudden_bias_switches_early():
    # Without friction the orbit from the ground state just clears the barrier at j = 0.7246.
    voltage = jd.iv_sweep(SINE, [[0.72], [0.74]], beta_c=1e4).voltage
    assert_allclose(voltage[:, 0], [0, 0.74], atol=1e-7)


def test_the_well_that_traps_the_phase_decides_the_next_switch():
    # The phase is trapped behind the higher barrier or the lower, by where it came from.
    ramp = np.linspace(0, 1.5, 76)
    for beta_c in [3.0, 9.0, 20.0]:
        path = np.concatenate([np.linspace(2, 0, 41), ramp])
        found = jd.iv_sweep(TWO_WELLS, path, beta_c=beta_c).voltage != 0
        phase, voltage, running = 0.0, 0.0, []
        for j in path:
            t = [0, 30 * beta_c, 30 * beta_c + 100]
            orbit = jd.trajectory(TWO_WELLS, t, j, beta_c=beta_c, phase0=phase, voltage0=voltage)
            phase, voltage = orbit.phase[-1], orbit.voltage[-1]
            running.append(abs(phase - orbit.phase[1]) > 2 * np.pi)
        assert_array_equal(found, running)


@pytest.mark.parametrize("j_ac", [0, 1])
def test_no_capacitance_is_iv_curve(j_ac):
    j = np.linspace(-2, 2, 21)
    sweep = jd.iv_sweep(DIODE, j, j_ac, beta_c=[[0], [0.2], [1e-12]])
    plain = jd.iv_curve(DIODE, j, j_ac)
    for row in (0, 2):
        assert_allclose(sweep.voltage[row], plain.voltage, 0, 1e-10)
        assert_array_equal([sweep.p[row], sweep.q[row]], [plain.p, plain.q])
    assert abs(sweep.voltage[1] - plain.voltage).max() > 1e-3


def test_a_small_capacitance_acts_in_second_order_without_drive():
    j, beta_c = np.array([1.01, 1.5, 3]), np.array([[1e-6], [1e-4], [1e-3], [3e-3]])
    voltage = jd.iv_sweep(SINE, j, beta_c=beta_c, tol=1e-10).voltage
    shift = jd.iv_sweep(SINE, j, beta_c=0.01, tol=1e-10).voltage - np.sqrt(j**2 - 1)
    assert_allclose(voltage - np.sqrt(j**2 - 1), shift * (beta_c / 0.01) ** 2, 2e-3, 1e-10)


@pytest.mark.parametrize("period", [2 * np.pi, 4 * np.pi])
def test_a_small_capacitance_acts_in_first_order_under_drive(period):
    # These take three routes: a corrected CPR, the slow manifold, and the full equation.
    cpr, j = jd.CPR([1, 0.5], [0, -1], period=period), [2.37, 2.81]
    beta_c, tol = np.array([1.5e-7, 3e-4, 1e-3, 4e-3]), [1e-10, 1e-8, 1e-8, 1e-8]
    plain = jd.mean_voltage(cpr, j, 1, 1.7, tol=1e-11)
    sweeps = [
        jd.iv_sweep(cpr, j, 1, 1.7, beta_c=b, tol=t) for b, t in zip(beta_c, tol, strict=True)
    ]
    slope = ([sweep.voltage for sweep in sweeps] - plain) / beta_c[:, None]
    line = np.polynomial.polynomial.polyfit(beta_c[2:], slope[2:], 1)
    assert abs(line[0]).max() > 1e-3
    miss = (slope - line[0] - beta_c[:, None] * line[1]) * beta_c[:, None]
    assert (abs(miss[:2]) < [[1e-10], [1e-8]]).all()


@pytest.mark.parametrize(("beta_c", "j_ac"), [(0.1, 1), (3, 3), (40, 30), (1000, 1)])
def test_driven_voltages_against_long_orbits(beta_c, j_ac):
    j, omega = np.linspace(1.57, 3.4, 8), 1.9
    sweep = jd.iv_sweep(DIODE, j[:, None], j_ac, omega, beta_c=beta_c)
    ground = 0.2495
    settle = round(6 * beta_c) + 50
    expected = long_average(DIODE, j, j_ac, omega, beta_c, settle, 3000, phase0=ground)
    assert_allclose(sweep.voltage[:, 0], expected, 0, 2e-8)
    locked = sweep.q > 0
    assert_array_equal(sweep.voltage[locked], omega * sweep.p[locked] / sweep.q[locked])
    assert (sweep.error[locked] == 0).all()
    assert (sweep.error < 1e-8).all()


def test_slow_beats_at_strong_damping():
    # The first three pass close to fractional steps, so their samples leave gaps on the circle.
    cpr, periods, period = jd.CPR.minimal(1, np.pi / 2), 16_000, 4 * np.pi
    j, j_ac = np.array([[-3.76, -2.8, -2.56, 3.52], [28 / 15, 4 / 3, 22 / 15, 1.5]])
    sweep = jd.iv_sweep(cpr, j[:, None], j_ac[:, None], 0.5, beta_c=0.5)
    orbit = jd.trajectory(cpr, np.arange(periods + 1) * period, j, j_ac, 0.5, beta_c=0.5, tol=1e-9)
    z = (np.arange(periods) + 0.5) / periods
    weights = np.exp(20 * np.sqrt(1 - (2 * z - 1) ** 2)) * (z > 1e-3)
    expected = np.average(np.diff(orbit.phase), axis=1, weights=weights) / period
    assert not sweep.q.any()
    assert (abs(sweep.voltage[:, 0] - expected) < sweep.error[:, 0]).all()


def test_a_long_orbit_is_found_after_it_seemed_chaotic():
    # It repeats only after 52 periods and keeps no order, so it is first integrated roughly.
    sweep = jd.iv_sweep(jd.CPR.minimal(1, np.pi / 2), 1.92, 19 / 15, 0.5, beta_c=0.5)
    assert sweep.converged
    assert (sweep.p, sweep.q) == (34, 13)


def test_creeping_around_a_weak_step():
    # The sweep is given less time than one beat takes; the plain orbit runs through one.
    j, j_ac, omega, beta_c = 2.0003, 1.0, 1.0, 40.0
    sweep = jd.iv_sweep(SINE, [j], j_ac, omega, beta_c=beta_c, duration=2e4)
    n = np.arange(15000)
    phase = jd.trajectory(SINE, 2 * np.pi * n, j, j_ac, beta_c=beta_c, voltage0=j, tol=1e-6).phase
    lead = (phase / (2 * np.pi) - 2 * n)[300:]
    beat = np.interp(lead[0] + 1, lead, n[: lead.size])
    assert sweep.voltage[0] == pytest.approx(2 + 1 / beat, abs=1e-9)


def test_round_biases_at_the_greatest_capacitance():
    j = np.array([1.5, 2, 2.5, 3])
    sweep = jd.iv_sweep(SINE, j, 1, 1, beta_c=1e4)
    assert_allclose(sweep.voltage, j, 0, 1e-8)


def test_steps_that_cross_zero_bias():
    # Far above the plasma frequency the drive acts as a voltage, and step n has the half-width
    # J_n(j_ac / (beta_c omega²)) around the bias n omega.
    beta_c, omega = 400, 0.4
    j_ac = 1.84 * omega * np.hypot(1, beta_c * omega)
    j = np.concatenate([np.linspace(0, 0.4, 5), np.linspace(0.4, -0.3, 71)])
    sweep = jd.iv_sweep(SINE, j, j_ac, omega, beta_c=beta_c)
    on_first = (sweep.p == 1) & (sweep.q == 1)
    assert j[on_first].min() == pytest.approx(omega - j1(1.84), abs=0.03)


def test_chaos_is_reported_with_an_honest_error():
    # The chaotic pendulum with Q = 2, a drive of 1.5 and 2/3 of the plasma frequency.
    j = np.full((16, 1), 0.02) + 1e-9 * np.arange(16)[:, None]
    with pytest.warns(jd.ConvergenceWarning, match="16 of 16 points.*duration") as caught:
        sweep = jd.iv_sweep(SINE, j, 1.5, 1 / 3, beta_c=4, duration=2e4, tol=1e-4)
    assert len(caught) == 1
    assert not sweep.converged.any()
    assert 0.5 < sweep.voltage.std(ddof=1) / np.sqrt(np.mean(sweep.error**2)) < 1.6


@pytest.mark.parametrize("j_ac", [0, 1])
@pytest.mark.parametrize("duration", [0.1, 3, 150])
def test_a_short_duration_gives_an_honest_error(duration, j_ac):
    settled = jd.iv_sweep(SINE, [1.0001 + j_ac * 0.7], j_ac, beta_c=0.4)
    with pytest.warns(jd.ConvergenceWarning):
        hurried = jd.iv_sweep(SINE, settled.j_dc, j_ac, beta_c=0.4, duration=duration)
    assert abs(hurried.voltage - settled.voltage) <= hurried.error


def test_scaling_and_periods():
    j, s = np.array([0, 2.3, 1.1, 0.9, -0.2]), 1e-6
    plain = jd.iv_sweep(DIODE, j, 0.4, 1.1, beta_c=5)
    small = jd.iv_sweep(s * DIODE, s * j, 0.4 * s, 1.1 * s, beta_c=5 / s)
    assert_allclose(small.voltage / s, plain.voltage, 0, 1e-8)
    # Doubling the period doubles the unit of time, and each step's order.
    long = jd.CPR(DIODE.amplitudes, DIODE.phases, period=4 * np.pi)
    doubled = jd.iv_sweep(long, j, 0.4, 0.55, beta_c=10)
    assert_allclose(doubled.voltage, plain.voltage, 0, 1e-8)
    assert_array_equal(doubled.p * plain.q, 2 * plain.p * doubled.q)
    assert jd.retrapping_currents(long, 10).plus == jd.retrapping_currents(DIODE, 5).plus


def test_rows_are_independent_of_each_other_and_of_threads():
    cpr = jd.CPR.minimal(np.linspace(0, 1, 7)[:, None, None], 1.0)
    j, beta_c = [0, 2.6, 2.2, 0.1], np.array([1e-4, 0.1, 8, 30, 300])[:, None]
    j_ac = np.array([0, 0.3, 0, 0.3, 0.3])[:, None]
    one, three = (jd.iv_sweep(cpr, j, j_ac, 3, beta_c=beta_c, threads=n) for n in (1, 3))
    assert one.voltage.shape == (7, 5, 4)
    assert_array_equal([one.voltage, one.error], [three.voltage, three.error])
    alone = jd.iv_sweep(cpr[5, 0, 0], j, 0.3, 3, beta_c=30)
    assert_array_equal(one.voltage[5, 3], alone.voltage)


def test_only_the_last_axis_of_the_bias_is_followed():
    cpr = jd.CPR([[0.1], [1.0]])
    assert_array_equal(jd.iv_sweep(cpr, 0.5, beta_c=100).voltage != 0, [True, False])
    assert_array_equal(jd.iv_sweep(cpr, [0.5, 0.5], beta_c=100).voltage != 0, [True, True])


def test_scalars_empty_paths_and_resistors():
    assert isinstance(jd.iv_sweep(SINE, 2, beta_c=1).voltage, np.float64)
    assert isinstance(jd.retrapping_currents(SINE, 1).plus, np.float64)
    assert jd.iv_sweep(SINE, [], beta_c=[[1], [2]]).voltage.shape == (2, 0)
    assert jd.retrapping_currents(SINE, []).plus.shape == (0,)
    squid = jd.Squid(SINE, SINE).cpr([[0], [0.5]])
    assert_allclose(jd.iv_sweep(squid, [0.1, 1], beta_c=1).voltage, [[0, 0], [0.1, 1]], 0, 1e-12)
    assert jd.retrapping_currents(jd.CPR([0.0]), 1).plus == 0


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"beta_c": -0.1}, ValueError, "beta_c must be between 0 and 10000, got -0.1"),
        ({"beta_c": 1e5}, ValueError, "beta_c must be between 0 and 10000"),
        ({"beta_c": None}, TypeError, "beta_c must be a real number"),
        ({"noise": -1}, ValueError, "noise must be at least 0"),
        ({"duration": 0}, ValueError, "duration must be positive"),
        ({"duration": 1e12, "noise": 1}, ValueError, "duration spans 1e\\+12"),
        ({"seed": -1}, ValueError, "seed must be"),
        ({"seed": 1.5}, TypeError, "seed must be an integer"),
        ({"j_ac": 1, "omega": 0}, ValueError, "omega must be positive"),
        ({"beta_c": [1, 2, 3]}, ValueError, r"j_dc \(2,\), beta_c \(3,\)"),
        ({"cpr": np.sin}, TypeError, "cpr must be a CPR"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        jd.iv_sweep(**{"cpr": SINE, "j_dc": [0, 1], "beta_c": 1, **arguments})


@pytest.mark.parametrize("tol", [1e-5, 1e-8])
@pytest.mark.parametrize("beta_c", [1e-4, 1e-3, 1e-2])
def test_a_strongly_damped_junction_converges_at_any_bias(beta_c, tol):
    j = np.r_[np.linspace(0, 10, 201), np.geomspace(10, 2000, 60)]
    sweep = jd.iv_sweep(jd.CPR.minimal(1, np.pi / 2), j, beta_c=beta_c, tol=tol)
    assert sweep.converged.all()

    def rates(phi, y, bias):  # of the voltage less the bias, and of the time, against the phase
        return (np.cos(2 * phi) - np.sin(phi) - y[0]) / beta_c / (bias + y[0]), 1 / (bias + y[0])

    for i in 60, 190, 230, 250:
        options = {"args": (j[i],), "rtol": 1e-13, "atol": 1e-15}
        turns = 1 + int(4 * beta_c * j[i])
        settled = solve_ivp(rates, (0, 2 * np.pi * turns), [0, 0], "LSODA", **options).y[0, -1]
        period = solve_ivp(rates, (0, 2 * np.pi), [settled, 0], "LSODA", **options).y[1, -1]
        assert abs(sweep.voltage[i] - 2 * np.pi / period) <= tol
