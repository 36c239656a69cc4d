"""Checks the driven noisy voltage on seeded random cases. Exits with 1 if any check fails.

    python scripts/check_noise.py release FOLDER   # against a built checkout of 8c144b1
    python scripts/check_noise.py error            # `error` against a solution at tol = 1e-11
    python scripts/check_noise.py running          # the same under a weak, slow drive, running
    python scripts/check_noise.py reach            # the ranges that docs/noise.md lists converge

The options --cases and --seed choose the sample.
"""

import argparse
import multiprocessing
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]


def draw(random, least_noise, most_noise=2, omegas=(0.2, 10)):
    """A case: a series of up to four harmonics with largest amplitude 1, or a point contact."""

    def logarithmic(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    count = random.integers(1, 5)
    amplitudes = random.uniform(-1, 1, count) / np.arange(1, count + 1) ** random.integers(2)
    return {
        "series": (amplitudes / abs(amplitudes).max(), random.uniform(-np.pi, np.pi, count)),
        "contact": random.uniform(0.3, 0.95) if random.random() < 0.1 else None,
        "point": (random.uniform(-4, 4), random.uniform(0, 4), logarithmic(*omegas)),
        "noise": logarithmic(least_noise, most_noise),
    }


def solve(case, tol):
    """The voltage and its error, over the largest amplitude, and whether they converged."""
    import jdiode as jd

    cpr = jd.CPR.point_contact(case["contact"]) if case["contact"] else jd.CPR(*case["series"])
    cpr = cpr * (1 / abs(cpr.amplitudes).max())
    drive = {"waveform": jd.Waveform.two_tone(*case["tones"])} if "tones" in case else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jd.ConvergenceWarning)
        curve = jd.iv_curve(cpr, *case["point"], noise=case["noise"], tol=tol, threads=1, **drive)
    return float(curve.voltage), float(curve.error), bool(curve.converged)


def use(checkout):
    sys.path.insert(0, str(checkout))


def against_release(random, options):
    """The difference, over twice tol."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, use, (options.folder,)) as release:
        for _ in range(options.cases or 500):
            case, tol = draw(random, 0.005), random.choice([1e-4, 1e-6, 1e-8, 1e-8, 1e-10])
            old, _, was_converged = release.submit(solve, case, tol).result()
            new, _, converged = solve(case, tol)
            if was_converged:
                yield (case, tol), abs(new - old) / (2 * tol) if converged else np.inf


def against_tightest(random, options):
    """The true error, over the reported one."""
    for _ in range(options.cases or 500):
        case = draw(random, 0.001, omegas=(0.2, 100))
        if random.random() < 0.3:
            case["tones"] = random.uniform(0, 1), random.uniform(-np.pi, np.pi)
        yield from shares_of_error(case, 10 ** random.uniform(-9, -3, 4))


def while_running(random, options):
    """The true error, over the reported one, where the density hardly changes in a period.

    The error of the time steps changes sign there, so that two resolutions can agree by accident.
    That happens only in a narrow range of tol, and so each case gets many.
    """
    for _ in range(options.cases or 200):
        case = draw(random, 0.003, 0.2, (0.03, 0.4)) | {"contact": None}
        bias = random.choice([-1, 1]) * random.uniform(0.8, 3.5) * abs(case["series"][0]).sum()
        case["point"] = bias, 10 ** random.uniform(-3, 0), case["point"][2]
        yield from shares_of_error(case, 10 ** random.uniform(-9.5, -4, 20))


def shares_of_error(case, tols):
    exact, slack, _ = solve(case, 1e-11)
    for tol in tols:
        voltage, error, _ = solve(case, tol)
        yield (case, tol), abs(voltage - exact) / (error + slack)


def reach(random, options):
    """The reported error, over the default tol."""
    diode = {"series": ([1, 1], [0, -np.pi / 2]), "contact": None}
    count = options.cases or 100
    cases = [draw(random, 0.01, 100, (0.2, 1000)) for _ in range(count)]
    cases += [draw(random, 1e-4, 1e-4, (0.2, 5)) | {"contact": None} for _ in range(count // 10)]
    cases += [diode | {"point": (j, a, 1e-4), "noise": 0.1} for j, a in [(0.5, 4), (-4, 2)]]
    cases += [diode | {"point": (j, 1000, 1), "noise": 0.1} for j in (0.5, -4)]
    cases += [diode | {"point": (1.08, 1.64, omega), "noise": 1e-4} for omega in (0.2, 1)]
    cases += [{"contact": 0.999, "point": (1.5, 2, 0.2), "noise": 0.01}]
    for case in cases:
        yield case, solve(case, 1e-8)[1] / 1e-8


def main():
    checks = {"release": against_release, "error": against_tightest}
    checks |= {"running": while_running, "reach": reach}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("check", choices=checks)
    parser.add_argument("folder", nargs="?")
    parser.add_argument("--cases", type=int)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.check == "release" and not (options.folder and Path(options.folder).is_dir()):
        parser.error("release needs the folder of a built checkout")
    use(ROOT)
    check, shares, last = checks[options.check], [], time.perf_counter()
    for case, share in check(np.random.default_rng(options.seed), options):
        shares.append(share)
        seconds = time.perf_counter() - last
        if not share <= 1 or seconds > 5:
            print(
                f"{'ok' if share <= 1 else 'FAILS'}: {share:.3g} in {seconds:.0f} s, {case}",
                flush=True,
            )
        last = time.perf_counter()
    print(f"{check.__doc__.splitlines()[0]} {len(shares)} results, the worst {np.max(shares):.3g}")
    sys.exit(not np.max(shares) <= 1)


if __name__ == "__main__":
    main()
