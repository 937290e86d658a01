"""A scenario in phasor mode as one FMU, in FMPy, against `cosim run`."""

import zipfile

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu

import cosim
from bench import MODELS
from mock_fmu import fmu_table

PHASORS = {"simulation.mode": "phasor"}


def worst(theirs, ours):
    """The largest difference in any signal, as a fraction of that signal's peak."""
    return max(abs(theirs[name] - ours[name]).max() / abs(ours[name]).max() for name in ours)


@pytest.mark.parametrize(
    ("what", "out", "group", "kind"),
    [
        ("village", "a.ssp", None, "an SSP"),
        ("village", "a.fmu", "set", "a group"),
        ("flywheel", "a.fmu", None, "a single model"),
    ],
)
def test_an_export_with_ports_refuses_the_mode(tmp_path, what, out, group, kind):
    given = PHASORS | ({"inertia": 1} if what == "flywheel" else {})
    with pytest.raises(cosim.InputError, match=f"{kind} can only be exported in waveforms"):
        cosim.export(what, tmp_path / out, set=given, group=group)
    assert not [*tmp_path.iterdir()]


@pytest.mark.slow
def test_the_village_repeats_the_run_and_finds_a_new_steady_state(tmp_path):
    path, logged = str(tmp_path / "village.fmu"), []
    cosim.export("village", path, set=PHASORS, parameters=["feeder.length"])
    assert validate_fmu(path) == []
    for changed in ({}, {"feeder.length": 900}):
        ours = cosim.run("village", set=PHASORS | changed)
        theirs = fmpy.simulate_fmu(
            path, output_interval=5e-3, start_values=changed, logger=lambda *a: logged.append(a[-1])
        )
        assert worst(theirs, ours) < 1e-6  # The steps are the same, so only the starts differ.
    assert logged[0].startswith(b"mill at t = 8 s: the motor is single-phasing")


LOOP = {
    "title": 'A "loop" */ <&>',
    "simulation": {"stop": 3, "mode": "phasor"},
    "components": {
        "plant": {"model": "lag", "gain": 40},
        "control": {"model": "regulator"},
        "follower": {"model": "lag"},
    },
    "signals": {"plant.u": "control.opening", "control.frequency": {"from": "plant.y", "gain": 1}},
    "record": {"signals": ["plant.y", "follower.y"]},
}


@pytest.mark.slow
@pytest.mark.parametrize("version", [2, 3])
def test_inputs_long_steps_and_saved_states(tmp_path, version):
    """One input replaces a signal, and starts at the value that the closed loop gave it."""
    path = str(tmp_path / "loop.fmu")
    cosim.export(LOOP, path, fmi=version, inputs=["plant.u", "follower.u"], models=MODELS)
    description = fmpy.read_model_description(path)
    at = {each.name: [each.valueReference] for each in description.modelVariables}
    fmu = fmpy.instantiate_fmu(fmpy.extract(path, tmp_path / "unpacked"), description)
    get, set_ = (fmu.getReal, fmu.setReal) if version == 2 else (fmu.getFloat64, fmu.setFloat64)
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    assert get(at["plant.u"] + at["plant.y"]) == pytest.approx([1.25, 50])

    set_(at["plant.u"], [1])
    fmu.doStep(0, 0.123)
    saved, ends = fmu.getFMUstate() if version == 2 else fmu.getFMUState(), []
    for _ in range(2):
        (fmu.setFMUstate if version == 2 else fmu.setFMUState)(saved)
        if version == 2:
            fmu.setRealInputDerivatives(at["follower.u"], [1], [1])
        fmu.doStep(0.123, 2.5)
        ends.append(get(at["plant.y"] + at["follower.y"]))
    ramp = (1.5 + np.exp(-2.5)) * (version == 2)
    # The solver allows an error of 1e-4 in each of its steps.
    assert ends[0] == ends[1] == pytest.approx([40 + 10 * np.exp(-2.623), ramp], rel=2e-3)
    (fmu.freeFMUstate if version == 2 else fmu.freeFMUState)(saved)
    fmu.freeInstance()


@pytest.mark.slow
def test_it_is_compiled_for_windows(tmp_path):
    cosim.export(LOOP, tmp_path / "loop.fmu", platforms=["windows"], models=MODELS)
    with zipfile.ZipFile(tmp_path / "loop.fmu") as archive:
        assert archive.read("binaries/win64/loop.dll").startswith(b"MZ")
        assert b"simulates phasors" in archive.read("documentation/index.html")


@pytest.mark.slow
@pytest.mark.parametrize("start_from", ["steady", "rest"])
def test_with_imported_fmus_on_a_shaft_and_on_signals(tmp_path, start_from):
    shaft = {"shaft": {"speed": "u1", "torque": "-y1"}}
    scenario = {
        "simulation": {"stop": 2, "mode": "phasor", "start_from": start_from},
        "components": {
            "turbine": fmu_table(g1="u2 - u1", ports=shaft, units={"u1": "rad/s", "y1": "N*m"}),
            "governor": fmu_table(f1="k - u1", g1="x1 + 4*(k - u1)", k=50),
            "wheel": {"model": "flywheel", "inertia": 2, "viscous_friction": 1},
        },
        "nodes": {"shaft": ["turbine.shaft", "wheel.shaft"]},
        "signals": {"governor.u1": "wheel.shaft.speed", "turbine.u2": "governor.y1"},
        "events": [{"at": 0.5, "set": {"governor.k": 60}}],
        "record": {"signals": ["shaft.speed", "governor.y1"]},
    }
    path = str(tmp_path / "plant.fmu")
    cosim.export(scenario, path, parameters=["wheel.viscous_friction"])
    for changed in ({}, {"wheel.viscous_friction": 1.5}):
        theirs = fmpy.simulate_fmu(path, output_interval=0.01, start_values=changed)
        # Each finds its steady state to about 1e-4, by running the governor.
        assert worst(theirs, cosim.run(scenario, set=changed)) < 3e-4
