"""A keyword that belongs to another call is answered with that call."""

import pytest

import jdiode as jd

pytestmark = pytest.mark.quick

SINE = jd.CPR.sinusoidal()
DEVICE = jd.Device(1e-6 * SINE, 10)
# The arguments after the CPR.
SOLVERS = {
    "mean_voltage": [1],
    "iv_curve": [1],
    "critical_currents": [],
    "step_edges": [1, 1],
    "shapiro_spikes": [1, 1],
    "find_steps": [1],
    "trajectory": [[0, 1], 1],
    "iv_sweep": [1],
    "retrapping_currents": [],
}
REQUIRED = {"find_steps": "j_range", "iv_sweep": "beta_c", "retrapping_currents": "beta_c"}


@pytest.mark.parametrize("name", SOLVERS)
def test_solvers(name):
    remedies = {"colour": "'colour'$", "temperature": "jd.Device", "flux": r"squid.cpr\(flux\)"}
    if name not in {"trajectory", "iv_sweep", "retrapping_currents"}:
        remedies["beta_c"] = "iv_sweep"
    if name not in {"mean_voltage", "iv_curve", "iv_sweep"}:
        remedies["noise"] = "iv_curve.*iv_sweep"
    required = {REQUIRED[name]: 1} if name in REQUIRED else {}
    for keyword, remedy in remedies.items():
        with pytest.raises(TypeError, match=rf"^{name}\(\) got an unexpected .*{remedy}"):
            getattr(jd, name)(SINE, *SOLVERS[name], **required, **{keyword: 1})


@pytest.mark.parametrize(
    ("keyword", "remedy"),
    [("beta_c", "capacitance="), ("noise", "temperature="), ("omega", "frequency=")],
)
def test_devices(keyword, remedy):
    with pytest.raises(TypeError, match=rf"^Device\(\) .*{remedy}"):
        jd.Device(SINE, 1, **{keyword: 1})
    for name, arguments in SOLVERS.items():
        required = {"i_range": 1} if name == "find_steps" else {}
        with pytest.raises(TypeError, match=rf"^Device.{name}\(\) .*{remedy}"):
            getattr(DEVICE, name)(*arguments, **required, **{keyword: 1})


def test_a_missing_argument_names_the_public_class():
    with pytest.raises(TypeError, match=r"^Device.*resistance"):
        jd.Device(SINE)
