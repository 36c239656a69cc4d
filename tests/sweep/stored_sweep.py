"""The small sweep that the tests of stores share."""

from pathlib import Path

import numpy as np
import pytest

import jdiode as jd

DIODE = jd.CPR.minimal(1, np.pi / 2)
# Three chunks, of which the last is short.
GRID = {"j_dc": np.linspace(-1.3, 2, 101), "j_ac": np.linspace(0, 0.5, 11), "omega": 2, "tol": 1e-5}
KEPT = Path(__file__).parents[1] / "data" / "sweep-format-1.zarr"


def sweep(store, junction=DIODE, **changes):
    return jd.sweep(junction, store=store, progress=False, **GRID | changes).load()


def contents(folder):
    return {
        file: (file.stat().st_mtime_ns, file.is_file() and file.read_bytes())
        for file in [folder, *folder.rglob("*")]
    }


def assert_refused(path, message, call=sweep, **changes):
    before = contents(path)
    with pytest.raises(ValueError, match=message):
        call(path, **changes)
    assert contents(path) == before
