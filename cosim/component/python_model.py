"""Models that are a Python class with a `step` method, in place of equations."""

import functools
from typing import Any, cast

from cosim.component.base import Component, declarations, has_step_method
from cosim.component.declarations import Angle, Sampled
from cosim.component.ports import Port
from cosim.errors import ModelError


class PythonModelProxy(Component):
    """It has the declarations of the class `stepped`, and stands for it in a scenario."""

    _stepped: type[Any]


def is_model(thing: object) -> bool:
    return isinstance(thing, type) and (issubclass(thing, Component) or has_step_method(thing))


def as_component(model: Any) -> type[Component]:
    return _twin(model) if has_step_method(model) else cast(type[Component], model)


@functools.cache
def _twin(model: Any) -> type[Component]:
    shared = {
        key: getattr(model, key)
        for key in ("__doc__", "__module__", "check")
        if hasattr(model, key)
    }
    return type(
        model.__name__, (PythonModelProxy,), declarations(model) | shared | {"_stepped": model}
    )


def python_class(model: type[Component]) -> type[Any] | None:
    """None for a model with equations. Raises ModelError for what such a class cannot declare."""
    if not issubclass(model, PythonModelProxy):
        return None
    for name, declared in declarations(model).items():
        if isinstance(declared, Port):
            raise ModelError(
                f"{model.__name__}.{name}: a class with a step method cannot have a port; give it "
                "an Output that drives a load or a source, or write it as equations"
            )
        if isinstance(declared, Sampled | Angle):
            raise ModelError(f"{model.__name__}.{name}: in a class with a step method, use State")
    return model._stepped
