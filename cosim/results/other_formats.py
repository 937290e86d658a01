"""The rows of a run in other formats than CSV."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from cosim.errors import InputError, RunError, nearest
from cosim.results.results import Results
from cosim.scenario import paths

FILES = {"parquet": "results.parquet", "mat": "results.mat"}
ROW_GROUP_VALUES = 2**22
MOST_MAT_BYTES = 2**31 - 2**20
"""The largest size of one variable in a MATLAB file of version 5."""


def files_of(formats: Iterable[str]) -> list[str]:
    """The file names of the formats, other than that of CSV, which is always written."""
    names = [word.strip().lower() for text in formats for word in text.split(",")]
    for name in set(names) - {"csv", *FILES}:
        raise InputError(f'--format: there is no format "{name}"; {nearest(name, FILES)}')
    return [file for name, file in FILES.items() if name in names]


def write_format(results: Results, path: Path) -> None:
    (_parquet if path.suffix == ".parquet" else _mat)(results, path)


def _parquet(results: Results, path: Path) -> None:
    import pyarrow as pa
    from pyarrow import parquet

    columns = {"time": results.time, **results}
    schema = pa.schema(
        pa.field(name, pa.array(values[:1]).type, metadata={"unit": results.units[name]})
        for name, values in columns.items()
    )
    size = max(1024, ROW_GROUP_VALUES // len(columns))
    with parquet.ParquetWriter(path, schema) as writer:
        for first in range(0, len(results.time), size):
            group = [values[first : first + size] for values in columns.values()]
            writer.write_table(pa.table(group, schema=schema))


def _mat(results: Results, path: Path) -> None:
    """`meter.voltage` becomes a field of a struct. `names` and `units` list the columns."""
    from scipy.io import savemat

    top: dict[str, Any] = {"time": results.time, "names": None, "units": None}
    owners: dict[str, str] = {}
    listed = ["time"]
    for name, values in results.items():
        owner, variable = paths.split(name)
        has_owner = owner != name
        if has_owner and owner not in owners:
            top[owners.setdefault(owner, _identifier(owner, top))] = {}
        struct = top[owners[owner]] if has_owner else top
        key = _identifier(variable if has_owner else name, struct)
        if values.dtype == object:
            texts = [text.hex() if isinstance(text, bytes) else text for text in values]
            values = np.array(texts, object)
        struct[key] = values
        listed.append(f"{owners[owner]}.{key}" if has_owner else key)
    top["names"], top["units"] = (
        np.array(listed, object),
        np.array([*results.units.values()], object),
    )
    widest = max(len(each) if isinstance(each, dict) else 1 for each in top.values())
    if widest * results.time.nbytes > MOST_MAT_BYTES:
        raise RunError("a MATLAB file holds 2 GB for each component; record less, or use Parquet")
    with path.open("wb") as file:
        savemat(file, top, long_field_names=True, oned_as="column")


def _identifier(text: str, taken: dict[str, Any]) -> str:
    """The nearest name that MATLAB accepts."""
    name = re.sub(r"\W+", "_", text.removesuffix("]"), flags=re.ASCII)[:56]
    name = name if name[:1].isalpha() else f"x{name}"
    candidates = (name if k == 1 else f"{name}_{k}" for k in range(1, len(taken) + 2))
    return next(each for each in candidates if each not in taken)
