"""The scenario files in cases/, against results computed by other means."""

import json

import numpy as np
import pytest

import cosim
from bench import CASES, invoke, phases
from check import read, worst_error
from cosim.results.energy_balance import Balance

NAMES = ["lab_overload", "lab_unbalance", "alternator_open_to_short", "self_excitation"]
DESERVED = {
    "alternator_open_to_short": ["the load of 24 kW", "starts at 44.2 Hz", "a short circuit"],
    "self_excitation": ["has lost its excitation"],
}


@pytest.mark.parametrize("name", NAMES)
def test_case_matches_its_reference_and_conserves_energy(name, tmp_path):
    done = invoke("run", CASES / f"{name}.toml", "--out", tmp_path)
    assert done.returncode == 0
    warnings = done.stderr.splitlines()
    assert len(warnings) == len(DESERVED.get(name, ()))
    assert all(words in each for words, each in zip(DESERVED.get(name, ()), warnings, strict=True))
    fraction, where = worst_error(
        read(CASES / f"{name}.expected.csv"), read(tmp_path / "results.csv")
    )
    assert fraction <= 1, where
    energy = Balance(**json.loads((tmp_path / "run.json").read_text())["energy"])
    assert energy.unexplained_share < 1e-3


@pytest.mark.parametrize("name", ["lab_unbalance", "alternator_open_to_short"])
def test_halving_the_step_cuts_the_error_fourfold(name):
    """Successive differences fall as the error does, and need no reference.

    At 100 us the spike just after a fault is cleared is not yet in the asymptotic range.
    """
    runs = [
        cosim.run(CASES / f"{name}.toml", set={"simulation.step": step})
        for step in ("50 us", "25 us", "12.5 us")
    ]
    coarse, middle, fine = (phases(run, "bus.v") for run in runs)
    ratio = np.linalg.norm(coarse - middle) / np.linalg.norm(middle - fine)
    assert ratio == pytest.approx(4, abs=0.4)
