"""SQUIDs against the sum of their junctions and the paper's reduced parameters."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jdiode import CPR, Squid

pytestmark = pytest.mark.quick

PHI = np.linspace(-7, 7, 57)[:, None]
FLUX = np.linspace(-2.3, 2.3, 24)


def random_squids():
    rng = np.random.default_rng(3)
    for harmonics in 1, 2, 2, 4:
        for period in 2 * np.pi, 4 * np.pi, np.pi, 3 * np.pi:
            a, b = rng.normal(size=(2, 2, harmonics))
            yield Squid(CPR(*a, period=period), CPR(*b))


@pytest.mark.parametrize("squid", list(random_squids()))
def test_current_is_that_of_both_junctions(squid):
    expected = squid.a(PHI + np.pi * FLUX) + squid.b(PHI - np.pi * FLUX)
    assert_allclose(squid.cpr(FLUX)(PHI), expected, atol=1e-13)


@pytest.mark.parametrize("squid", list(random_squids()))
def test_reduced_form_misses_by_at_most_its_remainder(squid):
    r = squid.reduced(FLUX)
    rest = squid.cpr(FLUX) - r.i1 * CPR.minimal(r.a, r.shift).shifted(r.gamma)
    assert_allclose(np.abs(rest.amplitudes).sum(axis=-1), r.remainder, atol=1e-12)


@pytest.mark.parametrize(("a1", "b1", "b2"), [(1, 0.6, 0.3), (0.5, 1, -0.4), (1, 0.2, 0)])
def test_reduced_gives_the_papers_formulas(a1, b1, b2):
    r = Squid(CPR([a1]), CPR([b1, b2])).reduced(FLUX)
    angle = 2 * np.pi * FLUX
    i1 = np.sqrt(a1**2 + b1**2 + 2 * a1 * b1 * np.cos(angle))
    gamma = np.arctan2((a1 - b1) * np.sin(angle / 2), (a1 + b1) * np.cos(angle / 2))
    assert_allclose([r.i1, r.a, r.gamma, r.shift], [i1, b2 / i1, gamma, angle + 2 * gamma])
    assert not r.remainder.any()


@pytest.mark.parametrize("flux", [0.5, -1.5, 100.5, 1e12 + 0.5])
def test_first_harmonics_cancel_exactly_at_half_flux(flux):
    resistor = Squid(CPR([1]), CPR([1]))
    assert resistor.cpr(flux).amplitudes.tolist() == [0]
    assert (resistor.reduced(flux).i1, resistor.reduced(flux).a) == (0, 0)
    r = Squid(CPR([1]), CPR([1, 0.5])).reduced(flux)
    assert (r.i1, r.a, r.gamma) == (0, np.inf, 0)


def test_flux_beside_one_half_leaves_its_small_current():
    cpr = Squid(CPR([1]), CPR([1])).cpr(0.5 + 2**-30)
    assert cpr._scale == pytest.approx(2 * np.pi * 2**-30, rel=1e-6, abs=0)
    assert cpr._unit == 1


def test_junction_batches_broadcast_with_flux_and_pickle():
    squid = Squid(CPR.point_contact([[0.1], [0.9]]), CPR([1]))
    assert squid.cpr(FLUX).shape == squid.reduced(FLUX).gamma.shape == (2, 24)
    assert squid.cpr(FLUX)[1, 3] == Squid(squid.a[1, 0], squid.b).cpr(FLUX[3])
    assert pickle.loads(pickle.dumps(squid)) == squid


def test_bad_input_names_the_cause():
    with pytest.raises(TypeError, match="b must be a CPR"):
        Squid(CPR([1]), [1, 0.5])
    with pytest.raises(ValueError, match="flux must be finite"):
        Squid(CPR([1]), CPR([1])).cpr(np.nan)
    with pytest.raises(ValueError, match=r"a \(2,\), flux \(24,\)"):
        Squid([1, 2] * CPR([1]), CPR([1])).cpr(FLUX)
