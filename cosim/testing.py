"""The checks that every built-in model passes, for the tests of your own.

Each takes a scenario in which the model works. That rig must start steady and hold still until its
first event, which should stir the model. A check that fails raises AssertionError.
"""

import inspect
import os
import shutil
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cosim import api
from cosim.component.base import declarations
from cosim.component.ports import Port
from cosim.errors import nearest
from cosim.instances.factory import build
from cosim.registry.plugins import discover
from cosim.scenario.load import load_plant

__all__ = ["check_fmu", "check_from_rest", "check_model", "check_steady"]

_Rig = str | os.PathLike[str]
_Settings = Mapping[str, object] | None
_Models = Mapping[str, type[Any]] | None

MOST_UNEXPLAINED = 1e-3
MOST_DRIFT = 2e-4
"""Of a signal's size. A sampled sine wave misses its peak by up to 5e-5."""
LEAST_STIR = 1e-2


def check_model(model: str, rig: _Rig, *, set: _Settings = None, models: _Models = None) -> None:
    """All the checks. `model` is named as in the rig; `set` and `models` are those of `run`."""
    check_fmu(model, rig, set=set, models=models)
    check_steady(rig, set=set, models=models)
    check_from_rest(rig, set=set, models=models)


def check_fmu(model: str, rig: _Rig, *, set: _Settings = None, models: _Models = None) -> None:
    """The model is described, and its FMU passes FMPy's validation, if it has equations."""
    from fmpy.validation import validate_fmu

    plant = load_plant(rig, set, models)
    parts = [component for component in plant.components.values() if component.model == model]
    _require(parts, f'{plant.source}: no component has model = "{model}"')
    kind = discover(models).model(model, plant.origin.folder)
    _require(inspect.cleandoc(kind.__doc__ or ""), f"{model} has no docstring")
    for name, declared in declarations(kind).items():
        described = declared.doc or name.startswith("_") or isinstance(declared, Port)
        _require(described, f"{model}.{name} has no description")
    if parts[0].implementation.equations:
        with tempfile.TemporaryDirectory(prefix="cosim-") as folder:
            archive = shutil.make_archive(
                str(Path(folder, "it")), "zip", build(plant)[parts[0].name]
            )
            flaws = validate_fmu(archive)
        _require(not flaws, f"the FMU of {model} is not valid: {flaws}")


def check_steady(
    rig: _Rig,
    *,
    set: _Settings = None,
    models: _Models = None,
    wander: Mapping[str, float] | None = None,
) -> api.Results:
    """Nothing drifts before the first event, something moves after it, and energy is conserved.

    A model that switches for ever is steady only in the mean. `wander` then names the signals to
    watch, each with the share by which it may move. Returns the results.
    """
    settings = {**(set or {}), "simulation.start_from": "steady"}
    plant = load_plant(rig, settings, models)
    first = min((mark.time for mark in plant.events), default=plant.experiment.start)
    _require(
        plant.experiment.start < first < plant.experiment.stop,
        f"{plant.source}: it needs an event in mid-run",
    )
    settings["record.every"] = (
        plant.experiment.step
    )  # Rows further apart would miss the peaks of a wave.
    results = api.run(rig, set=settings, models=models)
    assert results.energy
    _require(
        (share := results.energy.unexplained_share) < MOST_UNEXPLAINED,
        f"{share:.2%} of the energy is unexplained; check energy() against the equations",
    )

    numbers = {name: values for name, values in results.items() if values.dtype != object}
    for name in sorted((wander or {}).keys() - numbers.keys()):
        remedy = nearest(name, numbers)
        warnings.warn(f"wander: {name} is not recorded, so not checked; {remedy}", stacklevel=2)
    peaks = {name: float(np.abs(values).max()) for name, values in numbers.items()}
    largest = {results.units[name]: peaks[name] for name in sorted(peaks, key=peaks.__getitem__)}
    quiet, stirred = results.time <= first, False
    for name, values in numbers.items():
        early, late = np.array_split(values[quiet], 2)  # Each must hold a whole cycle.
        size = max(peaks[name], 1e-3, largest[results.units[name]] / 10)
        after = values[~quiet]
        stirred |= (
            max(abs(after.max() - late.max()), abs(after.min() - late.min())) > LEAST_STIR * size
        )
        drift, allowed = (
            max(abs(late.min() - early.min()), abs(late.max() - early.max())),
            MOST_DRIFT * size,
        )
        if wander is not None:
            drift = np.abs(values[quiet] - values[0]).max()
            allowed = wander[name] * abs(values[0]) if name in wander else np.inf
        _require(drift <= allowed, f"{name} moves by {drift:.3g} before the first event")
    _require(stirred, f"{plant.source}: its events move no recorded signal; make them larger")
    return results


def check_from_rest(rig: _Rig, *, set: _Settings = None, models: _Models = None) -> None:
    """It runs from standstill to its end, with every signal finite."""
    settings = {**(set or {}), "simulation.start_from": "rest"}
    results = api.run(rig, set=settings, models=models)
    for name, values in results.items():
        _require(values.dtype == object or np.isfinite(values).all(), f"{name} is not finite")


def _require(holds: object, message: str) -> None:
    if not holds:
        raise AssertionError(message)
