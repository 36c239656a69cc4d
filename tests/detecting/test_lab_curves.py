"""The files in tests/data/lab/curves, each after a kind of real measurement, give their truth."""

import io
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jdiode as jd
from jdiode._cli import main

FILES = Path(__file__).parents[1] / "data" / "lab" / "curves"
FLUX_QUANTUM = 2.067833848e-15


def read(name, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*integrated")
        return jd.read_curves(FILES / name, **options)


def orders(steps, curve=0):
    return (steps.p / steps.q)[steps.curve == curve].tolist()


@pytest.mark.quick
@pytest.mark.parametrize(
    ("name", "options", "switching", "retrapping", "within"),
    [
        ("bump_on_plateau.csv", {}, (4000, 3500), None, 10),
        ("filtered_noise_critical.csv", {}, (25, 25), None, 3),
        ("loop_two_levels.csv", {}, (11, 11), 0.7, 1),
        ("tunnel_loop.csv", {}, (52, 49), 4, 1),
        ("forth_back_columns.csv", {}, (1.2, 0.8), 0.4, 0.02),
        ("scope_volts.csv", {"columns": "2,3", "units": "10uA,1mV"}, (1.2, 0.8), None, 0.01),
    ],
)
def test_critical_currents(name, options, switching, retrapping, within):
    found = jd.detect_critical_currents(read(name, **options))
    assert found.converged.tolist() == [True]
    assert_allclose(1e6 * np.r_[found.plus, found.minus], switching, atol=within)
    if retrapping:
        back = np.r_[found.retrapping_plus, found.retrapping_minus]
        assert_allclose(1e6 * back, retrapping, atol=within)
    if name != "tunnel_loop.csv":
        assert found.series_resistance == 0


def test_recorded_dv_di_gives_the_currents_of_every_curve():
    with pytest.warns(jd.CalibrationWarning, match="in every curve, .* rule out hysteresis"):
        found = jd.detect_critical_currents(read("lockin_map.csv"))
    assert found.converged.all()
    assert_allclose(1e6 * np.c_[found.plus, found.minus], [[91, 55]] * 12, atol=1)


def test_one_sweep_of_dv_di_with_hysteresis_is_not_a_diode():
    with pytest.warns(jd.CalibrationWarning, match="swept one way only"):
        assert not jd.detect_critical_currents(read("lockin_one_way.dat")).converged


@pytest.mark.parametrize("name", ["noisy_resistor.csv", "clipped_resistor.csv"])
def test_a_resistor_has_no_currents_and_no_steps(name):
    with pytest.warns(jd.CalibrationWarning, match="no plateau"):
        found = jd.detect_critical_currents(read(name))
    assert np.isnan([found.plus, found.minus, found.efficiency]).all()
    assert not found.converged
    for frequency in 3e9, 1e10, 4e10:
        assert not jd.detect_steps(read(name), frequency=frequency).p.size


def test_filtered_noise_makes_no_steps():
    assert orders(jd.detect_steps(read("filtered_noise_false_steps.csv"), frequency=3e9)) == [0]


@pytest.mark.filterwarnings("ignore::jdiode.CalibrationWarning")
@pytest.mark.parametrize("name", ["tunnel_loop.csv", "loop_two_levels.csv"])
@pytest.mark.parametrize("frequency", [5e9, 1e10, 1.35e10, 1.36e11])
def test_the_gap_is_no_step(name, frequency):
    steps = jd.detect_steps(read(name), frequency=frequency)
    assert orders(steps) == [0]
    assert steps.gain == 1


def test_rounded_steps_are_found_on_both_sides():
    steps = jd.detect_steps(read("rounded_steps_missed.csv"), frequency=44e9)
    assert orders(steps) == [-2, -1, 1, 2]
    assert steps.rounded.all()


@pytest.mark.parametrize("name", ["frequency_map.csv", "frequency_and_power.csv"])
def test_each_curve_is_read_at_its_own_frequency(name, capsys):
    curves = read(name)
    (hertz,) = (1e9 * x for key, x in curves.parameters.items() if key[0] in "fF")
    steps = jd.detect_steps(curves)
    for curve, order, lower, upper in zip(
        steps.curve, steps.p / steps.q, steps.lower, steps.upper, strict=True
    ):
        read_off = np.interp((lower + upper) / 2, curves.current[curve], curves.voltage[curve])
        assert read_off == pytest.approx(order * hertz[curve] * FLUX_QUANTUM, abs=1e-7)
    assert all({-1, 1} <= {*orders(steps, i)} for i in range(hertz.size))
    assert_array_equal(jd.detect_steps(curves, frequency=hertz).p, steps.p)
    omega = hertz * FLUX_QUANTUM
    assert_array_equal(jd.detect_steps(curves.current, curves.voltage, omega).p, steps.p)
    with pytest.warns(jd.CalibrationWarning, match="each curve was read at its own"):
        assert_array_equal(jd.detect_steps(curves, frequency=3e9).p, steps.p)
    assert main(["steps", "--data", str(FILES / name)]) == 0
    rows = np.genfromtxt(io.StringIO(capsys.readouterr().out), delimiter=",", names=True)
    assert_allclose(rows["voltage_V"], steps.p / steps.q * omega[steps.curve], rtol=1e-8)


def test_neighbours_settle_the_orders_where_step_zero_has_closed():
    curves = read("lockin_shapiro.dat")
    steps = jd.detect_steps(curves, frequency=6e9)
    closed = orders(steps, np.abs(curves.parameter + 10.3).argmin())
    assert [x for x in closed if abs(x) <= 2] == [-2, -1, 1, 2]
    # At strong drive each step is centred on the ohmic line of 80 ohms.
    strong = curves.parameter[steps.curve] > 0
    ohmic = 80 * (steps.lower + steps.upper) / 2 / (6e9 * FLUX_QUANTUM)
    assert strong.sum() > 100
    assert_allclose((steps.p / steps.q)[strong], ohmic[strong], atol=0.7)
