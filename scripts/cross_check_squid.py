"""Checks the accuracy promise for SQUIDs with inductance on random problems.

    python scripts/cross_check_squid.py [--points 10000] [--seed 0] [--slowest 0]

Run it after any change of method or of a tuned constant in csrc/squid/. The problems span
tolerances, instruction sets, CPRs, waveforms, omega from 0.03 to 30, inductances from 1e-9 to 100
and both asymmetries. Each has a curve without drive and one with it, and most the edges of a step.
Some points lie just beside those edges and the critical currents. The reference has a hundredth of
the tolerance, and errors are counted as in cross_check.py.
"""

import argparse
import collections
import os
import sys
import time
import warnings
from fractions import Fraction

import cross_check
import numpy as np

import jdiode as jd


def random_junction(rng: np.random.Generator) -> jd.CPR:
    kind = rng.uniform()
    if kind < 0.1:
        return jd.CPR.point_contact(1 - 10 ** rng.uniform(-1.5, -0.3))
    count = 1 if kind < 0.4 else rng.integers(2, 4)
    amplitudes = np.append(1, rng.uniform(-0.6, 0.6, count - 1))
    phases = rng.uniform(-np.pi, np.pi, count) * rng.integers(2)
    return jd.CPR(amplitudes, phases, period=4 * np.pi if kind > 0.93 else 2 * np.pi)


class Problem(cross_check.Problem):
    """One SQUID, flux, waveform, frequency and tolerance."""

    def __init__(self, rng: np.random.Generator) -> None:
        a, b = random_junction(rng), rng.uniform(0.2, 1) * random_junction(rng)
        decades = [(-9, -4), (-4, -1.5), (-1.5, 0.5), (0.5, 2)]
        low, high = decades[rng.choice(4, p=[0.15, 0.33, 0.47, 0.05])]
        self.kind = f"L from 1e{low:g}"
        skew, imbalance = np.clip(rng.uniform(-1.1, 1.1), -1, 1), rng.uniform(-0.8, 0.8)
        flux = rng.uniform(-1, 1)
        if rng.uniform() < 0.1:  # with its symmetries, a textbook SQUID is a special case
            b, skew, imbalance, flux = a, 0, 0, rng.choice([0, 0.5, flux])
        self.squid = jd.Squid(
            a / (unit := abs(a.amplitudes).max()),
            b / unit,
            inductance=10 ** rng.uniform(low, high),
            inductance_asymmetry=skew,
            conductance_asymmetry=imbalance,
        )
        self.omega = 10 ** (
            rng.uniform(-1.5, 1.5) if rng.uniform() < 0.4 else rng.uniform(-0.5, 0.5)
        )
        self.tol = 10.0 ** -rng.choice([3, 4, 6, 7, 8, 8, 8, 8, 9, 10])
        self.finer = max(self.tol / 100, cross_check.LEAST_TOL)
        self.given = {"flux": flux, "threads": 1}
        if rng.uniform() < 0.15:
            self.given["waveform"] = cross_check.random_waveform(rng)[0]
        self.unsure = 0  # answers of the reference that did not converge

    def reference(self, j_dc, j_ac):
        curve = jd.iv_curve(self.squid, j_dc, j_ac, self.omega, tol=self.finer, **self.given)
        self.unsure += np.count_nonzero(~curve.converged)
        return np.where(curve.converged, curve.voltage, np.nan)


def check(problem: Problem, rng: np.random.Generator):
    """Yields what was solved, at which biases, whether it converged, and its shares of tol."""
    squid, omega, options = problem.squid, problem.omega, {"tol": problem.tol, **problem.given}
    j_ac = (
        rng.uniform(0, 4) * max(1, omega / 3) if rng.uniform() < 0.85 else 10 ** rng.uniform(-4, 0)
    )

    def curve(what, j_dc, drive):
        found = jd.iv_curve(squid, j_dc, drive, omega, **options)
        return what, j_dc, found.converged, problem.shares(j_dc, drive, found.voltage, 1)

    def beside(edge, side):
        return edge + side * np.array([1, 1, -1]) * 10 ** rng.uniform(-10, -2, 3)

    limits = jd.critical_currents(squid, **options)
    near = beside(limits.plus, 1), beside(-limits.minus, -1)
    yield curve("undriven", np.concatenate([rng.uniform(-5, 5, 24), *near]), 0.0)
    # A large inductance relaxes slowly, and gets fewer points.
    slowness = squid.inductance * max(omega, 1)
    yield curve(
        "driven", rng.uniform(-4, 4, 64 if slowness < 1 else 16 if slowness < 10 else 4), j_ac
    )
    if slowness * rng.uniform() > 10:
        return

    q = int(rng.choice([1, 1, 1, 2, 2, 3, 5]))
    order = Fraction(round(rng.uniform(-1, 1) * q * rng.choice([3, max(3, 3 / omega)])), q)
    step = jd.step_edges(squid, [order], j_ac, omega, **options)
    voltage = omega * order.numerator / order.denominator
    for side, edge in (-1, step.lower), (1, step.upper):
        shares = problem.edge_shares(edge, np.array([j_ac]), voltage, side)
        yield "edge", edge, step.converged, shares
    side, edge = (-1, step.lower) if rng.integers(2) else (1, step.upper)
    yield curve("near an edge", beside(edge, side), j_ac)


def run(points: int, seed: int, slowest: float = 0) -> tuple[dict, list[str]]:
    """The counts of each share, and a line for each failure."""
    counts, failures = collections.defaultdict(collections.Counter), []
    while sum(counted.total() for counted in counts.values()) < points:
        rng = np.random.default_rng(seed)
        os.environ["JDIODE_SIMD"] = simd = str(rng.choice(jd._config.available_simd()))
        problem, start = Problem(rng), time.process_time()
        about = (
            f"seed {seed}, {simd}, L={problem.squid.inductance:.3g}, "
            f"omega={problem.omega:.3g}, tol={problem.tol}"
        )
        before = len(failures)
        for what, j_dc, converged, shares in check(problem, rng):
            counts[f"{what}, {problem.kind}"].update(shares.tolist())
            for i in np.flatnonzero((shares > 1) | ~converged):
                fault = "wrong" if converged[i] else "not converged"
                failures.append(f"{about}, {what}, j_dc={j_dc[i]}: {fault}")
        if problem.unsure:
            failures.append(f"{about}: {problem.unsure} references did not converge")
        for line in failures[before:]:
            print(line, flush=True)
        if 0 < slowest < (took := time.process_time() - start):
            print(f"{about}: took {took:.1f} s", flush=True)
        seed += 1
    return counts, failures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0, help="of the first problem")
    parser.add_argument("--slowest", type=float, default=0, help="name problems that take longer")
    options = parser.parse_args()
    warnings.simplefilter("ignore", jd.ConvergenceWarning)
    counts, failures = run(options.points, options.seed, options.slowest)
    shares = *cross_check.SHARES, np.inf
    print(f"{'share of tol':30}", *(f"{share:>8}" for share in (*shares[:-1], "more")))
    for name, counted in sorted(counts.items()):
        print(f"{name:30}", *(f"{counted[share]:8}" for share in shares))
    print(f"{sum(counted.total() for counted in counts.values())} points, {len(failures)} failures")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
