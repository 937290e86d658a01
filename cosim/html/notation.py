"""Numbers and units as a reader expects to see them."""

import math


def unit_text(unit: str) -> str:
    return "" if unit == "1" else unit.replace("*", "·").replace("^2", "²").replace("^3", "³")


def prefixed(value: float, unit: str) -> str:
    """The value to four significant digits, with an SI prefix from micro to giga."""
    value = float(f"{value:.4g}")
    power = min(max(math.floor(math.log10(abs(value)) / 3), -2), 3) if value else 0
    prefix = {-2: "µ", -1: "m", 0: "", 1: "k", 2: "M", 3: "G"}[power]
    return f"{round(value / 1000.0**power, 3) + 0:.4g} {prefix}{unit}"


def percent(fraction: float) -> str:
    return (
        "under 0.0001 %"
        if fraction < 1e-6
        else f"{100 * fraction:.2g} %"
        if fraction < 0.1
        else f"{100 * fraction:.0f} %"
    )
