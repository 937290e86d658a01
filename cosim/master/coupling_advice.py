"""What a user can do about a loop of signals that is unstable, or is cut by a delay.

Each remedy is one that the plant's components allow, so that following it is never refused.
"""

from collections.abc import Collection

from cosim.master.schedule import Schedule
from cosim.system.component import ComponentSpec, without_modelica_clock
from cosim.system.joint_systems import is_sampled
from cosim.system.plant import Plant


def how_to_solve_loop(schedule: Schedule, group: Collection[str]) -> str:
    """The remedies for the loop of the components `group`, best first."""
    plant, remedies = schedule.plant, []
    if joining := _keys_that_join(plant, group):
        remedies.append(f"set {joining}, so that one integrator solves the loop")
    # Iteration cannot close a loop at the steps that one of its components leaves out.
    steps = [f"set {key}" for key in _equal_steps(plant, group)]
    if group not in schedule.iterated():
        # The algorithm would iterate every loop of the plant, and not only this one.
        looped = (name for each in schedule.looped() for name in each)
        keys = [how for name in looped if (how := how_to_repeat_steps(plant.components[name]))]
        if not (joining and keys + steps):
            remedies.append(_listed([*keys, *steps, 'set simulation.algorithm = "iterative"']))
    elif steps and not joining:
        remedies.append(_listed(steps))
    if not is_algebraic(schedule, group):
        is_certain = not is_algebraic(schedule, group, unless_denied=True)
        remedies.append("use a shorter step" + ("" if is_certain else " if the loop has a lag"))
    return ", or ".join(remedies) or "check the signs and the gains of its signals"


def how_to_repeat_steps(component: ComponentSpec) -> str | None:
    """What would let the master repeat the component's steps, or None if nothing is needed."""
    capabilities = component.capabilities
    if capabilities.solver or (capabilities.can_roll_back and capabilities.saves_whole_state):
        return None
    if capabilities.has_modelica_clock:
        return without_modelica_clock(component.name)
    if capabilities.offers_derivatives:
        return f'set {component.name}.solver = "cvode"'
    if not capabilities.saves_whole_state:
        return f"export {component.name} for model exchange"
    return f"export {component.name} for model exchange or with canGetAndSetFMUstate"


def is_algebraic(schedule: Schedule, group: Collection[str], unless_denied: bool = False) -> bool:
    """Whether the group has an algebraic loop, whose error no shorter step would remove."""
    loops = schedule.algebraic_loops(unless_denied)
    return any(loop[0].target.component in group for loop in loops)


def _keys_that_join(plant: Plant, group: Collection[str]) -> str | None:
    """The keys that would make one joint system of the group, if any would."""
    members = [plant.components[name] for name in group]
    if any(each.ports or not each.capabilities.offers_derivatives for each in members):
        return None
    inside = (c for c in plant.connections if {c.source.component, c.target.component} <= {*group})
    if any(is_sampled(each) and not each.once for each in inside):
        return None
    keys = [f'{m.name}.solver = "cvode"' for m in members if m.capabilities.solver != "cvode"]
    return _listed(keys + _equal_steps(plant, group))


def _equal_steps(plant: Plant, names: Collection[str]) -> list[str]:
    """The keys that give the shortest of the components' steps to those that are not on nodes."""
    members = [plant.components[name] for name in names]
    every = min(each.every for each in members)
    step = f"{every * plant.experiment.step:.15g} s"
    return [f'{m.name}.step = "{step}"' for m in members if m.every != every and not m.ports]


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
