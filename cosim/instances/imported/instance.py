"""An instance of a foreign FMU, which answers to the master as one of our own does."""

import ctypes
import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from cosim.compiler.coupling import Coupling
from cosim.fmi.import_settings import CVODE_TOLERANCE, ImportSettings
from cosim.instances.base import CallFailed, Steppable
from cosim.instances.imported import c as native
from cosim.instances.imported.binding import FmuBinding
from cosim.instances.imported.c import VALUES, Phase
from cosim.instances.imported.context import ImportContext
from cosim.instances.imported.cvode import Cvode
from cosim.support.c_structs import Arena
from cosim.system.component import ComponentSpec


class ImportedInstance(Steppable):
    """The master will set the scalars `driven`, and read those `wired` and `recorded`.

    `values` has the first value of each, in SI, where one is known.
    """

    def __init__(
        self,
        setup: ImportSettings,
        component: ComponentSpec,
        house: ImportContext,
        start: float,
        values: Mapping[str, float],
        *,
        driven: Collection[str],
        wired: Collection[str],
        recorded: Collection[str],
    ) -> None:
        name = component.name
        self.setup, self.name, self.house, self.start = setup, name, house, start
        self._arena, self._cvode = Arena(), None
        self.c = native.Guest(
            watch=ctypes.pointer(house.watch),
            number_of=house.number_of,
            text_of=house.text_of,
            index=house.names.index(name),
            version=setup.description.version,
            solver=native.SOLVERS.index(setup.solver),
            can_rewind=component.capabilities.can_roll_back,
            rewinds=component.capabilities.can_roll_back and bool(setup.conductors),
            n_states=setup.states,
            n_indicators=setup.indicators,
            tolerance=setup.tolerance or CVODE_TOLERANCE,
        )
        self.handle = ctypes.addressof(self.c)
        with house.calling(self.c.index):
            self._calls = FmuBinding(setup)
            names = self._list_variables(driven, wired, recorded)
            self._lay_out_memory(names, values)
            self._calls.bind(
                self.c, {self._calls.type_of(setup.scalars[n].variable) for n in names}
            )
            if setup.solver == "cvode":
                self._cvode = Cvode(self.c)
            self._instantiate()

    def address(self, call: str) -> int | None:
        return native.address(getattr(native.library(), f"guest_{call}"))

    @property
    def initialising(self) -> bool:
        return bool(self.c.phase == Phase.INITIALISING)

    @property
    def binary(self) -> object:
        """The same for instances that share loaded code."""
        return self._calls.library

    def is_read_directly(self, name: str) -> bool:
        """Whether its value comes from the FMU, and not from the adapter's note of an input."""
        return bool(self.references[name] >= VALUES + self.c.n_inputs)

    def get_references(self, references: Sequence[int]) -> list[float]:
        if not self._initialised and any(at >= VALUES + self.c.n_inputs for at in references):
            self.prepare()
        return super().get_references(references)

    def prepare(self) -> None:
        """Pass on the inputs. FMI 1 has no initialisation mode, and must now be initialised."""
        self._call("flush")
        if self.c.version == 1 and not self._initialised:
            self._leave_initialisation()

    def freeze(self) -> None:
        """Let the states of a model-exchange FMU move, while its time stands still."""
        if self.setup.solver != "own" and self.setup.states:
            self.exit_initialisation()
            self.c.phase = Phase.FROZEN

    def exit_initialisation(self) -> None:
        """After `freeze` it begins anew from its states, so that no event outlasts a search."""
        states = self._parts["states"].tolist() if self.c.phase == Phase.FROZEN else []
        if states:
            with self.house.calling(self.c.index):
                self._calls.free()
                self._instantiate()
        self.prepare()
        if not self._initialised:
            self._leave_initialisation()
        self.c.phase, self._m[native.STAGE] = Phase.STEPPING, 0
        if self.setup.solver != "own":
            self._call("begin")
        if states:
            with self.house.calling(self.c.index):
                self._calls.set_states(states)
            self._parts["states"][:] = states

    def terminate(self) -> None:
        with self.house.calling(self.c.index):
            self._calls.terminate()

    def close(self) -> None:
        before = ctypes.c_void_p(self.c.before)
        native.library().guest_free_state(ctypes.byref(self.c), ctypes.byref(before))
        with self.house.calling(self.c.index):
            self._calls.free()
        if self._cvode:
            self._cvode.close()

    def _instantiate(self) -> None:
        self._calls.instantiate(self.name)
        self.c.instance, self.c.phase = self._calls.instance, Phase.INITIALISING
        self._initialised = False
        self._parts["mirror"][:] = math.nan  # Nothing has been sent.
        self._parts["mirror"][: native.SENT] = math.inf, 0, self.start
        self._calls.enter_initialisation(self.start)

    def _leave_initialisation(self) -> None:
        with self.house.calling(self.c.index):
            self._calls.exit_initialisation(self.start)
        self._initialised = True

    def _call(self, call: str, *arguments: Any) -> None:
        function = getattr(native.library(), f"guest_{call}")
        if function(ctypes.byref(self.c), *arguments):
            raise CallFailed

    def _list_variables(
        self, driven: Collection[str], wired: Collection[str], recorded: Collection[str]
    ) -> list[str]:
        """Fill the table of variables, in the order that C expects."""
        setup, c = self.setup, self.c
        pairs = [(k.effort, k.flow)[:: 1 if k.takes_effort else -1] for k in setup.conductors]
        wired = dict.fromkeys([*wired, *(output for _, output in pairs)])

        def whole(names: Collection[str]) -> list[str]:
            return [*dict.fromkeys(s for name in names for s in setup.scalars[name].siblings)]

        inputs = whole([*driven, *(name for name, _ in pairs)])
        inputs.sort(key=lambda name: not setup.is_plain_input(name))
        names = [*dict.fromkeys([*inputs, *whole([*wired, *recorded])])]
        c.n_variables, c.n_inputs = len(names), len(inputs)
        c.n_reals = sum(map(setup.is_plain_input, inputs))
        c.interpolates = bool(setup.interpolates and c.n_reals)
        self._labels = [name.encode() for name in names]
        table = []
        for name, label in zip(names, self._labels, strict=True):
            scalar = setup.scalars[name]
            v = scalar.variable
            early = v.causality == "output" or (name in wired and v.causality != "input")
            flags = native.EARLY * early + native.WIRED * (name in wired)
            kind = native.TYPES.index(self._calls.type_of(v))
            sizes = scalar.element, len(scalar.siblings)
            table.append(native.Variable(label, kind, *sizes, flags, scalar.factor, scalar.offset))
        plain = all(native.TYPES[v.type] == "Float64" and v.size == 1 for v in table)
        as_is = plain and all(v.factor == 1 and v.offset == 0 for v in table)
        is_simple = c.version < 3 and setup.solver == "own" and not pairs
        c.direct = as_is and is_simple and c.n_reals == c.n_inputs
        c.variables = self._arena.array(native.Variable, table)
        references = [setup.scalars[name].variable.reference for name in names]
        c.references = self._arena.address(references, np.uint32)
        self.references = {f"coupling.{key}": k for k, key in enumerate(native.CONTROLS)}
        self.references |= {name: VALUES + k for k, name in enumerate(names)}
        self._channels = [(names.index(a), names.index(b)) for a, b in pairs]
        return names

    def _lay_out_memory(self, names: list[str], values: Mapping[str, float]) -> None:
        c, conductors, n = self.c, self.setup.conductors, len(self._channels)
        ports = [*dict.fromkeys(conductor.port for conductor in conductors)]
        ties = [k for k, conductor in enumerate(conductors) if not conductor.takes_effort]
        c.n_mirror = native.SENT + c.n_inputs + c.n_indicators
        sizes = {"m": VALUES + len(names), "slopes": c.n_reals, "bends": c.n_reals}
        sizes |= {"efforts": n + len(ties), "companion": n + n * n + 2 * len(ties)}
        sizes |= {"port": native.PORT_VECTORS * n, "energies": len(ports)}
        sizes |= {"states": c.n_states, "mirror": c.n_mirror}
        starts = dict(zip(sizes, itertools.accumulate(sizes.values(), initial=0), strict=False))
        at = {key: range(starts[key], starts[key] + sizes[key]) for key in sizes}
        c.memory = sum(sizes.values())
        self._m = m = self._arena.keep(np.zeros(c.memory))
        self._parts = {key: m[span.start : span.stop] for key, span in at.items()}
        for key, start in starts.items():
            setattr(c, key, m.ctypes.data + 8 * start)
        c.scratch = self._arena.zeros(2 * len(names) + 2)
        c.indicators, c.rates = map(self._arena.zeros, (c.n_indicators, 9 * c.n_states))
        m[VALUES : VALUES + len(names)] = [values.get(name, 0) for name in names]
        m[native.CONTROLS.index("now")] = self.start

        # A conductor whose flow goes into the FMU has a tie, which is that flow. The FMU's own
        # relation is then the tie's row, and says that its output is the node's effort.
        row = [n + ties.index(k) if k in ties else k for k in range(n)]
        entries = [(r, -1) for r in row] + [*itertools.product(row, row)]
        entries += [entry for k in ties for entry in ((k, row[k]), (row[k], k))]
        self._parts["companion"][n + n * n :] = [1, -1] * len(ties)
        channels = [
            native.Channel(*pair, r, ports.index(conductor.port), conductor.power_scale)
            for pair, r, conductor in zip(self._channels, row, conductors, strict=True)
        ]
        c.n_channels, c.channels = n, self._arena.array(native.Channel, channels)
        self._parts["port"][:n] = self._parts["port"][2 * n : 3 * n] = [
            m[VALUES + given] for given, _ in self._channels
        ]
        self.references |= {f"coupling.taken.{p}": at["energies"][k] for k, p in enumerate(ports)}
        self.coupling = Coupling(
            efforts=[*at["efforts"]],
            companion=[(*entry, k) for entry, k in zip(entries, at["companion"], strict=True)],
            effort_guesses=[(k, self.references[each.effort]) for k, each in enumerate(conductors)],
            linear=False,
            switches=False,
            memory=c.memory,
            history=[*at["states"]],
            samples=[],
            angles=[],
        )
