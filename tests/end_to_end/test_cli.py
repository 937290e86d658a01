import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from bench import COSIM, command, invoke


def test_copy_check_and_run_an_example(tmp_path):
    assert "lab-unbalance" in invoke("example").stdout
    assert invoke("example", "lab-unbalance", cwd=tmp_path).returncode == 0
    again = command("example", "lab-unbalance", cwd=tmp_path)
    assert (again.returncode, "File exists" in again.stderr) == (2, True)
    assert "ready to run" in command("check", "lab-unbalance.toml", cwd=tmp_path).stdout

    overrides = ["simulation.stop=0.5 s", "events.1.at=0.1", "extra.power=[0 W, 30 W, 0]"]
    done = command("run", "lab-unbalance.toml", *(f"--set={o}" for o in overrides), cwd=tmp_path)
    assert "10,000 steps" in done.stdout
    assert "unexplained" in done.stdout
    scenario = json.loads((tmp_path / "results/lab-unbalance/run.json").read_text())["scenario"]
    assert (scenario["components"]["extra"]["power"], scenario["events"][0]["at"]) == (
        [0, 30, 0],
        0.1,
    )


def test_help_has_a_short_option():
    assert "this group" in command("export", "-h", env=os.environ | {"COLUMNS": "200"}).stdout


def test_components():
    assert "synchronous_circuit" in invoke("components").stdout
    assert (
        "| `rated_speed` | `rad/s` | required | > 0; usually 0.1 to 700 |"
        in invoke("components", "pelton").stdout
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "lab-overlaod"], 'did you mean "lab-overload"'),
        (["run", "missing.toml"], "no such file"),
        (["run", "lab-overload", "--set", "stop"], "expected PATH=VALUE"),
        (["run", "lab-overload", "--set", "simulation.stop=5", "s"], "with a space in quotes"),
        (["check", "lab-overload", "--set", "generater.inertia=1"], 'did you mean "generator"'),
        (["check", "lab-overload", "--set", "generator.dry_friction=9"], "no steady state"),
        (["run", "lab-overload", "--out", __file__], "cannot hold the results"),
        (["components", "peltin"], 'did you mean "pelton"'),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(arguments, words, tmp_path):
    done = invoke(*arguments, cwd=tmp_path)
    assert (done.returncode, words in done.stderr, "Traceback" in done.stderr) == (2, True, False)
    assert not [*tmp_path.iterdir()]


def test_diverging_run_exits_1(tmp_path):
    event = "events.1.set.turbine.opening=1e30"
    done = command("run", "lab-overload", "--set", event, "--out", tmp_path)
    assert done.returncode == 1
    assert "at t = 3.00005 s" in done.stderr
    assert np.loadtxt(tmp_path / "results.csv", delimiter=",", skiprows=1)[-1, 0] == 3


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_ctrl_c_keeps_the_rows_so_far(tmp_path):
    process = subprocess.Popen(
        [*COSIM, "run", "lab-overload", "--set", "simulation.stop=1e6", "--out", tmp_path],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        while not any(path.stat().st_size for path in tmp_path.glob("*/results.csv")):
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert b"interrupted at t =" in process.communicate(timeout=60)[1]
    finally:
        process.kill()
    record = json.loads((tmp_path / "run.json").read_text())
    assert (process.returncode, record["status"]) == (130, "interrupted")
    assert (
        len(np.loadtxt(tmp_path / "results.csv", delimiter=",", skiprows=1)) == record["rows"] > 10
    )


@pytest.mark.slow
def test_plugins_are_found_by_entry_point_and_a_broken_one_breaks_nothing_else(tmp_path, write):
    (tmp_path / "stranger-1.dist-info").mkdir()
    write("Name: stranger\nVersion: 1\n", "stranger-1.dist-info/METADATA")
    write("[cosim]\ngood = good\nbad = bad\n", "stranger-1.dist-info/entry_points.txt")
    write("import no_such_module\n", "bad.py")
    write(
        "from cosim.component import Component, Output, hookimpl\n"
        "class Answer(Component):\n"
        "    y = Output('1', '')\n"
        "    def equations(self):\n"
        "        yield self.y == 42\n"
        "@hookimpl\n"
        "def cosim_models():\n"
        "    return {'answer': Answer, 'pelton': Answer}\n",
        "good.py",
    )
    options = {"env": os.environ | {"PYTHONPATH": str(tmp_path)}, "cwd": tmp_path}
    scenario = write("simulation.stop = 1e-4\ncomponents.a.model = 'answer'\n")
    assert command("run", scenario, "--out", ".", **options).returncode == 0
    assert (tmp_path / "results.csv").read_text() == "time,a.y\n0,42\n0.00005,42\n0.0001,42\n"
    assert 'the plugin "bad" failed to load' in command("components", **options).stderr
    assert "From stranger 1:\n  answer" in command("components", **options).stdout
    assert "cosim_plugins and good both offer" in command("check", "lab-overload", **options).stderr
    chosen = ["check", "lab-overload", "--set", "turbine.model=cosim_plugins:pelton"]
    assert command(*chosen, **options).returncode == 0
