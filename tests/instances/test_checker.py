"""The mock FMU's checks: each rule fires on a direct call, and FMPy's lawful calls pass."""

import contextlib
import ctypes
import os
from ctypes import byref, c_double, c_size_t, c_uint, c_void_p

import fmpy
import numpy as np
import pytest

import cosim
from checker import declarations, take_findings
from cosim.support import c_compiler
from mock_fmu import binary, description, fmu_table, members, pack

REFERENCES = {"time": 0, "u1": 1, "x1": 4, "dx1": 7, "y1": 10, "p": 13, "k": 14, "period": 15}
REFERENCES |= {"z": 18, "held": 20, "h": 42, "fault": 43, "Int32_in": 102, "size": 200}
REFERENCES |= {"vector": 201, "sample": 210, "trigger": 211, "jumped": 212, "nothing": 999}
IGNORE = ctypes.CFUNCTYPE(None)(lambda: None)


class Importer:
    """It makes the calls of a script such as "start; DoStep 0 0.1; Get y1", and ignores statuses.

    `kind` is "cs2", "me2", "cs3", "me3" or "se3". An added "+" uses event mode, and "++" early
    return too. `changes` replace parts of the description.
    """

    def __init__(self, library, folder, kind, flags="rollback derivatives", changes=(), name=b"it"):
        self.library, self.kind, self.version = library, kind, int(kind[2])
        xml = description(self.version, flags)
        for old, new in changes:
            assert old in xml
            xml = xml.replace(old, new)
        (folder / "declarations").write_text(declarations(xml))
        self.callbacks, self.saved = (c_void_p * 5)(ctypes.cast(IGNORE, c_void_p)), c_void_p()
        token, path = flags.encode(), os.fsencode(folder) + b"/"
        if self.version == 2:
            make, uri = library.fmi2Instantiate, folder.as_uri().encode()
            arguments = name, kind == "cs2", token, uri, self.callbacks, 0, 0
        elif kind.startswith("cs"):
            make, modes = library.fmi3InstantiateCoSimulation, ("+" in kind, "++" in kind)
            arguments = name, token, path, 0, 0, *modes, None, c_size_t(0), None, IGNORE, None
        else:
            stem = "ModelExchange" if kind == "me3" else "ScheduledExecution"
            make = getattr(library, f"fmi3Instantiate{stem}")
            arguments = name, token, path, 0, 0, None, IGNORE, IGNORE, None, None
        make.restype = c_void_p
        self.instance = c_void_p(make(*arguments))

    def run(self, script):
        for line in filter(str.strip, script.split(";")):
            name, *words = line.split()
            if hasattr(self, name):
                getattr(self, name)(*words)
            else:
                self.call(name, *self.arguments(name, words))

    def call(self, name, *arguments):
        if self.version == 2:
            name = name.replace("FMUState", "FMUstate").replace("UpdateD", "NewD")
            name = name.replace("Float64", "Real").replace("Int32", "Integer")
            name = name.replace("ContinuousStateDerivatives", "Derivatives")
        getattr(self.library, f"fmi{self.version}{name}")(self.instance, *arguments)

    def arguments(self, name, words):
        outputs = [(c_double * 8)() for _ in range(6)]
        at = [byref(c_uint(REFERENCES[word])) for word in words if word in REFERENCES]
        numbers = [float(word) for word in words if word not in REFERENCES and word != "promise"]
        promise, one = "promise" in words, c_size_t(1)
        if name in ("DoStep", "SetTime"):
            return *map(c_double, numbers), promise, *outputs
        if name == "ActivateModelPartition":
            return REFERENCES[words[0]], c_double(*numbers)
        if name == "CompletedIntegratorStep":
            return promise, *outputs
        if name == "SetRealInputDerivatives":
            return *at, one, byref(ctypes.c_int(int(*numbers))), *outputs
        if name == "SetClock":
            return *at, one, byref(ctypes.c_bool(*numbers))
        if at:
            return *at, one, (c_double * 1)(*numbers), *outputs
        if name.endswith("FMUState"):
            return [self.saved if name == "SetFMUState" else byref(self.saved)]
        if name.endswith(("ContinuousStates", "StateDerivatives", "Indicators")):
            length = numbers[1] if numbers[1:] else 1 if "Indicators" in name else 3
            return (c_double * 8)(*numbers[:1]), c_size_t(int(length))
        return (0, *outputs) if name.endswith("Status") else outputs

    def Get(self, name, kind="Float64"):
        at, one = byref(c_uint(REFERENCES[name])), c_size_t(1)
        self.call(f"Get{kind}", at, one, (c_double * 8)(), one)

    def Set(self, name, value="1"):
        kinds = {"h": "String", "fault": "String", "Int32_in": "Int32", "size": "UInt64"}
        kind = kinds.get(name, "Float64")
        values = {"String": ctypes.c_char_p(value.encode()), "UInt64": ctypes.c_uint64(3)}
        at, one = byref(c_uint(REFERENCES[name])), c_size_t(1)
        given = values[kind] if kind in values else c_double(float(value))
        self.call(f"Set{kind}", at, one, byref(given), one)

    def initialise(self, stop="1"):
        times = 0, c_double(0), c_double(0), 1, c_double(float(stop))
        if self.version == 2:
            self.call("SetupExperiment", *times)
        self.call("EnterInitializationMode", *times)

    def settle(self):
        mode = "ContinuousTime" if self.kind.startswith("me") else "Step"
        self.run(f"UpdateDiscreteStates; Enter{mode}Mode")

    def start(self):
        self.run("initialise; ExitInitializationMode")
        if self.kind.startswith("me") or "+" in self.kind:
            self.settle()

    def reach(self, time):
        self.run(f"SetTime {time}; CompletedIntegratorStep")


def load(folder):
    (folder / f"mock{c_compiler.SUFFIX}").write_bytes(binary())
    return ctypes.CDLL(str(folder / f"mock{c_compiler.SUFFIX}"))


@pytest.fixture(scope="module")
def importer(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checker")
    library = load(folder)
    return lambda *arguments, **keys: Importer(library, folder, *arguments, **keys)


def forbidden():
    return [text for text in take_findings() if "never freed" not in text]


# A mark says that the standard allows the call, in the state whose place the mark has.
FMI_2_STATES = "instantiated initialisation step failed event continuous terminated error"
FMI_2_TABLE = {
    "SetDebugLogging": "xxxxxxxx",
    "FreeInstance": "xx?x??xx",  # Where there is a "?", the mock wants to be terminated first.
    "initialise": "x.......",
    "ExitInitializationMode": ".x......",
    "Terminate": "..xxxx..",
    "Reset": "xxxxxxxx",
    "Get y1": ".xxxxxxx",
    "Get z": "..xxxxxx",
    "Get dx1": ".xxxxxxx",
    "Set u1": ".xx.xx..",
    "Set Int32_in": ".xx.x...",
    "Set p": "xx......",
    "Set k": "xxx.x...",
    "Set x1": "xx......",
    "Set y1": "........",
    "Set time": "........",
    "GetFMUState": "xxxxxxxx",
    "cs SetRealInputDerivatives u1 1": "xxx.....",
    "cs DoStep 0 0.1": "..x.....",
    "cs CancelStep": "........",
    "cs GetBooleanStatus": "..xx..x.",
    "me EnterEventMode": "....xx..",
    "me UpdateDiscreteStates": "....x...",
    "me EnterContinuousTimeMode": "....x...",
    "me CompletedIntegratorStep": ".....x..",
    "me SetTime 0": ".....x..",
    "me SetContinuousStates": ".....x..",
    "me GetEventIndicators": ".x..xxxx",
    "me GetContinuousStates": ".x..xxxx",
    "me GetContinuousStateDerivatives": ".x..xxxx",
    "me GetNominalsOfContinuousStates": "xx..xxxx",
}
FMI_3_STATES = "instantiated configuration initialisation step event continuous terminated error"
FMI_3_TABLE = {
    "SetDebugLogging": "xxxxxxxx",
    "FreeInstance": "xxx???xx",
    "initialise": "x.......",
    "EnterConfigurationMode": "x.......",
    "ExitConfigurationMode": ".x......",
    "ExitInitializationMode": "..x.....",
    "Terminate": "...xxx..",
    "Reset": "xxxxxxxx",
    "Get z": "x.xxxxxx",
    "Set u1": "x.xxxx..",
    "Set Int32_in": "x.xxx...",
    "Set p": "x.x.....",
    "Set k": "x.xxx...",
    "Set size": ".x......",
    "Set y1": "........",
    "GetFMUState": "xxxxxxxx",
    "EnterEventMode": "...x.x..",
    "UpdateDiscreteStates": "....x...",
    "cs DoStep 0 0.1": "...x....",
    "cs EnterStepMode": "....x...",
    "me EnterContinuousTimeMode": "....x...",
    "me CompletedIntegratorStep": ".....x..",
    "me SetTime 0": ".....x..",
    "me SetContinuousStates": ".....x..",
    "me GetEventIndicators": "..x.xxxx",
    "me GetContinuousStates": "..x.xxxx",
    "me GetContinuousStateDerivatives": "..x.xxxx",
    "me GetNominalsOfContinuousStates": "..x.xxxx",
}
WAYS = {
    "instantiated": "",
    "configuration": "EnterConfigurationMode",
    "initialisation": "initialise",
    "step": "start",
    "failed": "Set fault discard; start; DoStep 0 0.1",
    "event": "initialise; ExitInitializationMode; UpdateDiscreteStates",
    "continuous": "start",
    "terminated": "start; Terminate",
    "error": "Set fault error; start; {}",
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["cs2", "me2", "cs3+", "me3"])
def test_each_call_is_allowed_in_just_the_states_that_the_standard_lists(importer, kind):
    states, table = (FMI_2_STATES, FMI_2_TABLE) if "2" in kind else (FMI_3_STATES, FMI_3_TABLE)
    absent = {"cs2": "event continuous", "cs3+": "continuous"}.get(kind, "step failed")
    other, step = ("me ", "DoStep 0 0.1") if "cs" in kind else ("cs ", "reach 0.1")
    for call, marks in table.items():
        for state, mark in zip(states.split(), marks, strict=True):
            if state not in absent.split():
                it = importer(kind, "rollback derivatives" + " event mode" * ("+" in kind))
                it.run(WAYS[state].format(step))
                assert not forbidden()
                it.run(call.removeprefix("cs ").removeprefix("me "))
                allowed = mark == "x" and not call.startswith(other)
                assert bool(forbidden()) != allowed, (call, state)


CS, ME, ALL = "cs2 cs3", "me2 me3", "cs2 me2 cs3 me3"
JUMP = "Set h 0.5-t; start"
RULES = [  # Every call of a script is lawful but the last.
    ("cs2 me2", "EnterInitializationMode", "SetupExperiment has not"),
    (ALL, "initialise -1", "stop time is before"),
    (ALL, "start; Get nothing", "no variable has"),
    (ALL, "start; Get y1 Int32", "y1 is not of the type"),
    ("cs3 me3", "start; Get vector", "nValues is 1, and should be 3"),
    (ME, "start; GetContinuousStates 0 2", "length is 2"),
    ("cs3+", "initialise; ExitInitializationMode; Set x1", "x1 cannot be set"),
    ("me3", "start; Set x1; SetContinuousStates; Set dx1", "dx1 cannot be set"),
    (CS, "start; Set u1; DoStep 0 0.1; Get y1; Set u1; Get y1", "read after a set"),
    ("cs3+", "start; Set u1; EnterEventMode; Get y1; settle; Set k; Get y1", "read after a set"),
    ("cs2", "start; SetRealInputDerivatives y1 1", "not a continuous input"),
    ("cs2", "start; SetRealInputDerivatives u1 0", "order of a derivative"),
    # Time
    (CS, "start; DoStep 0.1 0.1", "where the last did not end"),
    (CS, "start; DoStep 0 0.1; DoStep 0 0.1", "where the last did not end"),
    (CS, "start; DoStep 0 0", "no length"),
    (CS, "start; DoStep 0 -0.1", "no length"),
    (CS, "start; DoStep 0 1; DoStep 1 1e-12", "past the stop time"),
    (ME, "start; reach 1; SetTime 1.000000000001", "past the stop time"),
    (ME, "start; SetTime -0.1", "before the start"),
    (ME, "start; reach 0.1; reach 0.2; SetTime 0.1; SetTime 0.09", "last step but one"),
    (ME, "start; reach 0.2; EnterEventMode; settle; SetTime 0.19", "the last event"),
    # Saved states
    (CS, "start; GetFMUState; DoStep 0 0.1 promise; SetFMUState; DoStep 0 0.1;"
     "DoStep 0.1 0.1 promise; SetFMUState", "promised no rollback"),
    (ME, "start; GetFMUState; reach 0.1; SetFMUState; SetTime 0.1;"
     "CompletedIntegratorStep promise; SetFMUState", "promised no rollback"),
    (ALL, "start; GetFMUState; GetFMUState; FreeFMUState; SetFMUState", "not one that this"),
    (ALL, "start; GetFMUState; Terminate; FreeInstance", "1 saved states have not been freed"),
    # Failures and the end
    ("cs2", "Set fault discard; start; GetFMUState; DoStep 0 0.1; SetFMUState; DoStep 0 0.05;"
     "DoStep 0 0.02", "DoStep in Step Failed"),
    ("cs3", "Set fault discard; start; DoStep 0 0.1; DoStep 0 0.05; DoStep 0.05 1", "not end"),
    (CS, "Set fault error; start; GetFMUState; DoStep 0 0.1; SetFMUState; DoStep 0 0.1; Reset;"
     "Set fault error; start; DoStep 0 0.1; Terminate", "Terminate in Error"),
    ("cs3", "Set fault stop; start; DoStep 0 0.1; DoStep 0.1 0.1", "asked to end"),
    (ME, "Set fault stop; start; reach 0.1; SetTime 0.2", "asked to end"),
    (ALL, "start; FreeInstance", "not been terminated"),
    (ALL, "FreeInstance; FreeInstance", "in Freed"),
    # Events
    (ME, "start; SetTime 0.1; EnterEventMode", "CompletedIntegratorStep was not called"),
    (ME, "start; SetContinuousStates 1; EnterEventMode", "CompletedIntegratorStep was not called"),
    (ME, "start;" + "SetTime 0.1;" * 101 + "Terminate", "CompletedIntegratorStep was never"),
    (ME, f"{JUMP}; SetTime 0.7; reach 0.4; reach 0.6; SetTime 0.7", "a state event has not"),
    (ME, "Set period 0.25; start; reach 0.25; reach 0.3", "passes the time event"),
    (ME, "start; EnterEventMode; EnterContinuousTimeMode", "still need an update"),
    (ME, f"{JUMP}; reach 0.6; EnterEventMode; settle", "still need an update"),
    (ME, "start; EnterEventMode; UpdateDiscreteStates; Set k; EnterContinuousTimeMode", "update"),
    (ME, f"{JUMP}; reach 0.6; EnterEventMode; UpdateDiscreteStates; settle; SetContinuousStates",
     "they were not read"),
    ("cs3", "start; EnterEventMode", "eventModeUsed was false"),
    ("cs3+", "initialise; ExitInitializationMode; EnterStepMode", "still need an update"),
    ("cs3+", f"{JUMP}; DoStep 0 0.6; DoStep 0.6 0.1", "event that the step signalled"),
    ("cs3+", "Set period 0.25; start; DoStep 0 0.3", "passes the time event"),
    ("cs3++", "Set period 0.25; start; DoStep 0 0.3; DoStep 0.25 0.1", "that the step signalled"),
    ("cs3++", "Set period 0.25; start; DoStep 0 0.3; EnterEventMode; settle; DoStep 0.3 0.1",
     "where the last did not end"),
    # Capabilities
    (ALL, "start; SerializeFMUState", "canSerializeFMUState is not"),
    (ALL, "start; GetDirectionalDerivative", "providesDirectionalDerivatives is not"),
    ("cs3", "start; GetAdjointDerivative", "providesAdjointDerivatives is not"),
    ("cs3", "start; GetOutputDerivatives", "maxOutputDerivativeOrder is not"),
    ("me3", "start; EnterEventMode; EvaluateDiscreteStates", "providesEvaluateDiscreteStates"),
]  # fmt: skip

FIRST_TICK = "initialise; ExitInitializationMode; SetClock sample 1"
ASKED = "initialise; GetIntervalDecimal sample; ExitInitializationMode"
CLOCK_RULES = [  # The third item is the intervalVariability of the clock `sample`.
    ("cs3+", "start; DoStep 0 0.1", "constant", "passes the tick of sample at 0"),
    ("cs3++", f"{FIRST_TICK}; settle; DoStep 0 0.3", "constant", "tick of sample at 0.25"),
    ("me3", f"{FIRST_TICK}; settle; reach 0.25; reach 0.3", "constant", "tick of sample at 0.25"),
    ("cs3+ me3", f"{FIRST_TICK}; UpdateDiscreteStates; SetClock sample 1", "constant", "not due"),
    ("cs3+ me3", f"{FIRST_TICK}; settle; SetClock trigger 1", "constant", "state does not allow"),
    ("cs3+ me3", f"{FIRST_TICK}; SetClock jumped 1", "constant", "not an input clock"),
    ("cs3+ me3", f"{FIRST_TICK}; SetClock sample 0", "constant", "canBeDeactivated"),
    ("cs3+ me3", f"{FIRST_TICK}; GetClock jumped; GetClock u1", "constant", "not a clock"),
    ("cs3+ me3", f"{FIRST_TICK}; Get held; UpdateDiscreteStates; Get held", "constant", "no clock"),
    ("me3", f"{FIRST_TICK}; UpdateDiscreteStates; SetClock trigger 1; EnterContinuousTimeMode",
     "constant", "still need an update"),
    ("me3", "initialise; Get held; SetIntervalDecimal sample 1", "constant", "does not allow"),
    ("me3", "initialise; GetIntervalDecimal trigger", "constant", "does not allow"),
    ("me3", "initialise; GetIntervalFraction sample", "constant", "supportsFraction"),
    ("me3", "initialise; SetIntervalDecimal sample 0.1; SetShiftDecimal sample 0.2;"
     "ExitInitializationMode; settle; reach 0.2; EnterEventMode; SetClock sample 1; settle;"
     "reach 0.4", "fixed", "tick of sample at 0.3"),
    ("me3", f"{FIRST_TICK}; SetIntervalDecimal sample 1", "fixed", "does not allow"),
    ("me3", f"{FIRST_TICK}; SetIntervalDecimal sample 0.5; settle; reach 0.6", "tunable", "at 0.5"),
    ("me3", "initialise; ExitInitializationMode", "changing", "interval of sample was not read"),
    ("me3", "initialise; GetShiftDecimal sample", "changing", "does not allow"),
    ("me3", f"{ASKED}; settle; reach 0.25; EnterEventMode; SetClock sample 1; settle", "changing",
     "interval of sample was not read"),
    ("me3", f"{ASKED}; GetIntervalDecimal sample; settle; EnterEventMode; settle", "countdown",
     "interval of sample was not read"),
    ("se3", "start; ActivateModelPartition sample 0; ActivateModelPartition sample 0.2",
     "constant", "not due"),
    ("se3", "start; ActivateModelPartition trigger 0.1", "constant", "passes the tick"),
    ("se3", "start; ActivateModelPartition trigger 0; ActivateModelPartition trigger 0",
     "constant", "must increase"),
    ("se3", "start; ActivateModelPartition trigger 2", "constant", "past the stop time"),
    ("se3", "start; ActivateModelPartition jumped 0", "constant", "not an input clock"),
    ("se3", f"{ASKED}; ActivateModelPartition trigger 0; ActivateModelPartition sample 0.25",
     "countdown", "interval of sample was not read"),
    ("se3", "start; Set u1; ActivateModelPartition sample 0; Get held; Set u1; Get held",
     "constant", "read after a set"),
    ("se3", "start; SetClock sample 1", "constant", "another kind"),
]  # fmt: skip


def assert_only_the_last_call_is_forbidden(it, script, message):
    lawful, _, last = script.rpartition(";")
    it.run(lawful)
    assert not forbidden(), script
    it.run(last)
    (finding,) = forbidden() or [""]
    assert message in finding, (it.kind, script)


def test_each_rule_fires(importer):
    for kinds, script, message in RULES:
        for kind in kinds.split():
            it = importer(kind, "rollback derivatives" + " event mode" * ("+" in kind))
            assert_only_the_last_call_is_forbidden(it, script, message)


def test_each_rule_for_clocks_fires(importer):
    for kinds, script, variability, message in CLOCK_RULES:
        for kind in kinds.split():
            it = importer(kind, "clocks", [('"constant"', f'"{variability}"')])
            assert_only_the_last_call_is_forbidden(it, script, message)


@pytest.mark.parametrize(
    ("kind", "flags", "script", "message"),
    [
        ("me2", "", "GetFMUState", "canGetAndSetFMUState is not"),
        ("cs3", "", "GetFMUState", "canGetAndSetFMUState is not"),
        ("cs2", "", "SetRealInputDerivatives u1 1", "canInterpolateInputs is not"),
        ("cs2", "fixed", "start; DoStep 0 0.1; DoStep 0.1 0.1; DoStep 0.2 0.2", "cannot vary"),
        ("me3", "step events", "start; reach 0.1; SetTime 0.2", "a step event has not"),
    ],
)
def test_the_rules_follow_the_description(importer, kind, flags, script, message):
    assert_only_the_last_call_is_forbidden(importer(kind, flags), script, message)


def test_an_unlawful_instantiation_fails(importer):
    for arguments, name, message in [
        (("cs3+", ""), b"it", "hasEventMode is not declared"),
        (("cs3", "clocks"), b"it", "needs eventModeUsed"),
        (("se3", ""), b"it", "kind of FMU is not declared"),
        (("cs2", ""), b" ", "has no name"),
    ]:
        assert not importer(*arguments, name=name).instance
        assert message in forbidden()[0]


def test_some_rules_hold_for_the_whole_process(tmp_path):
    library = load(tmp_path)
    first, second = (Importer(library, tmp_path, "cs2", flags) for flags in ("once", ""))
    assert not Importer(library, tmp_path, "cs2", "once").instance
    assert "only once" in forbidden()[0]
    first.run("Set fault fatal; start; DoStep 0 0.1")
    assert_only_the_last_call_is_forbidden(second, "FreeInstance", "has returned Fatal")


def test_an_instance_that_is_never_freed_is_found(importer):
    importer("cs2")
    importer("me3").run("FreeInstance")
    assert take_findings() == ["it: it was never freed"]


def test_a_forbidden_call_in_the_worker_fails_the_test(couple, tmp_path, request):
    """This mock checks k as a fixed parameter, but cosim is told that it is tunable."""
    strict = declarations(description().replace('"tunable"', '"fixed"'))
    fmu = pack(tmp_path / "it.fmu", members() | {"resources/declarations": strict})
    with contextlib.suppress(cosim.RunError):
        couple({"a": fmu_table(fmu)}, events=[{"at": 0.5, "set": {"a.k": 1}}])
    hooks = request.config.hook.pytest_runtest_call.get_hookimpls()
    (hook,) = [each.function() for each in hooks if each.plugin_name.endswith("conftest.py")]
    next(hook)
    with pytest.raises(
        pytest.fail.Exception, match=r"a: FMI 2 forbids Set in Step Mode at t = 0.5"
    ):
        next(hook)


def run_fmpy(folder, version, discrete=True, **options):
    """x' = u = 1. Where events are handled, x drops to zero as it passes 0.7."""
    files = members(version, "rollback derivatives" + " event mode" * ("use_event_mode" in options))
    files[f"binaries/{fmpy.platform}/mock{c_compiler.SUFFIX}"] = binary()
    columns = [("time", float), ("u1", float), ("Int32_in", np.int32)]
    inputs = np.array([(0, 1, 0), (0.5, 1, 0), (0.5, 1, 7), (1, 1, 7)], columns)
    return fmpy.simulate_fmu(
        str(pack(folder / "it.fmu", files)),
        fmi_type="ModelExchange" if "solver" in options else "CoSimulation",
        start_values={"f1": "u1", "h": "0.7 - x1", "jump1": "0", "period": 0.3},
        input=inputs if discrete else inputs[["time", "u1"]],
        output=["x1", "Int32_out"],
        stop_time=1,
        output_interval=1 / 64,
        **options,
    )[-1]


@pytest.mark.parametrize(
    ("version", "options"),
    [
        (2, {}),
        (3, {}),
        (3, {"use_event_mode": True, "early_return_allowed": True}),
        *((v, {"solver": "CVode", "discrete": False, "set_stop_time": False}) for v in (2, 3)),
        *((version, {"solver": "Euler", "step_size": 1 / 64}) for version in (2, 3)),
    ],
)
def test_fmpy_passes(tmp_path, version, options):
    """The tolerance is one step, within which Euler and co-simulation do not locate the event.

    With CVode, FMPy 0.3.32 breaks two rules. It sets discrete inputs in Continuous-Time Mode, and
    it computes past the stop time that it has announced. So there it is given neither.
    """
    last = run_fmpy(tmp_path, version, **options)
    has_events = "solver" in options or "use_event_mode" in options
    assert last["x1"] == pytest.approx(0.3 if has_events else 1, abs=1 / 64)
    assert last["Int32_out"] == (7 if options.get("discrete", True) else 0)
