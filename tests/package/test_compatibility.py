"""Programs and pickles of every earlier release still work, as record_release.py recorded them."""

import copy
import json
import math
import pickle
import pkgutil

import pytest
from record_release import DATA, c_declarations, cython_declarations, interface, state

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
        kept = new[: len(old)] == old and all(map(is_optional, new[len(old) :]))
    elif path.endswith("/keyword"):
        kept = {*old} <= {*new} and all(map(is_optional, {*new} - {*old}))
    elif path.endswith("/jdiode_table"):
        kept = new[: len(old)] == old
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        kept = not any(breaks(a, b, rtol=rtol) for a, b in zip(old, new, strict=True))
    elif isinstance(old, float) and isinstance(new, float):
        kept = math.isclose(old, new, rel_tol=rtol)
    else:
        kept = old == new
    return [] if kept else [f"{path} was {old} and is {new}"]


def is_optional(parameter):
    return "=" in parameter or parameter.startswith("*")


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def unpickled(release):
    pickles = pickle.loads((release / "pickles.pkl").read_bytes())
    return {name: pickle.loads(content) for name, content in pickles.items()}


@each_release
def test_the_interface_is_kept(release):
    assert breaks(recorded(release, "interface"), interface()) == []


@each_release
def test_pickled_values_open_whole(release):
    loaded = unpickled(release)
    for name, expected in recorded(release, "pickles")["values"].items():
        # `state` reads today's fields, so it fails on a new one that has no default.
        assert breaks(expected, state(loaded[name]), name) == []
        assert expected["class"] in repr(loaded[name])
        assert breaks(expected, state(pickle.loads(pickle.dumps(loaded[name]))), name) == []


@each_release
def test_pickled_functions_and_classes_are_todays(release):
    loaded = unpickled(release)
    for name in recorded(release, "pickles")["references"]:
        assert loaded[name] is pkgutil.resolve_name(name)


@each_release
def test_pickled_calls_give_the_same_answers(release):
    loaded = unpickled(release)
    for name, expected in recorded(release, "pickles")["calls"].items():
        assert breaks(expected, state(loaded[name]()), name, rtol=1e-7) == []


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
