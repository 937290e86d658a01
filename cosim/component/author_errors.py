"""Explain an exception from a model's methods, and point at the author's line."""

import contextlib
import inspect
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cosim.component.base import Component, declarations, has_step_method
from cosim.component.ports import Port
from cosim.errors import ModelError, nearest


@contextlib.contextmanager
def locating_errors(model: type[Component]) -> Iterator[None]:
    """Turn any exception from the author's code into a ModelError that points at their line."""
    try:
        yield
    except Exception as error:
        raise ModelError(locate_error(error, model)) from error


def locate_error(error: BaseException, model: type[Any]) -> str:
    """The error's message, with the deepest line of the model's own file that led to it."""
    message = str(error) if isinstance(error, ModelError) else _describe(error, model)
    frames = traceback.extract_tb(error.__traceback__)
    internal = (Path(__file__).parents[1], Path(contextlib.__file__))
    external = [f for f in frames if not any(Path(f.filename).is_relative_to(p) for p in internal)]
    methods = {
        member.__code__.co_filename for _, member in inspect.getmembers(model, inspect.isfunction)
    }
    frame = next((f for f in reversed(external) if f.filename in methods), None)
    place = f" ({frame.filename}, line {frame.lineno})" if frame else ""
    source = f"\n    {frame.line}" if frame and frame.line else ""
    return f"{model.__name__}{place}: {message}{source}"


def missing_file_advice(error: BaseException) -> str:
    """The workers of a study get copies of only those files that the scenario names."""
    advice = "for a sweep or tuning, a file that a model reads must be listed in the scenario"
    return f'; {advice}: files = ["NAME"]' if isinstance(error, FileNotFoundError) else ""


def _describe(error: BaseException, model: type[Any]) -> str:
    if has_step_method(model) or isinstance(error, FileNotFoundError):
        return f"{type(error).__name__}: {error}{missing_file_advice(error)}"
    if isinstance(error, AttributeError) and isinstance(error.obj, Component):
        return (
            f"self.{error.name} is not declared; {nearest(error.name or '', declarations(model))}"
        )
    if isinstance(error, AttributeError) and isinstance(error.obj, Port):
        names = [n for n, v in vars(type(error.obj)).items() if isinstance(v, property)]
        return f"a {error.obj.kind} port has {' and '.join(names)}, but no {error.name}"
    return f"{type(error).__name__}: {error}"
