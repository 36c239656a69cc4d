"""What carries over when the junction, its shunt or its drive changes along a path."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.constants import e, hbar, k
from scipy.integrate import solve_ivp

import jdiode as jd
from jdiode._cli import main

pytestmark = pytest.mark.quick

SINE = jd.CPR([1])
TWINS = jd.Squid(SINE, SINE)


def last_voltage(ic, j_dc, beta_c, start, end, drive=lambda t: 0):
    """The mean voltage over the last half of one orbit by SciPy, and its final state."""

    def rates(t, y):
        return y[1], (j_dc + drive(t) - y[1] - ic * np.sin(y[0])) / beta_c

    orbit = solve_ivp(rates, (0, end), start, "DOP853", [end / 2, end], rtol=1e-8, atol=1e-8).y
    return (orbit[0, 1] - orbit[0, 0]) / (end / 2), orbit[:, 1]


def test_a_device_keeps_running_when_its_critical_current_halves():
    device = jd.Device(1e-6 * np.array([1, 1, 0.5]) * SINE, 100, 16.5e-12)
    beta_c = 2 * e * 1e-6 * 100**2 * 16.5e-12 / hbar
    _, state = last_voltage(1, 0.07, beta_c, (0, 0.2), 8000)
    expected, _ = last_voltage(0.5, 0.07, beta_c, state, 12000)
    assert_allclose(device.iv_sweep([1.5e-6, 70e-9, 70e-9]).voltage[-1], 1e-4 * expected, 3e-3)


@pytest.mark.parametrize(
    "varied", ["ic", "flux", "resistance", "capacitance", "temperature", "drive"]
)
@pytest.mark.filterwarnings("ignore::jdiode.ConvergenceWarning")  # where noise makes it retrap
def test_a_device_follows_the_path_of_the_model_in_one_unit(varied, rng):
    def values(name, low, high):
        return rng.uniform(low, high, (16, 12)) if name == varied else np.full((16, 12), high)

    # Where nothing else is varied the flux is, so that each point has a unit of its own.
    flux = rng.uniform(0, 0.4, (16, 12)) if varied not in {"ic", "resistance"} else 0.0
    ic, resistance = 0.5e-6 * values("ic", 0.2, 1), values("resistance", 30, 100)
    capacitance = values("capacitance", 5e-12, 16e-12)
    temperature = 1e-9 * (rng.random((16, 12)) < 0.3) * (varied == "temperature")
    i_ac = rng.uniform(0, 1e-9, 12) * (varied == "drive")
    frequency = rng.uniform(2e11, 3e11, 12)
    bias = np.tile([1.5e-6, 60e-9, 60e-9, 45e-9], 3)
    options = {"flux": flux, "seed": 1, "tol": 1e-4}

    device = jd.Device(jd.Squid(ic * SINE, ic * SINE), resistance, capacitance, temperature)
    # Times the resistance, Kirchhoff's law is in volts, and one unit of voltage serves all points.
    volt, rate = 1e-4, 2 * e * 1e-4 / hbar
    scale = resistance / volt
    found = device.iv_sweep(bias, i_ac, frequency, **options)
    expected = jd.iv_sweep(
        jd.Squid(scale * ic * SINE, scale * ic * SINE),
        scale * bias,
        scale * i_ac,
        2 * np.pi * frequency / rate,
        beta_c=rate * resistance * capacitance,
        noise=scale * 2 * e * k * temperature / hbar,
        **options,
    )
    assert 0 < np.mean(abs(expected.voltage[:, bias < 1e-6]) > 0.01) < 1  # both branches occur
    assert_allclose(found.voltage / volt, expected.voltage, 0, 1e-3)


def test_a_junction_that_was_a_resistor_has_followed_the_drive():
    beta_c, j_ac, wave = 25, 60, jd.Waveform([1], [-np.pi / 2])
    # The periodic voltage of a resistor and a capacitor under this sine, at t = 0.
    start = 0, 0.3 - j_ac * 3 * beta_c / (1 + (3 * beta_c) ** 2)
    expected, _ = last_voltage(1, 0.3, beta_c, start, 200 * np.pi, lambda t: j_ac * np.sin(3 * t))
    sweep = jd.iv_sweep([0, 1] * SINE, [0.3, 0.3], j_ac, 3, beta_c=beta_c, waveform=wave)
    assert_allclose(sweep.voltage, [0.3, expected], 0, 1e-3)


def test_a_single_bias_makes_no_path_and_says_so():
    flux = np.array([0, 0.5, 0])
    with pytest.warns(RuntimeWarning, match=r"separate sweeps.*np.full\(3, bias\)"):
        separate = jd.iv_sweep(TWINS, 1.0, flux=flux, beta_c=25).voltage
    assert_array_equal(separate, [0, 1, 0])
    assert_array_equal(jd.iv_sweep(TWINS, 1.0, flux=flux[:, None], beta_c=25).voltage.T, [separate])
    assert jd.iv_sweep(TWINS, np.full(3, 1.0), flux=flux, beta_c=25).voltage[-1] > 0.9
    assert_array_equal(jd.iv_sweep(TWINS, 1.0, flux=flux, beta_c=0).voltage, [0, 1, 0])


@pytest.mark.parametrize(
    "call",
    [
        lambda: jd.iv_sweep(SINE, [[2], [3]], [0, 0.1], 5, beta_c=1),
        lambda: jd.iv_sweep(SINE, [2], beta_c=[1, 2]),
        lambda: jd.Device(1e-6 * SINE, [50, 100], 1e-12).iv_sweep(1.5e-6),
    ],
)
def test_any_number_that_varies_beside_a_single_bias_is_pointed_out(call):
    with pytest.warns(RuntimeWarning, match="the 2 points on it are separate"):
        call()


def test_a_device_visits_its_fluxes_in_turn_at_a_single_bias_and_says_so():
    device = jd.Device(jd.Squid(1e-6 * SINE, 1e-6 * SINE), 100, 1e-12)
    with pytest.warns(RuntimeWarning, match="the 3 points on it are visited in turn"):
        implied = device.iv_sweep(1e-6, flux=[0, 0.5, 0]).voltage
    assert_array_equal(implied, device.iv_sweep(np.full(3, 1e-6), flux=[0, 0.5, 0]).voltage)
    assert implied[-1] > 90e-6


def test_the_command_says_that_only_the_bias_is_a_path(capsys):
    for bias, said in ("1", True), ("1,1", False):
        assert main(f"iv --squid 1 1 --flux 0,0.5,0 --beta-c 25 --j-dc {bias}".split()) == 0
        assert ("each row starts from rest" in capsys.readouterr().err) == said
