"""FMUs for tests of import. The mock in `mock/` takes its equations as string parameters:

    dx_k/dt = f_k,  y_k = g_k,  x_k = first_k at the start,  x_k = jump_k when h falls through 0

for k of 1 to 3. A formula may use u_k, x_k, y_k, the parameters p and k, the time t, and the
count n of periods; in co-simulation n counts the steps on another thread.
Each `TYPE_in` comes out as `TYPE_out`. A call that FMI forbids fails the test: see `checker.py`.
"""

import copy
import functools
import os
import zipfile
from pathlib import Path

from lxml import etree
from lxml.builder import E

import cosim
from bench import MODELS, toml
from checker import declarations
from cosim.fmi.package import HOST
from cosim.support import c_compiler, cache

SOURCES = sorted((Path(__file__).parent / "mock").glob("*.[ch]"))
RESOURCE = 42.5
TYPES = ["Float64", "Int32", "Boolean", "String", "Enumeration"]
NEW_TYPES = ["Float32", "Int8", "UInt8", "Int16", "UInt16", "UInt32", "Int64", "UInt64", "Binary"]
UNITS = {
    "Hz": {"s": -1},
    "rad/s": {"s": -1, "rad": 1},
    "rpm": {"s": -1, "rad": 1, "factor": 0.10471975511965977},
    "kW": {"kg": 1, "m": 2, "s": -3, "factor": 1e3},
    "MW": {"kg": 1, "m": 2, "s": -3, "factor": 1e6},
    "degC": {"K": 1, "offset": 273.15},
    "degF": {"K": 1, "factor": 5 / 9, "offset": 459.67 * 5 / 9},
    "cubit": {"m": 1, "factor": 0.45},
}
MEASURED = {"y1": "MW", "y2": "degC", "y3": "rpm", "x1": "Hz", "p": "cubit"}
MEASURED |= {"u1": "kW", "u2": "degF", "u3": "rad/s"}
"""The units of a mock that has the flag "units"."""


def _element(tag, *children, **attributes):
    spelled = {k: str(v).lower() if isinstance(v, bool) else str(v) for k, v in attributes.items()}
    return E(tag, *children, {k: v for k, v in spelled.items() if attributes[k] is not None})


def _variables(version):
    """The name, reference, type, causality, variability and start of each."""
    rows = [("time", 0, "Float64", "independent", "continuous", None)]
    for at, stem, causality, start in [
        (1, "u", "input", 0),
        (4, "x", "output", 0),
        (7, "dx", "local", None),
        (10, "y", "output", None),
    ]:
        rows += [
            (f"{stem}{k + 1}", at + k, "Float64", causality, "continuous", start) for k in range(3)
        ]
    for at, name in enumerate(["p", "k", "period", "fault_time"], start=13):
        rows.append((name, at, "Float64", "parameter", "tunable" if name == "k" else "fixed", 0))
    rows.append(("resource", 17, "Float64", "output", "discrete", None))
    rows.append(("z", 18, "Float64", "local", "continuous", None))
    rows.append(("ticks", 19, "Float64", "output", "discrete", None))
    texts = [f"{stem}{k}" for stem in ("f", "g", "jump", "first") for k in "123"] + ["h", "fault"]
    rows += [(name, at, "String", "parameter", "fixed", "") for at, name in enumerate(texts, 30)]
    for k, kind in enumerate(TYPES + NEW_TYPES * (version == 3)):
        start = {"String": "", "Binary": "", "Boolean": False}.get(kind, 0)
        variability = "continuous" if kind == "Float64" else "discrete"
        rows.append((f"{kind}_in", 100 + 2 * k, kind, "input", variability, start))
        rows.append((f"{kind}_out", 101 + 2 * k, kind, "output", variability, None))
    if version == 3:
        rows.append(("size", 200, "UInt64", "structuralParameter", "fixed", 3))
        rows.append(("vector", 201, "Float64", "input", "continuous", 0))
        rows.append(("doubled", 202, "Float64", "output", "continuous", None))
        rows.append(("matrix", 203, "Float64", "parameter", "fixed", 0))
        rows.append(("weighed", 204, "Float64", "output", "continuous", None))
    return rows[version == 1 :]


def _declare(version, place, units, name, reference, kind, causality, variability, start):
    given = {"unit": units.get(name), "declaredType": "Gear" if kind == "Enumeration" else None}
    if name.startswith("dx") and version > 1:
        given["derivative"] = place[name[1:]]
    common = {"name": name, "valueReference": reference}
    common |= {"causality": causality, "variability": variability}
    if name[0] == "x" and version > 1:
        common["initial"] = "exact"
    if version == 1 and causality in ("parameter", "local"):
        common |= {"causality": "internal", "variability": causality.replace("local", variability)}
    if version < 3:
        tag = {"Float64": "Real", "Int32": "Integer"}.get(kind, kind)
        return _element("ScalarVariable", _element(tag, start=start, **given), **common)
    children = [_element("Dimension", valueReference=200)] * (name in ("vector", "doubled"))
    children += [_element("Dimension", start=n) for n in (2, 3) if name == "matrix"]
    if kind in ("String", "Binary") and start is not None:
        children, start = [_element("Start", value=start)], None
    return _element(kind, *children, start=start, **common, **given)


def _structure(version, rows, place):
    def unknown(tag, name, *inputs):
        key = "index" if version == 2 else "valueReference"
        listed = " ".join(str(place[each]) for each in inputs)
        return _element(
            "Unknown" if version == 2 else tag, **{key: place[name]}, dependencies=listed
        )

    def inputs(name):
        own = {"doubled": ["vector"], name[0] == "y" and name: ["u1", "u2", "u3"]}
        return [name.replace("_out", "_in")] if name.endswith("_out") else own.get(name, [])

    outputs = [row[0] for row in rows if row[3] == "output"]
    rates = ["dx1", "dx2", "dx3"]
    initial = sorted([name for name in outputs if name[0] != "x"] + rates, key=place.get)
    lists = {
        "Outputs": [unknown("Output", name, *inputs(name)) for name in outputs],
        "Derivatives": [unknown("ContinuousStateDerivative", name) for name in rates],
        "InitialUnknowns": [unknown("InitialUnknown", name, *inputs(name)) for name in initial],
    }
    if version == 2:
        return E.ModelStructure(*(E(tag, *listed) for tag, listed in lists.items()))
    indicator = _element("EventIndicator", valueReference=place["z"])
    return E.ModelStructure(*(each for listed in lists.values() for each in listed), indicator)


def _add_clocks(variables, structure):
    """`mock/clocks.c` says what they do."""
    periodic = {"intervalVariability": "constant", "intervalDecimal": 0.25, "priority": 1}
    triggered = {"intervalVariability": "triggered"}
    for tag, name, at, causality, more in [
        ("Clock", "sample", 210, "input", periodic),
        ("Clock", "trigger", 211, "input", {**triggered, "priority": 2}),
        ("Clock", "jumped", 212, "output", triggered),
        ("Float64", "held", 20, "output", {"variability": "discrete", "clocks": "210 211"}),
    ]:
        variables.append(_element(tag, name=name, valueReference=at, causality=causality, **more))
        if causality == "output":
            structure.insert(0, _element("Output", valueReference=at))


@functools.cache
def description(version=2, flags="rollback derivatives"):
    """Flags: "rollback", "derivatives", "fixed" (step), "once" (per process), "units", "heavy",
    "objects" or "discards" (when y1 is read and is not a number), "bounded" (by a stop time) and
    "step events". FMI 3 also has "event mode" with early return, and "clocks", which brings event
    mode and scheduled execution.
    """
    rows = _variables(version)
    place = {row[0]: row[1] if version == 3 else k for k, row in enumerate(rows, start=1)}
    units = MEASURED if "units" in flags else {}
    variables = E.ModelVariables(*(_declare(version, place, units, *row) for row in rows))
    experiment = _element("DefaultExperiment", stopTime=2, stepSize=0.25 if version > 1 else None)
    items = [_element("Item", name=name, value=k) for k, name in enumerate(["off", "low", "high"])]
    stepping = {"canHandleVariableCommunicationStepSize": "fixed" not in flags}
    stepping |= {"canInterpolateInputs": "derivatives" in flags} if version < 3 else {}
    if "event mode" in flags or "clocks" in flags:
        stepping |= {"hasEventMode": True, "mightReturnEarly": True}
    both = {"modelIdentifier": "mock", "canBeInstantiatedOnlyOncePerProcess": "once" in flags}
    both["canGetAndSetFMUstate" if version == 2 else "canGetAndSetFMUState"] = "rollback" in flags
    top = {"fmiVersion": f"{version}.0", "modelName": "mock"}
    top["instantiationToken" if version == 3 else "guid"] = f"{{{flags}}}"
    if version == 1:
        top |= {"modelIdentifier": "mock", "numberOfContinuousStates": 3}
        gear = E.Type(E.EnumerationType(E.Item(name="low"), E.Item(name="high")), name="Gear")
        kinds = E.Implementation(E.CoSimulation_StandAlone(_element("Capabilities", **stepping)))
        children = [E.TypeDefinitions(gear), experiment, variables, kinds]
    else:
        gear = E.SimpleType(E.Enumeration(*items)) if version == 2 else E.EnumerationType(*items)
        gear.set("name", "Gear")
        needs = {"needsCompletedIntegratorStep": True} if version == 3 else {}
        defined = [E.Unit(_element("BaseUnit", **base), name=name) for name, base in UNITS.items()]
        children = [_element("ModelExchange", **both, **needs)]
        children += [_element("CoSimulation", **both, **stepping)]
        children += [_element("ScheduledExecution", **both)] * ("clocks" in flags)
        children += [E.UnitDefinitions(*defined), E.TypeDefinitions(gear), experiment, variables]
        children.append(_structure(version, rows, place))
        if "clocks" in flags:
            _add_clocks(variables, children[-1])
    top |= {"numberOfEventIndicators": 1} if version < 3 else {}
    root = _element("fmiModelDescription", *children, **top)
    return etree.tostring(root, encoding="unicode", pretty_print=True)


def binary():
    """Built once for all the processes of a test session."""
    file, sources = f"mock{c_compiler.SUFFIX}", [path for path in SOURCES if path.suffix == ".c"]
    key = cache.digest(*(path.read_bytes() for path in SOURCES))
    built = cache.entry(
        f"test-{key}", lambda to: c_compiler.compile_library(sources, to / file, ["-O1"])
    )
    return (built / file).read_bytes()


def members(version=2, flags="rollback derivatives"):
    return {
        "modelDescription.xml": (xml := description(version, flags)),
        "resources/declarations": declarations(xml),
        f"binaries/{HOST}/mock{c_compiler.SUFFIX}": binary(),
        "resources/value": str(RESOURCE),
    }


def pack(path, files):
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return path


@functools.cache
def mock(version=2, flags="rollback derivatives"):
    files = members(version, flags)
    key = cache.digest(*files.values())
    return cache.entry(f"test-{key}", lambda to: pack(to / "mock.fmu", files)) / "mock.fmu"


def fmu_table(fmu=None, **keys):
    """The scenario table of a component that is an imported FMU, by default the mock."""
    return {"fmu": str(fmu or mock()), **keys}


def scenario(folder, components, *, stop=1, step=0.1, **more):
    """`more` has sections, and keys of `[simulation]`."""
    names = {"nodes", "signals", "bonds", "events", "record"} & more.keys()
    sections = {name: more.pop(name) for name in sorted(names)}
    tables = {"simulation": {"stop": stop, "step": step, **more}, "components": components}
    (folder / "plant.toml").write_text(toml(tables | sections), encoding="utf-8")
    return folder / "plant.toml"


def run(path, **options):
    """Pytest names each test in the environment, and a change in that costs a new worker."""
    os.environ.pop("PYTEST_CURRENT_TEST", None)
    return cosim.run(path, models=MODELS, **options)


def mutated(xml, random):
    """With a few elements or attributes removed, repeated or spoiled."""
    root = etree.fromstring(xml)
    kinds = {}  # So that a rare kind of element is hit as often as a common one.
    for element in root.iter():
        kinds.setdefault((element.tag, *element.attrib), []).append(element)
    odd = ["", "0", "-1", "1e999", "nan", "9" * 30, "²", "x y", "true", "../a", "1e-320", "a.b"]
    for _ in range(random.randint(1, 6)):
        element = random.choice(random.choice([*kinds.values()]))
        parent, keys, way = element.getparent(), element.keys(), random.random()
        if way < 0.8 and keys:
            key = random.choice(keys)
            element.attrib.pop(key)
            if way < 0.6:
                element.set(key, random.choice(odd))
        elif parent is not None:
            parent.remove(element) if way < 0.9 else parent.append(copy.deepcopy(element))
    return etree.tostring(root, encoding="unicode")
