import functools

import pytest

import foreign
from cosim import registry

entry_points = functools.cache(registry.entry_points)


@pytest.fixture(autouse=True)
def _plugins_sought_once(monkeypatch):
    """The search takes longer than most of these runs."""
    monkeypatch.setattr(registry, "entry_points", entry_points)


@pytest.fixture
def couple(tmp_path):
    """Run a scenario given as keywords."""

    def couple(components, *, out=None, verify=False, **more):
        return foreign.run(foreign.scenario(tmp_path, components, **more), out=out, verify=verify)

    return couple
