"""Writes SSP files of the mock FMU."""

from mock_fmu import mock, pack

UNITS = """<ssd:Units>
  <ssc:Unit name="W"><ssc:BaseUnit kg="1" m="2" s="-3"/></ssc:Unit>
  <ssc:Unit name="kW"><ssc:BaseUnit kg="1" m="2" s="-3" factor="1000"/></ssc:Unit>
  <ssc:Unit name="ell"><ssc:BaseUnit m="1" factor="0.9"/></ssc:Unit>
</ssd:Units>"""
SPACES = " ".join(
    f'xmlns:{short}="http://ssp-standard.org/SSP1/SystemStructure{name}"'
    for short, name in [
        ("ssd", "Description"),
        ("ssc", "Common"),
        ("ssv", "ParameterValues"),
        ("ssm", "ParameterMapping"),
    ]
)
SPACES += (
    ' xmlns:oms="https://raw.githubusercontent.com/OpenModelica/OMSimulator/master/schema/oms.xsd"'
)


def wrap(tag, items):
    return f"<ssd:{tag}>{''.join(items)}</ssd:{tag}>" if items else ""


def parameters(values):
    """A value is a real, a text, or an element already."""

    def typed(value):
        if isinstance(value, str):
            return value if value.startswith("<") else f'<ssv:String value="{value}"/>'
        return f'<ssv:Real value="{value}"/>'

    listed = "".join(
        f'<ssv:Parameter name="{k}">{typed(v)}</ssv:Parameter>' for k, v in values.items()
    )
    inside = f"<ssv:Parameters>{listed}</ssv:Parameters>{UNITS.replace('ssd:', 'ssv:')}"
    return f'<ssv:ParameterSet {SPACES} version="1.0" name="set">{inside}</ssv:ParameterSet>'


def binding(values=None, attributes="", mapping=""):
    inline = wrap("ParameterValues", values and [parameters(values)])
    return f"<ssd:ParameterBinding {attributes}>{inline}{mapping}</ssd:ParameterBinding>"


def connectors(**kinds):
    """Each is a kind, and perhaps a unit after it."""
    listed = []
    for name, words in kinds.items():
        kind, *units = words.split()
        real = "".join(["<ssc:Real", *(f' unit="{unit}"' for unit in units), "/>"])
        listed.append(f'<ssd:Connector name="{name}" kind="{kind}">{real}</ssd:Connector>')
    return wrap("Connectors", listed)


def component(name, ends="", source="resources/mock.fmu", attributes="", **values):
    bound = wrap("ParameterBindings", [binding(values)] * bool(values))
    return (
        f'<ssd:Component name="{name}" source="{source}" {attributes}>{ends}{bound}</ssd:Component>'
    )


def link(start, end, inside="", attributes=""):
    for side, end_name in (("start", start), ("end", end)):
        element, _, connector = end_name.rpartition(".")
        attributes += (
            f' {side}Element="{element}"' * bool(element) + f' {side}Connector="{connector}"'
        )
    return f"<ssd:Connection {attributes}>{inside}</ssd:Connection>"


def system(*elements, name="top", ends="", bindings=(), links=(), more=""):
    inside = ends + wrap("ParameterBindings", bindings) + wrap("Elements", elements)
    return f'<ssd:System name="{name}">{inside}{wrap("Connections", links)}{more}</ssd:System>'


def structure(top, version="1.0"):
    return (
        f'<ssd:SystemStructureDescription {SPACES} version="{version}" name="Rig">{top}{UNITS}'
        '<ssd:DefaultExperiment startTime="0" stopTime="1"/></ssd:SystemStructureDescription>'
    )


def packed(folder, top, fmu=None, version="1.0", **files):
    files |= {"SystemStructure.ssd": structure(top, version)}
    files |= {"resources/mock.fmu": (fmu or mock()).read_bytes()}
    return pack(folder / "rig.ssp", files)


def linear(factor, offset=0):
    return f'<ssc:LinearTransformation factor="{factor}" offset="{offset}"/>'


def solver(tag="FixedStepMaster", **keys):
    """A system's annotation as OMSimulator writes it."""
    listed = " ".join(f'{key}="{value}"' for key, value in keys.items())
    inside = f"<oms:SimulationInformation><oms:{tag} {listed}/></oms:SimulationInformation>"
    annotation = f"<oms:Annotations>{inside}</oms:Annotations>"
    return wrap(
        "Annotations", [f'<ssc:Annotation type="org.openmodelica">{annotation}</ssc:Annotation>']
    )
