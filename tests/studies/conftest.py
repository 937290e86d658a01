import pytest

from bench import toml

FLAKY = '''
import ctypes, os, pathlib, time as clock
from cosim.component import Input, Output, Parameter
from flaky_helper import OFFSET

class Flaky:
    """y = k u + two offsets. It raises if k = -1, crashes if k = -2 and hangs if k = -3."""

    k, pause = Parameter("1", "", default=1, ge=-5), Parameter("s", "", default=0)
    u = Input("1", "", default=1)
    y = Output("1", "")

    def __init__(self):
        self.offset = OFFSET + float(pathlib.Path(__file__).with_name("offset.txt").read_text())

    def step(self, time, dt):
        if time == 0.5:
            if log := os.environ.get("FLAKY_LOG"):
                with open(log, "a") as file:
                    print(self.k, __file__, file=file)
            clock.sleep(self.pause)
            if self.k == -1:
                raise ValueError("k is -1")
            if self.k == -2:
                print("about to crash")
                ctypes.string_at(0)
            while self.k == -3:
                pass
        self.y = self.k * self.u + self.offset
'''


@pytest.fixture
def flaky(write, tmp_path, monkeypatch):
    """A scenario with files of every kind. It ends at y = 2 k + 0.75, and logs each run."""
    monkeypatch.setenv("FLAKY_LOG", str(tmp_path / "log"))
    (tmp_path / "models").mkdir()
    write(FLAKY, "models/flaky.py")
    write("OFFSET = 0.5\n", "models/flaky_helper.py")
    write("0.25", "models/offset.txt")
    write("time,it.u\n0,1\n0.5,2\n", "series.csv")
    tables = {
        "files": ["models/offset.txt"],
        "simulation": {"stop": 1, "step": 0.25, "start_from": "rest"},
        "components": {"it": {"model": "models/flaky.py"}},
        "events": [{"series": str(tmp_path / "series.csv")}],
    }
    return write(toml(tables))


@pytest.fixture
def logged(tmp_path):
    """A function that lists the k of each run so far, and the path of its model file."""

    def logged():
        lines = (tmp_path / "log").read_text().splitlines() if (tmp_path / "log").exists() else []
        return [(float(k), file) for k, _, file in (line.partition(" ") for line in lines)]

    return logged
