"""The C code of one of cosim's packages, as ctypes sees it.

The headers are the only definition of each struct, constant and function. They are read here, and
when the library is built the C compiler confirms every offset, size and value that was read. A
declaration that this small reader gets wrong therefore fails the build.

cffi reads headers too, but parsing them with it would add a large part to a short run's time.
"""

import ctypes
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cosim.support import c_compiler, cache

_SCALARS: dict[str, Any] = {
    **dict.fromkeys(("int", "fmi2Status", "fmi2Boolean"), ctypes.c_int),
    **dict.fromkeys(("fmi2Component", "fmi2FMUstate"), ctypes.c_void_p),
    **{"void": None, "bool": ctypes.c_bool, "double": ctypes.c_double, "size_t": ctypes.c_size_t},
    **{"char": ctypes.c_char, "int64_t": ctypes.c_int64, "fmi2ValueReference": ctypes.c_uint},
}
_IGNORED = re.compile(r"/\*.*?\*/|\b(?:const|volatile|_Atomic|struct)\b(?! *(?:\w+ *)?\{)", re.S)
_FUNCTION_POINTER = re.compile(r"\((\*\w+)\)\([^()]*\)")
_DECLARATOR = re.compile(r"\s*(\**)\s*(\w+)\s*(?:\[(\w*)\])?\s*")


class CLibrary:
    """Each struct, integer constant and `EXPORT` function of the headers is an attribute.

    Every pointer is a plain address. The first use of a function builds and loads the library.
    """

    def __init__(self, package: str) -> None:
        self._package, self._files = package, c_compiler.files_of(package, ".c", ".h")
        headers = (path.read_text("utf-8") for path in self._files if path.suffix == ".h")
        text = _IGNORED.sub("", "\n".join(headers))
        self._constants = dict(_constants(text))
        self._types = _SCALARS | dict.fromkeys(
            re.findall(r"enum \{[^}]*\} (\w+);", text), ctypes.c_int
        )
        for kind, name in re.findall(r"typedef (\w+) (\w+);", text):
            self._types[name] = self._types[kind]
        found = re.findall(r"typedef struct (?:\w+ )?\{([^}]*)\} (\w+);", text)
        self._bodies = {name: body for body, name in found}
        self._structs = {name: self._type(name) for name in self._bodies}
        found = re.findall(r"(?m)^EXPORT (\w+) (\w+)\(([^;]*)\);", text)
        self._prototypes = {name: (result, arguments) for result, name, arguments in found}
        self._loaded: ctypes.CDLL | None = None
        vars(self).update(self._constants | self._structs)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._prototypes:
            raise AttributeError(f"the headers of {self._package} do not declare {name}")
        result, arguments = self._prototypes[name]
        function = getattr(self.load(), name)
        function.restype = self._types[result]
        function.argtypes = [
            ctypes.c_void_p if re.search(r"[*\[]", each) else self._types[each.split()[0]]
            for each in _FUNCTION_POINTER.sub(r"\1", arguments).split(",")
            if each.strip() not in ("void", "...")
        ]
        vars(self)[name] = function
        return function

    @property
    def function_names(self) -> list[str]:
        return [*self._prototypes]

    @property
    def is_loaded(self) -> bool:
        return self._loaded is not None

    def load(self) -> ctypes.CDLL:
        """Build the library if the cache lacks it, and load it."""
        if self._loaded is None:
            name, source = self._package + c_compiler.SUFFIX, "".join(self._source())
            shared = c_compiler.files_of("cosim.support.c", ".h")
            contents = (path.read_bytes() for path in self._files + shared)
            key = cache.digest(c_compiler.identity(), source, *contents)

            def build(folder: Path) -> None:
                (folder / "all.c").write_text(source, "utf-8")
                include = ["-iquote", str(self._files[0].parent), "-iquote", str(shared[0].parent)]
                c_compiler.compile_library([folder / "all.c"], folder / name, include)

            self._loaded = ctypes.CDLL(str(cache.entry(f"{self._package}-{key}", build) / name))
        return self._loaded

    def _source(self) -> Iterator[str]:
        """One translation unit, so that calls between the files can be inlined, and the checks."""
        yield "#include <stddef.h>\n"
        yield from (f'#include "{path.name}"\n' for path in self._files if path.suffix == ".c")
        checks = [f"{name} == {value}" for name, value in self._constants.items()]
        for name, struct in self._structs.items():
            checks.append(f"sizeof({name}) == {ctypes.sizeof(struct)}")
            checks += (
                f"offsetof({name}, {field}) == {getattr(struct, field).offset}"
                for field, _ in struct._fields_
            )
        yield from (f'_Static_assert({check}, "Python misread this");\n' for check in checks)

    def _type(self, name: str) -> Any:
        if name not in self._types:
            # With no slots, a misspelt field is an AttributeError and not a new attribute.
            members = {"__slots__": (), "_fields_": [*self._fields(self._bodies[name])]}
            self._types[name] = type(name, (ctypes.Structure,), members)
        return self._types[name]

    def _fields(self, body: str) -> Iterator[tuple[str, Any]]:
        for declaration in _FUNCTION_POINTER.sub(r"\1", body).split(";")[:-1]:
            base, declarators = declaration.split(None, 1)
            for declarator in declarators.split(","):
                match = _DECLARATOR.fullmatch(declarator)
                assert match, f"cannot read the C declaration {declaration}"
                stars, name, length = match.groups()
                kind = ctypes.c_void_p if stars else self._type(base)
                if length is not None:
                    kind = kind * int(self._constants.get(length, length or 0))
                yield name, kind


def address(function: Any) -> int | None:
    """The address of a C function, a callback or a string."""
    return ctypes.cast(function, ctypes.c_void_p).value


def _constants(text: str) -> Iterator[tuple[str, int]]:
    for name, number in re.findall(r"(?m)^#define (\w+) (\d\w*)$", text):
        yield name, int(number, 0)
    for body in re.findall(r"enum \{([^}]*)\}", text):
        value = -1
        for member in body.split(","):
            name, _, given = member.partition("=")
            value = int(given) if given else value + 1
            yield name.strip(), value
