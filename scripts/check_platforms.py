"""Prove what one x86-64 Linux machine can about the other platforms.

    pip install --group platforms
    apt-get install qemu-user wine libsimde-dev
    python scripts/check_platforms.py [CHECK...]

With no argument it runs every check. A tool that is missing fails its check. The check
`dependencies` downloads a few gigabytes of wheels into a temporary folder.
"""

from __future__ import annotations

import os
import re
import runpy
import shlex
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from cibuildwheel.selector import selector_matches
from packaging.requirements import Requirement

os.chdir(Path(__file__).parents[1])
os.environ["PATH"] = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
os.environ["WINEDEBUG"] = "-all"

SETUP = runpy.run_path("setup.py")  # so that the files and flags are those of the wheels
CORE = SETUP["core_files"]("*.c")
TESTS = sorted(map(str, Path("csrc/tests").glob("*.c")))
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Wvla", "-Werror"]
# Clang's -Wconversion also objects to enum constants in arithmetic, which is sound C.
STRICT += ["-Wno-enum-float-conversion"]
INCLUDES = ["-Icsrc", "-Icsrc/include"]
ZIG = [sys.executable, "-m", "ziglang"]

# For each target, the runs of its C tests: the launcher, the instruction sets that the core must
# find there, and those to test.
TARGETS = {
    "x86_64-linux-gnu.2.28": [
        ([], None, []),
        (["qemu-x86_64", "-cpu", "Nehalem"], "portable", []),
    ],
    "x86_64-linux-musl": [([], None, [])],
    "aarch64-linux-gnu.2.28": [],
    "aarch64-linux-musl": [(["qemu-aarch64"], "portable neon", ["neon"])],
    "x86_64-macos": [],
    "aarch64-macos": [],
    "x86_64-windows-gnu": [(["wine"], None, [])],
    "aarch64-windows-gnu": [],
}
WHEELS = {
    ("linux", "x86_64"): ["manylinux_x86_64", "musllinux_x86_64"],
    ("linux", "aarch64"): ["manylinux_aarch64", "musllinux_aarch64"],
    ("macos", "x86_64"): ["macosx_x86_64"],
    ("macos", "arm64"): ["macosx_arm64"],
    ("windows", "AMD64"): ["win_amd64"],
    ("windows", "ARM64"): ["win_arm64"],
}
PYTHONS = {"cp311": "3.11", "cp314t": "3.14", "cp315t": "3.15"}
# For each platform of a wheel: sys_platform and platform_machine where it is tested, and the tags
# that pip accepts there. Those follow cibuildwheel's images and the runners of release.yml. For
# macOS pip adds the older versions itself.
TESTED_ON = {
    **{
        f"{libc}_{arch}": ("linux", arch, [f"{libc}{version}_{arch}" for version in versions])
        for arch in ("x86_64", "aarch64")
        for libc, versions in [
            ("manylinux", [*(f"_2_{minor}" for minor in range(28, 4, -1)), "2014"]),
            ("musllinux", ["_1_2", "_1_1"]),
        ]
    },
    "macosx_x86_64": ("darwin", "x86_64", ["macosx_15_0_x86_64"]),
    "macosx_arm64": ("darwin", "arm64", ["macosx_15_0_arm64"]),
    "win_amd64": ("win32", "AMD64", ["win_amd64"]),
    "win_arm64": ("win32", "ARM64", ["win_arm64"]),
}
# Clang's own versions of these stand in for Microsoft's C library.
C_LIBRARY = """
abs acos acosh asin asinh atan atan2 atanh calloc cbrt ceil copysign cos cosh erf erfc
exp exp2 expm1 fabs floor fma fmax fmin fmod free frexp hypot isfinite isinf isnan ldexp llabs
llround log log10 log1p log2 lround malloc memcmp memcpy memmove memset nextafter pow realloc
nearbyint remainder rint round signbit sin sinh tan tanh trunc"""
C_EXTRAS = """
double sqrt(double); /* no macros, since the kernels paste this name into others */
float sqrtf(float);
#include <stddef.h>
#define NAN __builtin_nanf("")
#define INFINITY __builtin_inff()
void qsort(void *, size_t, size_t, int (*)(const void *, const void *));
"""


class CheckFailed(Exception):
    """What went wrong in one check."""


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, timeout=3600, check=False)
    if done.returncode:
        raise CheckFailed(f"{' '.join(map(str, command))}\n{done.stdout}{done.stderr}")
    return done.stdout


def build(compiler: list[str], target: str, folder: Path, special: dict[str, list[str]]) -> Path:
    """Compile and link the C tests. `special` replaces the arguments that name a file."""

    def compile_one(source: str) -> Path:
        output = folder / (source.replace("/", "-") + ".o")
        own = special.get(source, [*SETUP["flags"](source, "unix", target), *STRICT, source])
        run(*compiler, *INCLUDES, "-c", *own, "-o", output)
        return output

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        objects = list(pool.map(compile_one, CORE + TESTS))
    program = folder / ("tests.exe" if "windows" in target else "tests")
    run(*compiler, "-O2", "-s", *objects, "-lm", "-o", program)
    return program


def run_tests(launcher: Sequence[str], program: Path, expected: str | None, sets: list[str]) -> str:
    first, *_, last = run(*launcher, program, *sets).splitlines()
    available = first.removeprefix("available: ")
    if expected not in (None, available):
        raise CheckFailed(f"the core found {available}, not {expected}")
    return f"{' '.join(launcher) or 'native'} ({' '.join(sets) or available}): {last}"


def check_target(target: str, folder: Path) -> str:
    program = build([*ZIG, "cc", "-target", target], target, folder, {})
    runs = [run_tests(launcher, program, *sets) for launcher, *sets in TARGETS[target]]
    return "; ".join(["compiled and linked", *runs])


def check_avx512(folder: Path) -> str:
    """Run the AVX-512 kernel's source, with SIMDe's intrinsics, in the portable kernel's place."""
    (folder / "immintrin.h").write_text(
        "#include <simde/x86/avx512.h>\n"  # which lacks the conversion from floats
        "#undef _mm512_cvtps_pd\n"
        "#define _mm512_cvtps_pd(a) _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_cvtps_pd("
        "_mm256_castps256_ps128(a))), _mm256_cvtps_pd(_mm256_extractf128_ps(a, 1)), 1)\n"
    )
    emulated = [f"-I{folder}", "-DSIMDE_ENABLE_NATIVE_ALIASES", "-DSIMDE_NO_NATIVE"]
    renamed = ["-Djd_kernel_avx512=jd_kernel_portable", "csrc/kernel/avx512.c"]
    special = {"csrc/kernel/portable.c": ["-std=c11", "-O2", *emulated, *renamed]}
    program = build(["cc"], "x86_64", folder, special)
    return "through SIMDe: " + run(program, "portable").splitlines()[-1]


def check_msvc(folder: Path) -> str:
    """Parse the branches for MSVC as Clang does in its place, with stand-ins for the C library."""
    library = Path(run(sys.executable, "-c", "import ziglang; print(*ziglang.__path__)").strip())
    builtins = "".join(f"#define {name} __builtin_{name}\n" for name in C_LIBRARY.split())
    for name in "math.h", "stdlib.h", "string.h":
        (folder / name).write_text(builtins + C_EXTRAS)
    for machine in "x86_64", "aarch64":
        clang = [*ZIG, "clang", f"--target={machine}-pc-windows-msvc", "-fsyntax-only"]
        clang += ["-nostdinc", "-ffreestanding"]
        warnings = [*STRICT, "-Wno-language-extension-token"]  # __forceinline
        folders = ["-isystem", library / "lib" / "include", "-isystem", folder, *INCLUDES]
        for source in CORE:
            run(*clang, *folders, *warnings, *SETUP["flags"](source, "unix", machine), source)
    return "parsed by Clang in MSVC mode for x64 and arm64"


def check_workflows(folder: Path) -> str:
    workflows = sorted(Path(".github/workflows").glob("*.yml"))
    run("actionlint", *workflows)
    return f"actionlint accepts {', '.join(path.name for path in workflows)}"


def check_matrix(folder: Path) -> str:
    """Each runner of the release workflow builds the wheels that it should, and no others."""
    workflow = Path(".github/workflows/release.yml").read_text()
    runners = re.findall(r"platform: (\w+), arch: (\w+)", workflow)
    if sorted(runners) != sorted(WHEELS):
        raise CheckFailed(f"release.yml builds for {runners}")
    count = 0
    for (platform, arch), tags in WHEELS.items():
        options = "--print-build-identifiers", "--platform", platform, "--archs", arch
        found = run("cibuildwheel", *options).split()
        expected = {f"{python}-{tag}" for python in PYTHONS for tag in tags}
        if set(found) != expected:
            raise CheckFailed(f"{platform} {arch} builds {found}")
        count += len(found)
    return f"{count} wheels on {len(runners)} runners"


def needed_to_test(identifier: str, markers: dict[str, str]) -> list[str]:
    """The requirements that cibuildwheel installs to test one wheel."""
    pyproject = tomllib.loads(Path("pyproject.toml").read_text())
    project, options = pyproject["project"], pyproject["tool"]["cibuildwheel"]
    for override in options["overrides"]:
        if selector_matches(override["select"], identifier):
            options = options | override
    if not options["test-command"] or selector_matches(options.get("test-skip", ""), identifier):
        raise CheckFailed(f"{identifier} is not tested")
    environment = options.get("test-environment", {})
    if environment.get("PIP_ONLY_BINARY") != ":all:":
        raise CheckFailed(f"{identifier} lets pip prefer a newer sdist to a wheel")

    def expand(lines: Sequence[str]) -> Iterator[str]:
        for requirement in map(Requirement, lines):
            if requirement.name == project["name"]:
                for extra in requirement.extras:
                    yield from expand(project["optional-dependencies"][extra])
            # pip would evaluate the markers for this machine.
            elif requirement.marker is None or requirement.marker.evaluate(markers):
                requirement.marker = None
                yield str(requirement)

    if "PIP_NO_DEPS" in environment:
        return list(expand(shlex.split(options["before-test"].partition("pip install")[2])))
    extras = [f"{project['name']}[{extra}]" for extra in options.get("test-extras", [])]
    return list(expand([*project["dependencies"], *extras, *options["test-requires"]]))


def check_dependencies(folder: Path) -> str:
    """All that the release's tests install has a wheel for the build that is being tested."""
    faults = []
    for python, version in PYTHONS.items():
        for platform, (system, machine, tags) in TESTED_ON.items():
            markers = {"sys_platform": system, "platform_machine": machine}
            needed = needed_to_test(f"{python}-{platform}", markers | {"python_version": version})
            pip = [sys.executable, "-m", "pip", "download", "--only-binary=:all:", "-d", folder]
            target = ["--python-version", version, "--abi", python]
            try:
                run(*pip, *target, *(f"--platform={tag}" for tag in tags), *needed)
            except CheckFailed as error:
                reasons = re.findall(r"^ERROR: (?!Ignored|Could not find).*", str(error), re.M)
                faults.append(f"\n  {python}-{platform}: {' '.join(reasons) or error}")
    if faults:
        raise CheckFailed("".join(faults))
    return f"the tests of all {len(PYTHONS) * len(TESTED_ON)} wheels need only wheels"


CHECKS: dict[str, Callable[[Path], str]] = {
    "workflows": check_workflows,
    "matrix": check_matrix,
    "dependencies": check_dependencies,
    "msvc": check_msvc,
    "avx512": check_avx512,
    **{target: partial(check_target, target) for target in TARGETS},
}


def main(names: list[str]) -> int:
    if unknown := set(names) - set(CHECKS):
        sys.exit(f"there is no check {unknown.pop()}; choose from {' '.join(CHECKS)}")
    failed = 0
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            try:
                outcome = CHECKS[name](Path(folder))
            except (CheckFailed, OSError, subprocess.TimeoutExpired) as error:
                outcome = f"FAILED: {error}"
                failed += 1
        print(f"{name}: {outcome}", flush=True)
    print(f"{len(names) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or list(CHECKS)))
