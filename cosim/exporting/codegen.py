"""The C sources of an exported FMU."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass

import casadi as ca

from cosim.compiler.codegen import c_string
from cosim.equations.symbols import column
from cosim.exporting.plan_image import Image, Words
from cosim.exporting.specification import ExportedVariable, ExportSpec
from cosim.support import c_compiler, cache

_END_OF_HIDING = "#pragma GCC visibility pop"
_FOR_GUESTS = ("fast_path.c", "thread_pool.c")
_BOOLEAN, _ABRUPT, _RAMPED = 1, 2, 4


@dataclass(frozen=True)
class Sources:
    files: dict[str, bytes]
    units: dict[str, str]
    """The files to compile, each with a hash of all that goes into it."""
    token: str


def write_sources(subject: ExportSpec, image: Image, version: int) -> Sources:
    shared = {
        path.name: path.read_bytes()
        for package in ("cosim.master.c", "cosim.exporting.c")
        for path in c_compiler.files_of(package, ".c", ".h")
        if path.name not in (f"fmi{5 - version}.c", *_FOR_GUESTS)
    }
    for path in c_compiler.files_of("cosim.master.c", ".h"):
        shared[path.name] = _lines('#include "visibility.h"') + shared[path.name]
        shared[path.name] += _lines(_END_OF_HIDING)
    headers = [text for name, text in shared.items() if name.endswith(".h")]
    units = {n: cache.digest(text, *headers) for n, text in shared.items() if n.endswith(".c")}

    files, kinds = dict(shared), {}
    for component, folder in image.folders.items():
        kinds[component] = kind = f"kind_{folder.name.replace('-', '_')}"
        files |= {
            f"{kind}/{path.name}": path.read_bytes() for path in (folder / "sources").iterdir()
        }
        files[f"{kind}.c"] = _lines(
            "#define CASADI_CODEGEN_PREFIX",
            f"#define CODEGEN_PREFIX {kind}_",
            f"#define KIND {kind}",
            f'#define SHELL "{kind}/fmi2.c"',
            '#include "model_vtable.h"',
        )
        units[f"{kind}.c"] = cache.digest(files[f"{kind}.c"], shared["model_vtable.h"])
    if kernels := _kernels(subject):
        files["kernels.h"] = kernels.encode()
    tables, fields = _tables(subject, image, kinds)
    token = cache.digest(*tables, fields, kernels, *headers)
    files["model.c"] = _lines(*tables, f'const Model model = {{\n    "{token}", {fields}\n}};')
    return Sources(files, units | {"model.c": token}, token)


def _tables(subject: ExportSpec, image: Image, kinds: dict[str, str]) -> tuple[list[str], str]:
    """The arrays of `model.c`, and the fields of its Model. No array may be empty in C."""
    plant, ode = subject.plant, subject.causality.ode if subject.causality else None
    parts = [f"{{{c_string(n)}, &{kinds[n]}, memory_{k}}}" for k, n in enumerate(image.memories)]
    rows = [_row(v, *place) for v, place in zip(subject.variables, image.places, strict=True)]
    tables = [
        '#include "instance.h"',
        *(f"extern const Kind {kind};" for kind in sorted(set(kinds.values()))),
        *(_words(f"memory_{k}", words) for k, words in enumerate(image.memories.values())),
        _words("image", image.words),
        _array("uint32_t pointers", map(str, image.pointers)),
        _array("char *const owners", [*map(c_string, image.owners), '""']),
        "static const Part parts[] = {\n    " + ",\n    ".join(parts) + "\n};",
        "static const Variable variables[] = {\n    " + ",\n    ".join(rows) + "\n};",
    ]
    exchange = "{0}"
    if subject.causality and ode:
        structure = subject.causality.equations.structure
        known = {name: k for k, name in enumerate(structure.unknowns + structure.efforts)}
        tables += [
            "#define CASADI_SYMBOL_EXPORT static __attribute__((unused))",
            '#pragma GCC diagnostic ignored "-Wunused-parameter"',
            '#include "kernels.h"',
            _array("int seeds", [*(str(known.get(x.name(), -1)) for x in ode.unknowns), "-1"]),
            _array("char *const warnings", [*(c_string(text) for text, _ in ode.validity), '""']),
        ]
        exchange = (
            f"{{ode_newton, ode_finish, {len(ode.unknowns)}, {len(ode.validity)}, seeds, warnings}}"
        )
    first_state = len(subject.having("time", "solver_step", "parameter", "input"))
    states = len(subject.having("state"))
    fields = [
        *(
            int(plant.experiment.start_from == "steady"),
            int(bool(plant.trajectories) or plant.experiment.start != 0),
        ),
        *(len(rows), first_state, states, first_state + states, len(parts), image.bus),
        *(
            "variables",
            "parts",
            "owners",
            len(image.words),
            len(image.pointers),
            "image",
            "pointers",
        ),
        exchange,
    ]
    return tables, ", ".join(map(str, fields))


def _row(variable: ExportedVariable, component: int, at: int) -> str:
    abrupt = variable.boolean or (variable.signal and variable.signal.kind != "continuous")
    flags = _BOOLEAN * variable.boolean + _ABRUPT * bool(abrupt) + _RAMPED * variable.ramped
    numbers = ", ".join(repr(float(number)) for number in (variable.start, *variable.limits))
    name, role = c_string(variable.name), variable.role.upper()
    return f"{{{name}, {role}, {flags}, {component}, {at}, {numbers}}}"


def _kernels(subject: ExportSpec) -> str:
    if not (subject.causality and (ode := subject.causality.ode)):
        return ""
    computed = subject.having("output", "rate")
    values = column(
        ca.SX.sym("unused#") if v.symbol is None or v.role in ("output", "rate") else v.symbol
        for v in subject.variables
    )
    reads, rows = [values, column(ode.unknowns)], column(ode.rows)
    jacobian = ca.densify(ca.jacobian(rows, reads[1]).T)  # CasADi stores by columns.
    invalid = column(ca.logic_not(holds) for _, holds in ode.validity)
    generator = ca.CodeGenerator("ode")
    options = {"cse": True}
    generator.add(ca.Function("ode_newton", reads, [rows, jacobian], options))
    generator.add(
        ca.Function("ode_finish", reads, [column(v.symbol for v in computed), invalid], options)
    )
    return str(generator.dump())


def _words(name: str, words: Words) -> str:
    return _array(f"uint64_t {name}", (hex(word) if word else "0" for word in words.tolist()))


def _array(declaration: str, items: Iterable[str]) -> str:
    """Spaces stand in for those within a text while the lines are filled."""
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


def _lines(*lines: str) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()
