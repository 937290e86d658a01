"""Mistakes of a first day, and the way out that each message gives."""

import pytest

import cosim
from bench import ROOT
from cosim.component import Component, Output, Parameter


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


def test_a_key_of_very_many_parts_is_refused(write):
    with pytest.raises(cosim.InputError, match="line 2: a key has over 100 parts"):
        cosim.check(write("\n[" + "a." * 3000 + "a]"))


def test_a_setting_with_no_default_and_two_to_follow_is_missing(simulate):
    class Follower(Component):
        rating = Parameter("V", "", like="rated_voltage")
        y = Output("V", "")

        def equations(self):
            yield self.y == self.rating

    parts = {f"g{v}": {"model": "grid", "rated_voltage": v} for v in (230, 400)}
    nodes = {name.upper(): [f"{name}.terminal"] for name in parts}
    with pytest.raises(cosim.InputError, match=r"a\.rating: is missing"):
        simulate(parts | {"a": {"model": Follower}}, nodes=nodes, stop=1)
