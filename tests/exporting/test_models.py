"""The FMUs of single models, validated and simulated with FMPy."""

import contextlib
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from tempfile import mkdtemp

import fmpy
import numpy as np
import pytest
from cosim_plugins.export_defaults import EXPORT_DEFAULTS
from cosim_plugins.generators.machine import Machine
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu
from scipy.integrate import solve_ivp

import cosim
from bench import BALANCED, Lag, invoke, waves
from cosim.component import Component, Input, Output, Parameter, State, der
from cosim.exporting import fmu, from_model
from cosim.exporting.codegen import Sources
from cosim.registry.plugins import discover
from cosim.support import c_compiler

INTERFACES = pytest.mark.parametrize("interface", ["CoSimulation", "ModelExchange"])
VERSIONS = pytest.mark.parametrize("version", [2, 3])

CO_SIMULATION_ONLY = {"elastic_penstock", "meter", "voltmeter", "synchroniser"}
CO_SIMULATION_ONLY |= {"loss_of_mains_relay", "overcurrent_relay", "phase_angle_load_controller"}
"""The models that docs/exporting.md lists as having no model exchange."""

CALLBACKS = []
"""These must stay alive, since FMPy calls the last logger that it was given for every later FMU."""


@pytest.fixture
def exported(tmp_path):
    def exported(model, fmi=2, **settings):
        name, own = (
            (model, {}) if isinstance(model, str) else (model.__name__, {model.__name__: model})
        )
        path = tmp_path / f"{name}-{fmi}.fmu"
        assert cosim.export(name, path, fmi=fmi, set=settings, models=own) == []
        assert validate_fmu(str(path)) == []
        return str(path)

    return exported


@contextlib.contextmanager
def instance(path, log=None, **values):
    """An initialised co-simulation instance of an FMI 2.0 FMU."""
    description, folder = (
        fmpy.read_model_description(path),
        fmpy.extract(path, mkdtemp(dir=Path(path).parent)),
    )
    logger = None if log is None else lambda *message: log.append(message[-1].decode())
    opened = fmpy.instantiate_fmu(folder, description, "CoSimulation", logger=logger)
    CALLBACKS.append(opened.callbacks)
    opened.references = {
        variable.name: [variable.valueReference] for variable in description.modelVariables
    }
    try:
        opened.setupExperiment()
        for name, value in values.items():
            opened.setReal(opened.references[name], [value])
        opened.enterInitializationMode()
        opened.exitInitializationMode()
        yield opened
    finally:
        opened.freeInstance()


def signal(time, **columns):
    rows = np.zeros(len(time), [(name, float) for name in ("time", *columns)])
    for name, values in ({"time": time} | columns).items():
        rows[name] = values
    return rows


@pytest.mark.slow
@pytest.mark.parametrize("name", cosim.components())
def test_every_model_has_a_valid_description(name, tmp_path):
    """The binary is left out, since it takes a second to compile and the check does not read it."""
    spec = from_model.model_spec(name, {}, discover())
    sources = Sources({}, {"model.c": ""}, "token")
    for version in (2, 3):
        files = {
            "modelDescription.xml": fmu.model_description.describe(spec, sources, "it", version)
        }
        (tmp_path / "it.fmu").write_bytes(fmu.zipped(files | {"sources/model.c": b""}))
        assert validate_fmu(str(tmp_path / "it.fmu")) == []
    model = discover().model(name)
    if issubclass(model, Machine) or ".turbines." in model.__module__:
        assert spec.causality.ode
    assert bool(spec.ode) == bool(spec.causality and name not in CO_SIMULATION_ONLY)


@VERSIONS
@INTERFACES
def test_any_communication_step_gives_the_closed_form(exported, version, interface):
    options = {"stop_time": 0.3, "output_interval": 0.0731, "relative_tolerance": 1e-8}
    values = {"tau": 0.05, "u": 2}
    result = fmpy.simulate_fmu(
        exported(Lag, version), fmi_type=interface, start_values=values, **options
    )
    assert result["y"] == pytest.approx(2 - 2 * np.exp(-result["time"] / 0.05), abs=1e-5)


@INTERFACES
@pytest.mark.slow
def test_turbine_gives_its_rating_at_its_start_values(exported, interface):
    result = fmpy.simulate_fmu(exported("pelton"), fmi_type=interface, stop_time=0.01)
    assert result["inlet.flow"] == pytest.approx(0.1)
    assert result["shaft.torque"] == pytest.approx(-22e3 / (50 * np.pi))


@pytest.mark.slow
def test_induction_motor_start_agrees_with_scipy(exported):
    """The equations differentiate seven quantities, but only four fluxes and speed are states."""
    R_s, R_r, L_s, L_r, L_m, J = 0.45, 0.35, 2.6e-3, 3.4e-3, 0.1, 0.25
    linear = {"magnetising_inductance": L_m, "magnetising_current": [], "magnetising_voltage": []}
    time = np.arange(0, 0.40001, 2e-4)
    supply = dict(zip((f"terminal.v_{p}" for p in "abc"), waves(BALANCED, 50, time), strict=True))

    def rates(t, x):
        psi = x[:2] + 1j * x[2:4]
        i_s, i_r = np.linalg.solve([[L_s + L_m, L_m], [L_m, L_r + L_m]], psi)
        d = np.array([400 * np.exp(100j * np.pi * t) - R_s * i_s, 2j * x[4] * psi[1] - R_r * i_r])
        return [*d.real, *d.imag, 2 * (psi[0].conjugate() * i_s).imag / J]

    exact = solve_ivp(rates, (0, 0.4), np.zeros(5), t_eval=time[::50], rtol=1e-8, atol=1e-8).y[4]
    path = exported("induction", **linear)
    description = fmpy.read_model_description(path)
    assert description.numberOfContinuousStates == 5
    states = {unknown.variable.derivative.name for unknown in description.derivatives}
    assert states > {"state.i_s_1", "state.i_s_2", "state.psi_m_1", "state.psi_m_2"}
    assert exact[-1] > 140
    for interface in ("CoSimulation", "ModelExchange"):
        options = {"stop_time": 0.4, "output_interval": 2e-4, "input": signal(time, **supply)}
        result = fmpy.simulate_fmu(path, fmi_type=interface, **options)
        speed = np.interp(time[::50], result["time"], result["shaft.speed"])
        assert speed == pytest.approx(exact, abs=0.3), interface  # 0.2 % of the speed at no load.


def test_capacitor_draws_its_current_from_a_voltage_that_jumps(exported):
    time = np.arange(0, 0.0101, 1e-3)
    ramp = signal(time, **{"terminal.v_a": 1e4 * time})
    path = exported("capacitor")
    result = fmpy.simulate_fmu(path, stop_time=0.01, output_interval=1e-3, input=ramp)
    assert result["terminal.i_a"][3:] == pytest.approx(50e-6 * 1e4, rel=0.01)


def test_follows_the_first_derivative_of_an_input(exported):
    with instance(exported(Lag), tau=0.1) as model:
        model.setRealInputDerivatives(model.references["u"], [1], [3.0])
        model.doStep(0, 0.2)
        assert model.getReal(model.references["y"]) == pytest.approx(
            [3 * (0.2 - 0.1 * (1 - np.exp(-2)))], abs=1e-6
        )


def test_follows_the_second_derivative_of_an_input(exported):
    with instance(exported(Lag), tau=0.1) as model:
        model.setRealInputDerivatives(model.references["u"], [2], [200.0])
        model.doStep(0, 0.2)
        # For u = (t / tau)^2. One straight line would give 2.27, and sixteen leave 0.002.
        assert model.getReal(model.references["y"]) == pytest.approx([2 - 2 * np.exp(-2)], abs=3e-3)


def test_state_is_restored_exactly_and_into_another_instance(exported):
    path = exported(Lag)
    with instance(path, u=1) as first, instance(path) as second:
        first.doStep(0, 0.1)
        state = first.getFMUstate()
        data = first.serializeFMUstate(state)
        first.doStep(0.1, 0.1)
        later = first.getReal(first.references["y"])
        first.setFMUstate(state)
        second.setFMUstate(copy := second.deSerializeFMUstate(data))
        for each, held in ((first, state), (second, copy)):
            each.doStep(0.1, 0.1)
            assert each.getReal(each.references["y"]) == later
            each.freeFMUstate(held)


def test_misuse_and_values_out_of_range_are_logged(exported):
    path, log = exported("pelton"), []
    with pytest.raises(FMICallException), instance(path, log, rated_head=-1):
        pass
    with instance(path, log, opening=-0.5) as model:
        for call in (
            lambda: model.setReal(model.references["rated_head"], [-3]),
            lambda: model.setReal(model.references["shaft.torque"], [3]),
            lambda: model.setReal(model.references["opening"], [np.nan]),
            lambda: model.getReal([10**6]),
            lambda: model.serializeFMUstate(None),
            lambda: model.doStep(5, 0.1),
        ):
            with pytest.raises(FMICallException):
                call()
        model.doStep(0, 0.1)
        with pytest.raises(FMICallException):
            model.setReal(model.references["solver.step"], [1e-3])
    wanted = ["outside its range", "outside its range", "computed", "to nan", "value reference"]
    wanted += ["the state is null", "the last ended at 0 s"]
    wanted += ["pelton at t = 5e-05 s: opening must be at least 0", "cannot change"]
    assert [next((phrase for phrase in wanted if phrase in line), line) for line in log] == wanted


class Chain(Component):
    """<b>&"*/ 100 % #1"""

    höhe = Parameter("m", '</Real><script> & "quotes"', default=2)
    a, b = Input("rad/s", "", default=1), Input("1", "", default=1)
    x = State("rad", "")
    direct, lagging = Output("m", ""), Output("rad", "")

    def equations(self):
        yield der(self.x) == self.a
        yield self.direct == self.höhe * self.b
        yield self.lagging == 2 * self.x


@VERSIONS
def test_has_units_dependencies_and_a_page_in_which_text_stays_text(exported, version):
    path = exported(Chain, version)
    description = fmpy.read_model_description(path)
    needs = {u.variable.name: [v.name for v in u.dependencies] for u in description.outputs}
    assert needs == {"x": ["state.x"], "direct": ["b"], "lagging": ["state.x"]}
    assert [v.name for v in description.derivatives[0].dependencies] == ["a"]
    units = {unit.name: unit.baseUnit for unit in description.unitDefinitions}
    assert (units["rad/s"].rad, units["rad/s"].s) == (1, -1)
    page = zipfile.ZipFile(path).read("documentation/index.html").decode()
    assert "höhe" in page
    assert "<script>" not in page
    assert "<b>" not in page


@VERSIONS
@pytest.mark.slow
def test_its_sources_alone_build_it(exported, version, tmp_path):
    with zipfile.ZipFile(exported(Lag, version)) as whole:
        files = {name: whole.read(name) for name in whole.namelist() if "binaries" not in name}
    (tmp_path / "sources.fmu").write_bytes(fmu.zipped(files))
    results = cosim.run(tmp_path / "sources.fmu", set={"u": 1})
    assert results["y"][-1] == pytest.approx(1 - np.exp(-1), abs=1e-6)


@pytest.mark.skipif(
    sys.platform != "linux" or not (shutil.which("cc") and shutil.which("nm")),
    reason="it needs the system's compiler and nm",
)
@VERSIONS
@pytest.mark.slow
def test_a_plain_compiler_leaves_only_the_fmi_functions_visible(exported, version, tmp_path):
    """It takes the files and definitions that the FMU lists, as FMPy's build does."""
    folder, binary = (
        Path(fmpy.extract(exported("pelton", version), tmp_path / "it")),
        tmp_path / "it.so",
    )
    (listed,) = fmpy.read_model_description(folder).buildConfigurations[0].sourceFileSets
    assert {*listed.sourceFiles} == {path.name for path in folder.glob("sources/*.c")}
    flags = [f"-D{each.name}={each.value}" for each in listed.preprocessorDefinitions]
    flags += ["-shared", "-fPIC", f"-I{c_compiler.fmi_headers()}", "-o", binary]
    subprocess.run(["cc", *flags, *listed.sourceFiles, "-lm"], cwd=folder / "sources", check=True)
    prefix = f"fmi{version}"
    listing = subprocess.check_output(["nm", "--dynamic", "--defined-only", binary], text=True)
    names = {line.split()[-1] for line in listing.splitlines()}
    assert f"{prefix}DoStep" in names
    assert {name for name in names if not name.startswith((prefix, "_"))} == set()


def test_all_fills_a_folder_and_skips_a_model_without_values(tmp_path, monkeypatch):
    class Needy(Lag):
        size = Parameter("m", "Its size")

        def equations(self):
            yield self.y == self.size

    registry = discover({"lag": Lag, "needy": Needy})
    for name in cosim.components():
        del registry.providers[name]
    monkeypatch.setattr("cosim.exporting.export.discover", lambda _: registry)
    (warning,) = cosim.export_all(tmp_path / "fmus")
    assert 'needy.size: is missing; give "Its size" in m, with --set' in warning
    assert [path.name for path in (tmp_path / "fmus").iterdir()] == ["lag.fmu"]


def test_export_defaults_belong_to_models_that_exist():
    assert EXPORT_DEFAULTS.keys() <= cosim.components().keys()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"what": "peltn"}, 'did you mean "pelton"'),
        ({"out": "it.zip"}, "ends in .fmu or .ssp"),
        ({"out": "it.ssp"}, "is a single model"),
        ({"fmi": 1}, "expected 2 or 3"),
        ({"platforms": ["windos"]}, 'did you mean "windows"'),
        ({"inputs": ["opening"]}, "are for a scenario"),
        ({"outputs": ["power"]}, "are for a scenario"),
        ({"inputs": ["shaft.speed", "shaft.torque"]}, "cannot both be inputs"),
        ({"what": "reservoir", "inputs": ["outlet.head"]}, "the model sets that itself"),
        ({"what": "flywheel", "set": {"initial_sped": 3}}, 'did you mean "initial_speed"'),
        ({"what": "flywheel", "set": {"initial_speed": "3 m"}}, "expected rad/s"),
        ({"tool": "dymola"}, "only openmodelica needs this option"),
        ({"tool": "openmodelica", "fmi": 3}, "leave out --fmi 3"),
        ({"what": "village", "tool": "openmodelica"}, "is for one model"),
        ({"set": {"rated_head": "3 kg"}}, 'pelton.rated_head: got "3 kg", expected m'),
        ({"what": "village", "group": "set"}, "list its components under [groups]"),
        ({"what": "village", "inputs": ["generator.xd"]}, "--input generator.xd: is fixed"),
        ({"what": "village", "parameters": ["mill.connected"]}, "choose it with --input"),
        ({"what": 3}, "the scenario: got a value of type int, expected the name of a file, or a"),
        ({"what": Lag}, "the scenario: got a value of type type"),
        ({"what": {"components": {"a": {"model": int}}}}, "a.model: got the class int"),
        ({"what": {}, "out": "it.ssp", "group": "set"}, "the scenario: --group, --input"),
        ({"what": "village", "group": ["set"]}, "group: got a value of type list"),
        ({"what": "village", "outputs": [1]}, "outputs: got a value of type int, expected a name"),
        ({"platforms": None}, "platforms: got None, expected a name or a list of names"),
        ({"set": ["rated_head"]}, "set: got a value of type list, expected a mapping"),
        ({"fmi": "2"}, "--fmi '2': expected 2 or 3"),
    ],
)
def test_bad_request_is_an_error_and_leaves_the_old_file(arguments, message, write, tmp_path):
    old = write("old", arguments.pop("out", "it.fmu"))
    with pytest.raises(cosim.InputError) as error:
        cosim.export(**{"what": "pelton", "out": old} | arguments)
    assert message in str(error.value)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_out_must_be_a_path():
    with pytest.raises(cosim.InputError, match="out: got None, expected a path"):
        cosim.export("pelton", None)


def test_command(tmp_path):
    done = invoke("export", "pelton", "--fmi", 3, "--set", "rated_head=40 m", cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (0, "Wrote pelton.fmu\n", "")
    variables = fmpy.read_model_description(str(tmp_path / "pelton.fmu")).modelVariables
    assert [v.start for v in variables if v.name in ("rated_head", "inlet.head")] == [
        "40.0",
        "30.0",
    ]
