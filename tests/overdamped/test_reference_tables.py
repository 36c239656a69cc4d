"""Every row of the independent tables, on every instruction set."""

from fractions import Fraction

import pytest
from reference_tables import cpr_of, rows

import jdiode as jd

pytestmark = [pytest.mark.quick, pytest.mark.usefixtures("simd")]


def test_static():
    for row in rows("static"):
        cpr = cpr_of(row)
        critical, point = jd.critical_currents(cpr), jd.iv_curve(cpr, row["j_dc"])
        assert critical.plus == pytest.approx(row["critical_plus"], abs=1e-12), row
        assert critical.minus == pytest.approx(row["critical_minus"], abs=1e-12), row
        assert point.voltage == pytest.approx(row["voltage"], abs=1e-10), row
        assert point.converged
        assert critical.converged


def test_driven():
    for row in rows("driven"):
        cpr = cpr_of(row)
        point = jd.iv_curve(cpr, row["j_dc"], row["j_ac"], row["omega"])
        assert point.converged, row
        assert row["v_low"] - 1e-8 <= point.voltage <= row["v_high"] + 1e-8, row
        if row["step"]:
            p, q = row["step"]
            assert (point.p, point.q, point.error) == (p, q, 0), row
            assert point.voltage == row["omega"] * p / q, row


@pytest.mark.parametrize(("tol", "allowed"), [(1e-8, 1e-8), (1e-10, 2e-10)])
def test_edges(tol, allowed):  # the table is good to 1e-10
    for row in rows("edges"):
        cpr = cpr_of(row)
        step = jd.step_edges(cpr, Fraction(row["p"], row["q"]), row["j_ac"], row["omega"], tol=tol)
        assert step.converged, row
        assert step.lower == pytest.approx(row["lower"], abs=allowed), row
        assert step.upper == pytest.approx(row["upper"], abs=allowed), row
