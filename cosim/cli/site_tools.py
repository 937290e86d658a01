"""`cosim site`: the commands that answer one question of hydrology or hydraulics."""

from pathlib import Path
from typing import Annotated

import typer

from cosim.cli.common import columns, complain, overrides, say
from cosim.cli.site import Json, say_blocks, say_json
from cosim.cli.site import app as app


def _option(help: str, metavar: str = "VALUE") -> object:
    return typer.Option(metavar=metavar, help=help, show_default=False)


Flow = Annotated[str, _option('As in "50 l/s".')]
Head = Annotated[str, _option('As in "60 m".')]


@app.command()
def flows(
    file: Annotated[Path, typer.Argument(help="A text file or a workbook.")],
    unit: Annotated[str | None, _option("Of the flows, as in m3/s, l/s or cfs.", "U")] = None,
    dates: Annotated[str | None, _option("day-first, month-first or year-first.", "ORDER")] = None,
    column: Annotated[str | None, _option("The flow's heading or number.", "NAME")] = None,
    sheet: Annotated[str | None, _option("Of a workbook.", "NAME")] = None,
    decimal: Annotated[str | None, _option("point or comma.", "MARK")] = None,
    missing: Annotated[
        list[str] | None, _option("A code for no value. May be repeated.", "CODE")
    ] = None,
    catchment: Annotated[str | None, _option('For the modulus, as in "9 km^2".', "AREA")] = None,
    json: Json = False,
) -> None:
    """Read a record of flows: duration curve, monthly means, volume and modulus."""
    from cosim import site
    from cosim.site.report import formatting

    found = site.flows(
        file,
        unit,
        dates=dates,
        column=column,
        sheet=sheet,
        decimal=decimal,
        missing=missing or (),
        catchment=catchment,
    )
    if json:
        say_json(found)
    else:
        say(str(file))
        say_blocks(formatting.flow_blocks(found))
    complain("warning", *found.warnings)


@app.command()
def gauge(
    width: Annotated[str, _option('As in "2.1 m".')],
    depth: Annotated[str, _option("The greatest.")],
    velocity: Annotated[str, _option("Of a float.")],
    factor: Annotated[str, _option("0.6 by default; 1 for a mean depth and velocity.")] = "0.6",
) -> None:
    """The flow from the width, depth and velocity of a stream."""
    from cosim import site

    say(f"{site.gauge(width, depth, velocity, factor):.5g} m³/s")


@app.command()
def regress(
    file: Annotated[str, typer.Argument(help="CSV of flow, velocity and power, or kodirov-low.")],
    json: Json = False,
) -> None:
    """Fit Q = a + b ln N + c ln v, with Fisher's F."""
    from cosim import site

    found = site.regress(file)
    if json:
        say_json(found)
    else:
        say(f"Q = a + b ln N + c ln v, fitted to {found.count} rows (m³/s, kW, m/s)")
        pairs = zip("abc", (found.a, found.b, found.c), found.errors, strict=True)
        columns([[name, f"{value:.5f}", f"± {error:.3g}"] for name, value, error in pairs], "<><")
        say(
            f"F(2, {found.count - 3}) = {found.f:.2f}, p = {found.p:.2g}, R² = "
            f"{found.r_squared:.4f}"
        )
    complain("warning", *found.warnings)


@app.command()
def river(
    file: Annotated[str, typer.Argument(help='A file of rivers, or the example "rivers".')],
    json: Json = False,
) -> None:
    """The potential of a river and its tributaries, by section and per kilometre."""
    from cosim import site
    from cosim.site.report.formatting import number

    found = site.river(file)
    listed = []
    for name, sections in found.sections.items():
        listed += [(name, found.rivers[name]), *((f"  {each.name}", each) for each in sections)]
        listed += [("  with its tributaries", found.basins[name])] * (
            found.basins[name] != found.rivers[name]
        )
    rows = [
        [label, *map(number, (s.length / 1e3, s.power / 1e3, s.per_km / 1e3, s.energy / 3.6e9))]
        for label, s in [*listed, ("all", found.total)]
    ]
    if json:
        say_json(found)
    else:
        columns([["", "km", "kW", "kW per km", "MWh a year"], *rows], "<>>>>")
    complain("warning", *found.warnings)


@app.command()
def pipe(
    flow: Flow,
    head: Head,
    length: Annotated[str, _option('As in "220 m".')],
    bore: Annotated[str | None, _option("Left out, it is found for the allowed loss.")] = None,
    material: Annotated[
        str | None, _option("steel, galvanised, cast-iron, concrete, pvc or hdpe.", "NAME")
    ] = None,
    allowed_loss: Annotated[str | None, _option('Of the head; "5 %" by default.')] = None,
    more: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Any other penstock key, as in fittings.bend_90=2."
        ),
    ] = None,
    json: Json = False,
) -> None:
    """The net head, the bore and the surge of a penstock."""
    from cosim import site
    from cosim.errors import InputError
    from cosim.site import schema
    from cosim.site.report import formatting

    keys: dict[str, object] = {"bore": bore, "material": material, "allowed_loss": allowed_loss}
    for key, value in overrides(more).items():
        if key.partition(".")[0] in ("flow", "head", "length") or key.count(".") > 1:
            raise InputError(f"--set {key}: is no key of a penstock here; use its own option")
        try:
            schema.override(keys, key, value)
        except ValueError as error:
            raise InputError(f"--set {key}: {error}; set it without a dot") from None
    found = site.pipe(flow, head, length, **keys)
    if json:
        say_json(found)
    else:
        columns(formatting.pipe_rows(found), "<<")


@app.command()
def power(
    flow: Flow,
    head: Head = "0",
    efficiency: Annotated[str, _option("1 by default.")] = "1",
    inlet_velocity: Annotated[str, _option("Before the turbine.")] = "0",
    outlet_velocity: Annotated[str, _option("After it.")] = "0",
    gravity: Annotated[str, _option("9.81 by default.")] = "9.81",
) -> None:
    """The power of a dam, a diversion or an open stream."""
    from cosim import site

    speeds = {"inlet_velocity": inlet_velocity, "outlet_velocity": outlet_velocity}
    say(f"{site.power(flow, head, efficiency, gravity=gravity, **speeds) / 1e3:.5g} kW")


@app.command()
def turbine(
    head: Head,
    flow: Flow,
    power: Annotated[str, _option('At the shaft, as in "22 kW".')],
    speed: Annotated[str, _option('As in "1500 rpm".')],
    diameter: Annotated[str | None, _option("Of the runner.")] = None,
    to_head: Annotated[str | None, _option("Scale it to this head.")] = None,
    to_diameter: Annotated[str | None, _option("Scale it to this size.")] = None,
    json: Json = False,
) -> None:
    """The specific speed and unit quantities of a turbine, or of a similar one."""
    from cosim import site
    from cosim.site.design.turbines import RPM
    from cosim.site.report.formatting import number

    t = site.turbine(head, flow, power, speed, diameter, to_head=to_head, to_diameter=to_diameter)
    values = {
        **{"head, m": t.head, "flow, m³/s": t.flow, "power, kW": t.power / 1e3},
        **{"speed, rpm": t.speed / RPM, "diameter, m": t.diameter, "efficiency": t.efficiency},
        "specific speed, n √P / H^1.25": t.specific_speed,
        "by flow, n √Q / H^0.75": t.flow_specific_speed,
        **{"unit speed": t.unit_speed, "unit flow": t.unit_flow, "unit power": t.unit_power},
    }
    if json:
        say_json(t)
    else:
        rows = [[name, number(value)] for name, value in values.items() if value is not None]
        columns([*rows, ["typical of", ", ".join(t.types) or "no type"]], "<<")
