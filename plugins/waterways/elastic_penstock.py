"""The elastic penstock, for studies of water hammer."""

from cosim.component import (
    Conditions,
    Energy,
    Equations,
    Expr,
    Parameter,
    State,
    delay,
    der,
    g,
    rho,
    total,
    vector,
)

from .pipe import Pipe

REACHES = 4


class ElasticPenstock(Pipe):
    """Penstock with water hammer, by the method of characteristics in four reaches.

    The waves H + B Q and H - B Q, where B = a / (g A), cross each reach unchanged except for steady
    friction. Real waves die away somewhat faster. Cavitation is not modelled. The model warns if
    the pressure falls to vapour pressure at either end or between two reaches, assuming an even
    slope. In a start from rest, the pipe is full of still water at the head of its inlet.
    """

    wave_speed = Parameter("m/s", "Speed of a pressure wave", gt=0)
    inlet_elevation = Parameter("m", "Height of the upper end above the datum", default=0)

    _head = State("m", "Head between the reaches", size=REACHES - 1)
    _flow = State("m^3/s", "Discharge between the reaches", size=REACHES - 1)
    _energy = State("J", "Energy that the waves have gained since the start")

    @property
    def crossing_time(self) -> Expr:
        return self.length / (REACHES * self.wave_speed)

    def waves(self) -> tuple[Expr, Expr, Expr, Expr]:
        """The head, the waves down and up, and a reach's friction loss, at the reaches' ends."""
        H = vector(self.inlet.head, self._head, self.outlet.head)
        Q = vector(self.inlet.flow, self._flow, -self.outlet.flow)
        return (
            H,
            H + self.impedance * Q,
            H - self.impedance * Q,
            self.resistance / REACHES * Q * abs(Q),
        )

    @property
    def impedance(self) -> Expr:
        return self.wave_speed / (g * self.area)

    def equations(self) -> Equations:
        _, down, up, loss = self.waves()
        sent_down, sent_up = (down - loss)[:-1], (up + loss)[1:]
        still_water = self.inlet.head

        yield "wave down", down[1:] == delay(sent_down, self.crossing_time, start=still_water)
        yield "wave up", up[:-1] == delay(sent_up, self.crossing_time, start=still_water)
        yield der(self._energy) == self._power(sent_down, sent_up) - self._power(down[1:], up[:-1])
        yield from self.readings()

    def _power(self, down: Expr, up: Expr) -> Expr:
        return rho * g / (4 * self.impedance) * total(down**2 + up**2)

    def energy(self) -> Energy:
        _, down, up, loss = self.waves()
        lost = self._power(down[:-1], up[1:]) - self._power((down - loss)[:-1], (up + loss)[1:])
        return Energy(lost=lost, stored=self._energy)

    def validity(self) -> Conditions:
        along = vector(*(k / REACHES for k in range(REACHES + 1)))
        elevation = self.inlet_elevation + along * (self.outlet_elevation - self.inlet_elevation)
        yield from self.check_vapour_pressure(self.waves()[0] - elevation)
        yield (
            "the step is longer than a quarter of length / wave_speed, so the waves are too slow; "
            "shorten it, or use the rigid penstock",
            self.dt <= self.crossing_time,
        )
