"""Single curves are read from files as laboratories write them, or a message says why not."""

import gzip
import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jdiode as jd
from jdiode._cli import main
from jdiode._reading._curves import curves_as_written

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
        curves, sizes, _ = curves_as_written(path, columns, units, None)
        (bias,), (voltage,) = curves.current, curves.voltage
        return bias, voltage, [size and round(np.log10(size)) for size in sizes]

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
        ("I,V\n-1.5,-30\nI,V\n0.25,0.5\n2,40.75", UNKNOWN),
        *[
            (f"{header}\n{ROWS}", MICRO)
            for header in (
                "i (ua),v (mv)",
                "CURRENT [UA],Voltage [mV]",
                "Current (microamps),Voltage (milliVolts)",
                "I in uA,U in mV",
                "i_dc_uA,voltage_mV",
                "Current uA,Voltage mV",
                "I ($\\mu$A),V (m V)",
                "I (ÂµA),V (mV)",
                "A(X),B(Y)\nCurrent,Voltage\n\\g(m)A,mV\nbias,sample 3",
                "Gain,V\nRange,A\nI (uA),V (mV)",
                "uA,mV",
                '"I, uA","V, mV"',
            )
        ],
        *[
            (f"{header}\n{ROWS}", UNKNOWN)
            for header in (
                "A,B",
                "Channel A,Channel B",
                "SMU_A,DMM_V",
                "Current A,Voltage A",
                "Channel (A),Channel (B)",
                "I av,V av",
                "Sample,A\nI,V",
                "I x1e6 (A),V x100 (V)",
            )
        ],
        ("I (u A) V (m V)\n" + ROWS.replace(",", " "), MICRO),
        ("Sample voltage (mV)  Bias current (uA)\n" + SWAPPED.replace(",", "  "), MICRO),
        ("I V\n(uA) (mV)\n" + ROWS.replace(",", " "), MICRO),
        ("sep=;\nI (uA);V (mV)\n" + ROWS.replace(",", ";"), MICRO),
        (",I (uA),V (mV)\n0,-1.5,-30\n1,0.25,0.5\n2,2,40.75", MICRO),
        ("t (s),Vg (V),Vxx (mV),Isd (uA)\n0,1,-30,-1.5\n1,1,0.5,0.25\n2,1,40.75,2", MICRO),
        (
            "[Header]\nINFO,1,2\n[Data]\nNote,T (K),Bias Current (uA),Sample Voltage (mV)\n"
            ",2,-1.5,-30\nok,2,0.25,0.5\n,2,2,40.75",
            MICRO,
        ),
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


def test_a_first_sample_may_be_missing_too(read):
    assert_array_equal(read(f"I,V\n-2,nan\n{ROWS}")[:2], [[-2, *BIAS], [np.nan, *VOLTAGE]])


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
        ("1,2,3\n4,5,6", "columns="),
        ("1;1,234\n2;2,500", "line 1 has '1,234', whose comma"),
        (f"{ROWS}3,4O\n5,6", "line 4 has '4O'"),
        (f"{ROWS}3,4,5\n5,6", "line 4 has 3 cells"),
        (f"I,V\n(4),(5)\n{ROWS}", "line 2 has '.4.'"),
        (f"{ROWS}4-,5-", "line 4 has '4-'"),
        (f"{ROWS}x3,4\n5,6", "line 4 has 'x3'"),
        (f"{ROWS}3,1_0", "line 4 has '1_0'"),
        (f"I (uA),V (mV)\n{ROWS}\nI (nA),V (mV)\n{ROWS}", "line 6 changes a unit from uA to nA"),
        ("Index,Reading,Value\n1,2,3\n2,5,6", "columns="),
        ("I,Vxx,V\n1,2,3\n4,5,6", "columns="),
        (f"I (uA),R (ohm)\n{ROWS}", 'if it is dV/dI, say so with units="uA,ohm"'),
        (f"I (uA),dI/dV (S)\n{ROWS}", "holds dI/dV"),
        (b"PK\3\4 cut short", "damaged"),
    ],
)
def test_what_is_unclear_is_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "line"),
    [
        (f"I,V\n{ROWS}mean,3.75", 5),
        (f"I,V\nabout 1,2\n{ROWS}", 2),
        (f"3,20\nI (uA),V (mV)\n{ROWS}", 1),
        ("I,V\n-1.5,-30\nrange changed to 10\n0.25,0.5\n2,40.75", 3),
    ],
)
def test_no_line_of_numbers_is_dropped_in_silence(read, content, line):
    with pytest.warns(RuntimeWarning, match=f"line {line}, .* was not taken for a row"):
        assert_array_equal(read(content)[:2], [BIAS, VOLTAGE])


def test_an_overload_is_missing(read):
    with pytest.warns(RuntimeWarning, match="overloads"):
        assert_array_equal(read(f"{ROWS}3,+9.9E+37")[1], [*VOLTAGE, np.nan])


def test_a_unit_in_doubt_is_explained(tmp_path):
    (tmp_path / "a").write_text(f"I (UA),V (MV)\n{ROWS}")
    with pytest.raises(ValueError, match=r"V \(MV\) may be in milli or mega.*units="):
        jd.read_curves(tmp_path / "a")
    assert_allclose(jd.read_curves(tmp_path / "a", units=("UA", "mv")).voltage[0] * 1e3, VOLTAGE)


def test_dv_di_is_integrated_along_each_sweep(tmp_path):
    bias = np.r_[np.linspace(-2, 2, 201), np.linspace(2, -2, 201)]
    np.savetxt(tmp_path / "a", np.c_[bias, 3 * bias**2], header="I(nA) dV/dI(kOhm)")
    with pytest.warns(jd.CalibrationWarning, match="integrated"):
        curves = jd.read_curves(tmp_path / "a")
    assert_allclose(curves.voltage[0], 1e-6 * bias**3, atol=1e-9)


def test_a_table_has_the_numbers_as_in_the_file(tmp_path):
    (tmp_path / "a").write_text(
        "B_mT;when;Ic+ (µA);Ic- (µA);T\n0,5;9:00;1;2;x\n1;9:01;;4;3\n2;9:02;5;6;3"
    )
    table = jd.read_table(tmp_path / "a")
    assert (table.names, table.units) == (("B", "Ic+", "Ic-", "T"), ("mT", "uA", "uA", ""))
    for name in "Ic+", "Ic+ (µA)", "3":
        assert_array_equal(table[name], [1, np.nan, 5])
    assert_array_equal(table["b"], [0.5, 1, 2])
    assert "Ic-" in table
    with pytest.raises(KeyError, match="no column named 'x' among 1 B"):
        table["x"]
    with pytest.raises(ValueError, match="line 2 has 'x'"):
        table["T"]


def test_a_file_that_is_too_large_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("jdiode._reading._table.MAX_BYTES", 10)
    (tmp_path / "a").write_text(ROWS)
    with pytest.raises(ValueError, match="is larger than"):
        jd.read_table(tmp_path / "a")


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
