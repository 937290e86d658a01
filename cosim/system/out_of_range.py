"""The warning that a model has left the range in which it can be trusted."""

from typing import Self

from cosim.component.caution import kinds_of_port


class OutOfRange(str):
    """The warning's text, with what the verdict needs to know of it."""

    affects: frozenset[str]
    """The `kind` of each class of port whose results are in doubt from `time` on."""
    component: str
    """The component or the node that warned. It is "" for a plant that is unstable as a whole."""
    time: float

    def __new__(
        cls, text: str, affects: frozenset[str] | None = None, component: str = "", time: float = 0
    ) -> Self:
        """By default it affects every kind. An instance leaves the rest for the log to fill in."""
        self = super().__new__(cls, text)
        self.affects = kinds_of_port() if affects is None else affects
        self.component, self.time = component, time
        return self
