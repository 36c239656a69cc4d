"""No argument loses a unit or a mask: each is converted, or refused by name."""

import dataclasses
import functools
import inspect
from collections import deque

import matplotlib.figure
import numpy as np
import pytest

import jdiode as jd
from jdiode import theory

PI = np.pi
DIODE = jd.CPR.minimal(1, PI / 2)
SQUID = jd.Squid(DIODE, jd.CPR.sinusoidal())
DEVICE = jd.Device(1e-6 * DIODE, 10)
PHASE = np.linspace(0, 6, 9)
# pint's names, and astropy's where they differ.
ASTROPY = {"kohm": "kOhm", "degC": "deg_C", "dBm": "dB(mW)", "dBW": "dB(W)"}


@functools.cache
def registry():
    return pytest.importorskip("pint").UnitRegistry()


@pytest.fixture(params=["pint", "astropy"])
def q(request):
    """Makes a quantity of numbers and the name of a unit."""
    if request.param == "pint":
        return registry().Quantity
    u = pytest.importorskip("astropy.units")
    return lambda x, unit: np.asanyarray(x, float) << u.Unit(ASTROPY.get(unit, unit))


def numbers(result):
    """Everything in a result, as one flat array."""
    if isinstance(result, jd.CPR):
        result = result.amplitudes, result.phases, result.period
    elif dataclasses.is_dataclass(result):
        result = [getattr(result, field.name) for field in dataclasses.fields(result)]
    elif hasattr(result, "data_vars"):
        result = [x.values for x in result.variables.values()]
    elif hasattr(result, "dataLim"):
        result = [result.dataLim.get_points(), *(x.get_clim() for x in result.collections)]
    if isinstance(result, list | tuple):
        return np.concatenate([numbers(x) for x in result if x is not None] or [[]])
    return np.ravel(result).astype(float)


def same(found, expected):
    np.testing.assert_allclose(numbers(found), numbers(expected), rtol=1e-7, atol=1e-18)


def drawn(function, *first, **fixed):
    def draw(**arguments):
        ax = matplotlib.figure.Figure().add_subplot()
        return function(*first, **fixed, **arguments, ax=ax)

    return draw


def swept(function):
    def sweep(**arguments):
        for module in "xarray", "zarr", "distributed":
            pytest.importorskip(module)
        return function(SQUID, **arguments, progress=False)

    return sweep


def pair(si):
    return lambda j_dc, voltage: drawn(jd.plot.iv_curve, (j_dc, voltage), si=si)()


P = functools.partial
DRIVE = {"j_ac": 0.5, "omega": 2}
CURVE = {"j_dc": 2.5, **DRIVE, "noise": 0.5, "tol": 1e-6}
MAP = {"j_dc": [1, 2], "j_ac": [1, 2, 4], "voltage": np.arange(6).reshape(3, 2)}
THEORY = {"j": 3, "i0": 3, "a": 0.1, "sign": -1, "order": 1}
# Every call whose arguments are pure numbers, with a value for each.
PURE = {
    "CPR": (jd.CPR, {"amplitudes": [1, 0.5], "phases": [0.5, 1], "period": 4 * PI}),
    "minimal": (jd.CPR.minimal, {"a": 0.5, "shift": 1}),
    "point_contact": (jd.CPR.point_contact, {"transparency": 0.5, "temperature": 0.25}),
    "from_function": (P(jd.CPR.from_function, np.sin), {"period": 4 * PI, "tol": 1e-6}),
    "from_samples": (
        P(jd.CPR.from_samples, harmonics=2),
        {"phase": PHASE, "current": PHASE**2, "period": 4 * PI},
    ),
    "call": (DIODE, {"phi": 1}),
    "shifted": (DIODE.shifted, {"delta": 1}),
    "times": (lambda factor: DIODE * factor, {"factor": [1, 2]}),
    "over": (lambda divisor: DIODE / divisor, {"divisor": 2}),
    "Squid.cpr": (SQUID.cpr, {"flux": 0.25}),
    "Squid.reduced": (SQUID.reduced, {"flux": 0.25}),
    "mean_voltage": (P(jd.mean_voltage, DIODE), CURVE),
    "iv_curve": (P(jd.iv_curve, DIODE), CURVE),
    "iv_sweep": (P(jd.iv_sweep, DIODE), {**CURVE, "noise": 0, "beta_c": 0.5, "duration": 500}),
    "critical_currents": (P(jd.critical_currents, DIODE), DRIVE),
    "retrapping_currents": (P(jd.retrapping_currents, DIODE), {"beta_c": 4}),
    "step_edges": (P(jd.step_edges, DIODE), {"order": 0.5, **DRIVE}),
    "find_steps": (P(jd.find_steps, DIODE), {**DRIVE, "j_range": [0, 3], "min_width": 0.1}),
    "shapiro_spikes": (P(jd.shapiro_spikes, DIODE), {"order": 1, "v_ac": 1, "omega": 2}),
    "trajectory": (
        P(jd.trajectory, DIODE),
        dict(t=[0, 1], j_dc=1, **DRIVE, phase0=1, drive_phase=2, beta_c=1, voltage0=1),
    ),
    "Device.trajectory": (
        P(DEVICE.trajectory, [0, 1e-10], 1e-6, 1e-6, 5e9),
        {"phase0": 1, "drive_phase": 2},
    ),
    "detect_steps": (
        jd.detect_steps,
        {"j_dc": PHASE, "voltage": 0 * PHASE, "omega": 1, "voltage_noise": 0.01}
        | {"offset": 0.5, "gain": 2, "series_resistance": 0.25},
    ),
    "detect_critical_currents": (
        lambda **x: jd.detect_critical_currents(**x).plus,
        {"current": [0, 1, 2, 3, 4], "voltage": [0, 0, 1, 2, 3], "threshold": 1.5, "offset": 0.25},
    ),
    "sweep": (swept(jd.sweep), {**CURVE, "flux": [0, 0.25]}),
    "sweep_steps": (swept(jd.sweep_steps), {"order": [0, 1], **DRIVE, "flux": 0.25}),
    "plot.iv_curve": (pair(si=False), {"j_dc": [1, 2], "voltage": [3, 4]}),
    "plot.shapiro_map": (drawn(jd.plot.shapiro_map), MAP),
    "plot.spikes": (drawn(jd.plot.spikes, jd.shapiro_spikes(DIODE, [0, 1], 1, 2)), {"omega": 2}),
    "plot.tongues": (
        drawn(jd.plot.tongues, steps=jd.step_edges(DIODE, 1, [1, 2])),
        {"j_ac": [1, 2]},
    ),
    "plot.interference": (
        drawn(jd.plot.interference, currents=jd.critical_currents(SQUID.cpr([0, 0.25]))),
        {"flux": [0, 0.25]},
    ),
}
for name in theory.__all__:
    function = getattr(theory, name)
    values = {x: THEORY.get(x, 0.5) for x in inspect.signature(function).parameters}
    fixed = {"cpr": DIODE} if values.pop("cpr", None) else {}
    if name in {"series_voltage", "voltage_coefficients", "phase_coefficients"}:
        fixed["order"] = values.pop("order")
    PURE[name] = P(function, **fixed), values


@pytest.mark.parametrize("name", PURE)
def test_pure_numbers_take_percent_and_degrees_and_refuse_a_current(q, name):
    call, plain = PURE[name]
    expected = call(**plain)
    for argument, value in plain.items():
        same(call(**plain | {argument: q(np.multiply(value, 100), "%")}), expected)
        angle = plain | {argument: q(np.degrees(value), "deg")}
        if argument == "flux":
            with pytest.raises(TypeError, match="flux must be in flux quanta"):
                call(**angle)
        else:
            same(call(**angle), expected)
        with pytest.raises(TypeError, match=f"{argument} must be .* unit (uA|microampere)"):
            call(**plain | {argument: q(value, "uA")})


SIZES = {"uA": 1e-6, "uV": 1e-6, "GHz": 1e9, "ns": 1e-9, "kohm": 1e3, "pF": 1e-12, "mK": 1e-3}
AC = {"i_ac": (1, "uA"), "frequency": (5, "GHz")}
BIAS = {"i_dc": ([1, 3], "uA"), **AC}
HEAVY = dataclasses.replace(DEVICE, capacitance=1e-11)
SI = {
    "Device": (
        P(jd.Device, DEVICE.cpr),
        {"resistance": (1, "kohm"), "capacitance": (2, "pF"), "temperature": (20, "mK")},
    ),
    "mean_voltage": (DEVICE.mean_voltage, BIAS),
    "iv_curve": (lambda **x: DEVICE.iv_curve(**x).voltage, BIAS),
    "iv_sweep": (lambda **x: HEAVY.iv_sweep(**x).voltage, {**BIAS, "duration": (5000, "ns")}),
    "critical_currents": (DEVICE.critical_currents, AC),
    "step_edges": (P(DEVICE.step_edges, 1), AC),
    "find_steps": (DEVICE.find_steps, {**AC, "i_range": ([0, 3], "uA"), "min_width": (0.1, "uA")}),
    "shapiro_spikes": (P(DEVICE.shapiro_spikes, 1), {"v_ac": (9, "uV"), "frequency": (5, "GHz")}),
    "trajectory": (HEAVY.trajectory, {"t": ([0, 0.1], "ns"), **BIAS, "voltage0": (2, "uV")}),
    "dbm_to_current": (P(jd.dbm_to_current, -30), {"impedance": (0.05, "kohm")}),
    "plot.iv_curve": (pair(si=True), {"j_dc": ([1, 2], "uA"), "voltage": ([3, 4], "uV")}),
    "plot.shapiro_map": (
        drawn(jd.plot.shapiro_map, si=True),
        {name: (x, "uV" if name == "voltage" else "uA") for name, x in MAP.items()},
    ),
    "plot.tongues": (
        drawn(jd.plot.tongues, steps=DEVICE.step_edges(1, [1e-6, 2e-6], 5e9)),
        {"j_ac": ([1, 2], "uA")},
    ),
}


@pytest.mark.parametrize("name", SI)
def test_si_arguments_are_converted_and_refuse_another_dimension(q, name):
    call, given = SI[name]
    plain = {argument: np.multiply(x, SIZES[unit]) for argument, (x, unit) in given.items()}
    same(call(**{argument: q(*x) for argument, x in given.items()}), call(**plain))
    for argument, (value, _) in given.items():
        for wrong in "m", "deg", "%":
            with pytest.raises(TypeError, match=f"{argument} must be a .* unit"):
                call(**plain | {argument: q(value, wrong)})


def test_ohms_law_and_the_josephson_relation(q):
    sine = 1e-6 * jd.CPR.sinusoidal()
    assert jd.Device(sine, q(1, "kohm")).mean_voltage(q(1250, "nA")) == pytest.approx(0.75e-3)
    assert jd.Device(sine, q(20, "")).resistance == 20
    for frequency in q(1, "GHz"), q(1, "1/ns"), q(2 * PI, "rad/ns"), q(1e9, "cycle/s"):
        assert DEVICE.step_edges(1, 1e-6, frequency).voltage == pytest.approx(2.067833848e-6)
    assert jd.Device(sine, 1, 0, q(-273, "degC")).temperature == pytest.approx(0.15)


def test_powers_and_levels(q):
    for power in q(-30, "dBm"), q(-60, "dBW"), q(1, "uW"), [q(1, "uW")]:
        assert jd.dbm_to_current(power, 50, q(40, "dB")) == pytest.approx(2e-6)
    assert jd.dbm_to_current(q([0, 1], "uW"), 50) == pytest.approx([0, 2e-4], abs=1e-18)
    for power in q(-30, "dB"), q(-30, ""), q(1, "V"), q(-1, "W"):
        with pytest.raises((TypeError, ValueError), match="power must be"):
            jd.dbm_to_current(power, 50)
    for loss in q(40, "dBm"), q(50, "%"), q(40, ""):
        with pytest.raises(TypeError, match="attenuation must be a loss in decibels"):
            jd.dbm_to_current(-30, 50, loss)
    with pytest.raises(TypeError, match="j_ac must be a pure number"):
        jd.mean_voltage(DIODE, 1, q(3, "dB"))


def objects(items):
    array = np.empty(len(items), object)
    for i, item in enumerate(items):
        array[i] = item
    return array


CONTAINERS = {
    "list": lambda q: [q(2, "uA"), q(3000, "nA")],
    "mixed": lambda q: (2e-6, q(3, "uA")),
    "nested": lambda q: [[deque([q(2, "uA")])], [q([3], "uA")]],
    "objects": lambda q: objects([q(2, "uA"), q(3, "uA")]),
    "DataArray": lambda q: pytest.importorskip("xarray").DataArray(q([2, 3], "uA")),
    "DataArrays": lambda q: [pytest.importorskip("xarray").DataArray(q([2, 3], "uA"))],
    "Series": lambda q: pytest.importorskip("pandas").Series(objects([q(2, "uA"), q(3, "uA")])),
    "DataFrame": lambda q: pytest.importorskip("pandas").DataFrame(
        {"a": objects([q(2, "uA")]), "b": [3e-6]}
    ),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_container_hides_no_unit(q, name):
    bias = CONTAINERS[name](q)
    same(DEVICE.iv_curve(bias).i_dc, [2e-6, 3e-6])
    with pytest.raises(TypeError, match="j_dc must be a pure number"):
        jd.mean_voltage(DIODE, bias)


def test_astropys_columns_and_masks():
    u, table = pytest.importorskip("astropy.units"), pytest.importorskip("astropy.table")
    from astropy.utils.masked import Masked

    series = pytest.importorskip("pandas").Series([2, 3] * u.uA, copy=False)
    for bias in table.Column([2, 3], unit="uA"), Masked([2, 3] * u.uA), series:
        same(DEVICE.iv_curve(bias).i_dc, [2e-6, 3e-6])
    for bias in table.MaskedColumn([2, 3], mask=[0, 1], unit="uA"), Masked([2, 3] * u.uA, [0, 1]):
        with pytest.raises(ValueError, match="i_dc has masked"):
            DEVICE.iv_curve(bias)
    with u.set_enabled_equivalencies(u.spectral()), pytest.raises(TypeError, match="frequency"):
        DEVICE.iv_curve(1e-6, 1e-6, 3 * u.cm)


def test_another_librarys_quantity_is_refused():
    class Foreign(np.ndarray):
        units = object()

    with pytest.raises(TypeError, match="i_dc has the unit"):
        DEVICE.iv_curve(np.ones(2).view(Foreign))


def test_a_quantity_times_a_cpr(q):
    half = q(50, "%") * DIODE
    same(jd.critical_currents(half), jd.critical_currents(DIODE / 2))
    same(theory.voltage_coefficients(half, 3), theory.voltage_coefficients(DIODE / 2, 3))
    assert jd.Squid(half, DIODE).a == DIODE / 2
    with pytest.raises(TypeError, match=r"(cpr|factor) must be a pure number"):
        jd.critical_currents(q(1, "uA") * DIODE)
    with pytest.raises(TypeError, match=r"f\(phi\) must be a pure number"):
        jd.CPR.from_function(lambda phi: q(np.sin(phi), "uA"))


def test_a_sweep_converts_a_quantity_times_a_cpr(q):
    sweep = swept(lambda _, cpr, **arguments: jd.sweep(cpr, **arguments))
    same(sweep(cpr=q(50, "%") * DIODE, j_dc=3), sweep(cpr=DIODE / 2, j_dc=3))


def test_a_device_converts_pints_product_of_a_current_and_a_cpr():
    same(jd.Device(registry().Quantity(1, "uA") * DIODE, 10), DEVICE)


MASKED = np.ma.array([2.0, 3.0], mask=[False, True])


@pytest.mark.parametrize(
    "value", [[MASKED], ([MASKED], [[1, 2]]), [1, np.ma.masked], objects([1, np.ma.masked])]
)
def test_a_container_hides_no_mask(value):
    with pytest.raises(ValueError, match="j_dc has masked"):
        jd.mean_voltage(DIODE, value)


def test_a_mask_in_a_list_marks_a_missing_sample():
    lines = drawn(jd.plot.iv_curve, ([0, 1], [MASKED, [4, 5]]))().lines[-2:]
    np.testing.assert_array_equal([line.get_ydata() for line in lines], [[2, np.nan], [4, 5]])


def test_a_list_that_holds_itself_is_refused():
    loop = []
    loop += [loop, loop]
    with pytest.raises(ValueError, match="j_dc must be a number"):
        jd.mean_voltage(DIODE, loop)


def test_labelled_arrays_times_a_cpr():
    pd, xr = pytest.importorskip("pandas"), pytest.importorskip("xarray")
    batch, labelled = [1, 2] * DIODE, xr.DataArray([1, 2])
    assert pd.Series([1, 2]) * DIODE == pd.Index([1, 2]) * DIODE == DIODE * labelled == batch
    assert pd.DataFrame([[1, 2]]) * DIODE == batch[None]
    for factor in labelled, labelled[0], labelled.to_dataset(name="x"):
        for cpr in DIODE, batch:
            with pytest.raises(TypeError, match=r"cpr \* array"):
                factor * cpr


def test_a_column_of_cprs_keeps_its_arithmetic():
    column = pytest.importorskip("pandas").Series(objects([DIODE, 2 * DIODE]))
    assert [*(column == DIODE), *(column != DIODE)] == [True, False, False, True]
    assert [*(column + DIODE)] == [*(DIODE + column)] == [2 * DIODE, 3 * DIODE]
    assert (column - DIODE)[1] == DIODE
    for table in column, pytest.importorskip("xarray").DataArray(column.values):
        assert [*(2 * table).values] == [*(table * 2).values] == [2 * DIODE, 4 * DIODE]
