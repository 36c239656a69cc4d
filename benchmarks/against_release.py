"""Times the overdamped solvers beside those of an earlier commit, in turns and on one thread.

    python benchmarks/against_release.py [--base REV_OR_FOLDER] [--thin 5] [ROW ...]

A revision is built in a temporary folder; a folder must hold a built checkout. The two sides run
alternately, and each keeps its best time, so that a busy spell of the machine hits both alike.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
RELEASE = "8c144b1"


@cache
def rows(thin: int) -> dict[str, Callable[[], object]]:
    """The work of each row. A map has every `thin`-th of its drives."""
    import jdiode as jd

    diode = jd.CPR.minimal(1, np.pi / 2)
    squid = jd.Squid(jd.CPR([1, -0.25, 0.1, -0.05]), jd.CPR([0.8, 0.4, 0.15, 0.05])).cpr(0.2)
    j_dc, j_ac, tongue = np.linspace(-4, 4, 401), np.linspace(0, 4, 101), np.linspace(0.02, 4, 200)
    scattered = np.random.default_rng(0).uniform((-4, 0), (4, 4), (4096 // thin, 2))

    def map_of(cpr, omega=1.0, costly=False, **options):
        every = thin * (4 if costly else 1)
        return partial(jd.iv_curve, cpr, j_dc, j_ac[every // 2 :: every, None], omega, **options)

    def edges(cpr, orders, drives, omega=1.0):
        return partial(jd.step_edges, cpr, np.array(orders)[:, None], drives, omega)

    return {
        "map": map_of(diode),
        "map-omega-5": map_of(diode, 5),
        "map-omega-0.1": map_of(diode, 0.1),
        "map-omega-0.01": map_of(diode, 0.01, costly=True),
        "map-tol-1e-4": map_of(diode, tol=1e-4),
        "squid": map_of(squid),
        "squid-omega-0.1": map_of(squid, 0.1),
        "curve": partial(jd.iv_curve, diode, np.linspace(-4, 4, 20_001), 1.5),
        "sine": map_of(jd.CPR.sinusoidal()),
        "contact-0.9": map_of(jd.CPR.point_contact(0.9), costly=True),
        "contact-0.99": map_of(jd.CPR.point_contact(0.99), costly=True),
        "whole-steps": edges(diode, [0, 1, -2][: 3 // thin + 1], tongue),
        "half-steps": edges(diode, [0.5, -0.5, -1.5][: 3 // thin + 1], tongue),
        "edges-omega-0.1": edges(diode, [0, 1], tongue[2 * thin :: 4 * thin], 0.1),
        "contact-steps": edges(jd.CPR.point_contact(0.9), [1], tongue[::thin]),
        "lone-steps": lambda: [jd.step_edges(diode, 1, a) for a in tongue[::thin]],
        "scattered": partial(jd.iv_curve, diode, *scattered.T),
        "single-points": lambda: [jd.mean_voltage(diode, *point) for point in scattered],
        "undriven": partial(jd.iv_curve, diode, np.linspace(-4, 4, 1_000_000)),
    }


def use(checkout: str) -> None:
    os.environ["JDIODE_THREADS"] = "1"
    sys.path.insert(0, checkout)


def names() -> list[str]:
    return list(rows(1))


def microseconds(row: str, thin: int) -> float:
    """The time of one point or step."""
    work = rows(thin)[row]
    start = time.perf_counter()
    result = work()
    seconds = time.perf_counter() - start
    return 1e6 * seconds / (len(result) if isinstance(result, list) else result.converged.size)


def build(revision: str, folder: str) -> str:
    archive = subprocess.run(
        ["git", "archive", revision], cwd=ROOT, stdout=subprocess.PIPE, check=True
    )
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    subprocess.run([sys.executable, "setup.py", "-q", "build_ext", "-i"], cwd=folder, check=True)
    return folder


def parse(summary: str, thinned: str, rounds: int) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=summary)
    parser.add_argument("rows", nargs="*", metavar="ROW", help="by default all")
    parser.add_argument("--base", default=RELEASE)
    parser.add_argument("--thin", type=int, default=1, help=f"take only every so many {thinned}")
    parser.add_argument("--rounds", type=int, default=rounds)
    return parser.parse_args()


@contextmanager
def old_and_new(base: str) -> Iterator[tuple[ProcessPoolExecutor, ProcessPoolExecutor]]:
    """A process that imports jdiode from `base`, a revision or a folder, and one from here."""
    side = partial(ProcessPoolExecutor, 1, multiprocessing.get_context("spawn"), use)
    with tempfile.TemporaryDirectory() as folder:
        built = base if Path(base).is_dir() else build(base, folder)
        with side((built,)) as old, side((str(ROOT),)) as new:
            yield old, new


def compare(
    options: argparse.Namespace,
    unit: str,
    every_row: Callable[[], list[str]],
    timed: Callable[[str, int], float],
) -> None:
    """Print each row's best time on both sides, which take turns."""
    with old_and_new(options.base) as sides:
        print(f"{unit:18}{'base':>10}{'now':>10}{'gain':>8}")
        for row in options.rows or sides[1].submit(every_row).result():
            times = [
                [side.submit(timed, row, options.thin).result() for side in sides]
                for _ in range(options.rounds)
            ]
            before, now = np.min(times, axis=0)
            print(f"{row:18}{before:10.4g}{now:10.4g}{before / now:8.2f}", flush=True)


def main() -> None:
    compare(parse(__doc__.splitlines()[0], "drives", rounds=3), "µs each", names, microseconds)


if __name__ == "__main__":
    main()
