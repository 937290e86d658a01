"""The rising zero crossings of a sampled wave, by the detector in `c/zero_crossings.c`."""

import numpy as np

from cosim.master.c import lib
from cosim.support.arrays import Array


def rising_crossings(wave: Array, hysteresis: float) -> Array:
    """The fractional indices at which `wave` rises through zero after being below -`hysteresis`."""
    wave, found = np.ascontiguousarray(wave, np.float64), np.empty(len(wave))
    return found[: lib.find_crossings(wave.ctypes.data, len(wave), hysteresis, found.ctypes.data)]
