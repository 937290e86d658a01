"""Lay out the joint system of `c/joint_system.h`: model-exchange FMUs that are solved together."""

import ctypes
import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cosim.instances.imported.c import adapter
from cosim.instances.imported.cvode import create_cvode
from cosim.support.arena import Arena
from cosim.support.c_library import address
from cosim.support.graphs import strongly_connected_components
from cosim.system.feedthrough import feedthrough_pairs
from cosim.system.joint_systems import JointSystem
from cosim.system.plant import Connection, Plant

_FLOOR = 1e-3
"""An input smaller than this fraction of its nominal value has its error measured absolutely."""


class Integrator:
    """The integrator of one system. `c` is its struct, which lies in `arena` with all its data.

    `adapters` has the struct of each member's adapter, and `references` the value references of
    its variables.
    """

    def __init__(
        self,
        plant: Plant,
        system: JointSystem,
        adapters: Mapping[str, Any],
        references: Mapping[str, Mapping[str, int]],
        arena: Arena,
    ) -> None:
        self._plant, self._references, self._arena = plant, references, arena
        self._adapters, fmus = adapters, [adapters[name] for name in system.members]
        states = [*itertools.accumulate((each.n_states for each in fmus), initial=0)]
        indicators = [*itertools.accumulate((each.n_indicators for each in fmus), initial=0)]
        structs = [*map(adapter.Member, map(ctypes.addressof, fmus), states, indicators)]
        members = arena.array(adapter.Member, structs)
        self._members = dict(zip(system.members, map(ctypes.addressof, members), strict=True))

        ordered: list[Connection] = []
        blocks = []
        continuous = [each for each in system.connections if each.source.kind == "continuous"]
        for connections, n_tears in _blocks(plant, continuous):
            blocks.append(self._block(len(ordered), connections, n_tears))
            ordered += connections
        discrete = [each for each in system.connections if each.source.kind != "continuous"]
        ordered += sorted(discrete, key=lambda each: system.members.index(each.source.component))
        struct = adapter.JointSystem(
            solver=fmus[0].solver,
            n_members=len(fmus),
            n_states=states[-1],
            n_indicators=indicators[-1],
            n_blocks=len(blocks),
            n_connections=len(ordered),
            n_continuous=len(continuous),
            members=ctypes.addressof(members),
            connections=arena.table(adapter.InnerConnection, [*map(self._connection, ordered)]),
            blocks=arena.table(adapter.Block, blocks),
            tolerance=min(each.tolerance for each in fmus),
            states=arena.zeros(states[-1]),
            previous=arena.zeros(states[-1]),
            work=arena.zeros(9 * states[-1]),
        )
        (self.c,) = arena.array(adapter.JointSystem, [struct])
        for each in fmus:
            each.system = ctypes.addressof(self.c)
        if self.c.solver == adapter.CVODE:
            callbacks = map(address, (adapter.cvode_derivatives, adapter.cvode_roots))
            sizes = states[-1], indicators[-1]
            self.c.cvode = adapter.Cvode(*callbacks, ctypes.addressof(self.c), *sizes)

    def load(self) -> None:
        """Make the solver, unless another member has made it."""
        if self.c.cvode.derivatives and not self.c.cvode.memory:
            create_cvode(self.c.cvode)

    def take_failed_member(self) -> str | None:
        """The member in which the integrator has failed since this was last called, if any."""
        failed, self.c.current = self.c.current, None
        return next((name for name, at in self._members.items() if at == failed), None)

    def close(self) -> None:
        """Each member calls this, and the first call frees the solver."""
        adapter.free_cvode(ctypes.addressof(self.c.cvode))

    def _block(self, first: int, connections: Sequence[Connection], n_tears: int) -> Any:
        arena, signals = self._arena, [*dict.fromkeys(each.source.path for each in connections)]
        return adapter.Block(
            signals=arena.text(", ".join(signals[:6])[:300]),
            first=first,
            end=first + len(connections),
            n_tears=n_tears,
            work=arena.zeros(6 * n_tears),
            jacobian=arena.zeros(n_tears * n_tears),
            pivots=arena.address(range(n_tears), np.int32),
        )

    def _connection(self, connection: Connection) -> Any:
        source, target = connection.source, connection.target
        output, given = (
            self._references[each.component][each.variable] - adapter.VALUES
            for each in (source, target)
        )
        fmu = self._adapters[target.component]
        if source.kind == "continuous":
            variables = (adapter.Variable * fmu.n_variables).from_address(fmu.variables)
            variables[given - variables[given].element].flags |= adapter.FOLLOWS_A_MEMBER
        nominal = self._plant.components[source.component].implementation.nominal(source.variable)
        return adapter.InnerConnection(
            source=self._members[source.component],
            target=self._members[target.component],
            output=output,
            input=given,
            n_pairs=len(connection.pairs),
            pairs=self._arena.constant(connection.pairs),
            gain=connection.gain,
            offset=connection.offset,
            floor=_FLOOR * (abs(connection.gain) * nominal or 1),
        )


def _blocks(plant: Plant, connections: list[Connection]) -> Iterator[tuple[list[Connection], int]]:
    """Runs of connections in the order of evaluation, each with its number of tear variables.

    A dependency that an FMU does not declare is assumed.
    """
    pairs = feedthrough_pairs(plant, connections)
    links = [(a, b) for a, b, direct in pairs if direct is not False]
    needs: dict[Connection, set[Connection]] = defaultdict(set)
    for earlier, later in links:
        needs[later].add(earlier)
    groups = strongly_connected_components(connections, links)
    for is_loop, run in itertools.groupby(groups, lambda g: not needs[g[0]].isdisjoint(g)):
        if is_loop:
            yield from (_tear(group, needs) for group in run)
        else:
            yield [connection for (connection,) in run], 0


def _tear(
    loop: list[Connection], needs: Mapping[Connection, set[Connection]]
) -> tuple[list[Connection], int]:
    """The tear variables and then the rest. Each tear is the one that most others wait for."""
    waiting = {each: needs[each] & set(loop) for each in loop}
    tears: list[Connection] = []
    rest: list[Connection] = []
    while waiting:
        if known := [each for each, needed in waiting.items() if not needed]:
            rest += known
        else:
            known = [max(waiting, key=lambda c: sum(c in each for each in waiting.values()))]
            tears += known
        waiting = {c: needed - set(known) for c, needed in waiting.items() if c not in known}
    return tears + rest, len(tears)
