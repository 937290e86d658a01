"""What a component declares in its class body. Every unit is SI."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NoReturn, Self, TypeVar, overload

from cosim.component.expression import Expr
from cosim.errors import ModelError

T = TypeVar("T")

PHASES = ("a", "b", "c")


class Declaration(Generic[T]):
    """A class attribute that, in the component's methods, is seen as a `T`."""

    doc: str

    if TYPE_CHECKING:

        @overload
        def __get__(self, instance: None, owner: type) -> Self: ...
        @overload
        def __get__(self, instance: object, owner: type) -> T: ...
        def __get__(self, instance: object, owner: type) -> Any: ...


@dataclass(eq=False)
class Quantity(Declaration[Expr]):
    """A declaration with a unit. With `per_phase` it has three values, NAME_a, _b and _c."""

    unit: str
    doc: str
    _: KW_ONLY
    per_phase: bool = False

    def element_names(self, name: str) -> list[str]:
        return [f"{name}_{phase}" for phase in PHASES] if self.per_phase else [name]


@dataclass(eq=False, kw_only=True)
class Setting(Quantity):
    """A number that the user gives. Without a `default` it is required, if the equations use it.

    One value given for a `per_phase` setting goes to each phase, or with `total` a third of it.
    With `like`, the value that the plant's components give for that key comes before the default.
    """

    default: float | None = None
    gt: float | None = None
    ge: float | None = None
    lt: float | None = None
    le: float | None = None
    total: bool = False
    like: str | None = None

    @property
    def bounds(self) -> dict[str, float]:
        named = {"gt": self.gt, "ge": self.ge, "lt": self.lt, "le": self.le}
        return {name: bound for name, bound in named.items() if bound is not None}

    @property
    def share(self) -> float:
        """The part of a single given value that each element takes."""
        return 1 / len(PHASES) if self.per_phase and self.total else 1.0


@dataclass(eq=False, kw_only=True)
class Parameter(Setting):
    """A number that is fixed for the run. With `whole` it must be an integer.

    An `optional` one may be left out; `given` tells the equations whether it was.
    """

    whole: bool = False
    optional: bool = False


class Input(Setting):
    """A number that a signal or an event may change during the run."""


class Flag(Input):
    """An input that is true or false."""

    def __init__(self, doc: str, *, default: bool | None = None, per_phase: bool = False) -> None:
        super().__init__("1", doc, default=default, per_phase=per_phase)


@dataclass(eq=False)
class ArrayParameter(Declaration[T]):
    """Numbers that are fixed for the run. If `optional`, they may be left out."""

    unit: str
    doc: str
    _: KW_ONLY
    optional: bool = False
    default: ClassVar[None] = None


@dataclass(eq=False, kw_only=True)
class Table(ArrayParameter[Expr]):
    """A list of numbers, to be read with `interpolate`."""

    rising: bool = False


class Grid(ArrayParameter[list[Expr]]):
    """A list of rows of one length, as in a chart with two axes."""


class Choice(Declaration[str]):
    """One of a few words. It is a plain string in the equations, so `if` may test it."""

    def __init__(self, doc: str, *options: str, default: str | None = None) -> None:
        self.doc = doc
        self.options = options
        self.default = default


class Output(Quantity):
    """An unknown that users may record or connect to an input."""

    def _used_before_set(self, *_: object) -> NoReturn:
        """A Python class that reads an output before setting it gets this declaration."""
        raise ModelError(
            "an Output has no value until it is set, so set it in __init__ or use a State"
        )

    __add__ = __sub__ = __mul__ = __truediv__ = __pow__ = _used_before_set
    __radd__ = __rsub__ = __rmul__ = __rtruediv__ = __rpow__ = _used_before_set
    __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = _used_before_set
    __lt__ = __le__ = __gt__ = __ge__ = _used_before_set
    __neg__ = __abs__ = __float__ = __int__ = __getitem__ = __setitem__ = _used_before_set


@dataclass(eq=False, kw_only=True)
class StateDeclaration(Quantity):
    """A variable that may have a `start`: a number, or a parameter declared above it.

    Users can record it, unless its name begins with an underscore.
    """

    start: float | Parameter | None = None
    size: int = 1

    def element_names(self, name: str) -> list[str]:
        if self.size == 1:
            return super().element_names(name)
        return [f"{name}_{k + 1}" for k in range(self.size)]


class State(StateDeclaration):
    """An unknown of the equations, whether or not it is differentiated."""


class Angle(State):
    """A state that turns without end. It is kept between -pi and pi."""

    def __init__(self, doc: str, *, start: float | Parameter | None = None) -> None:
        super().__init__("rad", doc, start=start)


@dataclass(eq=False, kw_only=True)
class Sampled(StateDeclaration):
    """A value that is held, and that `update` renews after each step or `every` so many seconds."""

    every: float | Parameter | None = None
    abrupt: ClassVar[bool] = False


class Switch(Sampled):
    """A sampled value whose change is a discontinuity, such as the state of a contact."""

    abrupt = True
