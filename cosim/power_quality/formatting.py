"""A verdict as text, which is the same in the terminal and in the report."""

from cosim.power_quality.verdict import MEASURES, Check, Verdict
from cosim.system.experiment import Limits

CHECK_HEADINGS = ["limit", "verdict", "worst", "allowed", "margin", "at", ""]


def headline(verdict: Verdict, limits: Limits) -> str:
    failed, undecided = (sum(c.status == s for c in verdict.checks) for s in ("fail", "too short"))
    count = len(verdict.checks)
    text = f"PASS: {'the limit is' if count == 1 else f'all {count} limits are'} met"
    if undecided:
        text = f"TOO SHORT: {undecided} of {count} limits cannot be checked, and none is violated"
    if failed:
        text = f"FAIL: {failed} of {count} limits violated"
        text += f", and {undecided} cannot be checked" if undecided else ""
    where = f"at node {limits.node}, {limits.voltage:g} V, {limits.frequency:g} Hz"
    notes = [*filter(None, [limits.preset, limits.node and where])]
    return f"{text} ({', '.join(notes)})" if notes else text


def check_row(check: Check) -> list[str]:
    unit = check.unit if check.name.endswith((".min", ".max")) else _display_unit(check.unit)
    margin = ""
    if check.value is not None and check.status != "too short":
        gap = _amount(abs(check.value - check.limit), unit)
        margin = f"{gap} to spare" if check.status == "pass" else f"violated by {gap}"
    lower = check.name.endswith((".min", "_share"))
    return [
        check.name,
        check.status,
        "" if check.value is None else _amount(check.value, unit),
        "at least " * lower + _amount(check.limit, unit),
        margin,
        "" if check.time is None else f"{round(check.time, 2):g} s",
        check.note,
    ]


def event_rows(verdict: Verdict, most: int) -> list[list[str]]:
    """A row of times, then a row for each measure."""
    events = verdict.events[:most]
    rows = [["from", *(f"{event.time:g} s" for event in events)]]
    for name in events[0].measures:
        values, unit = (event.measures[name] for event in events), _display_unit(MEASURES[name])
        rows.append([name, *("?" if v is None else _amount(v, unit, 2) for v in values)])
    return rows


def _display_unit(unit: str) -> str:
    return {"1": "%", "Pa": "bar"}.get(unit, unit)


def _amount(value: float, unit: str, decimals: int | None = None) -> str:
    value *= {"%": 100, "bar": 1e-5}.get(unit, 1)
    if decimals is not None:
        number = f"{round(value, decimals) + 0:.{decimals}f}"
    else:
        number = f"{round(value, 3) + 0:.4g}" if unit == "%" else f"{value:.4g}"
    return f"{number} {'' if unit == '1' else unit}".strip()
