"""Many small consumers that come and go."""

from math import isnan

from cosim.component import (
    Assignments,
    Expr,
    Faults,
    Input,
    Parameter,
    Rating,
    Ratings,
    Switch,
    floor,
    given,
    maximum,
    minimum,
    vector,
    where,
)

from .impedance import Impedance

DRAW_PERIOD = 5e-3  # s between random draws
PRIME = 94_906_249  # Its square is still an exact double.


class Households(Impedance):
    """Houses with a steady load each, and one appliance each that is switched at random.

    On and off times are exponentially distributed. A run starts with the mean number of appliances
    on. The same `seed` gives the same history at any step up to 5 ms.

    Give either `total_houses` or `houses`. A total is shared as evenly as whole houses allow, so
    250 puts 84 on phase a and 83 on each of the others.

    `demand_ratio` lets the mean demand follow a curve, such as that of a day. It scales the steady
    load at once. It also scales the mean number of appliances that are on, until all are on, by
    changing how long they stay off. That number follows within about `on_time`.
    """

    total_houses = Parameter(
        "1", "Houses in all, shared among the phases", ge=0, whole=True, optional=True
    )
    houses = Parameter(
        "1", "Houses on each phase, unless total_houses is given", ge=0, whole=True, per_phase=True
    )
    base_power = Parameter("W", "Steady load of one house", ge=0, usual=(5, 2e4))
    appliance_power = Parameter("W", "Load of one appliance", ge=0, usual=(5, 2e4))
    on_time = Parameter("s", "Mean time that an appliance stays on", default=60, gt=0)
    off_time = Parameter("s", "Mean time that an appliance stays off", default=180, gt=0)
    seed = Parameter("1", "Seed of the random switching", default=1, ge=0, le=1e7, whole=True)

    demand_ratio = Input(
        "1", "Mean demand, as a multiple of what the parameters give", default=1, ge=0
    )

    appliances = Switch("1", "Appliances that are on", per_phase=True, every=DRAW_PERIOD)

    @property
    def houses_on_each_phase(self) -> Expr:
        if not given(self.total_houses):
            return vector(self.houses)
        if self.single_phase:
            return vector(self.total_houses)
        return floor((self.total_houses + vector(2, 1, 0)) / 3)

    @property
    def demand(self) -> Expr:
        steady = self.houses_on_each_phase * self.base_power * self.demand_ratio
        return steady + self.appliances * self.appliance_power

    def initial(self) -> Assignments:
        houses = self.houses_on_each_phase
        mean = houses * self.demand_ratio * self.on_time / (self.on_time + self.off_time)
        yield self.appliances, minimum(floor(mean + 0.5), houses)

    def update(self) -> Assignments:
        on, ratio = self.appliances, self.demand_ratio
        lines = "abc".index(self.phase) if self.single_phase else vector(0, 1, 2)
        draw = _uniform(3 * floor(self.time / DRAW_PERIOD + 1e-6) + lines, self.seed)
        # A whole cycle takes (on_time + off_time) / ratio, so the time off is `rest` / ratio.
        rest = maximum(self.off_time + (1 - ratio) * self.on_time, DRAW_PERIOD)
        starts = draw < (self.houses_on_each_phase - on) * ratio * DRAW_PERIOD / rest
        stops = 1 - draw <= on * DRAW_PERIOD / self.on_time
        yield from super().update()
        yield self.appliances, where(self.seeking, on, on + starts - stops)

    def ratings(self) -> Ratings:
        cycle = self.on_time + self.off_time
        fraction_on = min(float(self.demand_ratio * self.on_time / cycle), 1)
        mean = self.demand_ratio * self.base_power + fraction_on * self.appliance_power
        houses = [*map(float, self.houses_on_each_phase)]
        key, note = "total_houses" if given(self.total_houses) else "houses", ""
        if key == "houses" and not self.single_phase:
            note = f"it counts the houses on each phase, which makes {sum(houses):g} in all"
        yield from self.consumer_ratings(key, (n * mean for n in houses), note)
        is_uneven = self.appliance_power > 0 or len({*houses}) > 1
        yield "appliance_power", Rating("terminal", unbalances=bool(is_uneven))

    def check(self) -> Faults:
        yield from super().check()
        if given(self.total_houses) and not isnan(self.houses[0]):
            yield "total_houses", "is given together with houses, on each phase; remove one of them"
        least = 2 * DRAW_PERIOD * max(map(float, self.houses_on_each_phase))
        for key in ("on_time", "off_time"):
            if getattr(self, key) < least:
                yield key, f"is too short for so many houses; give {least:g} s or more"


def _uniform(key: Expr, seed: Expr) -> Expr:
    """A pseudo-random number in [0, 1) from two integers, by repeated squaring modulo a prime."""

    def wrapped(x: Expr) -> Expr:
        return x - PRIME * floor(x / PRIME)

    x = wrapped(key * 48_271 + 1_234_567)
    for offset in (seed * 7, seed + 7_654_321, 31_415_926):
        x = wrapped(x * x + wrapped(key) + offset)
    return maximum(x, 0) / PRIME
