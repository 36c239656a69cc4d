"""Holds `detect_steps` to its promises on seeded random curves, read by a faulty voltmeter.

    python scripts/check_detection.py [--curves 500] [--seed 0]
    python scripts/check_detection.py --speed     # the times of reading and detecting

Each curve has a random junction, drive, grid and heat, and is read with a random offset, a gain
within 5%, a series resistance, noise and a finite resolution. A fifth of the curves have no drive.
The check fails if a step of the wrong order is reported without a warning, if fewer than 98% of the
steps that are ten samples wide are found, or if an undriven curve gives anything but step 0.

A step's true width is solved for. Under heat it counts only the samples at which the noiseless
curve is less than half as steep as the resistor alone, since heat wipes out a narrow step. A step
is found if it has its order; on a curve with a warning, all orders may be shifted alike.
"""

import argparse
import sys
import tempfile
import time
import warnings
from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np

import jdiode as jd


def junction(rng):
    """A noiseless curve: its bias, voltage, omega, whether it is driven, and its wide steps."""
    cpr = jd.CPR.minimal(
        rng.choice([0, rng.uniform(0, 1)], p=[0.2, 0.8]), rng.uniform(0, 2 * np.pi)
    )
    omega = float(np.exp(rng.uniform(np.log(0.3), np.log(2))))
    j_ac = rng.uniform(0.3, 2.5) * (rng.random() > 0.2)
    heat = np.exp(rng.uniform(np.log(0.005), np.log(0.05))) * (rng.random() < 0.4)
    reach = rng.uniform(2.2, 4)
    bias = np.linspace(-reach, reach, rng.integers(150, 350 if heat else 900))
    voltage = jd.mean_voltage(cpr, bias, j_ac, omega, noise=heat, tol=1e-4, threads=1)
    wide = [Fraction(0)]
    if j_ac:
        span = {"j_range": (-reach, reach), "min_width": 9 * (bias[1] - bias[0])}
        steps = jd.find_steps(cpr, j_ac, omega, **span, tol=1e-4, threads=1)
        flat = np.gradient(voltage, bias) < 0.5 if heat else True
        on = (steps.lower[:, None] <= bias) & (bias <= steps.upper[:, None]) & flat
        orders = map(Fraction, steps.p.tolist(), steps.q.tolist())
        wide = [order for order, count in zip(orders, on.sum(axis=1), strict=True) if count >= 10]
    return bias, voltage, omega, bool(j_ac), wide


def reading(rng, bias, voltage, omega):
    """What a faulty voltmeter makes of a curve."""
    offset = omega * rng.choice([0, rng.uniform(-0.5, 0.5), rng.uniform(-4, 4)], p=[0.1, 0.6, 0.3])
    gain, resistance = rng.uniform(0.95, 1.05), rng.uniform(0, 0.3) * (rng.random() < 0.7)
    noise = omega * 10 ** rng.uniform(-4, -2) * (rng.random() < 0.9)
    digit = omega * 10 ** rng.uniform(-3, -1.5) * (rng.random() < 0.6)
    read = gain * (voltage + resistance * bias) + offset + rng.normal(0, noise, bias.size)
    return digit * np.round(read / digit) if digit else read


def judge(bias, voltage, omega, driven, wide, read):
    """The counts for one curve."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", jd.CalibrationWarning)
        steps = jd.detect_steps(bias, read, omega)
    warned = any(x.category is jd.CalibrationWarning for x in caught)
    orders = list(map(Fraction, steps.p.tolist(), steps.q.tolist()))
    # An order is right if the true curve has its voltage within the reported edges.
    low, high = np.interp([steps.lower, steps.upper], bias, voltage / omega)
    right = [a - 0.005 <= x <= b + 0.005 for x, a, b in zip(orders, low, high, strict=True)]
    misses = (low + high) / 2 - steps.p / steps.q
    shift = Fraction(round(2 * np.median(misses)), 2) if warned and orders else 0
    return Counter(
        curves=1,
        warned=warned,
        shifted=shift != 0,
        reported=len(orders),
        wrong=0 if warned else right.count(False),
        wide=len(wide),
        found=sum(x - shift in orders for x in wide),
        exact=sum(x in orders for x in wide),
        undriven=not driven,
        spurious=not driven and orders != [0],
    )


def check(curves, seed):
    """The counts over all curves, with a line printed for each curve at fault."""
    total = Counter()
    for index in range(curves):
        rng = np.random.default_rng([seed, index])
        curve = junction(rng)
        counts = judge(*curve, reading(rng, *curve[:3]))
        if counts["wrong"] or counts["spurious"] or counts["exact"] < counts["wide"]:
            print(f"curve {index}: {dict(+counts)}", flush=True)
        total.update(counts)
    return total


def speed():
    """Print the CPU time of each task beside its target."""
    rng = np.random.default_rng(0)
    bias = np.linspace(-3, 3, 1000)
    voltage = jd.mean_voltage(jd.CPR.minimal(1, np.pi / 2), bias, 1.5, tol=1e-5)
    for noise in 0.0005, 0.002, 0.01:
        start = time.process_time()
        jd.detect_steps(bias, voltage + rng.normal(0, noise, bias.size), 1, max_denominator=64)
        took = time.process_time() - start
        print(f"1,000 samples, noise {noise}, max_denominator 64: {took:.2f} s (target: under 1)")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "map.csv")
        rows = np.c_[np.arange(1000).repeat(1000), np.tile(bias, 1000), np.tile(voltage, 1000)]
        np.savetxt(path, rows, "%.7g", ",", header="B (mT),I (uA),V (uV)")
        start = time.process_time()
        jd.read_curves(path)
        print(f"reading a million rows: {time.process_time() - start:.2f} s (target: a few)")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--curves", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--speed", action="store_true")
    args = parser.parse_args()
    if args.speed:
        return speed()
    n = check(args.curves, args.seed)
    print(f"{n['curves']} curves, {n['warned']} with a warning, {n['shifted']} of them shifted")
    print(f"wrong order without a warning: {n['wrong']} of {n['reported']} steps")
    print(f"steps ten samples wide: {n['found']} of {n['wide']} found, {n['exact']} unshifted")
    print(f"undriven curves with anything but step 0: {n['spurious']} of {n['undriven']}")
    return int(bool(n["wrong"] or n["spurious"] or n["found"] < 0.98 * n["wide"]))


if __name__ == "__main__":
    sys.exit(main())
