"""One map, written in the layouts of many programs, is read as the same curves."""

import pickle
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jdiode as jd

pytestmark = pytest.mark.quick

POWERS, BIAS = [-20, -15.5, -10, -7], np.arange(-6, 7) / 2
VOLTAGE = np.round(np.sinh(BIAS) * np.array([[1], [1.1], [1.2], [1.3]]), 3)
CURVES = list(zip(POWERS, VOLTAGE, strict=True))


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def blocks(row, title="", separator=",", between="\n"):
    return between.join(
        title.format(p) + lines(map(row, [p] * BIAS.size, BIAS, v), separator) for p, v in CURVES
    )


def long(p, i, v):
    return p, i, v


def pair(p, i, v):
    return i, v


def labview(x_columns, separator="\t", decimal="."):
    """A segment for each curve, each with its header."""
    x = {"No": lambda i: "", "One": lambda i: i + 3}[x_columns]
    text = (
        "LabVIEW Measurement|\nWriter_Version|2\n"
        f"Separator|{'Comma' if separator == ',' else 'Tab'}"
        "\n"
        f"Decimal_Separator|.\nMulti_Headings|Yes\nX_Columns|{x_columns}\n***End_of_Header***|\n|\n"
    )
    title = (
        "Channels|2||\nSamples|13|13|\nY_Unit_Label|uA|mV|\nX_Dimension|Time|Time|\nX0|0.0|0.0|\n"
        "Delta_X|0.5|0.5|\n***End_of_Header***|||\nX_Value|Untitled|Untitled 1|Comment\n"
    )
    text += blocks(
        lambda p, i, v: (x(i), f"{i:.3f}", f"{v:.3f}", *["run 1"] * bool(i == -3)), title, "|"
    )
    return text.replace("|", separator).replace(".", decimal)


WIDE = lines(np.c_[BIAS, VOLTAGE.T])
TRANSPOSED = lines(np.c_[POWERS, VOLTAGE])
NAMED = {
    "long": "P (dBm),I (uA),V (mV)\n" + blocks(long, between=""),
    "long, the bias outermost": "P (dBm),I (uA),V (mV)\n"
    + lines((p, i, v[k]) for k, i in enumerate(BIAS) for p, v in CURVES),
    "long, with a clock and a thermometer": "time,T (K),P (dBm),I (uA),V (mV)\n"
    + blocks(lambda p, i, v: (10 * p + i, 0.02 + 0.001 * (v * 1000 % 7 < 2), p, i, v), between=""),
    "long, with stray blank lines": "P (dBm),I (uA),V (mV)\n"
    + blocks(long).replace("-20,0.5", "\n-20,0.5"),
    "QCoDeS": '# rf_set\tyoko_set\tdmm\n# "P (dBm)"\t"Current (uA)"\t"Voltage (mV)"\n# 4\t13\n'
    + blocks(long, separator="\t"),
    "QTLab": "# Filename: a.dat\n\n# Column 1:\n#\tname: Ibias [uA]\n"
    "# Column 2:\n#\tname: P [dBm]\n"
    "# Column 3:\n#\tname: Keithley 1 [mV]\n#\ttype: value\n\n"
    + blocks(lambda p, i, v: (i, p, v), separator="\t"),
    "blocks with comments": "# I (uA) V (mV)\n" + blocks(pair, "# P = {} dBm\n", " ", "\n\n"),
    "blocks with headers": blocks(pair, "Power: {} dBm\nI (uA),V (mV)\n"),
    "blocks with settings": blocks(pair, "Power (dBm),{}\nI (uA),V (mV)\n", between=""),
    "wide": "I (uA)," + ",".join(f"V (mV) @ P={p} dBm" for p in POWERS) + "\n" + WIDE,
    "wide, with underscores": "I_uA," + ",".join(f"V_{p}dBm_mV" for p in POWERS) + "\n" + WIDE,
    "Origin, wide": f"Current{',Voltage' * 4}\n\\g(m)A{',mV' * 4}\n"
    + lines([["", *(f"{p} dBm" for p in POWERS)]])
    + WIDE,
    "Origin, pairs": lines([["Current", "Voltage"] * 4, ["uA", "mV"] * 4], "\t")
    + lines([[x for p in POWERS for x in ("", f"{p} dBm")]], "\t")
    + lines(np.transpose([x for v in VOLTAGE for x in (BIAS, v)]), "\t"),
}
MATRICES = {
    "bias across": lines([["", *BIAS]]) + TRANSPOSED,
    "bias down": lines([["", *POWERS]]) + WIDE,
    "a name in the corner": lines([["I (uA)", *POWERS]]) + WIDE,
    "settings as headings": lines([["I (uA)", *(f"P={p}dBm" for p in POWERS)]]) + WIDE,
    "Origin, with bare comments": lines([["I", *"VVVV"], ["", *POWERS]]) + WIDE,
    "two names in the corner": lines([["P\\I", *BIAS]]) + TRANSPOSED,
    "zero in the corner": lines([[0, *BIAS]]) + TRANSPOSED,
    "NaN in the corner": (lines([["nan", *POWERS]]) + WIDE).replace(",", " "),
    "decimal commas": (lines([["", *BIAS]]) + TRANSPOSED).replace(",", ";").replace(".", ","),
}
UNNAMED = {
    "blocks": "I (uA),V (mV)\n" + blocks(pair),
    "LabVIEW": labview("No"),
    "LabVIEW, with time": labview("One"),
    "LabVIEW, with commas": labview("One", ","),
    "LabVIEW, with decimal commas": labview("No", decimal=","),
}


@pytest.fixture
def read(tmp_path):
    def run(text, **options):
        (tmp_path / "map").write_text(text, encoding="utf-8")
        return jd.read_curves(tmp_path / "map", **options)

    return run


def check(curves, parameter=POWERS):
    assert_allclose(curves.current * 1e6, [BIAS] * 4)
    assert_allclose(curves.voltage * 1e3, VOLTAGE)
    assert_allclose(curves.parameter, parameter, atol=1e-3)


@pytest.mark.parametrize("form", NAMED)
def test_a_map_with_its_parameter(read, form):
    curves = read(NAMED[form])
    check(curves)
    assert curves.parameter_unit == "dBm"


@pytest.mark.parametrize("form", MATRICES)
def test_a_matrix(read, form):
    check(read(MATRICES[form], units="uA,mV"))
    with pytest.raises(ValueError, match="units="):
        read(MATRICES[form])


@pytest.mark.parametrize("form", UNNAMED)
def test_curves_without_a_parameter_are_counted(read, form):
    curves = read(UNNAMED[form])
    check(curves, range(4))
    assert curves.parameter_name == "curve"


@pytest.mark.parametrize("between", ["", "\n"])
def test_a_parameter_that_was_read_back(read, between):
    rows = blocks(lambda p, i, v: (p + 1e-4 * np.sin(99 * v), i, v), between=between)
    check(read("B (mT),I (uA),V (mV)\n" + rows))


def test_the_curves_of_a_wide_map_may_differ_in_prefix(read):
    curves = read("I (A),V 1dBm (uV),V 2dBm (mV)\n1,2,3\n4,5,6")
    assert_allclose(curves.voltage, [[2e-6, 5e-6], [3e-3, 6e-3]])


def test_a_map_that_was_cut_short_is_padded(read):
    curves = read("".join(NAMED["long"].splitlines(keepends=True)[:-9]))
    assert_array_equal(np.isnan(curves.voltage).sum(axis=1), [0, 0, 0, 9])
    assert_array_equal(pickle.loads(pickle.dumps(curves)).current, curves.current)


def test_one_curve_there_and_back_stays_whole(read):
    rows = np.c_[np.r_[BIAS, BIAS[::-1]], np.r_[VOLTAGE[0], VOLTAGE[0, ::-1]]]
    drift = 0.02 + 0.001 * (np.arange(26) // 9)
    for text in (
        f"I,V\n{lines(rows[:13])}\n{lines(rows[13:])}",
        f"I,V\n{lines(rows[:5])}\n{lines(rows[5:])}",
        "I,V,T\n" + lines(np.c_[rows, drift]),
        "I,V,direction\n" + lines(np.c_[rows, np.repeat([1, -1], 13)]),
    ):
        assert_array_equal(read(text, units="A,V").voltage, [rows[:, 1]])


def test_columns_settle_what_is_unclear(read):
    unnamed = blocks(long, between="")
    with pytest.raises(ValueError, match="columns="):
        read(unnamed, units="uA,mV")
    for columns in "2,3", (2, 3, 1):
        check(read(unnamed, units="uA,mV", columns=columns))
    wide = "I (uA),Va (mV),Vb (mV),Vc (mV),Vd (mV)\n" + WIDE
    with pytest.raises(ValueError, match="columns="):
        read(wide)
    check(read(wide, columns="I,V*"), range(4))
    square = ",1,2,3\n1,1,2,3\n2,2,4,6\n3,3,6,10"
    with pytest.raises(ValueError, match="either axis could be the bias"):
        read(square, units="A,V")
    assert read(square, units="A,V", columns="first row").voltage.shape == (3, 3)


def test_a_workbook(tmp_path, monkeypatch):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Notes on cooldown 3"])
    for title in "cold", "warm":
        page = book.create_sheet(title)
        for row in [["Sample 3"], [], [None, "I (µA)", *(f"V {p} dBm (mV)" for p in POWERS)]]:
            page.append(row)
        for row in np.c_[BIAS, VOLTAGE.T * (1 if title == "cold" else 2)].tolist():
            page.append([None, *row])
        book.save(tmp_path / f"{title}.xlsx")
    check(jd.read_curves(tmp_path / "cold.xlsx"))
    check(jd.read_curves(tmp_path / "warm.xlsx", sheet="cold"))
    with pytest.raises(ValueError, match="'cold', 'warm'; choose one with sheet="):
        jd.read_table(tmp_path / "warm.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r"jdiode\[lab\]"):
        jd.read_table(tmp_path / "cold.xlsx")
