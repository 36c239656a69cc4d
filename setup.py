"""Builds the C core and its Cython binding; everything else is in pyproject.toml."""

from __future__ import annotations

import os
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# Each instruction set's flags go on its own file only, so that no other code can use it.
X86_FLAGS = {
    "unix": {"avx2.c": ["-mavx2", "-mfma"], "avx512.c": ["-mavx512f"]},
    "msvc": {"avx2.c": ["/arch:AVX2"], "avx512.c": ["/arch:AVX512"]},
}
COMMON_FLAGS = {
    "unix": ["-std=c11", "-O3", "-fno-math-errno", "-fvisibility=hidden"],
    "msvc": ["/std:c11", "/O2", "/fp:precise"],
}
# Free-threaded CPython has no stable ABI.
ABI3 = not sysconfig.get_config_var("Py_GIL_DISABLED")


def files(pattern: str) -> list[str]:
    found = Path("csrc").rglob(pattern)
    return sorted(path.as_posix() for path in found if "tests" not in path.parts)


class BuildCore(build_ext):
    """Compiles the core file by file, then links it into the binding."""

    def build_extension(self, ext: Extension) -> None:
        family = "msvc" if self.compiler.compiler_type == "msvc" else "unix"
        target = os.environ.get("ARCHFLAGS") or self.plat_name
        x86 = "x86_64" in target or "amd64" in target
        ext.extra_objects = []
        for source in files("*.c"):
            own = X86_FLAGS[family].get(Path(source).name, []) if x86 else []
            ext.extra_objects += self.compiler.compile(
                [source],
                output_dir=self.build_temp,
                include_dirs=ext.include_dirs,
                extra_postargs=COMMON_FLAGS[family] + own,
            )
        super().build_extension(ext)


core = Extension(
    "jdiode._core",
    ["jdiode/_core.pyx"],
    include_dirs=["csrc/include"],
    depends=files("*.[ch]"),
    define_macros=[("Py_LIMITED_API", "0x030B0000")] if ABI3 else [],
    py_limited_api=ABI3,
)

setup(
    ext_modules=cythonize([core], build_dir="build/cython"),
    cmdclass={"build_ext": BuildCore},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if ABI3 else {},
)
