"""A stored sweep of 1e7 points: its peak memory, and its cost per point beside iv_curve.

Each call runs in a process of its own, on the default threads, after a small one that pays for the
imports. JDIODE_BENCH_POINTS sets a smaller size. The figures are printed (use -s), and kept in
`extra_info`.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import jdiode as jd

POINTS = int(float(os.environ.get("JDIODE_BENCH_POINTS", "1e7")))
SQUID = jd.Squid(jd.CPR([0.5]), jd.CPR([0.5, 1]))
BIASES, DRIVES = 1000, 50
# The greatest |j_dc|, and the range of j_ac. The last two have the cheapest points there are.
CASES = {"map": (4, 0, 4), "locked": (1, 0.05, 0.3), "undriven": (4, 0, 0)}
MOST_BYTES, MOST_RATIO = 1e9, 1.15


def call(function, case, points, store):
    reach, weakest, strongest = CASES[case]
    j_dc = np.linspace(-reach, reach, BIASES)
    j_ac = np.linspace(weakest, strongest, min(DRIVES, points // BIASES)) if strongest else 0
    flux = np.linspace(0, 0.5, points // (BIASES * np.size(j_ac)))
    if function == "sweep":
        return jd.sweep(SQUID, flux=flux, j_ac=j_ac, j_dc=j_dc, store=store).voltage
    return jd.iv_curve(SQUID.cpr(flux[:, None, None]), j_dc, np.reshape(j_ac, (-1, 1))).voltage


def peak_bytes():
    """This process's own peak. getrusage would start from that of its parent."""
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def measure(function, case, folder):

    call(function, case, BIASES, folder / "small.zarr")
    wall, cpu = time.perf_counter(), time.process_time()
    voltage = call(function, case, POINTS, folder / "large.zarr")
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    return {
        "wall_us": 1e6 * wall / voltage.size,
        "cpu_us": 1e6 * cpu / voltage.size,
        "peak_bytes": peak_bytes(),
        "disk_bytes": sum(file.stat().st_size for file in folder.glob("large.zarr/*/*")),
        "mean_size": float(np.mean(abs(voltage))),
    }


def in_new_process(*arguments):
    command = [sys.executable, __file__, *arguments]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("case", CASES)
def test_stored_sweep(case, benchmark, tmp_path):
    for module in "xarray", "zarr":
        pytest.importorskip(module)
    direct = in_new_process("iv_curve", case, tmp_path)
    stored = benchmark.pedantic(in_new_process, ("sweep", case, tmp_path), rounds=1)
    ratios = {clock: stored[f"{clock}_us"] / direct[f"{clock}_us"] for clock in ("wall", "cpu")}
    benchmark.extra_info.update(iv_curve=direct, sweep=stored, ratios=ratios)
    print(f"\n{case}: {stored['peak_bytes'] / 1e6:.0f} MB at the peak, ", end="")
    print(f"{stored['disk_bytes'] / 1e6:.1f} MB on disk")
    for clock, ratio in ratios.items():
        times = f"{stored[f'{clock}_us']:.3f} µs a point, iv_curve {direct[f'{clock}_us']:.3f}"
        print(f"  {clock}: {times}, ratio {ratio:.2f}")
    assert stored["mean_size"] == pytest.approx(direct["mean_size"], abs=1e-7)
    assert stored["peak_bytes"] < MOST_BYTES
    assert ratios["wall"] <= MOST_RATIO


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1], sys.argv[2], Path(sys.argv[3]))))
