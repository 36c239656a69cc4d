"""Stores that have lost a coordinate or their attributes, and what a power cut may leave."""

import os
import re
import shutil

import numpy as np
import pytest
import xarray as xr
import zarr
from stored_sweep import DIODE, GRID, KEPT, assert_refused, sweep

import jdiode as jd
from jdiode._sweep._store import Store

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")

RECORD = "converged/jdiode.json"
OTHERS = [
    ({"junction": jd.CPR.minimal(1, 1.57)}, "another CPR"),
    ({"tol": 1e-6}, "another tol"),
    ({"omega": 3}, "other values of omega"),
    ({"j_dc": np.nextafter(GRID["j_dc"], 9)}, "other values of j_dc"),
]


def append(store, name="power", **options):
    power = xr.open_zarr(store).voltage.load() ** 2
    power.to_dataset(name=name).assign_attrs(note="mine").to_zarr(store, mode="a", **options)


def advice(call, pattern):
    """The line of Python that the refusal gives."""
    with pytest.raises(ValueError, match="has lost") as refusal:
        call()
    return re.search(pattern, str(refusal.value))[1]


@pytest.mark.parametrize(
    "file", ["j_dc/c.0", "omega/c", "j_dc/zarr.json", "voltage/zarr.json", "zarr.json"]
)
@pytest.mark.parametrize("content", [None, b"", bytes(40)])
def test_a_lost_file_is_written_again_for_the_same_call_only(
    file, content, store, expected, solved
):
    (store / file).unlink()
    if content is not None:
        (store / file).write_bytes(content)
    for changes, message in OTHERS:
        assert_refused(store, message, **changes)
    xr.testing.assert_identical(sweep(store), expected)
    for consolidated in True, False:
        xr.testing.assert_identical(xr.open_zarr(store, consolidated=consolidated), expected)
    assert solved == []


def test_every_coordinate_of_a_sweep_of_steps_can_be_lost_whole(tmp_path):
    def steps(order):
        batch = [1, 2] * DIODE
        return jd.sweep_steps(batch, order=order, j_ac=1, store=tmp_path, progress=False).load()

    first = steps([0.0, 0.5])
    for name in first.coords:
        shutil.rmtree(tmp_path / name)
    with pytest.raises(ValueError, match="other values of order"):
        steps([0, 1.5])
    xr.testing.assert_identical(steps([-0.0, 0.5]), first)


def test_an_axis_that_was_rescaled_in_the_store_suits_neither_call(store):
    zarr.open_array(store, path="j_dc")[...] = 2 * GRID["j_dc"]
    assert_refused(store, "its j_dc changed by another program")
    assert_refused(store, "other values of j_dc", j_dc=2 * GRID["j_dc"])


@pytest.mark.parametrize("content", [b"", b'{"axes": 3}'])
def test_a_store_needs_no_record(content, store, expected, solved):
    (store / RECORD).write_bytes(content)
    for changes, message in OTHERS:
        assert_refused(store, message, **changes)
    xr.testing.assert_identical(sweep(store), expected)
    assert solved == []


def test_an_axis_lost_with_the_record_is_refused_with_advice_that_works(store, expected, solved):
    (store / RECORD).unlink()
    (store / "j_dc" / "c.0").write_bytes(b"")
    assert_refused(store, "lost its values of j_dc")
    line = advice(lambda: sweep(store), "back with (.*) and call again")
    exec(line, {"zarr": zarr, "store": store, **GRID})
    xr.testing.assert_identical(sweep(store), expected)
    assert solved == []


@pytest.mark.parametrize("consolidated", [True, False])
def test_a_store_survives_an_appended_variable(consolidated, store, expected, solved):
    append(store, consolidated=consolidated)
    (store / "error" / "c.1.0").unlink()
    for changes, message in OTHERS:
        assert_refused(store, message, **changes)
    xr.testing.assert_identical(sweep(store), expected.assign_attrs(note="mine"))
    xr.testing.assert_equal(xr.open_zarr(store).power, expected.voltage**2)
    assert solved == [GRID["j_ac"][4]]


@pytest.mark.parametrize("interrupted", [True, False])
def test_an_unfinished_store_survives_it_too(interrupted, tmp_path, monkeypatch, expected, solved):
    put = Store.put

    def put_one(*arguments):
        put(*arguments)
        if interrupted:
            raise KeyboardInterrupt
        append(tmp_path)

    with monkeypatch.context() as patch:
        patch.setattr(Store, "put", put_one)
        with pytest.raises(KeyboardInterrupt if interrupted else ValueError):
            sweep(tmp_path, threads=1)
    append(tmp_path)
    solved.clear()
    xr.testing.assert_equal(sweep(tmp_path), expected)
    assert 0 not in solved


def test_an_overwritten_voltage_is_not_passed_off_as_ours(store):
    append(store, "voltage")
    assert_refused(store, r'to_zarr\(mode="a"\).*no record of writing')


@pytest.mark.parametrize(
    ("function", "axes"), [(jd.sweep, {"j_dc": [2, 3]}), (jd.sweep_steps, {"order": [0, 1]})]
)
@pytest.mark.parametrize("flux", [None, 0.2])
def test_attributes_lost_with_the_record_come_back_as_advised(function, axes, flux, tmp_path):
    junction = DIODE if flux is None else jd.Squid(DIODE, DIODE)

    def call():
        return function(junction, j_ac=1, flux=flux, tol=1e-6, store=tmp_path, **axes).load()

    first = call()
    (tmp_path / RECORD).unlink()
    xr.Dataset({"mine": ("x", [1, 2])}).to_zarr(tmp_path, mode="a")
    line = advice(call, "back with (.*) and call again")
    exec(line, {"xarray": xr, "jdiode": jd, "cpr_or_squid": junction, "store": tmp_path})
    xr.testing.assert_identical(call(), first)


def test_the_kept_store_gains_a_record_when_it_is_resumed(tmp_path):
    store = shutil.copytree(KEPT, tmp_path / "kept")
    squid = jd.Squid(jd.CPR([1.0]), jd.CPR([0.5]))
    grid = {"flux": [0, 0.25, 0.5], "j_dc": [-2.5, 0, 1, 2], "store": store, "progress": False}
    first = jd.sweep(squid, **grid).load()
    append(store)
    (store / "flux" / "c.0").unlink()
    xr.testing.assert_equal(jd.sweep(squid, **grid), first)


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot flush a folder")
def test_all_else_is_on_the_disk_before_the_folder_becomes_a_store(tmp_path, monkeypatch):
    fsync, replace, flushed, checked = os.fsync, os.replace, set(), []

    def note_flush(descriptor):
        fsync(descriptor)
        flushed.add(os.fstat(descriptor).st_ino)

    def note_rename(draft, target):
        if target == str(tmp_path / "zarr.json"):
            needed = [tmp_path, *tmp_path.rglob("*")]
            checked.extend(file for file in needed if file.suffix != ".jdiode-claim")
            assert [file for file in checked if file.stat().st_ino not in flushed] == []
        replace(draft, target)
        flushed.discard(os.stat(os.path.dirname(target)).st_ino)

    monkeypatch.setattr(os, "fsync", note_flush)
    monkeypatch.setattr(os, "replace", note_rename)
    sweep(tmp_path)
    assert {tmp_path / "j_dc" / "c.0", tmp_path / RECORD} < set(checked)
    assert tmp_path.stat().st_ino in flushed
