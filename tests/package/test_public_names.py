"""Public objects go by their public names, and can still be inspected."""

import inspect
import pickle
import typing

import pytest
from record_release import calls, exported, references, state, values

import jdiode as jd

pytestmark = pytest.mark.quick


@pytest.mark.parametrize("protocol", [0, 2, pickle.HIGHEST_PROTOCOL])
def test_new_pickles_name_no_private_module(protocol):
    for name, thing in (values() | references() | calls()).items():
        content = pickle.dumps(thing, protocol)
        assert b"jdiode._" not in content, name
        assert b"jdiode.theory._" not in content, name
        assert b"jdiode.plot._" not in content, name
    for value in values().values():
        assert state(pickle.loads(pickle.dumps(value, protocol))) == state(value)


def test_functions_and_methods_show_their_source():
    for function in filter(inspect.isfunction, references().values()):
        assert f"def {function.__name__}(" in inspect.getsource(function)


def test_annotations_resolve():
    for value in values().values():
        assert not any(isinstance(x, str) for x in typing.get_type_hints(type(value)).values())
    assert typing.get_type_hints(jd.Squid)["a"] is jd.CPR
    assert typing.get_type_hints(jd.iv_curve)["return"] is jd.IVCurve
    assert typing.get_type_hints(jd.CPR.minimal)["return"] is jd.CPR


def test_each_name_is_where_it_says():
    for name, thing in exported().items():
        assert f"{thing.__module__}.{thing.__qualname__}" == name
