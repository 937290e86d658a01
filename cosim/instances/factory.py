"""Compile a plant's models, and make an instance of each component according to its kind."""

import functools
import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from cosim.compiler.build import build as build_fmu
from cosim.equations.variant import ModelVariant
from cosim.errors import InputError
from cosim.fmi.import_settings import ImportSettings
from cosim.fusing.build import build_fused
from cosim.fusing.outer_nodes import outer_nodes
from cosim.fusing.plant import fused, member_names
from cosim.inputs.error_list import ErrorList
from cosim.instances.base import Instance, Logger
from cosim.instances.compiled import Binary, CompiledInstance
from cosim.instances.imported.binding import FmuLoadError
from cosim.instances.imported.c import adapter
from cosim.instances.imported.context import ImportContext
from cosim.instances.imported.instance import ImportedInstance
from cosim.instances.python_instance import PythonInstance
from cosim.support import cache
from cosim.support.c_library import CLibrary
from cosim.system.component import ComponentSpec
from cosim.system.implementations import CompiledModel, FusedModel, ImportedFmu, PythonModel
from cosim.system.joint_systems import joint_systems
from cosim.system.plant import FUSED, Origin, Plant
from cosim.system.signals import Signal


def build(plant: Plant, *libraries: CLibrary) -> dict[str, Path]:
    """Build whatever the cache lacks, and return the FMU folder of each component with equations.

    In phasor mode, most of them share the folder of one fused FMU, which is also under FUSED.
    The `libraries` are built and loaded meanwhile.
    """
    members = set(member_names(plant))
    apart = {name: trace for name, trace in plant.traces.items() if name not in members}
    first_of: dict[ModelVariant, str] = {}
    for name, trace in apart.items():
        first_of.setdefault(trace.variant, name)
    errors = ErrorList(plant.source)
    libraries += (adapter,) * bool(plant.isolated)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        loading = [pool.submit(library.load) for library in libraries if not library.is_loaded]
        builds = {}
        for variant, name in first_of.items():
            with errors.at(name):
                builds[variant] = build_fmu(plant.traces[name], pool)
        errors.raise_any()
        together = dict.fromkeys([FUSED, *members], build_fused(plant, pool)) if members else {}
        for library in loading:
            library.result()
        folders = together | {name: builds[trace.variant] for name, trace in apart.items()}
        return {name: folder.result() for name, folder in folders.items()}


def with_binaries(plant: Plant, folders: Mapping[str, Path], every: int = 1) -> Plant:
    """The plant as it is stepped, with compiled models in place of equations and with no origin.

    Nothing reads its components more often than once in `every` steps.
    """
    components = {
        name: replace(each, implementation=CompiledModel(folders[name]))
        if name in folders
        else each
        for name, each in plant.components.items()
    }
    compiled = replace(plant, components=components, origin=Origin(), lead_up=None)
    if FUSED not in folders:
        return compiled
    members = {name for name, folder in folders.items() if folder == folders[FUSED]}
    driven = frozenset(each.target.path for each in plant.connections)
    fmu = FusedModel(folders[FUSED], driven, has_ports=bool(outer_nodes(plant, members)))
    return fused(compiled, members, fmu, every)


def native_code(plant: Plant) -> set[tuple[Path, Path]]:
    """The binary and the folder of each imported FMU. They stay loaded in a process that ran it."""
    kinds = (each.implementation for each in plant.components.values())
    return {(k.settings.library, k.settings.folder) for k in kinds if isinstance(k, ImportedFmu)}


class InstanceFactory:
    """Makes the instances of a plant that `with_binaries` gave. They are left in initialisation.

    `recorded` are the signals that will be read for rows. If `interactive`, a program may also
    read any variable and set any input. A plant with an imported FMU needs the watchdog `slots`.
    """

    def __init__(
        self,
        plant: Plant,
        logger: Logger,
        recorded: Sequence[Signal] = (),
        slots: Sequence[Any] = (),
        *,
        interactive: bool = False,
    ) -> None:
        self._plant, self._logger, self._start = plant, logger, plant.experiment.start
        self._recorded, self._interactive = recorded, interactive
        self._systems = {name: each for each in joint_systems(plant) for name in each.members}
        self._imported: dict[str, ImportedInstance] = {}
        self._binary = functools.cache(_load_binary)
        names = [*plant.components]
        self.context = ImportContext(slots, names, plant.texts, logger) if slots else None

    def make(self, component: ComponentSpec) -> Instance:
        """Make the component's instance, which the caller must close."""
        match component.implementation:
            case CompiledModel():
                return self.make_compiled(component)
            case PythonModel() as model:
                return PythonInstance(model, component, self._logger, self._start)
            case ImportedFmu(settings):
                return self._make_imported(settings, component)
        raise AssertionError(f"{component.name} has not been compiled")

    def make_compiled(self, component: ComponentSpec) -> CompiledInstance:
        assert isinstance(component.implementation, CompiledModel)
        binary = self._binary(component.implementation.folder)
        instance = CompiledInstance(binary, component, self._logger, self._start)
        instance.set(component.values)
        return instance

    def lay_out_imported(self, component: ComponentSpec) -> ImportedInstance:
        """The adapter of an imported FMU, whose binary is not loaded."""
        assert self.context
        assert isinstance(component.implementation, ImportedFmu)
        plant, settings = self._plant, component.implementation.settings

        def own(signals: Iterable[Signal]) -> list[str]:
            return [signal.variable for signal in signals if signal.component == component.name]

        self._imported[component.name] = instance = ImportedInstance(
            settings,
            component,
            self.context,
            plant.experiment,
            driven=own(
                [c.target for c in plant.connections] + [t.target for t in plant.trajectories]
            ),
            connected=own(each.source for each in plant.connections),
            recorded=settings.scalars if self._interactive else own(self._recorded),
            settable=component.values if self._interactive else (),
            sources={
                each.target.variable: each.source
                for each in plant.connections
                if each.target.component == component.name
            },
        )
        system = self._systems.get(component.name)
        if system and all(name in self._imported for name in system.members):
            members = {name: self._imported.pop(name) for name in system.members}
            members[system.members[0]].share_integrator(plant, system, members)
        return instance

    def _make_imported(self, settings: ImportSettings, component: ComponentSpec) -> Instance:
        instance = self.lay_out_imported(component)
        try:
            instance.load()
        except FmuLoadError as error:
            where = f"{self._plant.source}: {component.name}: {settings.archive}"
            raise InputError(f"{where}: {error}") from None
        return instance


_load_binary = cache.memoised(Binary)
