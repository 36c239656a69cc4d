"""Curves from pandas, xarray, the netCDF files of QCoDeS, and Spyview's matrices."""

import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jdiode as jd

pytestmark = pytest.mark.quick
xr, pd = pytest.importorskip("xarray"), pytest.importorskip("pandas")

FILES = Path(__file__).parents[1] / "data" / "lab" / "layouts"
FIELD, BIAS = np.array([0.02, 0.01, 0]), np.linspace(-2e-6, 2e-6, 9)


def voltage(bias):
    critical = 1e-6 * (1 - 20 * FIELD[:, None])
    return 10 * np.sign(bias) * np.sqrt(np.maximum(bias**2 - critical**2, 0))


def check(curves, bias=BIAS):
    assert_allclose(curves.parameter, FIELD, atol=1e-12)
    assert_allclose(curves.current, np.broadcast_to(bias, curves.current.shape), atol=1e-18)
    assert_allclose(curves.voltage, voltage(bias), atol=1e-11)


@pytest.fixture
def grid():
    return xr.load_dataset(FILES / "qcodes_grid.nc", engine="h5netcdf")


@pytest.mark.parametrize(
    ("name", "bias"),
    [
        ("grid", BIAS),
        ("ragged", BIAS * (1 - 13 * FIELD[:, None])),
        ("loop", np.r_[BIAS, BIAS[::-1]]),
    ],
)
def test_the_exports_of_qcodes(name, bias):
    curves = jd.read_curves(FILES / f"qcodes_{name}.nc")
    check(curves, bias)
    assert curves.parameter_units == {"magnet_field": "T"}


def test_xarray_objects(grid):
    stacked = grid.stack(multi_index=["magnet_field", "yoko_current"])
    for data in grid, grid.dmm_voltage, grid.dmm_voltage.T.rename(None), stacked:
        check(jd.read_curves(data))
    assert jd.read_table(grid).units == ("T", "A", "V")
    assert jd.read_curves(grid.isel(magnet_field=0)).voltage.shape == (1, 9)
    interrupted = jd.read_curves(stacked.isel(multi_index=slice(-4)))
    assert_array_equal(np.isnan(interrupted.voltage).sum(axis=1), [0, 0, 4])


def test_dataframes(grid):
    frame = grid.to_dataframe()
    check(jd.read_curves(frame, units="A,V"))
    with pytest.raises(ValueError, match=r"the DataFrame: .*names no unit"):
        jd.read_curves(frame)
    check(jd.read_curves(frame.dmm_voltage.unstack(sort=False), units="A,V"))
    flat = frame.reset_index().set_axis(["B", "I (mA)", "V (V)"], axis=1)
    flat["B"], flat["I (mA)"] = [f"{x} T" for x in flat["B"]], 1e3 * flat["I (mA)"]
    flat["when"] = pd.date_range("2024-01-01", periods=27, freq="s")
    before = flat.copy()
    check(jd.read_curves(flat.convert_dtypes()))
    check(jd.read_curves(flat))
    assert flat.equals(before)


@pytest.mark.parametrize("size", [4, 8])
def test_a_spyview_matrix(tmp_path, size):
    header = f"Units, V (V),I (uA), -2, 2,B (T), 0.02, 0,Nothing, 0, 1\n9 3 1 {size}\n".encode()
    content = header + voltage(BIAS).T.astype(f"<f{size}").tobytes()
    (tmp_path / "a.mtx").write_bytes(content)
    check(jd.read_curves(tmp_path / "a.mtx"))
    (tmp_path / "a.mtx").write_bytes(content[:-1])
    with pytest.raises(ValueError, match="cut short"):
        jd.read_curves(tmp_path / "a.mtx")


def test_what_cannot_be_read_says_why(tmp_path, monkeypatch):
    with pytest.raises(TypeError, match="DataFrame, or an xarray"):
        jd.read_curves([[1, 2]])
    (tmp_path / "a.nc").write_bytes((FILES / "qcodes_grid.nc").read_bytes()[:999])
    with pytest.raises(ValueError, match="cannot be read as netCDF"):
        jd.read_curves(tmp_path / "a.nc")
    monkeypatch.setitem(sys.modules, "h5netcdf", None)
    with pytest.raises(ImportError, match=r"jdiode\[lab\]"):
        jd.read_curves(FILES / "qcodes_grid.nc")
