"""The hash of a user's inputs must stay the same, or their old sweep folders cannot resume."""

import runpy

import pytest

from cosim.studies.base_case import BaseCase
from cosim.studies.execution.job import make_job
from cosim.studies.sweep.fingerprint import fingerprints

MODEL_FILE = """from cosim.component import Input, Output, Parameter
class Mine:
    k = Parameter("1", "", default=1); u = Input("1", "", default=1); y = Output("1", "")
    def step(self, time, dt): self.y = self.k * self.u
"""
SCRIPT = """from cosim.component import Output, Parameter
class Stepper:
    k = Parameter("1", "", default=1); y = Output("1", "")
    def step(self, time, dt): self.y = self.k
"""


@pytest.mark.parametrize(
    ("model", "stored"), [("mine.py", "775222d02d1cb5f64906"), ("s", "ea9907908cbe55ceffc8")]
)
def test_a_users_model_has_the_hash_that_folders_of_format_1_hold(model, stored, tmp_path):
    (tmp_path / "mine.py").write_bytes(MODEL_FILE.encode())
    (tmp_path / "script.py").write_bytes(SCRIPT.encode())
    scenario = tmp_path / "local.toml"
    scenario.write_text(f'[simulation]\nstop=1\nstep=0.1\n[components.a]\nmodel="{model}"')
    models = {"s": runpy.run_path(str(tmp_path / "script.py"))["Stepper"]}
    loaded = BaseCase.find(scenario, {"simulation.stop": "2 s"}, models).load([{}])
    assert fingerprints(loaded, make_job([loaded]))[0] == stored
