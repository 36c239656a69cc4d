"""The pictures hold the data that they were given, where it belongs."""

import subprocess
import sys

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import jdiode as jd

DIODE = jd.CPR.minimal(1, np.pi / 2)
DEVICE = jd.Device(1e-6 * DIODE, 20)
BIAS = np.linspace(-4, 4, 201)


@pytest.fixture
def ax():
    axes = Figure().add_subplot()
    yield axes
    axes.figure.draw_without_rendering()


def drawn(ax):
    """The lines with data, as opposed to guides."""
    return [line.get_xydata().T for line in ax.lines if line.get_zorder()]


def labels(ax):
    return {text.get_text(): text for text in ax.texts}


def test_matplotlib_loads_with_the_first_use_of_plot():
    script = (
        "import sys, jdiode as jd; assert 'matplotlib' not in sys.modules; jd.plot.cpr; "
        "assert 'matplotlib' in sys.modules and 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-P", "-c", script], check=True)


def test_without_axes_each_call_has_a_new_figure():
    matplotlib.use("agg")
    first, second = jd.plot.cpr(DIODE), jd.plot.cpr(DIODE)
    plt.close("all")
    assert first.figure is not second.figure


def test_cpr_shows_a_period_of_each_member(ax):
    assert jd.plot.cpr(jd.CPR([[1], [2]], period=4 * np.pi), ax=ax) is ax
    for size, (phi, current) in zip([1, 2], drawn(ax), strict=True):
        assert_allclose(current, size * np.sin(phi / 2), atol=1e-15)
        assert np.ptp(phi) == 4 * np.pi


def test_labels_stand_at_their_steps(ax):
    curve = jd.iv_curve(DIODE, BIAS, 1.5, 0.8)
    jd.plot.iv_curve(curve, ax=ax)
    assert_array_equal(drawn(ax), [[BIAS, curve.voltage]])
    for text, order in ("−1", -1), ("0", 0), ("1/2", 0.5), ("2", 2):
        lower = jd.step_edges(DIODE, order, 1.5, 0.8).lower
        assert labels(ax)[text].xy == (BIAS[lower <= BIAS][0], 0.8 * order)


def test_given_steps_are_marked_on_samples(ax):
    steps = jd.step_edges(DIODE, [0, 1, 9], 1.5)
    jd.plot.iv_curve((BIAS, jd.mean_voltage(DIODE, BIAS, 1.5)), steps=steps, ax=ax)
    expected = [[[steps.lower[i], i], [steps.upper[i], i]] for i in (0, 1)]
    assert_array_equal(ax.collections[0].get_segments(), expected)
    assert labels(ax).keys() == {"0", "1"}


@pytest.mark.parametrize("flip", [False, True])
def test_curves_of_a_batch_run_along_the_bias(ax, flip):
    cpr = [1, 2] * jd.CPR([1])
    curves = jd.iv_curve(cpr, BIAS[:, None]) if flip else jd.iv_curve(cpr[:, None], BIAS)
    jd.plot.iv_curve(curves, ax=ax)
    for size, (bias, voltage) in zip([1, 2], drawn(ax), strict=True):
        assert_allclose(voltage**2, np.maximum(bias**2 - size**2, 0), atol=1e-6)


def test_interference_shows_both_directions(ax):
    flux = np.linspace(0, 1, 9)
    currents = jd.critical_currents(jd.Squid(jd.CPR([1]), jd.CPR([1, 0.5])).cpr(flux))
    jd.plot.interference(flux, currents, ax=ax, color="k")
    assert_array_equal(drawn(ax), [[flux, currents.plus], [flux, currents.minus]])


def test_spikes_stand_at_their_voltages(ax):
    spikes = jd.shapiro_spikes(DIODE, [0.5, 2], 1, omega=3)
    jd.plot.spikes(spikes, 3, ax=ax)
    expected = [[[v, spikes.lower[i]], [v, spikes.upper[i]]] for i, v in enumerate([1.5, 6])]
    assert_array_equal(ax.collections[0].get_segments(), expected)
    with pytest.raises(ValueError, match="pass their omega"):
        jd.plot.spikes(spikes, ax=ax)


@pytest.mark.parametrize("flip", [False, True])
def test_tongues_find_the_sweep_on_a_square_grid(ax, flip):
    orders, j_ac = np.array([0, 0.5, 1]), np.array([0.5, 1, 1.5])
    grid = (orders, j_ac[:, None]) if flip else (orders[:, None], j_ac)
    jd.plot.tongues(j_ac, jd.step_edges(DIODE, *grid), ax=ax)
    for order, shade in zip(orders, ax.collections, strict=True):
        edges = jd.step_edges(DIODE, order, j_ac)
        corners = np.c_[np.r_[edges.lower, edges.upper], np.r_[j_ac, j_ac]]
        outline = shade.get_paths()[0].vertices
        assert_allclose(np.unique(outline, axis=0), np.unique(corners, axis=0), atol=1e-7)


@pytest.mark.parametrize("flip", [False, True])
def test_map_differentiates_along_the_bias(ax, flip):
    j_dc, j_ac = np.array([0, 1, 3.0]), np.array([1, 2, 5.0])
    x, y = (j_dc[:, None], j_ac) if flip else (j_dc, j_ac[:, None])
    jd.plot.shapiro_map(x, y, x * y, ax=ax)
    jd.plot.shapiro_map(x, y, x * y, derivative=True, norm=LogNorm(), colorbar=False, ax=ax)
    assert_allclose(ax.collections[0].get_array(), np.outer(j_ac, j_dc))
    assert_allclose(ax.collections[1].get_array(), np.outer(j_ac, [1, 1, 1]))


def test_a_device_is_drawn_in_the_unit_that_the_axis_names(ax):
    small, large = (DEVICE.iv_curve(size * BIAS) for size in (1e-6, 1e-3))
    jd.plot.iv_curve(small, ax=ax)
    jd.plot.iv_curve((large.i_dc, large.voltage), si=True, ax=ax)
    assert (ax.get_xlabel()[-4:], ax.get_ylabel()[-4:]) == ("(µA)", "(µV)")
    assert_allclose(drawn(ax), [[1e6 * c.i_dc, 1e6 * c.voltage] for c in (small, large)])


@pytest.mark.parametrize(("label", "size"), [("I [nA]", 1e3), ("I (A)", 1e-6), ("bias", 1e-6)])
def test_a_label_chooses_the_unit(ax, label, size):
    ax.set_xlabel(label)
    jd.plot.iv_curve(DEVICE.iv_curve(1e-6 * BIAS), ax=ax)
    assert_allclose(drawn(ax)[0][0], size * BIAS)


def test_a_shared_axis_has_one_unit():
    top, bottom = Figure().subplots(2, sharex=True)
    jd.plot.iv_curve(DEVICE.iv_curve(1e-6 * BIAS), ax=top)
    jd.plot.iv_curve(DEVICE.iv_curve(1e-8 * BIAS), ax=bottom)
    assert bottom.get_xlabel() == top.get_xlabel()
    assert_allclose(drawn(bottom)[0][0], BIAS / 100)


def test_every_picture_knows_a_device():
    cpr, marked, pattern, spiked, shaded, coloured = Figure().subplots(6)
    jd.plot.cpr(DEVICE, ax=cpr)
    assert_allclose(drawn(cpr)[0][1], DIODE(drawn(cpr)[0][0]), atol=1e-12)
    drive = np.array([1e-7, 5e-7])
    edges = DEVICE.step_edges(1, drive, 5e9)
    step = DEVICE.step_edges(1, drive[1], 5e9)
    curves = DEVICE.iv_curve(1e-6 * BIAS, drive[:, None], 5e9)
    jd.plot.iv_curve((1e-6 * BIAS, curves.voltage[1]), steps=step, ax=marked)
    expected = [[step.lower, step.voltage], [step.upper, step.voltage]]
    assert_allclose(marked.collections[0].get_segments()[0], np.multiply(1e6, expected))
    currents = DEVICE.critical_currents(drive, 5e9)
    jd.plot.interference([0, 1], currents, ax=pattern)
    assert_allclose(drawn(pattern)[0][1], 1e6 * currents.plus)
    jd.plot.spikes(DEVICE.shapiro_spikes([1, 3], 1e-5, 5e9), ax=spiked)
    assert_allclose(np.divide(*drawn(spiked)[0]), 20, rtol=1e-6)
    jd.plot.tongues(drive, edges, ax=shaded)
    assert_allclose(shaded.dataLim.intervaly, [100, 500])
    assert shaded.get_ylabel().endswith("(nA)")
    jd.plot.shapiro_map(1e-6 * BIAS, drive, curves, derivative=True, ax=coloured)
    mesh = coloured.collections[0]
    assert_allclose(mesh.get_array(), np.gradient(curves.voltage, 1e-6 * BIAS, axis=1), atol=1e-9)
    assert mesh.colorbar.ax.get_ylabel().endswith("(Ω)")


def test_a_sweep_shows_its_direction(ax):
    sweep = jd.iv_sweep(jd.CPR([1]), [0, 0.5, 1.5, 0.5, 0], beta_c=25)
    jd.plot.iv_curve(sweep, ax=ax)
    rising, falling = (line for line in ax.lines if line.get_zorder())
    assert (rising.get_linestyle(), falling.get_linestyle()) == ("-", "--")
    assert_array_equal(rising.get_ydata()[:5:2], sweep.voltage[:3])
    assert np.isnan(rising.get_ydata()[5::2]).all()
    assert np.isnan(falling.get_ydata()[1:4:2]).all()
    assert [np.sign(arrow.xy[0] - arrow.xyann[0]) for arrow in ax.texts] == [1] * 3 + [-1] * 3


@pytest.mark.parametrize("bias", [[], 0.5, [1, 1], [2, 1]])
def test_a_short_sweep_is_one_line(ax, bias):
    jd.plot.iv_curve(jd.iv_sweep(DIODE, bias, beta_c=0), ax=ax)
    assert len(drawn(ax)) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jd.plot.cpr([1]), "must be a CPR"),
        (lambda: jd.plot.cpr(DIODE, ax=3), "ax must be"),
        (lambda: jd.plot.iv_curve(BIAS), "or a pair"),
        (lambda: jd.plot.interference(BIAS, jd.critical_currents(DIODE)), "matches no axis"),
        (lambda: jd.plot.tongues([1, 2], jd.step_edges(DIODE, [0, 1], 1)), "at one order"),
        (lambda: jd.plot.shapiro_map([0, 1], [0, 1], np.ones(4)), "must have the shape"),
        (lambda: jd.plot.shapiro_map([0, 2, 1], [0, 1], np.ones((2, 3))), "rise or fall"),
    ],
)
def test_bad_input_opens_no_figure(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
    assert not plt.get_fignums()
