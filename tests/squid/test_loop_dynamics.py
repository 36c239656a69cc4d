"""Voltages, steps and orbits of a SQUID with inductance: tables, SciPy, limits and symmetries."""

import dataclasses
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference_tables import rows, squid_of
from scipy.integrate import solve_ivp

import jdiode as jd

SINE = jd.CPR([1])
A, B = jd.CPR([1, -0.25]), jd.CPR([0.7, 0.2])
TONES = jd.Waveform.two_tone(0.5, 1)
J_DC, J_AC = np.array([-2.9, -1.7, 0.4, 1.9, 2.35, 3.3]), np.array([[0], [1.2]])


def loop(inductance, a=A, b=B):
    asymmetries = {"inductance_asymmetry": 0.4, "conductance_asymmetry": -0.3}
    return jd.Squid(a, b, inductance=inductance, **asymmetries)


def integrated(squid, flux, current, start, t):
    """Both phases and the circulating current, by SciPy, from the mean phase and that current.

    The second variable is the current in arm a less the share that the inductances give it, so
    that it keeps its digits at a small inductance.
    """
    inductance, share = squid.inductance, (1 - squid.inductance_asymmetry) / 2
    g_a, g_b = (1 + squid.conductance_asymmetry) / 2, (1 - squid.conductance_asymmetry) / 2

    def rates(time, y):
        half = np.pi * (flux - inductance * y[1])
        in_a = share * current(time) + y[1]
        a = (in_a - squid.a(y[0] + half)) / g_a
        b = (current(time) - in_a - squid.b(y[0] - half)) / g_b
        return np.array([(a + b) / 2, (b - a) / (2 * np.pi * inductance)])

    first = [start[0], start[1] + (0.5 - share) * current(t[0])]
    y = solve_ivp(rates, t[[0, -1]], first, "LSODA", t, rtol=1e-12, atol=1e-12).y
    return y[0], rates(t, y)[0], y[1] + (share - 0.5) * current(t)


def test_reference_voltages(simd):
    for row in rows("loop_voltage"):
        found = jd.iv_curve(squid_of(row), row["j_dc"], row["j_ac"], row["omega"], flux=row["flux"])
        assert row["v_low"] - 1e-8 <= found.voltage <= row["v_high"] + 1e-8, row
        assert row["step"] in (None, [found.p, found.q]), row


def test_reference_edges(simd):
    for row in rows("loop_edges"):
        drive = row["j_ac"], row["omega"]
        found = jd.step_edges(squid_of(row), row["p"] / row["q"], *drive, flux=row["flux"])
        assert_allclose([found.lower, found.upper], [row["lower"], row["upper"]], 0, 1e-8)


@pytest.mark.parametrize("inductance", [1e-9, 1e-5, 1e-3, 1e-2, 0.3, 30])
def test_orbits_against_scipy(inductance):
    squid = loop(inductance, jd.CPR([0.3, 1], [1, 0], period=4 * np.pi))
    t = np.linspace(0, 3, 7)
    given = {"waveform": TONES, "drive_phase": 0.7, "phase0": 20, "circulating0": -0.4}
    orbit = jd.trajectory(squid, t, 1.9, 1.2, 0.8, flux=-2.7, **given)
    expected = integrated(squid, -2.7, lambda t: 1.9 + 1.2 * TONES(0.8 * t + 0.7), (20, -0.4), t)
    assert_allclose([orbit.phase, orbit.voltage, orbit.circulating], expected, rtol=0, atol=1e-8)


@pytest.mark.quick
def test_results_tend_to_those_of_the_cpr_in_proportion_to_the_inductance():
    def results(inductance):
        squid, given = loop(inductance), {"flux": 0.3, "tol": 1e-11}
        limits = jd.critical_currents(squid, **given)
        orbit = jd.trajectory(squid, [0, 2], 2.35, 1.2, **given)
        voltage = jd.mean_voltage(squid, 3.6, J_AC[:, 0] / 2, **given)
        edge = jd.step_edges(squid, 1, 1.2, 3, flux=0.3, tol=1e-10).upper
        return np.r_[limits.plus, limits.minus, voltage, edge, orbit.phase[1], orbit.circulating[1]]

    without = results(0)
    slope = (results(1e-5) - without) / 1e-5
    assert np.all(abs(slope) > 0.01)
    for inductance in 1e-9, 1e-7, 1e-3:
        assert_allclose(results(inductance) - without, inductance * slope, rtol=0.05, atol=1e-10)


@pytest.mark.quick
def test_without_inductance_a_squid_is_its_cpr():
    flux, cpr = np.array([[[0.2]], [[0.5]]]), loop(0).cpr([[[0.2]], [[0.5]]])
    expected = jd.mean_voltage(cpr, J_DC, J_AC)
    assert_array_equal(jd.mean_voltage(loop(0), J_DC, J_AC, flux=flux), expected)
    mixed = loop(np.array([0, 0.1]).reshape(2, 1, 1, 1))
    assert_allclose(jd.mean_voltage(mixed, J_DC, J_AC, flux=flux)[0], expected, rtol=0, atol=1e-12)
    for call, arguments in (jd.shapiro_spikes, (1, 1)), (jd.retrapping_currents, (2,)):
        assert repr(call(loop(0), *arguments, flux=0.2)) == repr(call(cpr[0, 0, 0], *arguments))
    orbits = (jd.trajectory(x, [0, 1, 5], 2, 1, flux=0.2) for x in (loop(0), loop([0, 1])))
    alone, among = (np.array([x.phase, x.voltage, x.circulating]) for x in orbits)
    assert_allclose(among[:, 0], alone, rtol=0, atol=1e-9)


@pytest.mark.parametrize("inductance", [1e-4, 0.25])
def test_symmetries(inductance):
    def voltage(squid, flux, j_dc=J_DC):
        return jd.mean_voltage(squid, j_dc, J_AC, flux=flux, tol=1e-9)

    squid = loop(inductance)
    swapped = jd.Squid(
        B, A, inductance=inductance, inductance_asymmetry=-0.4, conductance_asymmetry=0.3
    )
    expected = voltage(squid, 0.3)
    assert_allclose(voltage(squid, 0.3 - 7), expected, rtol=0, atol=1e-8)
    assert_allclose(voltage(swapped, -0.3), expected, rtol=0, atol=1e-8)
    assert_allclose(voltage(squid, -0.3, -J_DC), -expected, rtol=0, atol=1e-8)


def test_a_4_pi_junction_in_each_arm_doubles_the_period_in_flux():
    junction = jd.CPR([1], period=4 * np.pi)
    voltage = jd.mean_voltage(loop(0.2, junction, junction), 2.1, flux=[0.3, 1.3, 2.3])
    assert voltage[0] == pytest.approx(voltage[2], abs=1e-8)
    assert abs(voltage[1] - voltage[0]) > 0.1


@pytest.mark.quick
@pytest.mark.parametrize("inductance", [1e-9, 0.2, 3])
def test_equal_sines_without_flux_are_one_junction(inductance):
    squid = jd.Squid(SINE, SINE, inductance=inductance)
    j_dc = 2 + 10.0 ** np.arange(-7, 4)
    assert_allclose(jd.mean_voltage(squid, j_dc, flux=0), np.sqrt(j_dc**2 - 4), 1e-12, 1e-8)
    assert jd.step_edges(squid, -1.5, 0, flux=0).lower == pytest.approx(-2.5, abs=1e-8)
    expected = jd.mean_voltage(2 * SINE, J_DC, 1.2, waveform=TONES)
    assert_allclose(jd.mean_voltage(squid, J_DC, 1.2, flux=0, waveform=TONES), expected, 0, 3e-8)


def test_equal_sines_are_no_diode_but_have_half_steps_at_half_a_flux_quantum():
    squid = jd.Squid(SINE, SINE, inductance=0.15)
    limits = jd.critical_currents(squid, 1, 2, flux=0.3)
    assert limits.plus == pytest.approx(limits.minus, abs=2e-8)
    steps = jd.find_steps(squid, 1.5, 2, j_range=(0.9, 1.3), flux=0.5, max_denominator=2)
    assert steps.width[(steps.p == 1) & (steps.q == 2)] > 0.1


def test_the_voltage_does_not_depend_on_the_start(rng):
    squid, t = loop(2), 2 * np.pi * np.arange(200, 1401)
    starts = {"phase0": rng.uniform(-9, 9, 8), "circulating0": rng.uniform(-3, 3, 8)}
    phase = jd.trajectory(squid, np.r_[0, t], 2.9, 0.5, flux=0.3, **starts).phase[:, 1:]
    means = np.average(np.diff(phase) / np.diff(t), axis=1, weights=np.kaiser(t.size - 1, 25))
    found = jd.iv_curve(squid, 2.9, 0.5, flux=0.3)
    assert found.q == 0
    assert_allclose(means, found.voltage, rtol=0, atol=1e-8)


@pytest.mark.parametrize(("inductance", "omega"), [(1e-3, 1), (0.3, 1), (0.1, 0.1), (0.3, 40)])
def test_the_voltage_never_falls_and_leaves_a_step_at_its_edge(inductance, omega):
    squid, drive = loop(inductance), (0.9 * max(1, omega), omega)
    edge = jd.critical_currents(squid, *drive, flux=0.3).plus
    offsets = np.r_[-1e-3, -2e-8, 2e-8, 1e-6, np.linspace(1e-3, 1, 12)]
    curve = jd.iv_curve(squid, edge + offsets, *drive, flux=0.3)
    assert np.all(np.diff(curve.voltage) >= 0)
    assert_array_equal(curve.voltage > 0, offsets > 0)


def test_one_junction_slips_while_the_other_rests():
    """At a large inductance the invariant circle is a staircase, stretched in one phase at a time.

    Beside the upper edge of step 2, one extra turn takes thousands of periods.
    """
    a, b = jd.CPR([1, 0.571, -0.503], [0.675, -0.776, 1.897]), jd.CPR([0.897, 0.433])
    squid = jd.Squid(a, b, inductance=26, inductance_asymmetry=-0.29, conductance_asymmetry=0.75)
    t = 2 * np.pi / 2.77 * np.array([0, 1000, 4000])
    phase = jd.trajectory(squid, t, 6.53, 1.99, 2.77, flux=0.86, tol=1e-5).phase
    found = jd.mean_voltage(squid, 6.53, 1.99, 2.77, flux=0.86, tol=1e-6)
    assert 2 < found / 2.77 < 2.03
    assert found == pytest.approx((phase[2] - phase[1]) / (t[2] - t[1]), abs=2.77 / 3000)


def test_an_orbit_in_a_part_of_the_circle_that_lies_between_samples():
    """Most of this circle is stretched and needs few digits, but the orbits are in the rest."""
    a = jd.CPR([1, 0.022232], [-0.513021, 1.233465])
    b = jd.CPR([0.759876, -0.076965], [-3.139238, -2.31476])
    asymmetries = {"inductance_asymmetry": 0.362567, "conductance_asymmetry": 0.3016}
    squid, drive = jd.Squid(a, b, inductance=0.042169, **asymmetries), (2.231748, 0.417483)
    step = jd.step_edges(squid, -5 / 3, *drive, flux=-0.452134, tol=3e-10)
    j_dc = np.add.outer([step.lower, step.upper], [-3e-10, 3e-10])
    curve = jd.iv_curve(squid, j_dc, *drive, flux=-0.452134, tol=1e-11)
    assert_array_equal(curve.q == 3, [[False, True], [True, False]])


@pytest.mark.parametrize("harmonic", [5, 9, 13, 16, 21])
@pytest.mark.parametrize("sizes", [(1, 1e-4), (1e-3, 1)])
def test_a_lone_high_harmonic_against_the_solver_of_one_junction(harmonic, sizes):
    """The modes of its invariant circle come in clusters, with next to nothing between them."""
    junctions = sizes[0] * SINE, jd.CPR(sizes[1] * np.eye(harmonic)[-1])
    j_dc, drive = np.array([2.31, 3.77]), (0.4, 1.1 * np.sqrt(harmonic))
    found = jd.mean_voltage(loop(1e-13, *junctions), j_dc, *drive, flux=0.3)
    beside = j_dc + np.array([[-1e-8], [1e-8]])
    low, high = jd.mean_voltage(loop(0, *junctions), beside, *drive, flux=0.3, tol=1e-10)
    assert np.all((low - 1e-8 <= found) & (found <= high + 1e-8))


def test_random_points_agree_across_tolerances(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    monkeypatch.setenv("JDIODE_SIMD", "")  # which the script sets
    from cross_check_squid import run

    for name in "cross_check", "cross_check_squid":
        sys.modules.pop(name)
    counts, failures = run(100, seed=15)
    assert sum(counted.total() for counted in counts.values()) >= 100
    assert failures == []


@pytest.mark.quick
def test_junctions_without_supercurrent_are_a_resistor():
    squid = loop(0.5, 0 * SINE, 0 * SINE)
    assert_array_equal(jd.mean_voltage(squid, J_DC, 1, flux=0.2), J_DC)
    assert jd.critical_currents(squid, flux=0.2).plus == 0
    assert jd.trajectory(squid, [0, 50], 2, flux=0.2).voltage[1] == pytest.approx(2)


@pytest.mark.quick
def test_threads_change_nothing():
    one, two = (
        jd.mean_voltage(loop(0.1), np.linspace(1, 2, 40), 1, flux=0.3, tol=1e-4, threads=n)
        for n in (1, 2)
    )
    assert_array_equal(one, two)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("call", "arguments", "keywords", "what"),
    [
        (jd.iv_curve, [1], {"noise": 0.1}, "noise"),
        (jd.iv_sweep, [1], {"beta_c": 0, "noise": 0.1}, "noise"),
        (jd.iv_sweep, [1], {"beta_c": 1}, "capacitance"),
        (jd.retrapping_currents, [1], {}, "capacitance"),
        (jd.trajectory, [[0, 1], 1], {"beta_c": 1}, "capacitance"),
        (jd.shapiro_spikes, [1, 1], {}, "spikes"),
    ],
)
def test_what_is_not_modelled_is_refused(call, arguments, keywords, what):
    with pytest.raises(ValueError, match=f"{what}.* together with loop inductance"):
        call(loop(0.1), *arguments, flux=0.2, **keywords)
    with pytest.raises(TypeError, match="needs flux="):
        call(loop(0.1), *arguments, **keywords)
    call(dataclasses.replace(loop(0.1), inductance=0), *arguments, flux=0.2, **keywords)


def test_a_rough_circle_is_refined_in_stages():
    # Its first, rough images settle far faster than the gap relaxes. The edges expected are those
    # that long orbits alone give.
    squid = jd.Squid(
        jd.CPR([1, 0.3584081091895879]),
        jd.CPR([0.861679050608551]),
        inductance=2.944330061911519,
        inductance_asymmetry=-0.9912602677764778,
        conductance_asymmetry=0.5151559122247351,
    )
    drive = 0.44415758537837835, 0.4878553510715743
    step = jd.step_edges(squid, 4 / 3, *drive, flux=0.9329946879256883)
    assert [step.lower, step.upper] == pytest.approx([2.0410912000, 2.0428151330], abs=1e-8)


@pytest.mark.parametrize(
    "call",
    [
        lambda: jd.iv_curve(loop(0.5), 3, 1, [1, 1e6], flux=0.2),
        lambda: jd.iv_sweep(loop(0.5), [0, 9e5], 1, flux=0.2, beta_c=0),
        lambda: jd.step_edges(loop(0.5), [1, 1e5], 1, flux=0.2),
        lambda: jd.critical_currents(loop(0.5), 1, 1e5, flux=0.2),
        lambda: jd.find_steps(loop(0.5), 1, j_range=(2e4, 2e4), flux=0.2),
        lambda: jd.critical_currents(loop(5e3), 1, 10, flux=0.2),
    ],
)
def test_a_drive_beyond_the_limit_on_work_is_refused(call):
    with pytest.raises(ValueError, match="times the limit; lower the frequency"):
        call()


def test_that_limit_spares_points_without_drive_or_inductance():
    twins = jd.Squid(SINE, SINE, inductance=[0.5, 0])
    assert_allclose(jd.mean_voltage(twins, 2.5, [0, 1], 1e6, flux=0), 1.5, 0, 1e-7)


@pytest.mark.parametrize("bad", [{"seed": -1}, {"duration": -5}])
def test_a_sweep_checks_the_arguments_that_a_loop_does_not_need(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must be"):
        jd.iv_sweep(loop(0.5), [1, 2], flux=0.2, beta_c=0, **bad)
