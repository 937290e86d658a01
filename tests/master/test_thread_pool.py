"""Heavy FMUs under Jacobi. The mock's `ticks` counts its steps on another thread than its first."""

import pytest

import cosim
from cosim.support.subprocess_rpc import cores
from mock_fmu import fmu_table, mock

JACOBI = {"algorithm": "jacobi", "step": 0.02}
SIGNALS = {"a.u1": "b.x1", "b.u1": "a.x1"}


def pair(flags="heavy", a=(), b=()):
    return {
        "a": fmu_table(mock(2, flags), f1="u1", **dict(a)),
        "b": fmu_table(mock(2, flags), f1="1 - u1", **dict(b)),
    }


def steps_on_other_threads(results):
    return results["a.ticks"][-1] + results["b.ticks"][-1]


def test_threads_change_no_result(couple):
    components = pair(b={"step": 0.04}) | {"c": fmu_table(mock(3, ""), solver="cvode", f1="u1")}
    signals = SIGNALS | {"c.u1": "a.x1"}
    one, two = (couple(components, signals=signals, threads=n, **JACOBI) for n in (1, 2))
    assert (steps_on_other_threads(one), steps_on_other_threads(two) > 0) == (0, True)
    for name in ("a.x1", "b.x1", "c.x1"):
        assert [*one[name]] == [*two[name]]
    assert one["a.x1"][-1] == pytest.approx(0.46, abs=0.04)  # 1 - cos(t), but for the delays.


def test_light_fmus_stay_on_one_thread(couple):
    components = {name: fmu_table(mock(2, "")) for name in "ab"}
    assert (
        steps_on_other_threads(couple(components, signals=SIGNALS, threads=2, stop=20, **JACOBI))
        == 0
    )


def test_instances_that_share_a_binary_get_threads_only_if_asked(couple):
    assert steps_on_other_threads(couple(pair(), **JACOBI)) == 0
    assert (steps_on_other_threads(couple(pair("heavy once"), **JACOBI)) > 0) == (cores() > 1)


def test_threads_without_jacobi_are_warned_of(couple):
    results = couple(pair(), threads=2)
    assert steps_on_other_threads(results) == 0
    assert 'simulation.threads: only algorithm = "jacobi"' in results.warnings[0]


def test_messages_come_in_the_order_of_the_fmus(couple):
    warning, error = ({"fault": fault, "fault_time": 0.5} for fault in ("warning", "error"))
    warned = couple(pair(a=warning, b=warning), signals=SIGNALS, threads=2, **JACOBI).warnings
    assert [text[:26] for text in warned] == [f"{n} at t = 0.52 s: the oil i" for n in "ab"]
    with pytest.raises(cosim.RunError, match=r"a at t = 0.52 s: it returned an error in a step"):
        couple(pair(a=error, b=error), signals=SIGNALS, threads=2, **JACOBI)


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        ("", "error", "b at t = 0.52 s: it returned an error in a step. Its last log lines"),
        ("", "hang", "b at t = 0.5 s: it has not answered"),
        ("hang", "crash beside a hang", "a or b at t = 0.5 s: it .* set simulation.threads = 1"),
    ],
)
def test_a_failure_on_a_thread_is_reported_and_the_rows_are_kept(couple, a, b, message):
    components = pair(a={"fault": a, "fault_time": 0.5}, b={"fault": b, "fault_time": 0.5})
    with pytest.raises(cosim.RunError, match=message) as caught:
        couple(components, threads=2, timeout=20 if a else 0.5, **JACOBI)
    assert caught.value.results.time[-1] == 0.5
