"""Record what a release promises, in tests/data/release-VERSION/, for test_compatibility.py.

Run it once for each release, on that release, with the oldest NumPy that the project supports:

    python tests/package/record_release.py

It writes interface.json (signatures, command-line options and C declarations), pickles.pkl (a
dictionary of pickles, by name) and pickles.json (what each of them holds).
"""

import argparse
import dataclasses
import functools
import inspect
import json
import pickle
import re
import sys
from pathlib import Path

import numpy as np

import jdiode as jd
from jdiode import _cli

DATA = Path(__file__).parents[1] / "data"
# Methods that are part of the interface although their names start with an underscore.
OPERATORS = {
    f"__{name}__"
    for name in ("call", "add", "radd", "sub", "neg", "mul", "rmul", "truediv", "getitem", "len")
} | {"__iter__"}


def exported():
    """Everything in an ``__all__``, by its dotted name."""
    modules = jd, jd.theory, jd.plot
    return {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}


def members(cls):
    """The public methods and properties that this package gives a class."""
    own = {name for base in cls.__mro__ if "jdiode" in base.__module__ for name in vars(base)}
    public = sorted(name for name in own if not name.startswith("_") or name in OPERATORS)
    return {name: getattr(cls, name) for name in public}


def values():
    """At least one instance of every class that a user can get hold of."""
    diode, sine = jd.CPR.minimal(0.5, 1.25), jd.CPR.sinusoidal()
    squid = jd.Squid(sine, diode)
    cold, heavy = jd.Device(1e-6 * diode, 20), jd.Device(1e-6 * diode, [10, 20], 1e-12, 0.5)
    return {
        "CPR": diode,
        "CPR batch": jd.CPR([[1, 0.25], [0.5, 2]], [0.1, 0.2], period=4 * np.pi),
        "CPR cancelled": jd.Squid(sine, sine).cpr(0.5),
        "Squid": squid,
        "Device": cold,
        "Device batch": heavy,
        "ConvergenceWarning": jd.ConvergenceWarning("1 of 2 points did not converge"),
        "ReducedSquid": squid.reduced([0.1, 0.3]),
        "CriticalCurrents": jd.critical_currents(diode),
        "IVCurve": jd.iv_curve(diode, [0.5, 2.0], 1),
        "IVCurve scalar": jd.iv_curve(diode, 2.0),
        "IVSweep": jd.iv_sweep(diode, [0, 2], beta_c=2),
        "IVSweep seeded": jd.iv_sweep(diode, [3], beta_c=1, noise=0.5, seed=7),
        "Steps": jd.step_edges(diode, [0.5, 1], 1),
        "Trajectory": jd.trajectory(diode, [0, 1, 2], 2, 1),
        "DeviceCurrents": cold.critical_currents(),
        "DeviceCurve": cold.iv_curve([1e-6, 2e-6], 1e-6, 5e9),
        "DeviceSweep": cold.iv_sweep([1e-6, 2e-6]),
        "DeviceSteps": cold.step_edges([0, 1], 1e-6, 5e9),
        "DeviceSpikes": cold.shapiro_spikes([0, 1], 1e-5, 5e9),
        "DeviceTrajectory": cold.trajectory([0, 1e-10], 2e-6),
    }


def references():
    """What pickle stores by name alone: classes, functions and unbound methods."""
    found = exported()
    for name, cls in exported().items():
        if inspect.isclass(cls):
            found |= {f"{name}.{n}": x for n, x in members(cls).items() if inspect.isfunction(x)}
    return found


def calls():
    """Bound methods and partial functions, each ready to be called without arguments."""
    diode, squid, device = (values()[name] for name in ("CPR", "Squid", "Device"))
    partial = functools.partial
    return {
        "Device.critical_currents()": device.critical_currents,
        "Device.mean_voltage()": partial(device.mean_voltage, 2e-6, tol=1e-9),
        "Squid.cpr()": partial(squid.cpr, 0.25),
        "CPR.shifted()": partial(diode.shifted, 0.5),
        "CPR.minimal()": partial(jd.CPR.minimal, 0.5, shift=1),
        "mean_voltage()": partial(jd.mean_voltage, diode, np.array([2.0, 3.0]), j_ac=1),
        "step_edges()": partial(jd.step_edges, diode, 1, j_ac=1),
        "theory.direct_voltage()": partial(jd.theory.direct_voltage, 3, 0.5, 1.25),
    }


def state(value):
    """What a user can read from a value, as JSON. Floats keep every bit."""
    if isinstance(value, np.ndarray | np.generic):
        return {"dtype": value.dtype.name, "values": value.tolist()}
    if isinstance(value, jd.CPR):
        names = ["amplitudes", "phases", "period", "_unit"]  # the last sets the solvers' limits
    elif isinstance(value, Warning):
        names = ["args"]
    elif dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
    else:
        return list(value) if isinstance(value, tuple) else value
    return {"class": type(value).__name__} | {name: state(getattr(value, name)) for name in names}


def signature(function):
    """Each parameter as ``name``, ``name=default``, ``*name`` or ``**name``, by how it is given."""
    found = {"positional": [], "keyword": []}
    for p in inspect.signature(function).parameters.values():
        kind = "keyword" if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else "positional"
        only = " (by position only)" if p.kind == p.POSITIONAL_ONLY else ""
        found[kind].append(str(p.replace(annotation=p.empty)) + only)
    return found


def python_interface():
    """The signature of every public callable, and the properties and bases of every class."""
    found = {}
    returned = {type(value).__name__: type(value) for value in values().values()}
    unexported = {name: cls for name, cls in returned.items() if name not in jd.__all__}
    classes = {*returned.values(), RuntimeWarning}
    for name, thing in (exported() | unexported).items():
        if not inspect.isclass(thing):
            found[name] = signature(thing)
            continue
        found[name] = {} if issubclass(thing, Warning) else signature(thing)
        found[name]["bases"] = {base.__name__: True for base in thing.__mro__ if base in classes}
        for member, x in members(thing).items():
            found[f"{name}.{member}"] = signature(x) if callable(x) else {}
    return found


def command_line(parser):
    """The options of a parser and of its commands. Those that only refuse are left out."""
    found = {"required": []}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            found |= {name: command_line(command) for name, command in action.choices.items()}
        elif action.help != argparse.SUPPRESS:
            names = action.option_strings or [action.dest]
            found["required"] += names[:1] * action.required
            for name in names:
                choices = dict.fromkeys(action.choices or (), True)
                found[name] = {"nargs": action.nargs, "default": action.default, "choices": choices}
    return found


def c_declarations(header):
    """A header's macros, constants, structs and prototypes by name, without comments or layout."""
    text = re.sub(r"/\*.*?\*/|//[^\n]*", " ", header.replace("\\\n", " "), flags=re.DOTALL)
    found = {}
    for name, body in re.findall(r"^#define (\w+)(.*)", text, re.MULTILINE):
        # A macro that stands for a function is promised by name; its expansion may change.
        if not name.endswith("_H") and name != "JDIODE_CALL":
            found[name] = "macro" if body.startswith("(") else body.strip()
    text = " ".join(re.sub(r"^#.*", "", text, flags=re.MULTILINE).split())
    for name, body in re.findall(r"enum (\w+) \{(.*?)\}", text):
        found[f"enum {name}"] = dict(re.findall(r"(\w+) = (\w+)", body))
    for body, name in re.findall(r"typedef struct \w+ \{(.*?)\} (\w+);", text):
        found[name] = [_tight(field) for field in body.split(";")[:-1]]
    prototypes = re.findall(r"(?:JDIODE_API|static inline) ([^(]*?(\w+)\([^)]*\))", text)
    return found | {name: _tight(whole) for whole, name in prototypes}


def cython_declarations(pxd):
    """The same for a .pxd file. A function's entry says whether it needs the GIL."""
    text = re.sub(r"\([^()]*\)", lambda x: _tight(x[0]), re.sub(r"#.*", "", pxd))
    found = {}
    for block, body in re.findall(r"^(cdef extern .*):\n((?: .*\n|\n)*)", text, re.MULTILINE):
        for head, inner in re.findall(r"^    (\S.*)\n((?:        .*\n)*)", body, re.MULTILINE):
            lines = [_tight(line) for line in inner.splitlines()]
            if head == "enum:":
                found |= dict.fromkeys(lines, "constant")
            elif lines:
                found[head.split()[-1].rstrip(":")] = lines
            else:
                found[re.search(r"(\w+)\(", head)[1]] = f"{block}: {_tight(head)}"
    return found


def _tight(code):
    return re.sub(r"(?<=[(*]) | (?=\))", "", " ".join(code.split()))


def interface():
    """All that programs may rely on, as JSON."""
    headers = sorted(Path(jd.get_include()).glob("*.h"))
    pxd = Path(jd.__file__).with_suffix(".pxd")
    return {
        "python": python_interface(),
        "command line": command_line(_cli._parser()),
        "C": {path.name: c_declarations(path.read_text(encoding="utf-8")) for path in headers},
        "Cython": cython_declarations(pxd.read_text(encoding="utf-8")),
    }


def main():
    # Protocol 5 would name a function that NumPy 2 has deprecated.
    things = values() | references() | calls()
    pickles = {name: pickle.dumps(thing, protocol=4) for name, thing in things.items()}
    if any(b"numpy._core" in content for content in pickles.values()):
        sys.exit("These pickles name numpy._core, which NumPy 1.26.0 lacks; record with NumPy 1.26")
    contents = {
        "values": {name: state(value) for name, value in values().items()},
        "references": list(references()),
        "calls": {name: state(call()) for name, call in calls().items()},
    }
    folder = DATA / f"release-{jd.__version__}"
    folder.mkdir()  # fails if it exists: a record is never rewritten
    (folder / "pickles.pkl").write_bytes(pickle.dumps(pickles, protocol=4))
    for name, record in ("pickles", contents), ("interface", interface()):
        (folder / f"{name}.json").write_text(json.dumps(record, indent=1) + "\n")


if __name__ == "__main__":
    main()
