"""A plant, started and ready to be stepped."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean

import numpy as np

from cosim.component.expression import Mode
from cosim.errors import InputError, RunError
from cosim.fmi.instance import CallFailed
from cosim.master import steady
from cosim.master.graphs import islands
from cosim.master.loop import Array, Loop, StepFailed
from cosim.master.units import instantiated
from cosim.scenario.plant import Plant

ENERGY_TERMS = ("taken", "supplied", "delivered", "lost", "stored")
BLOCK_SECONDS = 0.05
"""C returns to Python about this often, which bounds the delay after Ctrl-C."""
BLOCK_VALUES = 2**16
SETTLING_STEP = 1e-5
"""As a share of the step. Its few repeats take far less time than any result could show."""


class Simulation:
    """A context manager. Entering it compiles, instantiates and finds the starting state."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.warnings = [*plant.warnings]
        self.stepping_seconds = 0.0
        self._complaint = ("an FMU", "it returned an error")

    def __enter__(self) -> "Simulation":
        with contextlib.ExitStack() as stack:
            self.units = stack.enter_context(instantiated(self.plant, self._hear))
            self._loop = Loop(self.plant, self.units)
            try:
                self._start()
            except (CallFailed, StepFailed, steady.NoSteadyState) as error:
                raise self._failure_to_start(error) from None
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def steps(self) -> int:
        return int(self._loop.c.steps)

    @property
    def time(self) -> float:
        return self._loop.plan.seconds(self._loop.c.now)

    def blocks(self) -> Iterator[Array]:
        """Rows of time and the recorded signals, each block valid until the next is taken.

        After a failure come the rows so far, and then RunError.
        """
        loop, width = self._loop, 1 + len(self.plant.recorded)
        rows, steps = np.empty((max(2, BLOCK_VALUES // width), width)), 16
        while loop.c.now < loop.c.stop:
            began, first, failure = time.perf_counter(), loop.c.steps, None
            try:
                loop.advance(steps, rows)
            except (CallFailed, StepFailed) as error:
                failure = self._failure(error)
            took = time.perf_counter() - began
            self.stepping_seconds += took
            steps = max(
                1, min(8 * steps, int((loop.c.steps - first) * BLOCK_SECONDS / (took + 1e-9)))
            )
            yield rows[: loop.c.rows]
            if failure:
                raise failure
        for unit in self.units.values():
            unit.instance.terminate()

    def energies(self) -> dict[str, dict[str, float]] | None:
        """Each unit's energy terms since the start, or None if one of them is not a number."""
        try:
            now = self._read_energies()
        except CallFailed:
            return None
        return {
            name: {
                term: value - self._initial_energies[name][term] for term, value in terms.items()
            }
            for name, terms in now.items()
        }

    def _read_energies(self) -> dict[str, dict[str, float]]:
        names = [f"coupling.{term}" for term in ENERGY_TERMS]
        return {
            name: dict(zip(ENERGY_TERMS, unit.instance.get(*names), strict=True))
            for name, unit in self.units.items()
        }

    def _start(self) -> None:
        seeking = self.plant.start_from == "steady"
        self._set_all({"coupling.step": self.plant.step})
        self._set_all({"coupling.mode": Mode.SEEK if seeking else Mode.SETTLE})
        guesses = self._share_guesses() if seeking else {}
        for unit in self.units.values():
            unit.instance.exit_initialisation()

        # Vanishing steps give each algebraic variable the value that the states imply. One absorbs
        # any impulse, and a signal that arrives a step late needs one more.
        self._set_all({"coupling.mode": Mode.SETTLE})
        self._loop.read_signals()
        for _ in range(2 + min(len(self._loop.plan.late_signals()), 20)):
            self._loop.c.restart = True
            self._loop.shoot(SETTLING_STEP * self.plant.step, 1)
        self._set_all({"coupling.restart": 1})

        if seeking:
            self._set_all({"coupling.mode": Mode.SEEK})
            for island in islands(self.plant):
                loop = Loop(self.plant, {name: self.units[name] for name in island})
                loop.read_signals()
                self.warnings += steady.settle(loop)
            self._loop.restore(self._loop.save())
            self._loop.read_signals()
            self._compare_with(guesses)
        self._set_all({"coupling.mode": Mode.RUN})
        self._initial_energies = self._read_energies()

    def _share_guesses(self) -> dict[int, float]:
        """Every port on a node starts from the mean of the guesses made there.

        A guess of zero is no guess. One may follow from another node's, as across a gear.
        """
        conductors = self._loop.plan.conductors
        known: dict[int, float] = {}
        while True:
            guesses: dict[int, list[float]] = defaultdict(list)
            for name, unit in self.units.items():
                for conductor, reference in unit.coupling.hints:
                    (guess,) = unit.instance.get_references([reference])
                    if guess and conductors[name][conductor] not in known:
                        guesses[conductors[name][conductor]].append(guess)
            if not guesses:
                return known
            known |= {unknown: fmean(values) for unknown, values in guesses.items()}
            for name, unit in self.units.items():
                pairs = zip(unit.coupling.efforts, conductors[name], strict=True)
                unit.instance.set_references({at: known[k] for at, k in pairs if k in guesses})

    def _compare_with(self, guesses: dict[int, float]) -> None:
        """Warn of a steady state far from normal, such as that of a collapsed plant."""
        for node in self.plant.nodes:
            (part, port), unknowns = node.ports[0], self._loop.plan.node_unknowns[node.name]
            if len(unknowns) == 1 and unknowns[0] in guesses:
                effort, normal = node.kind.effort_names[0], guesses[unknowns[0]]
                (found,) = self.units[part].instance.get(f"{port}.{effort}")
                if not 0.5 < found / normal < 2:
                    self.warnings.append(
                        f"{node.name} starts at {found / normal:.0%} of its normal {effort}, "
                        f"{normal:.4g} {node.kind.effort_unit}; check the ratings and the load. A "
                        "plant can have several steady states: to find another, start nearer to "
                        "rated conditions and ramp from there"
                    )

    def _set_all(self, values: dict[str, float]) -> None:
        for unit in self.units.values():
            unit.instance.set(values)

    def _hear(self, name: str, is_error: bool, message: str) -> None:
        if is_error:
            self._complaint = (name, message)
        else:
            self.warnings.append(self._located(name, message))

    def _located(self, name: str, message: str) -> str:
        return f"{name} at t = {self._loop.plan.seconds(self._loop.c.end):.9g} s: {message}"

    def _failure(self, error: Exception) -> RunError:
        return RunError(f"{self.plant.source}: {self._located(*error.args or self._complaint)}")

    def _failure_to_start(self, error: Exception) -> Exception:
        if self.plant.start_from == "rest":
            return self._failure(error)
        name, cause = error.args or self._complaint
        found = f"{name} {cause}" if isinstance(error, steady.NoSteadyState) else f"{name}: {cause}"
        return InputError(
            f"{self.plant.source}: simulation.start_from: no steady state was found "
            f'({found}); check its values, or use start_from = "rest" to watch what happens'
        )
