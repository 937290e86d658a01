"""Arguments that may be one value or several."""

from collections.abc import Sequence

from cosim.results.results import Results as Results


def as_tuple(names: Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)
