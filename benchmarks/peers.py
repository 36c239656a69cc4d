"""What else computes a mean voltage: each averages an ODE solver's phase over a fixed time."""

import time

import numpy as np
from scipy.integrate import quad, solve_ivp

DURATION = 400 * np.pi


class Heyoka:
    """Taylor integration in SIMD batches. `current(x, parameter)` builds J as an expression."""

    def __init__(self, current, trial, tol, sizes=(4, 8, 16, 32)):
        """Compiles for several batch sizes, and keeps the fastest on the points of `trial`."""
        import heyoka as hy

        x = hy.make_vars("x")
        rate = hy.par[0] + hy.par[1] * hy.cos(hy.par[2] * hy.time) - current(x, hy.par[3])
        candidates = [
            hy.taylor_adaptive_batch([(x, rate)], np.zeros((1, size)), tol=tol, fast_math=True)
            for size in sizes
        ]
        speeds = {}
        for self.integrator in candidates * 3:  # in turn, so that a busy spell hits all alike
            start = time.perf_counter()
            self.voltage(trial, periods_in(DURATION / 4, trial[2, 0]))
            speeds[time.perf_counter() - start] = self.integrator
        self.integrator = speeds[min(speeds)]

    def advances(self, points, periods, leg=50):
        """The phase gained in each period, for the columns j_dc, j_ac, omega and parameter.

        heyoka's tolerance is relative to the phase, so whole turns are taken out after each `leg`
        of periods. Shorter legs are more accurate, and cost more calls.
        """
        integrator, count = self.integrator, points.shape[1]
        padded = points.take(np.arange(count + -count % integrator.batch_size), 1, mode="wrap")
        found = []
        for batch in np.split(padded, padded.shape[1] // integrator.batch_size, axis=1):
            integrator.state[:] = 0
            integrator.pars[:] = batch[: len(integrator.pars)]
            length = min(periods, leg)
            times = np.arange(length + 1)[:, None] * (2 * np.pi / batch[2])
            parts = []
            for _ in range(periods // length):
                integrator.set_time(0.0)
                phase = integrator.propagate_grid(times)[-1][:, 0]
                integrator.state[:] = phase[-1] % (2 * np.pi)
                parts.append(np.diff(phase, axis=0))
            found.append(np.concatenate(parts))
        return np.hstack(found)[:, :count]

    def voltage(self, points, periods):
        return windowed_mean(self.advances(points, periods)) * points[2] / (2 * np.pi)

    def converged_voltage(self, points, most_periods):
        """Runs each point until two windows of different lengths agree to 1e-10.

        It is NaN where that takes more periods than this, as it does just beside a step.
        """
        voltage, periods = np.full(points.shape[1], np.nan), 64
        while periods <= most_periods and (left := np.flatnonzero(np.isnan(voltage))).size:
            speeds = self.advances(points[:, left], periods, 8) * points[2, left] / (2 * np.pi)
            # A Kaiser window of this shape has side lobes below 1e-11.
            parts = speeds[periods // 4 :], speeds[periods // 2 :]
            whole, half = (np.average(part, 0, np.kaiser(len(part), 28)) for part in parts)
            voltage[left] = np.where(abs(whole - half) < 1e-10, whole, np.nan)
            periods *= 4
        return voltage


def periods_in(duration, omega):
    """At least four, so that there is something for a window to weigh."""
    return max(round(duration * omega / (2 * np.pi)), 4)


def windowed_mean(values):
    """The weighted Birkhoff average down the columns, which converges far faster than the mean."""
    place = (np.arange(len(values)) + 0.5) / len(values)
    weights = np.exp(-1 / (place * (1 - place)))
    return weights @ values / weights.sum()


def diode_current(phase):
    return np.sin(phase) - np.cos(2 * phase)


def numba_rk4():
    """The usual loop on the paper's diode: 128 steps a period at omega = 1, compiled."""
    import numba

    current = numba.njit(diode_current, fastmath=True)

    @numba.njit(fastmath=True)
    def voltage(points):
        out, steps = np.empty(points.shape[1]), 128 * 200
        h = DURATION / steps
        for i in range(out.size):
            j_dc, j_ac, omega, x = points[0, i], points[1, i], points[2, i], 0.0
            end = j_dc + j_ac
            for n in range(steps):
                start, middle = end, j_dc + j_ac * np.cos(omega * h * (n + 0.5))
                end = j_dc + j_ac * np.cos(omega * h * (n + 1))
                k1 = start - current(x)
                k2 = middle - current(x + h / 2 * k1)
                k3 = middle - current(x + h / 2 * k2)
                x += h / 6 * (k1 + 2 * k2 + 2 * k3 + end - current(x + h * k3))
            out[i] = x / DURATION
        return out

    voltage(np.ones((4, 1)))
    return voltage


def scipy_ivp(points):
    def rate(t, x, j_dc, j_ac, omega):
        return j_dc + j_ac * np.cos(omega * t) - diode_current(x)

    options = {"method": "DOP853", "rtol": 1e-9, "atol": 1e-9}
    ends = [solve_ivp(rate, (0, DURATION), [0.0], args=p[:3], **options).y[0, -1] for p in points.T]
    return np.array(ends) / DURATION


def scipy_quad(j_dc):
    """The undriven diode, whose critical currents are 2 and 9/8."""
    from math import cos, sin, tau

    def slowness(phase, j):
        return 1 / (j - sin(phase) + cos(2 * phase))

    return np.array(
        [0 if -1.125 <= j <= 2 else tau / quad(slowness, 0, tau, (j,), limit=200)[0] for j in j_dc]
    )
