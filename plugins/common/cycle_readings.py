"""The phasor form of a reading that covers the last whole cycle and is renewed every half cycle.

The mean over a cycle T delays a change by T / 2 on average, and holding it for half a cycle adds
T / 4. Any lag 1 / (1 + a s + b s^2) has the mean delay a. The reading's delay is also the same at
every frequency, and its response to a step does not overshoot. Bessel's filter, with b = a^2 / 3,
has the flattest delay of these lags, and overshoots by 0.4 %.
"""

from cosim.component import Expr, cycle_mean, der, limit, sqrt

MEAN_DELAY = 1 / 2 + 1 / 4  # cycles
SECOND_ORDER = 1 / 3  # b / a^2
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
