"""Collects and generates the C sources of an exported FMU."""

from cosim.compiler.codegen import c_string
from cosim.exporting.c_text import (
    RUNTIME,
    Sources,
    c_array,
    c_lines,
    c_words,
    includes,
    private_file,
)
from cosim.exporting.container import codegen as container
from cosim.exporting.container.resources import Resources
from cosim.exporting.model_exchange import codegen as model_exchange
from cosim.exporting.plan_image import Image
from cosim.exporting.specification import ExportedVariable, ExportSpec
from cosim.support import c_compiler, cache
from cosim.system.signals import FUSED

_ONLY_FOR_IMPORTED_FMUS = ("fast_path.c", "thread_pool.c")


def write_sources(spec: ExportSpec, image: Image, version: int, resources: Resources) -> Sources:
    interface = f"{RUNTIME}/fmi{version}.c"
    master = _runtime_files("cosim.master.c", *_ONLY_FOR_IMPORTED_FMUS)
    master |= _runtime_files("cosim.support.c")
    exporter = _runtime_files("cosim.exporting.c", "fmi3.c" if version == 2 else "fmi2.c")
    exporter |= container.exporter_files() if image.inner else {}
    defines = ["#define CONTAINER"] * bool(image.inner)
    files = master | exporter
    assert len(files) == len(master) + len(exporter), "two C files have the same name"
    headers = [text for name, text in files.items() if name.endswith(".h")]

    # A few large translation units compile sooner than many small ones, and allow more inlining.
    # The FMI functions are the only visible ones, and the only ones that depend on the version.
    hashes = {}
    for name, group in (("master.c", master), ("exporter.c", exporter)):
        private = [path for path in group if path.endswith(".c") and path != interface]
        files[name] = private_file(*defines * (group is exporter), *includes(*private))
        hashes[name] = cache.digest(files[name], *(files[path] for path in private), *headers)
    files["interface.c"] = c_lines(*defines, *includes(interface))
    hashes["interface.c"] = cache.digest(files["interface.c"], files[interface], *headers)
    if image.inner:
        more, more_hashes = container.translation_units(headers)
        files, hashes = files | more, hashes | more_hashes

    vtables = dict.fromkeys(spec.plant.isolated, "inner_vtable")
    for component, folder in image.folders.items():
        vtables[component] = name = f"compiled_{folder.name.replace('-', '_')}"
        files |= {
            f"{name}/{path.name}": path.read_bytes() for path in (folder / "sources").iterdir()
        }
        files[f"{name}.c"] = private_file(
            "#define CASADI_CODEGEN_PREFIX",
            f"#define CODEGEN_PREFIX {name}_",
            f"#define MODEL_VTABLE {name}",
            f'#define MODEL_SOURCE "../{name}/fmi2.c"',
            *includes(f"{RUNTIME}/model_vtable.h"),
        )
        hashes[f"{name}.c"] = cache.digest(files[f"{name}.c"], *headers)
    if kernels := model_exchange.kernels(spec):
        files["kernels.h"] = kernels.encode()
    tables, fields = _tables(spec, image, vtables)
    tables += container.contents_tables(spec, image, resources) if image.inner else ()
    token = cache.digest(*tables, *fields, kernels, *headers)
    files["model.c"] = private_file(
        *includes(f"{RUNTIME}/model.h"),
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
    experiment = spec.plant.experiment
    components = [
        f"{{{c_string(name)}, &{vtables[name]}, memory_{k}}}"
        for k, name in enumerate(image.memories)
    ]
    rows = [_row(v, *place) for v, place in zip(spec.variables, image.places, strict=True)]
    first_values = [
        f"{{{reference}, {[*image.memories].index(component)}, {index}}}"
        for reference, variable in enumerate(spec.variables)
        for component, index in variable.first_of
    ]
    tables = [
        c_array("FirstValue first_values", [*first_values, "{0, 0, 0}"]),
        *(f"extern const ModelVtable {name};" for name in sorted(set(vtables.values()))),
        *(c_words(f"memory_{k}", words) for k, words in enumerate(image.memories.values())),
        c_words("image", image.flat.words),
        c_array("uint32_t pointers", map(str, image.flat.pointers)),
        c_array("char *const owners", [*map(c_string, image.owners), '""']),
        "static const Component components[] = {\n    " + ",\n    ".join(components) + "\n};",
        "static const Variable variables[] = {\n    " + ",\n    ".join(rows) + "\n};",
    ]
    first_state = len(spec.having("time", "solver_step", "first_value", "parameter", "input"))
    n_states = len(spec.having("state"))
    fields: dict[str, object] = {
        "starts_steady": int(experiment.start_from == "steady"),
        "absolute_time": int(bool(spec.plant.trajectories or image.inner) or experiment.start != 0),
        "fused": [*image.memories].index(FUSED) if FUSED in image.memories else -1,
        "is_fused_alone": int(image.is_fused_alone),
        "n_variables": len(rows),
        "first_state": first_state,
        "n_states": n_states,
        "first_output": first_state + n_states,
        "n_components": len(components),
        "reference_phase": image.reference_phase,
        "reference_line": image.reference_line,
        "grid": spec.grid,
        "lead": spec.lead,
        "first_values": "first_values",
        "n_words": len(image.flat.words),
        "n_pointers": len(image.flat.pointers),
        **{name: name for name in ("variables", "components", "owners", "image", "pointers")},
    }
    if spec.ode:
        lines, fields["ode"] = model_exchange.tables(spec)
        tables += lines
    return tables, [f".{name} = {value}" for name, value in fields.items()]


def _row(variable: ExportedVariable, component: int, index: int) -> str:
    discrete = variable.boolean or (variable.signal and variable.signal.kind != "continuous")
    has = {
        "BOOLEAN": variable.boolean,
        "INTEGER": variable.type == "Integer",
        "TEXT": variable.type == "String",
        "ON_OFF": variable.on_off,
        "DISCRETE": discrete or variable.on_off,
        "RAMPED": variable.ramped,
        "FED_BACK": variable.fed_back,
        "TUNABLE": variable.tunable,
        "FOLLOWS": variable.follows,
        "SAMPLED": variable.sampled,
    }
    flags = " | ".join(flag for flag, is_set in has.items() if is_set) or "0"
    numbers = ", ".join(repr(float(number)) for number in (variable.start, *variable.limits))
    name, role = c_string(variable.name), variable.role.upper()
    return f"{{{name}, {role}, {flags}, {component}, {index}, {numbers}}}"
