"""The generated files of a fused FMU: its kernels, a header of tables, and its description."""

import bisect
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import casadi as ca

from cosim.compiler import codegen, model_description
from cosim.compiler.codegen import c_list, c_string, default_of
from cosim.compiler.fused.dae import node_name
from cosim.compiler.fused.kernels import TICK_TOLERANCE, Change
from cosim.compiler.fused.system import PARTS, FusedSystem, Link, Member, SharedUnknowns, part_of
from cosim.compiler.master_interface import Mode
from cosim.compiler.model_description import Variable
from cosim.equations.tracing import Assertion

KERNELS = (
    "start",
    "constants",
    "residuals",
    "jacobian",
    "finish",
    "outputs",
    "quote",
    "look_ahead",
)
"""In the order of the struct `Kind` in `c/members.c`."""

_LEAST_PEAK, _LEAST_PEAKS = 1e-2, {"V": 10.0, "A": 0.1, "W": 100.0}
"""The scale of unknowns that stay near zero, by unit. It must be far above their rounding errors,
and a neutral's voltage has those of the lines' voltages."""


def kernel_source(system: FusedSystem) -> str:
    """CasADi's functions, each followed by a call with the addresses of one member's memory."""
    generator, calls = ca.CodeGenerator("kernels"), []

    def addresses(segments: Iterable[str]) -> str:
        parts = ((segment, part_of(segment)) for segment in segments)
        return ", ".join(f"m + {s}" + ("" if k is None else f" + at[{k}]") for s, k in parts)

    for number, kind in enumerate(system.kinds.values()):
        for name, kernel in kind.kernels.items():
            generator.add(kernel.function(f"kernel_{name}_{number}"))
            reads, writes = addresses(kernel.reads), addresses(kernel.writes)
            calls.append(f"KERNEL({name}, {number}, ({reads}), ({writes}))\n")
    return str(generator.dump()) + "".join(calls)


def header(system: FusedSystem, guid: str) -> str:
    members, kinds, columns = system.members, system.kinds, system.columns
    macros: dict[str, object] = {"GUID": c_string(guid), "MEMORY": system.length}
    macros |= {f"MODE_{mode.name}": int(mode) for mode in Mode}
    macros |= {f"CHANGE_{change.name}": int(change) for change in Change}
    for segment, start in system.starts.items():
        macros |= {segment: start, f"N_{segment}": system.sizes[segment]}
    macros["N_INVALID"] = system.sizes["INVALID"] + system.sizes["UNCONCLUDED"]
    macros |= {"N_PARTS": len(PARTS), "N_MEMBERS": len(members), "N_MATRIX": len(system.entries)}
    macros |= {"MOST_FILL": system.most_fill, "TICK_TOLERANCE": TICK_TOLERANCE}
    macros["FOLLOWS_TIME"] = int(any(kind.follows_time for kind in kinds.values()))

    # The runtime adds a last entry to each of these lists, because C allows no empty array.
    settings = [
        v
        for role in ("parameter", "input")
        for m in members
        for v, _ in m.dae.settings
        if v.role == role
    ]
    kind_numbers = {dae: k for k, dae in enumerate(kinds)}
    validity = [(m, each) for m in members for each in m.dae.validity]
    assertions = validity + [(m, each) for m in members for each in m.dae.conclusions]
    lengths = Counter(row for _, row in system.entries)
    lists: dict[str, Iterable[object]] = {
        "DEFAULTS": (repr(default_of(variable)) for variable in settings),
        "KINDS": (
            _struct(
                *(f"{name}_{k}" for name in KERNELS),
                len(dae.unknowns),
                dae.columns.numel(),
                len(kind.entries),
            )
            for k, (dae, kind) in enumerate(kinds.items())
        ),
        "MEMBERS": (
            _struct(
                f"kinds + {kind_numbers[m.dae]}",
                f"numbers + {first}",
                _struct(*(part.start for part in system.parts[m.name])),
            )
            for m, first in zip(
                members,
                itertools.accumulate(map(len, system.numbers.values()), initial=0),
                strict=False,
            )
        ),
        "NUMBERS": itertools.chain(*system.numbers.values()),
        "PLACES": system.places,
        "COLUMN_STARTS": (bisect.bisect(system.entries, (k, -1)) for k in range(len(columns) + 1)),
        "ROW_NUMBERS": (row for _, row in system.entries),
        "ROW_LENGTHS": (lengths[row] for row in range(len(columns))),
        "ORDER": system.order,
        "GROUPS": (system.groups[column.group] for column in columns),
        "LEAST_PEAKS": (_LEAST_PEAKS.get(str(group[-1]), _LEAST_PEAK) for group in system.groups),
        "ANGLE_GROUPS": {
            system.groups[column.group]: None for column in columns if column.is_angle
        },
        "CHANGE_MEANINGS": (int(change) for _, change in system.samples()),
        "CLOCKS": (
            _struct(k, int(is_scheduled))
            for k, m in enumerate(members)
            for is_scheduled in kinds[m.dae].clocks
        ),
        "LINKS": (_link(system, link) for link in system.links),
        "OUTER_NODES": (
            _struct(*system.numbers[m.name], system.at(m, "INPUTS")[0], m.admittance)
            for m in system.outer
        ),
        "DELAY_SOURCES": (
            _sample(system, m.name, line.source) - system.starts["Z"]
            for m in members
            for line in m.dae.delays
        ),
        "LIMITING_DELAYS": (int(line.limits_step) for m in members for line in m.dae.delays),
        "W_OWNERS": (c_string(column.owner) for column in columns),
        "WARNING_OWNERS": (c_string(m.owner) for m, _ in assertions),
        "OUTPUT_OWNERS": (c_string(m.owner) for m in members for _ in system.at(m, "OUTPUTS")),
    }
    macros |= {macro: c_list(map(str, items)) for macro, items in lists.items()}
    outputs = [name for m in members for name in (*m.dae.outputs, "its stored energy")]
    names = [column.name.partition("#")[0] for column in columns]
    macros |= codegen.message_macros(
        [_with_node_names(*each) for each in assertions], len(validity), names, outputs
    )
    return "".join(f"#define {name} {value}\n" for name, value in macros.items())


def description(system: FusedSystem, identifier: str, guid: str) -> bytes:
    summary = "Several components that are solved together"
    return model_description.describe(identifier, summary, _variables(system), identifier, guid)


def _variables(system: FusedSystem) -> Iterator[Variable]:
    """Each has the name of its member, a dot, and the name that the member's own FMU would use."""
    yield from model_description.controls(system.indices)
    yield Variable("coupling.halved", system.starts["HALVED"], "input")
    if system.outer:
        yield Variable("coupling.wanted_step", system.starts["WANTED_DT"], "output", "s")
    for member in system.members:
        dae, prefix = member.dae, f"{member.name}."
        for role, segment in (("parameter", "PARAMETERS"), ("input", "INPUTS")):
            settings = (v for v, _ in dae.settings if v.role == role)
            for v, reference in zip(settings, system.at(member, segment), strict=True):
                yield Variable(prefix + v.name, reference, role, v.unit, "", default_of(v))
        names = [
            *dae.outputs,
            "coupling.stored",
            *(f"coupling.{n}" for n in system.kinds[dae].powers),
        ]
        references = [*system.at(member, "OUTPUTS"), *system.at(member, "ENERGY")]
        for name, reference in zip(names, references, strict=True):
            yield Variable(prefix + name, reference, "output")


def _with_node_names(member: Member, assertion: Assertion) -> Assertion:
    text = assertion.format
    for port, node in member.nodes.items():
        text = text.replace(node_name(port), node.owner)
    return replace(assertion, format=text)


def _struct(*fields: object) -> str:
    return "{" + ", ".join(map(str, fields)) + "}"


def _sample(system: FusedSystem, member: str, name: str) -> int:
    names = [each.symbol.name() for each in system.named[member].dae.samples]
    return system.at(member, "Z")[names.index(name)]


def _link(system: FusedSystem, link: Link) -> str:
    inputs = [*system.named[link.member].dae.having("input")]
    target = system.at(link.member, "INPUTS")[inputs.index(link.input)]
    if isinstance(link.source, SharedUnknowns):
        source = system.starts["W"] + system.shared[link.source][0]
    else:
        source = _sample(system, *link.source)
    return _struct(source, target, repr(link.gain), repr(link.offset))
