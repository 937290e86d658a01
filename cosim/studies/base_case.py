"""The scenario that a study varies. It is read in the calling process, before any run."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.inputs import sources, toml_table
from cosim.inputs.error_list import ErrorList
from cosim.registry import model_files
from cosim.registry.plugins import discover
from cosim.scenario import paths
from cosim.scenario.load import (
    MAPPING_NAME,
    MAPPING_PATH,
    find_file,
    is_toml,
    load_plant,
    name_models,
)
from cosim.scenario.overrides import checked_overrides
from cosim.support.arrays import Array
from cosim.system.plant import Plant


@dataclass(frozen=True)
class BaseCase:
    """A scenario with the overrides (`--set`) and the model classes that every run uses."""

    name: str
    """The scenario's name in messages. For a file, it is the name that the user gave."""
    path: Path
    """The file. A mapping has none, and is read as if it were at `MAPPING_PATH`."""
    mapping: dict[str, Any] | None
    """A copy of the user's mapping, in which each model class is replaced by its name."""
    settings: Mapping[str, object]
    models: Mapping[str, type[Any]]

    @classmethod
    def find(
        cls,
        scenario: object,
        settings: object,
        models: Mapping[str, type[Any]] | None,
        mapping_name: str = MAPPING_NAME,
    ) -> "BaseCase":
        """Check the arguments of a Python call, and find the scenario's file if it has one."""
        source = sources.toml_source(scenario, mapping_name)
        overrides = {
            path: sources.csv_source(value, path) if sources.is_data_frame(value) else value
            for path, value in checked_overrides(settings).items()
        }
        if isinstance(source, dict):
            return cls(mapping_name, MAPPING_PATH, source, overrides, name_models(source, models))
        return cls(source, find_file(source, discover(models)), None, overrides, models or {})

    def read_tables(self) -> dict[str, Any]:
        """A new copy of the scenario's tables, without the overrides. An FMU or SSP has none."""
        if self.mapping is not None:
            return copy.deepcopy(self.mapping)
        return toml_table.read(self.path) if is_toml(self.path) else {}

    def read_table(self, key: str, problems: ErrorList) -> dict[str, Any]:
        table = self.read_tables().get(key, {})
        if not isinstance(table, dict):
            problems.add(key, f"expected a table, [{key}]")
            problems.raise_any()
        return dict(table)

    def load(
        self, cases: Iterable[dict[str, object]], more_files: Iterable[str] = ()
    ) -> "LoadedScenario":
        """Load the scenario with the first of `cases` that is valid.

        If no case is valid, the error of the first case is raised.
        """
        source, first_error = self.name if self.mapping is None else self.mapping, None
        for case in cases:
            overrides = with_case(self.settings, case)
            try:
                plant = load_plant(source, overrides, self.models, shown=self.name)
            except InputError as error:
                first_error = first_error or error
            else:
                return LoadedScenario(self, plant, case, [*more_files])
        assert first_error
        # The varied paths are loaded as overrides, but the user did not give them with --set.
        raise InputError(
            *(replace(e, is_override=False) if e.key in case else e for e in first_error.entries)
        )


@dataclass(frozen=True)
class LoadedScenario:
    """A base case that has been loaded with the values of `reference_case`."""

    base: BaseCase
    plant: Plant
    reference_case: dict[str, object]
    more_files: Sequence[str] = ()
    """The files that only the other cases name."""
    times: Array | None = None
    """For a fit, the times at which the recorded signals are sampled."""


def with_case(settings: Mapping[str, object], case: dict[str, object]) -> dict[str, object]:
    """The overrides of one run. Those of the case come last, so that they take precedence."""
    return {path: value for path, value in settings.items() if path not in case} | case


def files_named(path: str, values: Iterable[object]) -> list[str]:
    """The files that `values` name, if `path` is a key that takes a file."""
    _, key = paths.split_last(path)
    texts = dict.fromkeys(value for value in values if isinstance(value, str))
    if key == "model":
        return [found[0] for text in texts if (found := model_files.split(text))]
    return [*texts] if key in ("fmu", "series") else []
