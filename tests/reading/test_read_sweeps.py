"""However the bias was swept and a setting recorded, the rows are cut into the right curves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jdiode as jd
from jdiode._reading._curves import frequencies

pytestmark = pytest.mark.quick

UP, OUT = np.linspace(-1, 1, 41), np.linspace(0, 1, 21)
SWEEPS = {
    "up": UP,
    "down": UP[::-1],
    "from zero": OUT,
    "up and down": np.r_[UP, UP[::-1]],
    "a loop from zero": np.r_[OUT, UP[-2::-1], -OUT[-2::-1]],
    "outward twice": np.r_[OUT, -OUT],
    "a sine": np.sin(np.arange(80) * np.pi / 40),
    "three readings at each bias": UP.repeat(3),
}
FIELDS, CRITICAL = np.arange(6) / 2, np.linspace(0.25, 0.75, 6)
HEADER = "I (A),V (V),B (mT)"


def voltage(bias, critical):
    return np.sign(bias) * np.sqrt(np.maximum(bias**2 - critical**2, 0))


def parts(sweeps, fields=FIELDS, critical=CRITICAL):
    """Each curve's rows of bias, voltage and field."""
    curves = zip(sweeps, fields, critical, strict=False)
    return [np.c_[x, voltage(x, ic), np.full(x.size, b)] for x, b, ic in curves]


@pytest.fixture
def read(tmp_path):
    def run(rows, header=HEADER, **options):
        rows = np.vstack(rows)
        lines = [",".join(f"{x:.9g}" for x in row).replace("nan", "") for row in rows]
        (tmp_path / "map").write_text("\n".join([header, *lines]), encoding="utf-8")
        return jd.read_curves(tmp_path / "map", **options)

    return run


def check(curves, true, parameter=FIELDS):
    for current, volts, rows in zip(curves.current, curves.voltage, true, strict=True):
        assert_allclose(np.c_[current, volts][~np.isnan(current)], rows[:, :2], atol=1e-8)
    assert_allclose(curves.parameter, parameter, atol=2e-3)


@pytest.mark.parametrize("sweep", SWEEPS)
@pytest.mark.parametrize("recorded", ["exactly", "noisily", "first", "last", "ramped", "never"])
def test_each_sweep_with_each_record_of_the_field(read, rng, sweep, recorded):
    true = parts([SWEEPS[sweep]] * 6)
    for rows in true:
        field = rows[:, 2]
        field += rng.normal(0, 1e-3, field.size) * (recorded == "noisily")
        field += np.arange(field.size) / field.size / 2 * (recorded == "ramped")
        field[{"first": slice(1, None), "last": slice(-1)}.get(recorded, slice(0))] = np.nan
    if recorded == "never":
        check(read([x[:, :2] for x in true], HEADER[:11]), true, range(6))
    else:
        check(curves := read(true), true)
        assert curves.parameter_units == {"B": "mT"}


@pytest.mark.parametrize("sweep", ["up", "up and down", "a loop from zero", "outward twice"])
@pytest.mark.parametrize("way", [1, -1])
def test_ranges_may_differ_a_hundredfold(read, sweep, way):
    ranges = np.geomspace(0.01, 1, 6)[::way]
    true = parts([SWEEPS[sweep] * x for x in ranges], critical=ranges / 2)
    check(read(true), true)
    assert len(read([x[:, :2] for x in true], HEADER[:11]).current) == 6


@pytest.mark.parametrize("sweep", SWEEPS)
def test_a_measured_bias_is_noisy_and_has_few_digits(read, rng, sweep):
    true = parts([SWEEPS[sweep]] * 6)
    true[-1] = true[-1][:-9]
    for rows in true:
        rows[:, 0] = np.round(rng.normal(rows[:, 0], 0.003) * 128) / 128
    check(read(true), true)


@pytest.mark.parametrize("row", [0, 1, 20, 40])
def test_one_missing_or_wrong_cell_changes_nothing(read, row):
    true = parts([UP] * 6)
    true[2][row, 2], true[4][10, 2] = np.nan, 77
    check(read(true), true)


def test_a_curve_without_a_value_does_not_take_its_neighbours(read):
    true = parts([UP] * 6, [np.nan, 0.5, 1, np.nan, 2, 2.5])
    check(read(true), true, [np.nan, 0.5, 1, np.nan, 2, 2.5])


def test_snake_order(read):
    true = parts([UP, UP[::-1]] * 3)
    check(read(true), true)
    with pytest.warns(RuntimeWarning, match="differ in a way that hysteresis does not"):
        read([x[:, :2] for x in true[:2]], HEADER[:11])


@pytest.mark.parametrize("snake", [False, True])
def test_the_bias_may_be_the_outer_loop(read, rng, snake):
    true = np.array(parts([UP] * 6))
    true[..., 2] += rng.normal(0, 1e-4, (6, 41))
    rows = true.swapaxes(0, 1).copy()
    rows[1::2] = rows[1::2, :: -1 if snake else 1]
    check(read(rows), true)


def test_an_outer_loop_of_the_bias_may_lack_a_row(read):
    true = parts([UP] * 6)
    check(
        read(np.vstack(np.swapaxes(true, 0, 1))[1:]), [*true[1:], true[0][1:]], np.roll(FIELDS, -1)
    )


@pytest.mark.parametrize("curve", [0, 2, 5])
def test_a_row_without_its_setting_joins_no_curve_if_the_bias_is_outermost(read, curve):
    true = parts([UP] * 6)
    rows = np.swapaxes(true, 0, 1).copy()
    rows[30, curve, 2], true[curve] = np.nan, np.delete(true[curve], 30, axis=0)
    with pytest.warns(RuntimeWarning, match="1 rows lack a setting"):
        check(read(rows), true)


@pytest.mark.parametrize("ranges", [(1, 10), (10, 1), (10, 1, 10), (1, 10, 1), (1, 40), (40, 1)])
@pytest.mark.parametrize("corners", [(0, 1, -1, 0), (0, 1, 0)])
def test_loops_from_zero_with_equal_steps_and_other_ranges_are_not_pooled(read, ranges, corners):
    places = np.r_[0, np.cumsum(np.abs(np.diff(corners)))]
    loops = [
        x * np.interp(np.linspace(0, places[-1], 50 * x * places[-1] + 1), places, corners)
        for x in ranges
    ]
    curves = read([np.c_[x, voltage(x, x.max() / 2)] for x in loops], HEADER[:11])
    assert_allclose(np.nanmax(curves.current, axis=1), ranges)


def test_a_flickering_reading_does_not_cut_one_sweep(read, rng):
    (rows,) = parts([np.linspace(-1, 1, 201).repeat(3)])
    rows[:, 2] = rng.random(603) < 0.1
    check(read([rows]), [rows], [0])


def test_a_bias_in_no_order(read, rng):
    true = parts([rng.permutation(UP) for _ in FIELDS])
    check(read(true), true)
    assert read([true[0][:, :2]], HEADER[:11]).current.shape == (1, 41)


def test_a_field_that_returns_gives_new_curves(read):
    fields = [0, 1, 2, 1, 0, -1]
    check(read(true := parts([UP] * 6, fields)), true, fields)


def test_a_map_up_and_then_all_over_again_down(read):
    up, down = parts([UP] * 6), parts([UP[::-1]] * 6)
    check(read(up + down), [np.r_[a, b] for a, b in zip(up, down, strict=True)])


def test_hysteresis_is_no_disagreement(read):
    bias = SWEEPS["up and down"]
    outward = bias * np.repeat([1, -1], 41) > 0
    rows = np.c_[bias, bias * (np.abs(bias) > np.where(outward, 0.7, 0.2))]
    check(read([rows], HEADER[:11]), [rows], [0])
    # An oscilloscope's trace of several periods stays whole too.
    check(read([rows] * 3, HEADER[:11]), [np.vstack([rows] * 3)], [0])


def test_repeated_sweeps_are_pooled_only_where_a_map_has_them_agree(read):
    same = parts([UP] * 6, FIELDS // 1, CRITICAL[::2].repeat(2))
    assert read(same).current.shape == (3, 82)
    differing = parts([UP] * 6, FIELDS // 1)
    check(read(differing), differing, FIELDS // 1)
    assert read([same[0][:, :2]] * 25, HEADER[:11]).current.shape == (25, 41)


def test_all_that_differs_is_kept_and_what_was_stepped_comes_first(read):
    drift = [2.0003, 1.9998, 2.0001, 2.0005, 2.0002, 1.9999]
    powers, gigahertz = [-20, -15, -10] * 2, np.repeat([3, 6], 3)
    settings = np.c_[np.arange(1, 7), 100 * np.arange(6), drift, gigahertz, [7] * 6]
    true = parts([UP] * 6, powers)
    rows = np.c_[settings.repeat(41, axis=0), np.vstack(true)]
    curves = read([rows], "sweep,time (s),T (K),f (GHz),Vg (V),I (A),V (V),P (dBm)")
    check(curves, true, powers)
    assert curves.parameter_units == {"P": "dBm", "f": "GHz", "sweep": "", "time": "s", "T": "K"}
    assert_array_equal(curves.parameters["T"], drift)
    assert_array_equal(frequencies(curves), 1e9 * gigahertz)
    curves = read([rows[:, [1, 2, 5, 6]]], "time (s),T (K),I (A),V (V)")
    assert (curves.parameter_name, frequencies(curves)) == ("curve", None)


def test_a_temperature_may_be_stepped_on_purpose(read):
    kelvin = 8.9 + np.arange(6) / 50
    check(read(true := parts([UP, UP[::-1]] * 3, kelvin), "I (A),V (V),T (K)"), true, kelvin)


def test_a_chosen_parameter_must_be_constant_along_curves(read):
    with pytest.raises(ValueError, match="no curves along which B is constant"):
        read([np.c_[UP, UP, np.cos(9 * UP)]], columns="I,V,B")


@pytest.mark.parametrize("names", ["V_forth (V),V_back (V)", "Vup (V),Vdown (V)"])
def test_the_way_there_and_back_in_two_columns_is_one_loop(read, names):
    there, back, gap = voltage(UP, 0.5), voltage(UP, 0.5) + 0.1, np.full(41, np.nan)
    true = np.c_[SWEEPS["up and down"], np.r_[there, back[::-1]]]
    for rows in [np.c_[UP, there, gap], np.c_[UP, gap, back][::-1]], [np.c_[UP, there, back]]:
        check(read(rows, f"I (A),{names}"), [true], [0])
        rows = [np.c_[x, np.full(41, field)] for field in FIELDS for x in rows]
        check(read(rows, f"I (A),{names},B (mT)"), [true] * 6)


def test_dv_di_is_kept_as_it_was_recorded(read):
    with pytest.warns(jd.CalibrationWarning, match="integrated.*detect_critical_currents"):
        curves = read([np.c_[UP, 2 * UP]] * 2, "x,y", units="10uA,0.5kOhm")
    assert_allclose(curves.differential, [1e3 * UP] * 2, atol=1e-9)
    assert_allclose(curves.voltage, [5e-3 * UP**2] * 2, atol=1e-12)
