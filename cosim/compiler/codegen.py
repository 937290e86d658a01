"""The generated part of a model's C: CasADi's kernels, and a header of sizes and tables."""

import functools
from collections.abc import Iterable, Sequence

import casadi as ca

from cosim.compiler.companion import CompanionModel
from cosim.compiler.master_interface import OUT_OF_RANGE, Mode
from cosim.equations.tracing import Assertion
from cosim.equations.variant import ModelVariable


def kernel_source(model: CompanionModel) -> str:
    generator = ca.CodeGenerator("kernels")
    for name, kernel in model.layout.kernels.items():
        generator.add(kernel.function(f"kernel_{name}"))
    return str(generator.dump())


def header(model: CompanionModel, guid: str) -> str:
    layout, structure = model.layout, model.structure
    macros: dict[str, object] = {"GUID": c_string(guid), "MEMORY": layout.length}
    macros |= {f"MODE_{mode.name}": int(mode) for mode in Mode}
    for segment, start in layout.starts.items():
        macros |= {segment: start, f"N_{segment}": layout.sizes[segment]}
    macros |= {"N_UNKNOWNS": len(structure.unknowns), "N_SAMPLED": len(model.sampled)}
    macros |= {"N_SWITCHES": len(model.switches)}
    for name, kernel in layout.kernels.items():
        macros[f"READS_{name}"] = ", ".join(f"m + {segment}" for segment in kernel.reads)
        macros[f"WRITES_{name}"] = ", ".join(f"m + {segment}" for segment in kernel.writes)

    # The runtime adds a last entry to each of these lists, because C allows no empty array.
    settings = model.trace.having("parameter") + model.trace.having("input")
    macros["DEFAULTS"] = c_list(repr(default_of(variable)) for variable in settings)
    for macro, states in (
        ("ANGLES", structure.angles),
        ("PURE_INTEGRATORS", structure.pure_integrators),
    ):
        macros[macro] = c_list(f"{{{structure.unknowns.index(n)}, {q}}}" for n, q in states.items())
    macros["Z_OLD_INDICES"] = c_list(map(str, model.z_old_indices))
    macros["DELAY_SOURCES"] = c_list(str(len(model.sampled) + d.source) for d in model.delay_lines)
    assertions = model.trace.validity + model.trace.conclusions
    names, outputs = structure.unknowns + structure.efforts, [v.name for v in model.outputs]
    macros |= message_macros(assertions, len(model.trace.validity), names, outputs)
    return "".join(f"#define {name} {value}\n" for name, value in macros.items())


def message_macros(
    assertions: Sequence[Assertion], during_run: int, unknowns: list[str], outputs: list[str]
) -> dict[str, object]:
    """The texts that `c/fmi2.c` logs. The first `during_run` assertions are those of validity."""
    affected = (
        " ".join([OUT_OF_RANGE, *sorted(each.affects)])
        if each.affects or k < during_run
        else "logStatusWarning"
        for k, each in enumerate(assertions)
    )
    # A format's own %% must reach the logger as %%, but its fields must stay as they are.
    formats = [each.format.replace("%%", "%%%%").replace("#", "##") for each in assertions]
    return {
        "CATEGORIES": c_list(map(c_string, affected)),
        "WARNINGS": c_list(map(c_string, formats)),
        "W_NAMES": c_list(map(_message, unknowns)),
        "OUTPUT_NAMES": c_list(map(_message, outputs)),
        "LONGEST_TEXT": max(map(len, map(_message, [*formats, *unknowns, *outputs])), default=0),
    }


def default_of(variable: ModelVariable) -> float:
    """The value of a parameter or input in a new instance: its default, or zero if it has none."""
    default = getattr(variable.declaration, "default", None) or 0
    return float(default * getattr(variable.declaration, "share", 1))


def c_list(items: Iterable[str]) -> str:
    return " ".join(f"{item}," for item in items)


@functools.lru_cache(1024)  # The members of a long feeder repeat the same texts.
def _message(text: str) -> str:
    """FMI passes a log message as a format string, in which % and # must be doubled."""
    return c_string(text.replace("%", "%%").replace("#", "##"))


@functools.lru_cache(1024)
def c_string(text: str) -> str:
    """A C string literal in which every byte that could have a meaning in C is escaped."""
    plain = (
        chr(b) if bytes([b]).isalnum() or b in b" _.,-" else f"\\{b:03o}" for b in text.encode()
    )
    return f'"{"".join(plain)}"'
