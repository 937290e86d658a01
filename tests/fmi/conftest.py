import pytest

import foreign


@pytest.fixture
def couple(tmp_path):
    """Run a scenario given as keywords."""

    def couple(components, *, out=None, verify=False, **more):
        return foreign.run(foreign.scenario(tmp_path, components, **more), out=out, verify=verify)

    return couple
