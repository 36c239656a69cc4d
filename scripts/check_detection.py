"""Holds the detectors to their promises on the seeded random curves of detection_bench.py.

    python scripts/check_detection.py [critical | steps | voltmeter] [--curves 2000] [--seed 0]

Critical currents. A result is wrong if it is converged, and the curve has no junction or a current
lies outside the range in which a person might put it: from where the true voltage leaves zero to
where it is plain to see, give or take 3% and two samples, or three if the bias is noisy. A person
can read a curve whose plateau has eight samples, and whose voltage beside it is twenty times its
faults. That leaves out one sweep of a hysteretic junction, its dV/dI if it is retrapped within two
samples of zero bias, and a driven curve whose voltmeter is off by a quarter of a step. The check
fails if more than one result in a thousand is wrong, or under 95% of the readable ones converge.

Steps. An order is wrong if the true curve does not have its voltage between the reported edges.
The check fails if over 2% of the curves have a wrong order without a warning, if under 94% of the
steps that are ten samples wide and twenty times the faults high are found, or if over 2% of the
undriven curves give a step other than 0. After a warning, all orders may be shifted alike.

Voltmeter. Steps once more, on a quarter as many curves, with only an offset, a gain within 5%, a
series resistance, white noise and a finite resolution. Here no order may be wrong without a
warning, 98% of the steps that are ten samples wide must be found, and an undriven curve must have
step 0 alone.
"""

import argparse
import sys
import warnings
from collections import Counter
from fractions import Fraction

import numpy as np
from detection_bench import JUNCTIONS, NO_JUNCTION, case

import jdiode as jd


def warned(detect, *arguments, **keywords):
    """A detector's result, and the words of its warning."""
    with warnings.catch_warnings(record=True, action="error"):
        warnings.simplefilter("always", jd.CalibrationWarning)
        with warnings.catch_warnings(record=True) as caught:
            found = detect(*arguments, **keywords)
    return found, " ".join(str(x.message) for x in caught)


def plausible(made):
    """For plus and for minus, the least and the greatest current that a person might read off."""
    if made.retrapping:
        ranges = np.transpose([made.switching] * 2)
    else:
        order = np.argsort(made.bias)
        bias, true = made.bias[order], np.maximum.accumulate(made.true[order])
        height = min(made.omega, 1) if made.device == "driven" else 1
        plain = min(max(8 * made.blur, 0.06 * height), 0.6 * height)
        levels = np.array([2e-3 * height, plain])
        ranges = np.array([np.interp(levels, true, bias), -np.interp(-levels, true, bias)])
    slack = (2 + ("noisy bias" in made.faults)) * made.spacing + 0.03
    return ranges + np.array([-slack, slack])


def readable(made):
    width = sum(made.switching)
    if made.device in NO_JUNCTION or width < 8 * made.spacing:
        return False
    integral = {"lock-in", "integrated"} & {*made.faults}
    if made.device == "driven":
        zero = min(made.switching) > 0 if integral else abs(made.offset) < made.omega / 4
        return zero and Fraction(0) in made.wide and 20 * made.blur < min(made.omega, width)
    if made.retrapping and integral and made.retrapping[0] < 2 * made.spacing:
        return False
    return 20 * made.blur < 1 and not (made.retrapping and made.path in ("up", "down"))


def judge_critical(rng):
    made = case(rng, JUNCTIONS * 2 + NO_JUNCTION)
    found, said = warned(jd.detect_critical_currents, made.curves())
    converged, ranges = bool(found.converged[0]), plausible(made)
    currents = np.r_[found.plus, found.minus]
    right = made.device in JUNCTIONS and all((ranges[:, 0] < currents) & (currents < ranges[:, 1]))
    counts = Counter(
        curves=1,
        converged=converged,
        wrong=converged and not right,
        readable=readable(made),
        missed=readable(made) and not converged,
        empty=made.device in NO_JUNCTION,
        unexplained=made.device in NO_JUNCTION and not (said and np.isnan(currents).all()),
    )
    faulty = counts["wrong"] or counts["missed"] or counts["unexplained"]
    return (
        made,
        counts,
        faulty and f"{currents.round(2)} for {ranges.round(2).tolist()} {said[:40]}",
    )


def judge_steps(rng):
    made = case(rng, ["driven"] * 12 + JUNCTIONS + NO_JUNCTION)
    gain = rng.uniform(0.95, 1.05)
    steps, said = warned(jd.detect_steps, made.curves(), omega=made.omega / gain)
    orders = list(map(Fraction, steps.p.tolist(), steps.q.tolist()))
    driven, wrong, shift = made.device == "driven", 0, 0
    if driven and orders:
        order = np.argsort(made.bias)
        edges = np.array([steps.lower - made.spacing, steps.upper + made.spacing])
        low, high = np.interp(edges, made.bias[order], made.true[order] / made.omega)
        wrong = sum(
            not a - 0.01 <= x <= b + 0.01 for x, a, b in zip(orders, low, high, strict=True)
        )
        middles = np.interp(edges.mean(axis=0), made.bias[order], made.true[order] / made.omega)
        shift = Fraction(round(2 * np.median(middles - steps.p / steps.q)), 2) if said else 0
    clear = made.wide if driven and 20 * made.blur < made.omega else []
    if "clipping" in made.faults:
        clear = [x for x in clear if abs(x) * made.omega < 0.5 * np.abs(made.true).max()]
    counts = Counter(
        curves=1,
        warned=bool(said),
        reported=len(orders),
        wrong=bool(wrong and not any(x in said for x in ("offset", "gain of", "spaced"))),
        wide=len(clear),
        missed=sum(x - shift not in orders for x in clear),
        undriven=not driven,
        spurious=not driven and bool({*orders} - {*made.wide}),
    )
    faulty = counts["wrong"] or counts["missed"] or counts["spurious"]
    told = f"{' '.join(map(str, orders))} for {' '.join(map(str, made.wide))} {said[:40]}"
    return made, counts, faulty and told


def tally(judge, curves, seed):
    """The counts over all curves, with a line printed for each curve at fault."""
    total = Counter()
    for index in range(curves):
        made, counts, fault = judge(np.random.default_rng([seed, index]))
        if fault:
            kinds = [x for x in ("wrong", "missed", "spurious", "unexplained") if counts[x]]
            print(
                index, *kinds, f"({made.device}, {made.path}, {made.faults}): {fault}", flush=True
            )
        total.update({name: int(count) for name, count in counts.items()})
    return total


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


def voltmeter(curves, seed):
    n = check(curves // 4, seed)
    print(f"{n['curves']} curves, {n['warned']} with a warning, {n['shifted']} of them shifted")
    print(f"wrong order without a warning: {n['wrong']} of {n['reported']} steps")
    print(f"steps ten samples wide: {n['found']} of {n['wide']} found, {n['exact']} unshifted")
    print(f"undriven curves with anything but step 0: {n['spurious']} of {n['undriven']}")
    return not (n["wrong"] or n["spurious"] or n["found"] < 0.98 * n["wide"])


def critical(curves, seed):
    n = tally(judge_critical, curves, seed)
    print(f"{n['curves']} curves: {n['converged']} converged, {n['wrong']} of them wrong")
    print(f"readable but not converged: {n['missed']} of {n['readable']}")
    print(f"no junction, but not NaN with a warning: {n['unexplained']} of {n['empty']}")
    return n["wrong"] <= curves / 1000 and n["missed"] <= 0.05 * n["readable"]


def steps(curves, seed):
    n = tally(judge_steps, curves, seed)
    print(f"{n['curves']} curves, {n['warned']} with a warning, and {n['reported']} steps")
    print(f"curves with a wrong order and no warning of it: {n['wrong']}")
    print(f"clear steps that were missed: {n['missed']} of {n['wide']}")
    print(f"undriven curves with a false step: {n['spurious']} of {n['undriven']}")
    few = n["wrong"] <= 0.02 * curves and n["spurious"] <= 0.02 * n["undriven"]
    return few and n["missed"] <= 0.06 * n["wide"]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", nargs="?", choices=["critical", "steps", "voltmeter"])
    parser.add_argument("--curves", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    parts = [x for x in (critical, steps, voltmeter) if args.part in (None, x.__name__)]
    passed = [part(args.curves, args.seed) for part in parts]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
