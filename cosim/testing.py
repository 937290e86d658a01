"""The checks that every built-in model and assembly passes, for the tests of your own.

Each check takes `rig`, a test scenario that contains the model. The scenario must be in a steady
state until its first event, which should disturb the model. A check that fails raises
AssertionError.
"""

import inspect
import math
import os
import shutil
import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cosim import api
from cosim.component.base import Component, Estimates, declarations
from cosim.component.estimate import Estimate
from cosim.component.ports import Port
from cosim.equations.tracing import Trace, trace
from cosim.errors import CosimError, RunError, nearest
from cosim.instances.factory import build
from cosim.phasors.form import phasor_form
from cosim.registry.plugins import discover
from cosim.scenario.load import load_plant
from cosim.simulation.batch import BatchSimulation
from cosim.simulation.mode_comparison import compare_modes
from cosim.system.plant import Plant

__all__ = [
    "check_estimates",
    "check_fmu",
    "check_from_rest",
    "check_model",
    "check_phasors",
    "check_steady",
]

_Scenario = str | os.PathLike[str]
_Overrides = Mapping[str, object] | None
_Models = Mapping[str, type[Any]] | None

MAX_UNEXPLAINED_ENERGY = 1e-3
MAX_DRIFT = 2e-4
"""The drift allowed, as a fraction of a signal's size. Samples miss a sine's peak by up to 5e-5."""
MIN_RESPONSE = 1e-2
MAX_DIFFERENCE = {True: 0.01, False: 0.1}
"""How far a phasor form may differ, as a fraction of a signal's size, if the signal is steady or
is not. Averaging over a window adds up to 0.3 %."""


def check_model(
    model: str, rig: _Scenario, *, set: _Overrides = None, models: _Models = None
) -> None:
    """Run all the checks. `model` is named as in the scenario; `set` and `models` go to `run`."""
    check_fmu(model, rig, set=set, models=models)
    check_steady(rig, set=set, models=models)
    check_from_rest(rig, set=set, models=models)
    check_estimates(model, rig, set=set, models=models)
    check_phasors(model, rig, set=set, models=models)


def check_fmu(
    model: str, rig: _Scenario, *, set: _Overrides = None, models: _Models = None
) -> None:
    """Check that the model is documented, and that its internal FMU passes FMPy's validation.

    The internal FMU is the one that cosim's own master steps, and not the one that `cosim export`
    writes. A Python class has no FMU, so only its documentation is checked. An assembly has the
    FMUs of its parts.
    """
    from fmpy.validation import validate_fmu

    plant = load_plant(rig, set, models)
    name = _components(plant, model)[0]
    assembly = plant.origin.assemblies.get(name)
    parts = assembly.parts.values() if assembly and assembly.model == model else [name]
    model_class = discover(models).model(model, plant.origin.folder)
    _require(inspect.cleandoc(model_class.__doc__ or ""), f"{model} has no docstring")
    for key, declared in declarations(model_class).items():
        described = declared.doc or key.startswith("_") or isinstance(declared, Port)
        _require(described, f"{model}.{key} has no description")
    for part in (part for part in parts if part in plant.traces):
        with tempfile.TemporaryDirectory(prefix="cosim-") as folder:
            archive = shutil.make_archive(str(Path(folder, "model")), "zip", build(plant)[part])
            errors = validate_fmu(archive)
        _require(not errors, f"the FMU of {plant.components[part].model} is not valid: {errors}")


def check_steady(
    rig: _Scenario,
    *,
    set: _Overrides = None,
    models: _Models = None,
    wander: Mapping[str, float] | None = None,
) -> api.Results:
    """Check for no drift before the first event, a response after it, and conservation of energy.

    A model that never stops switching is steady only on average. `wander` then names the signals to
    check, each with the fraction by which it may vary. Returns the results.
    """
    overrides = {**(set or {}), "simulation.start_from": "steady"}
    plant = load_plant(rig, overrides, models)
    first = min((event.time for event in plant.events), default=plant.experiment.start)
    _require(
        plant.experiment.start < first < plant.experiment.stop,
        f"{plant.source}: the test scenario needs an event between its start and its stop",
    )
    # Rows further apart than one step would miss the peaks of a wave, and the readings of a meter
    # with a longer step would wander.
    overrides["record.every"] = overrides["simulation.step"] = plant.experiment.step
    results = api.run(rig, set=overrides, models=models)
    assert results.energy
    _require(
        (fraction := results.energy.unexplained_share) < MAX_UNEXPLAINED_ENERGY,
        f"{fraction:.2%} of the energy is unexplained; check energy() against the equations",
    )

    numbers = {name: values for name, values in results.items() if values.dtype != object}
    for name in sorted((wander or {}).keys() - numbers.keys()):
        remedy = nearest(name, numbers)
        warnings.warn(f"wander: {name} is not recorded, so not checked; {remedy}", stacklevel=2)
    peaks = {name: float(np.abs(values).max()) for name, values in numbers.items()}
    largest = {results.units[name]: peaks[name] for name in sorted(peaks, key=peaks.__getitem__)}
    before_event, responds = results.time <= first, False
    for name, values in numbers.items():
        first_half, second_half = np.array_split(
            values[before_event], 2
        )  # Each half must contain a whole cycle.
        size = max(peaks[name], 1e-3, largest[results.units[name]] / 10)
        after = values[~before_event]
        responds |= (
            max(abs(after.max() - second_half.max()), abs(after.min() - second_half.min()))
            > MIN_RESPONSE * size
        )
        drift, allowed = (
            max(
                abs(second_half.min() - first_half.min()), abs(second_half.max() - first_half.max())
            ),
            MAX_DRIFT * size,
        )
        if wander is not None:
            drift = np.abs(values[before_event] - values[0]).max()
            allowed = wander[name] * abs(values[0]) if name in wander else np.inf
        _require(drift <= allowed, f"{name} moves by {drift:.3g} before the first event")
    _require(responds, f"{plant.source}: its events move no recorded signal; make them larger")
    return results


def check_from_rest(rig: _Scenario, *, set: _Overrides = None, models: _Models = None) -> None:
    """It runs from standstill to its end, with every signal finite."""
    overrides = {**(set or {}), "simulation.start_from": "rest"}
    results = api.run(rig, set=overrides, models=models)
    for name, values in results.items():
        _require(values.dtype == object or np.isfinite(values).all(), f"{name} is not finite")


def check_estimates(
    model: str, rig: _Scenario, *, set: _Overrides = None, models: _Models = None
) -> None:
    """Check that each estimate has a source, lies in its range, and can be overridden.

    At each end of a range, the plant must differ from the estimated one, and must start.
    """
    plant = load_plant(rig, set, models)
    name = _components(plant, model)[0]
    estimates = {p: each for p, each in plant.origin.estimates.items() if p.startswith(f"{name}.")}
    if not estimates:
        return
    for key, each in _as_yielded(model, rig, set, models, plant).items():
        is_inside = each.low is None or each.low <= each.value <= each.high
        _require(is_inside, f"the estimate of {model}.{key} is outside its range: {each}")
    for path, estimate in estimates.items():
        _require(estimate.source.strip(), f"the estimate of {path} has no source")
        for value in (estimate.low, estimate.high) if estimate.has_range else (estimate.value,):
            try:
                changed = load_plant(rig, {**(set or {}), path: value}, models)
                if value != estimate.value:
                    BatchSimulation(changed).close()
            except CosimError as error:
                message = f"the plant does not start with {path} = {value:g}: {error}"
                raise AssertionError(message) from None
            _require(path not in changed.origin.estimates, f"{path} cannot be overridden")
            acts = value == estimate.value or _values(changed) != _values(plant)
            _require(acts, f"{path} = {value:g} changes nothing in the plant; does a part get it?")


def check_phasors(
    model: str, rig: _Scenario, *, set: _Overrides = None, models: _Models = None
) -> None:
    """Check that the model gives the same results in phasor mode as in waveforms.

    Only a second form that the model's author wrote can fail. There is just a warning if cosim
    cannot derive a form or derives a poor one, or if a component warns that phasors do not suit it.
    """
    overrides = {**(set or {}), "simulation.start_from": "steady"}
    plant = load_plant(rig, overrides | {"simulation.mode": "waveform"}, models)
    name = _components(plant, model)[0]
    assembly = plant.origin.assemblies.get(name)
    parts = assembly.parts.values() if assembly and assembly.model == model else [name]
    if not (parts := [part for part in parts if part in plant.traces]):
        return  # A Python class runs in phasor mode as it is.
    package = discover(models).model(model, plant.origin.folder).__module__.partition(".")[0]
    written = [part for part in parts if _has_second_form(plant.traces[part], package)]
    overrides |= {"simulation.mode": "phasor", "simulation.step": 5e-3, "record.every": 5e-3}
    try:
        for part in written:
            phasor_form(trace(replace(plant.traces[part].variant, in_phasors=True)))
    except CosimError as error:
        raise AssertionError(f"the second form of {model} is not valid: {error}") from None
    try:
        found = compare_modes(plant, load_plant(rig, overrides, models), parts)
    except Exception as error:  # A model that was written for waveforms may raise anything here.
        # An InputError is about the scenario, whose other models may have no phasor form.
        _require(not (written and isinstance(error, RunError)), f"in phasor mode: {error}")
        _remark(f"{model} was not checked in phasor mode: {error}")
        return
    if found.cautions and not written:
        return  # The run itself tells users that phasors do not suit it, as with thyristors.
    excesses = {each: each.share / MAX_DIFFERENCE[each.is_steady] for each in found.differences}
    if wrong := sorted((e for e in excesses if excesses[e] > 1), key=lambda e: -excesses[e]):
        texts = "; ".join(each.text for each in wrong[:3])
        is_own = any(each.component in written for each in wrong)
        _require(found.cautions or not is_own, f"the second form of {model} is wrong: {texts}")
        reasons = "".join(f". The run warns: {each}" for each in found.cautions[:1])
        _remark(f"{model} is not accurate in phasor mode: {texts}{reasons}")


def _has_second_form(traced: Trace, package: str) -> bool:
    """Whether code of this `package` gives the model other equations in phasor mode."""
    classes = (c for c in traced.variant.model.__mro__ if c.__module__.partition(".")[0] == package)
    methods = (getattr(each, "fget", each) for c in classes for each in vars(c).values())
    if not any(inspect.isfunction(m) and "in_phasors" in m.__code__.co_names for m in methods):
        return False
    try:
        return trace(replace(traced.variant, in_phasors=True)).fingerprint() != traced.fingerprint()
    except CosimError:
        return True


def _remark(message: str) -> None:
    """A warning that fails no test, even if the tests turn warnings into errors."""
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.warn(message, stacklevel=3)


def _as_yielded(
    model: str, rig: _Scenario, set: _Overrides, models: _Models, plant: Plant
) -> dict[str, Estimate]:
    """The estimates as their author wrote them. The plant's ranges are widened to hold a value."""
    base, found = discover(models).model(model, plant.origin.folder), {}

    def estimates(self: Component) -> Estimates:
        for key, each in base.estimates(self):
            if self.is_estimated(key) and not math.isnan(each.value):
                found[key] = each
            yield key, each

    watched = type(base.__name__, (base,), {"estimates": estimates})
    load_plant(rig, set, {**(models or {}), model: watched})
    return found


def _components(plant: Plant, model: str) -> list[str]:
    """The names of the assemblies and the components that have this model."""
    found = [name for name, each in plant.origin.assemblies.items() if each.model == model]
    found += (name for name, each in plant.components.items() if each.model == model)
    _require(found, f'{plant.source}: no component has model = "{model}"')
    return found


def _values(plant: Plant) -> list[dict[str, float]]:
    return [component.values for component in plant.components.values()]


def _require(holds: object, message: str) -> None:
    if not holds:
        raise AssertionError(message)
