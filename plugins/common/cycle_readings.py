"""The phasor form of a reading that covers the last whole cycle and is renewed every half cycle.

The mean over a cycle T delays a change by T / 2 on average, with a variance of T^2 / 12. Holding
it for half a cycle adds T / 4 and T^2 / 48. A lag 1 / (1 + a s + b s^2) has the mean delay a and
the variance a^2 - 2 b.
"""

from cosim.component import Expr, cycle_mean, der, limit, sqrt

MEAN_DELAY, VARIANCE = 1 / 2 + 1 / 4, 1 / 12 + 1 / 48  # in cycles, and cycles squared
SECOND_ORDER = (1 - VARIANCE / MEAN_DELAY**2) / 2  # b / a^2
LOWEST_FREQUENCY, HIGHEST_FREQUENCY = 5, 500  # Hz


def rms(wave: Expr) -> Expr:
    """The RMS value of a wave, with no delay."""
    return sqrt(cycle_mean(wave**2))


def reading_delay(frequency: Expr) -> Expr:
    """The mean delay of a reading, in seconds."""
    return MEAN_DELAY / limit(frequency, LOWEST_FREQUENCY, HIGHEST_FREQUENCY)


def lag_behind(reading: Expr, delay: Expr) -> Expr:
    """How far a reading with this mean delay is behind the true value."""
    return delay * der(reading + SECOND_ORDER * delay * der(reading))
