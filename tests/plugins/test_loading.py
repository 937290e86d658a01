"""The message for a plugin that cannot be imported."""

from pathlib import Path

import pytest

import cosim
from cosim.registry import model_files


def test_the_line_is_named_in_a_plugin_that_is_installed_beside_cosim():
    file = Path(cosim.__file__).parent.with_name("cosim_kiln") / "model.py"
    with pytest.raises(ZeroDivisionError) as caught:
        exec(compile("\n1 / 0", file, "exec"))
    assert model_files.failure(caught.value).endswith(f"({file}, line 2)")
