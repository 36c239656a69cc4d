"""A whole `fit_squid` of 300 fields in both polarities, which should take under 5 s.

That includes the search, the comparison with plain sines and the profiles. A point is one fit.
"""

import numpy as np
import pytest

import jdiode as jd

FIELD = np.linspace(-3, 4, 300)
# The two transparencies, the smaller critical current, beta_l, and the fit's keywords.
CASES = {
    "small inductance": (0.3, 0.9, 0.5, 0.15, {}),
    "sharp contacts, beta_l = 2": (0.97, 0.97, 0.9, 2, {}),
    "envelope and robust loss": (0.3, 0.9, 0.5, 0.5, {"envelope": True, "loss": "soft_l1"}),
    "three harmonics": (0.3, 0.6, 0.5, 0.15, {"junctions": 3}),
}


@pytest.mark.parametrize("case", CASES)
def test_fit(benchmark, case):
    *transparencies, smaller, beta_l, keywords = CASES[case]
    a, b = [1, smaller] * jd.CPR.point_contact(transparencies)
    squid = jd.Squid(a, b, inductance=beta_l / (1 + smaller), inductance_asymmetry=0.2)
    exact = jd.critical_currents(squid, flux=FIELD - 0.2)
    plus, minus = np.random.default_rng(0).normal([exact.plus, exact.minus], 0.01)
    fit = benchmark.pedantic(jd.fit_squid, (FIELD, plus, minus), keywords, rounds=3)
    assert fit.rms < 0.011
    benchmark.group = "fit_squid, 300 fields in both polarities"
    benchmark.extra_info.update(points=1, method=case, note="target: 5e6 µs")
