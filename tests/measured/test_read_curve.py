"""``jdiode steps --data`` reads files as laboratories write them, or says why not."""

import gzip
import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jdiode as jd
from jdiode._cli import main
from jdiode._cli._steps import read_data

pytestmark = pytest.mark.quick

BIAS, VOLTAGE = [-1.5, 0.25, 2], [-30, 0.5, 40.75]
ROWS = "-1.5,-30\n0.25,0.5\n2,40.75\n"
SWAPPED = "-30,-1.5\n0.5,0.25\n40.75,2\n"
MICRO, UNKNOWN = [-6, -3], [None, None]


@pytest.fixture
def read(tmp_path):
    def run(content, columns=None, units=None):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data(path, columns, units)

    return run


@pytest.mark.parametrize(
    ("content", "units"),
    [
        *[
            (f"I (µA),V (mV)\r\n{ROWS}".encode(code), MICRO)
            for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252")
        ],
        (f"Sample 3, run 5\nT,0.02\n\nI/uA,V/mV\n{ROWS},\nend of data\n\x1a", MICRO),
        (f"Voltage [mV],Current [uA]\n{SWAPPED}", MICRO),
        (f"V,I\n{SWAPPED}", UNKNOWN),
        (f"Bias (mV),x (uA)\n{SWAPPED}", MICRO),
        (f"I,V\nuA,V\n{ROWS}", [-6, 0]),
        (f"CURRENT (MA),VOLTAGE (MV)\n{ROWS}", UNKNOWN),
        (f"I (10 uA),V (1e-3 V)\n{ROWS}", UNKNOWN),
        ("# I (uA)  V (mV)\n" + ROWS.replace(",", "   "), MICRO),
        ("% title\n" + ROWS.replace(",", "\t").replace("-", "\u2212"), UNKNOWN),
        *[(ROWS.replace(",", mark).replace(".", ","), UNKNOWN) for mark in ";\t "],
        ('"-1,5","-30"\n"0,25","0,5"\n"2","40,75"', UNKNOWN),
        ("-1.5D0, -3.0d+1,\r.25, +.5,\r2., 40.75, # last\r", UNKNOWN),
        ("I,V\n-1.5,-30\nI,V\n0.25,0.5\n2,40.75\nmean,3.75", UNKNOWN),
        ("time;Vg;V;I\n9:00;1;-30;-1.5\n9:01;1;0.5;0.25\n9:02;1;40.75;2", UNKNOWN),
    ],
)
def test_each_form_gives_the_same_curve(read, content, units):
    *curve, found = read(content)
    assert_array_equal(curve, [BIAS, VOLTAGE])
    assert found == units


@pytest.mark.parametrize("mark", ["", "NaN", "#N/A", "n/a", "--", "-Inf"])
def test_a_missing_sample_is_nan(read, mark):
    assert_array_equal(read(f"{ROWS}3,{mark}\n4,5")[1], [*VOLTAGE, np.nan, 5])


def test_options_choose_columns_and_units(read):
    for columns in "3,1", "c,a":
        *curve, units = read("a (V),b,c (A)\n1,2,3\n4,5,6", columns, "uA,mV")
        assert_array_equal(curve, [[3, 6], [1, 4]])
        assert units == MICRO


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no samples"),
        ("I,V\n", "no samples"),
        (gzip.compress(ROWS.encode(), mtime=0), "not a text file"),
        ("1,2,3\n4,5,6", "--columns"),
        ("1;1,234\n2;2,500", "line 1 has '1,234', whose comma"),
        (f"{ROWS}3,4O\n5,6", "line 4 has '4O'"),
        (f"{ROWS}3,4,5\n5,6", "line 4 has 3 cells"),
        (f"I,V\n(4),(5)\n{ROWS}", "line 2 has '.4.'"),
        (f"{ROWS}4-,5-", "line 4 has '4-'"),
        ("j_ac,j_dc,voltage\n0,1,1\n1,1,2", "a curve for each j_ac"),
    ],
)
def test_what_is_unclear_is_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_measurement_gives_steps_in_si(tmp_path, capsys):
    device, bias = jd.Device(jd.CPR([1e-6]), 20), np.linspace(-1.6e-6, 1.6e-6, 321)
    samples = np.c_[1e6 * bias, 1e3 * device.mean_voltage(bias, 1e-6, 8e9)]
    path = tmp_path / "data.txt"
    command = ["steps", "--data", str(path), "--frequency", "8GHz"]
    np.savetxt(path, samples)
    assert main(command) == 2
    assert "--units uA,mV" in capsys.readouterr().err
    assert main([*command, "--units", "uA,mV", "--columns", "2,1"]) == 0
    assert "no steps in 321 samples" in capsys.readouterr().err
    np.savetxt(path, samples, header="I (uA) V (mV)")
    assert main(command[:3]) == 2
    assert "needs --frequency" in capsys.readouterr().err
    assert main(command) == 0
    rows = np.genfromtxt(io.StringIO(capsys.readouterr().out), delimiter=",", names=True)
    edges = device.step_edges([-1, 0, 1], 1e-6, 8e9)
    assert_allclose([rows["lower_A"], rows["upper_A"]], [edges.lower, edges.upper], atol=1e-8)
    assert_array_equal(rows["voltage_V"], edges.voltage)
