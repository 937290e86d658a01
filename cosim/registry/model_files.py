"""Models in a Python file of the user's own, named as `FILE.py` or `FILE.py:Class`."""

import ast
import sys
import traceback
import types
from pathlib import Path
from typing import Any

from cosim.component.author_errors import missing_file_advice
from cosim.component.python_model import is_model
from cosim.errors import nearest
from cosim.support import cache

PREFIX = "cosim_local_"
"""The prefix of the module name under which a model's file is loaded."""


def split(name: str) -> tuple[str, str] | None:
    """Split `FILE.py:Class` into the file and the class, which may be "". None if it is no file."""
    file, colon, wanted = name.rpartition(":")
    if name.endswith(".py"):
        return name, ""
    return (file, wanted) if colon and file.endswith(".py") else None


def short_name(name: str) -> str:
    """The model's name without a file's folder and suffix, or a plugin's prefix."""
    file, wanted = split(name) or ("", name.rpartition(":")[2])
    return wanted or Path(file).stem


def load(path: Path, wanted: str) -> type[Any]:
    """The class `wanted` in the file, or its only model. Raises ValueError if there is none."""
    module = _module(path)
    models: dict[str, type[Any]] = {
        name: value for name, value in vars(module).items() if is_model(value)
    }
    own = [name for name, model in models.items() if model.__module__ == module.__name__]
    if not wanted and len(own) == 1:
        return models[own[0]]
    if wanted in models:
        return models[wanted]
    if not own:
        raise ValueError(f"{path} has no subclass of Component, and no class with a step method")
    if wanted:
        raise ValueError(f'{path} has no model "{wanted}"; {nearest(wanted, own)}')
    raise ValueError(f'{path} has {", ".join(own)}; choose one, as in "{path.name}:{own[0]}"')


def companions(path: Path) -> list[Path]:
    """The Python files beside `path` that it imports, directly or not."""
    found, waiting = {path}, [path]
    while waiting:
        try:
            nodes = [*ast.walk(ast.parse(waiting.pop().read_bytes()))]
        except (OSError, SyntaxError, ValueError):
            continue
        names = [a.name for node in nodes if isinstance(node, ast.Import) for a in node.names]
        names += (n.module for n in nodes if isinstance(n, ast.ImportFrom) and n.module)
        for top in {name.partition(".")[0] for name in names}:
            package = (path.parent / top / "__init__.py").is_file()
            files = {*path.parent.glob(f"{top}/**/*.py" if package else f"{top}.py")} - found
            found |= files
            waiting += files
    return sorted(found - {path})


def failure(error: BaseException) -> str:
    """Describe an error from importing a user's code, with the deepest line of that code."""
    frames = traceback.extract_tb(error.__traceback__)
    package_folder = Path(__file__).parents[1]
    external = [
        f
        for f in frames
        if "importlib" not in f.filename and not Path(f.filename).is_relative_to(package_folder)
    ]
    place = f" ({external[-1].filename}, line {external[-1].lineno})" if external else ""
    return f"{type(error).__name__}: {error}{place}"


def _module(path: Path) -> types.ModuleType:
    """Import the file, once for each version of its text. It can import modules beside it."""
    import cloudpickle

    try:
        source = path.read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise ValueError(f"{path}: cannot be read: {cause}; check the path") from None
    path = path.absolute()
    name = PREFIX + cache.digest(bytes(path), source)
    if name not in sys.modules:
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        except BaseException as error:
            del sys.modules[name]
            if isinstance(error, KeyboardInterrupt):
                raise
            reason = failure(error) + missing_file_advice(error)
            raise ValueError(f"{path.name} failed to load: {reason}") from None
        cloudpickle.register_pickle_by_value(module)  # No other process can import it.
    return sys.modules[name]
