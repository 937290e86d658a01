"""Mistakes of a first day, and the way out that each message gives."""

import pytest

import cosim
from bench import ROOT


def test_a_kind_of_model_lists_the_models_of_that_kind():
    with pytest.raises(
        cosim.InputError, match=r"choose from induction, synchronous, synchronous_c"
    ):
        cosim.describe("generator")


def test_a_path_needs_no_table_before_it():
    with pytest.raises(cosim.InputError, match=r'leave out "components\.", as in mill\.inertia'):
        cosim.check("village", set={"components.mill.inertia": 1})


def test_a_site_is_sent_to_its_own_command():
    with pytest.raises(cosim.InputError, match=r"^[^\n]*cosim site assess[^\n]*$"):
        cosim.check(ROOT / "cosim/site/examples/hill-stream.toml")
