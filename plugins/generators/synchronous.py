"""A synchronous machine from its data sheet."""

from itertools import pairwise

from cosim.component import (
    Assignments,
    Energy,
    Equations,
    Expr,
    Faults,
    Input,
    Output,
    Parameter,
    State,
    der,
    total,
    vector,
)

from ..phases import angular
from .stator import SynchronousMachine


class Synchronous(SynchronousMachine):
    """Synchronous machine from its data sheet, with a field winding and a damper on each axis.

    Stator transients are kept. There is no saturation and no iron loss. Reactances are per unit
    of the machine's rating, with the classical definitions (|| is "in parallel with"):

        xd'  = xl + xad || xf           Td0'  = (xad + xf) / (w rf)
        xd'' = xl + xad || xf || xkd    Td0'' = (xkd + xad || xf) / (w rkd)
        xq'' = xl + xaq || xkq          Tq0'' = (xaq + xkq) / (w rkq)
    """

    rated_power = Parameter("VA", "Rated apparent power", gt=0)
    rated_voltage = Parameter("V", "Rated line-to-line RMS voltage", gt=0)
    rated_frequency = Parameter("Hz", "Rated frequency", gt=0)
    ra = Parameter("1", "Stator resistance", ge=0)
    xl = Parameter("1", "Stator leakage reactance", ge=0)
    x0 = Parameter("1", "Zero-sequence reactance", gt=0)
    xd = Parameter("1", "Synchronous reactance, d axis", gt=0)
    xd_transient = Parameter("1", "Transient reactance, d axis", gt=0)
    xd_subtransient = Parameter("1", "Subtransient reactance, d axis", gt=0)
    xq = Parameter("1", "Synchronous reactance, q axis", gt=0)
    xq_subtransient = Parameter("1", "Subtransient reactance, q axis", gt=0)
    td0_transient = Parameter("s", "Open-circuit transient time constant, d axis", gt=0)
    td0_subtransient = Parameter("s", "Open-circuit subtransient time constant, d axis", gt=0)
    tq0_subtransient = Parameter("s", "Open-circuit subtransient time constant, q axis", gt=0)
    excitation = Input("1", "Field voltage; 1 gives rated voltage on open circuit", default=1)

    field_current = Output("1", "Field current; 1 gives rated voltage on open circuit")

    _i_f = State("A", "Field current, referred to the stator")
    _i_kd = State("A", "Damper current on the d axis, referred to the stator")
    _i_kq = State("A", "Damper current on the q axis, referred to the stator")

    def windings(self) -> tuple[Expr, Expr, Expr]:
        """Resistance, flux linkage and inward current of the windings d, q, 0, f, kd and kq."""
        Z = self.rated_voltage**2 / self.rated_power
        w = angular(self.rated_frequency)

        x_ad, x_aq = self.xd - self.xl, self.xq - self.xl
        x_f = 1 / (1 / (self.xd_transient - self.xl) - 1 / x_ad)
        x_kd = 1 / (1 / (self.xd_subtransient - self.xl) - 1 / (self.xd_transient - self.xl))
        x_kq = 1 / (1 / (self.xq_subtransient - self.xl) - 1 / x_aq)
        r_f = (x_ad + x_f) / (w * self.td0_transient)
        r_kd = (x_kd + self.xd_transient - self.xl) / (w * self.td0_subtransient)
        r_kq = (x_aq + x_kq) / (w * self.tq0_subtransient)

        i = vector(-self._i_d, -self._i_q, -self._i_0, self._i_f, self._i_kd, self._i_kq)
        psi_ad = Z / w * x_ad * (self._i_f + self._i_kd - self._i_d)
        psi_aq = Z / w * x_aq * (self._i_kq - self._i_q)
        leakage = Z / w * vector(self.xl, self.xl, self.x0, x_f, x_kd, x_kq)
        psi = leakage * i + vector(psi_ad, psi_aq, 0, psi_ad, psi_ad, psi_aq)
        return Z * vector(self.ra, self.ra, self.ra, r_f, r_kd, r_kq), psi, i

    @property
    def no_load_field_current(self) -> Expr:
        return self.rated_power / (self.rated_voltage * (self.xd - self.xl))

    def equations(self) -> Equations:
        R, psi, i = self.windings()
        R_s, _, _, R_f, R_kd, R_kq = R
        psi_d, psi_q, psi_0, psi_f, psi_kd, psi_kq = psi
        v_f = R_f * self.no_load_field_current * self.excitation

        yield from self.stator(R_s, psi_d, psi_q, psi_0)
        yield "field", der(psi_f) + R_f * self._i_f == v_f
        yield "d damper", der(psi_kd) + R_kd * self._i_kd == 0
        yield "q damper", der(psi_kq) + R_kq * self._i_kq == 0
        yield self.field_current == self._i_f / self.no_load_field_current
        yield self.field_power == v_f * self._i_f
        yield self.copper_loss == total(R * i**2)

    def guess(self) -> Assignments:
        yield self._i_f, self.no_load_field_current * self.excitation
        yield self.shaft.speed, angular(self.rated_frequency) / self.pole_pairs

    def energy(self) -> Energy:
        _, psi, i = self.windings()
        return self.balance(total(psi * i) / 2, self.field_power)

    def check(self) -> Faults:
        for order in (
            ("xl", "xd_subtransient", "xd_transient", "xd"),
            ("xl", "xq_subtransient", "xq"),
            ("td0_subtransient", "td0_transient"),
        ):
            for small, large in pairwise(order):
                low, high = getattr(self, small), getattr(self, large)
                if low >= high:
                    rule = " < ".join(order)
                    yield small, f"{low:g} is impossible with {large} = {high:g}; expected {rule}"
