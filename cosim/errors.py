"""The errors that users see. Each message says where the fault is and what would mend it."""

import difflib
from collections.abc import Iterable
from typing import Any


class CosimError(Exception):
    """Base of every error that cosim raises on purpose."""


class InputError(CosimError):
    """Bad input. Nothing was run. `problems` has one message for each fault found."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class ModelError(InputError):
    """A mistake in the declarations or equations of a component class."""


class RunError(CosimError):
    """A run failed. `results` holds the rows up to the failure, or None if it never began."""

    results: Any = None


def no_limits(source: str, purpose: str) -> InputError:
    return InputError(
        f"{source}: {purpose} needs a [limits] table, or --set limits.preset=iso-8528-g2"
    )


def nearest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the closest known one, or else a short list of them."""
    names = sorted(known)
    if {f"{name}_{phase}" for phase in "abc"} <= {*names}:
        return f'give each of "{name}_a", "{name}_b" and "{name}_c"'
    owner, dot, _ = name.partition(".")
    prefix = owner + dot if dot and any(n.startswith(owner + dot) for n in names) else ""
    tails = {n.removeprefix(prefix).lower(): n for n in names if n.startswith(prefix)}
    close = difflib.get_close_matches(name.removeprefix(prefix).lower(), tails, n=1)
    if close:
        return f'did you mean "{tails[close[0]]}"?'
    shown = list(tails.values())
    if not shown:
        return "there are none"
    return "choose from " + ", ".join(shown[:30]) + (", ..." if len(shown) > 30 else "")
