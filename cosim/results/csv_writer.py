"""The text of `results.csv`."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from cosim.results.c import lib
from cosim.support.arrays import Array
from cosim.system.signals import SignalType

_BYTES_PER_VALUE = 20


def header(names: Iterable[str]) -> bytes:
    return b",".join(cell(name.encode(errors="replace")) for name in ["time", *names]) + b"\n"


def lines(rows: Array, kinds: Sequence[SignalType] = (), texts: Sequence[bytes] = ()) -> bytes:
    """The rows as CSV. `kinds` has each signal's type. A whole number keeps all its digits."""
    special = [
        (k, kind)
        for k, kind in enumerate(kinds, start=1)
        if kind in ("text", "binary") or (kind == "whole" and (np.abs(rows[:, k]) >= 1e12).any())
    ]
    if not special:
        return _numbers(rows)
    table = [line.split(b",") for line in _numbers(rows).splitlines()]
    for k, kind in special:
        for cells, number in zip(table, map(int, rows[:, k]), strict=True):
            if kind == "whole":
                cells[k] = b"%d" % number
            else:
                cells[k] = cell(texts[number]) if kind == "text" else texts[number].hex().encode()
    return b"".join(b",".join(cells) + b"\n" for cells in table)


def is_formula(text: bytes) -> bool:
    """Whether a spreadsheet would evaluate the text as a formula."""
    return bool(re.match(rb"\s*[-=+@]|[\t\r]", text))


def cell(text: bytes) -> bytes:
    """The text as a CSV cell. An apostrophe goes before text that looks like a formula."""
    text = text.decode(errors="replace").encode()
    text = b"'" + text if is_formula(text) else text
    return b'"' + text.replace(b'"', b'""') + b'"' if re.search(rb'[,;"\t\r\n]', text) else text


def _numbers(rows: Array) -> bytes:
    rows = np.ascontiguousarray(rows, np.float64)
    text = np.empty((rows.size + 1) * _BYTES_PER_VALUE, np.uint8)
    used = lib.format_rows(rows.ctypes.data, *rows.shape, text.ctypes.data)
    return text[:used].tobytes()
