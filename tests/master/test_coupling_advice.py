"""Advice about unstable and algebraic loops works when it is followed to the letter."""

import re

import numpy as np
import pytest
from lxml import etree

import cosim
from cosim.errors import CosimError
from mock_fmu import description, fmu_table, members, mock, pack, run, scenario

slow = pytest.mark.slow
LOOP = {"a.u1": "b.y1", "b.u1": "a.y1"}


def cosimulation_only(folder, flags):
    root = etree.fromstring(description(2, flags))
    root.remove(root.find("ModelExchange"))
    files = members(2, flags) | {"modelDescription.xml": etree.tostring(root)}
    return {"fmu": str(pack(folder / f"only{flags}.fmu", files))}


def message_of(path, **settings):
    try:
        return " ".join(run(path, set=settings).warnings)
    except CosimError as error:
        return str(error)


def gain_of_two(folder, a, b, **settings):
    """y_a = 2 u_a + 3 t, and y_b = -u_b. So y_a = t."""
    plain = mock(flags="")
    components = {"a": fmu_table(plain, g1="2*u1 + 3*t") | a, "b": fmu_table(plain, g1="-u1") | b}
    return scenario(folder, components, signals=LOOP, step=0.01, **settings)


ME = {"solver": "cvode"}


@pytest.mark.parametrize(
    ("a", "b", "settings"),
    [
        ({}, {}, {}),
        pytest.param({}, {}, {"stop": 0.2}, marks=slow),
        pytest.param({}, {}, {"algorithm": "iterative"}, marks=slow),
        pytest.param(ME, {"solver": "euler", "step": 0.02}, {"algorithm": "jacobi"}, marks=slow),
        pytest.param({}, "rollback", {"algorithm": "adaptive"}, marks=slow),
        pytest.param({}, "rollback", {"algorithm": "iterative"}, marks=slow),
    ],
)
def test_each_remedy_for_an_algebraic_loop_solves_it(tmp_path, a, b, settings):
    b = cosimulation_only(tmp_path, b) if isinstance(b, str) else b
    path = gain_of_two(tmp_path, a, b, **settings)
    message = message_of(path)
    assert "shorter" not in message
    for remedy in message.rpartition("; ")[2].split(", or "):
        results = run(path, set=dict(re.findall(r'([\w.]+) = "([^"]*)"', remedy)))
        assert (results["a.y1"], results.warnings) == (pytest.approx(results.time, abs=1e-5), [])


@slow
@pytest.mark.parametrize("algorithm", ["gauss-seidel", "iterative"])
def test_a_stiff_pair_with_two_steps_is_warned_of_and_is_mended_by_one(tmp_path, algorithm):
    """The reference is the matrix exponential, as in test_joint_systems.py."""
    a = fmu_table(f1="u1 - 40*x2", f2="x1", x2=1, **ME)
    b = fmu_table(f1="-y1/10", f2="x1-u1", g1="1e4*x2 + 1e3*(x1-u1)", step=0.02, **ME)
    signals = {"a.u1": "b.y1", "b.u1": "a.x1"}
    path = scenario(tmp_path, {"a": a, "b": b}, signals=signals, step=0.01, algorithm=algorithm)
    assert 'set b.step = "0.01 s", so that one integrator solves the loop' in message_of(path)
    assert run(path, set={"b.step": "0.01 s"})["a.x2"][-1] == pytest.approx(-0.3266, abs=1e-4)


@slow
def test_iteration_is_not_advised_without_what_another_loop_would_need(tmp_path):
    saving, plain = (cosimulation_only(tmp_path, flags) for flags in ("rollback", ""))
    components = {"a": saving | {"g1": "2*u1 + 3*t"}, "b": saving | {"g1": "-u1"}, "c": plain}
    signals = LOOP | {"c.u1": "c.x1"}
    path = scenario(tmp_path, components, signals=signals, step=0.01, algorithm="jacobi")
    advice = "export c for model exchange or with canGetAndSetFMUstate and set simulation.algorithm"
    assert advice in message_of(path)


@slow
def test_a_joint_system_that_diverges_is_not_blamed_on_the_coupling(couple):
    components = {"a": fmu_table(f1="100*u1", g1="x1", x1=1, **ME), "b": fmu_table(g1="u1", **ME)}
    with pytest.raises(cosim.RunError, match=r"diverged. The equations of a and b .* themselves"):
        couple(components, signals=LOOP)
    components = {name: keys | {"solver": "euler"} for name, keys in components.items()}
    components["a"]["f1"] = "-1000*u1"
    with pytest.raises(cosim.RunError, match=r'set a.solver = "cvode" and b.solver = "cvode"'):
        couple(components, signals=LOOP, stop=2)
    results = couple({name: keys | ME for name, keys in components.items()}, signals=LOOP, stop=2)
    assert results["a.x1"] == pytest.approx(np.exp(-1000 * results.time), abs=1e-5)
