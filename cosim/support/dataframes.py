"""Tables of results that pandas understands. pandas is an optional dependency."""

from typing import Any

from numpy.typing import NDArray

from cosim.errors import InputError


class ColumnTable(dict[str, NDArray[Any]]):
    """Columns of equal length, by name.

    It is a dict because `pandas.DataFrame(table)` takes any other mapping for a list of its keys.
    Define `__missing__` to word the KeyError for an unknown name.
    """


def require_pandas() -> Any:
    """The pandas module. Raises InputError if it is not installed."""
    try:
        import pandas
    except ImportError:
        raise InputError(
            "to_pandas: pandas is not installed; install it with: pip install pandas"
        ) from None
    return pandas
