"""Record what a release promises, in tests/data/release-VERSION/, for test_compatibility.py.

Run it once for each release, on that release, with the oldest NumPy that the project supports,
astropy, and the extras `lab` and `sweep`:

    python tests/package/record_release.py VERSION

It writes interface.json (signatures, command-line options and C declarations), pickles.pkl (a
dictionary of pickles, by name), pickles.json (what each of them holds) and half-finished stores.
"""

import argparse
import contextlib
import dataclasses
import functools
import inspect
import json
import pickle
import re
import sys
import tempfile
from pathlib import Path
from unittest import mock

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
    """At least one instance of every class that the solvers take or return."""
    diode, sine = jd.CPR.minimal(0.5, 1.25), jd.CPR.sinusoidal()
    squid = jd.Squid(sine, diode)
    cold, heavy = jd.Device(1e-6 * diode, 20), jd.Device(1e-6 * diode, [10, 20], 1e-12, 0.5)
    loop = jd.Squid(
        sine, diode, inductance=0.2, inductance_asymmetry=0.3, conductance_asymmetry=-0.1
    )
    ring = jd.Device(jd.Squid(1e-6 * sine, 1e-6 * diode), 20, inductance=2e-10)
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
        "Waveform": jd.Waveform.pulses(0.5),
        "Waveform batch": jd.Waveform.two_tone([0.25, 0.5], 1.25),
        "Squid with inductance": loop,
        "Squid batch": jd.Squid(sine, diode, inductance=[0.1, 0.4], inductance_asymmetry=-0.5),
        "Device with inductance": ring,
        "Trajectory of a loop": jd.trajectory(loop, [0, 1, 2], 3, flux=0.25),
        "DeviceTrajectory of a loop": ring.trajectory([0, 1e-10], 3e-6, flux=0.25),
        "CalibrationWarning": jd.CalibrationWarning("the voltmeter's leads seem to be swapped"),
    }


def measurements():
    """What reading and detecting return."""
    bias = np.linspace(-3, 3, 301)
    voltage = jd.mean_voltage(jd.CPR.minimal(0.5, 1.25), bias, [[1], [1.5]])
    undriven = jd.mean_voltage(jd.CPR.minimal([[0.5], [0.25]], 1.25), bias)
    files = {
        "ic.csv": "B (mT),Ic (uA),T\n0,1.5,4.2\n0.1,,4.2\n0.2,1,4.3\n",
        "map.csv": "B (mT),I (uA),V (mV)\n"
        + "".join(f"{b},{i},{(b + 1) * i**3}\n" for b in (0, 2.5) for i in range(-3, 4)),
    }
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, text in files.items():
            Path(name).write_text(text)
        table, curves = jd.read_table("ic.csv"), jd.read_curves("map.csv")
    return {
        "Table": table,
        "Curves": curves,
        "MeasuredSteps": jd.detect_steps(bias, voltage[0] + 0.02 * bias, omega=1),
        "MeasuredSteps of a map": jd.detect_steps(bias, voltage, omega=1),
        "MeasuredCurrents": jd.detect_critical_currents(bias, undriven[0] + 0.1),
        "MeasuredCurrents of a map": jd.detect_critical_currents(bias, undriven),
    }


def fits():
    """A `SquidFit` of each kind of junction, and with each option that shows in the result."""
    from astropy import units

    field = np.linspace(-1.5, 1.5, 32)

    def pattern(b, **loop):
        exact = jd.critical_currents(jd.Squid(jd.CPR([2]), b, **loop), flux=(field - 0.2) / 1.1)
        return np.random.default_rng(0).normal([exact.plus, exact.minus], 0.005)

    sines = pattern(jd.CPR([1]), inductance=0.2, inductance_asymmetry=-0.4)
    fit_sines = functools.partial(jd.fit_squid, junctions="sine")
    return {
        "SquidFit": jd.fit_squid(field, *pattern(jd.CPR.point_contact(0.9), inductance=0.05)),
        "SquidFit with alternatives": jd.fit_squid(
            field, *pattern(jd.CPR([1, 0.5])), junctions=2, fixed={"inductance": 0}
        ),
        "SquidFit of one polarity": fit_sines(field, None, sines[1], sigma=0.005, loss="huber"),
        "SquidFit with units and an envelope": fit_sines(
            field * units.mT, *sines * (1 - 0.05 * field**2) * units.uA, envelope=True
        ),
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
    things = values()
    diode, squid, device = (things[name] for name in ("CPR", "Squid", "Device"))
    loop, ring = things["Squid with inductance"], things["Device with inductance"]
    pulses = things["Waveform"]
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
        "Waveform()": partial(pulses, [0, 1]),
        "Waveform[index]": partial(things["Waveform batch"].__getitem__, 1),
        "mean_voltage(waveform)": partial(jd.mean_voltage, diode, [2, 3], 1, waveform=pulses),
        "critical_currents(loop)": partial(jd.critical_currents, loop, flux=[0.1, 0.3]),
        "Device.mean_voltage(loop)": partial(ring.mean_voltage, 4e-6, flux=0.25, tol=1e-9),
    }


def uses(things):
    """The same for the table and the fits among these objects."""
    table, partial = things["Table"], functools.partial
    predictions = {
        f"{name}{method}()": partial(getattr(fit, method[1:]), [-0.3, 0.4])
        for name, fit in things.items()
        if isinstance(fit, jd.SquidFit)
        for method in (".__call__", ".flux")
    }
    return predictions | {
        "Table[name]": partial(table.__getitem__, "Ic"),
        "Table[heading]": partial(table.__getitem__, "B (mT)"),
        "Table[place]": partial(table.__getitem__, "3"),
    }


def sweeps(things):
    """The call that resumes each store, given `store`, by the name of its folder."""
    diode, loop = things["CPR"], things["Squid with inductance"]
    tones, biases = things["Waveform batch"], [-2.5, 0, 1.5, 3]
    partial = functools.partial
    return {
        "sweep-format-2.zarr": partial(jd.sweep, diode, j_dc=biases, j_ac=1, waveform=tones),
        "sweep-format-3.zarr": partial(jd.sweep, loop, j_dc=biases, j_ac=1, flux=[0.1, 0.3]),
        "steps-format-3.zarr": partial(
            jd.sweep_steps, loop, order=[0, 1], j_ac=1, flux=[0.1, 0.3], waveform=tones[0]
        ),
    }


def write_half(sweep, store):
    """Cut a sweep's first axis into chunks, and interrupt it after the first, as Ctrl-C would."""
    from jdiode._sweep import _chunks, _plan, _tasks

    def rows(relations, others, *_):
        shape = relations + others
        return _chunks.Tiling(shape, (1, *shape[1:]))

    solvers = iter([_tasks._solve, mock.Mock(side_effect=KeyboardInterrupt)])
    with (
        mock.patch.object(_plan, "tile", rows),
        mock.patch.object(_tasks, "_solve", lambda *arguments: next(solvers)(*arguments)),
        contextlib.suppress(KeyboardInterrupt),
    ):
        sweep(store=store, threads=1, progress=False)


def state(value):
    """What a user can read from a value, as JSON. Floats keep every bit."""
    if isinstance(value, np.ndarray | np.generic):
        return {"dtype": value.dtype.name, "values": value.tolist()}
    if isinstance(value, jd.CPR):
        names = ["amplitudes", "phases", "period", "_unit"]  # the last sets the solvers' limits
    elif isinstance(value, jd.Waveform):
        names = ["amplitudes", "phases", "removed_mean"]
    elif isinstance(value, Warning):
        names = ["args"]
    elif type(value).__name__ == "MinimizerResult":
        return {"params": value.params.valuesdict(), "chisqr": value.chisqr}
    elif dataclasses.is_dataclass(value):
        # A private field must be there too, but what it holds is no promise.
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        names = [name for name in fields if not name.startswith("_")]
    elif isinstance(value, dict):
        return {name: state(x) for name, x in value.items()}
    else:
        return [*map(state, value)] if isinstance(value, tuple) else value
    return {"class": type(value).__name__} | {name: state(getattr(value, name)) for name in names}


def signature(function):
    """Each parameter as ``name``, ``name=default``, ``*name`` or ``**name``, by how it is given."""
    found = {"positional": [], "keyword": []}
    for p in inspect.signature(function).parameters.values():
        kind = "keyword" if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else "positional"
        only = " (by position only)" if p.kind == p.POSITIONAL_ONLY else ""
        if not p.name.startswith("_"):  # a private field of a result
            found[kind].append(str(p.replace(annotation=p.empty)) + only)
    return found


def python_interface():
    """The signature of every public callable, and the properties and bases of every class."""
    found = {}
    returned = {type(value).__name__: type(value) for value in values().values()}
    unexported = {name: cls for name, cls in returned.items() if name not in jd.__all__}
    classes = {*returned.values(), *exported().values(), RuntimeWarning}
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
    (version,) = sys.argv[1:]
    instances = values() | measurements() | fits()
    ready = calls() | uses(instances)
    things = instances | references() | ready | sweeps(instances)
    # Protocol 5 would name a function that NumPy 2 has deprecated.
    pickles = {name: pickle.dumps(thing, protocol=4) for name, thing in things.items()}
    if any(b"numpy._core" in content for content in pickles.values()):
        sys.exit("These pickles name numpy._core, which NumPy 1.26.0 lacks; record with NumPy 1.26")
    contents = {
        "values": {name: state(value) for name, value in instances.items()},
        "references": list(references()),
        "calls": {name: state(call()) for name, call in ready.items()},
        "stores": {
            name: {key: state(x.values) for key, x in sweep(progress=False).items()}
            for name, sweep in sweeps(instances).items()
        },
    }
    folder = DATA / f"release-{version}"
    folder.mkdir()  # fails if it exists: a record is never rewritten
    (folder / "pickles.pkl").write_bytes(pickle.dumps(pickles, protocol=4))
    for name, record in ("pickles", contents), ("interface", interface()):
        (folder / f"{name}.json").write_text(json.dumps(record, indent=1) + "\n")
    for name, sweep in sweeps(instances).items():
        write_half(sweep, folder / name)


if __name__ == "__main__":
    main()
