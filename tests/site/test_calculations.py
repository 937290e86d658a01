"""Field measurements and hydraulics, against the papers and against closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq

import cosim
from bench import invoke
from cosim import site


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("low", [-1.64622, -3.68658, 12.85537, 174.04]),
        ("medium", [23.47391, -20.61237, 70.78261, 183.28]),
        ("high", [189.15673, -74.14959, 258.15395, 185.03]),
    ],
)
def test_kodirovs_regressions(table, expected):
    found = site.regress(f"kodirov-{table}")
    assert [found.a, found.b, found.c] == pytest.approx(expected[:3], abs=1e-5)
    assert found.f == pytest.approx(expected[3], abs=0.01)
    assert "nearly collinear" in found.warnings[0]


def test_independent_predictors_are_recovered_with_no_warning(write):
    rows = [
        f"{9 + 2 * np.log(n) + 3 * np.log(v)};{1e3 * n};{v}" for n in (1, 2, 4) for v in (0.5, 2)
    ]
    found = site.regress(write("Q [m3/s];N [W];v [m/s]\n" + "\n".join(rows), "it.csv"))
    assert ([found.a, found.b, found.c], found.warnings) == (pytest.approx([9, 2, 3]), [])
    with pytest.raises(cosim.InputError, match='column "N": has no unit'):
        site.regress(write("Q [m3/s];N;v [m/s]\n" + "\n".join(rows), "it.csv"))


def test_gauging_and_abduraufs_case():
    assert site.gauge(2.1, "42 cm", 0.56) == pytest.approx(0.29635, abs=1e-5)
    speeds = {"inlet_velocity": 6, "outlet_velocity": 2}
    assert site.power(3, 1.5, "80 %", gravity=9.8, **speeds) == pytest.approx(73_680)


def test_a_tributary_adds_its_flow_below_its_mouth():
    found = site.river("rivers")
    powers = [each.power for each in found.sections["Main stream"]]
    assert powers == pytest.approx(9810 * np.array([0.04 * 310, 0.095 * 180, 0.125 * 90]))
    assert found.basins["Main stream"].power == pytest.approx(sum(powers) + 9810 * 0.0175 * 260)
    assert found.total.per_km == pytest.approx(found.total.power / 9.5)


REACH = "sections = [{length = 1, drop = 1, flow_begin = 1}]"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            f'a = {{joins = "b", above = "1", {REACH}}}\nb = {{joins = "a", above = "1", {REACH}}}',
            "circle",
        ),
        (f'a = {{joins = "bb", {REACH}}}\nb = {{}}', 'did you mean "b"'),
        (f'a = {{joins = "b", {REACH}}}\nb = {{{REACH}}}', r"a\.above: name the section"),
        ("a.sections = [{length = 1, drop = 1}]", "flow at the source"),
        ("a.sections = [{length = 1}]", r"1\.drop: is missing"),
    ],
)
def test_a_bad_river_gets_a_clear_error(write, text, message):
    with pytest.raises(cosim.InputError, match=message):
        site.river(write("[rivers]\n" + text))


def test_friction_follows_colebrook_and_the_steel_gradient():
    given = {"bore": 0.2, "fittings": {}, "extra_loss": 2}
    pipe, v = site.pipe("50 l/s", 60, 300, **given), 0.05 / (np.pi * 0.01)
    reynolds = v * 0.2 / 1.31e-6
    f = brentq(
        lambda f: f**-0.5 + 2 * np.log10(0.045e-3 / 0.74 + 2.51 / reynolds / f**0.5), 1e-3, 1
    )
    assert 60 - pipe.net_head == pytest.approx((f * 1500 + 2) * v**2 / 19.62)
    gradient = site.pipe(0.05, 60, 300, friction="steel-gradient", **given)
    assert gradient.friction_loss == pytest.approx(0.3 * 0.885 * v**1.8 / 0.2**1.17)
    assert 0.7 < gradient.friction_loss / pipe.friction_loss < 1.7


def test_the_bore_is_the_smallest_within_the_allowed_loss():
    given = {"material": "pvc", "fittings": {"entrance": 1, "bend_90": 3, "gate_valve": 1}}
    pipe = site.pipe(0.05, 60, 300, allowed_loss="4 %", **given)
    assert (
        site.pipe(0.05, 60, 300, bore=pipe.bore - 0.005, **given).net_head < 57.6 <= pipe.net_head
    )
    assert 1 < pipe.fittings < 1.8
    with pytest.raises(cosim.InputError, match='did you mean "bend_90"'):
        site.pipe(0.05, 60, 300, fittings={"bend90": 1})


def test_the_sudden_surge_is_that_of_the_elastic_penstock():
    run = cosim.run("valve-closure", set={"events.1.ramp": 0.1, "simulation.stop": 1})
    # This wall gives the example's wave speed of 1,100 m/s.
    wall = 0.2 * 2.1e9 / 207e9 / (2.1e6 / 1100**2 - 1)
    pipe = site.pipe(run["penstock.flow"][0], 60, 150, bore=0.2, wall=wall, closing_time=3)
    assert pipe.peak_pressure == pytest.approx(run["penstock.pressure"].max(), rel=3e-3)
    assert pipe.surge == pytest.approx(2 * 150 * pipe.velocity / (9.81 * 3))


def test_a_similar_turbine_keeps_its_unit_quantities():
    known = (16, 0.5, "64 kW", "1000 rpm", 0.5)
    model, large = site.turbine(*known), site.turbine(*known, to_head=64, to_diameter=1)
    assert (
        model.specific_speed,
        model.unit_speed,
        model.unit_flow,
        model.unit_power,
    ) == pytest.approx((250, 125, 0.5, 4))
    assert (large.flow, large.power, large.speed) == pytest.approx((4, 32 * 64e3, model.speed))
    assert large.specific_speed == pytest.approx(250)
    assert "francis" in model.types


def test_a_bad_number_gets_a_clear_error():
    done = invoke("site", "power", "--flow", "3 kW", "--head", "1")
    assert (done.returncode, done.stderr) == (2, 'error: flow: got "3 kW", expected m^3/s\n')
