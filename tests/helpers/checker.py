"""The Python side of the mock FMU's checks, which `mock/checker.h` describes."""

import functools
import math
import os
import sys
from pathlib import Path

from lxml import etree

LOG = "MOCK_FMU_LOG"
"""The environment variable that names the file to which every instance of the mock reports."""

_KINDS = ["CoSimulation", "ModelExchange", "ScheduledExecution"]
_CAUSALITIES = ["independent", "input", "output", "local", "parameter"]
_CAUSALITIES += ["calculatedParameter", "structuralParameter"]
_VARIABILITIES = ["constant", "fixed", "tunable", "discrete", "continuous"]
_VARIABILITIES += ["changing", "countdown", "triggered"]
_SPELT_IN_FMI_3 = {
    "canGetAndSetFMUstate": "canGetAndSetFMUState",
    "canSerializeFMUstate": "canSerializeFMUState",
    "providesDirectionalDerivative": "providesDirectionalDerivatives",
}


@functools.cache
def declarations(xml):
    """What the checker needs of a model description, in a form that C can read easily."""
    root = etree.fromstring(xml)
    version = int(root.get("fmiVersion")[0])
    lines = []
    for kind in _KINDS:
        element = root.find(kind)
        flags = {} if element is None else dict(element.attrib)
        if version == 1 and kind == "CoSimulation":
            flags = {"modelIdentifier": "mock", **root.find(".//Capabilities").attrib}
        declared = [key for key, value in flags.items() if value not in ("false", "0")]
        lines.append(" ".join(_SPELT_IN_FMI_3.get(key, key) for key in declared))

    variables = [*root.find("ModelVariables")]
    states = {each.get("derivative") for each in root.iterfind(".//*[@derivative]")}
    initial_unknowns = {each.get("index") for each in root.iterfind(".//InitialUnknowns/*")}
    clocks = [each.get("valueReference") for each in variables if each.tag == "Clock"]
    for index, variable in enumerate(variables, start=1):
        typed = variable if version == 3 else variable[0]
        given = {**variable.attrib, **typed.attrib}
        reference, causality = given["valueReference"], given.get("causality", "local")
        variability = given.get("intervalVariability") or given.get("variability", "discrete")
        if variability == "parameter":  # FMI 1 has no such causality.
            causality, variability = "parameter", "fixed"
        has_start = "start" in given or variable.find("Start") is not None
        sizes = [int(each.get("start", -1)) for each in variable.iterfind("Dimension")]
        is_state = (reference if version == 3 else str(index)) in states
        row = [
            given["name"],
            typed.tag.replace("Enumeration", "Int64" if version == 3 else "Integer"),
            reference,
            sum(1 << clocks.index(each) for each in given.get("clocks", "").split()),
            _CAUSALITIES.index(causality.replace("internal", "local")),
            _VARIABILITIES.index(variability),
            1 if given.get("initial") == "approx" else 2 * has_start,
            int(str(index) in initial_unknowns),
            is_state * (1 + (given.get("reinit") == "true")),
            math.prod(sizes),
            clocks.index(reference) if reference in clocks else -1,
            given.get("intervalDecimal", -1),
            given.get("shiftDecimal", 0),
        ]
        lines.append(" ".join(map(str, row)))
    return "\n".join(lines) + "\n"


def take_findings():
    """The forbidden calls since this was last called, and the instances that were left behind.

    An instance is left behind if it lives on in this process, or in a worker that awaits its next
    run. A worker in which an FMU has failed is ended, and its instances end with it.
    """
    log = Path(os.environ.get(LOG, ""))
    if not log.is_file():
        return []
    lines = [line.split("\t", 3) for line in log.read_text(errors="replace").splitlines()]
    log.unlink()
    client = sys.modules.get("cosim.simulation.worker_client")
    processes = {os.getpid(), *(worker.process.pid for worker in (client._idle if client else ()))}
    findings, living = [], {}
    for what, process, address, text in (line for line in lines if len(line) == 4):
        if what == "forbidden":
            findings.append(text)
        elif what == "freed":
            living.pop((process, address), None)
        elif int(process) in processes:
            living[process, address] = text
    return [*findings, *living.values()]
