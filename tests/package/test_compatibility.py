"""Programs, pickles and stores of every release still work, as record_release.py recorded them."""

import copy
import json
import math
import pickle
import pkgutil
import shutil
from importlib.util import find_spec

import numpy as np
import pytest
from matplotlib.figure import Figure
from record_release import DATA, c_declarations, cython_declarations, interface, state

import jdiode as jd

pytestmark = pytest.mark.quick

RELEASES = sorted(DATA.glob("release-*"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def breaks(old, new, path="", rtol=0):
    """Where `new` does not keep what `old` promised. Compatible additions are no break."""
    if isinstance(old, dict) and isinstance(new, dict):
        found = [f"{path}/{key} is gone" for key in old if key not in new]
        for key in old.keys() & new.keys():
            found += breaks(old[key], new[key], f"{path}/{key}", rtol)
        return found
    if path.endswith("/positional"):
        # A parameter that was required may gain a default.
        same = (b == a or b.startswith(f"{a}=") for a, b in zip(old, new, strict=False))
        kept = len(new) >= len(old) and all(same) and all(map(is_optional, new[len(old) :]))
    elif path.endswith("/keyword"):
        kept = {*old} <= {*new} and all(map(is_optional, {*new} - {*old}))
    elif path.endswith("/jdiode_table"):
        kept = new[: len(old)] == old
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        kept = not any(breaks(a, b, rtol=rtol) for a, b in zip(old, new, strict=True))
    elif isinstance(old, float) and isinstance(new, float):
        kept = math.isclose(old, new, rel_tol=rtol) or (math.isnan(old) and math.isnan(new))
    else:
        kept = old == new
    return [] if kept else [f"{path} was {old} and is {new}"]


def is_optional(parameter):
    return "=" in parameter or parameter.startswith("*")


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def unpickled(release, kind):
    """The names, objects and records of one kind. A fit holds a result of lmfit, and needs it."""
    pickles = pickle.loads((release / "pickles.pkl").read_bytes())
    records = recorded(release, "pickles")[kind]
    return [
        (name, pickle.loads(pickles[name]), records[name] if isinstance(records, dict) else None)
        for name in records
        if b"lmfit" not in pickles[name] or find_spec("lmfit")
    ]


def old_object(name):
    """An object that release 0.2.0 pickled."""
    return pickle.loads(pickle.loads((DATA / "release-0.2.0" / "pickles.pkl").read_bytes())[name])


@each_release
def test_the_interface_is_kept(release):
    assert breaks(recorded(release, "interface"), interface()) == []


@each_release
def test_pickled_values_open_whole(release):
    for name, value, expected in unpickled(release, "values"):
        # `state` reads today's fields, so it fails on a new one that has no default.
        assert breaks(expected, state(value), name) == []
        assert expected["class"] in repr(value)
        assert breaks(expected, state(pickle.loads(pickle.dumps(value))), name) == []


@each_release
def test_pickled_functions_and_classes_are_todays(release):
    for name, reference, _ in unpickled(release, "references"):
        assert reference is pkgutil.resolve_name(name)


@each_release
def test_pickled_calls_give_the_same_answers(release):
    for name, call, expected in unpickled(release, "calls"):
        assert breaks(expected, state(call()), name, rtol=1e-7) == []


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        ("SquidFit", ["point contact (a) and point contact (b)", "undetermined: "]),
        ("SquidFit with alternatives", ["2 harmonics (a)", "held", "Another minimum"]),
        ("SquidFit of one polarity", ["sine (a) and sine (b)", "32 points", "One polarity"]),
        ("SquidFit with units and an envelope", ["envelope_2", " mT", " pH"]),
    ],
)
def test_an_old_fit_is_printed_and_drawn(name, phrases):
    pytest.importorskip("lmfit")
    fit = old_object(name)
    for phrase in [*phrases, *fit.values]:
        assert phrase in str(fit)
    dots, curve = jd.plot.fit(fit, ax=Figure().add_subplot()).lines[-2:]
    measured = fit.current[fit.polarity < 0]
    assert dots.get_ydata() / dots.get_ydata()[0] == pytest.approx(measured / measured[0])
    assert np.interp(dots.get_xdata(), *curve.get_data()) == pytest.approx(dots.get_ydata(), 0.03)


def test_an_old_table_lists_its_columns():
    table = old_object("Table")
    assert list(table) == ["B", "Ic", "T"]
    assert "Ic (uA)" in table
    with pytest.raises(KeyError, match="no column named 'V'"):
        table["V"]


@pytest.mark.parametrize(
    "kept", sorted(DATA.glob("release-*/*.zarr")), ids=lambda x: f"{x.parent.name}/{x.name}"
)
def test_half_finished_stores_open_and_resume(kept, tmp_path):
    xr = pytest.importorskip("xarray")
    pytest.importorskip("zarr")
    ((sweep, expected),) = (x[1:] for x in unpickled(kept.parent, "stores") if x[0] == kept.name)
    store = shutil.copytree(kept, tmp_path / kept.name)
    half = xr.open_zarr(store).load()
    assert f"format-{half.jdiode_format}" in kept.name
    assert half.converged[0].all()
    assert not half.converged[1].any()
    written = {file: file.stat().st_mtime_ns for file in store.glob("*/c.0.*")}
    assert len(written) >= len(expected)

    whole = sweep(store=store, progress=False).load()
    assert written == {file: file.stat().st_mtime_ns for file in written}
    for name, record in expected.items():
        np.testing.assert_array_equal(whole[name][0], half[name][0])
        # Each of the two releases is within the default `tol` of the truth; a width has two edges.
        np.testing.assert_allclose(whole[name], record["values"], rtol=0, atol=4e-8)


@pytest.mark.parametrize(
    ("path", "change", "compatible"),
    [
        ("python", lambda x: x.update({"jdiode.new": {}}), True),
        ("python", lambda x: x.pop("jdiode.plot.cpr"), False),
        ("python", lambda x: x.pop("DeviceCurve.i_dc"), False),
        ("python/jdiode.iv_curve/keyword", lambda x: x.insert(0, "waveform=None"), True),
        ("python/jdiode.iv_curve/keyword", lambda x: x.append("waveform"), False),
        ("python/jdiode.iv_curve/keyword", lambda x: x.remove("noise=0"), False),
        ("python/jdiode.iv_curve/positional", lambda x: x.insert(2, "flux=0"), False),
        ("python/jdiode.iv_curve/positional", lambda x: x.__setitem__(3, "omega=2"), False),
        ("python/jdiode.iv_curve/positional", lambda x: x.__setitem__(1, "j_dc=0"), True),
        ("python/jdiode.iv_curve/positional", lambda x: x.pop(), False),
        ("python/jdiode.Trajectory/positional", lambda x: x.append("circulating=None"), True),
        ("python/jdiode.Trajectory/positional", lambda x: x.append("circulating"), False),
        ("python/jdiode.IVSweep/bases", lambda x: x.pop("IVCurve"), False),
        ("command line/iv", lambda x: x.update({"--new": {}}), True),
        ("command line/iv", lambda x: x.pop("-o"), False),
        ("command line/iv/required", lambda x: x.append("--new"), False),
        ("command line/iv/--tol", lambda x: x.update(default=1e-6), False),
        ("command line/iv/--direction/choices", lambda x: x.pop("both"), False),
        ("C/jdiode_table.h/jdiode_table", lambda x: x.append("int (*new)(void)"), True),
        ("C/jdiode_table.h/jdiode_table", lambda x: x.insert(2, "int (*new)(void)"), False),
        ("C/jdiode.h/jdiode_options", lambda x: x.append("int new"), False),
        ("C/jdiode.h/enum jdiode_status", lambda x: x.update(JDIODE_NEW="13"), True),
        ("C/jdiode.h/enum jdiode_status", lambda x: x.update(JDIODE_BAD_TOL="13"), False),
        ("Cython", lambda x: x.pop("jdiode_trajectory"), False),
    ],
)
def test_additions_pass_and_breaks_fail(path, change, compatible):
    old = recorded(RELEASES[0], "interface")
    part = new = copy.deepcopy(old)
    for key in path.split("/"):
        part = part[key]
    change(part)
    assert (breaks(old, new) == []) == compatible


def test_declarations_are_read_without_their_layout():
    header = "JDIODE_API int f(size_t n, /* points */\n    const double *x);"
    assert c_declarations(header) == {"f": "int f(size_t n, const double *x)"}
    pxd = 'cdef extern from "a.h" nogil:\n    int f(\n        size_t n) noexcept  # points\n'
    assert cython_declarations(pxd) == {
        "f": 'cdef extern from "a.h" nogil: int f(size_t n) noexcept'
    }
