"""An instance of an imported FMU. Its adapter in C answers the master as a compiled model does."""

import ctypes
import itertools
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from cosim.compiler.master_interface import Coupling
from cosim.fmi.import_settings import CVODE_TOLERANCE, ImportSettings
from cosim.instances.base import FMI_CALLS, CallFailed, DirectAccess, Instance, Snapshot
from cosim.instances.imported import clocks, port_tables
from cosim.instances.imported.binding import bind, life_cycle, type_code
from cosim.instances.imported.c import adapter
from cosim.instances.imported.context import ImportContext
from cosim.instances.imported.joint_system import Integrator
from cosim.instances.imported.own_clock import AdapterClock
from cosim.instances.imported.snapshot import AdapterSnapshot
from cosim.support.arena import Arena
from cosim.support.arrays import Array
from cosim.support.c_library import address
from cosim.system.component import ComponentSpec
from cosim.system.experiment import Experiment
from cosim.system.joint_systems import JointSystem
from cosim.system.plant import Plant
from cosim.system.signals import Signal

_SOLVERS = {"own": adapter.OWN_SOLVER, "cvode": adapter.CVODE, "euler": adapter.EULER}
_SIZED_BY_VARIABLES = ("m", "first_derivatives", "second_derivatives", "sent_cache")
_CONTROLS = ("step", "restart", "mode", "unconverged", "switched", "tentative")
_EVENT_CONTROLS = ("event_timing", "event_due", "next_instant", "reached")


class ImportedInstance(Instance):
    """The adapter holds only the scalar variables that the master needs.

    The master sets those in `driven`, and reads those in `connected` and in `recorded`. A program
    may also set those in `settable`, which are not sent to the FMU until it does. `sources`
    has the signal of each input that is connected.
    """

    own_clock: AdapterClock

    def __init__(
        self,
        settings: ImportSettings,
        component: ComponentSpec,
        context: ImportContext,
        experiment: Experiment,
        *,
        driven: Collection[str],
        connected: Collection[str],
        recorded: Collection[str],
        settable: Collection[str],
        sources: Mapping[str, Signal],
    ) -> None:
        self.settings, self.context, self.start = settings, context, experiment.start
        self.arena, self._starts_steady = Arena(), experiment.start_from == "steady"
        self.integrator: Integrator | None = None
        can_roll_back = component.capabilities.can_roll_back
        struct = adapter.Adapter(
            life=life_cycle(settings, component, experiment, self.arena),
            watchdog=ctypes.addressof(context.slot),
            number_of=address(context.number_of),
            text_of=address(context.text_of),
            index=context.names.index(component.name),
            version=settings.description.version,
            solver=_SOLVERS[settings.solver],
            discards=adapter.Discards(fixed_step=not component.capabilities.can_vary_step),
            can_roll_back=can_roll_back,
            rolls_back=settings.solver == "own" and settings.tries_steps,
            tries_steps=settings.tries_steps,
            is_single=component.capabilities.once_per_process,
            n_states=settings.states,
            n_indicators=settings.indicators,
            tolerance=settings.tolerance or CVODE_TOLERANCE,
        )
        (self.c,) = self.arena.array(adapter.Adapter, [struct])
        names = self._list_variables([*driven, *settable], connected, recorded)
        self.c.n_clocks = len(settings.clocks)
        self.c.clocks = clocks.table(settings, names, sources, self.arena)
        coupling = self._lay_out_memory(names, component.values)
        used = {*driven, *(each.input for each in settings.conductors)}
        used = {sibling for name in used for sibling in settings.scalars[name].siblings}
        undriven = [k for k, name in enumerate(names[: self.c.n_inputs]) if name not in used]
        self.c.life.undriven = self.arena.constant(undriven, np.int64)
        self.c.life.n_undriven = len(undriven)
        functions = {call: address(getattr(adapter, f"adapter_{call}")) for call in FMI_CALLS}
        super().__init__(component, ctypes.addressof(self.c), functions, self.references, coupling)
        self.own_clock = AdapterClock(self)

    def load(self) -> None:
        """Load the binary and instantiate the FMU. An export needs only the adapter's tables."""
        with self.context.calling(self.c.index):
            self._library = bind(self.c, self.settings, self.arena)
            if self.integrator:
                self.integrator.load()
        if self.settings.conductors:
            self.context.last_inputs[self.c.index] = self._last_inputs
        self._check(adapter.adapter_instantiate(self.handle))

    def reload(self) -> None:
        """A binary that allows one instance in a process must be loaded again for the next."""
        if self.component.capabilities.once_per_process:
            adapter.adapter_free_instance(self.handle)
            with self.context.calling(self.c.index):
                self._library = bind(self.c, self.settings, self.arena)

    def share_integrator(
        self, plant: Plant, system: JointSystem, members: Mapping[str, "ImportedInstance"]
    ) -> None:
        """Give the model-exchange FMUs `members` their one integrator, in this one's memory."""
        adapters = {name: each.c for name, each in members.items()}
        references = {name: each.references for name, each in members.items()}
        integrator = Integrator(plant, system, adapters, references, self.arena)
        for each in members.values():
            each.integrator = integrator

    @property
    def is_initialising(self) -> bool:
        return bool(self.c.phase == adapter.INITIALISING)

    def expect_rollback(self) -> None:
        self.c.rolls_back = self.c.can_roll_back

    def save_state(self) -> Any:
        """Restoring restarts CVODE. Saving therefore restores too, so that runs repeat exactly."""
        state = super().save_state()
        self.restore_state(state)
        return state

    @property
    def discarded_step(self) -> float:
        return float(self.c.discards.failed)

    def expect_discards(self, longest: float = 0.0) -> None:
        c = self.c
        c.discards.failed = 0
        can_restore = c.can_roll_back and self.component.capabilities.saves_whole_state
        if can_restore and c.version == 2 and not c.discards.fixed_step:
            c.discards.saves_state = True
        else:
            c.discards.longest = longest

    @property
    def memory(self) -> Array:
        """A view of the adapter's state. Value references are indices into it."""
        return self._m

    def snapshot(self) -> AdapterSnapshot:
        values: dict[str, float | bytes] = {}
        for name, value in zip(self._names, self._m[adapter.VALUES :].tolist(), strict=False):
            is_text = self.settings.scalars[name].variable.type in ("String", "Binary")
            values[name] = self.context.texts[int(value)] if is_text else value
        segments = {k: v.copy() for k, v in self._segments.items() if k not in _SIZED_BY_VARIABLES}
        if (record := self.own_clock.record).carried_states and not record.settling_steps:
            segments["states"][:] = record.carried_states  # An event may have moved them since.
        return AdapterSnapshot(
            self._m[: adapter.VALUES].copy(),
            self.efforts.copy(),
            self.companion.copy(),
            values=values,
            segments=segments,
            record=record,
            running_offset=self.own_clock.running_offset,
            start_values=self.own_clock.start_values.given,
        )

    def load_snapshot(self, snapshot: Snapshot) -> None:
        """Take on the state of another adapter of the same FMU. The FMU itself is not called."""
        assert isinstance(snapshot, AdapterSnapshot)
        self._m[: adapter.VALUES] = snapshot.memory
        self._m[adapter.HAS_DERIVATIVES] = False
        self.efforts[:], self.companion[:] = snapshot.efforts, snapshot.companion
        for key, values in snapshot.segments.items():
            self._segments[key][:] = values
        for name, value in snapshot.values.items():
            if name in self.references:
                number = self.context.number(value) if isinstance(value, bytes) else value
                self._m[self.references[name]] = number

    def shared_code(self) -> object | None:
        return None if self.settings.conductors else self._library

    def direct_access(self) -> DirectAccess | None:
        c, slot = self.c, adapter.WatchdogSlot
        if not c.direct:
            return None
        functions = {"fmu": c.instance, "do_step": c.do_step, "index": c.index}
        functions |= {"set": c.setters[adapter.FLOAT64], "get": c.getters[adapter.FLOAT64]}
        functions["resend"] = self.handle + adapter.Adapter.resend.offset
        fields = {"calls": slot.calls, "current_fmu": slot.fmu_index, "time": slot.time}
        shared = {name: c.watchdog + field.offset for name, field in fields.items()}
        for call in ("after_set", "after_step", "after_get"):
            shared[call] = address(getattr(adapter, f"adapter_{call}"))
        references = {name: self.settings.scalars[name].variable.reference for name in self._names}
        return DirectAccess(functions, shared, references, frozenset(self._names[: c.n_inputs]))

    def send_inputs(self) -> None:
        self._check(adapter.adapter_send_inputs(self.handle))

    def exit_initialisation(self) -> None:
        self.own_clock.begin_run()

    def terminate(self) -> None:
        self._check(adapter.adapter_terminate(self.handle))

    def close(self) -> None:
        adapter.adapter_free_instance(self.handle)
        if self.integrator:
            self.integrator.close()

    def failed_component(self) -> str:
        member = self.integrator.take_failed_member() if self.integrator else None
        return member or self.component.name

    def _last_inputs(self) -> str:
        sent = self._segments["sent_cache"][adapter.SENT :][: self.c.n_inputs]
        return port_tables.describe_inputs(
            self.settings, dict(zip(self._names, sent, strict=False))
        )

    def _check(self, status: int) -> None:
        if status:
            raise CallFailed(self.failed_component())

    def _list_variables(
        self, driven: Collection[str], connected: Collection[str], recorded: Collection[str]
    ) -> list[str]:
        """Fill the table of variables, in the order that C expects."""
        settings, c = self.settings, self.c
        pairs = [(each.input, each.output) for each in settings.conductors]
        connected = dict.fromkeys([*connected, *(output for _, output in pairs)])

        def with_siblings(names: Collection[str]) -> list[str]:
            present = (each for name in names if not (each := settings.scalars[name]).is_absent)
            return [*dict.fromkeys(name for each in present for name in each.siblings)]

        inputs = with_siblings([*driven, *(name for name, _ in pairs)])
        held = [name for name in inputs if clocks.is_held(settings, name)]
        inputs = [name for name in inputs if not clocks.is_held(settings, name)]
        inputs.sort(key=lambda name: not settings.is_plain_input(name))
        names = [*dict.fromkeys([*inputs, *held, *with_siblings([*connected, *recorded])])]
        c.n_variables, c.n_inputs = len(names), len(inputs)
        c.n_reals = sum(map(settings.is_plain_input, inputs))
        c.interpolates = bool(settings.interpolates and c.n_reals)
        self._names = names
        table = []
        for name in names:
            scalar = settings.scalars[name]
            v = scalar.variable
            readable = v.causality == "output" or (name in connected and v.causality != "input")
            flags = adapter.READABLE_IN_INITIALISATION * readable + adapter.FEEDS_AN_INPUT * (
                name in connected
            )
            flags += adapter.SET_BETWEEN_EVENTS * (v.causality == "input" and v.continuous)
            flags += clocks.flags(settings, name)
            label, kind = self.arena.text(name), type_code(v, c.version)
            sizes = scalar.element, len(scalar.siblings)
            table.append(adapter.Variable(label, kind, *sizes, flags, scalar.factor, scalar.offset))
        plain = all(v.type == adapter.FLOAT64 and v.size == 1 for v in table)
        unscaled = plain and all(v.factor == 1 and v.offset == 0 for v in table)
        is_simple = c.version < 3 and settings.solver == "own" and not pairs
        c.direct = unscaled and is_simple and c.n_reals == c.n_inputs
        c.variables = self.arena.table(adapter.Variable, table)
        references = [settings.scalars[name].variable.reference for name in names]
        c.references = self.arena.address(references, np.uint32)
        names = [*names, *(n for pair in pairs for n in pair if settings.scalars[n].is_absent)]
        controls = _CONTROLS + _EVENT_CONTROLS
        self.references = {f"coupling.{key}": getattr(adapter, key.upper()) for key in controls}
        self.references |= {name: adapter.VALUES + k for k, name in enumerate(names)}
        self._pairs = [(names.index(a), names.index(b)) for a, b in pairs]
        return names

    def _lay_out_memory(self, names: list[str], values: Mapping[str, float]) -> Coupling:
        c, conductors, n = self.c, self.settings.conductors, len(self._pairs)
        ports = [*dict.fromkeys(conductor.port for conductor in conductors)]
        constraints = [k for k, conductor in enumerate(conductors) if not conductor.takes_effort]
        c.n_sent_cache = adapter.SENT + c.n_inputs + c.n_indicators
        c.n_sent_cache += clocks.state_size(self.settings)
        sizes = {
            "m": adapter.VALUES + len(names),
            "first_derivatives": c.n_reals,
            "second_derivatives": c.n_reals,
        }
        sizes |= {"efforts": n + len(constraints), "companion": n + n * n + 2 * len(constraints)}
        sizes |= {"port": port_tables.memory_size(n, c), "energies": len(ports)}
        sizes |= {"states": c.n_states, "sent_cache": c.n_sent_cache}
        starts = dict(zip(sizes, itertools.accumulate(sizes.values(), initial=0), strict=False))
        at = {key: range(starts[key], starts[key] + sizes[key]) for key in sizes}
        c.memory = sum(sizes.values())
        self._m = m = self.arena.keep(np.zeros(c.memory))
        self._segments = {key: m[span.start : span.stop] for key, span in at.items()}
        for key, start in starts.items():
            setattr(c, key, m.ctypes.data + 8 * start)
        c.scratch = self.arena.zeros(2 * len(names) + 2)
        c.indicators = self.arena.zeros(c.n_indicators)
        m[adapter.VALUES : adapter.VALUES + len(names)] = [values.get(name, 0) for name in names]
        m[adapter.NOW] = self.start

        # Where the flow is the FMU's input, that flow is one more unknown of the master. Its
        # constraint row says that the FMU's output equals the node's effort.
        row = [n + constraints.index(k) if k in constraints else k for k in range(n)]
        entries = [(r, -1) for r in row] + [*itertools.product(row, row)]
        entries += [entry for k in constraints for entry in ((k, row[k]), (row[k], k))]
        self._segments["companion"][n + n * n :] = [1, -1] * len(constraints)
        pairs_in_c = [
            port_tables.pair(self.settings, each, (*pair, r, ports.index(each.port)), self.arena)
            for pair, r, each in zip(self._pairs, row, conductors, strict=True)
        ]
        c.n_pairs, c.pairs = n, self.arena.table(adapter.PortVariablePair, pairs_in_c)
        first = [m[adapter.VALUES + given] for given, _ in self._pairs]
        port_tables.fill_states(self._segments["port"], first, self._starts_steady)
        self.references |= {f"coupling.taken.{p}": at["energies"][k] for k, p in enumerate(ports)}
        return Coupling(
            efforts=[*at["efforts"]],
            companion=[(*entry, k) for entry, k in zip(entries, at["companion"], strict=True)],
            effort_guesses=[
                (k, self.references[each.effort])
                for k, each in enumerate(conductors)
                if values.get(each.effort) != self.settings.scalars[each.effort].offset
            ],
            linear=False,
            switches=False,
            memory=c.memory,
            history=[*at["states"]],
            samples=[],
            angles=[],
        )
