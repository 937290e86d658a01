import numpy as np
import pytest

import cosim
from bench import at
from model_scenarios import CHART, POWERED, SCENARIOS, SPEED, TURBINES, drive

TOP, TAIL = {"model": "reservoir", "level": 30}, {"model": "tailwater"}
LINE = {
    "a": ["top.outlet", "pipe.inlet"],
    "b": ["pipe.outlet", "valve.inlet"],
    "c": ["valve.outlet", "tail.inlet"],
}
AREA = np.pi * 0.3**2 / 4


def line(model="penstock", **pipe):
    valve = {"model": "valve", "bore": 0.05, "loss_coefficient": 1}
    return {
        "top": TOP,
        "pipe": {"model": model, "length": 100, "bore": 0.3, **pipe},
        "valve": valve,
        "tail": TAIL,
    }


def test_water_column_starts_along_its_closed_form(simulate):
    results = simulate(line(fittings=2), nodes=LINE, stop=1, step=2e-4, start_from="rest")
    final = AREA * np.sqrt(2 * 9.81 * 30 / (0.015 * 100 / 0.3 + 2 + 6**4))
    expected = final * np.tanh(results.time * 9.81 * AREA * 30 / (100 * final))
    assert results["pipe.flow"] == pytest.approx(expected, abs=1e-5 * final)


@pytest.mark.parametrize("step", [5e-5, 7e-4, 0.02])
def test_sudden_closure_gives_joukowskys_square_wave_at_any_step(simulate, step):
    parts = line("elastic_penstock", wave_speed=400, friction=0)
    events = [{"at": 0, "set": {"valve.opening": 0}}]
    results = simulate(parts, nodes=LINE, events=events, stop=3, step=step)
    surge = 400 * results["pipe.flow"][0] / AREA / 9.81
    heads = [at(results, "b.head", t) for t in (0.26, 0.76, 1.26, 2.76)]
    assert heads == pytest.approx(30 + surge * np.array([1, -1, 1, -1]), abs=2e-3 * surge)
    assert results["b.head"].max() <= 30 + 1.0001 * surge


def test_elastic_pipe_has_the_rigid_pipes_steady_flow_and_rests_when_shut(simulate):
    elastic = line("elastic_penstock", wave_speed=1000, friction=0.5)
    rigid = simulate(line(friction=0.5), nodes=LINE, stop=1, step=1e-3)
    assert simulate(elastic, nodes=LINE, stop=1, step=1e-3)["pipe.flow"] == pytest.approx(
        rigid["pipe.flow"]
    )
    elastic["valve"] |= {"opening": 0}
    assert simulate(elastic, nodes=LINE, stop=1, step=1e-3, start_from="rest")[
        "b.head"
    ] == pytest.approx(30)


def test_surge_tank_swings_with_its_closed_form_period_and_height(simulate):
    parts = line(friction=0) | {
        "tank": {"model": "surge_tank", "area": 0.5, "bottom": 25, "top": 30.3}
    }
    nodes = LINE | {"b": [*LINE["b"], "tank.foot"]}
    results = simulate(
        parts, nodes=nodes, events=[{"at": 0, "set": {"valve.opening": 0}}], stop=120, step=0.01
    )
    w = np.sqrt(9.81 * AREA / (100 * 0.5))
    height = results["pipe.flow"][0] / (0.5 * w)
    assert results["tank.level"] == pytest.approx(
        30 + height * np.sin(w * results.time), abs=1e-4 * height
    )
    assert "would overflow" in results.warnings[0]


def test_forebay_spills_the_surplus_and_then_drains(simulate):
    forebay = {"area": 2, "crest": 30, "crest_length": 1.5, "depth": 1, "inflow": 0.1}
    parts = line() | {"top": {"model": "forebay", **forebay}}
    results = simulate(
        parts, nodes=LINE, events=[{"at": 1, "set": {"top.inflow": 0}}], stop=60, step=0.01
    )
    spill = 0.1 - results["pipe.flow"][0]
    assert results["top.level"][0] == pytest.approx(30 + (spill / 1.7 / 1.5) ** (2 / 3), abs=1e-7)
    fall = at(results, "top.level", 20) - at(results, "top.level", 30)
    assert fall == pytest.approx(10 * at(results, "pipe.flow", 25) / 2, rel=1e-5)
    assert "is empty" in results.warnings[0]


@pytest.mark.parametrize("penstock", [False, True])
def test_reaction_turbine_follows_its_transfer_function_dip_included(simulate, penstock):
    parts = {
        "it": {"model": "reaction", "rated_power": 22e3, "rated_speed": SPEED, "water_time": 0.8},
        "drive": drive(1),
    }
    nodes = {"shaft": ["it.shaft", "drive.shaft"]}
    if penstock:
        pipe = {
            "model": "penstock",
            "bore": 0.3,
            "friction": 0,
            "length": 0.8 * 9.81 * AREA * 30 / 0.1,
        }
        parts |= {"it": {"model": "reaction", **POWERED}, "top": TOP, "pipe": pipe}
        nodes |= {"a": LINE["a"], "b": ["pipe.outlet", "it.inlet"]}
    results = simulate(
        parts, nodes=nodes, events=[{"at": 0, "set": {"it.opening": 1.001}}], stop=3, step=1e-3
    )
    response = (results["it.power"][1:] / 22e3 - 1) / 0.001
    # A step of 0.1 % leaves second-order terms of a few parts in a thousand.
    assert response == pytest.approx(1 - 3 * np.exp(-2 * results.time[1:] / 0.8), abs=5e-3)


def on_test_bed(simulate, name, n, opening=1, **more):
    settings = {
        k: v
        for k, v in TURBINES[name].items()
        if name in ("hill_chart", "francis") or k not in ("rated_head", "rated_flow")
    }
    parts = {"it": {"model": name, **settings, "opening": opening, **more}, "drive": drive(n)}
    results = simulate(parts, nodes={"shaft": ["it.shaft", "drive.shaft"]}, stop=1e-3, step=1e-3)
    return {key: results[f"it.{key}"][-1] for key in ("torque", "power", "flow_ratio")}


RUNAWAY = {"pelton": 1 / 0.47, "reaction": 2, "crossflow": 1.8, "turgo": 1.9, "francis": 1.8}
RUNAWAY |= {"propeller": 2.2, "kaplan": 2.5, "table_turbine": 2, "hill_chart": 290 / SPEED}


@pytest.mark.parametrize("name", TURBINES)
def test_rated_point_runaway_standstill_and_closed_gate(simulate, name):
    rated = on_test_bed(simulate, name, 1)
    assert rated["power"] == pytest.approx(9810 * 30 * 0.1 * 0.8 if name == "hill_chart" else 22e3)
    assert on_test_bed(simulate, name, RUNAWAY[name])["torque"] == pytest.approx(0, abs=1e-9)
    assert 1.5 < on_test_bed(simulate, name, 0)["torque"] / rated["torque"] <= 4.001
    for n in (0, 0.5, 1.5):
        assert [*on_test_bed(simulate, name, n, opening=0).values()] == [0, 0, 0]


def francis(q, nq=600 / 30**0.5):
    best = 0.65 * nq**0.05
    if q < best:
        return 1 - 1.25 * ((best - q) / best) ** (3.94 - 0.0195 * nq)
    return 1 - 0.0072 * nq**0.4 * ((q - best) / (1 - best)) ** 2


CURVES = {  # As CANMET 2004 gives them. This checks the scaling, and is no outside validation.
    "crossflow": lambda q: 0.79 - 0.15 * (1 - q) - 1.37 * (1 - q) ** 14,
    "turgo": lambda q: 0.864 * (1 - 1.335 * ((0.663 - q) / 0.663) ** 6) - 0.03,
    "francis": francis,
    "propeller": lambda q: 1 - 1.25 * (1 - q) ** 1.13,
    "kaplan": lambda q: 1 - 3.5 * ((0.75 - q) / 0.75) ** 6,
    "table_turbine": lambda q: np.interp(q, [0, 0.3, 0.7, 1], [0, 0.5, 0.8, 0.75]),
}


@pytest.mark.parametrize("name", CURVES)
def test_part_load_efficiency(simulate, name):
    for q in (0.05, 0.5, 0.9):
        expected = 22e3 * q * max(CURVES[name](q), 0) / CURVES[name](1)
        assert on_test_bed(simulate, name, 1, opening=q)["power"] == pytest.approx(expected)


def test_hill_chart_follows_the_similarity_laws(simulate):
    point = on_test_bed(simulate, "hill_chart", 2, opening=0.5, head_ratio=4)
    assert (point["flow_ratio"], point["power"]) == pytest.approx(
        (2 * 0.5, 8 * 9810 * 30 * 0.05 * 0.7)
    )
    with pytest.raises(cosim.InputError, match=r"it\.flows: expected 2 rows \(openings\) of 3"):
        on_test_bed(simulate, "hill_chart", 1, flows=np.transpose(CHART["flows"]).tolist())


def test_deflector_sheds_power_and_keeps_the_flow(simulate):
    point = on_test_bed(simulate, "pelton", 1, deflector=0.75)
    assert (point["power"], point["flow_ratio"]) == pytest.approx((5500, 1))


def test_instream_turbine_has_its_power_coefficient(simulate):
    parts = {
        "it": {"model": "instream", "diameter": 2, "stream_speed": 1.5},
        "drive": drive(6 / SPEED),
    }
    results = simulate(parts, nodes={"shaft": ["it.shaft", "drive.shaft"]}, stop=1e-3)
    assert results["it.power"] == pytest.approx(0.35 * 1000 * np.pi * 1.5**3 / 2)


def test_ratings_are_needed_only_with_water_and_must_be_possible(simulate):
    nodes = {"shaft": ["it.shaft", "drive.shaft"], "a": ["top.outlet", "it.inlet"]}
    turbine = {"model": "turgo", "rated_power": 3e4, "rated_speed": SPEED, "rated_head": 30}
    parts = {"it": turbine, "drive": drive(1), "top": TOP}
    with pytest.raises(cosim.InputError, match=r"it\.rated_flow: is missing"):
        simulate(parts, nodes=nodes, stop=1e-3)
    with pytest.raises(
        cosim.InputError, match=r"it\.rated_power: needs a best efficiency of 102 %"
    ):
        simulate(parts | {"it": turbine | {"rated_flow": 0.1}}, nodes=nodes, stop=1e-3)
    dry = simulate({"it": turbine, "drive": drive(1)}, nodes={"shaft": nodes["shaft"]}, stop=1e-3)
    assert dry.warnings == ["it.rated_head has no effect with the other settings and ports of it"]


@pytest.mark.parametrize(("prime", "torque"), [("driver", 10 * 0.9 / 2), ("driven", 10 * 0.9 * 2)])
def test_gear_has_its_efficiency_in_either_direction(simulate, prime, torque):
    other = "driven" if prime == "driver" else "driver"
    parts = {"gear": {"model": "gear", "ratio": 2, "efficiency": 0.9}, "drive": drive(1)}
    parts["brake"] = {
        "model": "torque_load",
        "law": "constant",
        "rated_power": torque,
        "rated_speed": 1,
    }
    nodes = {"a": ["drive.shaft", f"gear.{prime}"], "b": [f"gear.{other}", "brake.shaft"]}
    assert simulate(parts, nodes=nodes, stop=1e-3)["drive.torque"] == pytest.approx(10)


@pytest.mark.parametrize(("seconds", "warned"), [(0.05, True), (5, False)])
def test_rigid_pipe_says_when_it_is_shut_too_fast(simulate, seconds, warned):
    events = [{"at": 0, "ramp": seconds, "set": {"valve.opening": 0}}]
    results = simulate(line(), nodes=LINE, events=events, stop=6, step=1e-3)
    assert any("use elastic_penstock" in warning for warning in results.warnings) == warned


@pytest.mark.parametrize("name", TURBINES)
def test_turbine_starts_with_the_datum_at_sea_level(simulate, name):
    plant = SCENARIOS[name](1)
    low = simulate(**plant, stop=0.2, start_from="rest")
    parts = plant["components"]
    parts["top"], parts["pipe"] = TOP | {"level": 2530}, parts["pipe"] | {"outlet_elevation": 2500}
    if "tail" in parts:
        parts["tail"] |= {"level": 2499}
    else:
        parts["it"] |= {"elevation": 2500}
    high = simulate(**plant, stop=0.2, start_from="rest")
    assert high["it.power"] == pytest.approx(low["it.power"], abs=0.1)
