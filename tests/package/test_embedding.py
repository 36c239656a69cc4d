"""Build the examples against the installed package, and compare them with the Python API."""

import ctypes
import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import jdiode as jd

ROOT = Path(__file__).parents[2]
INCLUDE = Path(jd.get_include())
PACKAGE = Path(jd.__file__).parent
DIODE = jd.CPR.minimal(1, np.pi / 2)
CMAKE = shutil.which("cmake", path=sysconfig.get_path("scripts")) or shutil.which("cmake")
COMPILER = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "")[:1]
CAPSULE_NAME = b"jdiode._C_API"

needs_compiler = pytest.mark.skipif(
    os.name != "nt" and not any(map(shutil.which, COMPILER)), reason="there is no C compiler"
)
# The plain C example does not declare that it can do without the GIL.
pytestmark = pytest.mark.filterwarnings("ignore:The global interpreter lock:RuntimeWarning")


def run(*command, cwd, **variables):
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | variables, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def python(*arguments, cwd):
    """Run Python with the jdiode under test, which may be a checkout that is not installed."""
    return run(sys.executable, *arguments, cwd=cwd, PYTHONPATH=str(PACKAGE.parent), CFLAGS="-O0")


def load(path):
    spec = importlib.util.spec_from_file_location(path.name.partition(".")[0], path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def build(example, folder, source=None):
    """Build an example's extension in `folder`, with another text for its .pyx file if given."""
    pytest.importorskip("setuptools")
    for path in (ROOT / "examples" / example).iterdir():
        if path.is_file():
            shutil.copy(path, folder)
    if source:
        next(folder.glob("*.pyx")).write_text(source, encoding="utf-8")
    python("setup.py", "build_ext", "--inplace", "--force", cwd=folder)
    return next(folder.glob("*" + sysconfig.get_config_var("EXT_SUFFIX")))


@pytest.fixture(scope="module")
def c_extension(tmp_path_factory):
    return build("c_extension", tmp_path_factory.mktemp("c_extension"))


def test_every_public_name_is_in_the_pxd_and_the_table():
    header = (INCLUDE / "jdiode.h").read_text()
    functions = re.findall(r"JDIODE_API [\w *]*jdiode_(\w+)\(", header)
    constants = re.findall(r"(JDIODE_\w+)(?: =)? \d", header)
    assert len(functions) >= 6
    assert len(constants) >= 20
    pxd = set(re.findall(r"\w+", (PACKAGE / "__init__.pxd").read_text()))
    assert {*constants, *(f"jdiode_{name}" for name in functions)} <= pxd
    members = re.findall(r"\(\*(\w+)\)\(", (INCLUDE / "jdiode_table.h").read_text())
    calls = re.findall(r"JDIODE_CALL\((\w+), \(", (INCLUDE / "jdiode_capsule.h").read_text())
    assert sorted(members) == sorted(calls) == sorted(functions)
    # Built extensions rely on this order; a new function goes at the end.
    released = "critical_currents mean_voltage step_edges trajectory status_message simd_available"
    assert " ".join(members[:6]) == released


@needs_compiler
def test_c_extension(c_extension):
    shapiro = load(c_extension)
    expected = jd.step_edges(DIODE, Fraction(3, 2), 1.5, 1).width
    assert shapiro.width(1, np.pi / 2, 3, 2, 1.5, 1) == pytest.approx(expected, abs=1e-12)
    with pytest.raises(ValueError, match="omega must be positive"):
        shapiro.width(1, 0, 1, 1, 1.5, -1)


@needs_compiler
@pytest.mark.parametrize(
    ("later", "longer", "accepted"), [(0, 0, True), (0, 8, True), (0, -8, False), (1, 0, False)]
)
def test_another_table_is_an_import_error_unless_it_only_grew(
    c_extension, tmp_path, monkeypatch, later, longer, accepted
):
    pointer, text, capsule = ctypes.c_void_p, ctypes.c_char_p, ctypes.py_object
    unwrap = ctypes.PYFUNCTYPE(pointer, capsule, text)(("PyCapsule_GetPointer", ctypes.pythonapi))
    wrap = ctypes.PYFUNCTYPE(capsule, pointer, text, pointer)(("PyCapsule_New", ctypes.pythonapi))
    address = unwrap(jd._C_API, CAPSULE_NAME)
    size = ctypes.c_uint32.from_address(address + 4).value
    table = np.frombuffer(ctypes.string_at(address, size) + bytes(8), np.int32).copy()
    table[:2] += later, longer
    monkeypatch.setattr(jd, "_C_API", wrap(table.ctypes.data, CAPSULE_NAME, None))
    fresh = Path(shutil.copy(c_extension, tmp_path))
    if accepted:
        assert load(fresh).width(0, 0, 0, 1, 0, 1) == pytest.approx(2)
    else:
        with pytest.raises(ImportError, match="rebuild the extension"):
            load(fresh)


@needs_compiler
def test_a_missing_capsule_or_package_is_an_import_error(c_extension, tmp_path, monkeypatch):
    fresh = Path(shutil.copy(c_extension, tmp_path))
    monkeypatch.delattr(jd, "_C_API")
    with pytest.raises(ImportError, match="no C API"):
        load(fresh)
    monkeypatch.setitem(sys.modules, "jdiode", None)
    with pytest.raises(ImportError, match="jdiode"):
        load(fresh)


@needs_compiler
def test_cython_extension(tmp_path):
    pytest.importorskip("Cython")
    best_diode = load(build("cython_extension", tmp_path))
    shifts = np.linspace(0, np.pi, 11)
    efficiency = jd.critical_currents(jd.CPR.minimal(0.5, shifts)).efficiency
    assert best_diode.best_shift(0.5, 11) == pytest.approx((np.pi / 2, efficiency.max()), abs=1e-12)
    with pytest.raises(ValueError, match="NaN"):
        best_diode.best_shift(np.nan, 11)


OTHER_SOLVERS = """
from libc.stdint cimport int64_t
cimport jdiode as c

cdef int cancel(void *context) noexcept nogil:
    return 1

def start():
    c.jdiode_import()

def solve(double j, double j_ac, double omega, double end):
    cdef double one = 1, voltage = 0, lower = 0, upper = 0
    cdef double[2] t = [0, end], phase = [0, 0]
    cdef int64_t p = 1
    cdef c.jdiode_cpr cpr = c.jdiode_cpr(&one, NULL, 1, 0, 0, NULL)
    cdef c.jdiode_options stop = c.jdiode_options(0, c.JDIODE_SIMD_AUTO, cancel, NULL)
    cdef int status
    with nogil:
        c.jdiode_mean_voltage(&cpr, 1, &j, &j_ac, &omega, NULL, &voltage, NULL, NULL, NULL, NULL)
        c.jdiode_step_edges(&cpr, 1, &p, &p, &j_ac, &omega, NULL, &lower, &upper, NULL)
        status = c.jdiode_trajectory(
            &cpr, 1, &j, &j_ac, &omega, NULL, NULL, 2, t, &stop, phase, NULL)
    return c.jdiode_status_message(status).decode(), [voltage, lower, upper, phase[1]]
"""


@needs_compiler
def test_the_other_solvers_through_the_pxd(tmp_path):
    pytest.importorskip("Cython")
    module = load(build("cython_extension", tmp_path, OTHER_SOLVERS))
    assert "jdiode_import() has not been called" in module.solve(2, 0.5, 1.2, 3)[0]
    module.start()
    sine = jd.CPR.sinusoidal()
    step = jd.step_edges(sine, 1, 0.5, 1.2)
    phase = jd.trajectory(sine, [0, 3], 2, 0.5, 1.2).phase[1]
    expected = [jd.mean_voltage(sine, 2, 0.5, 1.2), step.lower, step.upper, phase]
    assert module.solve(2, 0.5, 1.2, 3) == ("success", pytest.approx(expected, abs=1e-12))
    assert "cancelled" in module.solve(2, 0.5, 1.2, 1e7)[0]


@needs_compiler
@pytest.mark.skipif(not CMAKE, reason="there is no CMake")
def test_c_program(tmp_path):
    # With no build type nothing is optimised, which compiles soonest.
    run(CMAKE, "-S", ROOT / "examples" / "c_program", "-B", ".", cwd=tmp_path)
    run(CMAKE, "--build", ".", "--parallel", "2", cwd=tmp_path)
    program = next(tmp_path.rglob("iv_curve.exe" if os.name == "nt" else "iv_curve"))
    j_dc, voltage = np.loadtxt(run(program, cwd=tmp_path).splitlines(), unpack=True)
    np.testing.assert_array_equal(j_dc, np.linspace(-4, 4, 17))
    np.testing.assert_allclose(voltage, jd.mean_voltage(DIODE, j_dc, 1.5, 1), rtol=0, atol=2e-8)


@pytest.mark.skipif(os.name == "nt" or not shutil.which("c++"), reason="there is no c++ command")
def test_the_headers_are_valid_cpp(tmp_path):
    (tmp_path / "use.cpp").write_text(
        "#include <jdiode_capsule.h>\n"
        "const char *f() { return jdiode_import() ? nullptr : jdiode_status_message(0); }\n"
    )
    folders = f"-I{INCLUDE}", "-isystem", sysconfig.get_path("include")
    strict = "-std=c++11", "-Wall", "-Wextra", "-Wpedantic", "-Werror"
    assert run("c++", "-fsyntax-only", *strict, *folders, "use.cpp", cwd=tmp_path) == ""


def test_numba_loop():
    pytest.importorskip("numba", exc_type=ImportError)  # it also refuses a NumPy newer than itself
    example = load(ROOT / "examples" / "numba_loop" / "load_line.py")
    arrays = DIODE.amplitudes, DIODE.phases
    j_dc = example.operating_point(*arrays, 30.0, 10.0, 1.5, 1.0)
    voltage = jd.mean_voltage(DIODE, j_dc, 1.5, 1)
    assert example.mean_voltage(*arrays, j_dc, 1.5, 1) == voltage
    assert voltage + 10 * j_dc == pytest.approx(30, abs=1e-6)
    with pytest.raises(ValueError, match="status"):
        example.mean_voltage(*arrays, 1, 1.5, -1)
    with pytest.raises(TypeError, match="No matching definition"):
        example.mean_voltage(np.ones(4)[::2], DIODE.phases, 1, 1.5, 1)


def test_a_checkout_without_a_core_names_the_remedy(tmp_path):
    (tmp_path / "unbuilt").mkdir()
    shutil.copy(jd.__file__, tmp_path / "unbuilt")
    with pytest.raises(AssertionError, match=r"ImportError: .* run `pip install \.`"):
        python("-c", "import unbuilt", cwd=tmp_path)
