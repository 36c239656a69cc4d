"""``steps --data`` and ``critical --data``, on the files in tests/data/lab among others."""

import io
import shlex
from pathlib import Path

import matplotlib.figure
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jdiode as jd
from jdiode._cli import main

FILES = Path(__file__).parents[1] / "data" / "lab"
WIDTHS = [0.678e-6, 1.56e-6, 0.679e-6]
SECOND = jd.Squid(jd.CPR([1]), jd.CPR([1, 0.5])).cpr(0.25)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line, name, status=0):
        (file,) = [name] if Path(name).exists() else FILES.glob(f"{name}*")
        assert main([*shlex.split(line), "--data", str(file)]) == status
        out, err = capsys.readouterr()
        return out and np.genfromtxt(io.StringIO(out), delimiter=",", names=True, ndmin=1), err

    return command


@pytest.fixture
def steps(run):
    return lambda name, options="": run(f"steps --frequency 5GHz {options}", name)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("name", "options", "said"),
    [
        *[(name, "", "") for name in ("00", "08", "09", "10", "11", "13")],
        ("01", "", "offset 3.44"),
        ("02", "", "offset 3.00"),
        ("03", "", "gain 1.02,"),
        ("04", "", "state --gain 1000"),
        ("04", "--gain 1000", "gain 1000"),
        ("05", "", "series resistance 0.20"),
        ("05", "--series-resistance 0.2ohm --offset 0 --voltage-noise 9nV", "resistance 0.2 ohm"),
        ("06", "", "state --gain -1"),
        ("06", "--gain -1", "gain -1"),
        ("14", "--columns 1,2 --units uA,uV", ""),
    ],
)
def test_each_file_gives_the_reference_steps(steps, name, options, said):
    rows, err = steps(name, options)
    assert_array_equal([rows["p"], rows["q"]], [[-1, 0, 1], [1, 1, 1]])
    assert_allclose(rows["width_A"], WIDTHS, atol=2e-9)
    assert said in err if said else not err
    assert ("warning" in err) == said.startswith("state")


def test_the_other_files_of_that_junction(steps):
    rows, err = steps("07", "--plot map.png")
    assert_array_equal(rows["P_dBm"], np.repeat([-20, -15, -10], 3))
    assert_allclose(rows["width_A"][3:6], WIDTHS, atol=2e-9)
    rows, err = steps("12")
    assert "integrated" in err
    assert_allclose(rows["width_A"], WIDTHS, atol=0.25e-6)
    assert steps("15")[0]["p"].tolist() == [0]
    assert {-1, 0, 1} <= {*steps("16")[0]["p"]}
    assert jd.read_table(FILES / "14_preamble.txt").names[1] == "Measured Current"


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *[(name, "") for name in ("17", "18", "iv", "map_wide", "qtlab_2d")],
        ("map_matrix", "--units uA,uV"),
        ("qcodes", "--units A,V"),
    ],
)
def test_the_files_of_the_second_junction(steps, name, options):
    if name == "iv":
        pytest.importorskip("openpyxl")
    rows, err = steps(name, options)
    first = rows.dtype.names[0]
    j_ac = 1 if first == "p" else 10 ** ((rows[first] + 15) / 20)
    assert rows.size == (4 if first == "p" else 11)
    edges = jd.step_edges(SECOND, rows["p"] / rows["q"], j_ac)
    true = np.clip([edges.lower, edges.upper], -3, 3)
    assert_allclose([rows["lower_A"] * 1e6, rows["upper_A"] * 1e6], true, atol=0.1)
    assert not err


def test_critical_currents_of_a_curve_and_a_map(run):
    bias, field = np.linspace(-3, 3, 151), np.linspace(0, 1, 5)
    cpr = jd.Squid(jd.CPR([1]), jd.CPR([1, 0.5])).cpr(field)
    voltage, true = jd.mean_voltage(cpr[:, None], bias) + 0.2, jd.critical_currents(cpr)
    samples = np.c_[field.repeat(bias.size), np.tile(bias, 5), voltage.ravel()]
    np.savetxt("map", samples, header="B(mT) I(uA) V(mV)")
    rows, err = run("critical --plot map.png --threshold 5uV", "map")
    assert_array_equal(rows["B_mT"], field)
    assert_allclose(
        [rows["plus_A"] * 1e6, rows["minus_A"] * 1e6], [true.plus, true.minus], atol=0.02
    )
    assert "offset 0.0002 V" in err
    np.savetxt("curve", np.c_[bias, voltage[1]])
    rows, err = run("critical --plot curve.png --offset 0.2", "curve")
    assert_allclose(rows["efficiency"], true.efficiency[1], atol=0.01)
    assert "--units" in err


@pytest.mark.parametrize(
    ("line", "name", "message"),
    [
        ("steps --frequency 5GHz", "14", "as in --columns 1,2"),
        ("steps --frequency 5GHz", "qcodes", "as in --units uA,mV"),
        ("steps --frequency 5GHz --units uA", "00", "--units takes"),
        ("steps --frequency 5GHz --offset 3", "00", "--offset without a unit"),
        ("steps --frequency 5GHz --sheet a", "00", "--sheet has no meaning"),
        ("steps --minimal 1 0", "00", "no meaning with --data"),
        ("critical --threshold 1", "00", "--threshold needs a unit"),
        ("critical --beta-c 1", "00", "--beta-c has no meaning with --data"),
    ],
)
def test_mistakes_name_the_option(run, line, name, message):
    assert message in run(line, name, status=2)[1]


def test_tongues_of_a_map_cover_its_steps():
    curves = jd.read_curves(FILES / "qtlab_2d.dat")
    found = jd.detect_steps(curves.current * 1e6, curves.voltage * 1e6, 10.339)
    ax = jd.plot.tongues(curves.parameter, found, ax=matplotlib.figure.Figure().add_subplot())
    assert len(ax.collections) == 5
    for p, curve, lower, upper in zip(found.p, found.curve, found.lower, found.upper, strict=True):
        (path,) = ax.collections[p + 2].get_paths()
        points = [(x, curves.parameter[curve]) for x in (lower + 0.01, upper - 0.01, upper + 0.01)]
        assert path.contains_points(points).tolist() == [True, True, False]
    with pytest.raises(ValueError, match="a curve for each of 2 values"):
        jd.plot.tongues([1, 2], found)
