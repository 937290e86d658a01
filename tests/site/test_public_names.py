"""The public names of `cosim.site`."""

import importlib
import inspect
import pkgutil

from cosim import site


def test_no_submodule_shadows_a_public_function():
    modules = [each.name for each in pkgutil.walk_packages(site.__path__, "cosim.site.")]
    assert "cosim.site.web.server" in modules
    for name in modules:
        importlib.import_module(name)
    assert [name for name in site.__all__ if not inspect.isfunction(getattr(site, name))] == []
