import ctypes
import functools
import gc
import os
import signal
import sys

import pytest
from hypothesis import settings

import array_approx
import checker
import cosim
import mock_fmu
from bench import MODELS, toml
from cosim.support import cache

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The cores are taken by other tests.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Or each of many commands compiles all of cosim.
gc.set_threshold(100_000)  # As the command does.
# A shell starts a background job with Ctrl-C ignored, and the tests of Ctrl-C would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)
array_approx.install()

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """The tests compile afresh, unless COSIM_TEST_CACHE names a folder that keeps their builds.

    Any warning of the C compiler is an error. With -O1 it takes much less time than with the usual
    -O3, and gives the same numbers. COSIM_CFLAGS overrides that, as it does in CI.
    """
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base  # Workers share it.
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COSIM_CACHE", os.environ.get("COSIM_TEST_CACHE") or str(base / "cache"))
        patch.setenv(checker.LOG, str(base / f"mock-{os.getpid()}.log"))
        flags = "-O1 -Wall -Wextra -Werror " + os.environ.get("COSIM_CFLAGS", "")
        patch.setenv("COSIM_CFLAGS", flags)
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """A call that FMI forbids fails the test, even if cosim ignored the mock FMU's refusal."""
    try:
        return (yield)
    finally:
        if findings := checker.take_findings():
            pytest.fail("\n".join(dict.fromkeys(findings)), pytrace=False)


@pytest.fixture(autouse=True)
def _traced_once(request, monkeypatch):
    """As in a sweep, where the same models run again and again and nobody edits them."""
    folders = (
        "plugins",
        "simulation",
        "master",
        "results",
        "scenario",
        "site",
        "initialisation",
        "power_quality",
    )
    monkeypatch.setattr(cache, "_memoising", request.path.parent.name in folders)


@functools.cache
def _fmpys_own_logger():
    from fmpy import fmi1, fmi2

    return fmi2.fmi2CallbackLoggerTYPE(fmi1.printLogMessage)


@pytest.fixture(autouse=True)
def _no_stale_logger():
    """FMPy keeps one pointer to the last logger that it was given, even after that is freed."""
    yield
    if proxy := sys.modules.get("fmpy.logging"):
        from fmpy import fmi2

        proxy.addLoggerProxy(ctypes.byref(fmi2.fmi2CallbackFunctions(_fmpys_own_logger())))


@pytest.fixture
def write(tmp_path):
    def write(text, name="plant.toml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def simulate(write):
    """Run a scenario given as keywords. A component's `model` may be a class."""

    def simulate(components, *, stop, step=50e-6, start_from="steady", out=None, **sections):
        models, tables = dict(MODELS), {}
        for name, table in components.items():
            tables[name] = dict(table)
            if isinstance(table["model"], type):
                tables[name]["model"] = table["model"].__name__
                models[table["model"].__name__] = table["model"]
        simulation = {"stop": stop, "step": step, "start_from": start_from}
        text = toml({"simulation": simulation, "components": tables, **sections})
        return cosim.run(write(text), models=models, out=out)

    return simulate


@pytest.fixture
def couple(tmp_path):
    """Run a scenario given as keywords."""

    def couple(components, *, out=None, verify=False, **more):
        return mock_fmu.run(mock_fmu.scenario(tmp_path, components, **more), out=out, verify=verify)

    return couple
