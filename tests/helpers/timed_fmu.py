"""An FMU for tests of events, clocks and steps that end early. Its code is `timed/timed.c`.

It integrates its input exactly: dx/dt = u. A relay closes for good when x passes `level` or the
time reaches `alarm`. That sets `closed` and `switched_at`, and ticks the output clock `tripped`.
The FMU ends the run at `end`. After `fussy_from`, it discards any step longer than `longest`.

At a tick of any input clock, `held` takes u, `when` takes the time, `sum` grows by the clocked
input v, and the clock's place in CLOCKS, from 1, becomes the last digit of `order`.
"""

import functools
from pathlib import Path

import numpy as np
import pytest
from lxml import etree
from lxml.builder import E

from cosim.fmi.package import HOST
from cosim.instances.imported.c import adapter
from cosim.simulation import simulation
from cosim.simulation.engine import Engine
from cosim.support import c_compiler, cache
from mock_fmu import pack

SOURCE = Path(__file__).parent / "timed" / "timed.c"
CLOCKS = {
    "constant": {"intervalVariability": "constant", "intervalDecimal": 0.13, "shiftDecimal": 0.02},
    "fixed": {"intervalVariability": "fixed"},  # By `period` and `shift`.
    "declared": {"intervalVariability": "fixed", "intervalCounter": 1, "resolution": 3}
    | {"intervalDecimal": 0.333, "supportsFraction": "true"},
    "tunable": {"intervalVariability": "tunable"},  # Likewise.
    "changing": {"intervalVariability": "changing"},  # 0.11 s, then 0.22 s, and so on.
    "countdown": {"intervalVariability": "countdown"},  # `delay` after each trigger.
    "trigger": {"intervalVariability": "triggered"},
    "tripped": {"intervalVariability": "triggered", "causality": "output"},
}
_PARAMETERS = {"period": 0.25, "shift": 0, "delay": 0.07, "level": 1e9, "alarm": 1e9}
_PARAMETERS |= {"end": 1e9, "longest": 1e9, "fussy_from": 0}
_DISCRETE = {"causality": "output", "variability": "discrete"}
_VARIABLES = {
    "time": {"causality": "independent"},
    "u": {"causality": "input", "start": 0},
    "x": {"causality": "output", "initial": "exact", "start": 0},
    "dx": {"derivative": 2},
    "z": {},
    **{
        name: {"causality": "parameter", "variability": "tunable", "start": start}
        for name, start in _PARAMETERS.items()
    },
    **dict.fromkeys(["discards", "switched_at", "order", "closed"], _DISCRETE),
    "v": {"causality": "input", "variability": "discrete", "start": 0},
    **dict.fromkeys(["held", "when", "sum"], _DISCRETE),
}
_CLOCKED = ("v", "held", "when", "sum")


class _EngineInThisProcess(Engine):
    def __init__(self, plant, recording, interactive, shape, interrupt):
        self.pages = np.empty(shape)
        slots = [adapter.WatchdogSlot(), adapter.WatchdogSlot()]
        super().__init__(plant, recording, interactive, self.pages, slots)


@pytest.fixture(autouse=True)
def no_worker(monkeypatch):
    """Each set of FMUs would need a new worker process, which costs far more than its run."""
    monkeypatch.setattr(simulation, "WorkerClient", _EngineInThisProcess)


def _element(tag, *children, **attributes):
    return E(tag, *children, {key: str(value) for key, value in attributes.items()})


def _flags(**flags):
    return {key: str(value).lower() for key, value in flags.items()}


def _old_description(rollback, varies):
    variables, outputs = E.ModelVariables(), {}
    for at, (name, given) in enumerate([*_VARIABLES.items()][:14]):
        common = {key: value for key, value in given.items() if key not in ("start", "derivative")}
        real = _element("Real", **{"start": given["start"]} if "start" in given else {})
        variables.append(_element("ScalarVariable", real, name=name, valueReference=at, **common))
        outputs |= {name: at + 1} if given.get("causality") == "output" else {}
    flags = _flags(canGetAndSetFMUstate=rollback, canHandleVariableCommunicationStepSize=varies)
    structure = E.ModelStructure(
        E.Outputs(*(_element("Unknown", index=k, dependencies="") for k in outputs.values())),
        E.InitialUnknowns(_element("Unknown", index=outputs["discards"])),
    )
    kind = _element("CoSimulation", modelIdentifier="timed", **flags)
    return _element(
        "fmiModelDescription", kind, variables, structure, fmiVersion="2.0", modelName="t", guid="t"
    )


def _new_description(clocks, rollback, varies, events, early, scheduled):
    places = {name: 100 + [*CLOCKS].index(name) for name in clocks}
    inputs = " ".join(str(at) for name, at in places.items() if name != "tripped")
    variables, outputs, initial = E.ModelVariables(), [], []
    for at, (name, given) in enumerate(_VARIABLES.items()):
        if name in _CLOCKED and not inputs:
            continue
        more = {"clocks": inputs} if name in _CLOCKED else {}
        tag = "Boolean" if name == "closed" else "Float64"
        variables.append(_element(tag, name=name, valueReference=at, **given, **more))
        if given.get("causality") == "output":
            outputs.append(_element("Output", valueReference=at, dependencies=""))
        if name == "dx" or (given is _DISCRETE and name not in _CLOCKED):
            initial.append(_element("InitialUnknown", valueReference=at, dependencies=""))
    for priority, (name, at) in enumerate(places.items()):
        given = {"causality": "input", "priority": priority} if name != "tripped" else {}
        variables.append(_element("Clock", name=name, valueReference=at, **given, **CLOCKS[name]))
        if name == "tripped":
            outputs.append(_element("Output", valueReference=at))
            initial.append(_element("InitialUnknown", valueReference=at))
    state = _element("ContinuousStateDerivative", valueReference=3)
    indicator = _element("EventIndicator", valueReference=4)
    both = {"modelIdentifier": "timed", **_flags(canGetAndSetFMUState=rollback)}
    stepping = _flags(
        canHandleVariableCommunicationStepSize=varies,
        hasEventMode=events,
        mightReturnEarlyFromDoStep=early,
    )
    kinds = [_element("ModelExchange", **both), _element("CoSimulation", **both, **stepping)]
    return _element(
        "fmiModelDescription",
        *([_element("ScheduledExecution", **both)] if scheduled else kinds),
        variables,
        E.ModelStructure(*outputs, state, *initial, indicator),
        fmiVersion="3.0",
        modelName="timed",
        instantiationToken="t",
    )


@functools.cache
def _archive(xml):
    file, key = f"timed{c_compiler.SUFFIX}", cache.digest(SOURCE.read_bytes())
    built = cache.entry(
        f"test-{key}", lambda to: c_compiler.compile_library([SOURCE], to / file, ["-O0"])
    )
    files = {"modelDescription.xml": xml, f"binaries/{HOST}/{file}": (built / file).read_bytes()}
    key = cache.digest(*files.values())
    return cache.entry(f"test-{key}", lambda to: pack(to / "timed.fmu", files)) / "timed.fmu"


def timed(
    kind="own", clocks="", *, rollback=False, varies=True, events=True, early=False, **values
):
    """A component's table. `kind` is "own", "cvode", "scheduled" or "fmi2".

    `clocks` names the clocks that it has, in the order of their priorities.
    """
    if kind == "fmi2":
        root = _old_description(rollback, varies)
    else:
        scheduled = kind == "scheduled"
        root = _new_description(clocks.split(), rollback, varies, events, early, scheduled)
    solver = {"solver": "cvode", "tolerance": 1e-9} if kind == "cvode" else {}
    return {"fmu": str(_archive(etree.tostring(root, encoding="unicode"))), **solver, **values}
