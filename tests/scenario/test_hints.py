"""A beginner's mistakes, and the remedy that each message gives."""

import pytest

import cosim
from bench import ROOT
from cosim.component import Component, Output, Parameter


def test_a_kind_of_model_lists_the_models_of_that_kind():
    with pytest.raises(
        cosim.InputError, match=r"choose from induction, synchronous, synchronous_c"
    ):
        cosim.describe("generator")


def test_a_path_does_not_begin_with_components():
    with pytest.raises(cosim.InputError, match=r'leave out "components\.", as in mill\.inertia'):
        cosim.check("village", set={"components.mill.inertia": 1})


def test_a_site_is_sent_to_its_own_command():
    with pytest.raises(cosim.InputError, match=r"^[^\n]*cosim site assess[^\n]*$"):
        cosim.check(ROOT / "cosim/site/examples/hill-stream.toml")


def test_a_key_of_very_many_parts_is_refused(write):
    with pytest.raises(cosim.InputError, match="line 2: a key has over 100 parts"):
        cosim.check(write("\n[" + "a." * 3000 + "a]"))


def test_a_parameter_is_missing_if_the_values_that_it_could_follow_disagree(simulate):
    class Follower(Component):
        rating = Parameter("V", "", like="rated_voltage")
        y = Output("V", "")

        def equations(self):
            yield self.y == self.rating

    components = {f"g{v}": {"model": "grid", "rated_voltage": v} for v in (230, 400)}
    nodes = {name.upper(): [f"{name}.terminal"] for name in components}
    with pytest.raises(cosim.InputError, match=r"a\.rating: is missing"):
        simulate(components | {"a": {"model": Follower}}, nodes=nodes, stop=1)
