"""The states with which the waveform models take over from a phasor run."""

import contextlib
from collections.abc import Collection
from dataclasses import replace

from cosim.component.algorithm import Algorithm
from cosim.component.ports import ThreePhase
from cosim.errors import RunError
from cosim.instances.base import CallFailed, Snapshot
from cosim.instances.factory import InstanceFactory
from cosim.master.loop import StepFailed
from cosim.rerun.counterparts import derivatives_of
from cosim.rerun.driving import DRIVING_TIME, DrivenModel
from cosim.rerun.ripple import TIME_TOGETHER, step_together
from cosim.rerun.waves import Waves
from cosim.system.plant import Plant, subsystems

HISTORY = DRIVING_TIME + TIME_TOGETHER
"""The seconds before the moment for which the states of the phasor run are needed."""
UNSETTLED = 1e-4
"""The relative difference, after two driving times, above which a value has not settled."""


class WaveformStates:
    """`states` has one for each of the `members`. The models' own warnings are dropped.

    `compiled` is the `plant` with its binaries.
    """

    def __init__(
        self, plant: Plant, compiled: Plant, members: Collection[str], waves: Waves
    ) -> None:
        self.states: dict[str, Snapshot] = {}
        self.warnings: list[str] = []
        self._plant, self._waves, self._messages = plant, waves, [""]
        components = {name: replace(compiled.components[name], every=1) for name in members}
        self._alone = replace(
            compiled, components=components, connections=[], bonds=[], trajectories=[]
        ).with_experiment(master=replace(plant.experiment.master, name=None, algorithm=Algorithm))
        self._factory = InstanceFactory(self._alone, lambda *said: self._messages.append(said[2]))
        for group in subsystems(plant.components, plant.nodes, ()):
            with contextlib.ExitStack() as self._stack:
                try:
                    own = [name for name in group if name in members]
                    for model in self._together(group) or [self._driven(n, waves) for n in own]:
                        model.memory[model.instance.coupling.dynamics["warned"]] = 0
                        self.states[model.name] = model.instance.snapshot()
                        self._warn_if_unsettled(model)
                except CallFailed as error:
                    raise RunError(
                        f"{plant.source}: {plant.label(error.args[0])} cannot take over the state "
                        f"of the phasor run at t = {waves.moment:.12g} s: {self._messages[-1]}; "
                        "rerun from an earlier time"
                    ) from None

    def _together(self, group: list[str]) -> list[DrivenModel]:
        """The models with their ripple, or none if they cannot be given it.

        An imported FMU has reached the moment already, so it cannot be stepped with them.
        """
        plant, waves = self._plant, self._waves
        earlier = waves.before(TIME_TOGETHER, was_steady=plant.experiment.start_from == "steady")
        is_electrical = any(ThreePhase in plant.components[name].ports.values() for name in group)
        if earlier and is_electrical and self._alone.components.keys() >= {*group}:
            early = self._alone.with_experiment(start=earlier.moment, stop=waves.moment)
            with contextlib.suppress(CallFailed, StepFailed):
                models = [self._driven(name, earlier) for name in group]
                return models if step_together(early, models, waves) else []
        return []

    def _driven(self, name: str, waves: Waves, seconds: float = DRIVING_TIME) -> DrivenModel:
        instance = self._factory.make_compiled(self._alone.components[name])
        self._stack.callback(instance.close)
        model = DrivenModel(self._plant, instance, waves)
        model.drive(seconds)
        return model

    def _warn_if_unsettled(self, model: DrivenModel) -> None:
        """A value that phasors lack is right only if it has forgotten its start value."""
        if not model.unknown:
            return
        times = DRIVING_TIME, DRIVING_TIME * 0.7
        long, short = (self._driven(model.name, self._waves, each).memory for each in times)
        for name, at in ((name, model.now[name]) for name in model.unknown):
            if abs(long[at] - short[at]) > UNSETTLED * abs(long[at]) + 1e-9:
                self.warnings.append(
                    f"{self._plant.label(model.name)}: its phasor form has no "
                    f"{derivatives_of(model.trace).get(name, name)}, which takes more than "
                    f"{DRIVING_TIME:g} s to settle, so it is wrong at the start of the rerun; keep "
                    "it in the model's phasor form, or rerun from an earlier time"
                )
                return
