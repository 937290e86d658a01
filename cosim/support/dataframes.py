"""Tables of results that pandas understands. pandas is an optional dependency."""

from typing import Any, NoReturn

from numpy.typing import NDArray

from cosim.errors import InputError


class ColumnTable(dict[str, NDArray[Any]]):
    """Columns of equal length, by name. It is read-only once it has been made.

    It is a dict because `pandas.DataFrame(table)` takes any other mapping for a list of its keys.
    Define `__missing__` to word the KeyError for an unknown name.
    """

    def _refuse_change(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("results are read-only; change a copy, such as that from to_pandas()")

    __setitem__ = __delitem__ = __ior__ = _refuse_change
    clear = pop = popitem = setdefault = update = _refuse_change

    def __reduce__(self) -> tuple[Any, ...]:
        return _with_columns, (type(self), {**self}), self.__getstate__()


def _with_columns(kind: type[ColumnTable], columns: dict[str, NDArray[Any]]) -> ColumnTable:
    table = dict.__new__(kind)
    dict.update(table, columns)
    return table


def require_pandas() -> Any:
    """The pandas module. Raises InputError if it is not installed."""
    try:
        import pandas
    except ImportError:
        raise InputError(
            "to_pandas: pandas is not installed; install it with: pip install pandas"
        ) from None
    return pandas
