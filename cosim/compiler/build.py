"""Build the FMU of a model, or find it in the cache."""

import functools
import inspect
import re
import shutil
from collections.abc import Callable
from concurrent.futures import Executor, Future
from pathlib import Path

import casadi as ca

import cosim
from cosim.compiler import codegen, model_description
from cosim.compiler.companion import CompanionModel
from cosim.compiler.master_interface import Coupling
from cosim.equations.tracing import Trace
from cosim.support import c_compiler, cache, unit_spellings, units

_RUNTIME = "cosim.compiler.c"


def build(traced: Trace, pool: Executor) -> Future[Path]:
    """The folder of the unpacked FMU. An error in the equations raises ModelError at once.

    CasADi is not thread-safe, so only the C compiler runs in the pool.
    """
    identifier, key = identifier_and_key(traced)
    name = f"{identifier}-{key}"
    if found := cache.find(name):
        return pool.submit(lambda: found)

    model, source = CompanionModel(traced), traced.variant.model
    about = source.__name__, (inspect.getdoc(source) or "").partition("\n")[0]
    variables = model_description.variables_of(model)
    files = {
        "modelDescription.xml": model_description.describe(*about, variables, identifier, key),
        "sources/model.h": codegen.header(model, key).encode(),
        "sources/kernels.c": codegen.kernel_source(model).encode(),
    }
    return pool.submit(cache.entry, name, assembler(identifier, files, model.coupling))


def assembler(
    identifier: str, files: dict[str, bytes], coupling: Coupling, *runtimes: str
) -> Callable[[Path], None]:
    """What fills a folder with the FMU. The C files of `runtimes` replace any of the same name."""

    def assemble(folder: Path) -> None:
        import fmpy

        binary = folder / "binaries" / fmpy.platform / (identifier + c_compiler.SUFFIX)
        binary.parent.mkdir(parents=True)
        (folder / "sources").mkdir()
        for path, content in files.items():
            (folder / path).write_bytes(content)
        for runtime in (_RUNTIME, *runtimes):
            for source in c_compiler.files_of(runtime, ".c", ".h"):
                shutil.copyfile(source, folder / "sources" / source.name)
        coupling.save(folder)
        c_compiler.compile_library([folder / "sources" / "fmi2.c"], binary)

    return assemble


@cache.memoised
def identifier_and_key(traced: Trace) -> tuple[str, str]:
    identifier = re.sub(r"\W|^(?=\d)", "_", traced.variant.model.__name__, flags=re.ASCII)
    parts = traced.fingerprint(), identifier, c_compiler.identity(), _generator_digest()
    return identifier, cache.digest(*parts)


def generator_files() -> list[Path]:
    """Every file of cosim that can affect a built FMU."""
    packages = ("cosim.component", "cosim.equations", "cosim.compiler", _RUNTIME)
    files = [path for name in packages for path in c_compiler.files_of(name, ".py", ".c", ".h")]
    return [
        *files,
        *(Path(module.__file__ or "") for module in (c_compiler, units, unit_spellings)),
    ]


@functools.cache
def _generator_digest() -> str:
    """The generator's source is part of the cache key, so a change to it rebuilds every FMU."""
    sources = (path.read_bytes() for path in generator_files())
    return cache.digest(cosim.__version__, ca.__version__, *sources)
