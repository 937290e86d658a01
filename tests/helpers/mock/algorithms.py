"""A plugin of master algorithms: one that works, and some with mistakes."""

from cosim.component import Algorithm, hookimpl


class Midpoint(Algorithm):
    """Step once to see where the signals go, then again with their means over the step."""

    rewinds = True

    def step(self, system):
        before = dict(system.signals)
        super().step(system)
        means = {name: (before[name] + value) / 2 for name, value in system.signals.items()}
        system.rewind()
        after = {}
        for group in system.groups:
            system.signals.update(means)
            system.step(group)
            after |= {n: v for n, v in system.signals.items() if n.partition(".")[0] in group}
        system.signals.update(after)


class Lazy(Algorithm):
    def step(self, system):
        system.step(system.groups[0])


class Forgetful(Algorithm):
    def step(self, system):
        system.rewind()


class Faulty(Algorithm):
    def step(self, system):
        super().step(system)
        if system.time > 0.25:
            system.signals["first.x9"] = 0


@hookimpl
def cosim_algorithms():
    return {each.__name__.lower(): each for each in (Midpoint, Lazy, Forgetful, Faulty)}
