import numpy as np
import pytest

from bench import ALTERNATOR, BALANCED, PHASE_VOLTS, at, load, phases, plant, waves
from model_scenarios import SCENARIOS

W = 100 * np.pi
GRID = {"model": "grid", "rated_voltage": 400}
METERED = {"a": ["grid.terminal", "meter.terminal"], "b": ["meter.outlet", "it.terminal"]}


def metered(simulate, settings, grid=GRID, **options):
    return simulate(
        {"grid": grid, "meter": {"model": "meter"}, "it": settings}, nodes=METERED, **options
    )


@pytest.mark.parametrize("closed", [[True] * 3, [True, False, True]])
def test_unbalanced_feeder_matches_a_phasor_solution(simulate, closed):
    power, factor = np.array([9e3, 4e3, 1e3]), np.array([0.8, 0.95, 0.7])
    feeder = {
        "model": "feeder",
        "length": "0.5 km",
        "resistance": "0.64 ohm/km",
        "inductance": "0.8 mH/km",
    }
    feeder |= {
        "neutral_resistance": "1.2 ohm/km",
        "neutral_inductance": "1 mH/km",
        "connected": closed,
    }
    parts = {
        "grid": GRID,
        "feeder": feeder,
        "load": load(power.tolist(), power_factor=factor.tolist()),
    }
    nodes = {"a": ["grid.terminal", "feeder.terminal"], "b": ["feeder.outlet", "load.terminal"]}
    results = simulate(parts, nodes=nodes, stop=0.02)

    # Millman's theorem gives the far neutral.
    z_load = PHASE_VOLTS**2 / power * factor * np.exp(1j * np.arccos(factor))
    y = np.array(closed) / (z_load + 0.32 + 0.4e-3j * W)
    neutral = BALANCED @ y / (y.sum() + 1 / (0.6 + 0.5e-3j * W))
    current = (BALANCED - neutral) * y
    for got, phasors in [
        (phases(results, "b.v"), current * z_load),
        (phases(results, "feeder.i"), current),
        (results["feeder.neutral_voltage"][None], [neutral]),
    ]:  # The method overstates reactances by 8e-5.
        assert got == pytest.approx(
            waves(phasors, 50, results.time), abs=1e-4 * 2**0.5 * max(map(abs, phasors))
        )


@pytest.mark.parametrize(("connection", "times"), [("star", 1), ("delta", 3)])
def test_capacitor_gives_its_reactive_power_and_traps_its_charge(simulate, connection, times):
    bank = {"model": "capacitor", "capacitance": "50 uF", "connection": connection}
    results = metered(
        simulate, bank, events=[{"at": 0.02, "set": {"it.connected": False}}], stop=0.06
    )
    assert results["meter.reactive_power"][0] == pytest.approx(
        -times * 400**2 * W * 50e-6, rel=2e-4
    )
    assert not phases(results, "it.i")[:, -1].any()
    assert results.energy.stored > 0.4 * times * 400**2 * 50e-6 / 2


@pytest.mark.parametrize(
    ("to", "faulted", "fraction"),
    [
        ("neutral", [True, False, False], 1),
        ("phases", [True, True, False], 3**0.5 / 2),
        ("phases", True, 1),
    ],
)
def test_fault_currents(simulate, to, faulted, fraction):
    grid = GRID | {"short_circuit_power": 1e5}
    fault = {"model": "fault", "to": to, "connected": faulted, "resistance": 1e-6}
    results = metered(simulate, fault, grid, stop=0.02)
    assert results["it.i_a"].max() / 2**0.5 == pytest.approx(
        fraction * 1e5 / (3**0.5 * 400), rel=2e-4
    )


@pytest.mark.parametrize(("voltage", "power"), [(1.1, 6e3), (0.75, 6e3), (0.665, 3e3), (0.6, 0)])
def test_constant_power_holds_until_its_cutoff(simulate, voltage, power):
    settings = {
        "model": "constant_power",
        "rated_voltage": 400,
        "power": [3e3, 2e3, 1e3],
        "power_factor": 0.9,
    }
    results = metered(simulate, settings, GRID | {"voltage_ratio": voltage}, stop=0.02)
    # The ripple that passes its three lags biases it, most of all on the slope of the cut-off.
    assert results["meter.active_power"][0] == pytest.approx(
        power, rel=1e-2 if power == 3e3 else 2e-3
    )


def test_households_are_seeded_and_have_the_statistics_of_their_process(simulate):
    settings = {"model": "households", "rated_voltage": 400, "houses": 40, "base_power": 50}
    settings |= {"appliance_power": 1e3, "on_time": 1, "off_time": 3}

    def history(step, stop, **more):
        parts = {"grid": GRID, "it": settings | more}
        record = {"every": 0.05, "signals": ["it.appliances", "it.consumed_power"]}
        nodes = {"a": ["grid.terminal", "it.terminal"]}
        results = simulate(
            parts, nodes=nodes, record=record, stop=stop, step=step, start_from="rest"
        )
        return phases(results, "it.appliances"), results["it.consumed_power"]

    on, power = history(5e-3, 2000)
    assert power[0] == pytest.approx(3 * (40 * 50 + 10 * 1e3))
    # Binomial, correlated over 0.75 s: the mean is known to 0.04 and the variance to 3 %.
    assert (on.mean(), on.var()) == pytest.approx((10, 7.5), rel=0.08)
    assert np.corrcoef(on[0, :-15], on[0, 15:])[0, 1] == pytest.approx(np.exp(-1), abs=0.06)
    assert abs(np.corrcoef(on[0], on[1])[0, 1]) < 0.08
    assert (history(5e-5, 5)[0] == on[:, :101]).all()
    assert abs(np.corrcoef(history(5e-3, 2000, seed=2)[0][0], on[0])[0, 1]) < 0.08


def test_the_mean_demand_of_households_follows_their_ratio_until_all_is_on(simulate):
    settings = {"model": "households", "rated_voltage": 400, "houses": 40, "base_power": 50}
    settings |= {"appliance_power": 1e3, "on_time": 1, "off_time": 3, "demand_ratio": 2}
    ratios = (2, 0.5, 0, 5)
    results = simulate(
        {"grid": GRID, "it": settings},
        nodes={"a": ["grid.terminal", "it.terminal"]},
        events=[{"at": 300 * k, "set": {"it.demand_ratio": r}} for k, r in enumerate(ratios)][1:],
        record={"every": 0.5, "signals": ["it.appliances", "it.consumed_power"]},
        stop=1200,
        step=5e-3,
        start_from="rest",
    )
    on, power = phases(results, "it.appliances"), results["it.consumed_power"]
    assert on[:, 0].tolist() == [20] * 3
    assert (on.min(), on.max()) == (0, 40)
    for k, ratio in enumerate(ratios):
        settled, mean = slice(600 * k + 40, 600 * (k + 1)), min(10 * ratio, 40)
        # The least certain mean is that of 5 appliances, with a standard error of 2 %.
        assert on[:, settled].mean() == pytest.approx(mean, rel=0.06)
        assert power[settled].mean() == pytest.approx(3 * (2e3 * ratio + 1e3 * mean), rel=0.06)


def test_generator_behind_an_open_breaker_keeps_its_own_frequency(simulate):
    parts = plant(ALTERNATOR, 2e4) | {"grid": GRID, "tie": {"model": "breaker", "connected": False}}
    nodes = {"shaft": ["turbine.shaft", "generator.shaft"], "far": ["tie.outlet", "grid.terminal"]}
    nodes["bus"] = ["generator.terminal", "load.terminal", "tie.terminal"]
    assert simulate(parts, nodes=nodes, stop=0.2)["shaft.speed"] == pytest.approx(
        138.784, abs=1e-3
    )  # As in the case.
    parts["tie"]["connected"] = True
    results = simulate(parts, nodes=nodes, events=[{"at": 0.1, "set": {"load.power": 1e4}}], stop=1)
    assert results["generator.frequency"] == pytest.approx(50, abs=0.01)


def test_converter_passes_the_power_between_two_frequencies_and_sags_when_starved(simulate):
    scenario = SCENARIOS["converter"](0.8)
    scenario["events"] = [{"at": 0.2, "set": {"grid.voltage_ratio": 0.42}}]
    results = simulate(**scenario, stop=1.5)
    z = 400**2 / 6e3 * 0.8 * (0.8 + 0.6j)
    current = BALANCED / (z + 16 * (0.004 + 0.04j))
    before = results.time <= 0.2
    assert phases(results, "it.i")[:, before] == pytest.approx(
        waves(
            current,
            50,
            results.time[before]
            + np.angle(phases(results, "it.i")[:, 0] @ BALANCED.conj() / current[0]) / W,
        ),
        abs=2e-3,
    )
    heat = 16 * 0.004 * (abs(current) ** 2).sum()
    assert 0.96 * at(results, "it.input_power", 0) == pytest.approx(
        at(results, "it.output_power", 0) + heat, rel=1e-5
    )
    assert "run down" in results.warnings[-1]
