"""The models, algorithms and examples that installed plugins offer."""

import contextlib
import functools
import sys
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, TypeVar

import pluggy

from cosim.component import Algorithm, Component, hooks
from cosim.component.python_model import as_component, is_model
from cosim.errors import nearest
from cosim.registry import builtin_algorithms, model_files
from cosim.support import cache

T = TypeVar("T")


@dataclass
class Registry:
    """`failures` describes each plugin that could not be loaded; the others still work."""

    offers: dict[str, dict[str, type[Component]]] = field(default_factory=lambda: defaultdict(dict))
    algorithms: dict[str, dict[str, type[Algorithm]]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    samples: dict[str, Mapping[str, object]] = field(default_factory=dict)
    examples: dict[str, Path] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    entries: dict[str, EntryPoint] = field(default_factory=dict)

    def origin(self, name: str) -> str:
        """The distribution and version of each plugin that offers the model."""
        found = {plugin: self.entries[plugin].dist for plugin in self.offers[name]}
        return " and ".join(f"{d.name} {d.version}" if d else p for p, d in found.items())

    def model(self, name: str, folder: Path = Path()) -> type[Component]:
        """`name` may be `PLUGIN:NAME`, or a file in `folder`. Raises ValueError with the remedy."""
        plugin, _, plain = name.rpartition(":")
        if name not in self.offers and (parts := model_files.split(name)):
            return as_component(model_files.load(folder / parts[0], parts[1]))
        if plugin in self.offers.get(plain, {}):
            return self.offers[plain][plugin]
        return self._only(self.offers, "model", name)

    def algorithm(self, name: str) -> type[Algorithm]:
        return self._only(self.algorithms, "algorithm", name)

    def _only(self, offers: Mapping[str, Mapping[str, T]], what: str, name: str) -> T:
        if name not in offers:
            family = [n for n, by in offers.items() if any(_is_one(name, m) for m in by.values())]
            remedy = f"choose from {', '.join(sorted(family))}" if family else nearest(name, offers)
            unknown = f'there is no {what} "{name}"; {remedy}'
            raise ValueError("\n    ".join([unknown, *self.failures]))
        offer, *rivals = set(offers[name].values())
        if rivals:
            plugins = " and ".join(sorted(offers[name]))
            chosen = f', or choose one as in "{min(offers[name])}:{name}"' * (what == "model")
            raise ValueError(
                f'{plugins} both offer a {what} "{name}"; uninstall or rename one{chosen}'
            )
        return offer


def _is_one(word: str, kind: object) -> bool:
    """Whether it lies in a package of such things, as a "generator" does in `generators`."""
    return f"{word}s" in kind.__module__.split(".")[:-1]


def discover(own: Mapping[str, type[Any]] | None = None) -> Registry:
    """Ask every plugin. The caller's `own` models take the place of any with the same name."""
    return _discover(*(own or {}).items())


@cache.memoised
def _discover(*own: tuple[str, Any]) -> Registry:
    registry = Registry()
    built_in = EntryPoint("algorithms", builtin_algorithms.__name__, hooks.GROUP)
    for entry in sorted([built_in, *_entries(_installed())], key=lambda e: e.value):
        manager = pluggy.PluginManager(hooks.GROUP)  # One each, so a failure stays with its owner.
        manager.add_hookspecs(hooks)
        try:
            manager.register(entry.load())
            manager.check_pending()
            models = _models(*manager.hook.cosim_models())
            methods = _checked(Algorithm, "algorithm", *manager.hook.cosim_algorithms())
            samples = {n: dict(s) for each in manager.hook.cosim_samples() for n, s in each.items()}
            examples = {p.stem: p for paths in manager.hook.cosim_examples() for p in paths}
        except (Exception, SystemExit) as error:
            reason = model_files.failure(error)
            registry.failures.append(f'the plugin "{entry.value}" failed to load: {reason}')
            continue
        for name, model in models.items():
            registry.offers[name][entry.value] = model
        for name, method in methods.items():
            registry.algorithms[name][entry.value] = method
        for name in examples.keys() & registry.examples.keys():
            registry.failures.append(f'"{entry.value}" replaces the example "{name}" of another')
        registry.samples |= samples
        registry.examples |= examples
        registry.entries[entry.value] = entry
    for name, model in _models(dict(own)).items():
        registry.offers[name] = {model.__module__: model}
        registry.samples.pop(name, None)
    return registry


def _installed() -> tuple[object, ...]:
    """It changes when a package is installed or removed."""
    stamps: list[object] = []
    for folder in sys.path:
        with contextlib.suppress(OSError):
            stamps.append((folder, Path(folder).stat().st_mtime_ns))
    return tuple(stamps)


@functools.lru_cache(maxsize=1)
def _entries(_: object) -> list[EntryPoint]:
    """Reading them would otherwise take half of a short run."""
    return [*entry_points(group=hooks.GROUP)]


def _models(*offers: Mapping[str, type[Any]]) -> dict[str, type[Component]]:
    found = {name: kind for offer in offers for name, kind in offer.items()}
    adapted = {name: as_component(k) if is_model(k) else k for name, k in found.items()}
    return _checked(Component, "model", adapted)


def _checked(base: type[T], what: str, *offers: Mapping[str, type[T]]) -> dict[str, type[T]]:
    found = {name: kind for offer in offers for name, kind in offer.items()}
    for name, kind in found.items():
        if not (isinstance(kind, type) and issubclass(kind, base)):
            raise TypeError(
                f'the {what} "{name}" must be a subclass of {base.__name__}, not {kind!r}'
            )
    return found
