"""The C sources of an export, and pieces of those that it generates."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass

from cosim.exporting.flat_memory import Words

RUNTIME = "runtime"
"""The folder, among an FMU's sources, of the C that is the same for every model."""


@dataclass(frozen=True)
class Sources:
    files: dict[str, bytes]
    translation_units: dict[str, str]
    """The files to compile, each with a hash of all that goes into it. They include the others."""
    token: str
    """The GUID of FMI 2, or the instantiation token of FMI 3."""


def c_words(name: str, words: Words) -> str:
    return c_array(f"uint64_t {name}", (hex(word) if word else "0" for word in words.tolist()))


def c_array(declaration: str, items: Iterable[str]) -> str:
    """While the lines are filled, NUL replaces each space within an item, so no string is split."""
    joined = " ".join(item.replace(" ", "\0") + "," for item in items)
    body = textwrap.fill(
        joined,
        100,
        initial_indent="    ",
        subsequent_indent="    ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return f"static const {declaration}[] = {{\n{body}\n}};".replace("\0", " ")


def includes(*paths: str) -> list[str]:
    return [f'#include "{path}"' for path in paths]


def private_file(*lines: str) -> bytes:
    """A C file none of whose symbols is visible outside the binary."""
    return c_lines(*includes(f"{RUNTIME}/visibility.h"), *lines, "#pragma GCC visibility pop")


def c_lines(*lines: str) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()
