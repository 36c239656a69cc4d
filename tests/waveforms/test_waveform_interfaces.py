"""A waveform reaches the solvers through devices, sweeps, stores, the command line and plots."""

import io

import matplotlib.figure
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jdiode as jd
from jdiode._cli import main

TONES = jd.Waveform.two_tone(0.5, [0, 1, 2])


def test_every_method_of_a_device(diode):
    device, second = jd.Device(1e-6 * diode, 20), jd.Waveform([0, 1])
    calls = [
        lambda n, **w: device.mean_voltage(2.4e-6, 1e-6, 8e9 / n, **w) / 20e-6,
        lambda n, **w: device.iv_sweep(2.4e-6, 1e-6, 8e9 / n, **w).voltage / 20e-6,
        lambda n, **w: device.critical_currents(1e-6, 8e9 / n, **w).plus / 1e-6,
        lambda n, **w: device.step_edges(n, 1e-6, 8e9 / n, **w).upper / 1e-6,
        lambda n, **w: device.find_steps(1e-6, 8e9 / n, i_range=(0, 0), **w).upper / 1e-6,
        lambda n, **w: device.shapiro_spikes(n, 1e-5, 8e9 / n, **w).upper / 1e-6,
        lambda n, **w: device.trajectory([0, 1e-10], 2e-6, 1e-6, 8e9 / n, **w).phase,
    ]
    for call in calls:
        assert_allclose(call(2, waveform=second), call(1), 0, 1e-7)
    assert device.iv_curve([[0], [1e-6]], 1e-6, 8e9, waveform=TONES).voltage.shape == (2, 3)


def test_a_batch_is_a_dimension_of_a_sweep(diode):
    pytest.importorskip("zarr")
    squid, j_dc = jd.Squid(diode, diode), np.linspace(0, 4, 5)
    data = jd.sweep(squid, j_dc=j_dc, j_ac=1, flux=[0, 0.2], waveform=TONES, progress=False)
    assert data.voltage.dims == ("flux", "waveform", "j_dc")
    expected = jd.mean_voltage(squid.cpr([[[0]], [[0.2]]]), j_dc, 1, waveform=TONES[:, None])
    assert_allclose(data.voltage, expected, 0, 1e-7)
    w = jd.Waveform.two_tone([[0.3], [0.6]], np.linspace(0, 6, 150))  # more than a chunk holds
    steps = jd.sweep_steps(diode, order=[0, 1], j_ac=1, waveform=w, progress=False)
    assert steps.upper.dims == ("waveform_0", "waveform_1", "order")
    assert_allclose(
        steps.upper, jd.step_edges(diode, [0, 1], 1, waveform=w[..., None]).upper, 0, 2e-8
    )


def test_a_store_resumes_only_under_its_own_waveform(diode, tmp_path):
    pytest.importorskip("zarr")

    def sweep(name, waveform):
        options = {"waveform": waveform, "store": tmp_path / name, "progress": False}
        return jd.sweep(diode, j_dc=[1, 2.5], j_ac=1, **options).load()

    first = sweep("tones", TONES)
    assert (first.jdiode_format, sweep("cosine", None).jdiode_format) == (2, 1)
    for file in (tmp_path / "tones" / "voltage").glob("c*"):
        file.unlink()
    assert sweep("tones", TONES).identical(first)
    for name, other in ("tones", None), ("tones", TONES[::-1]), ("cosine", TONES[0]):
        with pytest.raises(ValueError, match="another waveform"):
            sweep(name, other)


@pytest.mark.parametrize(
    ("line", "column", "expected"),
    [
        (
            "iv --j-dc 2.4 --j-ac 1 --waveform -1,0.5@pi/2",
            "voltage",
            lambda d: jd.mean_voltage(d, 2.4, 1, waveform=jd.Waveform([-1, 0.5], [0, np.pi / 2])),
        ),
        (
            "critical --j-ac 1 --waveform two-tone 0.5 0:2:3 --plot a.png",
            "plus",
            lambda d: jd.critical_currents(d, 1, waveform=TONES).plus,
        ),
        (
            "map --j-dc 2.4 --waveform two-tone 0.5 0,1,2 --j-ac 1 --store s -o -",
            "voltage",
            lambda d: jd.mean_voltage(d, 2.4, 1, waveform=TONES),
        ),
        (
            "steps --j-range 0:0 --waveform two-tone 0.5 0,1,2 1,2",
            "upper",
            lambda d: jd.critical_currents(d, 1, waveform=TONES).plus,
        ),
        (
            "steps --order 1 --waveform pulses 0.1,0.2 --plot a.png",
            "upper",
            lambda d: jd.step_edges(d, 1, 1, waveform=jd.Waveform.pulses([0.1, 0.2])).upper,
        ),
        (
            "spikes --order 1 --waveform pulses 0.1",
            "upper",
            lambda d: jd.shapiro_spikes(d, 1, 1, waveform=jd.Waveform.pulses(0.1)).upper,
        ),
    ],
)
def test_commands(line, column, expected, diode, capsys, tmp_path, monkeypatch):
    if "--store" in line:
        pytest.importorskip("zarr")
    monkeypatch.chdir(tmp_path)
    assert main(line.split()) == 0
    table = np.genfromtxt(io.StringIO(capsys.readouterr().out), delimiter=",", names=True)
    assert_allclose(table[column], expected(diode), 0, 1e-7)


@pytest.mark.parametrize("words", ["square", "pulses", "pulses 5", "two-tone 1 0 1.5,2", "1,x"])
def test_a_bad_option_is_named(words, capsys):
    assert main(["iv", "--waveform", *words.split()]) == 2
    assert "--waveform" in capsys.readouterr().err


def test_the_plot_has_a_line_for_each_waveform():
    ax = jd.plot.waveform(TONES, ax=matplotlib.figure.Figure().add_subplot())
    for line, phase in zip(ax.lines[1:], range(3), strict=True):
        theta, drawn = line.get_data()
        assert_allclose(drawn, np.cos(theta) + 0.5 * np.cos(2 * theta + phase), atol=1e-12)
