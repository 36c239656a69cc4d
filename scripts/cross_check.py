"""Checks the accuracy promise of the overdamped solvers on random problems.

    python scripts/cross_check.py [--points 100000] [--seed 0] [--waveforms 0.3] [--against FOLDER]

Run it after any change of method or of a tuned constant; 100,000 points take some minutes. The
problems span tolerances, instruction sets, CPRs and omega from 0.01 to 30. Each has a curve, a
tongue of edges, and points just inside and outside those edges. A share of them, set by
--waveforms, is driven by two tones, random harmonics or pulses; with --against none is.

The reference solves the same points in random order, so that they share no work, at a hundredth of
the tolerance. With --against it is another built checkout, such as the last release. Each error is
given as the least share of tol that the promise needs to cover it; above 1 is a failure.
"""

import argparse
import collections
import multiprocessing
import os
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction

import numpy as np

SHARES = (0.1, 0.3, 0.6, 1.0)
LEAST_TOL = 1e-11


def use(checkout: str | None) -> None:
    """Makes the reference's process import that checkout."""
    if checkout:
        sys.path.insert(0, os.path.abspath(checkout))


def reference_voltages(series: tuple, j_dc, j_ac, omega: float, tol: float, drive: dict):
    """NaN where the reference does not converge."""
    import jdiode as jd

    warnings.simplefilter("ignore", jd.ConvergenceWarning)
    order = np.random.default_rng(0).permutation(len(j_dc))
    cpr = jd.CPR(*series[:2], period=series[2])
    curve = jd.iv_curve(cpr, j_dc[order], j_ac[order], omega, tol=tol, threads=1, **drive)
    return np.where(curve.converged, curve.voltage, np.nan)[np.argsort(order)]


def random_cpr(rng: np.random.Generator):
    """A CPR whose largest amplitude is 1, and the name of its kind."""
    import jdiode as jd

    kind = rng.choice(["sine", "harmonics", "contacts"], p=[0.12, 0.68, 0.2])
    if kind == "contacts":
        first, second = (jd.CPR.point_contact(1 - 10 ** rng.uniform(-2, -0.3)) for _ in range(2))
        cpr = jd.Squid(first, rng.choice([0, rng.uniform()]) * second).cpr(rng.uniform(-0.4, 0.4))
    else:
        count = 1 if kind == "sine" else rng.integers(2, 7)
        amplitudes = rng.uniform(size=count) * 10 ** -rng.choice([0.0, 0, 0, 1, 4], count)
        period = 2 * np.pi * rng.choice([1, 1, 1, 2])
        cpr = jd.CPR(amplitudes, rng.uniform(-np.pi, np.pi, count), period=period)
    return (1 / abs(cpr.amplitudes).max()) * cpr, str(kind)


def random_waveform(rng: np.random.Generator):
    """A waveform whose greatest magnitude is about 1, or more for pulses, and its kind."""
    import jdiode as jd

    kind = rng.choice(["tones", "series", "pulses"], p=[0.4, 0.3, 0.3])
    if kind == "tones":
        harmonics = rng.choice(np.arange(1, rng.choice([3, 3, 6, 25])), 2, replace=False)
        ratio = rng.uniform(-1, 1) * 10.0 ** -rng.choice([0, 0, 0, 2, 5])
        return jd.Waveform.two_tone(ratio, rng.uniform(-np.pi, np.pi), tuple(harmonics)), str(kind)
    if kind == "series":
        k = np.arange(1, 1 + rng.choice([3, 5, 12, 40, 256], p=[0.3, 0.3, 0.2, 0.15, 0.05]))
        amplitudes = rng.uniform(-1, 1, k.size) / k ** rng.choice([0, 1, 3])
        amplitudes /= np.linalg.norm(amplitudes)
        return jd.Waveform(amplitudes, rng.uniform(-np.pi, np.pi, k.size)), str(kind)
    width = 10 ** rng.uniform(-2, -0.5)
    pulses = jd.Waveform.pulses(width).amplitudes * rng.choice([-1, 1]) / width ** rng.uniform()
    return jd.Waveform(pulses, np.arange(1, pulses.size + 1) * rng.uniform(0, 2 * np.pi)), str(kind)


class Problem:
    """One junction, waveform, frequency and tolerance, with the reference's answers for it."""

    def __init__(
        self, rng: np.random.Generator, pool: ProcessPoolExecutor, waveforms: float
    ) -> None:
        self.cpr, self.kind = random_cpr(rng)
        self.omega = 10 ** rng.uniform(-2 if rng.uniform() < 0.4 else -1, np.log10(30))
        self.tol = 10.0 ** -rng.choice([3, 4, 5, 6, 7, 8, 8, 8, 9, 10, 11])
        self.finer = max(self.tol / 100, LEAST_TOL)
        self.pool = pool
        self.drive, self.shape = {}, "cosine"  # the solvers' keyword, and its kind
        if waveforms and rng.uniform() < waveforms:
            self.drive["waveform"], self.shape = random_waveform(rng)

    def reference(self, j_dc, j_ac):
        series = self.cpr.amplitudes, self.cpr.phases, self.cpr.period
        arguments = series, j_dc, j_ac, self.omega, self.finer, self.drive
        return self.pool.submit(reference_voltages, *arguments).result()

    def shares(self, j_dc, j_ac, voltage, spread: float):
        """For each point, the least share s for which the true voltage is within `spread` s tol of
        this one at a bias within s tol; infinite if there is none."""
        j_dc, j_ac, voltage = np.broadcast_arrays(j_dc, j_ac, voltage)
        close = abs(self.reference(j_dc, j_ac) - voltage) <= spread * SHARES[0] * self.tol
        found = np.where(close, SHARES[0], np.inf)
        for share in SHARES:
            left, reach = np.flatnonzero(found == np.inf), share * self.tol + self.finer
            low, high = (self.reference(j_dc[left] + by, j_ac[left]) for by in (-reach, reach))
            room = spread * reach + self.finer
            outside = (voltage[left] < low - room) | (voltage[left] > high + room)
            found[left[~outside]] = share
        return found

    def edge_shares(self, edge, j_ac, voltage: float, side: int):
        """The same for edges. Each must touch the step, and a little further out be off it."""
        found = self.shares(edge, j_ac, voltage, 0)
        beyond = self.reference(edge + side * (self.tol + 2 * self.finer), j_ac)
        return np.where(side * (beyond - voltage) <= 0, np.inf, found)


def check(problem: Problem, rng: np.random.Generator):
    """Yields what was solved, at which biases and drives, whether it converged, and its shares."""
    import jdiode as jd

    cpr, omega = problem.cpr, problem.omega
    options = {"tol": problem.tol, "threads": 1, **problem.drive}
    costly = (omega < 0.1) + (problem.kind == "contacts")
    j_ac = (
        rng.uniform(0, 4) * max(1, omega / 3) if rng.uniform() < 0.8 else 10 ** rng.uniform(-4, 0)
    )
    half = 10 ** rng.uniform(-2, 0.7)
    j_dc = rng.uniform(-3, 3) + np.linspace(-half, half, (300, 60, 12)[costly])
    curve = jd.iv_curve(cpr, j_dc, j_ac, omega, **options)
    yield "curve", j_dc, j_ac, curve.converged, problem.shares(j_dc, j_ac, curve.voltage, 1)

    q = int(rng.choice([1, 1, 1, 2, 2, 3, 5]))
    order = Fraction(round(rng.uniform(-1, 1) * q * rng.choice([3, max(3, 3 / omega)])), q)
    drives = j_ac * (1 + 10 ** rng.uniform(-3, -1) * np.arange((10, 3, 1)[costly]))
    steps = jd.step_edges(cpr, order, drives, omega, **options)
    voltage = omega * order.numerator / order.denominator
    for side, edge in (-1, steps.lower), (1, steps.upper):
        shares = problem.edge_shares(edge, drives, voltage, side)
        yield f"edge of {order}", edge, drives, steps.converged, shares
        near = edge + side * rng.choice([1, 1, -1], edge.size) * 10 ** rng.uniform(
            -10, -3, edge.size
        )
        curve = jd.iv_curve(cpr, near, drives, omega, **options)
        yield "near", near, drives, curve.converged, problem.shares(near, drives, curve.voltage, 1)


def main() -> int:
    import jdiode as jd

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0, help="of the first problem")
    parser.add_argument("--waveforms", type=float, default=0.3, help="their share of the problems")
    parser.add_argument("--against", metavar="FOLDER")
    options = parser.parse_args()
    warnings.simplefilter("ignore", jd.ConvergenceWarning)
    counts, failures, seed = collections.defaultdict(collections.Counter), 0, options.seed
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, use, (options.against,)) as pool:
        pool.submit(use, None).result()  # starts it, before an instruction set is chosen
        while sum(counted.total() for counted in counts.values()) < options.points:
            rng = np.random.default_rng(seed)
            os.environ["JDIODE_SIMD"] = simd = str(rng.choice(jd._config.available_simd()))
            problem = Problem(rng, pool, 0 if options.against else options.waveforms)
            for what, j_dc, j_ac, converged, shares in check(problem, rng):
                counts[f"{what.split()[0]}, {problem.kind}, {problem.shape}"].update(
                    shares.tolist()
                )
                for i in np.flatnonzero((shares > 1) | ~converged):
                    failures += 1
                    print(
                        f"seed {seed}, {simd}, {problem.kind}, {problem.shape}, {what}:",
                        f"j_dc={j_dc[i]}",
                        f"j_ac={np.broadcast_to(j_ac, j_dc.shape)[i]} omega={problem.omega}",
                        f"tol={problem.tol}: {'wrong' if converged[i] else 'not converged'}",
                        flush=True,
                    )
            seed += 1
    print(f"{'share of tol':26}", *(f"{share:>8}" for share in (*SHARES, "more")))
    for name, counted in sorted(counts.items()):
        print(f"{name:26}", *(f"{counted[share]:8}" for share in (*SHARES, np.inf)))
    print(f"{seed - options.seed} problems, {failures} failures")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
