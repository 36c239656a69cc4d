"""Thermal noise without capacitance, against closed forms and other discretisations."""

from itertools import pairwise

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference_tables import cpr_of, rows
from scipy import integrate, sparse, special
from scipy.sparse.linalg import spsolve
from threadpoolctl import threadpool_info, threadpool_limits

import jdiode as jd
from jdiode import _core
from jdiode._drive import Drive
from jdiode._solvers._fokker_planck import noisy_voltage
from jdiode._solvers._runner import Chunk

SINE = jd.CPR.sinusoidal()
DIODE = jd.CPR.minimal(1, np.pi / 2)
RELATIONS = {
    "diode": DIODE,
    "three harmonics": jd.CPR([1, -0.823, -0.142], [1.413, -2.292, -0.051]),
    "no first harmonic": jd.CPR([0, 1, 0.4], [0, 0.3, 2]),
    "two wells": jd.CPR([0.02, 1]),
    "period 4π": jd.CPR([0.3, 1], [0.7, 0], period=4 * np.pi),
    "point contact": jd.CPR.point_contact(0.99),
}
each_relation = pytest.mark.parametrize("cpr", RELATIONS.values(), ids=RELATIONS)


def ambegaokar_halperin(j, noise):
    with mpmath.workdps(40):
        order = mpmath.mpf(j) / noise
        bessel = mpmath.besseli(1j * order, 1 / mpmath.mpf(noise), maxterms=10**5)
        return float(noise * mpmath.sinh(mpmath.pi * order) / mpmath.pi / abs(bessel) ** 2)


def stratonovich(cpr, j, noise):
    """The double integral by brute force, on equal Gauss panels and for j > 0."""
    k = 2 * np.pi / cpr.period * np.arange(1, cpr.amplitudes.size + 1)
    nodes, weights = np.polynomial.legendre.leggauss(16)
    y = ((np.arange(64)[:, None] + (nodes + 1) / 2) * cpr.period / 64).ravel()
    x = np.arange(1024) * cpr.period / 1024
    waves = -cpr.amplitudes / k * np.exp(1j * (np.outer(x, k) + cpr.phases))
    rise = (waves @ np.expm1(1j * np.outer(k, y))).real - j * y
    log_mean = special.logsumexp(rise / noise, b=np.tile(weights, 64) / (128 * 1024))
    return -noise / cpr.period * np.expm1(-cpr.period * j / noise) * np.exp(-log_mean)


def sparse_balance(cpr, j, j_ac, omega, noise, modes, depth, tones=((1, 1, 0),)):
    """Every Fourier mode in phase and time as one sparse system.

    The drive has a cosine for each order, amplitude and phase in `tones`.
    """
    n, m = np.arange(-modes, modes + 1), np.arange(-depth, depth + 1)
    wave = sparse.diags(2j * np.pi / cpr.period * n)
    current = sum(
        a
        / 2j
        * (np.exp(1j * p) * sparse.eye(n.size, k=-k) - np.exp(-1j * p) * sparse.eye(n.size, k=k))
        for k, (a, p) in enumerate(zip(cpr.amplitudes, cpr.phases, strict=True), 1)
    )
    static = wave @ (j * sparse.eye(n.size) - current) - noise * wave @ wave
    rising = sum(a / 2 * np.exp(1j * p) * sparse.eye(m.size, k=-k) for k, a, p in tones)
    centre = np.outer(m == 0, n == 0).ravel().astype(float)
    system = (
        sparse.kronsum(static, sparse.diags(1j * omega * m))
        + j_ac * sparse.kron(rising + rising.conj().T, wave)
        + sparse.diags(centre)
    )
    density = spsolve(system.tocsc(), centre).reshape(m.size, n.size)[depth]
    return j - (current @ density)[modes].real


def relaxation(cpr, j, j_ac, omega, noise, periods, size=36):
    """The density on a grid in phase, followed in time until it repeats."""
    current = cpr(np.arange(size) * cpr.period / size)
    wave = 2j * np.pi / cpr.period * np.arange(size // 2 + 1)

    def rate(t, state):
        density = state[:-1]
        flux = (j + j_ac * np.cos(omega * t) - current) * density
        change = noise * wave**2 * np.fft.rfft(density) - wave * np.fft.rfft(flux)
        return np.append(np.fft.irfft(change), flux.mean())

    t = 2 * np.pi / omega * np.array([periods - 1, periods])
    start = np.append(np.ones(size), 0)
    path = integrate.solve_ivp(rate, (0, t[1]), start, "DOP853", t, rtol=1e-11, atol=1e-11)
    return np.diff(path.y[-1])[0] * omega / (2 * np.pi)


@pytest.mark.quick
@pytest.mark.parametrize("row", rows("noisy"))
def test_reference_rows(row):
    cpr = cpr_of(row)
    curve = jd.iv_curve(cpr, row["j_dc"], row["j_ac"], row["omega"], noise=row["noise"])
    assert curve.voltage == pytest.approx(row["voltage"], abs=1e-8)
    assert curve.converged
    assert curve.error <= 1e-8
    assert curve.q == 0


class TestWithoutDrive:
    @pytest.mark.parametrize("noise", [1e-3, 1e-2, 0.1, 1, 1e3, 1e6])
    def test_sine_to_relative_accuracy(self, noise):
        j = np.array([1e-200, 1e-9, 0.2, -0.5, 0.9, 1, 1.01, -2, 30, 1e3])
        exact = [ambegaokar_halperin(x, noise) for x in j]
        for tol in (1e-3, 1e-8, 1e-11):
            voltage = jd.mean_voltage(SINE, j, noise=noise, tol=tol)
            assert_allclose(voltage, exact, rtol=tol, atol=1e-320)

    @each_relation
    @pytest.mark.parametrize(("j", "noise"), [(0.05, 0.02), (0.6, 0.005), (2.5, 0.3)])
    def test_any_relation_alone_and_on_a_curve(self, cpr, j, noise):
        exact = stratonovich(cpr, j, noise)
        assert jd.mean_voltage(cpr, j, noise=noise) == pytest.approx(exact, rel=1e-8, abs=0)
        curve = jd.mean_voltage(cpr, np.linspace(j, -j, 101), noise=noise)
        assert curve[0] == pytest.approx(exact, rel=1e-8, abs=0)

    @pytest.mark.parametrize("noise", [1e-5, 1e-9])
    @pytest.mark.parametrize("distance", [-20, 0, 3])
    def test_rounding_of_the_critical_current(self, noise, distance):
        j = 1 + distance * noise ** (2 / 3)

        def integrand(y):
            # I0(2·sin(y/2)/noise)·exp(-j·y/noise), with 2·sin(y/2) - y summed as a series.
            lag = sum(
                2 * (-1) ** n * (y / 2) ** (2 * n + 1) / special.factorial(2 * n + 1)
                for n in range(1, 8)
            )
            return special.i0e(2 * np.sin(y / 2) / noise) * np.exp((lag - (j - 1) * y) / noise)

        cuts = np.append(0, np.geomspace(noise, 30 * noise ** (1 / 3), 200))
        exact = noise / sum(
            integrate.fixed_quad(integrand, *ends, n=20)[0] for ends in pairwise(cuts)
        )
        assert jd.mean_voltage(SINE, j, noise=noise) == pytest.approx(exact, rel=1e-8, abs=0)

    @pytest.mark.parametrize(("k", "size"), [(43, 0.1), (85, 0.2)])
    def test_high_harmonic_is_not_aliased(self, k, size):
        # Its third overtone falls beside a power of two.
        cpr = jd.CPR([1, *[0] * (k - 2), size])
        assert jd.mean_voltage(cpr, 0.5, noise=0.25) == pytest.approx(
            stratonovich(cpr, 0.5, 0.25), rel=1e-8
        )

    def test_large_voltage_meets_the_absolute_tolerance(self):
        j = np.array([4, 30, 900])
        curve = jd.iv_curve(SINE, j, noise=0.1)
        assert_allclose(curve.voltage, [ambegaokar_halperin(x, 0.1) for x in j], rtol=0, atol=1e-8)
        assert (curve.error <= 1e-8).all()

    def test_underflow_only_where_the_double_does(self):
        j = np.linspace(0.44, 0.48, 9)
        exact = np.array([ambegaokar_halperin(x, 1e-3) for x in j])
        assert exact[0] == 0
        assert ((exact > 0) & (exact < 1e-308)).any()
        assert_allclose(jd.mean_voltage(SINE, j, noise=1e-3), exact, rtol=1e-8, atol=1e-323)

    @each_relation
    def test_no_voltage_at_zero_bias(self, cpr):
        noise = np.array([[1e-3], [0.05], [2]])
        below, zero, above = jd.mean_voltage(cpr, [-1e-13, 0, 1e-13], noise=noise).T
        assert_array_equal(zero, 0)
        # Not by decree alone: even a diode is ohmic at small bias.
        assert (above[1:] > 0).all()
        assert_allclose(-below, above, rtol=2e-8)

    @each_relation
    @pytest.mark.parametrize("noise", [1e-8, 1e-300])
    def test_vanishing_noise(self, cpr, noise):
        limits = jd.critical_currents(cpr)
        j = np.outer([-limits.minus, limits.plus], [0.3, 0.999, 1.001, 2])
        assert_allclose(jd.mean_voltage(cpr, j, noise=noise), jd.mean_voltage(cpr, j), atol=1e-8)


class TestWithDrive:
    @pytest.mark.parametrize(
        ("name", "j", "j_ac", "omega", "noise", "modes", "depth"),
        [
            ("diode", 1.08, 1.64, 1, 0.01, 80, 55),
            ("diode", 0.5, 2, 0.2, 0.05, 36, 80),
            ("diode", 2.5, 4, 1e3, 0.01, 80, 5),
            ("diode", 1.2, 300, 200, 0.05, 36, 70),
            ("diode", 1, 4, 1e-3, 0.3, 22, 140),
            ("diode", -1e3, 4, 1, 0.01, 12, 12),
            ("diode", 1, 4, 1, 1e3, 6, 12),
            ("two wells", 0.3, 0.9, 0.7, 0.01, 90, 50),
            ("no first harmonic", -0.7, 2, 0.6, 0.05, 50, 60),
            ("period 4π", 1.1, 1.5, 0.4, 0.05, 45, 50),
        ],
    )
    def test_against_a_sparse_solve(self, name, j, j_ac, omega, noise, modes, depth):
        cpr = RELATIONS[name]
        exact = sparse_balance(cpr, j, j_ac, omega, noise, modes, depth)
        for tol in (1e-4, 1e-8):
            curve = jd.iv_curve(cpr, j, j_ac, omega, noise=noise, tol=tol)
            assert abs(curve.voltage - exact) <= curve.error + 1e-10
            assert curve.error <= tol

    @pytest.mark.parametrize(
        ("name", "j", "j_ac", "omega", "noise", "tones"),
        [
            ("diode", 0.8, 1.5, 1, 0.05, [(1, 1, 0), (2, 0.6, 1)]),
            ("diode", 0.8, -1.5, 1, 0.05, [(1, 1, 0), (2, 0.6, 1)]),
            ("two wells", 0, 1.2, 0.5, 0.2, [(1, 1, 0), (2, 1, 0.3)]),
            ("period 4π", -1.1, 1, 0.4, 0.1, [(2, 1, 0), (3, 0.7, -2)]),
        ],
    )
    def test_two_tones_against_a_sparse_solve(self, name, j, j_ac, omega, noise, tones):
        cpr, ((m, _, _), (n, ratio, phase)) = RELATIONS[name], tones
        exact = sparse_balance(cpr, j, j_ac, omega, noise, 36, 60, tones)
        waveform = jd.Waveform.two_tone(ratio, phase, (m, n))
        for tol in (1e-4, 1e-8):
            curve = jd.iv_curve(cpr, j, j_ac, omega, waveform=waveform, noise=noise, tol=tol)
            assert abs(curve.voltage - exact) <= curve.error + 1e-10
            assert curve.error <= tol

    def test_a_narrow_pulse_of_one_turn_adds_omega(self):
        # The pulse is over before J can act, and leaves the phase where it was but for a turn.
        pulses = jd.Waveform.pulses(0.005)
        j_ac = 20 / pulses.removed_mean
        curve = jd.iv_curve(SINE, 20.5, j_ac, 20, waveform=pulses, noise=0.3, tol=1e-3)
        assert curve.voltage - 20 == pytest.approx(ambegaokar_halperin(0.5, 0.3), abs=0.01)

    def test_batch_of_waveforms_with_cold_and_undriven_points(self):
        waves = jd.Waveform([[1, 0.5], [0, 0], [0.3, -1]], [0, 1])
        noise = np.array([[0], [0.1]])
        batch = jd.mean_voltage(DIODE, 1.2, 1.5, waveform=waves, noise=noise)
        for i, k in np.ndindex(batch.shape):
            single = jd.mean_voltage(DIODE, 1.2, 1.5, waveform=waves[k], noise=noise[i, 0])
            assert batch[i, k] == pytest.approx(single, abs=2e-8)
        assert batch[1, 1] == pytest.approx(stratonovich(DIODE, 1.2, 0.1), rel=1e-8)

    def test_error_covers_random_cases(self):
        random = np.random.default_rng(0)
        cpr = jd.CPR(random.uniform(-1, 1, (60, 3)), random.uniform(-3, 3, (60, 3)))
        point = *random.uniform(-3, 3, (2, 60)), 10 ** random.uniform(-0.3, 1, 60)
        noise = 10 ** random.uniform(-1.7, 0, 60)
        exact = jd.mean_voltage(cpr, *point, noise=noise, tol=1e-11)
        for tol in (1e-3, 1e-5, 1e-7):
            curve = jd.iv_curve(cpr, *point, noise=noise, tol=tol)
            assert (abs(curve.voltage - exact) <= curve.error + 1e-11).all()

    def test_laboratory_noise_leaves_the_middle_of_a_step(self):
        step = jd.step_edges(DIODE, 1, 2)
        middle = (step.lower + step.upper) / 2
        assert jd.mean_voltage(DIODE, middle, 2, noise=3e-4) == pytest.approx(1, abs=1e-8)

    @pytest.mark.parametrize("tol", [1e-4, 1e-10])
    def test_the_portable_kernel_agrees(self, tol, monkeypatch):
        # The point contact has more harmonics than a lane has modes.
        def voltages():
            cprs = DIODE, SINE, jd.CPR.point_contact(0.9)
            return [jd.mean_voltage(cpr, [-2, 0.9], 1.5, 2, noise=0.1, tol=tol) for cpr in cprs]

        fastest = voltages()
        monkeypatch.setenv("JDIODE_SIMD", "portable")
        assert_allclose(voltages(), fastest, 0, tol)

    def test_a_slow_drive_uses_one_blas_thread_and_restores_the_rest(self, monkeypatch):
        def counts():
            return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

        inside, solve = [], np.linalg.solve

        def watched(matrix, vector):
            if np.iscomplexobj(matrix):
                inside.append(min(counts(), default=1))
            return solve(matrix, vector)

        monkeypatch.setattr(np.linalg, "solve", watched)
        with threadpool_limits(2, "blas"):
            before = counts()
            jd.mean_voltage(DIODE, [0.1, 0.4, 0.7, 1], 1, 1e-4, noise=0.5, threads=2)
            assert counts() == before
        assert set(inside) == {1}

    def test_tightest_tolerance(self):
        exact = sparse_balance(DIODE, 1.08, 1.64, 1, 0.1, 40, 40)
        curve = jd.mean_voltage(DIODE, np.linspace(1.08, 2, 8), 1.64, noise=0.1, tol=1e-11)
        assert curve[0] == pytest.approx(exact, abs=1e-11)

    def test_point_contact_against_relaxation(self):
        cpr = jd.CPR.point_contact(0.9)
        exact = relaxation(cpr, 0.8, 1.5, 1, 0.3, periods=6)
        assert jd.mean_voltage(cpr, 0.8, 1.5, 1, noise=0.3) == pytest.approx(exact, abs=1e-8)

    def test_weak_high_harmonic_is_not_missed(self):
        cpr = jd.CPR([1, *[0] * 28, 0.02])
        exact = sparse_balance(cpr, 1.5, 1, 1, 0.2, 50, 20)
        assert abs(exact - jd.mean_voltage(SINE, 1.5, 1, noise=0.2)) > 1e-6
        assert_allclose(jd.mean_voltage(cpr, [1.5] * 8, 1, noise=0.2), exact, rtol=0, atol=1e-8)

    def test_hardest_promised_corner(self):
        # sparse_balance(DIODE, 3.7, 4, 0.2, 0.01, 90, 340), which is too slow to repeat here.
        exact = 3.391990985715647
        assert jd.mean_voltage(DIODE, 3.7, 4, 0.2, noise=0.01) == pytest.approx(exact, abs=1e-8)

    def test_fast_drive_scales_each_harmonic_by_a_bessel_function(self):
        averaged = jd.CPR(DIODE.amplitudes * special.j0([1.2, 2.4]), DIODE.phases)
        j = [-0.8, 0.5, 0.9]
        voltage = jd.mean_voltage(DIODE, j, 1.2e5, 1e5, noise=0.1)
        assert_allclose(voltage, jd.mean_voltage(averaged, j, noise=0.1), rtol=0, atol=2e-8)

    def test_slow_drive_averages_the_static_curve(self):
        bias = 0.4 + 2 * np.cos(np.pi * (np.arange(200) + 0.5) / 200)
        exact = jd.mean_voltage(DIODE, bias, noise=0.5).mean()
        assert jd.mean_voltage(DIODE, 0.4, 2, 1e-4, noise=0.5) == pytest.approx(exact, abs=2e-8)

    def test_vanishing_noise_while_running(self):
        j = [-4.3, 4.4]
        exact = jd.mean_voltage(SINE, j, 1.5)
        assert_allclose(jd.mean_voltage(SINE, j, 1.5, noise=1e-9), exact, rtol=0, atol=2e-8)

    def test_weak_drive_needs_no_modes(self):
        assert jd.mean_voltage(DIODE, 0.2, 0.3, noise=1e-9) == pytest.approx(0, abs=1e-14)

    @pytest.mark.parametrize(
        ("j_ac", "noise", "exact"), [(1.64, 1e-12, 2 / 3), (1e6, 0.1, 1.08)], ids=["cold", "strong"]
    )
    def test_out_of_reach_says_so(self, j_ac, noise, exact):
        with pytest.warns(jd.ConvergenceWarning, match="1 of 2 points"):
            curve = jd.iv_curve(DIODE, 1.08, [j_ac, 0], noise=noise)
        assert_array_equal(curve.converged, [False, True])
        assert abs(curve.voltage[0] - exact) < min(curve.error[0], 0.2)


@pytest.mark.parametrize("j_ac", [0, 1.3])
class TestEither:
    J = np.array([-2.2, -0.9, 0.4, 1.7])

    def voltage(self, cpr, j, j_ac, unit=1):
        return jd.mean_voltage(cpr, j * unit, j_ac * unit, 0.8 * unit, noise=0.2 * unit) / unit

    def test_symmetries(self, j_ac):
        cpr = RELATIONS["three harmonics"]
        mirror = jd.CPR(cpr.amplitudes, -cpr.phases)
        voltage = self.voltage(cpr, self.J, j_ac)
        assert_allclose(-self.voltage(mirror, -self.J, j_ac), voltage, rtol=0, atol=2e-8)
        assert_allclose(self.voltage(cpr.shifted(0.9), self.J, -j_ac), voltage, rtol=0, atol=2e-8)

    @pytest.mark.parametrize("unit", [1e-6, 1e-200, 1e200])
    def test_scale(self, j_ac, unit):
        scaled = self.voltage(unit * DIODE, self.J, j_ac, unit)
        assert_allclose(scaled, self.voltage(DIODE, self.J, j_ac), rtol=0, atol=2e-8)

    def test_lone_high_harmonic_is_a_sine(self, j_ac):
        cpr = jd.CPR([*[0] * 99, 1])
        voltage = jd.mean_voltage(cpr, self.J, j_ac, 80, noise=0.002)
        assert_allclose(voltage, self.voltage(SINE, self.J, j_ac), rtol=0, atol=2e-8)

    def test_mixed_batch_matches_single_points(self, j_ac):
        cpr = jd.CPR([[1, 0.5, 0], [0, 0, 0], [0, 2, 0], [1e-3, 0, 1e-300]], [0, 1, 2])
        noise, drives = np.array([[0.3], [0], [0.15]]), j_ac * np.array([1, 1, 0, 0.5])
        batch = jd.mean_voltage(cpr, self.J, drives, noise=noise)
        assert_array_equal(batch[:, 1], self.J[1])
        for i, k in np.ndindex(batch.shape):
            single = jd.mean_voltage(cpr[k], self.J[k], drives[k], noise=noise[i, 0])
            assert batch[i, k] == pytest.approx(single, abs=4e-8)

    def test_many_drives_at_once(self, j_ac):
        drives = np.linspace(j_ac, 3, 24)
        batch = jd.mean_voltage(DIODE, 0.7, drives, noise=0.1)
        for i in (1, 12, 23):
            exact = sparse_balance(DIODE, 0.7, drives[i], 1, 0.1, 32, 40)
            assert batch[i] == pytest.approx(exact, abs=1e-8)

    def test_any_thread_count_gives_the_same_bits(self, j_ac):
        j = np.linspace(-3, 3, 70 if j_ac else 2500)
        one, three = (jd.mean_voltage(DIODE, j, j_ac, noise=0.3, threads=n) for n in (1, 3))
        assert_array_equal(one, three)
        assert (np.diff(one) > 0).all()

    @pytest.mark.parametrize("omega", [0.2, 1e-3], ids=["core", "fraction"])
    def test_can_be_cancelled(self, j_ac, omega):
        control = _core.Control(1e-8, 0, False)
        control.cancel()
        chunk = Chunk(control, DIODE.amplitudes[None], DIODE.phases[None], DIODE.period, None)
        j_dc, *drive, noise = (np.array([x], float) for x in (1.99, j_ac, omega, 0.01))
        with pytest.raises(_core.Cancelled):
            noisy_voltage(chunk, j_dc, Drive(*drive), noise, 1e-8)


@pytest.mark.parametrize(
    "point",
    [
        (2.316, 0.00905, 0.052, 0.0077),
        (2.6981, 0.0101, 0.1672, 0.0052),
        (-1.3923, 0.0169, 0.1245, 0.0534),
    ],
)
def test_the_error_holds_while_the_phase_runs_under_a_weak_slow_drive(point):
    # The error of the time steps changes sign here, so two resolutions can agree by accident.
    exact = sparse_balance(SINE, *point, modes=50, depth=16)
    for tol in np.logspace(-9, -4, 41):
        curve = jd.iv_curve(SINE, *point[:3], noise=point[3], tol=tol)
        assert abs(curve.voltage - exact) <= curve.error <= tol
