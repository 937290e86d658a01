"""Ten ordinary Modelica models, each in a village plant in place of the same law of our own.

Each is exported by OpenModelica with its defaults, and has start values that do not fit the plant.
The mill starts at 1 s. Run with `-s` to see the largest differences.
"""

import numpy as np
import pytest

import cosim
from bench import example
from cosim.component import (
    Component,
    Input,
    Output,
    Shaft,
    State,
    Water,
    delay,
    interpolate,
    vector,
)
from openmodelica import modelica_fmu, needs_openmodelica

pytestmark = needs_openmodelica

SPEED = "generator.shaft.speed"
THREE_PHASE = {"terminal": {"voltage": "v", "current": "i"}}


class RadioLink(Component):
    sent, received = Input("Hz", "", default=50), Output("Hz", "")

    def equations(self):
        yield self.received == delay(self.sent, 0.15, start=50)


class CurveTurbine(Component):
    """The law of TableTurbine.mo."""

    opening = Input("1", "", default=1)
    inlet, shaft = Water(), Shaft()
    jet = State("1", "", start=1)

    def equations(self):
        jet, q = self.jet, self.opening * self.jet
        yield jet * abs(jet) == self.inlet.head / 58.5
        efficiency = interpolate(q, vector(0, 0.2, 0.5, 0.8, 1), vector(0, 0.62, 0.76, 0.8, 0.78))
        torque = efficiency * 9810 * 0.05 * q * 58.5 / 157.08
        yield self.inlet.flow == 0.05 * q
        yield self.shaft.torque == -torque * (2 * jet - self.shaft.speed / (50 * np.pi))

    def guess(self):
        yield self.shaft.speed, 157


def village(*, governed=True):
    plant = example("village")
    # With the step left out, our controllers and meters would take longer steps than the FMU.
    plant["simulation"] = {"stop": 2.5, "step": "50 us"}
    del plant["events"][1:]
    plant["record"]["signals"] = [SPEED, "meter.frequency", "meter.voltage", "meter.active_power"]
    plant["record"]["signals"] += ["turbine.opening", "intake.outlet.flow", "turbine.inlet.head"]
    if governed:
        del plant["components"]["ballast"]
        plant["nodes"]["bus"].remove("ballast.terminal")
        plant["signals"] = {k: v for k, v in plant["signals"].items() if "ballast" not in k}
        plant["components"]["generator"]["inertia"] = 6
        plant["components"]["governor"] = {"model": "governor"}
        plant["signals"]["governor.frequency"] = "meter.frequency"
        plant["signals"]["turbine.opening"] = "governor.opening"
    return plant


def rename(plant, names):
    """Give the signals the names that the FMU's variables have."""
    plant["signals"] = {names.get(k, k): names.get(v, v) for k, v in plant["signals"].items()}
    plant["record"]["signals"] = [names.get(each, each) for each in plant["record"]["signals"]]


GOVERNOR = {"governor.frequency": "governor.f", "governor.opening": "governor.gate"}


def block_governor(fmu):
    plant = village()
    ours = {"model": "governor", "gain": 3, "droop": 0.04, "opening_time": 8, "closing_time": 8}
    plant["components"]["governor"] = fmu or ours
    rename(plant, GOVERNOR if fmu else {})
    return plant


def delayed_governor(fmu):
    plant = village()
    if fmu:
        plant["components"]["governor"] = fmu
        rename(plant, GOVERNOR)
    else:
        plant["components"]["link"] = {"model": RadioLink}
        plant["signals"] |= {"link.sent": "meter.frequency", "governor.frequency": "link.received"}
    return plant


def exciter(fmu):
    plant = village()
    plant["components"]["regulator"] |= {"knee": 49, "ceiling": 2.6}
    plant["record"]["signals"].append("generator.excitation")
    if fmu:
        plant["components"]["regulator"] = fmu
        names = {"voltage": "V", "frequency": "f", "excitation": "efd"}
        rename(plant, {f"regulator.{k}": f"regulator.{v}" for k, v in names.items()})
    return plant


def table_turbine(fmu):
    plant = village()
    plant["components"]["turbine"] = {"model": CurveTurbine}
    if fmu:
        ports = {"shaft": {"speed": "n", "torque": "-torque"}, "inlet": {"head": "H", "flow": "Q"}}
        plant["components"]["turbine"] = fmu | {"ports": ports}
        rename(plant, {"turbine.opening": "turbine.needle", "turbine.inlet.head": "turbine.H"})
    return plant


def scheduled_fan(fmu):
    plant = village()
    plant["nodes"]["shaft"].append("fan.shaft")
    if fmu:
        plant["components"]["fan"] = fmu | {"ports": {"shaft": {"speed": "w", "torque": "tau"}}}
    else:
        ours = {"model": "torque_load", "rated_power": 4000, "rated_speed": 157.08, "loading": 0.5}
        plant["components"]["fan"] = ours
        plant["events"].insert(0, {"at": 0.3, "ramp": 0.5, "set": {"fan.loading": 1}})
    return plant


def surge_tank(fmu):
    plant = village()
    ours = {"model": "surge_tank", "area": 0.05, "throttle": 2000, "bottom": 40, "top": 75}
    ports = {"foot": {"head": "H", "flow": "Q"}}
    plant["components"]["tank"] = fmu | {"ports": ports} if fmu else ours
    plant["components"]["tunnel"] = {"model": "penstock", "length": 400, "bore": 0.25}
    plant["nodes"]["top"] = ["intake.outlet", "tunnel.inlet"]
    plant["nodes"]["foot"] = ["tunnel.outlet", "tank.foot", "penstock.inlet"]
    return plant


def water_column(fmu):
    plant = village()
    plant["components"]["penstock"]["friction"] = 0.02
    if fmu:
        ports = {"inlet": {"head": "H_top", "flow": "Q"}}
        ports["outlet"] = {"head": "H_bottom", "flow": "-Q"}
        plant["components"]["penstock"] = fmu | {"ports": ports}
    return plant


def inductive_load(fmu):
    plant = village()
    if fmu:
        plant["components"]["houses"] = fmu | {"ports": THREE_PHASE}
    return plant


def ballast_controller(fmu):
    plant = village(governed=False)
    del plant["components"]["ballast"]["balancing"], plant["signals"]["ballast.load_current"]
    plant["record"]["signals"].append("ballast.duty")
    if fmu:
        plant["components"]["ballast"] = fmu | {"ports": THREE_PHASE}
        rename(plant, {"ballast.frequency": "ballast.f"})
    return plant


def load_shedding(fmu):
    """In our plant an event sheds the load, 0.2 s after the frequency has fallen to 49.3 Hz."""
    plant = village()
    plant["components"]["heater"] = {"model": "load", "power": 2000}
    plant["nodes"]["village"].append("heater.terminal")
    if fmu:
        plant["components"]["relay"] = fmu
        plant["signals"] |= {"relay.f": "meter.frequency", "heater.connected": "relay.closed"}
    else:
        unshed = cosim.run(plant, set={"record.every": "50 us", "simulation.stop": 1.5})
        crossing = unshed.time[np.flatnonzero(unshed["meter.frequency"] < 49.3)[0]]
        plant["events"].append({"at": crossing + 0.2, "set": {"heater.connected": False}})
    return plant


PLANTS = [block_governor, delayed_governor, exciter, table_turbine, scheduled_fan, surge_tank]
PLANTS += [water_column, inductive_load, ballast_controller, load_shedding]


@pytest.mark.parametrize("plant", PLANTS)
def test_a_modelica_model_drops_in_for_ours(plant):
    ours = cosim.run(plant(None))
    fmu = {"fmu": str(modelica_fmu(plant.__name__.title().replace("_", "")))}
    for table in (fmu, fmu | {"solver": "cvode"}):
        theirs = cosim.run(plant(table))
        errors = {
            name: np.abs(theirs[other] - ours[name]).max() / np.abs(ours[name]).max()
            for name, other in zip(ours, theirs, strict=True)
        }
        print(plant.__name__, table.get("solver", "default"), f"{max(errors.values()):.4%}")
        assert max(errors.values()) < 0.005, errors
        # Half a percent would hide a poor start, so the speed must agree to 0.02 Hz. The meter will
        # not do, because its reading jumps at each zero crossing, which may fall beside a row.
        assert theirs[SPEED] == pytest.approx(ours[SPEED], abs=0.02 * np.pi)
        # Our regulator warns of its knee, which its FMU cannot. An FMU must add no warning.
        assert {*theirs.warnings} <= {*ours.warnings}
