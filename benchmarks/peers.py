"""What else computes a mean voltage: each averages an ODE solver's phase over a fixed time."""

import time

import numpy as np
from scipy.integrate import quad, solve_ivp

DURATION = 400 * np.pi


class Heyoka:
    """Taylor integration in SIMD batches. `current(x, parameter)` builds J as an expression."""

    def __init__(self, current, trial):
        """Compiles for several batch sizes, and keeps the fastest on the points of `trial`."""
        import heyoka as hy

        x = hy.make_vars("x")
        rate = hy.par[0] + hy.par[1] * hy.cos(hy.par[2] * hy.time) - current(x, hy.par[3])
        candidates = [
            hy.taylor_adaptive_batch([(x, rate)], np.zeros((1, size)), tol=1e-9, fast_math=True)
            for size in (4, 8, 16, 32)
        ]
        speeds = {}
        for self.integrator in candidates * 3:  # in turn, so that a busy spell hits all alike
            start = time.perf_counter()
            self.voltage(trial)
            speeds[time.perf_counter() - start] = self.integrator
        self.integrator = speeds[min(speeds)]

    def batches(self, points):
        """Loads each batch of the columns j_dc, j_ac, omega, parameter, at phase and time 0."""
        integrator = self.integrator
        for batch in np.split(points, points.shape[1] // integrator.batch_size, axis=1):
            integrator.set_time(0.0)
            integrator.state[:] = 0
            integrator.pars[:] = batch[: len(integrator.pars)]
            yield integrator

    def voltage(self, points):
        phases = []
        for integrator in self.batches(points):
            integrator.propagate_until(DURATION)
            phases.append(integrator.state[0].copy())
        return np.concatenate(phases) / DURATION

    def weighted_voltage(self, points, periods):
        """The advance in each period, averaged with a smooth window, which converges far faster."""
        place = (np.arange(periods) + 0.5) / periods
        weights = np.exp(-1 / (place * (1 - place)))
        voltages = []
        for integrator in self.batches(points):
            period = 2 * np.pi / integrator.pars[2]
            phase = integrator.propagate_grid(np.arange(periods + 1)[:, None] * period)[-1][:, 0]
            voltages.append(weights @ np.diff(phase, axis=0) / weights.sum() / period)
        return np.concatenate(voltages)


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
