"""The internal FMUs that the master steps, and their cache."""

from concurrent.futures import ThreadPoolExecutor

import fmpy
import pytest

from bench import Lag
from cosim.compiler import build as fmu
from cosim.component import Choice, Component, Output, Parameter
from cosim.component.base import declarations
from cosim.equations.tracing import trace
from cosim.equations.variant import ModelVariant
from cosim.instances.base import CallFailed
from cosim.instances.compiled import Binary, CompiledInstance
from cosim.support import cache
from cosim.system.component import ComponentSpec, Implementation


def build(model):
    declared = declarations(model).items()
    choices = tuple((name, d.default) for name, d in declared if isinstance(d, Choice))
    with ThreadPoolExecutor(1) as pool:
        return fmu.build(trace(ModelVariant(model, choices)), pool).result()


def spec(name):
    return ComponentSpec(name, "lag", Implementation(), {}, {})


def test_state_is_saved_and_restored_exactly():
    binary = Binary(build(Lag))
    first, second = (CompiledInstance(binary, spec(name), print) for name in "ab")
    calls = binary.calls
    first.set({"u": 1})
    for instance in (first, second):
        instance.set({"coupling.step": 0.1})
        instance.exit_initialisation()

    def step(instance, start):
        calls.component = instance.handle
        calls.doStep(start, 0.1)
        return instance.get("y")

    step(first, 0)
    state = calls.getFMUstate()
    data = calls.serializeFMUstate(state)
    later = step(first, 0.1)
    calls.setFMUstate(state)
    assert step(first, 0.1) == later
    calls.component = second.handle
    calls.setFMUstate(calls.deSerializeFMUstate(data, state))
    assert step(second, 0.1) == later
    calls.freeFMUstate(state)


def test_misuse_is_refused_with_a_reason():
    messages = []
    instance = CompiledInstance(
        Binary(build(Lag)), spec("a"), lambda *message: messages.append(message[2])
    )
    instance.exit_initialisation()
    for call in (
        lambda: instance.set({"tau": 3}),
        lambda: instance.set({"y": 3}),
        lambda: instance.get_references([10**6]),
    ):
        with pytest.raises(CallFailed):
            call()
    assert [message.split()[1] for message in messages] == ["parameter", "parameters", "value"]


class Größe(Component):
    """<b>&"*/ \x01"""

    höhe = Parameter("m", '</Real> & "quotes"', default=2)
    länge = Output("m", "")

    def equations(self):
        yield self.länge == self.höhe


def test_authors_text_stays_text(simulate):
    description = fmpy.read_model_description(str(build(Größe)))
    assert description.modelVariables[0].description == '</Real> & "quotes"'
    assert simulate({"x": {"model": Größe}}, stop=1e-3)["x.länge"][-1] == 2


def scaled(factor):
    class Scaled(Component):
        y = Output("1", "")

        def equations(self):
            yield self.y == factor

    return Scaled


def test_cache_follows_the_equations():
    assert build(scaled(1)) == build(scaled(1)) != build(scaled(1 + 2e-16))


def test_changing_a_number_compiles_nothing(simulate, monkeypatch):
    simulate({"x": {"model": "lag"}}, stop=0.01)
    monkeypatch.setattr("subprocess.run", None)
    assert simulate({"x": {"model": "lag", "gain": 3, "u": 2}}, stop=0.01)["x.y"] == pytest.approx(
        6
    )


def test_damaged_cache_is_rebuilt():
    (binary,) = build(scaled(5)).glob("binaries/*/*")
    size = binary.stat().st_size
    binary.write_bytes(b"junk")
    build(scaled(5))
    assert binary.stat().st_size == size


def test_unwritable_cache_and_concurrent_builds(monkeypatch, write):
    monkeypatch.setenv("COSIM_CACHE", str(write("a file, not a folder")))
    with ThreadPoolExecutor(4) as pool:
        jobs = [
            pool.submit(cache.entry, "x", lambda to: (to / "f").write_text("1")) for _ in range(8)
        ]
    assert {(job.result() / "f").read_text() for job in jobs} == {"1"}


def test_zig_serves_where_there_is_no_compiler(simulate, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("COSIM_CFLAGS", "-Wall -Wextra -Werror")
    assert simulate({"x": {"model": scaled(7)}}, stop=0.01)["x.y"] == pytest.approx(7)
