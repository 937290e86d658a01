"""A plant, started and ready to be stepped."""

import contextlib
import time
from collections.abc import Iterator

import numpy as np

from cosim.compiler.kernels import POWERS
from cosim.errors import InputError, RunError
from cosim.fmi.instance import CallFailed
from cosim.master import steady
from cosim.master.loop import Array, Loop, StepFailed
from cosim.master.start import start
from cosim.master.units import instantiated
from cosim.scenario.plant import Plant

ENERGY_TERMS = (*POWERS, "stored")
BLOCK_SECONDS = 0.05
"""C returns to Python about this often, which bounds the delay after Ctrl-C."""
BLOCK_VALUES = 2**16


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
                self.warnings += start(self._loop)
                self._initial_energies = self._read_energies()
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
