"""`fit_squid` on simulated patterns, whose parameters are known."""

import dataclasses
import pickle
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import jdiode as jd
from jdiode._fitter import _solution

lmfit = pytest.importorskip("lmfit")

FIELD = np.linspace(-2, 2.5, 150)
CONTACTS = jd.Squid(
    2 * jd.CPR.point_contact(0.3),
    jd.CPR.point_contact(0.9),
    inductance=0.05,
    inductance_asymmetry=0.2,
)
SINES = jd.Squid(jd.CPR([2]), jd.CPR([1]), inductance=0.2, inductance_asymmetry=-0.4)
COMMON = {"ic_a": 2, "ic_b": 1, "period": 1.1, "field_offset": 0.2, "current_offset": 0}
OF_SINES = COMMON | {"inductance": 0.2, "inductance_asymmetry": -0.4}
OF_CONTACTS = COMMON | {"inductance": 0.05, "inductance_asymmetry": 0.2}
OF_CONTACTS |= {"transparency_a": 0.3, "transparency_b": 0.9}


def pattern(squid, field=FIELD, noise=0.01, seed=0):
    exact = jd.critical_currents(squid, flux=(field - 0.2) / 1.1)
    return np.random.default_rng(seed).normal([exact.plus, exact.minus], noise)


def fit_sines(*arguments, **keywords):
    return jd.fit_squid(*arguments, junctions="sine", **keywords)


def assert_covers(fit, truth):
    for name, value in truth.items():
        assert abs(fit.values[name] - value) <= 3.5 * fit.errors[name], name


def says(fit, words):
    return any(words in note for note in fit.notes)


@pytest.fixture(scope="module")
def contacts():
    return jd.fit_squid(FIELD, *pattern(CONTACTS, noise=0.003))


@pytest.fixture(scope="module")
def sines():
    return fit_sines(FIELD, *pattern(SINES))


def test_exact_data_give_the_exact_parameters():
    fit = jd.fit_squid(FIELD, *pattern(CONTACTS, noise=0) + np.array([[0.07], [-0.07]]))
    assert fit.values == pytest.approx(OF_CONTACTS | {"current_offset": 0.07}, abs=1e-5)
    assert fit.undetermined == ()
    assert fit.rms < 1e-8


def test_a_valley_is_named_with_what_it_trades_against(contacts):
    assert_covers(contacts, OF_CONTACTS)
    assert "transparency_a" in contacts.undetermined
    assert not {"ic_a", "ic_b", "transparency_b", "period"} & {*contacts.undetermined}
    (note,) = (x for x in contacts.notes if x.startswith("transparency_a is undetermined"))
    assert "trades against" in note
    assert "inductance" in note
    assert contacts.higher_harmonics
    assert contacts.sine_rms > contacts.rms
    assert not says(contacts, "does not describe")


@pytest.mark.quick
def test_errors_are_the_covariance_where_that_is_valid(sines):
    assert_covers(sines, OF_SINES)
    assert isinstance(sines.result, lmfit.minimizer.MinimizerResult)
    assert sines.undetermined == ()
    assert sines.higher_harmonics is None
    for name, parameter in sines.result.params.items():
        assert parameter.value == sines.values[name]
        assert sines.errors[name] == pytest.approx(parameter.stderr, rel=0.2), name


def test_sines_with_unequal_inductance_show_no_harmonics():
    fit = jd.fit_squid(FIELD, *pattern(SINES))
    assert fit.higher_harmonics is False
    assert says(fit, "do not show higher harmonics")
    assert {"transparency_a", "transparency_b"} <= {*fit.undetermined}


def test_free_harmonics_their_mirror_twin_and_a_wrong_model():
    data = pattern(jd.Squid(jd.CPR([1]), jd.CPR([1, 0.5])))
    fit = jd.fit_squid(FIELD, *data, junctions=("sine", 2))
    assert_covers(fit, {"ic_a": 1, "ic_b": 0.75 * 3**0.5, "harmonic_2_b": 0.5})
    assert fit.undetermined == ("inductance", "inductance_asymmetry")
    assert says(fit, "bound")

    twins = jd.fit_squid(FIELD, *data, junctions=2, fixed={"inductance": 0})
    both = sorted(
        (x["harmonic_2_a"], x["harmonic_2_b"]) for x in (twins.values, *twins.alternatives)
    )
    assert np.allclose(both, [(-0.5, 0), (0, 0.5)], atol=0.03)
    assert {"ic_a", "harmonic_2_a", "harmonic_2_b"} <= {*twins.undetermined}
    assert says(twins, "Another minimum")

    assert says(fit_sines(FIELD, *data), "repeat with the flux")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "keywords",
    [
        {"junctions": "sine", "fixed": {"inductance": 0}},
        {"junctions": "sine", "fixed": {"inductance_asymmetry": 0}},
        {"junctions": "sine"},
        {"junctions": 2, "fixed": {"inductance": 0}},
        {"fixed": {"inductance": 0}},
    ],
)
def test_exchanging_the_labels_of_like_arms_is_no_uncertainty(keywords, seed):
    data = pattern(jd.Squid(jd.CPR([2]), jd.CPR([3])), seed=seed)
    fit = jd.fit_squid(FIELD, *data, **keywords)
    larger, smaller = sorted(("ic_a", "ic_b"), key=fit.values.get, reverse=True)
    assert_covers(fit, {larger: 3, smaller: 2})
    assert max(fit.errors["ic_a"], fit.errors["ic_b"]) < 0.05
    assert not {"ic_a", "ic_b"} & {*fit.undetermined}
    assert says(fit, "only a convention")


@pytest.mark.parametrize(
    ("keywords", "ic_a"),
    [({}, 3), ({"start": {"ic_a": 1.8}}, 2), ({"bounds": {"ic_b": (2.5, None)}}, 2)],
)
def test_the_larger_of_two_like_arms_is_a_unless_the_caller_says_otherwise(keywords, ic_a):
    plus, minus = pattern(jd.Squid(jd.CPR([2]), jd.CPR([3])))
    for currents in (plus, minus), (plus,):
        fit = fit_sines(FIELD, *currents, fixed={"inductance": 0}, **keywords)
        assert_covers(fit, {"ic_a": ic_a, "ic_b": 5 - ic_a})
        assert fit.errors["ic_a"] < 0.003
        assert fit.alternatives == ()


@pytest.mark.parametrize(
    "extra",
    [0.1 * np.cos(4.4 * FIELD), FIELD / 50, 0.1 * np.cos(4 * np.pi * FIELD / 1.1)],
    ids=["a second loop", "a drift", "another shape"],
)
def test_a_wrong_model_does_not_settle_the_period(extra):
    fit = fit_sines(FIELD, *pattern(SINES) + extra)
    assert says(fit, "does not describe")
    assert "period" in fit.undetermined
    (row,) = (x for x in str(fit).splitlines() if x.startswith("period"))
    assert row.endswith("undetermined: see below")
    held = fit_sines(FIELD, *pattern(SINES) + extra, fixed={"period": 1.1})
    assert "period" not in held.undetermined


def test_a_search_that_runs_out_of_restarts_says_so(monkeypatch, sines):
    """The last descent is made to miss the minimum, which the profiles then find."""
    monkeypatch.setattr(_solution, "_MOST_RESTARTS", 1)
    polished = _solution.polished

    def stops_short(problem, start):
        best, result = polished(problem, start)
        return problem.at(1.001 * best.values, problem.variance(best)), result

    monkeypatch.setattr(_solution, "polished", stops_short)
    fit = fit_sines(FIELD, *pattern(SINES))
    assert "ran out of restarts" in fit.notes[0]
    assert set(fit.undetermined) == set(fit.values)
    assert sines.notes == ()


def test_a_second_harmonic_that_dominates_does_not_halve_the_period():
    data = pattern(jd.Squid(jd.CPR([3]), jd.CPR([0.3, 0.5])))
    fit = jd.fit_squid(FIELD, *data, junctions=("sine", 2), fixed={"inductance": 0})
    assert_covers(fit, {"period": 1.1, "harmonic_2_b": 5 / 3})


def test_a_large_inductance_is_not_taken_for_its_alias():
    squid = dataclasses.replace(SINES, inductance=2)
    fit = fit_sines(FIELD, *pattern(squid, noise=0.002))
    assert_covers(fit, {"ic_a": 2, "inductance": 2, "inductance_asymmetry": -0.4})


@pytest.mark.parametrize(
    ("tesla", "ampere"), [(1e-6, 1e-12), (1e4, 1e3), (2e-15, 1e15), (1e-90, 1e-90), (1e90, 1e90)]
)
def test_units_order_and_sign_do_not_matter(sines, tesla, ampere):
    order = np.random.default_rng(1).permutation(FIELD.size)
    plus, minus = ampere * pattern(SINES)[:, order]
    fit = fit_sines(tesla * FIELD[order], plus, -minus)
    units = {"period": tesla, "field_offset": tesla, "inductance": 1 / ampere}
    for name, value in sines.values.items():
        unit = units.get(name, 1 if name == "inductance_asymmetry" else ampere)
        assert abs(fit.values[name] / unit - value) < 0.1 * sines.errors[name], name
        assert fit.errors[name] / unit == pytest.approx(sines.errors[name], rel=0.1)
        own, usual = fit.result.params[name], sines.result.params[name]
        assert own.value == fit.values[name]
        assert own.stderr / unit == pytest.approx(usual.stderr, rel=0.01)
    assert np.diag(fit.result.covar) ** 0.5 == pytest.approx(
        [x.stderr for x in fit.result.params.values()], rel=1e-9, abs=0
    )


def test_the_same_data_give_the_same_fit(sines, capsys):
    measured = jd.CriticalCurrents(*pattern(SINES), None, None)
    assert fit_sines(FIELD, measured, progress=True).values == sines.values
    assert "100%" in capsys.readouterr().err


def test_unconverged_points_are_left_out_and_counted():
    """One sweep of a hysteretic junction gives a retrapping current in place of `minus`."""
    plus, minus = pattern(SINES)
    converged = np.arange(FIELD.size) % 10 > 0
    minus[~converged] /= 3
    plus[0] = minus[0] = np.nan
    fit = fit_sines(FIELD, jd.CriticalCurrents(plus, minus, None, converged))
    assert fit.values == fit_sines(FIELD[converged], plus[converged], minus[converged]).values
    assert fit.notes == ("30 points were left out as not converged, at 15 fields.",)
    for kept, message in (0, "nothing to fit: 300 points"), (5, "too few.*290 points were left"):
        with pytest.raises(ValueError, match=message):
            fit_sines(FIELD, jd.CriticalCurrents(plus, minus, None, np.arange(FIELD.size) < kept))


def test_different_fields_with_gaps_far_from_zero():
    fields = np.random.default_rng(2).uniform(330, 340, 120), np.linspace(333, 338, 70)
    plus, minus = pattern(SINES, fields[0])[0], pattern(SINES, fields[1])[1]
    plus[::7] = np.nan
    fit = fit_sines(fields, plus, np.ma.array(minus, mask=np.arange(70) < 5))
    assert fit.field.size == 102 + 65
    assert_covers(fit, OF_SINES | {"field_offset": 0.2 + 304 * 1.1})


FINE = np.linspace(-1.65, 1.65, 101)
SCATTERED = np.random.default_rng(6).uniform(-1, 1, 150)
SPACINGS = {
    "fine and coarse": np.r_[FINE, np.linspace(-30, 30, 21)],
    "mostly coarse": np.r_[FINE[::3], np.linspace(-150, 150, 120)],
    "one far point": np.r_[FINE, 40],
    "a far point that is met in many ways": np.r_[FINE, 900],
    "few fields and a far one": np.r_[np.linspace(0, 2.5, 14), 50],
    "far repeats": np.r_[FINE, 300 + 1e-3 * np.arange(20)],
    "logarithmic": np.geomspace(0.01, 100, 150),
    "logarithmic both ways": np.outer([-1, 1], np.geomspace(1e-4, 1e3, 70)).ravel(),
    "random": 3 * SCATTERED,
    "random and sparser than the period": 150 * SCATTERED,
    "two clusters": np.r_[FINE[:60], 200 + FINE[:60]],
    "clusters shorter than the period": np.add.outer(20 * SCATTERED[:12], FINE[50:62]).ravel(),
    "nearly all in one spot": np.r_[np.linspace(0, 0.02, 300), np.linspace(-2, 2, 25)],
}


@pytest.mark.parametrize("spacing", SPACINGS)
def test_the_period_is_found_on_any_spacing(spacing):
    field = SPACINGS[spacing]
    fit = fit_sines(field, *pattern(SINES, field))
    assert_covers(fit, OF_SINES)
    assert fit.errors["period"] < 1e-3
    assert fit.rms < 0.011
    assert fit.field.size == 2 * field.size
    assert fit.undetermined == ()


def test_too_few_points_are_left_without_the_far_ones():
    field = np.r_[np.linspace(0, 2.2, 14), 1e7, 2e7, 3e7]
    with pytest.raises(ValueError, match=r"too few points.*3 more lie too far out"):
        jd.fit_squid(field, pattern(SINES, field)[0])


def test_clusters_that_all_show_the_same_part_of_a_period():
    """They lie seven periods apart, and a Fourier series prefers six longer ones."""
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "check_fit.py"))
    outcome = script["outcome"]("contacts", 2, 26, "regular_clusters")
    assert outcome["reached"]
    assert outcome["deviations"]["period"] < 3.5


def test_the_error_covers_every_count_of_the_periods_to_a_far_point():
    near = fit_sines(FINE, *pattern(SINES, FINE, noise=0.05))
    field = np.r_[FINE, 400]
    fit = fit_sines(field, *pattern(SINES, field, noise=0.05))
    assert fit.field.size == 2 * field.size
    assert 0.7 < fit.errors["period"] / near.errors["period"] < 2
    assert_covers(fit, OF_SINES)
    assert says(fit, "Another minimum")


@pytest.mark.parametrize("far", [1e6, -9.9e37])
def test_a_point_too_far_to_count_the_periods_is_left_out(far):
    data = np.c_[pattern(SINES, FINE), [2, 2]]
    fit = fit_sines(np.r_[FINE, far], *data)
    assert_covers(fit, OF_SINES)
    assert fit.field.size == 2 * FINE.size
    assert says(fit, "2 points were left out as too far")


@pytest.mark.parametrize("far", [[37], np.linspace(100, 100.5, 40)], ids=["point", "cluster"])
def test_half_a_period_and_something_far_do_not_settle_the_period(far):
    field = np.r_[np.linspace(0, 0.5, 40), far]
    with pytest.raises(ValueError, match=r"many periods|less than one period"):
        fit_sines(field, *pattern(SINES, field, noise=0.03))


@pytest.mark.parametrize("spacing", ["fine and coarse", "one far point", "random"])
def test_noise_is_flat_on_any_spacing(spacing):
    field = SPACINGS[spacing]
    with pytest.raises(ValueError, match="flat"):
        fit_sines(field, *np.random.default_rng(7).normal(1, 0.01, (2, field.size)))


@pytest.mark.parametrize("jitter", [0, 1e-4])
def test_repeated_sweeps(jitter):
    field = np.random.default_rng(5).normal(np.tile(FIELD[::4], 8), jitter)
    fit = fit_sines(field, *pattern(SINES, field))
    assert_covers(fit, OF_SINES)
    assert fit.notes == ()


def test_a_floor_is_pointed_out():
    assert says(fit_sines(FIELD, *np.maximum(pattern(SINES), 1.9)), "read exactly 1.9")


@pytest.mark.parametrize("side", ["plus", "minus", "signed"])
def test_one_polarity(side):
    plus, minus = pattern(SINES)
    fit = fit_sines(FIELD, *{"plus": [plus], "minus": [None, minus], "signed": [-minus]}[side])
    assert_covers(fit, OF_SINES)
    assert "current_offset" in fit.undetermined
    assert fit.rms < 0.011


def test_quantities():
    units = pytest.importorskip("astropy.units")
    plus, minus = pattern(SINES)
    held = {"period": 1100 * units.uT}
    fit = fit_sines(FIELD * units.mT, plus * units.uA, 1e3 * minus * units.nA, fixed=held)
    assert_covers(fit, {"ic_a": 2e-6, "inductance": 2e5})
    assert fit.flux(1300 * units.uT) == pytest.approx(1, abs=1e-3)
    value, error = (x["inductance"] * 2.067834e-3 for x in (fit.values, fit.errors))
    assert f"inductance {value:.1f} +- {error:.1f} pH" in str(fit)


def test_fixed_started_and_bounded():
    fit = fit_sines(
        FIELD,
        *pattern(SINES),
        fixed={"ic_b": 1},
        start={"field_offset": 2.3},
        bounds={"inductance_asymmetry": (-0.39, None), "period": (1, np.inf)},
    )
    assert (fit.values["ic_b"], fit.errors["ic_b"], fit.fixed) == (1, 0, ("ic_b",))
    assert_covers(fit, {"field_offset": 2.4})
    assert fit.values["inductance_asymmetry"] == pytest.approx(-0.39)
    assert fit.undetermined == ("inductance_asymmetry",)


def test_bounds_of_any_width_do_no_harm():
    fit = fit_sines(FIELD, *pattern(SINES), bounds=dict.fromkeys(OF_SINES, (-1e300, 1e300)))
    assert_covers(fit, OF_SINES)
    assert fit.notes == ()


def test_bounds_find_a_period_below_the_spacing():
    field = 0.83 * np.arange(60)
    fit = fit_sines(field, *pattern(SINES, field), bounds={"period": (1, 1.2)})
    assert_covers(fit, OF_SINES)


def test_an_envelope_is_missed_or_fitted():
    u = np.linspace(-1, 1, FIELD.size)
    data = pattern(SINES, noise=0.002) * (1 + 0.1 * u - 0.2 * u**2)
    assert says(fit_sines(FIELD, *data), "an envelope.")
    fit = fit_sines(FIELD, *data, envelope=True)
    assert_covers(fit, OF_SINES | {"envelope_1": 0.1, "envelope_2": -0.2})
    assert np.abs(fit(FIELD).minus - data[1]).max() < 0.01


@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy"])
def test_outliers_and_quantisation(sines, loss):
    data = np.round(pattern(SINES), 2)
    data[0, ::37], data[1, 5::41] = 0, 300
    fit = fit_sines(FIELD, *data, loss=loss)
    assert_covers(fit, OF_SINES)
    assert fit.errors["ic_b"] < 1.5 * sines.errors["ic_b"]
    assert says(fit, "9 points are outliers")


def test_sigma_weighs_points_and_is_checked(sines):
    noise = np.where(np.arange(FIELD.size) % 2, 0.3, 0.01)
    fit = fit_sines(FIELD, *pattern(SINES, noise=noise), sigma=noise)
    assert_covers(fit, OF_SINES)
    assert fit.errors["period"] < 2 * sines.errors["period"]
    hopeful, wary = (fit_sines(FIELD, *pattern(SINES), sigma=x) for x in (0.002, (0.02, 0.02)))
    assert says(hopeful, "times sigma")
    assert hopeful.errors["period"] == pytest.approx(sines.errors["period"], rel=0.05)
    assert wary.errors["period"] == pytest.approx(2 * sines.errors["period"], rel=0.15)


def test_correlated_noise_widens_the_errors(sines):
    white = np.random.default_rng(3).normal(0, 0.01 / 8**0.5, (2, FIELD.size + 7))
    noise = np.array([np.convolve(x, np.ones(8), "valid") for x in white])
    fit = fit_sines(FIELD, *pattern(SINES, noise=0) + noise)
    assert says(fit, "are correlated")
    assert fit.errors["current_offset"] > 1.5 * sines.errors["current_offset"]


@pytest.mark.parametrize("periods", [0.4, 0.8])
def test_less_than_a_period(periods):
    field = np.linspace(0, 1.1 * periods, 60)
    with pytest.raises(ValueError, match="less than one period"):
        fit_sines(field, *pattern(SINES, field))
    with pytest.warns(jd.CalibrationWarning, match="extrapolates"):
        fit_sines(field, *pattern(SINES, field), fixed={"period": 1.1})


def test_little_more_than_a_period():
    field = np.linspace(0, 1.3, 60)
    with pytest.warns(jd.CalibrationWarning, match="too few to be sure"):
        assert_covers(fit_sines(field, *pattern(SINES, field)), OF_SINES)


WAVE = 2 + np.cos(6 * FIELD)
NOISE = np.random.default_rng(4).normal(1, 0.01, FIELD.size)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ((FIELD, NOISE), {}, "flat"),
        ((FIELD, NOISE + FIELD / 9), {}, "flat"),
        ((FIELD, 0 * FIELD), {}, "flat"),
        ((FIELD, NOISE), {"fixed": {"period": 1}}, "flat"),
        ((FIELD[:7], WAVE[:7], WAVE[:7]), {}, "too few points"),
        ((FIELD[:14], WAVE[:14]), {}, "too few points"),
        ((0 * FIELD, WAVE), {}, "too few points"),
        (([], []), {}, "nothing to fit"),
        ((FIELD, WAVE * np.nan), {}, "nothing to fit"),
        ((FIELD, WAVE, WAVE[1:]), {}, "field_plus, field_minus"),
        ((FIELD, np.ones((150, 3))), {}, "detect_critical_currents"),
        ((FIELD, WAVE * np.inf), {}, "finite"),
        ((FIELD, -WAVE, WAVE), {}, "swapped"),
        ((FIELD, WAVE), {"sigma": 0}, "positive"),
        ((FIELD, WAVE), {"sigma": 1e-300}, "out of all proportion"),
        ((FIELD, WAVE), {"sigma": 1e300}, "out of all proportion"),
        ((FIELD, WAVE * 1e300), {}, "plus reaches 3e.300"),
        ((FIELD, WAVE, WAVE * 1e-300), {}, "minus reaches 3e-300"),
        ((FIELD * 1e300, WAVE), {}, "field reaches"),
        ((FIELD * 1e-300, WAVE), {}, "field reaches"),
        ((FIELD + 1e15, WAVE), {}, "last digits"),
        ((FIELD, np.r_[1e90, WAVE[1:]]), {"loss": "cauchy"}, "make that NaN"),
        ((FIELD, WAVE), {"start": {"field_offset": 1e300}}, "between"),
        ((FIELD, WAVE), {"sigma": [1, 2, 3]}, "sigma must be"),
        ((FIELD, WAVE), {"junctions": "tunnel"}, "point_contact"),
        ((FIELD, WAVE), {"junctions": 0}, "harmonics"),
        ((FIELD, WAVE), {"loss": "l1"}, "soft_l1"),
        ((FIELD, WAVE), {"envelope": -1}, "envelope"),
        ((FIELD, WAVE), {"fixed": {"L": 0}}, "parameters are ic_a"),
        ((FIELD, WAVE), {"fixed": {"transparency_a": 1}}, "between"),
        ((FIELD, WAVE), {"start": {"period": -1}}, "between"),
        ((FIELD, WAVE), {"bounds": {"period": (2, 1)}}, "low < high"),
        ((FIELD, WAVE), {"fixed": ["period"]}, "dict"),
        ((FIELD, WAVE), {"fixed": OF_CONTACTS}, "every parameter"),
    ],
)
def test_bad_input_is_refused(arguments, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        jd.fit_squid(*arguments, **keywords)


def test_lmfit_is_needed_only_for_a_fit(monkeypatch):
    code = "import sys, jdiode._cli; sys.exit('lmfit' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
    monkeypatch.setitem(sys.modules, "lmfit", None)
    with pytest.raises(ImportError, match=r"jdiode\[lab\]"):
        jd.fit_squid(FIELD, WAVE)


def test_the_result_predicts_and_pickles(contacts):
    fields = np.array([[0.3, 5.0], [np.nan, -7.0]])
    true = jd.critical_currents(CONTACTS, flux=np.nan_to_num(fields - 0.2) / 1.1)
    expected = np.where(np.isnan(fields), np.nan, true.minus)
    assert np.allclose(contacts(fields).minus, expected, atol=0.01, equal_nan=True)
    assert contacts.flux(1.3) == pytest.approx(1, abs=1e-3)
    content = pickle.dumps(contacts)
    assert b"jdiode._" not in content
    assert str(pickle.loads(content)) == str(contacts)


def test_the_fitted_squid_predicts_the_steps(contacts):
    true = jd.step_edges(CONTACTS, [1, 0.5], 2, 1, flux=0.4)
    found = jd.step_edges(contacts.squid, [1, 0.5], 2, 1, flux=contacts.flux(0.64))
    assert np.allclose([found.lower, found.upper], [true.lower, true.upper], atol=0.05)


def test_a_sample_of_the_long_check():
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "check_fit.py"))
    for index in range(2):
        outcome = script["outcome"]("contacts", 7, index)
        assert outcome["reached"]
        assert max(outcome["deviations"].values()) < 3.5


@pytest.mark.parametrize("sign", [1, -1])
def test_junctions_in_the_wrong_order_are_pointed_out(sign):
    """Reversing the field exchanges the arms, so one order of the two must get the note."""
    squid = jd.Squid(jd.CPR([2]), jd.CPR.point_contact(0.9), inductance=0.05)
    field = np.linspace(-1.2, 1.2, 81)
    exact = jd.critical_currents(squid, flux=field)
    currents = np.random.default_rng(0).normal([exact.plus, exact.minus], 0.001)
    fit = jd.fit_squid(sign * field, *currents, junctions=("sine", "point_contact"))
    assert ("other order" in fit.notes[0]) == (sign < 0)
