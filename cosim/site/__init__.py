"""From a river to a plant. Each `cosim site` command is one of these calls.

A quantity is a number in SI, or text with its unit. Results are frozen dataclasses, in SI. Every
call raises `cosim.InputError` for bad input.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from cosim.component import g, validation
from cosim.errors import InputError
from cosim.inputs.error_list import ErrorList
from cosim.inputs.toml_table import section
from cosim.site import assessment, files, schema
from cosim.site.design import penstock as pipes
from cosim.site.design import turbines
from cosim.site.hydrology import gauging, river_potential, statistics
from cosim.site.hydrology.records.reader import Answers, read_record
from cosim.support import atomic_files, units

__all__ = [
    "assess",
    "example",
    "flows",
    "gauge",
    "pipe",
    "plant",
    "power",
    "regress",
    "river",
    "serve",
    "turbine",
]

_Path = str | os.PathLike[str]
_Quantity = float | str


def flows(
    file: _Path,
    unit: str | None = None,
    *,
    dates: str | None = None,
    column: str | int | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    missing: Sequence[str | float] = (),
    catchment: _Quantity | None = None,
) -> statistics.Flows:
    """Read a record of flows, and describe it. The options settle what the file leaves open."""
    area = None if catchment is None else _si("catchment", catchment, "m^2")
    if area and area < 1e4:
        raise InputError(f'catchment: got {area:g} m^2; give its unit, as in "{area:g} km^2"')
    codes = [
        str(code) for code in ([missing] if isinstance(missing, str | int | float) else missing)
    ]
    record = read_record(Path(file), Answers(unit, dates, column, sheet, decimal, codes))
    return statistics.describe(record, area)


def gauge(
    width: _Quantity,
    depth: _Quantity,
    velocity: _Quantity,
    factor: _Quantity = gauging.GAUGING_FACTOR,
) -> float:
    """The flow. Give a `factor` of 1 for a mean depth and a mean velocity."""
    sizes = _si("width", width, "m"), _si("depth", depth, "m"), _si("velocity", velocity, "m/s")
    return gauging.gauged_flow(*sizes, _si("factor", factor, "1", most=1))


def regress(file: _Path) -> gauging.Regression:
    """Fit Q = a + b ln N + c ln v to a CSV file with the columns flow, power and velocity."""
    return gauging.regress(files.find(file, ".csv"))


def river(file: _Path) -> river_potential.Potential:
    """The potential of each section, river and basin in a file of rivers."""
    return river_potential.potential(files.find(file))


def pipe(flow: _Quantity, head: _Quantity, length: _Quantity, **penstock: object) -> pipes.Pipe:
    """The losses and the surge of a penstock. The keywords are the keys of `[penstock]`.

    Without a `bore`, it is the least that keeps to the `allowed_loss`.
    """
    problems = ErrorList("pipe")
    spec = section(
        schema.Penstock, {k: v for k, v in penstock.items() if v is not None}, "", problems
    )
    with problems.at("fittings"):
        pipes.check_fittings(spec)
    problems.raise_any()
    found = pipes.sized(
        spec, _si("length", length, "m"), _si("flow", flow, "m^3/s"), _si("head", head, "m")
    )
    if found.net_head <= 0:
        raise InputError("pipe: that flow would lose more than the whole head; widen the bore")
    return found


def power(
    flow: _Quantity,
    head: _Quantity = 0,
    efficiency: _Quantity = 1,
    *,
    inlet_velocity: _Quantity = 0,
    outlet_velocity: _Quantity = 0,
    gravity: _Quantity = g,
) -> float:
    """efficiency rho Q (g H + (v_in^2 - v_out^2) / 2), for a dam, a diversion or an open stream."""
    water = turbines.water_power(
        _si("flow", flow, "m^3/s"),
        _si("head", head, "m", zero=True),
        _si("inlet_velocity", inlet_velocity, "m/s", zero=True),
        _si("outlet_velocity", outlet_velocity, "m/s", zero=True),
        _si("gravity", gravity, "m/s^2"),
    )
    if water <= 0:
        raise InputError(
            "power: the water has no energy to give; give a head, or an inlet velocity"
        )
    return float(_si("efficiency", efficiency, "1", most=1) * water)


def turbine(
    head: _Quantity,
    flow: _Quantity,
    power: _Quantity,
    speed: _Quantity,
    diameter: _Quantity | None = None,
    *,
    to_head: _Quantity | None = None,
    to_diameter: _Quantity | None = None,
) -> turbines.Turbine:
    """The specific speed and the unit quantities of a turbine, or of a similar one."""
    given = {
        "head": (head, "m"),
        "flow": (flow, "m^3/s"),
        "power": (power, "W"),
        "speed": (speed, "rad/s"),
    }
    h, q, p, n = (_si(name, *pair) for name, pair in given.items())
    known = turbines.working_point(
        h, q, p, n, None if diameter is None else _si("diameter", diameter, "m")
    )
    if known.efficiency > 1:
        raise InputError(
            f"power: is {known.efficiency:.0%} of what that water holds; check the units"
        )
    if to_diameter is not None and not known.diameter:
        raise InputError("to_diameter: give the known turbine's diameter too")
    size = (
        1 if to_diameter is None else _si("to_diameter", to_diameter, "m") / (known.diameter or 1)
    )
    return turbines.scaled(known, h if to_head is None else _si("to_head", to_head, "m"), size)


def assess(
    site: _Path, *, set: Mapping[str, object] | None = None, out: _Path | None = None
) -> assessment.Assessment:
    """Assess a site file or an example. With `out`, that folder gets the report and the JSON."""
    found = assessment.assess(*files.open_site(site, set))
    if out is not None:
        from cosim.site.report import writer

        writer.write(found, Path(out))
    return found


def plant(
    site: _Path, out: _Path, *, set: Mapping[str, object] | None = None, replace: bool = False
) -> assessment.Assessment:
    """Write the scenario of the site's chosen plant to the file `out`.

    A file that differs from it is kept, unless `replace` is set. No feasible plant is an error.
    """
    from cosim.site.scenario_writer import scenario_text

    opened, problems = files.open_site(site, set)
    found, path = assessment.assess(opened, problems), Path(out)
    if not found.plant:
        raise InputError(f"{opened.source}: no plant is feasible: {found.why}")
    text = scenario_text(opened, found).encode(errors="replace")
    if path.is_file() and path.samefile(opened.path):
        raise InputError(f"{path}: is the site file itself; choose another --out")
    if path.is_file() and not replace and path.read_bytes() != text:
        raise InputError(
            f"{path}: exists, and may hold your edits; use --replace, or another --out"
        )
    files.save(path, text)
    return found


def example(out: _Path = "sites") -> list[Path]:
    """Copy the example sites into a folder. If one of the files is in the way, none is written."""
    sources = sorted(path for path in files.EXAMPLES.iterdir() if path.suffix in (".toml", ".csv"))
    return atomic_files.copy_new(sources, Path(out))


def serve(folder: _Path = ".", port: int = 0, ready: Callable[[str], object] = print) -> None:
    """Serve the map of a folder of sites on loopback, until Ctrl-C. `ready` gets its address."""
    from cosim.site.web.server import serve

    serve(Path(folder), port, ready)


def _si(name: str, given: object, unit: str, *, zero: bool = False, most: float = 1e12) -> float:
    try:
        value = units.to_si(validation.plain(given), unit)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if not (0 if zero else 1e-9) <= value <= most:
        raise InputError(f"{name}: got {units.show(given)}, expected above 0 and at most {most:g}")
    return value
