"""Files that are easy to misread, numbers in text, factors in units, and the cost in memory."""

import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jdiode as jd

pytestmark = pytest.mark.quick

FILES = Path(__file__).parents[1] / "data" / "lab" / "layouts"
ROWS = ["-2,-3", "-1,0", "0,0", "1,0", "2,3"]


def file(name):
    if name.endswith(".xlsx"):
        pytest.importorskip("openpyxl")
    return FILES / name


@pytest.fixture
def read(tmp_path):
    def run(lines, reader=jd.read_curves, **options):
        (tmp_path / "a").write_text("\n".join(lines), encoding="utf-8")
        return reader(tmp_path / "a", **options)

    return run


@pytest.mark.parametrize(
    ("name", "parameter", "samples", "microvolts"),
    [
        ("ppms_field_map.dat", [0, 20, 50], 5, 28.284),
        ("pandas_map.xlsx", [0, 20, 50], 5, 28.284),
        ("origin_numeric_names.dat", [0, 20, 50], 5, 28.284),
        ("labview_one_header.lvm", [0, 1, 2], 5, 28.284),
        ("labview_hash.lvm", [0], 5, 28.284),
        ("formatted_last_row.xlsx", [0], 61, 27.535),
    ],
)
def test_each_file_gives_its_curves(name, parameter, samples, microvolts):
    curves = jd.read_curves(file(name))
    assert_array_equal(curves.parameter, parameter)
    assert curves.voltage.shape[1] == samples
    assert_allclose([curves.current[0, 0], curves.voltage[0, 0]], [-3e-6, -1e-6 * microvolts])


@pytest.mark.parametrize(
    ("name", "units", "message"),
    [
        ("qcodes_export_from_zero.csv", "A,V", "columns="),
        ("labview_two_units.lvm", None, "uV or Volts. names two units"),
        ("uncached_formulas.xlsx", None, "formula without a value in cell C2"),
    ],
)
def test_a_file_in_doubt_is_refused(name, units, message):
    with pytest.raises(ValueError, match=message):
        jd.read_curves(file(name), units=units)


@pytest.mark.parametrize(
    ("texts", "values", "unit"),
    [
        (["B = −1.0 mT", "B = −0.5 mT", "B = 0"], [-1, -0.5, 0], "mT"),
        (["B0.0mT", "B0.5mT", "B1.0mT"], [0, 0.5, 1], "mT"),
        (["Sweep 1: B = 3 mT", "Sweep 2: B = 5 mT", "Sweep 3: B = 7 mT"], [3, 5, 7], "mT"),
        (["900 MHz", "1 GHz", "1.1 GHz"], [900, 1000, 1100], "MHz"),
        (["P_m1p5dBm", "P_m1dBm", "P_0p5dBm"], [-1.5, -1, 0.5], "dBm"),
        (["12:01:59 at 4 K", "12:02:10 at 5 K", "12:02:21 at 7 K"], [4, 5, 7], "K"),
    ],
)
def test_the_number_in_titles_cells_and_headings(read, texts, values, unit):
    titled = ["I (A),V (V)", *(x for text in texts for x in [f"# {text}", *ROWS])]
    long = ["x,I (A),V (V)", *(f"{text},{row}" for text in texts for row in ROWS)]
    wide = [",".join(["I (A)", *(f"V (V) {x}" for x in texts)]), "1,2,3,4", "2,3,4,5"]
    for lines in [titled, long, [x.replace(",", "\t") for x in long], wide][
        : 4 - (":" in texts[0])
    ]:
        curves = read(lines)
        assert_allclose(curves.parameter, values)
        assert curves.parameter_unit == unit
    assert_allclose(read(long, columns="I,V,x").parameter, values)


def test_the_title_of_an_outer_loop_holds_until_the_next(read):
    titles = ["# f = 3 GHz\n# P = 1 dBm", "# P = 2 dBm", "# f = 6 GHz\n# P = 1 dBm", "# P = 2 dBm"]
    curves = read(["I (A),V (V)", *(x for title in titles for x in [title, *ROWS])])
    assert {name: x.tolist() for name, x in curves.parameters.items()} == {
        "P": [1, 2, 1, 2],
        "f": [3, 3, 6, 6],
    }


def test_words_tell_curves_apart_unless_they_are_directions(read):
    def lines(first, second):
        return [
            "I (A),V (V),x",
            *(f"{x},{first}" for x in ROWS),
            *(f"{x},{second}" for x in ROWS[::-1]),
        ]

    assert read(lines("cold", "warm")).parameters["x"].tolist() == [0, 1]
    assert read(lines("up", "down")).voltage.shape == (1, 10)


def test_channels_that_were_read_in_turns_are_both_kept(read):
    lines = ["I (A),Volts ch1,Volts ch2", *(f"{i},{i},\n{i},,{2 * i}" for i in range(1000))]
    assert read(lines, jd.read_table).names == ("I", "Volts ch1", "Volts ch2")
    assert_array_equal(np.nanmax(read(lines, units="A,V").voltage, axis=1), [999, 1998])


def test_a_column_with_one_number_in_a_long_file_is_kept(read):
    lines = ["I,V,B", *(f"{i},{i},{'7' * (i == 3333)}" for i in range(10_000))]
    assert np.nansum(read(lines, jd.read_table)["B"]) == 7


def test_no_column_is_passed_over_in_silence(read):
    with pytest.raises(ValueError, match="no plain numbers in column 3 V"):
        read(["I (A),T,V (V)", *(f"{row},OVLD" for row in ROWS)], units="A,V")
    with pytest.warns(RuntimeWarning, match="column V 3mT has no plain numbers"):
        read(["I (A),V 1mT (V),V 2mT (V),V 3mT (V)", *(f"{row},1," for row in ROWS)])


def test_a_line_of_settings_above_the_header_names_no_columns(read):
    lines = ["Current range,10,Voltage gain,100", "n,T,I (A),V (V)", *(f"1,4,{x}" for x in ROWS)]
    assert read(lines, jd.read_table).names == ("n", "T", "I", "V")


def test_a_line_of_totals_is_no_sample(read):
    with pytest.warns(RuntimeWarning, match="line 7, 'Total"):
        assert read(["x,I (A),V (V)", *(f"a,{x}" for x in ROWS), "Total,0,0"]).voltage.size == 5


def test_units_may_have_factors(read):
    curves = read(["Channel 1 (V),Channel 2 (V)", *ROWS], units=("10 uA", "-2e-1mV"))
    assert_allclose([curves.current[0, -1], curves.voltage[0, -1]], [2e-5, -6e-4])
    for units in "0uA,mV", "1e999uA,mV", "10,mV":
        with pytest.raises(ValueError, match="units= takes"):
            read(ROWS, units=units)


def test_earlier_pickles_open_whole():
    table, curves = pickle.loads((FILES.parent / "earlier.pkl").read_bytes())
    assert table["Field"].max() == 50
    assert "15 rows" in repr(table)
    for x in curves, pickle.loads(pickle.dumps(curves)):
        assert (x.parameter_units, x.differential) == ({"Field": "Oe"}, None)
        assert x.parameters["Field"].tolist() == [0, 20, 50]
        assert repr(x).endswith("parameters=['Field'])")


@pytest.mark.parametrize("layout", ["long", "wide", "matrix"])
def test_reading_takes_at_most_five_times_the_files_size(tmp_path, rng, layout):
    bias, field = np.linspace(-2, 2, 401), np.arange(200) / 10
    volts = rng.normal(10 * bias, 0.1, (200, 401))
    rows, header = {
        "long": (np.c_[field.repeat(401), np.tile(bias, 200), volts.ravel()], ["B", "I", "V"]),
        "wide": (np.c_[bias, volts.T], ["I", *(f"V {x}mT" for x in field)]),
        "matrix": (np.c_[field, volts], ["", *(f"{x:.2f}" for x in bias)]),
    }[layout]
    np.savetxt(tmp_path / "a", rows, "%.3g", ",", header=",".join(header), comments="")
    jd.read_curves(tmp_path / "a", units="A,V")  # NumPy imports some of its modules on first use
    tracemalloc.start()
    try:
        curves = jd.read_curves(tmp_path / "a", units="A,V")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_allclose(curves.voltage, volts, rtol=5e-3)
    assert peak < 5 * (tmp_path / "a").stat().st_size


def test_what_cannot_fit_is_refused_before_it_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr("jdiode._reading._table.available_memory", lambda: 4_000_000)
    (tmp_path / "a").write_bytes(bytes(1_000_000))
    with pytest.raises(ValueError, match=r"too large for memory .it needs 5 MB, and 4 are free"):
        jd.read_curves(tmp_path / "a")
