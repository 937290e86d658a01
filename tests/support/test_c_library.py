"""The C headers are the only definition of what Python and C share."""

import ctypes
import graphlib
import itertools
import re

import pytest

from bench import ROOT
from cosim.errors import RunError
from cosim.support import c_compiler
from cosim.support.c_library import CLibrary

HEADER = """
#include <stdint.h>
enum { FIRST, FIFTH = 4, SIXTH };
typedef int64_t Count;
typedef struct { char flag; double values[SIXTH], *more; } Inner; /* A comment; with a semicolon. */
typedef struct { Count n; int (*call)(int, int); Inner inner; } Outer;
#define EXPORT __attribute__((visibility("default")))
EXPORT double scaled(const Outer *outer, double factor);
"""
SOURCE = """
#include "it.h"
EXPORT double scaled(const Outer *outer, double by) { return by * outer->inner.values[outer->n]; }
"""
_numbers = itertools.count()


@pytest.fixture
def library(tmp_path, monkeypatch):
    def library(header):
        package = tmp_path / f"c_package_{next(_numbers)}"
        package.mkdir()
        for name, text in {"__init__.py": "", "it.h": header, "it.c": SOURCE}.items():
            (package / name).write_text(text)
        monkeypatch.syspath_prepend(tmp_path)
        return CLibrary(package.name)

    return library


def test_structs_constants_and_functions_come_from_the_header(library):
    lib = library(HEADER)
    outer = lib.Outer(n=lib.FIFTH)
    outer.inner.values[4] = 21
    assert lib.scaled(ctypes.addressof(outer), 2) == 42
    with pytest.raises(AttributeError):
        lib.Outer(count=1)


def test_a_layout_that_python_misreads_fails_the_build(library, monkeypatch):
    """The fields are swapped behind the reader's back, which leaves every size as it was."""
    first = next(c_compiler._compilers(None))
    monkeypatch.setattr(c_compiler, "_compilers", lambda target: [first])
    lib = library(HEADER + "typedef struct { double a, b; } Pair;\n")
    lib.Pair.a, lib.Pair.b = lib.Pair.b, lib.Pair.a
    with pytest.raises(RunError, match="Python misread this"):
        lib.load()


@pytest.mark.parametrize("folder", sorted(ROOT.glob("cosim/**/c")), ids=lambda p: p.parent.name)
def test_c_files_depend_on_one_another_in_one_direction(folder):
    """A header and its source are one module, which needs those that it includes or calls."""
    texts = {}
    for path in folder.glob("*.[ch]"):
        text = re.sub(r"(?s)/\*.*?\*/", "", path.read_text())
        texts[path.stem] = texts.get(path.stem, "") + text
    defined = r"(?m)^(?!static|typedef|#)\w[\w \*]*?\b(\w+)\([^;{]*\) \{"
    owners = {name: module for module, text in texts.items() for name in re.findall(defined, text)}
    needs = {}
    for module, text in texts.items():
        included = re.findall(r'#include "(\w+)\.[ch]"', text)
        called = (
            owners[name] for name in re.findall(r"(?<![>.\w])(\w+)\(", text) if name in owners
        )
        called = called if (folder / f"{module}.c").exists() else ()  # A header only declares.
        needs[module] = {*included, *called} & texts.keys() - {module}
    assert {*graphlib.TopologicalSorter(needs).static_order()} == texts.keys()
