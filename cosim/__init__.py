"""An FMI co-simulation engine for micro-hydropower plants.

The names in `__all__` and those of `cosim.component`, `cosim.site` and `cosim.testing` are the
public interface. Every other module may change between releases.
"""

import importlib
from typing import TYPE_CHECKING, Any

from cosim.errors import CosimError, InputError, RunError

if TYPE_CHECKING:
    from cosim.api import (
        Results,
        Simulation,
        check,
        components,
        describe,
        example,
        examples,
        export,
        export_all,
        new_plugin,
        origins,
        run,
        schema,
        sensitivity,
        stability,
        sweep,
        tune,
    )

__version__ = "0.1.0"
__all__ = [
    "CosimError",
    "InputError",
    "Results",
    "RunError",
    "Simulation",
    "check",
    "components",
    "describe",
    "example",
    "examples",
    "export",
    "export_all",
    "new_plugin",
    "origins",
    "run",
    "schema",
    "sensitivity",
    "stability",
    "sweep",
    "tune",
]


def __getattr__(name: str) -> Any:
    """Load the engine on first use, which keeps `cosim --help` quick."""
    if name == "site":
        return importlib.import_module("cosim.site")
    if name in __all__:
        from cosim import api

        return getattr(api, name)
    raise AttributeError(f"module 'cosim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
