"""Tells the fast modes that no controller shapes, which would make the least damping useless."""

from cosim.component import Shaft, Water
from cosim.linear_analysis.modes import Mode
from cosim.system.plant import Plant

FAST_WATER, FAST_CIRCUIT = 1.0, 20.0
"""In Hz. A governor is too slow for the first, and a rotor's swing is slower than the second."""
PASSIVE_SHARE = 0.9


def is_resonance(mode: Mode, plant: Plant) -> bool:
    """Whether a mode that dies away is water hammer, or the ringing of machines and the network.

    A controller, or a meter that feeds one, is whatever has a connected signal and no shaft. The
    mode's participation must be by the components' names, and not their labels.
    """
    if mode.damping <= 0 or mode.frequency < FAST_WATER:
        return False
    signalling = {end.component for each in plant.connections for end in (each.source, each.target)}
    water = passive = 0.0
    for name, share in mode.participation.items():
        kinds = {*plant.components[name].ports.values()}
        water += share * (kinds == {Water})
        passive += share * bool(Shaft in kinds or (kinds and name not in signalling))
    return water > PASSIVE_SHARE or (passive > PASSIVE_SHARE and mode.frequency > FAST_CIRCUIT)
