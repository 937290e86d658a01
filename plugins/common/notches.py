"""What the models that cut notches in the voltage, or that read them, need of their step."""

from cosim.component import Assignments, Component, Expr, Sampled, where

LONGEST_STEP = 1.5e-4  # s: this limit serves after a start from rest


class ResolvesNotches(Component):
    """A model that must take every step of the plant, since a notch lasts only a few of them."""

    _plant_step = Sampled("s", "The step during a steady start, when no model has one of its own")

    @property
    def takes_every_step(self) -> Expr:
        return self.dt <= where(self._plant_step > 0, 1.5 * self._plant_step, LONGEST_STEP)

    def update(self) -> Assignments:
        yield from super().update()
        if not self.in_phasors:
            yield self._plant_step, where(self.seeking, self.dt, self._plant_step)
