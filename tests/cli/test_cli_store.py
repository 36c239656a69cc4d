"""``jdiode map --store``; for ``--scheduler`` see sweep/test_sweep_cluster.py."""

import io
import sys

import numpy as np
import pytest
import xarray as xr

from jdiode._cli import _grid, main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(["map", "--j-dc", "-3:3:7", *line.split()]) == status
        return capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("options", "dims"),
    [
        ("--minimal 0.2,0.5,1 0,1 --omega 2,3 --j-ac 0.1", ("a", "shift", "omega", "j_dc")),
        ("--squid 1 0.8,0.5 --flux 0:1:3 --noise 0,1", ("flux", "noise", "j_dc")),
        ("--point-contact 0.1,0.5", ("transparency", "j_dc")),
    ],
)
def test_the_store_has_the_tables_numbers_and_names(run, options, dims):
    assert run(f"{options} --store map.zarr/").out == ""
    plain, stored = (
        np.genfromtxt(io.StringIO(run(line).out), delimiter=",", names=True)
        for line in (options, f"{options} --store map.zarr -o -")
    )
    data = xr.open_zarr("map.zarr")
    frame = data.to_dataframe(dims).reset_index()
    assert data.voltage.dims == dims
    assert stored.dtype == plain.dtype
    for name in plain.dtype.names:
        np.testing.assert_allclose(stored[name], plain[name], rtol=0, atol=2e-8)
        np.testing.assert_array_equal(frame[name], stored[name])


def test_a_stored_map_is_drawn(run, tmp_path):
    assert run("--j-ac 0,0.1 --store map.zarr --plot map.png").out == ""
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


def test_a_store_is_not_held_to_the_size_of_a_table(run, monkeypatch, tmp_path):
    monkeypatch.setattr(_grid, "MAX_ROWS", 10)
    assert "rows" in run("--j-ac 0,0.1 --store map.zarr -o map.csv", 2).err
    assert not any(tmp_path.iterdir())
    run("--j-ac 0,0.1 --store map.zarr")
    assert xr.open_zarr("map.zarr").converged.sum() == 14


def test_mistakes_get_one_line(run, monkeypatch):
    run("--j-ac 0 --store map.zarr")
    for line, words in [
        ("--j-ac 1 --store map.zarr", "other values of j_ac"),
        ("--scheduler=", "expected a name"),
        ("--scheduler nonsense://127.0.0.1:1", "cannot be reached"),
    ]:
        (message,) = run(line, 2).err.splitlines()
        assert words in message
    monkeypatch.setitem(sys.modules, "xarray", None)
    assert "jdiode[sweep]" in run("--store other.zarr", 2).err
