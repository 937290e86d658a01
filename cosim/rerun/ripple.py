"""Gives the waveform models of a network the ripple and the harmonics that phasors leave out.

Without those, the frequency of a single-phase plant would jump by a tenth of a hertz. So the models
take over a little before the moment, and are stepped together up to it. Meanwhile their inputs are
those of the phasor run, and the means of their slow states are kept to its values.
"""

import numpy as np

from cosim.master.loop import Loop
from cosim.master.time_grid import TICKS_PER_STEP
from cosim.rerun.driving import DrivenModel, table
from cosim.rerun.waves import Waves
from cosim.support.arrays import Array
from cosim.system.plant import Plant

TIME_TOGETHER = 0.24
"""Seconds. It is divided into windows, after each of which the slow states are corrected."""
WINDOWS, SAMPLES = 4, 120
"""The inputs are set, and the states are compared, so many times in each window."""
MOST_DEPARTURE = 0.005
"""The fraction by which an RMS voltage may have left the phasor run's in the last window."""
DEAD_VOLTAGE = 1.0


def step_together(plant: Plant, models: list[DrivenModel], waves: Waves) -> bool:
    """Step up to the moment of `waves`. Returns whether the state is still the phasor run's."""
    loop, rows = Loop(plant, {each.name: each.instance for each in models}), np.empty(2**12)
    steps = np.linspace(0, loop.plan.stop / TICKS_PER_STEP, WINDOWS * SAMPLES + 1)[1:].round()
    ticks = [*(int(each) * TICKS_PER_STEP for each in steps[:-1]), loop.plan.stop]
    times = (np.array(ticks) - ticks[-1]) / TICKS_PER_STEP * plant.experiment.step
    followers = [_Follower(each, waves, times) for each in models]
    for k, tick in enumerate(ticks):
        for each in followers:
            loop.c.restart |= each.set_inputs(k)
        loop.c.until = tick
        while loop.c.now < tick:
            loop.c.rows = 0
            loop.advance(len(rows), rows.ctypes.data, len(rows))
        for each in followers:
            each.compare(k)
    loop.drop_checkpoint()
    return all(each.keeps_its_voltage() and each.take_discrete_values() for each in followers)


class _Follower:
    """Keeps a model to the phasor run at the `times`."""

    def __init__(self, model: DrivenModel, waves: Waves, times: Array) -> None:
        self.model, self.times, model.waves = model, times, waves
        slow = model.slow_states()
        self.discrete = [n for n in slow if waves.is_discrete(model.name, model.shared[n])]
        slow = [name for name in slow if name not in self.discrete]
        self.inputs = table({at: model.wave(n, times) for n, at in model.inputs.items()}, times)
        self.flags = [at for name, at in model.inputs.items() if model.is_switch(name)]
        self.places, self.errors = table({model.now[n]: -model.wave(n, times) for n in slow}, times)
        self.older = [model.old.get(name, model.now[name]) for name in slow]
        efforts = zip(model.instance.coupling.efforts, model.efforts(times).items(), strict=True)
        variables = model.trace.variant.variables
        voltages = {at: wave for at, (name, wave) in efforts if variables[name].unit == "V"}
        self.terminals, wanted = table(voltages, times)
        self.squares = np.column_stack([(wanted**2).sum(axis=1), np.zeros(len(times))])
        """The sum of the squares of its voltages, by phasors and as found."""

    def set_inputs(self, k: int) -> bool:
        """Returns whether a flag has changed, which is a discontinuity."""
        (places, values), memory = self.inputs, self.model.memory
        before = memory[self.flags]
        self.model.overwrite(places, values[k])
        return bool((memory[self.flags] != before).any())

    def compare(self, k: int) -> None:
        """After a window, a line is fitted to each error. Hann's weights leave out the ripple."""
        memory, window = self.model.memory, slice(k + 1 - SAMPLES, k + 1)
        self.errors[k] += memory[self.places]
        self.squares[k, 1] = (memory[self.terminals] ** 2).sum()
        if (k + 1) % SAMPLES == 0 and self.older:
            ages, weights = self.times[window] - self.times[k], np.hanning(SAMPLES) ** 0.5
            _, error = np.polyfit(ages, self.errors[window], 1, w=weights)
            now, old = memory[self.places] - error, memory[self.older] - error
            self.model.overwrite([*self.places, *self.older], np.append(now, old))

    def keeps_its_voltage(self) -> bool:
        """It does not with thyristors, which need another excitation than phasors find."""
        wanted, found = np.average(self.squares[-SAMPLES:], 0, np.hanning(SAMPLES)) ** 0.5
        return bool(abs(found - wanted) < MOST_DEPARTURE * wanted + DEAD_VOLTAGE)

    def take_discrete_values(self) -> bool:
        """Timers and counts get the phasor run's values. Returns whether the switches have them."""
        model = self.model
        wanted = {name: model.wave(name, self.times)[-1] for name in self.discrete}
        agrees = all(
            model.memory[model.now[n]] == wanted[n] for n in filter(model.is_switch, wanted)
        )
        model.overwrite([*map(model.now.__getitem__, wanted)], np.array([*wanted.values()]))
        return agrees
