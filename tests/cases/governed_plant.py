"""A stranger's models of a governed hydro set in per unit, and their linearisation by hand.

They have the equations of GENCLS and HYGOV, as power-system programs know them.
"""

import numpy as np

from cosim.component import Angle, Component, Input, Output, Parameter, State, der, pi

M, LOAD, R, TEMPORARY_DROOP, TR, TF, TG, TW = 8, 0.6, 0.04, 0.5, 2, 0.05, 0.2, 1
ANDES = [-0.0765 + 0.37615j, -2.10068, -6.29504, -21.38462]
"""From ANDES 2.0.0, with the values above, a load of constant power, and qNL = 0."""


class Machine(Component):
    """The swing equation."""

    power = Input("1", "Of the turbine", default=LOAD)
    speed = State("1", "", start=1)
    angle = Angle("")

    def equations(self):
        yield M * der(self.speed) == self.power - LOAD
        yield der(self.angle) == 2 * pi * 60 * (self.speed - 1)


class Hygov(Component):
    """A governor with a temporary droop, and a rigid water column."""

    temporary_droop = Parameter("1", "", default=TEMPORARY_DROOP)
    speed = Input("1", "", default=1)
    power = Output("1", "")
    error = State("1", "")
    integral, gate, flow = (State("1", "", start=LOAD) for _ in range(3))

    def equations(self):
        r, head = self.temporary_droop, (self.flow / self.gate) ** 2
        wanted = self.integral + self.error / r
        yield TF * der(self.error) == 1 - self.speed - R * (wanted - LOAD) - self.error
        yield r * TR * der(self.integral) == self.error
        yield TG * der(self.gate) == wanted - self.gate
        yield TW * der(self.flow) == 1 - head
        yield self.power == head * self.flow


MODELS = {"machine": Machine, "hygov": Hygov}
SCENARIO = {
    "simulation": {"stop": 1, "step": 1e-3},
    "components": {"machine": {"model": "machine"}, "governor": {"model": "hygov"}},
    "signals": {"machine.power": "governor.power", "governor.speed": "machine.speed"},
}


def by_hand(r=TEMPORARY_DROOP):
    """The eigenvalues, and the machine's share in each. The states are in the order above."""
    matrix = [
        [0, 0, 0, -2 / M, 3 / M],
        [-1 / TF, -(1 + R / r) / TF, -R / TF, 0, 0],
        [0, 1 / (r * TR), 0, 0, 0],
        [0, 1 / (r * TG), 1 / TG, -1 / TG, 0],
        [0, 0, 0, 2 / (LOAD * TW), -2 / (LOAD * TW)],
    ]
    values, vectors = np.linalg.eig(matrix)
    machine = vectors[0] * np.linalg.inv(vectors)[:, 0]
    order = [k for k in np.argsort(-values.real) if values[k].imag >= 0]
    return values[order], (abs(machine) / (abs(machine) + abs(1 - machine)))[order]
