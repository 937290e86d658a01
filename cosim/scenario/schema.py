"""The sections of a scenario file, with the type and default of each key."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool

from cosim.component import validation
from cosim.inputs.sources import CsvName
from cosim.inputs.toml_table import (
    Number,
    Section,
)
from cosim.system.experiment import MOST_THREADS, WAVEFORM_STEP, SimulationMode

Duration = Annotated[float, Field(gt=0), validation.quantity("s")]
Instant = Annotated[float, Field(ge=0), validation.quantity("s")]
Tolerance = Annotated[float, Field(gt=0, lt=1), validation.quantity("1")]


def _available(given: object) -> object:
    if given == "energy":
        raise ValueError('"energy" is not available yet; for a long run, use "phasor"')
    return given


class Document(Section):
    title: str = ""
    files: list[str] = Field(default=[])
    simulation: dict[str, Any] = Field(default={})
    components: dict[str, Any] = Field(description="add a [components.NAME] table")
    nodes: dict[str, Any] = Field(default={})
    signals: dict[str, Any] = Field(default={})
    bonds: dict[str, Any] = Field(default={})
    groups: dict[str, Any] = Field(default={})
    events: list[Any] = Field(
        default=[], description="begin each event with [[events]], in double brackets"
    )
    record: dict[str, Any] = Field(default={})
    limits: dict[str, Any] | None = None
    sweep: dict[str, Any] | None = None
    tune: dict[str, Any] | None = None


class SimulationTable(Section):
    stop: Annotated[float, validation.quantity("s")] = Field(
        description='give the length of the run, as in stop = "10 s"'
    )
    mode: Annotated[SimulationMode, BeforeValidator(_available)] = "waveform"
    step: Duration = WAVEFORM_STEP
    start_from: Literal["steady", "rest"] = "steady"
    start: Annotated[float, validation.quantity("s")] = 0.0
    algorithm: str | None = None
    extrapolation: Annotated[int, Field(ge=0, le=2, strict=True)] | None = None
    tolerance: Tolerance | None = None
    min_step: Duration | None = None
    threads: Annotated[int, Field(ge=1, le=MOST_THREADS, strict=True)] | None = None
    timeout: Duration = 60.0


class ConnectionTable(Section):
    """The long form of a line in `[signals]`."""

    source: str = Field(alias="from")
    gain: Annotated[float, validation.quantity("1")] | None = None
    offset: Any = 0
    replace: list[tuple[Number, Number]] = Field(default=[])


class EventTable(Section):
    at: Instant | None = None
    every: Duration | None = None
    set: dict[str, Any] | None = None
    ramp: Instant = 0.0
    series: CsvName | None = None
    columns: dict[str, Any] | None = None
    hold: StrictBool = False


class RecordTable(Section):
    every: Duration | None = None
    signals: list[str] | None = None
