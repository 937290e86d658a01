"""The one place where users' files become text."""

import codecs
import re
from pathlib import Path

from cosim.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_text(path: Path, *, largest: int) -> str:
    """UTF-8, UTF-16 or UTF-32, with any line ending. `largest` is in megabytes."""
    try:
        with path.open("rb") as file:
            data = file.read(largest * 10**6 + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}; check the path") from None
    if len(data) > largest * 10**6:
        raise InputError(f"{path}: is larger than the limit of {largest} MB; is it the right file?")

    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(
            f"{path}: line {line}: is not UTF-8 text, and its code page cannot be told from the "
            "file; save it as UTF-8"
        ) from None
    return re.sub(r"\r+\n?", "\n", text.rstrip("\x1a").lstrip("\ufeff"))
