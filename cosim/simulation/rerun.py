"""A waveform run that takes over the state, and the engine, of a phasor run."""

import math
import threading
from collections.abc import Callable

import numpy as np

from cosim.compiler.master_interface import Coupling
from cosim.errors import RunError
from cosim.fusing.plant import member_names
from cosim.instances.factory import build
from cosim.master.plan import Recording
from cosim.master.time_grid import TICKS_PER_STEP
from cosim.rerun.states import HISTORY, WaveformStates
from cosim.rerun.waves import Waves
from cosim.simulation.batch import BatchSimulation
from cosim.simulation.worker_client import WorkerClient
from cosim.system.plant import FUSED, Plant

SAMPLING = 5e-3
"""The shortest interval, in seconds, at which the last states of the phasor run are kept."""


class Rerun(BatchSimulation):
    """The plant's `lead_up` is stepped first. That is the first half of what `progress` is told."""

    def __init__(
        self,
        plant: Plant,
        real_time: float | None = None,
        progress: Callable[[float], object] | None = None,
        interrupt: threading.Event | None = None,
    ) -> None:
        self._tell = progress or (lambda _: None)
        super().__init__(plant, real_time, interrupt)

    @property
    def fraction_done(self) -> float:
        return (1 + super().fraction_done) / 2

    def _open(
        self, compiled: Plant, recording: Recording, interactive: bool, shape: tuple[int, ...]
    ) -> None:
        assert self.plant.lead_up
        phasor = BatchSimulation(self.plant.lead_up, interrupt=self.interrupt)
        self._engine, self._free, self._phasor = phasor._engine, phasor._free, phasor
        try:
            members, states = member_names(phasor.plant), {}
            waves = self._step_up_to_the_moment(phasor, is_fused=bool(members))
            if waves:
                found = WaveformStates(self.plant, compiled, members, waves)
                states, self._warnings = found.states, self._warnings + found.warnings
            if isinstance(self._engine, WorkerClient):
                progress = self._engine.hand_over(compiled, recording, states, shape)
                self._pages = self._engine.pages
            else:
                self._pages = np.empty(shape)
                progress = self._engine.hand_over(compiled, recording, states, self._pages)
        except BaseException:
            self._free()
            raise
        earlier = [w for w in phasor.warnings if w not in phasor.plant.origin.warnings]
        self._warnings += [f"before the rerun, in phasors: {each}" for each in earlier]
        self._texts = phasor.texts
        self._note(progress)

    def _step_up_to_the_moment(self, phasor: BatchSimulation, *, is_fused: bool) -> Waves | None:
        experiment, moment = phasor.plant.experiment, self.plant.experiment.start
        end = round((moment - experiment.start) / experiment.step) * TICKS_PER_STEP
        steps = math.ceil(SAMPLING / experiment.step)
        count, stride = math.ceil(HISTORY / (steps * experiment.step)), steps * TICKS_PER_STEP
        ticks, memories = sorted({max(end - k * stride, 0) for k in range(count + 1)}), []
        for until in ticks:
            try:
                for _ in phasor._blocks(until):
                    phasor._flush()
                    self._tell(phasor._progress.ticks / max(end, 1) / 2)
            except RunError as error:
                raise RunError(f"the phasor run failed before the rerun: {error}") from None
            if phasor._progress.ticks < until:
                raise RunError(
                    f"{self.plant.source}: the phasor run ended at t = {phasor.time:.9g} s, before "
                    "the rerun; rerun from an earlier time"
                )
            if is_fused:
                memories.append(phasor._call(self._engine.memory, FUSED))
        if not is_fused:
            return None
        coupling, times = Coupling.load(build(phasor.plant)[FUSED]), map(phasor._grid.time, ticks)
        return Waves(coupling, experiment.start, [*times], np.array(memories))
