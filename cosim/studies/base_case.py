"""Read a study's scenario on the client, before any run."""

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
    name: str
    path: Path
    settings: Mapping[str, object]
    models: Mapping[str, type[Any]] | None

    @classmethod
    def of(
        cls,
        scenario: str | os.PathLike[str],
        settings: Mapping[str, object] | None,
        models: Mapping[str, type[Any]] | None,
    ) -> "BaseCase":
        name = os.fspath(scenario)
        return cls(name, find_file(name, discover(models)), settings or {}, models)

    def table(self, key: str, problems: ErrorList) -> dict[str, Any]:
        found = toml_table.read(self.path).get(key, {}) if is_tables(self.path) else {}
        if not isinstance(found, dict):
            problems.add(key, f"expected a table, [{key}]")
            problems.raise_any()
        return dict(found)

    def subject(
        self, cases: Iterable[dict[str, object]], more: Iterable[str] = ()
    ) -> LoadedScenario:
        """With the first of these cases that can be read. If none can, its error is raised."""
        first = None
        for case in cases:
            settings = {key: value for key, value in self.settings.items() if key not in case}
            try:
                plant = load_plant(self.name, settings | case, self.models)
            except InputError as error:
                first = first or error
            else:
                return LoadedScenario(self.path, plant, self.settings, case, [*more])
        assert first
        faults = first.problems
        for path in case:
            faults = tuple(fault.replace(f"--set {path}:", f"{path}:") for fault in faults)
        raise InputError(*faults)


def files_named(path: str, values: Iterable[object]) -> list[str]:
    """Those that these values of a path refer to."""
    key, texts = path.rpartition(".")[2], dict.fromkeys(v for v in values if isinstance(v, str))
    if key == "model":
        return [found[0] for text in texts if (found := model_files.split(text))]
    return [*texts] if key in ("fmu", "series") else []
