"""The symbols that a component's equations are written in."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NoReturn, TypeAlias

import casadi as ca

from cosim.errors import ModelError

SX: TypeAlias = Any
"""A CasADi column of symbolic scalars."""

Value: TypeAlias = "Expr | float | Sequence[Expr | float]"


@dataclass(frozen=True)
class Delay:
    """The `symbol` stands for `value` as it was `seconds` ago, or for `start` before the run."""

    symbol: SX
    value: SX
    seconds: SX
    start: SX


@dataclass
class OperatorSymbols:
    """The symbols that stand for the results of operators such as `der`, with their arguments.

    The operators record themselves here while a model is traced. They imply no method of solution.
    """

    derivatives: list[tuple[SX, SX]] = field(default_factory=list)
    """Each derivative's symbol, with the expression that is differentiated."""
    conditions: list[tuple[SX, SX]] = field(default_factory=list)
    """Each comparison's symbol, with the comparison."""
    previous: list[tuple[SX, SX]] = field(default_factory=list)
    """The symbol of each use of `previous`, with its argument."""
    rotations: list[tuple[SX, SX]] = field(default_factory=list)
    """The symbol of each correction that `rotating` adds to an axis, with three arguments: the
    derivative on that axis, the one on the other axis, and the speed towards the other axis."""
    means: list[tuple[SX, SX]] = field(default_factory=list)
    """The symbol of each use of `cycle_mean`, with its argument."""
    quadratures: list[tuple[SX, SX]] = field(default_factory=list)
    """The symbol of each use of `quadrature`, with its argument."""
    delays: list[Delay] = field(default_factory=list)
    rising: list[SX] = field(default_factory=list)
    """The x values of each interpolation, which must rise."""
    time: SX = field(default_factory=lambda: ca.SX.sym("time"))
    dt: SX = field(default_factory=lambda: ca.SX.sym("dt"))
    seeking: SX = field(default_factory=lambda: ca.SX.sym("seeking#"))
    """The condition `self.seeking`, which is false in a run."""
    inertia_scale: SX = field(default_factory=lambda: ca.SX.sym("inertia_scale#"))
    """The factor on each `scalable_inertia`, which is 1 in a run."""
    warping: SX = field(default_factory=lambda: ca.SX.sym("warping#"))
    """The relative error of `der` for a sine wave, over the square of its angular frequency."""

    @property
    def values_in_a_run(self) -> dict[str, SX]:
        """The values, by name, that leave the physical equations."""
        zeros = [self.seeking, self.warping, *(symbol for symbol, _ in self.rotations)]
        return {symbol.name(): ca.SX(0) for symbol in zeros} | {self.inertia_scale.name(): ca.SX(1)}


OPERATOR_SYMBOLS: ContextVar[OperatorSymbols] = ContextVar("operator_symbols")


def tracing() -> OperatorSymbols:
    """The operator symbols of the model that is being traced."""
    operators = OPERATOR_SYMBOLS.get(None)
    if operators is None:
        raise ModelError(
            "der(), previous(), delay() and scalable_inertia() work only in a component's equations"
        )
    return operators


def operator_symbol(kind: str, argument: SX) -> Expr:
    """A symbol for the operator `kind` applied to each element. Equal elements share a symbol."""
    known: list[tuple[SX, SX]] = getattr(tracing(), kind)
    symbols = []
    for element in ca.vertsplit(argument):
        alike = ((s, other) for s, other in known if other.op() == element.op())
        symbol = next((s for s, other in alike if ca.is_equal(element, other, 4)), None)
        if symbol is None:
            symbol = ca.SX.sym(f"{kind}#{len(known)}")
            known.append((symbol, element))
        symbols.append(symbol)
    return Expr(ca.vertcat(*symbols))


def symbolic(value: object) -> SX:
    """An expression, a number or a sequence of them as one dense CasADi column."""
    if isinstance(value, Expr):
        return value._sx
    if isinstance(value, Real):
        return ca.SX(float(value))
    if isinstance(value, Equation):
        value._misused()
    if isinstance(value, list | tuple):
        return ca.vertcat(ca.SX(0, 1), *map(symbolic, value))
    if hasattr(value, "tolist"):
        return symbolic(value.tolist())
    raise ModelError(f"{value!r} is not a number or a symbol, so it cannot be in an equation")


def broadcast(*values: object) -> list[SX]:
    """The values as columns of one length. A single value is repeated to match the others."""
    columns = [symbolic(value) for value in values]
    lengths = {column.numel() for column in columns} - {1}
    if 0 in lengths:
        raise ModelError(
            "an optional parameter was left out, but the equations use it; test it with given()"
        )
    if len(lengths) > 1:
        raise ModelError(f"cannot combine {min(lengths)} values with {max(lengths)} values")
    length = lengths.pop() if lengths else 1
    return [ca.repmat(each, length) if each.numel() < length else each for each in columns]


def _elementwise(code: int) -> Callable[[Expr, Value], Expr]:
    # CasADi's own operators take seven times as long as `binary`, to find the operands' type.
    return lambda self, other: Expr(ca.SX.binary(code, *broadcast(self, other)))


def _reflected(code: int) -> Callable[[Expr, Value], Expr]:
    return lambda self, other: Expr(ca.SX.binary(code, *broadcast(other, self)))


def _comparison(apply: Callable[[SX, SX], SX]) -> Callable[[Expr, Value], Expr]:
    return lambda self, other: operator_symbol("conditions", apply(*broadcast(self, other)))


_NO_NUMPY = "NumPy cannot take symbols; import sqrt, limit and the like from cosim.component"
_NUMPY_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "bitwise_and": operator.and_,
    "bitwise_or": operator.or_,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
}


class Expr:
    """A symbolic number, or a short vector of them such as the three phases.

    Arithmetic works element by element. `==` makes an equation. `<`, `<=`, `>` and `>=` make
    conditions, worth 1 or 0, which combine with `&`, `|` and `~`.
    """

    __slots__ = ("_sx",)

    def __init__(self, sx: SX) -> None:
        self._sx = sx if sx.is_dense() else ca.densify(sx)  # Testing is quicker than densifying.

    __add__ = _elementwise(ca.OP_ADD)
    __sub__ = _elementwise(ca.OP_SUB)
    __mul__ = _elementwise(ca.OP_MUL)
    __truediv__ = _elementwise(ca.OP_DIV)
    __pow__ = _elementwise(ca.OP_POW)
    __and__ = _elementwise(ca.OP_AND)
    __or__ = _elementwise(ca.OP_OR)
    __radd__ = _reflected(ca.OP_ADD)
    __rsub__ = _reflected(ca.OP_SUB)
    __rmul__ = _reflected(ca.OP_MUL)
    __rtruediv__ = _reflected(ca.OP_DIV)
    __rpow__ = _reflected(ca.OP_POW)
    __rand__ = _reflected(ca.OP_AND)
    __ror__ = _reflected(ca.OP_OR)
    __lt__ = _comparison(operator.lt)
    __le__ = _comparison(operator.le)
    __gt__ = _comparison(operator.gt)
    __ge__ = _comparison(operator.ge)

    def __neg__(self) -> Expr:
        return Expr(-self._sx)

    def __pos__(self) -> Expr:
        return self

    def __abs__(self) -> Expr:
        return Expr(ca.fabs(self._sx))

    def __invert__(self) -> Expr:
        return Expr(ca.logic_not(self._sx))

    def __eq__(self, other: Value) -> Equation:  # type: ignore[override]
        return Equation(*broadcast(self, other))

    def __ne__(self, other: object) -> NoReturn:
        raise ModelError("!= has no meaning for symbols; compare with <, <=, > or >=")

    def __xor__(self, other: object) -> NoReturn:
        raise ModelError("write a power as x**2; in Python, ^ means exclusive or")

    def __mod__(self, other: object) -> NoReturn:
        raise ModelError("write x % y as x - y * floor(x / y), or declare an Angle")

    def __len__(self) -> int:
        return int(self._sx.numel())

    def __iter__(self) -> Iterator[Expr]:
        return (Expr(self._sx[k]) for k in range(len(self)))

    def __getitem__(self, index: int | slice) -> Expr:
        return Expr(symbolic(list(self)[index]))

    def __bool__(self) -> NoReturn:
        raise ModelError(
            "a symbol has no value yet, so Python's if, and, or, not, min and max cannot test it; "
            "use where(condition, a, b), & | ~, minimum(), maximum() or limit()"
        )

    def __float__(self) -> float:
        if len(self) == 1 and self._sx.is_constant():  # As when `check` calls sqrt on a number.
            return float(self._sx)
        raise ModelError(
            "a symbol has no value yet, so float() and the math module cannot take it; "
            "import sqrt, sin, exp and the like from cosim.component"
        )

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise ModelError(_NO_NUMPY)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: object, **options: object) -> Any:
        """NumPy calls this for its functions, and for an operator with an array on the left."""
        if method != "__call__" or options or ufunc.__name__ not in _NUMPY_OPERATORS:
            raise ModelError(_NO_NUMPY)
        return _NUMPY_OPERATORS[ufunc.__name__](*(Expr(symbolic(each)) for each in inputs))

    def __repr__(self) -> str:
        return f"Expr({self._sx})"


@dataclass(frozen=True, eq=False)
class Equation:
    """`left == right`: one equation for each element."""

    left: SX
    right: SX

    def __bool__(self) -> NoReturn:
        self._misused()

    def _misused(self) -> NoReturn:
        raise ModelError(
            "== between symbols makes an equation, which can only be yielded; for a condition "
            "use where() with <, <=, > or >=, and for a fixed option declare a Choice"
        )
