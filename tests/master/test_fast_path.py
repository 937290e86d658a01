"""The fast path takes plants of plain Reals. It must do exactly what the ordinary loop does."""

import numpy as np
import pytest

import cosim
from cosim.instances.imported.c import adapter
from cosim.master.plan import Recording
from cosim.master.time_grid import NEVER
from cosim.scenario.load import load_plant
from cosim.simulation import engine
from cosim.simulation.engine import Engine
from mock_fmu import fmu_table, mock, scenario

RECORD = {"signals": ["a.x1", "b.x1", "b.y1", "c.y1", "c.y2"]}
SIGNALS = {
    "b.u1": "a.x1",
    "b.u2": {"from": "c.y1", "gain": -0.5, "offset": 2},
    "c.u1": "b.x1",
    "c.u2": "b.y1",
}


def plant(version=2, **more):
    fmu = mock(version, "")
    return {
        "a": fmu_table(fmu, f1="1 + u1 - x1"),
        "b": fmu_table(fmu, f1="u1 + u2", g1="step(sin(9*t))", **more),
        "c": fmu_table(fmu, g1="sin(u1) + u2", g2="-0*u1"),
    }


def stepped(path):
    """In this process. Returns the rows, the warnings, the failure, and the count of calls."""
    rows, blocks = np.empty((2, 7, 1 + len(RECORD["signals"]))), []
    plant, slot = load_plant(path), adapter.WatchdogSlot()
    recording = Recording([*plant.experiment.recorded.values()], plant.experiment.record_every)
    running = Engine(plant, recording, False, rows, [slot])
    progress, warnings = running.start(), []
    while not (progress.done or progress.failure):
        progress = running.advance(NEVER, 1 - progress.page)
        blocks.append(rows[progress.page, : progress.rows].tobytes())
        warnings += progress.warnings
    running.close()
    return b"".join(blocks), progress.steps, warnings, str(progress.failure), slot.calls


@pytest.mark.parametrize(
    ("components", "more"),
    [
        (plant(), {}),
        (plant(1), {"stop": 0.987}),
        (plant(), {"record": RECORD | {"every": 0.03}, "start": -0.2}),
        (plant(), {"events": [{"at": t, "set": {"a.u1": t}} for t in (0, 0.3, 0.31, 0.555)]}),
        (plant(), {"events": [{"at": 0.4, "ramp": 0.105, "set": {"a.u1": 3}}]}),
        *((plant(fault=f, fault_time=0.5), {}) for f in ("warning", "stop", "discard", "error")),
        (plant(first1="1", f2="0") | {"c": fmu_table(mock(2, ""), g2="root(0.555 - t)")}, {}),
        (plant() | {"c": fmu_table(mock(2, ""), g1="1e30*step(t - 0.555)")}, {}),
    ],
)
def test_it_gives_the_same_bytes_and_messages_with_fewer_calls(
    tmp_path, monkeypatch, components, more
):
    path = scenario(
        tmp_path, components, **{"step": 0.01, "signals": SIGNALS, "record": RECORD} | more
    )
    *quick, fewer = stepped(path)
    monkeypatch.setattr(engine, "add_fast_path", lambda plan: None)
    *ordinary, calls = stepped(path)
    assert quick == ordinary
    assert fewer < 0.8 * calls


@pytest.mark.parametrize(
    ("fault", "cause"), [("crash", "it (crashed|ended)"), ("hang", "it has not")]
)
def test_an_fmu_that_crashes_or_hangs_is_named_and_the_rows_are_kept(couple, fault, cause):
    components = plant(fault=fault, fault_time=0.5)
    with pytest.raises(cosim.RunError, match=f"b at t = 0.5 s: {cause}") as caught:
        couple(components, signals=SIGNALS, record=RECORD, timeout=0.5)
    assert caught.value.results.time[-1] == 0.5
