"""The scenario that a study varies. It is read in the calling process, before any run."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.inputs import toml_table
from cosim.inputs.error_list import ErrorList
from cosim.registry import model_files
from cosim.registry.plugins import discover
from cosim.scenario.load import find_file, is_tables, load_plant
from cosim.studies.execution.job import LoadedScenario


@dataclass(frozen=True)
class BaseCase:
    """A scenario with the overrides (`--set`) and the model classes that every run uses."""

    name: str
    path: Path
    settings: Mapping[str, object]
    models: Mapping[str, type[Any]] | None

    @classmethod
    def find(
        cls,
        scenario: str | os.PathLike[str],
        settings: Mapping[str, object] | None,
        models: Mapping[str, type[Any]] | None,
    ) -> "BaseCase":
        name = os.fspath(scenario)
        return cls(name, find_file(name, discover(models)), settings or {}, models)

    def read_table(self, key: str, problems: ErrorList) -> dict[str, Any]:
        found = toml_table.read(self.path).get(key, {}) if is_tables(self.path) else {}
        if not isinstance(found, dict):
            problems.add(key, f"expected a table, [{key}]")
            problems.raise_any()
        return dict(found)

    def load(
        self, cases: Iterable[dict[str, object]], more_files: Iterable[str] = ()
    ) -> LoadedScenario:
        """Load the scenario with the first of `cases` that is valid.

        If no case is valid, the error of the first case is raised.
        """
        first_error = None
        for case in cases:
            settings = {key: value for key, value in self.settings.items() if key not in case}
            try:
                plant = load_plant(self.name, settings | case, self.models)
            except InputError as error:
                first_error = first_error or error
            else:
                return LoadedScenario(self.path, plant, self.settings, case, [*more_files])
        assert first_error
        messages = first_error.problems
        for path in case:
            messages = tuple(fault.replace(f"--set {path}:", f"{path}:") for fault in messages)
        raise InputError(*messages)


def files_named(path: str, values: Iterable[object]) -> list[str]:
    """The files that `values` name, if `path` is a key that takes a file."""
    key, texts = path.rpartition(".")[2], dict.fromkeys(v for v in values if isinstance(v, str))
    if key == "model":
        return [found[0] for text in texts if (found := model_files.split(text))]
    return [*texts] if key in ("fmu", "series") else []
