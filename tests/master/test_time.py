"""Events, signals and rates."""

import numpy as np
import pytest

from bench import LAB, NODES, at, plant

INTEGRATOR = {"x": {"model": "integrator"}}


@pytest.mark.parametrize(
    ("stop", "step", "steps"), [(1.0, 0.1, 10), (1, "1/60 s", 60), (0.3, 0.1, 3)]
)
def test_steps_are_counted_exactly(simulate, stop, step, steps):
    results = simulate(INTEGRATOR, stop=stop, step=step)
    assert results.steps == steps
    assert results.time == pytest.approx(np.linspace(0, stop, steps + 1), abs=1e-15)


def test_run_ends_at_stop_even_between_steps(simulate):
    components = {"x": {"model": "integrator", "u": 1}}
    results = simulate(components, stop=0.57, step=0.1, record={"every": 0.2})
    assert results.time == pytest.approx([0, 0.2, 0.4, 0.57])
    assert results["x.y"] == pytest.approx(results.time, abs=1e-5)


@pytest.mark.parametrize("own_step", [0.1, 0.5])
@pytest.mark.parametrize("time", [0, 0.3, 0.33333, 0.3999, 0.400001])
def test_event_applies_at_its_exact_time(simulate, time, own_step):
    components = {"x": {"model": "integrator", "step": own_step}}
    results = simulate(components, events=[{"at": time, "set": {"x.u": 2}}], stop=1, step=0.1)
    assert results["x.y"][-1] == pytest.approx(2 * (1 - time), abs=1e-12)


def test_row_at_an_event_shows_the_moment_before_it(simulate):
    results = simulate(INTEGRATOR, events=[{"at": 0.2, "set": {"x": {"u": 1}}}], stop=0.3, step=0.1)
    assert [*results["x.echo"]] == [0, 0, 0, 1]


def test_ramp_starts_from_the_present_value_and_yields_to_a_later_event(simulate):
    events = [
        {"at": 0.6, "set": {"x.u": 0}, "ramp": 0.2},
        {"at": 0.1, "set": {"x.u": 1}},
        {"at": 0.2, "set": {"x.u": 9}, "ramp": "800 ms"},
    ]
    results = simulate(INTEGRATOR, events=events, stop=1, step=0.1)
    assert results["x.echo"] == pytest.approx([0, 0, 1, 2, 3, 4, 5, 2.5, 0, 0, 0])


@pytest.mark.parametrize(
    ("hold", "expected"), [(False, [0, 0, 0, 2, 3, 2, 1, 1]), (True, [0, 0, 0, 1, 1, 3, 3, 1])]
)
def test_series(simulate, write, hold, expected):
    write("time [ms],x.u [%]\n100,100\n300,300\n500,100\n", "u.csv")
    events = [{"at": 0.1, "series": "u.csv", "hold": hold}]
    results = simulate(INTEGRATOR, events=events, stop=0.7, step=0.1)
    assert results["x.echo"] == pytest.approx(expected)


def test_series_from_time_zero_gives_the_steady_start_its_value(simulate, write):
    write("time,demand (kW)\n0,0.27\n0.05,0.27\n0.1,0.3\n", "day.csv")
    components = plant(LAB, 0)
    del components["load"]["power"]
    events = [{"series": "day.csv", "columns": {"load.power": "demand"}}]
    record = {"signals": ["load.power", "generator.frequency"]}
    results = simulate(components, nodes=NODES, events=events, record=record, stop=0.1)
    assert at(results, "generator.frequency", 0.05) == pytest.approx(50, abs=1e-3)
    assert results["load.power_b"][-1] == pytest.approx(100)


def test_chain_of_signals_has_no_delay_whatever_the_files_order(simulate):
    components = {name: {"model": "integrator"} for name in "cab"}
    signals = {"c.u": "b.echo", "b": {"u": "a.echo"}}
    events = [{"at": 0.1, "set": {"a.u": 7}}]
    results = simulate(components, signals=signals, events=events, stop=0.3, step=0.1)
    assert [*results["c.echo"]] == [0, 0, 7, 7]


def test_chain_of_lags_is_second_order(simulate):
    components = {"a": {"model": "lag", "u": 1}, "b": {"model": "lag"}}
    errors = []
    for step in (0.004, 0.002):
        r = simulate(components, signals={"b.u": "a.y"}, stop=4, step=step, start_from="rest")
        errors.append(abs(r["b.y"] - (1 - (1 + r.time) * np.exp(-r.time))).max())
    assert errors[0] / errors[1] == pytest.approx(4, abs=0.3)


def test_slow_component_holds_its_output_between_its_steps(simulate):
    components = {"x": {"model": "integrator", "u": 1, "step": 0.3}}
    results = simulate(components, stop=0.7, step=0.1)
    assert results["x.y"] == pytest.approx([0, 0, 0, 0.3, 0.3, 0.3, 0.6, 0.7])


@pytest.mark.parametrize("slow", ["turbine", "wheel", "governor"])
def test_slow_components_give_the_same_transient(simulate, slow):
    components = plant(LAB, 270) | {"wheel": {"model": "rotor", "inertia": 0.02}}
    components["governor"] = {"model": "regulator"}
    options = {
        "nodes": NODES | {"shaft": [*NODES["shaft"], "wheel.shaft"]},
        "signals": {
            "governor.frequency": "generator.frequency",
            "turbine.opening": "governor.opening",
        },
        "events": [{"at": 0.1003, "set": {"load.power": 340}}],
        "record": {"signals": ["shaft.speed"]},
        "stop": 3,
    }
    fast = simulate(components, **options)["shaft.speed"]
    mixed = simulate(components | {slow: components[slow] | {"step": "1 ms"}}, **options)[
        "shaft.speed"
    ]
    assert np.ptp(mixed[:2000]) < 1e-6
    assert mixed == pytest.approx(fast, abs=3e-3 * np.ptp(fast))  # 1 ms in a dip of about 0.5 s.
