"""Symmetries of the model, on seeded random CPRs, and what may not change a result."""

import dataclasses

import numpy as np
import pytest
from scipy.special import j0

import jdiode as jd

COUNT = 60


@pytest.fixture
def drive(rng):
    return rng.uniform(-4, 4, COUNT), rng.uniform(0, 3, COUNT), 10 ** rng.uniform(-0.5, 1, COUNT)


def assert_voltage(found, cpr, j_dc, j_ac, omega):
    """Two results that each keep the promise are within twice tol of one another's."""
    tol = 2e-8 * abs(cpr.amplitudes).max(axis=-1)
    assert np.all(found >= jd.mean_voltage(cpr, j_dc - tol, j_ac, omega) - tol)
    assert np.all(found <= jd.mean_voltage(cpr, j_dc + tol, j_ac, omega) + tol)


def test_the_phase_origin_is_irrelevant(random_cprs, drive, rng):
    cprs = random_cprs(COUNT)
    shifted = cprs.shifted(rng.uniform(-9, 9, COUNT))
    assert_voltage(jd.mean_voltage(shifted, *drive), cprs, *drive)
    assert jd.critical_currents(shifted).plus == pytest.approx(
        jd.critical_currents(cprs).plus, abs=1e-13
    )


def test_the_sign_of_the_drive_is_irrelevant(random_cprs, drive):
    cprs, (j_dc, j_ac, omega) = random_cprs(COUNT), drive
    assert_voltage(jd.mean_voltage(cprs, j_dc, -j_ac, omega), cprs, *drive)


def test_reversing_flux_and_bias_reverses_the_voltage(random_cprs, drive, rng):
    squid = jd.Squid(random_cprs(COUNT, odd=True), 0.7 * random_cprs(COUNT, odd=True))
    flux, (j_dc, j_ac, omega) = rng.uniform(-1, 1, COUNT), drive
    assert_voltage(-jd.mean_voltage(squid.cpr(-flux), -j_dc, j_ac, omega), squid.cpr(flux), *drive)


@pytest.mark.parametrize("factor", [1e-6, 37.0, 1e-150, 1e150])
def test_scaling_currents_and_omega_scales_the_voltage(random_cprs, drive, factor):
    cprs = random_cprs(COUNT)
    scaled = jd.mean_voltage(factor * cprs, *(factor * x for x in drive))
    assert_voltage(scaled / factor, cprs, *drive)


@pytest.mark.parametrize("turns", [2, 0.5, 1.5])
def test_a_longer_period_acts_as_a_faster_drive(random_cprs, drive, turns):
    cprs, (j_dc, j_ac, omega) = random_cprs(COUNT), drive
    stretched = jd.CPR(cprs.amplitudes, cprs.phases, period=2 * np.pi * turns)
    curves = jd.iv_curve(stretched, j_dc, j_ac, omega / turns)
    assert_voltage(curves.voltage, cprs, *drive)
    on = curves.q > 0
    assert np.array_equal(curves.voltage[on], (omega / turns * curves.p)[on] / curves.q[on])
    assert np.all(np.gcd(curves.p, curves.q)[on] == 1)


@pytest.mark.parametrize("kind", ["symmetric", "sinusoidal", "integer flux", "half-integer flux"])
def test_no_diode_effect(random_cprs, drive, rng, kind):
    a, b = random_cprs(COUNT, odd=True), 0.6 * random_cprs(COUNT, odd=True)
    flux = rng.uniform(-2, 2, COUNT)
    cprs = {
        "symmetric": jd.Squid(a, a).cpr(flux),
        "sinusoidal": jd.Squid(jd.CPR([1]), jd.CPR([0.6])).cpr(flux),
        "integer flux": jd.Squid(a, b).cpr(np.round(flux)),
        "half-integer flux": jd.Squid(a, b).cpr(np.round(flux) + 0.5),
    }[kind]
    j_dc, j_ac, omega = drive
    assert abs(jd.critical_currents(cprs).efficiency).max() < 1e-12
    assert_voltage(-jd.mean_voltage(cprs, -j_dc, j_ac, omega), cprs, *drive)


def test_the_best_minimal_diode():
    critical = jd.critical_currents(jd.CPR.minimal(0.5, [np.pi / 2, -np.pi / 2]))
    assert critical.efficiency == pytest.approx([1 / 3, -1 / 3], abs=1e-14)


def test_a_resistor():
    j_dc = np.array([-2.5, 0, 1e-9, 1e30])
    for j_ac in (0, 1.3):
        assert np.array_equal(jd.mean_voltage(jd.CPR([0, 0]), j_dc, j_ac), j_dc)
        assert dataclasses.astuple(jd.critical_currents(jd.CPR([0]), j_ac)) == (0, 0, 0, True)


def test_a_flux_sweep_passes_through_cancellation():
    flux = 0.5 + np.array([-1e-2, -1e-5, -1e-9, 0, 1e-13])
    cprs = jd.Squid(jd.CPR([1]), jd.CPR([1])).cpr(flux)
    amplitude = 2 * np.cos(np.pi * flux)
    assert jd.mean_voltage(cprs, 2) == pytest.approx(np.sqrt(4 - amplitude**2), abs=1e-14)
    driven = jd.mean_voltage(cprs, 2.3, 1)
    assert np.all(abs(driven - 2.3) <= amplitude**2 + 1e-13)  # the shift is of second order


@pytest.mark.parametrize("offset", 10.0 ** np.arange(-15, -5))
def test_harmonics_that_all_but_cancel(offset):
    cpr = jd.Squid(jd.CPR([1]), jd.CPR([1])).cpr(0.5 + offset)
    amplitude = abs(cpr.amplitudes).max()
    allowed = 1e-14 + 1e-8 * amplitude + amplitude**2
    assert jd.mean_voltage(cpr, 0.31, 1) == pytest.approx(0.31, abs=allowed + 10 * amplitude**2)
    assert jd.critical_currents(cpr, 1).plus == pytest.approx(amplitude * j0(1), abs=allowed)


@pytest.mark.parametrize("threads", [2, 3, 16])
def test_threads_change_no_bit(diode, threads):
    def solve(count):
        curves = jd.iv_curve(diode, np.linspace(-4, 4, 333), [[0], [0.7], [2]], threads=count)
        steps = jd.step_edges(diode, [[0], [0.5]], np.linspace(0, 2, 9), threads=count)
        return [
            field.tobytes() for field in dataclasses.astuple(curves) + dataclasses.astuple(steps)
        ]

    assert solve(threads) == solve(1)


def test_order_and_instruction_set_keep_the_promise(diode, rng, simd, monkeypatch):
    j_dc = np.linspace(-4, 4, 401)
    shuffle = rng.permutation(401)
    shuffled = jd.mean_voltage(diode, j_dc[shuffle], 1.5)
    falling = jd.mean_voltage(diode, j_dc[::-1], 1.5)
    monkeypatch.delenv("JDIODE_SIMD")
    assert_voltage(shuffled, diode, j_dc[shuffle], 1.5, 1)
    assert_voltage(falling, diode, j_dc[::-1], 1.5, 1)


@pytest.mark.parametrize(
    ("cpr", "waveform"),
    [
        (jd.CPR.point_contact(0.7), None),
        (jd.CPR([1], [0.4]), None),
        (jd.CPR([1, 0.5], [0, 1e-6]), None),
        (jd.CPR([1, 0.5]), jd.Waveform([1, 1e-6])),
    ],
    ids=["odd", "shifted sine", "all but odd", "all but symmetric"],
)
@pytest.mark.parametrize("ends", [(-3, 3), (3.1, -2)])
def test_a_curve_through_zero_is_that_of_its_points(cpr, waveform, ends):
    j_dc = np.linspace(*ends, 61)
    curve = jd.iv_curve(cpr, j_dc, 1.3, 0.7, waveform=waveform, tol=1e-10)
    alone = [jd.iv_curve(cpr, j, 1.3, 0.7, waveform=waveform, tol=1e-10) for j in j_dc]
    assert curve.voltage == pytest.approx([point.voltage for point in alone], abs=1e-8)
    assert curve.p.tolist() == [point.p for point in alone]
    assert not np.signbit(curve.voltage[curve.voltage == 0]).any()
