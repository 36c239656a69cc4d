"""The fit's own table and derivatives, against the public solver and finite differences."""

import numpy as np
import pytest
from scipy.optimize import least_squares

import jdiode as jd
from jdiode._fit._data import pattern_data
from jdiode._fit._junctions import families
from jdiode._fit._model import Pattern
from jdiode._fit._period import series
from jdiode._fit._survey import Survey
from jdiode._fitter._loss import WIDTHS, Loss

pytestmark = pytest.mark.quick
FIELD = np.random.default_rng(0).uniform(-3, 3, 200)
DATA = pattern_data(FIELD, np.ones(200), np.ones(200), None)
SURVEY = Survey(DATA, [series(DATA, 4.6, 1)], [], 0)
KINDS = ["sine", "point_contact", 3, ("point_contact", 2)]


def random_values(model, rng):
    common = [*rng.uniform(0.1, 1, 2), 1.3, 0.2, rng.uniform(0, 1.4) ** 3, rng.uniform(-1, 1), 0.05]
    rest = [
        rng.uniform(0, 0.99) if "transparency" in name else rng.uniform(-0.5, 0.5)
        for name in model.names[7:]
    ]
    return np.array(common + rest)


@pytest.mark.parametrize("junctions", KINDS)
@pytest.mark.parametrize("precision", [1e-4, 1e-9])
def test_the_table_is_as_precise_as_asked(junctions, precision):
    model, rng = Pattern(families(junctions), 0, SURVEY), np.random.default_rng(1)
    for _ in range(10):
        values = random_values(model, rng)
        squid = model.squid(values)
        own = [jd.critical_currents(x).plus for x in (squid.a, squid.b)]
        assert own == pytest.approx(values[:2], rel=1e-9)
        exact = jd.critical_currents(squid, flux=(DATA.field - 0.2) / 1.3)
        expected = np.where(DATA.side > 0, exact.plus + 0.05, exact.minus - 0.05)
        assert np.abs(model.predict(values, precision)[0] - expected).max() < 2 * precision


@pytest.mark.parametrize("junctions", KINDS)
def test_derivatives_match_differences(junctions):
    model = Pattern(families(junctions), 2, SURVEY)
    values = random_values(model, np.random.default_rng(2))
    jacobian = model.predict(values, 1e-11)[1]
    for name, row, step in zip(model.names, jacobian, 1e-6 * np.eye(values.size), strict=True):
        up, down = (model.predict(values + x, 1e-11)[0] for x in (step, -step))
        # One point may straddle a kink.
        assert np.sort(np.abs((up - down) / 2e-6 - row))[-2] < 1e-3 * np.abs(row).max(), name


@pytest.mark.parametrize("name", WIDTHS)
def test_losses_are_scipys(name):
    residual, loss = np.linspace(-9, 7, 41), Loss(name, 0.5)
    # A copy, since SciPy 1.11 scales the array that it is given.
    scipy = least_squares(lambda x: residual.copy(), [0], loss=name, f_scale=0.5 * WIDTHS[name])
    softened, slope = loss.softened(residual)
    assert softened @ softened == pytest.approx(2 * scipy.cost)
    rise = loss.softened(residual + 1e-6)[0] - loss.softened(residual - 1e-6)[0]
    assert np.allclose(rise / 2e-6, slope, atol=1e-6)
