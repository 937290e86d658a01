"""The C sources that an export with inner FMUs has beyond the usual ones."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import astuple

from cosim.compiler.codegen import c_string
from cosim.exporting.c_text import RUNTIME, c_array, c_lines, c_words, includes, private_file
from cosim.exporting.container.inner_fmus import can_save, can_serialise
from cosim.exporting.container.resources import Binaries, Resources
from cosim.exporting.container.start import InnerStart, can_pause
from cosim.exporting.plan_image import Image
from cosim.exporting.specification import ExportSpec
from cosim.instances.imported.c import adapter
from cosim.support import c_compiler, cache
from cosim.system.signals import Scaling

ADAPTER = f"{RUNTIME}/imported"
"""The folder of the adapter's files, some of which have the same names as the exporter's."""
_PROTOTYPE = re.compile(r"(?m)^(?!static|EXPORT|typedef|__)\w[\w *]*?\b(\w+)\([^{;]*\);")
_APART = ("inner_fmu.c", "libraries.c")


def exporter_files() -> dict[str, bytes]:
    """Those that join the exporter's own."""
    paths = c_compiler.files_of("cosim.exporting.container.c", ".c", ".h")
    return {f"{RUNTIME}/{p.name}": p.read_bytes() for p in paths if p.name not in _APART}


def translation_units(headers: Iterable[bytes]) -> tuple[dict[str, bytes], dict[str, str]]:
    """The files of the adapter and of the loader, and the hash of each file to compile."""
    paths = c_compiler.files_of("cosim.instances.imported.c", ".c", ".h")
    own = c_compiler.files_of("cosim.exporting.container.c", ".c")
    files = {f"{ADAPTER}/{path.name}": path.read_bytes() for path in paths}
    declared = b"\n".join(text for name, text in files.items() if name.endswith(".h")).decode()
    paths = c_compiler.files_of("cosim.support.c", ".h")
    files |= {f"{ADAPTER}/{path.name}": path.read_bytes() for path in paths}
    files |= {f"{RUNTIME}/{path.name}": path.read_bytes() for path in own if path.name in _APART}
    sources = [name for name in files if name.startswith(ADAPTER) and name.endswith(".c")]
    listed = ", ".join(f"(void *){name}" for name in adapter.function_names)
    files["adapter.c"] = c_lines(*includes(f"{ADAPTER}/symbols.h")) + private_file(
        "/* The exporter has functions with some of the same names. */",
        *(f"#define {name} imported_{name}" for name in sorted({*_PROTOTYPE.findall(declared)})),
        *includes(*sources, f"{RUNTIME}/inner_fmu.c"),
        f"void *const adapter_functions[] = {{{listed}}};",
    )
    files["loader.c"] = c_lines(*includes(f"{RUNTIME}/libraries.c"))
    digest = cache.digest(*files.values(), *headers)
    return files, {name: cache.digest(name, digest) for name in ("adapter.c", "loader.c")}


def contents_tables(spec: ExportSpec, image: Image, resources: Resources) -> list[str]:
    """The lines of `model.c` that define `contents`. They follow the arrays `memory_K`."""
    assert image.inner
    inner, flat, order = image.inner, image.flat, [*image.memories]
    folders = {name: each.folder for each in resources.fmus for name in each.components}
    fmus = [
        _braced(
            order.index(name),
            each.c.version,
            each.c.index,
            flat.word_at(each.handle),
            c_string(folders[name]),
            _binaries(resources.binaries[name]),
            each.component.capabilities.once_per_process,
            each.component.every,
            _start(inner.as_exported[name]),
            _start(inner.when_changed[name]),
        )
        for name, each in inner.instances.items()
    ]
    texts = [_braced(_c_bytes(text), len(text)) for text in image.texts]
    origins = [
        f"{'origin' if name in image.origins else 'memory'}_{k}" for k, name in enumerate(order)
    ]
    lists: Mapping[str, tuple[str, list[str]]] = {
        "fmus": ("InnerFmu", fmus),
        "routes": ("Route", [_braced(*each) for each in inner.routes]),
        "links": ("Link", [_braced(*each) for each in inner.links]),
        "last_links": ("Link", [_braced(*each) for each in inner.last_links]),
        "texts": ("KnownText", texts),
        "solvers": ("uint32_t", [*map(str, flat.solvers)]),
        "process_words": ("uint32_t", [*map(str, flat.process_words)]),
        "functions": ("uint32_t", [f"{word}, {number}" for word, number in flat.functions.items()]),
    }
    has_text = any(variable.type == "String" for variable in spec.variables)
    fields = {
        **{f"n_{name}": len(items) for name, (_, items) in lists.items()},
        **{name: f"inner_{name}" for name, (_, items) in lists.items() if items},
        "sundials": _binaries(resources.sundials),
        "can_save": int(can_save(spec.plant)),
        "can_serialise": int(can_serialise(spec.plant, has_text_variables=has_text)),
        "plan_words": flat.plan_words,
        "origins": "origins",
        "can_pause": int(can_pause(spec.plant, inner.when_changed)),
    }
    return [
        *includes(f"{RUNTIME}/contents.h"),
        f"/* The resources have the hash {cache.digest(*resources.files.values())}. */",
        *(c_words(f"origin_{order.index(name)}", words) for name, words in image.origins.items()),
        c_array("uint64_t *const origins", origins),
        *(c_array(f"{kind} inner_{name}", items) for name, (kind, items) in lists.items() if items),
        "const Contents contents = {",
        *(f"    .{name} = {value}," for name, value in fields.items()),
        "};",
    ]


def _braced(*fields: object) -> str:
    return "{" + ", ".join(map(_field, fields)) + "}"


def _field(value: object) -> str:
    if isinstance(value, Scaling):
        numbers = [float(number) for pair in value.pairs for number in pair]
        pairs = f"(const double[]){_braced(*numbers)}" if numbers else "NULL"
        return _braced(value.gain, value.offset, len(value.pairs), pairs)
    return str(int(value) if isinstance(value, bool) else value)


def _start(start: InnerStart) -> str:
    return _braced(*astuple(start))


def _binaries(binaries: Binaries) -> str:
    rows = [
        _braced(c_string(name), "(const char *const[])" + _braced(*map(c_string, paths), "NULL"))
        for name, paths in binaries.items()
    ]
    return "(const Binaries[])" + _braced(*rows, "{NULL, NULL}")


def _c_bytes(text: bytes) -> str:
    return '"' + "".join(f"\\{byte:03o}" for byte in text) + '"'
