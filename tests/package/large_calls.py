"""Every public call that makes a grid, as a function of a row `x` and a column `y` in (1, 2)."""

import numpy as np

import jdiode as jd
from jdiode import theory

SINE, DIODE = jd.CPR.sinusoidal(), jd.CPR.minimal(0.25, 1.0)
DEVICE = jd.Device(1e-6 * SINE, 10)
HARMONICS = jd.CPR(0.5 ** np.arange(8))


def orders(x):
    return np.arange(x.size).reshape(x.shape) % 3


# The arguments are those at which a point is quickest to solve: mostly at rest, without a drive.
GRIDS = {
    "mean_voltage": lambda x, y: jd.mean_voltage(SINE, x / 2, 0, y),
    "iv_curve": lambda x, y: jd.iv_curve(SINE, x / 2, 0, y),
    "critical_currents": lambda x, y: jd.critical_currents(SINE, 0 * x, y),
    "step_edges": lambda x, y: jd.step_edges(SINE, 0 * x, 0, y),
    "shapiro_spikes": lambda x, y: jd.shapiro_spikes(SINE, orders(x), y),
    "iv_sweep": lambda x, y: jd.iv_sweep(SINE, x / 2, beta_c=0 * y),
    "iv_sweep with capacitance": lambda x, y: jd.iv_sweep(SINE, 0 * x, beta_c=y),
    "retrapping_currents": lambda x, y: jd.retrapping_currents(x * SINE, 0 * y),
    "trajectory": lambda x, y: jd.trajectory(SINE, x, y.ravel()),
    "Device": lambda x, y: jd.Device(DEVICE.cpr, x, 0, y).noise,
    "Device.iv_curve": lambda x, y: DEVICE.iv_curve(x / 2e6, 0, y),
    "Device.iv_sweep": lambda x, y: DEVICE.iv_sweep(x / 2e6, 0, y),
    "Device.critical_currents": lambda x, y: DEVICE.critical_currents(0 * x, y),
    "Device.step_edges": lambda x, y: DEVICE.step_edges(0 * x, 0, y),
    "Device.shapiro_spikes": lambda x, y: DEVICE.shapiro_spikes(orders(x), y / 1e6, 1e9),
    "Device.trajectory": lambda x, y: DEVICE.trajectory(x / 1e11, y.ravel() / 1e6),
    "dbm_to_current": lambda x, y: jd.dbm_to_current(x, 50, y),
    "CPR": lambda x, y: jd.CPR(x[:, None], y[..., None]),
    "CPR.minimal": lambda x, y: jd.CPR.minimal(x, y),
    "CPR.point_contact": lambda x, y: jd.CPR.point_contact(0 * x, y),
    "CPR()": lambda x, y: (x * DIODE)(y),
    "CPR.shifted": lambda x, y: (x * HARMONICS).shifted(y),
    "CPR *": lambda x, y: (x * HARMONICS) * y,
    "CPR +": lambda x, y: x * DIODE + DIODE.shifted(y),
    "Squid.cpr": lambda x, y: jd.Squid(x * SINE, DIODE).cpr(y),
    "Squid.reduced": lambda x, y: jd.Squid(x * SINE, DIODE).reduced(y),
    "bias_correction": lambda x, y: theory.bias_correction(x, y),
    "direct_time": lambda x, y: theory.direct_time(x, 3 * y, 0.1, 1),
    "direct_voltage": lambda x, y: theory.direct_voltage(x / 4, y / 4, 1),
    "first_step_width": lambda x, y: theory.first_step_width(0.1, x, 0.1, y),
    "half_step_width": lambda x, y: theory.half_step_width(x, y, 0.1),
    "large_current_voltage": lambda x, y: theory.large_current_voltage(5 * x, y, 1),
    "phase_correction": lambda x, y: theory.phase_correction(x, 2 * y, 1),
    "second_order_voltage": lambda x, y: theory.second_order_voltage(5 * x, y),
    "series_voltage": lambda x, y: theory.series_voltage(x * SINE, 5 * y, 4),
    "sinusoidal_instant_voltage": lambda x, y: theory.sinusoidal_instant_voltage(x, y),
    "sinusoidal_phase": lambda x, y: theory.sinusoidal_phase(x, y),
    "small_harmonic_voltage": lambda x, y: theory.small_harmonic_voltage(5 * x, y, 1),
    "spike_edges": lambda x, y: theory.spike_edges(orders(x), y, 1, 0.5, 1),
    "weak_drive_edges": lambda x, y: theory.weak_drive_edges(SINE, 1, x, y),
}
