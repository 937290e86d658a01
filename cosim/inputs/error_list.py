"""Faults in a scenario are gathered, so that the user sees them all at once."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field

from cosim.errors import InputError


class AlreadyReported(Exception):
    """Something cannot be checked, because of a fault that is on the list already."""


@dataclass
class ErrorList:
    source: str
    found: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, key: str, message: str) -> None:
        self.found.append(f"{self.source}: {key}: {message}")

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    @contextlib.contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Record a ValueError or an InputError of the block as a fault of `key`, and go on."""
        try:
            yield
        except ValueError as error:
            self.add(key, str(error))
        except InputError as error:
            for problem in error.problems:
                self.add(key, problem)
        except AlreadyReported:
            pass

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*dict.fromkeys(self.found))
