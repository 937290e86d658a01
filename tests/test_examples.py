"""The examples against what El Hamdaouy et al. 2019 report."""

import functools

import numpy as np
import pytest

import cosim
from bench import at, phases

run = functools.cache(cosim.run)


@pytest.mark.parametrize("name", cosim.examples())
def test_example_runs_clean_and_conserves_energy(name):
    assert run(name).warnings == []
    assert run(name).energy.unexplained_share < 1e-3


def test_overload_falls_to_the_papers_frequency_and_returns():
    results = run("lab-overload")
    assert at(results, "generator.frequency", 13) == pytest.approx(45.9, abs=0.05)  # As printed.
    assert results["generator.frequency"][-1] == pytest.approx(50, abs=0.01)
    assert results["generator.field_current"] == pytest.approx(23.7876 / 6.635, rel=0.01)


def test_eight_load_changes_match_table_2():
    paper = [-0.88, -2.55, -4.06, -6.73, 0.91, 2.93, 5.19, 10.59]
    ours = [at(run("lab-load-steps"), "generator.frequency", 6 + 5 * k) - 50 for k in range(8)]
    assert ours == pytest.approx(paper, rel=0.03)


def test_one_phase_load_gives_unequal_currents_and_ripple_at_twice_the_frequency():
    results = run("lab-unbalance")
    late = results.time > 1.5
    a, b, c = abs(phases(results, "generator.i")[:, late]).max(axis=1)
    assert a > 1.1 * max(b, c)

    torque = results["generator.torque"]
    assert np.ptp(torque[results.time <= 1]) < 1e-6
    spectrum = abs(
        np.fft.rfft((torque[late] - torque[late].mean()) * np.hanning(late.sum()), 50_000)
    )
    ripple = np.fft.rfftfreq(50_000, 0.2e-3)[spectrum.argmax()]
    assert ripple == pytest.approx(2 * results["generator.frequency"][late].mean(), abs=0.2)
