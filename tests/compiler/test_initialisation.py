"""The equations are physical, and only the compiler adds what initialisation needs."""

import ast
import importlib.util
from pathlib import Path

import casadi as ca
import numpy as np
import pytest

from cosim.compiler import build, initialisation
from cosim.compiler.master_interface import Mode
from cosim.component import Component, Input, Output, State, delay, der, scalable_inertia
from cosim.equations.causality import CausalEquations
from cosim.equations.symbols import column, names_in, replace
from cosim.equations.tracing import trace
from cosim.equations.variant import ModelVariant


class Mass(Component):
    force = Input("N", "", default=3)
    speed = State("m/s", "")

    def equations(self):
        yield scalable_inertia(2) * der(self.speed) == self.force - self.speed


class Echo(Component):
    u = Input("1", "", default=5)
    once, twice = Output("1", ""), Output("1", "")

    def equations(self):
        yield self.once == delay(self.u, 0.1, start=1)
        yield self.twice == delay(delay(self.u, 0.1, start=1), 0.2, start=2)


def test_dae_has_the_whole_inertia():
    dae = CausalEquations(trace(ModelVariant(Mass)), takes_flow=())
    assert float(ca.evalf(ca.jacobian(column(dae.rows), column(dae.rates)))) == 2


@pytest.mark.parametrize(
    ("mode", "scale"),
    [
        (Mode.RUNNING, 1),
        (Mode.CONSISTENT_START, 1),
        (Mode.STEADY_STATE, initialisation.INERTIA_SCALE),
    ],
)
def test_only_the_steady_state_search_scales_an_inertia(mode, scale):
    model = initialisation.InitialisableModel(trace(ModelVariant(Mass)))
    ((_, left, _),), ((rate, _),) = model.trace.equations, model.trace.operators.derivatives
    inertia = replace(ca.jacobian(left, rate), {model.mode.name(): ca.SX(int(mode))})
    assert float(ca.evalf(inertia)) == 2 * scale


def test_marked_inertia_keeps_its_time_constant_after_a_steady_start(simulate):
    events = [{"at": 0.1, "set": {"m.force": 0}}]
    results = simulate({"m": {"model": Mass}}, events=events, stop=2, step=1e-3)
    expected = 3 * np.exp(-np.maximum(results.time - 0.1, 0) / 2)
    assert results["m.speed"] == pytest.approx(expected, rel=1e-5)  # BDF2 errs by (h / tau)^2.


def test_delay_is_a_plain_operator_and_compiling_leaves_the_trace_alone():
    traced = trace(ModelVariant(Echo))
    before = traced.fingerprint()
    assert len(initialisation.InitialisableModel(traced).delay_lines) == 3
    assert traced.fingerprint() == before
    assert traced.operators.previous == []
    assert names_in(traced.graph()) == {"u", "once", "twice", "delay#0", "delay#1", "delay#2"}


def test_delays_begin_at_their_start_from_rest_and_at_their_input_when_steady(simulate):
    rest = simulate({"m": {"model": Echo}}, stop=0.4, step=1e-3, start_from="rest")
    assert rest["m.once"][[0, 90, 110]] == pytest.approx([1, 1, 5])
    assert rest["m.twice"][[0, 190, 210, 290, 310]] == pytest.approx([2, 2, 1, 1, 5])
    steady = simulate({"m": {"model": Echo}}, stop=0.4, step=1e-3)
    assert steady["m.twice"] == pytest.approx(5)


def test_cache_key_covers_every_module_that_the_generator_imports():
    covered, imported = set(build.generator_files()), set()
    for path in (
        path for path in covered if path.suffix == ".py" and path.parent.name != "support"
    ):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("cosim."):
                spec = importlib.util.find_spec(node.module)
                imported.add(Path(spec.origin))
                imported |= {
                    file
                    for folder in spec.submodule_search_locations or ()
                    for alias in node.names
                    if (file := Path(folder, f"{alias.name}.py")).exists()
                }
    root = Path(build.__file__).parents[1]
    no_effect = {root / "errors.py", root / "support/__init__.py", root / "support/cache.py"}
    assert imported - covered == no_effect
