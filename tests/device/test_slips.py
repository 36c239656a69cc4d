"""Numbers in the wrong unit get a warning, and absurd ones an error that names them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jdiode as jd
from jdiode._cli import main

pytestmark = pytest.mark.quick

SINE, DIODE = jd.CPR([1]), jd.CPR.minimal(1, np.pi / 2)
JUNCTION = 10e-6 * SINE
DEVICE, SQUID = jd.Device(JUNCTION, 5), jd.Squid(JUNCTION, JUNCTION)


def loop(inductance):
    return jd.Squid(JUNCTION, JUNCTION, inductance=inductance)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jd.Device(loop(100e-12), 5), r"Device\(inductance=\)"),
        (lambda: jd.Device(loop([0, 0.5]), 5), r"0.5 means 1.03e-15 H"),
        (lambda: jd.critical_currents(loop(100e-12), flux=0.5), r"Device\(inductance=\)"),
        (lambda: jd.Device(SQUID, 5).critical_currents(flux=1.03e-15), "divide webers"),
        (lambda: jd.Device(SINE, 5).critical_currents(), "largest amplitude reaches 1 A"),
        (lambda: DEVICE.iv_curve([0, 5]), "i_dc reaches 5 A"),
        (lambda: DEVICE.shapiro_spikes(1, 2, 5e9), "v_ac reaches 2 V"),
        (lambda: DEVICE.find_steps(1e-5, 2e10, i_range=(0, 2e-5), min_width=50), "min_width reach"),
        (lambda: jd.dbm_to_current([1e-6, 1e-3], 50), "power is in dBm"),
        (lambda: jd.iv_curve(JUNCTION, 1.5), "j_dc reaches 1.5"),
        (lambda: jd.critical_currents(JUNCTION, j_ac=1e-5), "omega reaches 1"),
        (lambda: jd.iv_curve(JUNCTION, 1e-5, noise=0.01), "noise reaches 0.01"),
        (lambda: jd.iv_sweep(JUNCTION, [0, 2e-5], beta_c=25), "25 acts as 0.00025"),
        (lambda: jd.retrapping_currents(JUNCTION, 25), "25 acts as 0.00025"),
    ],
)
def test_a_slip_of_units_is_pointed_out(call, message):
    with pytest.warns(RuntimeWarning, match=message) as caught:
        call()
    assert {warning.filename for warning in caught} == {__file__}


def test_the_same_in_the_right_units_passes_in_silence():
    per_ampere = jd.Device(loop(100e-12 / 2.067833848e-15), 5)
    assert_allclose(per_ampere.beta_l, jd.Device(SQUID, 5, inductance=100e-12).beta_l)
    rounded_zero = np.arange(-1, 1, 0.01)[100]
    assert rounded_zero != 0
    assert_allclose(jd.critical_currents(SQUID, flux=rounded_zero).plus, 2e-5)
    scaled = jd.retrapping_currents(JUNCTION, 25 / 10e-6).plus
    assert_allclose(scaled, 10e-6 * jd.retrapping_currents(SINE, 25).plus, 1e-7)


@pytest.mark.parametrize("unit", [1e-9, 1e-6, 1e-3])
def test_the_default_width_hides_no_steps_of_a_cpr_in_amperes(unit, capsys):
    plain = jd.find_steps(DIODE, 0.5, j_range=(0, 3))
    arguments = unit * DIODE, 0.5 * unit, unit
    found = jd.find_steps(*arguments, j_range=(0, 3 * unit))
    assert_array_equal([found.p, found.q], [plain.p, plain.q])
    given = jd.find_steps(*arguments, j_range=(0, 3 * unit), min_width=1e-6)
    assert_array_equal(given.p, plain.p[plain.width * unit >= 1e-6])
    line = f"--amplitudes {unit},{unit} --phases 0,-pi/2 --j-ac {unit / 2} --omega {unit}"
    assert main(f"steps {line} --j-range 0:{3 * unit}".split()) == 0
    assert len(capsys.readouterr().out.splitlines()) == 1 + plain.p.size


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jd.Device(1e300 * SINE, 5), "largest amplitude must be between 1e-70 and 1e"),
        (lambda: jd.Device(jd.Squid(JUNCTION, 5e-324 * SINE), 5), "largest amplitude must be"),
        (lambda: jd.Device(JUNCTION, [5, 1e-300]), r"resistance must be .* at index \[1\]"),
        (lambda: jd.Device(JUNCTION, 1e160), "resistance must be between"),
        (lambda: jd.Device(JUNCTION, 5, 1e300), "capacitance must be at most"),
        (lambda: jd.Device(JUNCTION, 5, 0, 1e300), "temperature must be at most"),
        (lambda: DEVICE.iv_sweep(0, duration=1e300), "duration must be at most"),
        (lambda: DEVICE.shapiro_spikes(1, 1e308, 5e9), "v_ac must be at most"),
        (lambda: jd.dbm_to_current(-30, 5e-324), "impedance must be between"),
        (lambda: jd.critical_currents(1.7e308 * DIODE), "amplitudes must be at most"),
        (lambda: jd.shapiro_spikes(1.7e308 * DIODE, 1, 1), "amplitudes must be at most"),
        (
            lambda: jd.iv_sweep(SINE, 2, beta_c=1, noise=1, duration=1e-300),
            "duration must be at le",
        ),
    ],
)
def test_an_absurd_magnitude_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("beta_c", [0, 1])
def test_the_shortest_trajectory_ends(beta_c):
    assert_allclose(jd.trajectory(SINE, [0, 5e-324], 2, phase0=1, beta_c=beta_c).phase, 1)
