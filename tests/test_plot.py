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
