"""``jdiode fit`` and `jd.plot.fit`."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import jdiode as jd
from jdiode._cli import main
from jdiode._cli._fit_data import read_branches
from jdiode._cli._output import write_table

pytest.importorskip("lmfit")

FIELD = np.linspace(-2, 2, 80)
EXACT = jd.critical_currents(jd.Squid(jd.CPR([2]), jd.CPR([1]), inductance=0.2), flux=FIELD / 1.1)
PLUS, MINUS = np.random.default_rng(0).normal([EXACT.plus, EXACT.minus], 0.005)


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, header, *columns):
    np.savetxt(name, np.transpose(columns), delimiter=",", header=header, comments="")
    return Path(name)


def test_two_files_in_different_units(capsys):
    write("plus.csv", "B (mT),Ic (uA)", FIELD, PLUS)
    write("minus.csv", "B (mT),Ic (nA)", FIELD[9:], -1e3 * MINUS[9:])
    options = (
        "--junctions sine --fixed current_offset=0 --bounds period=1: -o fit.csv --plot fit.png"
    )
    assert main(["fit", "plus.csv", "minus.csv", *options.split()]) == 0
    assert " pH" in capsys.readouterr().out
    rows = {x["parameter"]: x for x in csv.DictReader(io.StringIO(Path("fit.csv").read_text()))}
    for name, value, unit in (
        ("ic_b", 1, "uA"),
        ("period", 1.1, "mT"),
        ("inductance", 0.2, "Phi0/uA"),
    ):
        assert abs(float(rows[name]["value"]) - value) < 3 * float(rows[name]["error"]) < 0.02
        assert rows[name]["unit"] == unit
    assert rows["current_offset"]["fixed"] == "1"
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")


def test_units_can_be_given_for_a_file_that_names_none(capsys):
    write("ic.csv", "", FIELD / 1e3, PLUS / 1e6, MINUS / 1e6)
    assert main(["fit", "ic.csv", "--junctions", "sine", "--units", "T,A", "--plot", "a.svg"]) == 0
    assert " pH" in capsys.readouterr().out
    for label in "field (mT)", "critical current (µA)", "residual (nA)":
        assert label in Path("a.svg").read_text("utf-8")


@pytest.mark.parametrize(("unit", "per_microampere"), [("uA", 1), ("nA", 1e3), ("A", 1e-6)])
def test_an_inductance_in_henries_is_put_in_the_units_of_the_file(capsys, unit, per_microampere):
    header = f"coil (mA),Ic+ ({unit}),Ic- ({unit})"
    write("ic.csv", header, FIELD, per_microampere * PLUS, per_microampere * MINUS)
    options = "--junctions sine --fixed inductance=413.5668 pH -o - --plot a.svg"
    assert main(["fit", "ic.csv", *options.split()]) == 0
    rows = {x["parameter"]: x for x in csv.DictReader(io.StringIO(capsys.readouterr().out))}
    assert float(rows["inductance"]["value"]) * per_microampere == pytest.approx(0.2)
    for label in "coil current (mA)", "critical current (µA)", "residual (nA)":
        assert label in Path("a.svg").read_text("utf-8")


def test_henries_need_the_unit_of_the_currents(capsys):
    write("ic.csv", "", FIELD, PLUS, MINUS)
    command = ["fit", "ic.csv", "--junctions", "sine", "--bounds", "inductance=0.5nH:"]
    assert main(command) != 0
    assert "--units" in capsys.readouterr().err
    assert main([*command, "--units", "mT,uA"]) == 0
    assert "inductance 500 pH" in capsys.readouterr().out


def test_csv_on_stdout_is_only_csv(capsys):
    write("ic.csv", "", FIELD, PLUS)
    assert main(["fit", "ic.csv", "--junctions", "sine", "-o", "-"]) == 0
    printed = capsys.readouterr()
    assert {len(row) for row in csv.reader(io.StringIO(printed.out))} == {8}
    assert "One polarity" in printed.err


@pytest.mark.parametrize(
    ("words", "count"),
    [
        ("ic.csv", 16),
        ("ic.csv --columns 1,2,3", 16),
        ("ic.csv --columns B_mT,,minus_A", 8),
        ("plus.csv minus.csv", 8),
        ("each.csv", 8),
    ],
)
def test_rows_that_have_not_converged_are_left_out(words, count, capsys):
    converged = np.arange(FIELD.size) % 10 > 0
    minus = np.where(converged, MINUS, MINUS / 3)
    write("ic.csv", "B_mT,plus_A,minus_A,efficiency,converged", FIELD, PLUS, minus, PLUS, converged)
    write("each.csv", "B,Ic+,Ic-,converged_minus", FIELD, PLUS, minus, converged)
    write("plus.csv", "B,Ic", FIELD, PLUS)
    write("minus.csv", "B,Ic,Converged", FIELD, minus, converged)
    assert main(["fit", *words.split(), "--junctions", "sine"]) == 0
    report = capsys.readouterr().out
    assert f"{count} points were left out as not converged, at 8 fields" in report
    assert float(report.split("RMS residual ")[1].split()[0]) < 0.006


@pytest.mark.parametrize("unit", ["=1+1", "@A1", "-2+3", "+A1"])
def test_a_unit_from_the_file_is_no_formula_in_a_spreadsheet(unit, capsys):
    write("ic.csv", f"B ({unit}),Ic+ ({unit}),Ic- ({unit})", FIELD, PLUS, MINUS)
    assert main(["fit", "ic.csv", "--junctions", "sine", "-o", "-"]) == 0
    rows = {x["parameter"]: x for x in csv.DictReader(io.StringIO(capsys.readouterr().out))}
    assert rows["period"]["unit"] == rows["ic_a"]["unit"] == f"'{unit}"
    assert float(rows["inductance_asymmetry"]["low"]) < 0


@pytest.mark.quick
def test_a_heading_is_no_formula_in_a_spreadsheet():
    stream = io.StringIO()
    write_table(
        dict.fromkeys(["=A1", "\t+1", "x\r=1", "x;@y", "x,=1", "B_mT"], np.array([-1])), stream
    )
    assert stream.getvalue() == """'=A1,'+1,x =1,x;'@y,"x,=1",B_mT\n-1,-1,-1,-1,-1,-1\n"""


@pytest.mark.parametrize("content", ["", "B,Ic\n", "1\n2\n3\n"])
def test_a_file_without_a_table_is_not_taken_for_an_iv_curve(content, capsys):
    Path("ic.csv").write_text(content)
    assert main(["fit", "ic.csv"]) == 2
    message = capsys.readouterr().err
    assert "ic.csv" in message
    assert "voltage" not in message


@pytest.mark.quick
@pytest.mark.parametrize(
    ("header", "columns", "choice", "sides"),
    [
        ("", (FIELD, PLUS, MINUS), None, "plus minus"),
        ("Ic-,Ic+,Field", (MINUS, PLUS, FIELD), None, "plus minus"),
        ("B,Ic_neg (uA),Ic (uA)", (FIELD, MINUS, PLUS), None, "plus minus"),
        ("time (s),coil,Icp,Icm", (FIELD + 9, FIELD, PLUS, MINUS), None, "plus minus"),
        ("g,plus_A,minus_A,retrapping_plus_A", (FIELD, PLUS, MINUS, PLUS / 2), None, "plus minus"),
        ("B,Ic,Ic_err", (FIELD, PLUS, PLUS / 99), None, "plus"),
        ("B,Ic-", (FIELD, MINUS), None, "minus"),
        ("x,y,z", (MINUS, PLUS, FIELD), "z,,1", "minus"),
    ],
)
def test_columns(header, columns, choice, sides):
    branches = read_branches([write("ic.csv", header, *columns)], choice, None)
    assert set(branches) == set(sides.split())
    for side, branch in branches.items():
        assert np.array_equal(branch.field, FIELD)
        assert (branch.current_unit == "A") == ("plus_A" in header)
        assert np.array_equal(branch.current, PLUS if side == "plus" else MINUS)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("none.csv", "cannot be read"),
        ("map.csv", "jdiode critical --data"),
        ("wide.csv", "--columns"),
        ("ic.csv gauss.csv", "in mT and minus in G"),
        ("gauss.csv ic.csv", "is the first file"),
        ("ic.csv --columns B,X", "no column named 'X'"),
        ("ic.csv -o ic.csv", "overwritten"),
        ("ic.csv --fixed period", "NAME=VALUE"),
        ("ic.csv --bounds period=1", "LOW:HIGH"),
        ("ic.csv --units T,V", "such as T,A"),
        ("ic.csv --plot fit.doc", "picture format"),
        ("short.csv --junctions sine", "--fixed period="),
    ],
)
def test_mistakes(words, message, capsys):
    write("ic.csv", "B (mT),Ic", FIELD, PLUS)
    write("gauss.csv", "B (G),Ic-", FIELD, MINUS)
    write("short.csv", "", FIELD[:14], PLUS[:14], MINUS[:14])
    write("map.csv", "B,I (uA),V (uV)", FIELD, PLUS, MINUS)
    write("wide.csv", "", FIELD, PLUS, MINUS, PLUS)
    assert main(["fit", *words.split()]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("in_a_grid", [True, False])
def test_the_picture_holds_data_model_residuals_and_efficiency(in_a_grid):
    fit, figure = jd.fit_squid(FIELD, PLUS, MINUS, junctions="sine"), Figure()
    ax = figure.add_subplot() if in_a_grid else figure.add_axes((0.1, 0.1, 0.8, 0.8))
    ax.set_xlabel("B (mT)")
    assert jd.plot.fit(fit, ax=ax) is ax
    top, middle, bottom = figure.axes
    assert top.get_position().y0 > middle.get_position().y1 > bottom.get_position().y1
    assert bottom.get_xlabel() == "B (mT)"
    assert np.array_equal(top.lines[2].get_ydata(), MINUS)
    assert np.allclose(top.lines[1].get_ydata(), fit(top.lines[1].get_xdata()).plus)
    assert np.allclose(middle.lines[0].get_ydata(), PLUS - fit(FIELD).plus)
    assert np.allclose(bottom.lines[0].get_ydata(), (PLUS - MINUS) / (PLUS + MINUS))
    with pytest.raises(TypeError, match="fit_squid"):
        jd.plot.fit(EXACT)


def test_marks_that_pandas_has_written_as_words_are_read(tmp_path):
    (tmp_path / "ic.csv").write_text("B,plus,converged\n0,1,True\n1,2,False\n2,3,True\n")
    assert jd.read_table(tmp_path / "ic.csv")["converged"].tolist() == [1, 0, 1]
