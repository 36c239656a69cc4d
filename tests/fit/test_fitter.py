"""The fitter on models that are no SQUID, against closed forms and SciPy."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from jdiode._fitter._descent import Problem
from jdiode._fitter._findings import doubts, wrong_model
from jdiode._fitter._loss import Loss
from jdiode._fitter._model import Model, Points
from jdiode._fitter._parameters import Parameter, wishes
from jdiode._fitter._report import Estimates, estimates, report
from jdiode._fitter._search import minima
from jdiode._fitter._solution import compare, explore

pytest.importorskip("lmfit")
pytestmark = pytest.mark.quick

T = np.linspace(0, 5, 200)
NOISE = np.random.default_rng(0).normal(0, 0.01, T.size)


def parameter(name, bounds=(-20, 20), **more):
    return Parameter(name, bounds, (-100, 100), scale=1, vague=0.5, **more)


def points(measured):
    return Points(measured, np.ones(T.size), False, [slice(None)])


class Linear(Model):
    """A sum of given functions."""

    def __init__(self, measured, **functions):
        super().__init__([*map(parameter, functions)], points(measured))
        self.basis = np.array([*functions.values()])

    def predict(self, values, precision):
        return values @ self.basis, self.basis.copy()


class Decays(Model):
    """Two exponentials, on a background that is held at 0 unless it is named."""

    twins = 0, 1

    def __init__(self, measured):
        records = [parameter(x, (0, 20)) for x in ("rate_1", "rate_2", "size_1", "size_2")]
        super().__init__([*records, parameter("background", held=0)], points(measured))

    def predict(self, values, precision):
        rates, sizes = values[:2, None], values[2:4, None]
        decays = np.exp(-rates * T)
        return values[2:4] @ decays + values[4], np.vstack([-sizes * T * decays, decays, T**0])

    def exchanged(self, values):
        return values[[1, 0, 3, 2, 4]]


class Wave(Model):
    def __init__(self, measured):
        phase = parameter("phase", (-math.inf, math.inf), cycle=lambda _: math.tau)
        super().__init__([phase], points(measured))

    def predict(self, values, precision):
        return np.sin(3 * T + values[0]), np.cos(3 * T + values[0])[None]


def solved(model, starts, fixed=None, start=None, bounds=None):
    problem = Problem(model, wishes(model.parameters, fixed, start, bounds), Loss("linear"))
    solution = explore(problem, minima(problem, [*np.array(starts, float)], 1), 1)
    return solution, Estimates(**estimates(solution, [*range(len(model.names))], []))


def test_a_line_has_the_values_and_errors_of_the_closed_form():
    measured = 2 - 0.7 * T + NOISE
    _, fit = solved(Linear(measured, intercept=T**0, slope=T), [[0, 0]])
    exact = stats.linregress(T, measured)
    assert fit.values == pytest.approx({"intercept": exact.intercept, "slope": exact.slope}, 1e-7)
    errors = {"intercept": exact.intercept_stderr, "slope": exact.stderr}
    assert fit.errors == pytest.approx(errors, rel=0.01)
    reach = exact.slope + np.array([-3, 3]) * exact.stderr
    assert fit.ranges["slope"] == pytest.approx(reach, abs=0.05 * exact.stderr)
    head, _, _, _, row, _, note = report(
        ["A line"], fit, {"intercept": "V", "slope": "V/s"}, ("Good.",)
    ).splitlines()
    assert (head, note) == ("A line", "- Good.")
    assert row.split() == ["slope", f"{exact.slope:.5f}", f"{exact.stderr:.5f}", "V/s"]


def test_the_comparison_with_a_simpler_model_is_the_t_test_of_a_slope():
    measured = 2 + 0.002 * T + NOISE
    solution, _ = solved(Linear(measured, intercept=T**0, slope=T), [[0, 0]])
    level = compare(solution, Linear(measured, intercept=T**0), [], 1)
    assert level.rms == pytest.approx(measured.std(), rel=1e-4)
    assert level.chance == pytest.approx(stats.linregress(T, measured).pvalue, rel=0.01)


@pytest.mark.parametrize("start", [None, {"background": 0.1}])
def test_two_decays_agree_with_scipy_whichever_is_found_first(start):
    def curve(t, rate_1, rate_2, size_1, size_2, background=0):
        return size_1 * np.exp(-rate_1 * t) + size_2 * np.exp(-rate_2 * t) + background

    truth = [4, 0.5, 1, 2, 0][: 5 if start else 4]
    measured = curve(T, *truth) + NOISE
    values, covariance = optimize.curve_fit(curve, T, measured, truth)
    starts = np.random.default_rng(1).uniform(0, 6, (20, 5))
    solution, fit = solved(Decays(measured), starts, start=start)
    for name, value, variance in zip(fit.values, values, np.diag(covariance), strict=False):
        assert fit.values[name] == pytest.approx(value, abs=0.05 * variance**0.5)
        assert fit.errors[name] == pytest.approx(variance**0.5, rel=0.1)
    assert solution.interchangeable
    assert fit.undetermined == fit.alternatives == ()
    assert fit.fixed == (() if start else ("background",))


@pytest.mark.parametrize(("start", "expected"), [(None, 1), ({"phase": 20}, 1 + 3 * math.tau)])
def test_a_phase_is_quoted_near_its_anchor_and_its_cycles_are_no_rivals(start, expected):
    _, fit = solved(Wave(np.sin(3 * T + 1) + NOISE), np.arange(-30, 30, 4)[:, None], start=start)
    assert fit.errors["phase"] == pytest.approx(0.01 / math.sqrt(T.size / 2), rel=0.1)
    assert fit.values["phase"] == pytest.approx(expected, abs=3 * fit.errors["phase"])
    assert fit.alternatives == ()


def test_a_valley_a_bound_and_a_wrong_model_are_named():
    solution, fit = solved(Linear(2 + T + NOISE, level=T**0, a=T, b=2 * T), [[0, 0, 0]])
    assert fit.undetermined == ("a", "b")
    assert next(doubts(solution)).startswith("a is undetermined: it trades against b")
    assert not [*wrong_model(solution.residuals, [], [])]

    line = Linear(2 + T + NOISE, level=T**0, slope=T)
    solution, fit = solved(line, [[0, 0]], bounds={"slope": (None, 0.9)})
    assert fit.values["slope"] == pytest.approx(0.9)
    assert [*doubts(solution)] == [
        "slope is undetermined: it trades against level, and is at a bound."
    ]
    assert "are correlated" in next(wrong_model(solution.residuals, [], []))
