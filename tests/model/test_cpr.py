"""Current-phase relations against their defining formulas."""

import copy
import math
import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jdiode as jd
from jdiode import CPR

pytestmark = pytest.mark.quick

PHI = np.linspace(-7, 13, 83)


def close(actual, expected, atol=1e-13):
    assert_allclose(actual, expected, rtol=0, atol=atol)


def test_series_has_a_phase_for_each_harmonic():
    cpr = CPR([1, -0.5, 0.2], [0.1, 2, -9], period=4 * np.pi)
    expected = np.sin(PHI / 2 + 0.1) - 0.5 * np.sin(PHI + 2) + 0.2 * np.sin(1.5 * PHI - 9)
    close(cpr(PHI), expected)
    assert cpr.amplitudes.tolist() == [1, -0.5, 0.2]
    assert cpr.phases.tolist() == [0.1, 2, -9]
    assert cpr.period == 4 * np.pi
    assert type(cpr(1)) is np.float64


def test_owns_its_arrays_and_cannot_change():
    source = np.asfortranarray([[1.0, 2.0], [3.0, 4.0]])
    cpr = CPR(source)
    source[:] = 0
    assert cpr.amplitudes.tolist() == [[1, 2], [3, 4]]
    for each in cpr, cpr[:1], pickle.loads(pickle.dumps(cpr)), copy.deepcopy(cpr):
        for array in each.amplitudes, each.phases:
            assert array.flags.c_contiguous
            assert not array.flags.writeable
    with pytest.raises(AttributeError, match="immutable"):
        cpr.period = 1


def test_minimal_model_broadcasts():
    a, shift = np.array([[0.0], [0.5], [-2]]), np.array([0.3, 2])
    cpr = CPR.minimal(a, shift)
    phi = PHI[:, None, None]
    assert cpr.shape == (3, 2)
    close(cpr(phi), np.sin(phi) + a * np.sin(2 * phi - shift))


@pytest.mark.parametrize(
    "index", [1, -1, np.s_[::2], np.s_[..., 1], (2, 0), None, ([0, 2], [1, 0])]
)
def test_indexes_like_an_array(index):
    cpr = CPR.minimal([[0.1], [0.5], [-2]], [0.3, 2])
    assert_array_equal(cpr[index](0.7), cpr(0.7)[index])
    assert_array_equal(cpr[cpr(0.7) > 0.7](0.7), cpr(0.7)[cpr(0.7) > 0.7])


def test_only_a_batch_has_members():
    batch = CPR.minimal([0.1, 0.2], 1)
    assert list(batch) == [CPR.minimal(0.1, 1), CPR.minimal(0.2, 1)]
    assert len(batch) == 2
    with pytest.raises(IndexError):
        batch[0, 0]
    with pytest.raises(TypeError, match="single CPR"):
        list(batch[0])


def test_empty_batches():
    for cpr in CPR.minimal([], 1), CPR.point_contact([]), CPR([1]).shifted([]), [] * CPR([1]):
        assert (cpr + cpr)(0.3).shape == (0,)


def test_arithmetic_is_that_of_the_functions():
    rng = np.random.default_rng(1)
    for _ in range(30):
        a, b = (
            CPR(*rng.normal(size=(2, rng.integers(1, 5))), period=np.pi * rng.integers(1, 7))
            for _ in range(2)
        )
        close((a + b)(PHI), a(PHI) + b(PHI))
        close((a - 2 * b / 8)(PHI), a(PHI) - b(PHI) / 4)
        close(sum([a, b, -a])(PHI), b(PHI))
        close(a.shifted(1.3)(PHI), a(PHI + 1.3))
    assert (CPR([1]) + CPR([1], period=4 * np.pi)) == CPR([1, 1], period=4 * np.pi)


@pytest.mark.parametrize("factor", [2, np.float32(2), np.array(2.0), np.array([2, -3]), [2, -3]])
def test_scales_from_either_side(factor):
    cpr = CPR.minimal(0.5, 1)
    assert factor * cpr == cpr * factor
    close((factor * cpr)(0.4), np.multiply(factor, cpr(0.4), dtype=float))


@pytest.mark.parametrize("turns", [0.5, 100.5, -2000.5])
def test_what_cancels_to_rounding_is_zero(turns):
    sine = CPR.sinusoidal()
    assert not (sine.shifted(np.pi * turns) + sine.shifted(-np.pi * turns)).amplitudes.any()


def test_a_small_difference_is_kept_with_the_size_of_its_terms():
    small = CPR([3 + 3e-12]) + CPR([3], np.pi)
    assert small._scale == pytest.approx(3e-12, rel=1e-3, abs=0)
    derived = pickle.loads(pickle.dumps(([1, -2] * small).shifted(1)[1] + small))
    assert derived._unit == pytest.approx(6)


def test_equality_is_by_value():
    assert len({CPR([1]), CPR([1, 0], [0, 2]), CPR(1.0), CPR.sinusoidal()}) == 1
    for other in CPR([1], 0.1), CPR([1, 0.1]), CPR([[1]]), CPR([1], period=np.pi), 1:
        assert CPR([1]) != other


def andreev(transparency, temperature):
    """The normalised relation in 30-digit arithmetic, at PHI and close to π."""

    def current(phi):
        energy = mpmath.sqrt(1 - transparency * mpmath.sin(phi / 2) ** 2)
        thermal = mpmath.tanh(energy / (2 * temperature)) if temperature else 1
        return mpmath.sin(phi) * thermal / energy

    with mpmath.workdps(30):
        low, high = mpmath.mpf(1), +mpmath.pi
        for _ in range(70):
            left, right = (2 * low + high) / 3, (low + 2 * high) / 3
            low, high = (left, high) if current(left) < current(right) else (low, right)
        phi = np.append(np.linspace(0, 3, 13), [3.1, 3.14])
        return phi, [float(current(mpmath.mpf(x)) / current(low)) for x in phi]


@pytest.mark.parametrize(
    ("transparency", "temperature", "atol"),
    [
        (1e-6, 0, 2e-14),
        (0.5, 0, 2e-14),
        (0.9, 0, 2e-14),
        (0.99, 0, 2e-14),
        (0.9999, 0, 5e-14),
        (0.7, 0.2, 2e-14),
        (1, 0.05, 2e-14),
        (1, 30, 2e-14),
        (0.99999, 0, 1e-11),
        (1, 0.001, 1e-11),
    ],
)
def test_point_contact(transparency, temperature, atol):
    phi, expected = andreev(transparency, temperature)
    close(CPR.point_contact(transparency, temperature)(phi), expected, atol)


def test_point_contact_batch_equals_its_members():
    transparency, temperature = [0, 0.3, 0.95], [0, 0.1, 1e300]
    batch = CPR.point_contact(np.c_[transparency], temperature)
    for i, k in np.ndindex(3, 3):
        assert batch[i, k] == CPR.point_contact(transparency[i], temperature[k])
    assert batch[0, 0] == batch[2, 2] == CPR.sinusoidal()


@pytest.mark.parametrize("k", [1, 64, 1024, 2048, 4096])
def test_from_function_sees_through_aliasing(k):
    cpr = CPR.from_function(lambda phi: np.sin(phi) + 0.5 * np.sin(k * phi))
    assert cpr.amplitudes.size == k
    close(cpr(PHI), np.sin(PHI) + 0.5 * np.sin(k * PHI), 1e-10)


@pytest.mark.parametrize(
    ("f", "period"),
    [
        (math.sin, 2 * np.pi),
        (lambda phi: 0, 2 * np.pi),
        (lambda phi: math.sin(phi / 2) + math.cos(phi), 4 * np.pi),
        (lambda phi: np.sin(phi) if phi < 100 else 0, 2 * np.pi),
        (lambda phi: np.sin(phi - 1) / np.sqrt(1 - 0.999 * np.sin((phi - 1) / 2) ** 2), 2 * np.pi),
    ],
)
def test_from_function(f, period):
    for unit in 1, 1e-9:
        cpr = CPR.from_function(lambda phi, unit=unit: unit * f(phi), period=period)
        close(cpr(PHI) / unit, [f(x) for x in PHI], 1e-12)


def test_from_function_takes_a_kink_at_a_stated_tolerance():
    def triangle(phi):
        return np.arcsin(np.sin(phi))

    with pytest.raises(ValueError, match="raise tol"):
        CPR.from_function(triangle)
    close(CPR.from_function(triangle, tol=1e-3)(PHI), triangle(PHI), 1e-3)


@pytest.mark.parametrize("noise", [1e-9, 1e-5])
def test_from_function_names_a_tolerance_that_takes_its_noise(rng, noise):
    def noisy(phi):
        return np.sin(phi) + rng.normal(0, noise, phi.shape)

    with pytest.raises(ValueError, match="raise tol to") as error:
        CPR.from_function(noisy)
    assert "period" not in str(error.value)
    close(
        CPR.from_function(noisy, tol=float(str(error.value).split()[-1]))(PHI), np.sin(PHI), noise
    )
    with pytest.raises(ValueError, match="period="):
        CPR.from_function(lambda phi: np.sin(phi) + noise * np.sin(phi / 2))


@pytest.mark.parametrize("temperature", [0, 0.05, 1, 1e7, 1e12])
def test_a_channel_with_its_true_weight(temperature):
    tau = np.array([0, 1e-16, 1e-6, 0.3, 0.99])[:, None]
    energy = np.sqrt(1 - tau * np.sin(PHI / 2) ** 2)
    occupation = np.tanh(energy / (2 * temperature)) if temperature else 1
    expected = tau / 2 * np.sin(PHI) * occupation / energy
    found = CPR.point_contact(tau, temperature, normalized=False)(PHI)
    assert np.all(abs(found - expected) <= 1e-13 * abs(expected).max(axis=1, keepdims=True))


def test_two_channels_keep_their_weights_in_a_squid():
    channels = CPR.point_contact([0.99, 0.7], normalized=False)
    close(jd.critical_currents(channels).plus, 1 - np.sqrt([0.01, 0.3]), 1e-8)
    pattern = jd.critical_currents(jd.Squid(*channels).cpr(np.linspace(0, 1, 1001)))
    assert pattern.efficiency.max() == pytest.approx(0.365, abs=5e-4)


def test_a_large_grid_of_phases_is_evaluated_in_parts(rng):
    a, shift, phi = rng.random((3, 1, 1)), rng.random(401), rng.uniform(-9, 9, (701, 1))
    close(CPR.minimal(a, shift)(phi), np.sin(phi) + a * np.sin(2 * phi - shift))


@pytest.mark.parametrize("span", [6.3, 5, 4, 3.5, 2.8, 2, 0.1])
def test_from_samples_agrees_with_the_singular_value_decomposition(rng, monkeypatch, span):
    monkeypatch.setattr("jdiode._cpr._least_squares._WORK", 5000)  # so that there are many blocks
    phase, current = rng.uniform(0, span, 300), rng.normal(size=(20, 300))
    angles = np.outer(phase, np.arange(1, 11))
    design = np.hstack([np.sin(angles), np.cos(angles), np.ones((300, 1))])
    fit, _, rank, singular = np.linalg.lstsq(design, current.T, 1e-8)
    if rank < 21:
        with pytest.raises(ValueError, match="underdetermined"):
            CPR.from_samples(phase, current, 10)
    else:
        found, expected = CPR.from_samples(phase, current, 10), np.hypot(fit[:10], fit[10:20]).T
        close(found.amplitudes, expected, 1e-13 * singular[0] / singular[-1] * expected.max())


def test_from_samples_fits_uneven_noisy_data_with_an_offset():
    rng = np.random.default_rng(2)
    true = CPR([1, 0.4, 0.1], [0.2, -1, 2])
    phase = 9 * rng.random(400) ** 2
    fits = CPR.from_samples(phase, [true(phase) + 5, true(phase) + rng.normal(0, 0.01, 400)], 3)
    close(fits[0].amplitudes, true.amplitudes)
    close(fits[0].phases, true.phases)
    close(fits[1](PHI), true(PHI), 0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CPR([]), "1 to 4096 harmonics"),
        (lambda: CPR(np.ones(4097)), "1 to 4096 harmonics"),
        (lambda: CPR([1, np.nan]), "amplitudes must be finite"),
        (lambda: CPR([1j]), "amplitudes must be real"),
        (lambda: CPR([1], [0, 1]), "one value for each harmonic"),
        (lambda: CPR([1], period=1), "period must be 2π times"),
        (lambda: CPR([1], period=-2 * np.pi), "period must be 2π times"),
        (lambda: CPR([1], period=130 * np.pi), "period must be 2π times"),
        (lambda: CPR([1], period=126 * np.pi) + CPR([1], period=4 * np.pi), "common period"),
        (lambda: CPR(np.ones(3000)) + CPR([1], period=4 * np.pi), "6000 harmonics"),
        (lambda: CPR([1]) + 1, "unsupported operand"),
        (lambda: CPR([1]) * CPR([1]), "got a CPR"),
        (lambda: CPR([1]) / 0, "zero"),
        (lambda: CPR([1e200]) * 1e200, "finite"),
        (lambda: CPR.minimal([1, 2], [1, 2, 3]), r"a \(2,\), shift \(3,\)"),
        (lambda: CPR.minimal([1, 2], 0)(PHI), "do not broadcast"),
        (lambda: CPR.point_contact(1), "discontinuous"),
        (lambda: CPR.point_contact([0.5, 1 - 1e-9]), "raise the temperature"),
        (lambda: CPR.point_contact(1.1), "between 0 and 1"),
        (lambda: CPR.point_contact(0.5, -1), "temperature must be at least 0"),
        (lambda: CPR.from_function(3), "must be a function"),
        (lambda: CPR.from_function(lambda x: (x + np.pi) % (2 * np.pi) - np.pi), "jump"),
        (lambda: CPR.from_function(lambda x: np.sin(16384 * x)), "too fine"),
        (lambda: CPR.from_function(lambda x: np.sin(x / 2)), "period="),
        (lambda: CPR.from_function(lambda x: np.sin(x) + 1e-6), "zero mean"),
        (lambda: CPR.from_function(lambda x: x * np.nan), "finite"),
        (lambda: CPR.from_samples([0, 1, 2], [0, 1, 0], 2), "underdetermined"),
        (lambda: CPR.from_samples(np.arange(40) * np.pi / 2, np.ones(40), 2), "underdetermined"),
        (lambda: CPR.from_samples([0, 1, 2], [0, 1], 1), "as long as"),
    ],
)
def test_bad_input_names_the_cause(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
