"""Seeded random curves with known answers, as a laboratory with faulty instruments records them.

A case has one device, one path of the bias, and any number of faults. A quarter of the cases have
one fault alone. Currents and voltages are in units of the critical current and of that times R.
"""

from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

import jdiode as jd

JUNCTIONS = ["overdamped", "warm", "excess current", "hysteretic", "tunnel", "driven"]
NO_JUNCTION = ["resistor", "clipped resistor", "normal state"]
PATHS = ["up", "down", "loop", "loop from zero", "sine"]
FAULTS = [
    *("offset", "series resistance", "white noise", "filtered noise", "drift", "digits"),
    *("glitches", "gaps", "swapped leads", "two levels", "bump", "clipping", "noisy bias"),
    *("lock-in", "integrated"),
]


@dataclass
class Case:
    device: str
    path: str
    faults: list[str]
    bias: np.ndarray = None
    true: np.ndarray = None  # the junction's voltage
    recorded_bias: np.ndarray = None
    voltage: np.ndarray = None  # as it was read
    differential: np.ndarray = None
    switching: tuple = (np.nan, np.nan)  # plus and minus, without heat
    retrapping: tuple = None  # if they differ from those
    omega: float = 1.0
    wide: list = field(default_factory=list)  # the orders of the steps that are ten samples wide
    offset: float = 0.0
    blur: float = 0.0  # the rms of all faults of the voltage that are not a straight line
    spacing: float = 0.0

    def curves(self):
        """What `read_curves` would return for it."""
        rows = [None if x is None else x[None] for x in (self.voltage, self.differential)]
        return jd.Curves(
            self.recorded_bias[None], rows[0], np.zeros(1), "curve", "", differential=rows[1]
        )


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def case(rng, devices, faults=FAULTS):
    """One of these devices, with some of these faults."""
    alone = rng.random() < 0.25
    chosen = [rng.choice(faults)] if alone else [x for x in faults if rng.random() < 0.25]
    if not alone and rng.random() < 0.8:
        chosen.append("white noise")
    if "lock-in" in chosen or "integrated" in chosen:  # which never see the voltage itself
        blind = {"offset", "two levels", "bump", "clipping", "noisy bias"}
        chosen = [x for x in chosen if x not in blind]
    made = Case(str(rng.choice(devices)), str(rng.choice(PATHS)), sorted({*map(str, chosen)}))
    driven = made.device == "driven"
    reach = rng.uniform(2.2, 4) if driven else log_uniform(rng, 1.6, 8)
    grid, made.spacing = np.linspace(-reach, reach, int(log_uniform(rng, 100, 900)), retstep=True)
    half = grid.size // 2
    made.bias = {
        "up": grid,
        "down": grid[::-1],
        "loop": np.r_[grid, grid[::-1]],
        "loop from zero": np.r_[grid[half:], grid[::-1], grid[:half]],
        "sine": reach * np.sin(np.linspace(0, rng.uniform(3, 6) * np.pi, 4 * grid.size)),
    }[made.path]
    made.true = (driven_junction if driven else undriven)(rng, made, grid)
    made.spacing = np.abs(np.diff(made.bias)).max()
    record(rng, made)
    return made


def undriven(rng, made, grid):
    bias, kind = made.bias, made.device
    made.omega = log_uniform(rng, 0.1, 2)
    if kind == "resistor":
        return bias.copy()
    if kind == "clipped resistor":  # The amplifier clips it when it is recorded.
        made.faults = sorted({*made.faults, "clipping"} - {"lock-in", "integrated"})
        return bias.copy()
    if kind == "normal state":  # It has a shallow dip or peak of resistance at zero bias.
        width = rng.uniform(0.1, 1)
        return bias + rng.uniform(-0.6, 1) * width * np.tanh(bias / width)
    made.wide = [Fraction(0)]
    cpr = jd.CPR.minimal(rng.uniform(0, 0.8) * (rng.random() < 0.7), rng.uniform(0, 2 * np.pi))
    limits = jd.critical_currents(cpr)
    scale = max(limits.plus, limits.minus)
    made.switching = plus, minus = limits.plus / scale, limits.minus / scale
    if kind in ("overdamped", "warm"):
        heat = log_uniform(rng, 0.003, 0.06) * (kind == "warm")
        sample = grid if heat else bias
        voltage = jd.mean_voltage(cpr / scale, sample, noise=heat, tol=1e-5, threads=1)
        return np.interp(bias, grid, voltage) if heat else voltage
    if kind == "excess current":
        beyond = bias - np.clip(bias, -minus, plus)
        return np.sign(beyond) * np.abs(beyond) ** rng.uniform(1, 1.5)
    back = min(plus, minus) * (rng.uniform(0.3, 0.8) if kind != "tunnel" else rng.uniform(0, 0.2))
    made.retrapping = back, back
    state, states = np.sign(bias[0]) * (abs(bias[0]) > 1), []
    for x in bias.tolist():
        state = 1 if x > plus else -1 if x < -minus else state * (state * x > back)
        states.append(state)
    size = np.abs(bias)
    if kind == "tunnel":
        gap = rng.uniform(1.3, 2)
        made.omega = gap / log_uniform(rng, 6, 300)
        return np.array(states) * np.maximum(size, gap * (1 + rng.uniform(0, 0.03) * (size - gap)))
    softness = rng.choice([0, 0.95])  # of heating, or of a capacitance
    return np.array(states) * np.sqrt(np.maximum(size**2 - (softness * back) ** 2, 0))


def driven_junction(rng, made, grid):
    """Under heat a step counts only where the curve is less than half as steep as the resistor."""
    cpr = jd.CPR.minimal(rng.uniform(0, 1) * (rng.random() < 0.8), rng.uniform(0, 2 * np.pi))
    made.omega, j_ac = log_uniform(rng, 0.2, 2), rng.uniform(0.3, 2.5)
    heat = log_uniform(rng, 0.005, 0.05) * (rng.random() < 0.3 and grid.size < 400)
    solve = {"tol": 1e-4, "threads": 1}
    sample = grid if heat or made.path != "sine" else made.bias
    voltage = jd.mean_voltage(cpr, sample, j_ac, made.omega, noise=heat, **solve)
    limits = jd.critical_currents(cpr, j_ac, made.omega, **solve)
    made.switching = limits.plus, limits.minus
    span = {"j_range": grid[[0, -1]], "min_width": 9 * made.spacing}
    steps = jd.find_steps(cpr, j_ac, made.omega, **span, **solve)
    flat = np.gradient(voltage, grid) < 0.5 if heat else True
    on = (steps.lower[:, None] <= grid) & (grid <= steps.upper[:, None]) & flat
    orders = map(Fraction, steps.p.tolist(), steps.q.tolist())
    made.wide = [order for order, count in zip(orders, on.sum(axis=1), strict=True) if count >= 10]
    return np.interp(made.bias, grid, voltage) if sample is grid else voltage


def errors(rng, made, unit):
    """The faults that vary from sample to sample, for a signal of this size."""
    size, has = made.bias.size, made.faults.__contains__
    total = np.zeros(size)
    if has("white noise"):
        total += rng.normal(0, unit * log_uniform(rng, 1e-4, 2e-2), size)
    if has("filtered noise"):
        white, length = rng.normal(size=size + 200), log_uniform(rng, 1.5, 12)
        if rng.random() < 0.5:
            filtered = gaussian_filter1d(white, length / 2)
        else:
            filtered = lfilter([1], [1, -np.exp(-1 / length)], white)
        total += filtered[200:] / filtered.std() * unit * log_uniform(rng, 1e-3, 4e-2)
    if has("drift"):
        walk = np.cumsum(rng.normal(size=size)) / np.sqrt(size) + np.linspace(0, rng.normal(), size)
        total += walk * unit * log_uniform(rng, 1e-3, 3e-2)
    if has("two levels"):
        total += np.sign(np.gradient(made.bias)) * unit * rng.uniform(-0.03, 0.03)
    if has("bump"):
        shape = np.exp(-(((made.bias - rng.uniform(-0.5, 0.5)) / rng.uniform(0.02, 0.1)) ** 2))
        total += shape * unit * rng.uniform(-0.02, 0.02)
    return total


def record(rng, made):
    """Fill in what the instruments make of the true curve."""
    bias, has = made.bias, made.faults.__contains__
    unit = min(made.omega, 1) if made.device == "driven" else 1.0
    leads = log_uniform(rng, 0.01, 5) * has("series resistance")
    made.recorded_bias = bias + rng.normal(0, made.spacing / 2, bias.size) * has("noisy bias")
    if has("lock-in") or has("integrated"):
        signal, unit = slope_of(rng, made) + leads, 3.0
        # Without any noise, an integral could not be told from a voltmeter's exact zero.
        signal += 1e-4 * np.sin(np.arange(bias.size) ** 2)
    else:
        made.offset = (
            unit * rng.choice([rng.uniform(-0.4, 0.4), rng.uniform(-4, 4)]) * has("offset")
        )
        signal = made.true + leads * bias
    wrong = errors(rng, made, unit)
    read = signal + wrong
    if has("clipping"):
        read = np.clip(read, *(rng.uniform(0.6, 0.95) * x for x in (signal.min(), signal.max())))
    read = read + made.offset
    digit = unit * log_uniform(rng, 1e-3, 4e-2) * has("digits")
    read = digit * np.round(read / digit) if digit else read
    wrong += leads * (made.recorded_bias - bias)
    made.blur = float(np.hypot(np.sqrt(np.mean(wrong**2)), digit / 3))
    if has("swapped leads"):
        read, made.offset = -read, -made.offset
    if has("integrated") and not has("lock-in"):
        read = integrated(bias, read)
    if has("glitches"):
        places = rng.integers(3, bias.size - 3, 1 + bias.size // 150)
        read[places] += rng.normal(0, unit, places.size)
    if has("lock-in"):
        made.differential, read = read, integrated(bias, read)
    made.voltage = np.where(has("gaps") & (rng.random(bias.size) < 0.04), np.nan, read)


def parts_of(bias):
    """The rows of each sweep."""
    moves = np.sign(np.diff(bias))
    moving = np.flatnonzero(moves)
    turns = moving[1:][np.diff(moves[moving]) != 0]
    return [x for x in np.split(np.arange(bias.size), turns) if x.size]


def slope_of(rng, made):
    """dV/dI. A lock-in sees a jump as a spike, or more often not at all."""
    slope = np.zeros(made.bias.size)
    for rows in parts_of(made.bias):
        if rows.size > 1:
            slope[rows] = np.gradient(made.true[rows], made.bias[rows])
    if made.device == "hysteretic" and "integrated" not in made.faults and rng.random() < 0.7:
        slope = np.where(made.true == 0, 0, np.minimum(slope, 1.1))
    return slope


def integrated(bias, slope):
    voltage = np.zeros(bias.size)
    for rows in parts_of(bias):
        rows = rows[np.argsort(bias[rows])]
        total = np.r_[0, np.cumsum(np.diff(bias[rows]) * (slope[rows[1:]] + slope[rows[:-1]]) / 2)]
        voltage[rows] = total - np.interp(0, bias[rows], total)
    return voltage
