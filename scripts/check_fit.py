"""Checks `fit_squid` on simulated patterns whose parameters are known.

    python scripts/check_fit.py [--patterns 200] [--seed 1] [--processes 2] [--kind KIND]
    python scripts/check_fit.py --spacing all [--kind KIND] [--patterns 200]
    python scripts/check_fit.py --measured PLUS.csv MINUS.csv

It fails unless 97% of the fits reach the residual of the true parameters, 90% to 99% of the
parameters that are not listed as undetermined lie within two errors of the truth, and at most 5% of
the SQUIDs of two plain sines are said to show higher harmonics. Of the other kinds, `one` has one
polarity, `rough` has outliers, gaps and quantisation, and `harmonics` has two free harmonics.
--spacing chooses how the fields are spread, of those in `SPACINGS`. Whatever it is, the check also
fails if a period that is not listed as undetermined lies more than five errors from the truth.
With --measured it prints the fits to two files, with and without an envelope.
"""

import argparse
import collections
import functools
import itertools
import multiprocessing
import sys
import time

import lmfit  # noqa: F401  (so that its import is not timed)
import numpy as np

import jdiode as jd

KINDS = "contacts", "sines", "one", "rough", "harmonics"
SHARES = "reached", "harmonics", "doubted", "shortened"
KEYWORDS = {"rough": {"loss": "cauchy"}, "harmonics": {"junctions": 2}}


def _far(rng, count):
    """Distances of 10 to 100,000 periods, to either side."""
    return rng.choice([-1, 1], count) * 10 ** rng.uniform(1, 5, count)


def _clusters(rng, centres, widths):
    return np.ravel(
        centres[:, None] + rng.uniform(*widths) * np.linspace(0, 1, 300 // centres.size)
    )


# Fields in periods, from a generator and 300 even fields over 2 to 15 periods.
SPACINGS = {
    "even": lambda rng, even: even,
    "random": lambda rng, even: rng.uniform(-1, 1, 300) * 10 ** rng.uniform(0.2, 2.3),
    "logarithmic": lambda rng, even: np.logspace(rng.uniform(-3, -1), rng.uniform(0.7, 4), 300),
    "fine_and_coarse": lambda rng, even: np.r_[
        even[::2], np.linspace(-1, 1, rng.integers(10, 150)) * 10 ** rng.uniform(1, 2.5)
    ],
    "far_points": lambda rng, even: np.r_[even, _far(rng, rng.integers(1, 5))],
    "two_clusters": lambda rng, even: _clusters(rng, np.r_[0, _far(rng, 1)], (1.2, 4)),
    "short_clusters": lambda rng, even: _clusters(
        rng, rng.uniform(-30, 30, rng.integers(6, 30)), (0.1, 0.9)
    ),
    "regular_clusters": lambda rng, even: _clusters(
        rng, rng.uniform(1, 8) * np.arange(rng.integers(4, 12)), (0.5, 2)
    ),
}


def simulated(kind, seed, index, spacing="even"):
    """The true parameters, the arguments of the fit, and the true currents."""
    rng = np.random.default_rng([seed, index, KINDS.index(kind)])
    ampere, tesla = 10.0 ** rng.choice([-6, 0, 3]), 10.0 ** rng.choice([-6, -3, 1])
    currents = ampere * rng.uniform(0.5, 2) * rng.permutation([1, rng.uniform(0.05, 1)])
    tau = rng.uniform(0, 0.97, 2) * (kind != "sines")
    period = tesla * rng.uniform(0.5, 2)
    truth = {
        "ic_a": currents[0],
        "ic_b": currents[1],
        "transparency_a": tau[0],
        "transparency_b": tau[1],
        "period": period,
        "field_offset": period * rng.uniform(-0.5, 0.5),
        "inductance": rng.uniform(0, 2) / currents.sum(),
        "inductance_asymmetry": rng.uniform(-1, 1),
        "current_offset": currents.sum() * rng.uniform(-0.03, 0.03) * (kind != "one"),
    }
    a, b = currents * jd.CPR.point_contact(tau)
    if kind == "harmonics":
        second = rng.uniform(-0.6, 0.6, 2)
        del truth["transparency_a"], truth["transparency_b"]
        truth |= {"harmonic_2_a": second[0], "harmonic_2_b": second[1]}
        shapes = jd.CPR(np.column_stack([[1, 1], second]))
        a, b = currents / jd.critical_currents(shapes).plus * shapes
    squid = jd.Squid(a, b, **{x: truth[x] for x in ("inductance", "inductance_asymmetry")})
    even = rng.uniform(2, 15) * (np.linspace(-0.5, 0.5, 300) + rng.uniform(-0.4, 0.4))
    field = period * SPACINGS[spacing](rng, even)
    exact = jd.critical_currents(squid, flux=(field - truth["field_offset"]) / period)
    clean = np.array([exact.plus, exact.minus]) + np.array([[1], [-1]]) * truth["current_offset"]
    noise = currents.sum() * np.exp(rng.uniform(np.log(0.003), np.log(0.03)))
    measured = clean + noise * rng.standard_normal(clean.shape)
    if kind == "rough":
        wild = rng.random(clean.shape) < 0.02
        measured[wild] *= rng.uniform(0, 2, wild.sum())
        measured = noise * np.rint(measured / noise)
        measured[rng.random(clean.shape) < 0.05] = np.nan
    if kind == "one":
        measured[1] = np.nan
    return truth, field, measured, clean


def outcome(kind, seed, index, spacing="even"):
    """How the fit to one pattern fares."""
    truth, field, measured, clean = simulated(kind, seed, index, spacing)
    began = time.process_time()
    try:
        fit = jd.fit_squid(field, *measured, **KEYWORDS.get(kind, {}))
    except ValueError as refusal:
        print(f"  pattern {index} is refused: {refusal}")
        return dict.fromkeys([*SHARES, "seconds"], False) | {"deviations": {}}
    seconds = time.process_time() - began
    misses = {name: fit.values[name] - value for name, value in truth.items()}
    misses["field_offset"] -= truth["period"] * round(misses["field_offset"] / truth["period"])
    used = ~np.isnan(measured) & np.isin(field, fit.field)
    found, true = fit.residuals, (measured - clean)[used]
    if kind == "rough":  # a robust fit does not seek the least squares
        width = 2.385 * np.quantile(np.abs(found), 0.6827)
        found, true = (np.sqrt(np.log1p((x / width) ** 2)) for x in (found, true))
    return {
        "reached": np.sum(found**2) <= np.sum(true**2),
        "deviations": {
            name: abs(miss) / fit.errors[name]
            for name, miss in misses.items()
            if name not in fit.undetermined
        },
        "harmonics": fit.higher_harmonics,
        "doubted": any("does not describe" in note for note in fit.notes),
        "shortened": used.sum() < np.isfinite(measured).sum(),
        "seconds": seconds,
    }


def check(kind, spacing, patterns, seed, processes):
    """Print the figures for one kind of pattern, and return whether they meet their targets."""
    with multiprocessing.Pool(processes) as pool:
        results = pool.map(
            functools.partial(outcome, kind, seed, spacing=spacing), range(patterns), 1
        )
    share = {x: np.mean([r[x] for r in results]) for x in SHARES}
    by_name = collections.defaultdict(list)
    for result in results:
        for name, deviations in result["deviations"].items():
            by_name[name].append(deviations <= 2)
    covered = np.concatenate(list(by_name.values()))
    seconds = [r["seconds"] for r in results]
    missed = [i for i, r in enumerate(results) if not r["reached"]]
    print(f"{kind} on {spacing} fields: {patterns} patterns, seed {seed}")
    print(f"  reach the true residual   {share['reached']:6.1%}  (at least 97%)  missed: {missed}")
    print(f"  within two errors         {covered.mean():6.1%}  (90% to 99%)  of {covered.size}")
    far = [i for i, r in enumerate(results) if max(r["deviations"].values(), default=0) > 4]
    print(f"  one beyond four errors    {len(far) / patterns:6.1%}  in: {far}")
    wrong = [i for i, r in enumerate(results) if r["deviations"].get("period", 0) > 5]
    print(f"  a wrong period            {len(wrong) / patterns:6.1%}  (none)  in: {wrong}")
    for name, flags in by_name.items():
        print(f"    {name:24}{np.mean(flags):6.1%}  of {len(flags)}")
    print(
        f"  show higher harmonics     {share['harmonics']:6.1%}"
        + "  (at most 5%)" * (kind == "sines")
    )
    print(f"  model said to be wrong    {share['doubted']:6.1%}")
    print(f"  far fields left out       {share['shortened']:6.1%}")
    print(f"  CPU seconds of a fit      median {np.median(seconds):.2f}, most {max(seconds):.2f}")
    if kind == "sines":
        return share["harmonics"] <= 0.05 and not wrong
    return share["reached"] >= 0.97 and 0.9 <= covered.mean() <= 0.99 and not wrong


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--patterns", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--kind", choices=KINDS, action="append")
    parser.add_argument("--spacing", choices=[*SPACINGS, "all"], default="even")
    parser.add_argument("--measured", nargs=2, metavar="FILE")
    args = parser.parse_args()
    if args.measured:
        plus, minus = map(jd.read_table, args.measured)
        for envelope in False, True:
            fields = plus["1"], minus["1"]
            print(jd.fit_squid(fields, plus["2"], minus["2"], envelope=envelope), end="\n\n")
        return 0
    spacings = SPACINGS if args.spacing == "all" else [args.spacing]
    cases = itertools.product(args.kind or KINDS[:2], spacings)
    return not all([check(*x, args.patterns, args.seed, args.processes) for x in cases])  # noqa: C419


if __name__ == "__main__":
    sys.exit(main())
