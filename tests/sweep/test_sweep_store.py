"""Stored sweeps: resuming, damage, refusals, and the format that every release must read."""

import errno
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from stored_sweep import DIODE, GRID, KEPT, assert_refused, contents, sweep

import jdiode as jd
from jdiode._sweep import _chunks
from jdiode._sweep._plan import Voltages
from jdiode._sweep._store import Store

UNFINISHED = {"voltage": np.nan, "error": np.nan, "p": -(2**63), "q": -1, "converged": False}


def edit_attributes(store, **changes):
    group = json.loads((store / "zarr.json").read_text())
    group["attributes"] |= changes
    (store / "zarr.json").write_text(json.dumps(group))


def test_plain_xarray_opens_the_same_data_lazily(store, expected):
    for data in xr.open_zarr(store), jd.sweep(DIODE, store=store, **GRID):
        assert data.voltage.chunks == ((4, 4, 3), (101,))
        assert dict(data.dtypes) == dict(expected.dtypes)
        xr.testing.assert_identical(data.load(), expected)


@pytest.mark.parametrize(
    ("function", "junction", "arguments"),
    [
        (jd.sweep, DIODE, {"j_dc": 3}),
        (jd.sweep, DIODE, {"j_dc": [], "j_ac": [1, 2]}),
        (jd.sweep, DIODE, {"j_dc": [0.0, 0.1]}),  # nothing but zeros, and a q of 1
        (jd.sweep, DIODE, {"j_dc": np.zeros(2**20 + 1), "j_ac": []}),
        (jd.sweep, jd.Squid(DIODE, [1, 2] * DIODE), {"j_dc": 3, "flux": []}),
        (jd.sweep_steps, [[1], [2]] * DIODE, {"order": [0, 0.5], "j_ac": 1}),
        (jd.sweep_steps, DIODE, {"order": 0.5, "j_ac": 1}),
    ],
)
def test_unusual_shapes_are_stored_and_resumed(function, junction, arguments, tmp_path, solved):
    expected = function(junction, progress=False, **arguments)
    for _ in "first", "again":
        solved.clear()
        data = function(junction, store=tmp_path, progress=False, **arguments)
        xr.testing.assert_identical(data.load(), expected)
    assert solved == []


def test_a_finished_store_is_only_read(store, solved):
    before = contents(store)
    sweep(store, j_dc=GRID["j_dc"].tolist(), threads=3)
    assert (solved, contents(store)) == ([], before)


def test_a_kill_at_any_write_leaves_no_wrong_value_and_resumes(tmp_path, monkeypatch, expected):
    replace, states = os.replace, []

    def keep_state(draft, target):
        states.append(shutil.copytree(tmp_path / "data", tmp_path / str(len(states))))
        replace(draft, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", keep_state)
        sweep(tmp_path / "data", threads=1)
    created = [state for state in states if (state / "zarr.json").exists()]
    assert len(created) == 16  # three chunks of five variables, and the record
    for state in states[0], states[11], states[-17], *created[:7]:
        if state in created:
            data = xr.open_zarr(state).load()
            has_voltage = data.voltage.notnull().values
            assert has_voltage[data.converged].all()
            for name, fill in UNFINISHED.items():
                wrong = (data[name] != expected[name]).values
                np.testing.assert_array_equal(data[name].values[wrong], fill)
                assert name == "converged" or not wrong[has_voltage].any()
        else:
            with pytest.raises(FileNotFoundError):
                xr.open_zarr(state)
            with pytest.raises(ValueError, match=r"begun with other parameters"):
                sweep(state, omega=3)
        xr.testing.assert_identical(sweep(state), expected)
        assert list(state.rglob("*.jdiode-*")) == []


@pytest.mark.parametrize("name", UNFINISHED)
def test_a_deleted_file_reads_as_unfinished_and_is_computed_again(name, store, expected, solved):
    (store / name / "c.1.0").unlink()
    variable = xr.open_zarr(store)[name]
    assert variable.dtype == expected[name].dtype
    np.testing.assert_array_equal(variable[4:8], UNFINISHED[name])
    xr.testing.assert_identical(sweep(store), expected)
    assert solved == [GRID["j_ac"][4]]


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content[: len(content) // 2],
        lambda content: content[:3],
        lambda content: b"",
        lambda content: bytes(len(content)),
        lambda content: content[:-20] + bytes([content[-20] ^ 1]) + content[-19:],
    ],
)
def test_a_damaged_file_cannot_be_read_and_is_computed_again(damage, store, expected, solved):
    file = store / "voltage" / "c.2.0"
    file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(ValueError, match="checksum"):
        xr.open_zarr(store).voltage[8:].load()
    xr.testing.assert_identical(sweep(store), expected)
    assert solved == [GRID["j_ac"][8]]


@pytest.mark.parametrize("failing", ["j_dc/c.0", "p/c.1.0"])
def test_a_failed_write_is_explained_and_resumes(failing, tmp_path, monkeypatch, expected):
    replace = os.replace

    def fail(draft, target):
        if Path(target).match(failing):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(draft, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", fail)
        with pytest.raises(OSError, match=r"write to store .*No space left.*same call resumes"):
            sweep(tmp_path)
    assert list(tmp_path.rglob("*.jdiode-draft")) == []
    xr.testing.assert_identical(sweep(tmp_path), expected)


def test_one_warning_counts_the_chunks_of_earlier_runs_too(tmp_path, monkeypatch):
    solve = Voltages.solve

    def doubt(part, how):
        results = solve(part, how)
        results["converged"][:, :2] = False
        return results

    monkeypatch.setattr(Voltages, "solve", doubt)
    for lost in "c.1.0", None, None:
        with pytest.warns(jd.ConvergenceWarning, match="22 of 1111 points") as caught:
            jd.sweep(DIODE, store=tmp_path, progress=False, **GRID)
        assert [warning.filename for warning in caught] == [__file__]
        if lost:
            (tmp_path / "q" / lost).unlink()


def test_another_release_resumes_in_the_chunks_it_finds(store, expected, monkeypatch, solved):
    first = jd.__version__
    monkeypatch.setattr(jd, "__version__", "99.0")
    monkeypatch.setattr(_chunks, "_LEAST_BLOCKS", 1)
    assert sweep(store).attrs["jdiode_version"] == first
    (store / "error" / "c.0.0").unlink()
    data = sweep(store)
    xr.testing.assert_equal(data, expected)
    assert (data.attrs["jdiode_version"], solved) == (f"{first} 99.0", [0])


def test_other_parameters_are_refused(store):
    (store / "voltage" / "c.0.0").unlink()
    for changes, message in [
        ({"junction": jd.CPR.minimal(1, 1.57)}, "another CPR"),
        ({"junction": [1] * DIODE}, "another CPR"),
        ({"junction": jd.CPR(DIODE.amplitudes, DIODE.phases, period=4 * np.pi)}, "another CPR"),
        ({"junction": jd.Squid(DIODE, 0 * DIODE), "flux": 0}, "another CPR"),
        ({"tol": 1e-6}, r"another tol \(1e-05, not 1e-06\)"),
        ({"omega": 3}, "other values of omega"),
        ({"omega": [2]}, "other values of omega"),
        ({"noise": 0.1}, "other values of noise"),
        ({"j_ac": GRID["j_ac"][:-1]}, "other values of j_ac"),
        ({"j_dc": np.nextafter(GRID["j_dc"], 9)}, "other values of j_dc"),
    ]:
        assert_refused(store, message, **changes)
    assert_refused(
        store, "another kind", lambda at: jd.sweep_steps(DIODE, order=0, j_ac=1, store=at)
    )


def test_a_newer_format_is_refused(store):
    edit_attributes(store, jdiode_format=3)
    assert_refused(store, "has format 3.*upgrade jdiode")


@pytest.mark.parametrize("name", ["notes.txt", ".zgroup", "zarr.json", "voltage/c.0.0"])
@pytest.mark.parametrize("text", ["mine", "[]", '{"attributes": {}}'])
def test_files_and_folders_of_others_are_refused(name, text, tmp_path):
    file = tmp_path / name
    file.parent.mkdir(exist_ok=True)
    file.write_text(text)
    assert_refused(tmp_path, "not a jdiode store")
    assert_refused(file, "is a file")


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_copy_in_another_layout_is_refused(store, expected, tmp_path):
    for name, data in ("loaded", expected), ("lazy", xr.open_zarr(store)):
        data.to_zarr(tmp_path / name)
        assert_refused(tmp_path / name, "changed by another program")


def test_a_sweep_stops_when_its_folder_is_given_to_another(tmp_path, monkeypatch):
    put, path, other = Store.put, tmp_path / "data", {}

    def replace_first(*arguments):
        monkeypatch.setattr(Store, "put", put)
        shutil.rmtree(path)
        other["data"] = sweep(path, omega=3)
        put(*arguments)

    monkeypatch.setattr(Store, "put", replace_first)
    with pytest.raises(ValueError, match="removed or replaced"):
        sweep(path, threads=1)
    xr.testing.assert_identical(xr.open_zarr(path).load(), other["data"])


def test_a_relative_path_outlasts_a_change_of_directory(tmp_path, monkeypatch, expected):
    monkeypatch.chdir(tmp_path)
    data = jd.sweep(DIODE, store="new/data.zarr", progress=False, **GRID)
    monkeypatch.chdir("new")
    xr.testing.assert_identical(data.load(), expected)


@pytest.mark.parametrize("name", ["c::d", "c::d/inner", "a[1]*?#%20 é"])
@pytest.mark.skipif(os.name == "nt", reason="Windows has no such names")
def test_a_path_is_never_taken_for_a_url_or_a_pattern(name, tmp_path, monkeypatch, expected):
    monkeypatch.chdir(tmp_path)
    xr.testing.assert_identical(sweep(name), expected)
    assert (tmp_path / name / "zarr.json").is_file()


def test_the_kept_store_of_format_1_opens_and_resumes(tmp_path, solved):
    """Never write this store anew: it stands for the ones that users have."""
    store = shutil.copytree(KEPT, tmp_path / "kept")
    squid = jd.Squid(jd.CPR([1.0]), jd.CPR([0.5]))
    flux, j_dc = np.array([0, 0.25, 0.5]), np.array([-2.5, 0, 1, 2])
    critical = abs(1 + 0.5 * np.exp(2j * np.pi * flux))[:, None]
    exact = np.sign(j_dc) * np.sqrt(np.maximum(j_dc**2 - critical**2, 0))

    data = xr.open_zarr(store).load()
    np.testing.assert_allclose(data.voltage[2], exact[2], rtol=0, atol=1e-8)
    assert data.q[2].values.tolist() == [0, 1, 0, 0]
    assert data.converged[2].all()
    for name, fill in UNFINISHED.items():
        np.testing.assert_array_equal(data[name][:2], fill)

    data = jd.sweep(squid, flux=flux, j_dc=j_dc, store=store, progress=False)
    np.testing.assert_allclose(data.voltage, exact, rtol=0, atol=1e-8)
    assert len(solved) == 1
