"""A plant that holds imported FMUs, exported as one FMU and run in FMPy.

The export has the same C code and the same start as `cosim run`. So the two agree to rounding, or
to the tolerance of the settling where an FMU has to run before the start.
"""

import contextlib
import math
import os
import sys
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

import cosim
from bench import MODELS
from cosim.fmi.package import HOST
from mock_fmu import RESOURCE, fmu_table, members, mock, pack, run, scenario
from ssp_files import component, connectors, linear, link, packed, system

SHAFT = {
    "ports": {"shaft": {"speed": "u1", "torque": "-y1"}},
    "units": {"u1": "rad/s", "y1": "N*m"},
}
WHEEL = {"model": "flywheel", "inertia": 2, "viscous_friction": 1}


def export(path, out, **options):
    os.environ.pop("PYTEST_CURRENT_TEST", None)  # A change in it would cost a new worker.
    warnings = cosim.export(path, out, models=MODELS, **options)
    assert validate_fmu(str(out)) == []
    return warnings


def simulate(path, **options):
    """FMPy's results, and the messages that its logger got."""
    messages = []
    rows = fmpy.simulate_fmu(
        str(path), logger=lambda *a: messages.append(a[-1].decode()), **options
    )
    return rows, messages


def worst(theirs, ours):
    """The largest difference in any signal, as a fraction of that signal's peak."""
    assert theirs["time"] == pytest.approx(ours.time)
    return max(abs(theirs[n] - ours[n]).max() / (abs(ours[n]).max() or 1) for n in ours)


class Instance(contextlib.AbstractContextManager):
    """An instance of an unpacked export, whose variables go by their names."""

    def __init__(self, folder, **options):
        described = fmpy.read_model_description(str(folder))
        self.variables = {v.name: v for v in described.modelVariables}
        self.fmu = fmpy.instantiate_fmu(str(folder), described, **options)
        self.is_old, self.time = described.fmiVersion == "2.0", 0.0

    def __exit__(self, *_):
        self.fmu.freeInstance()

    def __getitem__(self, name):
        v = self.variables[name]
        (value,) = getattr(self.fmu, f"get{v.type}")([v.valueReference])
        return value.decode() if isinstance(value, bytes) else value

    def __setitem__(self, name, value):
        v = self.variables[name]
        getattr(self.fmu, f"set{v.type}")([v.valueReference], [value])

    def start(self, stop=None):
        if self.is_old:
            self.fmu.setupExperiment(stopTime=stop)
        self.fmu.enterInitializationMode(**{} if self.is_old else {"stopTime": stop})
        self.fmu.exitInitializationMode()
        self.time = 0.0

    def step(self, span):
        result = self.fmu.doStep(self.time, span)
        self.time += span
        return result


def governed(folder, solver, rate="2*(p - u1)", **simulation):
    """A PI governor with a hidden integrator holds a turbine at 50 rad/s, and the load doubles."""
    governor = fmu_table(solver=solver, f1=rate, g1="x1 + 4*(p - u1)", p=50, x1=10)
    components = {
        "governor": governor | {"units": {"u1": "rad/s", "p": "rad/s", "y1": "N*m"}, "step": 0.02},
        "turbine": fmu_table(mock(3), solver=solver, g1="u2 - k*u1", k=0.5, **SHAFT),
        "wheel": WHEEL,
    }
    components["turbine"]["units"] = SHAFT["units"] | {"u2": "N*m"}
    return scenario(
        folder,
        components,
        stop=3,
        step=0.01,
        nodes={"shaft": ["turbine.shaft", "wheel.shaft"]},
        signals={"governor.u1": "wheel.shaft.speed", "turbine.u2": "governor.y1"},
        events=[{"at": 1, "set": {"turbine.k": 2}}],
        record={"signals": ["shaft.speed", "governor.y1", "turbine.y1"]},
        **simulation,
    )


@pytest.mark.slow
class TestPlant:
    @pytest.mark.parametrize(("solver", "fmi"), [("own", 2), ("cvode", 3)])
    def test_it_starts_steady_and_repeats_the_run(self, tmp_path, solver, fmi):
        path, out = governed(tmp_path, solver), tmp_path / "one.fmu"
        assert export(path, out, fmi=fmi, parameters=["governor.p", "wheel.viscous_friction"]) == []
        theirs, messages = simulate(out)
        assert worst(theirs, run(path)) < 1e-7
        assert messages == []
        assert theirs["governor.y1"][:100] == pytest.approx(1.5 * 50, rel=1e-4)

        values = {"governor.p": 40, "wheel.viscous_friction": 3}
        theirs, messages = simulate(out, start_values=values)
        assert theirs["shaft.speed"][:100] == pytest.approx(40, rel=1e-5)
        assert theirs["governor.y1"][:100] == pytest.approx(3.5 * 40, rel=1e-5)
        assert messages == []

    def test_it_keeps_the_start_values_that_were_found_in_passes(self, tmp_path):
        """Only the governor's integrator is idle before t = 0."""
        path = governed(tmp_path, "own", "step(t + 1e-6) * 2*(p + step(t - 2) - u1)")
        assert export(path, tmp_path / "one.fmu", parameters=[]) == []
        theirs, messages = simulate(tmp_path / "one.fmu")
        assert worst(theirs, run(path)) < 1e-7
        assert messages == []
        assert theirs["shaft.speed"][:100] == pytest.approx(50, rel=2e-4)
        (warning,) = export(path, tmp_path / "two.fmu", parameters=["governor.p"])
        assert "may not be steady if values are changed: governor acts at set times" in warning

    def test_a_start_from_rest(self, tmp_path):
        path = governed(tmp_path, "euler", start_from="rest")
        export(path, tmp_path / "one.fmu")
        assert worst(simulate(tmp_path / "one.fmu")[0], run(path)) < 1e-12

    def test_a_cut_through_the_loop_that_an_fmu_settled_in_gets_a_warning(self, tmp_path):
        path = governed(tmp_path, "own")
        _, cut = export(path, tmp_path / "one.fmu", inputs=["governor.u1"])
        assert "start may not be steady: governor found its hidden states" in cut

    def test_saved_states_and_a_reset(self, tmp_path):
        export(governed(tmp_path, "cvode"), tmp_path / "one.fmu")
        messages = []
        folder = fmpy.extract(tmp_path / "one.fmu", tmp_path / "it")
        with Instance(folder, logger=lambda *a: messages.append(a[-1])) as it:

            def rest_of_run():
                return [(it.step(0.25), it["shaft.speed"]) for _ in range(4)]

            it.start()
            it.step(0.75)
            state, first = it.fmu.getFMUstate(), rest_of_run()
            it.fmu.setFMUstate(state)
            it.time = 0.75
            assert rest_of_run() == first
            assert first[-1][1] < 45

            it.fmu.reset()
            it.start()
            it.step(0.75)
            assert [speed for _, speed in rest_of_run()] == pytest.approx([s for _, s in first])
            with pytest.raises(FMICallException):
                it.fmu.setFMUstate(state)
            it.fmu.freeFMUstate(state)
        assert [b"saved before this one was reset" in each for each in messages] == [True]


@pytest.fixture(scope="module")
def of_every_kind(tmp_path_factory):
    """One FMU of each version, in both versions of the export, in a folder with an awkward name."""
    folder = tmp_path_factory.mktemp("kinds")
    licensed = members(2, "once bounded units") | {"documentation/licenses/license.txt": "Be kind."}
    licensed |= {
        "sources/COPYING": "Share it.",
        "sources/mock.c": "",
        "binaries/win32/mock.dll": "",
    }
    components = {
        "old": fmu_table(mock(1, ""), f1="u1", fault="warning", fault_time=0.45),
        "single": fmu_table(pack(folder / "their <b>.fmu", licensed), g1="u1", g2="p", p="0.9 m"),
        "new": fmu_table(mock(3, ""), size=2, fault="stop", fault_time=0.85),
    }
    path = scenario(
        folder,
        components,
        signals={"new.String_in": "old.String_out", "new.Int32_in": "old.Int32_out"},
        record={"signals": ["old.x1", "single.y1", "single.y2", "new.doubled", "new.Binary_out"]},
    )
    echoes = ["String", "Int32", "Boolean", "Enumeration", "UInt8"]
    chosen = {
        "inputs": ["old.u1", "old.String_in", "old.Int32_in", "single.u1", "new.vector"],
        "parameters": ["single.p", "single.g2", "new.Boolean_in", "new.Enumeration_in"],
        "outputs": ["old.x1", "single.y1", "single.y2", "new.doubled", "new.Binary_out"],
    }
    chosen["parameters"] += ["new.UInt8_in"]
    chosen["outputs"] += [f"new.{kind}_out" for kind in echoes]
    chosen["outputs"] += [f"{name}.resource" for name in components]
    unpacked = {}
    for fmi in (2, 3):
        warnings = export(path, folder / f"{fmi}.fmu", fmi=fmi, **chosen)
        assert "an export has no binary variables, so it lacks new.Binary_out" in warnings
        unpacked[fmi] = fmpy.extract(folder / f"{fmi}.fmu", folder / f"på 100% ГЭС #{fmi}")
    return unpacked


@pytest.mark.slow
@pytest.mark.xdist_group("inner_fmus")  # So that it is exported once.
@pytest.mark.parametrize("fmi", [2, 3])
class TestEachKind:
    def test_two_instances_with_variables_of_every_type(self, of_every_kind, fmi):
        with Instance(of_every_kind[fmi]) as a, Instance(of_every_kind[fmi]) as b:
            a["single.p"], a["single.g2"], a["new.Boolean_in"] = 4.5, "3*p", True
            a["new.Enumeration_in"], a["new.UInt8_in"] = 2, 255
            a.start(stop=2), b.start(stop=3)
            for it, scale, text in ((a, 1, "på"), (b, 2, "av")):
                it["old.u1"], it["single.u1"], it["new.vector[2]"] = scale, 2e3 * scale, 7 * scale
                it["old.String_in"], it["old.Int32_in"] = text, -scale
            a.step(0.2), b.step(0.2)
            assert (a["old.x1"], b["old.x1"]) == pytest.approx((0.2, 0.4))
            assert (a["new.doubled[2]"], b["new.doubled[2]"]) == (14, 28)
            assert (a["new.String_out"], b["new.String_out"]) == ("på", "av")
            assert (a["new.Int32_out"], b["new.Int32_out"]) == (-1, -2)
            echoes = [f"new.{kind}_out" for kind in ("Boolean", "Enumeration", "UInt8")]
            assert [[it[name] for name in echoes] for it in (a, b)] == [[1, 2, 255], [0, 0, 0]]
            # Inside, u1 is in kW and y1 in MW, and p is in cubits of 0.45 m and y2 in degrees C.
            assert (a["single.y1"], b["single.y1"]) == pytest.approx((2e6, 4e6))
            assert (a["single.y2"], b["single.y2"]) == pytest.approx((303.15, 275.15))
            assert a.variables["single.u1"].unit == a.variables["single.y1"].unit != "kW"
            assert a["old.resource"] == b["new.resource"] == RESOURCE
            assert (a["single.resource"], b["single.resource"]) == pytest.approx((2, 3), rel=1e-4)

    def test_messages_and_an_early_end_reach_the_importer(self, of_every_kind, fmi):
        messages = []
        with Instance(of_every_kind[fmi], logger=lambda *a: messages.append(a[-1].decode())) as it:
            it.start(stop=2)
            it.step(0.5)
            assert [each.replace("%%", "%") for each in messages] == [
                "old at t = 0.5 s: the oil is hot (100%)"
            ]
            if fmi == 3:
                _, has_ended, _, time = it.step(1)
            else:
                with pytest.raises(FMICallException) as discarded:
                    it.step(1)
                assert discarded.value.status == fmpy.fmi2.fmi2Discard
                has_ended = it.fmu.getBooleanStatus(fmpy.fmi2.fmi2Terminated)
                time = it.fmu.getRealStatus(fmpy.fmi2.fmi2LastSuccessfulTime)
            assert has_ended
            assert 0.8 <= time <= 0.9 + 1e-9
            assert messages[-1].endswith("it ended the run")

    def test_its_description_and_its_page(self, of_every_kind, fmi):
        folder = Path(of_every_kind[fmi])
        interface = fmpy.read_model_description(str(folder)).coSimulation
        assert not interface.canGetAndSetFMUstate
        assert not interface.canSerializeFMUstate
        page = (folder / "documentation" / "index.html").read_text("utf-8")
        assert "their &lt;b&gt;.fmu" in page
        assert "cannot save its state" in page
        licences = folder / "documentation" / "licenses"
        assert {path.read_text() for path in licences.glob("*/**/*") if path.is_file()} == {
            "Be kind.",
            "Share it.",
        }
        assert not [*folder.glob("resources/sundials"), *folder.glob("resources/**/mock.[cd]*")]


@pytest.mark.slow
def test_the_connectors_of_an_ssp_become_its_variables(tmp_path):
    """Two lags share an input and a rate. `b` gets twice the input, and gives 10 x1 + 1."""
    links = [link("demand", "b.u1", linear(2)), link("demand", "a.u1")]
    links += [link("rate", "a.p"), link("rate", "b.p"), link("b.x1", "out", linear(10, 1))]
    lags = (component(name, f1="u1 - p*x1", x1=1, p=1) for name in "ab")
    ends = connectors(demand="input", out="output", rate="parameter")
    export(packed(tmp_path, system(*lags, ends=ends, links=links)), tmp_path / "one.fmu")
    demand = np.array([(0, 3), (0.5, 3), (0.5, 6), (1, 6)], [("time", float), ("demand", float)])
    rows, _ = simulate(tmp_path / "one.fmu", start_values={"rate": 3}, input=demand)
    assert rows["a.x1"][-1] == pytest.approx(2 - math.exp(-1.5))
    assert rows["out"][-1] == pytest.approx(10 * (4 - 2 * math.exp(-1.5) - math.exp(-3)) + 1)


@pytest.mark.slow
def test_an_algebraic_loop_is_solved_anew_for_another_parameter(tmp_path):
    """y = p - 3 y, at which plain iteration diverges."""
    components = {"a": fmu_table(g1="p - 3*u1", p=4), "b": fmu_table(g1="u1")}
    path = scenario(tmp_path, components, signals={"a.u1": "b.y1", "b.u1": "a.y1"})
    export(path, tmp_path / "one.fmu", parameters=["a.p"], outputs=["b.y1"])
    for p in (4, 10):
        rows, _ = simulate(tmp_path / "one.fmu", start_values={"a.p": p})
        assert rows["b.y1"] == pytest.approx(p / 4)


@pytest.mark.slow
def test_a_serialised_state_goes_to_another_instance(tmp_path):
    """The inner FMU is one of our own, since the mock cannot serialise its state."""
    cosim.export("lag", tmp_path / "lag.fmu", models=MODELS)
    with zipfile.ZipFile(tmp_path / "lag.fmu") as plain:  # It has no inner FMU itself.
        assert not [name for name in plain.namelist() if "resources" in name or "imported" in name]
    path = scenario(tmp_path, {"lag": {"fmu": "lag.fmu", "u": 1}})
    export(path, tmp_path / "one.fmu", fmi=3)
    folder = fmpy.extract(tmp_path / "one.fmu", tmp_path / "it")
    with Instance(folder) as a, Instance(folder) as b:
        a.start()
        a.step(0.5)
        state = a.fmu.getFMUState()
        copy = b.fmu.deserializeFMUState(a.fmu.serializeFMUState(state))
        b.fmu.setFMUState(copy)
        b.time = 0.5
        a.step(0.5), b.step(0.5)
        assert a["lag.y"] == b["lag.y"] == pytest.approx(1 - math.exp(-1), abs=1e-6)
        a.fmu.freeFMUState(state), b.fmu.freeFMUState(copy)


def test_a_platform_that_an_inner_fmu_lacks_is_refused(tmp_path):
    path = scenario(tmp_path, {"relay": fmu_table()})
    other = "linux" if sys.platform == "win32" else "windows"
    with pytest.raises(cosim.InputError) as error:
        cosim.export(path, tmp_path / "one.fmu", platforms=[other])
    assert f"relay (mock.fmu) has no binary for {other}" in str(error.value)
    assert f"only for {HOST}; leave out --platform" in str(error.value)
    assert not (tmp_path / "one.fmu").exists()


def test_an_fmu_that_crashes_in_the_start_does_not_crash_the_export(tmp_path):
    path = scenario(tmp_path, {"relay": fmu_table(fault="crash", fault_time=-1)})
    with pytest.raises(cosim.RunError, match="relay at t = 0 s"):
        cosim.export(path, tmp_path / "one.fmu")


def test_an_export_does_not_replace_the_fmu_that_it_imports(tmp_path):
    theirs = pack(tmp_path / "plant.fmu", members())
    before, path = theirs.read_bytes(), scenario(tmp_path, {"relay": fmu_table(theirs)})
    with pytest.raises(cosim.InputError, match="is the FMU that relay imports; choose another"):
        cosim.export(path, theirs)
    assert theirs.read_bytes() == before


@pytest.mark.parametrize(
    ("chosen", "remedy"),
    [
        ({"inputs": ["relay.p"]}, "choose it with --parameter"),
        ({"parameters": ["relay.size"]}, "give it with --set"),
        ({"parameters": ["relay.pp"]}, 'did you mean "relay.p"'),
    ],
)
def test_a_variable_that_cannot_be_offered_gets_a_remedy(tmp_path, chosen, remedy):
    path = scenario(tmp_path, {"relay": fmu_table(mock(3))})
    with pytest.raises(cosim.InputError, match=remedy):
        cosim.export(path, tmp_path / "one.fmu", **chosen)
