"""A SQUID with inductance through Device, the sweeps and the command line."""

import csv
import dataclasses
import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.constants import e, h

import jdiode as jd
from jdiode._cli import main

A, B = jd.CPR([1, -0.25]), jd.CPR([0.7, 0.2])
I0, OHMS, HENRIES = 4e-6, 10, 50e-12
VOLTS, HERTZ = I0 * OHMS, 2 * e / h * I0 * OHMS
LOOP = jd.Squid(A, B, inductance=HENRIES * I0 * 2 * e / h, inductance_asymmetry=0.4)
IN_AMPERES = jd.Squid(I0 * A, I0 * B, inductance_asymmetry=0.4)
DEVICE = jd.Device(IN_AMPERES, OHMS, inductance=HENRIES)
FLUX, J_DC = np.array([[0.1], [0.4]]), np.array([-2.5, 0.3, 1.9])
TYPED = "--squid 1,-0.25 0.7,0.2 --inductance-asymmetry 0.4"


@pytest.mark.quick
def test_a_device_is_the_loop_in_si_units():
    assert DEVICE.beta_l == pytest.approx(LOOP.beta_l)
    limits = DEVICE.critical_currents(flux=FLUX)
    assert_allclose(limits.minus, I0 * jd.critical_currents(LOOP, flux=FLUX).minus, rtol=1e-12)
    voltage = DEVICE.mean_voltage(I0 * J_DC, I0, HERTZ, flux=FLUX)
    assert_allclose(voltage / VOLTS, jd.mean_voltage(LOOP, J_DC, 1, flux=FLUX), atol=1e-8)
    assert_array_equal(DEVICE.iv_sweep(I0 * J_DC, I0, HERTZ, flux=FLUX).voltage, voltage)
    step = DEVICE.step_edges(1, I0, 2 * HERTZ, flux=0.1)
    assert step.upper / I0 == pytest.approx(jd.step_edges(LOOP, 1, 1, 2, flux=0.1).upper)
    t = np.array([0, 1, 3])
    orbit = DEVICE.trajectory(t / (2 * np.pi * HERTZ), 2 * I0, flux=FLUX, circulating0=I0)
    expected = jd.trajectory(LOOP, t, 2, flux=FLUX, circulating0=1).circulating
    assert_allclose(orbit.circulating / I0, expected, atol=1e-8)


def test_a_device_is_a_value_and_may_have_no_inductance():
    assert pickle.loads(pickle.dumps(DEVICE)) == DEVICE
    assert "inductance=5e-11 H" in repr(DEVICE)
    own = dataclasses.replace(IN_AMPERES, inductance=HENRIES * 2 * e / h)
    assert jd.Device(own, OHMS).inductance == pytest.approx(HENRIES, rel=1e-12, abs=0)
    warm = dataclasses.replace(DEVICE, inductance=0, temperature=4)
    expected = jd.Device(IN_AMPERES.cpr(FLUX), OHMS, temperature=4).mean_voltage(I0 * J_DC)
    assert_allclose(warm.mean_voltage(I0 * J_DC, flux=FLUX), expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: jd.Device(I0 * A, 1, inductance=1e-12), "needs a loop"),
        (lambda: jd.Device(LOOP, 1, inductance=1e-12), "given twice"),
        (lambda: jd.Device(IN_AMPERES, 1, inductance=50), "is it in henries"),
        (lambda: jd.Device(IN_AMPERES, 1, inductance=-1e-12), "at least 0"),
        (lambda: DEVICE.iv_curve(0), r"Device.iv_curve\(\) needs flux="),
        (lambda: dataclasses.replace(DEVICE, temperature=1).iv_curve(0, flux=0), "noise.*loop"),
        (lambda: dataclasses.replace(DEVICE, capacitance=1e-15).iv_curve(0, flux=0), "cap.*loop"),
    ],
)
def test_a_bad_device(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


def test_sweeps_and_their_stores(tmp_path):
    pytest.importorskip("zarr")
    batch = dataclasses.replace(LOOP, inductance=[0, 0.1])
    given = {"j_dc": J_DC, "j_ac": 1, "flux": FLUX[:, 0], "store": tmp_path, "progress": False}
    data = jd.sweep(batch, **given).load()
    assert data.voltage.dims == ("cpr", "flux", "j_dc")
    spread = dataclasses.replace(LOOP, inductance=[[[0]], [[0.1]]])
    assert_allclose(data.voltage, jd.mean_voltage(spread, J_DC, 1, flux=FLUX), atol=1e-8)
    assert data.attrs["jdiode_format"] == 3  # which earlier releases refuse
    assert json.loads(data.attrs["cpr"])["inductance"] == [0, 0.1]
    assert jd.sweep(batch, **given).load().identical(data)
    for change in {"inductance": [0, 0.2]}, {"inductance": [0, 0]}, {"conductance_asymmetry": 0.1}:
        with pytest.raises(ValueError, match="another CPR, inductance or asymmetry"):
            jd.sweep(dataclasses.replace(batch, **change), **given)
    with pytest.raises(ValueError, match="another waveform"):
        jd.sweep(batch, waveform=jd.Waveform([1, 1]), **given)
    with pytest.raises(ValueError, match="noise together with loop inductance"):
        jd.sweep(batch, j_dc=1, flux=0, noise=[0, 1])

    steps = jd.sweep_steps(LOOP, order=1, j_ac=1, omega=2, flux=0.1, progress=False)
    assert steps.upper == jd.step_edges(LOOP, 1, 1, 2, flux=0.1).upper


@pytest.fixture
def table(capsys):
    def run(line):
        assert main(line.split()) == 0
        found = list(csv.DictReader(capsys.readouterr().out.splitlines()))
        return {name: np.array([row[name] for row in found]) for name in found[0]}

    return run


@pytest.mark.quick
def test_the_command_line(table):
    found = table(f"critical {TYPED} --inductance 0,{LOOP.inductance} --flux 0.1,0.4")
    assert found["inductance"].astype(float) == pytest.approx(np.repeat([0, LOOP.inductance], 2))
    expected = jd.critical_currents(LOOP, flux=[0.1, 0.4]).plus
    assert_allclose(found["plus"].astype(float)[2:], expected, rtol=1e-8)
    found = table(
        f"iv {TYPED} --i0 4uA --resistance 10ohm --inductance 50 pH --i-dc 8uA --flux 0.4"
    )
    (voltage,) = (found[name] for name in found if name.startswith("voltage"))
    assert_allclose(voltage.astype(float), DEVICE.mean_voltage(8e-6, flux=0.4), rtol=1e-8)
    typed = f"steps {TYPED} --inductance {LOOP.inductance} --flux 0.1 --omega 2 --tol 1e-5"
    upper = jd.step_edges(LOOP, 1, 1, 2, flux=0.1, tol=1e-5).upper
    for more in "--order 1", "--j-range 2.3:2.4 --max-denominator 1":
        assert_allclose(table(f"{typed} {more}")["upper"].astype(float), upper, rtol=1e-8)


def test_a_stored_map_names_its_inductances(table, tmp_path):
    xarray = pytest.importorskip("xarray")
    assert main(f"map {TYPED} --inductance 0.1,0.2 --j-dc 2,3 --store {tmp_path}".split()) == 0
    found = xarray.open_zarr(tmp_path).voltage.sel(inductance=0.2)
    expected = jd.mean_voltage(dataclasses.replace(LOOP, inductance=0.2), [2, 3], flux=0)
    assert_array_equal(found, expected)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("iv --inductance 0.1", "--inductance needs --squid"),
        ("iv --squid 1uA 1uA --resistance 1ohm --inductance 0.1", "without a unit"),
        ("iv --squid 1 1 --inductance 50pH", "SI units need"),
        ("iv --squid 1 1 --inductance 0.1 --noise 0.1", "together with loop inductance"),
        ("spikes --squid 1 1 --inductance 0.1", "together with loop inductance"),
    ],
)
def test_bad_command_lines(line, message, capsys):
    try:
        status = main(line.split())
    except SystemExit as exit:
        status = exit.code
    assert status == 2
    assert message in capsys.readouterr().err
