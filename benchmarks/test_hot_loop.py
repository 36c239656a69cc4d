"""The time of one evaluation in one lane, with its share of the step's other arithmetic."""

import ctypes
import functools
import shutil
import subprocess
import timeit
from pathlib import Path

import pytest

import jdiode as jd

HERE = Path(__file__).parent
CSRC = HERE.parent / "csrc"
FLAGS = {"avx2": ["-mavx2", "-mfma"], "avx512": ["-mavx512f"]}
# Floating-point operations: 36 for sine and cosine, 11 for two harmonics and 13 for the stage's
# sums; a slope adds 10 and 10.
OPERATIONS = {1: 60, 2: 80}


@pytest.fixture(scope="module", params=jd._config.available_simd()[::-1])
def loop(request, tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler called cc")
    library = tmp_path_factory.mktemp("hot") / "loop.so"
    command = ["cc", "-std=c11", "-O3", "-fno-math-errno", "-shared", "-fPIC", "-o", library]
    command += [f'-DKERNEL_FILE="kernel/{request.param}.c"', *FLAGS.get(request.param, [])]
    command += [
        f"-I{CSRC}",
        f"-I{CSRC / 'include'}",
        HERE / "hot_loop.c",
        CSRC / "kernel/tableau.c",
    ]
    subprocess.run([*command, "-lm"], check=True)
    loaded = ctypes.CDLL(str(library))
    loaded.run_steps.restype = loaded.run_peak.restype = ctypes.c_double
    return request.param, loaded


@pytest.mark.benchmark(group="hot loop")
@pytest.mark.parametrize("components", OPERATIONS, ids=["phase", "phase and slope"])
def test_hot_loop(benchmark, loop, components):
    simd, library = loop
    evaluations = benchmark.pedantic(library.run_steps, (1000, components), rounds=200)
    burst = functools.partial(library.run_peak, 200_000)
    peak = burst() / min(timeit.repeat(burst, number=1, repeat=100))
    seconds = benchmark.stats.stats.min / evaluations
    share = OPERATIONS[components] / seconds / peak
    benchmark.extra_info.update(
        method=f"{simd}, {'phase' if components == 1 else 'phase and slope'}",
        points=evaluations,
        note=f"{seconds * 1e9:.2f} ns, {share:.0%} of {peak / 1e9:.1f} GFLOP/s",
    )
    assert share < 1  # or the operations are miscounted
