"""Imported FMUs that drive the plant while nothing drives them."""

from collections.abc import Collection, Iterable, Iterator

from cosim.scenario.components.builder import ComponentBuilder
from cosim.scenario.components.fmu_builder import FmuBuilder
from cosim.system.plant import Connection
from cosim.system.signals import Signal


def fmus_with_open_inputs(
    builders: Iterable[ComponentBuilder],
    connections: Collection[Connection],
    changed: Collection[Signal],
) -> Iterator[str]:
    """A warning for each. Events set the `changed` inputs. A node feeds an FMU that is on it."""
    sources = {each.source.component for each in connections}
    fed = {*changed, *(each.target for each in connections)}
    for fmu in builders:
        if not isinstance(fmu, FmuBuilder) or fmu.name not in sources or fmu.settings.conductors:
            continue
        names = [n for n, s in fmu.settings.scalars.items() if s.variable.causality == "input"]
        if names and not any(n in fmu.given or fmu.signal(fmu.variables[n]) in fed for n in names):
            listed = ", ".join(names[:6]) + (", ..." if names[6:] else "")
            yield (
                f"{fmu.name} drives the plant, but none of its inputs ({listed}) has a signal, an "
                "event or a value, so they keep the FMU's start values; connect them under "
                f"[signals], or give a value under [components.{fmu.name}] if that is meant"
            )
