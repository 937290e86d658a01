"""The models and examples that installed plugins offer."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from pathlib import Path

import pluggy

from cosim.component import Component, hooks
from cosim.errors import nearest


@dataclass
class Registry:
    """`failures` describes each plugin that could not be loaded; the others still work."""

    offers: dict[str, dict[str, type[Component]]] = field(default_factory=lambda: defaultdict(dict))
    examples: dict[str, Path] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)

    def model(self, name: str) -> type[Component]:
        """Raises ValueError, with the remedy, unless just one plugin offers `name`."""
        if name not in self.offers:
            unknown = f'there is no model "{name}"; {nearest(name, self.offers)}'
            raise ValueError("\n    ".join([unknown, *self.failures]))
        model, *rivals = set(self.offers[name].values())
        if rivals:
            plugins = " and ".join(sorted(self.offers[name]))
            raise ValueError(f'{plugins} both offer a model "{name}"; uninstall or rename one')
        return model


def discover(own: Mapping[str, type[Component]] | None = None) -> Registry:
    """Ask every plugin. The caller's `own` models take the place of any with the same name."""
    registry = Registry()
    for entry in sorted(entry_points(group=hooks.GROUP), key=lambda entry: entry.value):
        manager = pluggy.PluginManager(hooks.GROUP)  # One each, so a failure stays with its owner.
        manager.add_hookspecs(hooks)
        try:
            manager.register(entry.load())
            manager.check_pending()
            models = _checked(*manager.hook.cosim_models())
            examples = {p.stem: p for paths in manager.hook.cosim_examples() for p in paths}
        except Exception as error:
            reason = f"{type(error).__name__}: {error}"
            registry.failures.append(f'the plugin "{entry.value}" failed to load: {reason}')
            continue
        for name, model in models.items():
            registry.offers[name][entry.value] = model
        registry.examples |= examples
    for name, model in _checked(own or {}).items():
        registry.offers[name] = {model.__module__: model}
    return registry


def _checked(*offers: Mapping[str, type[Component]]) -> dict[str, type[Component]]:
    models = {name: model for offer in offers for name, model in offer.items()}
    for name, model in models.items():
        if not (isinstance(model, type) and issubclass(model, Component)):
            raise TypeError(f'the model "{name}" must be a subclass of Component, not {model!r}')
    return models
