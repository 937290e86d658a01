"""Collects and generates the C sources of an exported FMU."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass

import casadi as ca

from cosim.compiler.codegen import c_string
from cosim.equations.symbols import column
from cosim.exporting.plan_image import Image, Words
from cosim.exporting.specification import ExportedVariable, ExportSpec
from cosim.support import c_compiler, cache

RUNTIME = "runtime"
"""The folder, among an FMU's sources, of the C that is the same for every model."""
_ONLY_FOR_IMPORTED_FMUS = ("fast_path.c", "thread_pool.c")
_BOOLEAN, _DISCRETE, _RAMPED, _FED_BACK = 1, 2, 4, 8  # These are a variable's flags in `c/model.h`.


@dataclass(frozen=True)
class Sources:
    files: dict[str, bytes]
    translation_units: dict[str, str]
    """The files to compile, each with a hash of all that goes into it. They include the others."""
    token: str
    """The GUID of FMI 2, or the instantiation token of FMI 3."""


def write_sources(spec: ExportSpec, image: Image, version: int) -> Sources:
    interface = f"{RUNTIME}/fmi{version}.c"
    master = _runtime_files("cosim.master.c", *_ONLY_FOR_IMPORTED_FMUS)
    master |= _runtime_files("cosim.support.c")
    exporter = _runtime_files("cosim.exporting.c", "fmi3.c" if version == 2 else "fmi2.c")
    files = master | exporter
    assert len(files) == len(master) + len(exporter), "two C files have the same name"
    headers = [text for name, text in files.items() if name.endswith(".h")]

    # A few large translation units compile sooner than many small ones, and allow more inlining.
    # The FMI functions are the only visible ones, and the only ones that depend on the version.
    hashes = {}
    for name, group in (("master.c", master), ("exporter.c", exporter)):
        private = [path for path in group if path.endswith(".c") and path != interface]
        files[name] = _private(*_includes(*private))
        hashes[name] = cache.digest(files[name], *(files[path] for path in private), *headers)
    files["interface.c"] = _lines(*_includes(interface))
    hashes["interface.c"] = cache.digest(files[interface], *headers)

    vtables = {}
    for component, folder in image.folders.items():
        vtables[component] = name = f"compiled_{folder.name.replace('-', '_')}"
        files |= {
            f"{name}/{path.name}": path.read_bytes() for path in (folder / "sources").iterdir()
        }
        files[f"{name}.c"] = _private(
            "#define CASADI_CODEGEN_PREFIX",
            f"#define CODEGEN_PREFIX {name}_",
            f"#define MODEL_VTABLE {name}",
            f'#define MODEL_SOURCE "../{name}/fmi2.c"',
            *_includes(f"{RUNTIME}/model_vtable.h"),
        )
        hashes[f"{name}.c"] = cache.digest(files[f"{name}.c"], *headers)
    if kernels := _kernels(spec):
        files["kernels.h"] = kernels.encode()
    tables, fields = _tables(spec, image, vtables)
    token = cache.digest(*tables, *fields, kernels, *headers)
    files["model.c"] = _private(
        *_includes(f"{RUNTIME}/model.h"),
        *tables,
        "const Model model = {",
        *(f"    {field}," for field in (f'.token = "{token}"', *fields)),
        "};",
    )
    return Sources(files, hashes | {"model.c": token}, token)


def _runtime_files(package: str, *left_out: str) -> dict[str, bytes]:
    paths = c_compiler.files_of(package, ".c", ".h")
    return {f"{RUNTIME}/{p.name}": p.read_bytes() for p in paths if p.name not in left_out}


def _tables(spec: ExportSpec, image: Image, vtables: dict[str, str]) -> tuple[list[str], list[str]]:
    """The arrays of `model.c`, and the initialisers of its Model.

    C allows no empty array, so those that might be empty end in a dummy element.
    """
    experiment, ode = spec.plant.experiment, spec.causality.ode if spec.causality else None
    components = [
        f"{{{c_string(name)}, &{vtables[name]}, memory_{k}}}"
        for k, name in enumerate(image.memories)
    ]
    rows = [_row(v, *place) for v, place in zip(spec.variables, image.places, strict=True)]
    tables = [
        *(f"extern const ModelVtable {name};" for name in sorted(set(vtables.values()))),
        *(_words(f"memory_{k}", words) for k, words in enumerate(image.memories.values())),
        _words("image", image.words),
        _array("uint32_t pointers", map(str, image.pointers)),
        _array("char *const owners", [*map(c_string, image.owners), '""']),
        "static const Component components[] = {\n    " + ",\n    ".join(components) + "\n};",
        "static const Variable variables[] = {\n    " + ",\n    ".join(rows) + "\n};",
    ]
    first_state = len(spec.having("time", "solver_step", "parameter", "input"))
    n_states = len(spec.having("state"))
    fields: dict[str, object] = {
        "starts_steady": int(experiment.start_from == "steady"),
        "absolute_time": int(bool(spec.plant.trajectories) or experiment.start != 0),
        "n_variables": len(rows),
        "first_state": first_state,
        "n_states": n_states,
        "first_output": first_state + n_states,
        "n_components": len(components),
        "reference_phase": image.reference_phase,
        "reference_line": image.reference_line,
        "grid": spec.grid,
        "lead": spec.lead,
        "n_words": len(image.words),
        "n_pointers": len(image.pointers),
        **{name: name for name in ("variables", "components", "owners", "image", "pointers")},
    }
    if spec.causality and ode:
        structure = spec.causality.equations.structure
        known = {name: k for k, name in enumerate(structure.unknowns + structure.efforts)}
        tables += [
            "#define CASADI_SYMBOL_EXPORT static __attribute__((unused))",
            '#pragma GCC diagnostic ignored "-Wunused-parameter"',
            '#include "kernels.h"',
            _array("int guesses", [*(str(known.get(x.name(), -1)) for x in ode.unknowns), "-1"]),
            _array("char *const warnings", [*(c_string(a.format) for a in ode.validity), '""']),
        ]
        sizes = f"{len(ode.unknowns)}, {len(ode.validity)}"
        fields["ode"] = f"{{ode_residuals, ode_outputs, {sizes}, guesses, warnings}}"
    return tables, [f".{name} = {value}" for name, value in fields.items()]


def _row(variable: ExportedVariable, component: int, index: int) -> str:
    discrete = variable.boolean or (variable.signal and variable.signal.kind != "continuous")
    flags = _BOOLEAN * variable.boolean + _DISCRETE * bool(discrete) + _RAMPED * variable.ramped
    flags += _FED_BACK * variable.fed_back
    numbers = ", ".join(repr(float(number)) for number in (variable.start, *variable.limits))
    name, role = c_string(variable.name), variable.role.upper()
    return f"{{{name}, {role}, {flags}, {component}, {index}, {numbers}}}"


def _kernels(spec: ExportSpec) -> str:
    """The C functions of model exchange, or "" if the FMU is only for co-simulation."""
    if not (spec.causality and (ode := spec.causality.ode)):
        return ""
    computed = spec.having("output", "derivative")
    values = column(
        ca.SX.sym("unused#") if v.symbol is None or v.role in ("output", "derivative") else v.symbol
        for v in spec.variables
    )
    arguments, rows = [values, column(ode.unknowns)], column(ode.rows)
    jacobian = ca.densify(ca.jacobian(rows, arguments[1]).T)  # CasADi stores by columns.
    invalid = column(ca.vertcat(ca.logic_not(each.holds), each.values) for each in ode.validity)
    generator = ca.CodeGenerator("ode")
    options = {"cse": True}
    generator.add(ca.Function("ode_residuals", arguments, [rows, jacobian], options))
    generator.add(
        ca.Function(
            "ode_outputs", arguments, [column(v.symbol for v in computed), invalid], options
        )
    )
    return str(generator.dump())


def _words(name: str, words: Words) -> str:
    return _array(f"uint64_t {name}", (hex(word) if word else "0" for word in words.tolist()))


def _array(declaration: str, items: Iterable[str]) -> str:
    """While the lines are filled, NUL replaces each space within an item, so no string is split."""
    joined = " ".join(item.replace(" ", "\0") + "," for item in items)
    body = textwrap.fill(
        joined,
        100,
        initial_indent="    ",
        subsequent_indent="    ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return f"static const {declaration}[] = {{\n{body}\n}};".replace("\0", " ")


def _includes(*paths: str) -> list[str]:
    return [f'#include "{path}"' for path in paths]


def _private(*lines: str) -> bytes:
    """A C file none of whose symbols is visible outside the binary."""
    return _lines(*_includes(f"{RUNTIME}/visibility.h"), *lines, "#pragma GCC visibility pop")


def _lines(*lines: str) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()
