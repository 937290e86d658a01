"""A verdict as text, which is the same in the terminal and in the report."""

from collections import Counter, defaultdict

from cosim.power_quality.cycle_values import FREQUENCY_CYCLES
from cosim.power_quality.verdict import MEASURES, Check, Verdict
from cosim.system.experiment import STAR, Limits

CHECK_HEADINGS = ["limit", "verdict", "worst", "allowed", "margin", "at", ""]
_REMEDIES = {
    ("frequency_swing", "voltage_swing"): (
        "an oscillation",
        "other gains in the controllers, or a ballast with smaller steps",
    ),
    ("frequency_dip", "frequency_rise", "frequency_recovery"): (
        "a dip or rise of frequency",
        "smaller steps of load, a flywheel, or more power in the turbine and the ballast",
    ),
    ("frequency",): (
        "the steady frequency",
        "less load, a larger ballast, or other setpoints, droop or capacitors",
    ),
    ("voltage_dip",): (
        "a voltage dip",
        "a gentler motor starter, a thicker or shorter line, or a larger generator",
    ),
    ("voltage_rise",): (
        "a voltage rise",
        "smaller steps of load, a larger ballast, or a lower setpoint or less capacitance",
    ),
    ("voltage",): (
        "the steady voltage",
        "a thicker or shorter line, less or better balanced load, or another setpoint or tap",
    ),
    ("unbalance",): ("unbalance", "the load spread more evenly over the phases"),
    ("distortion", "harmonic"): (
        "distortion",
        "a ballast switched in steps, less rectifier load, or a larger generator",
    ),
    ("damping",): (
        "too little damping",
        "other gains in the controllers, which `cosim tune` can find",
    ),
}
"""For the limits whose names begin so, what is wrong and what may help. The first match counts."""


def headline(verdict: Verdict, limits: Limits) -> str:
    statuses, count = Counter(check.status for check in verdict.checks), len(verdict.checks)
    failed, undecided, doubted = statuses["fail"], statuses["too short"], statuses["in doubt"]
    text = f"PASS: {'the limit is' if count == 1 else f'all {count} limits are'} met"
    if unjudged := statuses["not judged"]:
        text = f"NOT JUDGED: phasor mode cannot judge {unjudged} of {count} limits"
        text += ", and the rest are met" * (unjudged < count)
    if undecided:
        text = f"TOO SHORT: {undecided} of {count} limits cannot be checked, and none is violated"
    if doubted:
        text = f"IN DOUBT: no limit is violated, but the warnings put {doubted} of {count} in doubt"
    if failed:
        text = f"FAIL: {failed} of {count} limits violated"
        text += f", and {undecided + doubted} undecided" if undecided + doubted else ""
    if unjudged and verdict.status != "not judged":
        text += f"; phasor mode cannot judge {unjudged}"
    notes = [limits.preset] if limits.preset else []
    if limits.node:
        notes.append(f"at {_nodes(limits.nodes)}, {_voltage(limits)}, {limits.frequency:g} Hz")
    notes += ["in phasors"] * (not limits.has_waves and not unjudged)
    return f"{text} ({', '.join(notes)})" if notes else text


def _nodes(names: list[str]) -> str:
    shown = names if len(names) < 3 else [names[0], f"{len(names) - 1} more"]
    return f"node{'s' * (len(names) > 1)} {' and '.join(shown)}"


def _voltage(limits: Limits) -> str:
    """Each nominal voltage, and where it is if that is not every phase of a four-wire supply."""
    across: dict[float, dict[str, None]] = defaultdict(dict)
    single_phase = []
    for node, voltage, pairs in zip(limits.nodes, limits.voltages, limits.across, strict=True):
        if node in limits.single_phase:
            single_phase.append(f"{round(voltage, 1):g} V single-phase")
        else:
            across[voltage] |= dict.fromkeys(pairs)
    three_phase = (_three_phase_voltage(voltage, [*pairs]) for voltage, pairs in across.items())
    return ", ".join(dict.fromkeys([*three_phase, *single_phase]))


def _three_phase_voltage(voltage: float, across: list[str]) -> str:
    if set(STAR) <= set(across):
        return f"{voltage:g} V"
    groups = {
        voltage / 3**0.5: [pair for pair in across if "n" in pair],
        voltage: [pair for pair in across if "n" not in pair],
    }
    return ", ".join(
        f"{round(v, 1):g} V across {' '.join(pairs)}" for v, pairs in groups.items() if pairs
    )


def footnotes(limits: Limits, *, under_table: bool = False) -> list[str]:
    """What a reader must know to weigh a verdict. A table of checks marks the assumed limits."""
    notes = [f"Not judged: {'; '.join(limits.left_out)}."] if limits.left_out else []
    if limits.unjudged:
        notes.append(
            'To judge every limit, run with simulation.mode = "waveform". To drop a limit, set '
            "it to false."
        )
    if limits.preset:
        keys = ", ".join(key for key in limits.bounds if key in limits.assumed)
        assumed = " Those marked * are assumed." if under_table else f" These are assumed: {keys}."
        notes.append(
            "The preset's figures are second-hand, so a pass does not prove conformity with the "
            f"standard.{assumed * bool(keys)}"
        )
    return notes


def remedies(verdict: Verdict) -> list[str]:
    """A line for each kind of limit that is violated."""
    found = (
        next((words for names, words in _REMEDIES.items() if check.name.startswith(names)), None)
        for check in verdict.checks
        if check.status == "fail" and not check.name.endswith((".min", ".max"))
    )
    return [f"For {fault}, try {remedy}." for fault, remedy in dict.fromkeys(filter(None, found))]


def frequency_note(verdict: Verdict, limits: Limits) -> str:
    """Why a dip or a rise of frequency is less than a recorded signal's, if one is plain to see."""
    keys = ("frequency_dip", "frequency_rise")
    if all((event.measures.get(key) or 0) < 1e-3 for event in verdict.events for key in keys):
        return ""
    return (
        f"The frequency here is a mean over {FREQUENCY_CYCLES} cycles at node {limits.node}, so a "
        "recorded signal may go further."
    )


def check_row(check: Check) -> list[str]:
    unit = check.unit if check.name.endswith((".min", ".max")) else _display_unit(check.unit)
    margin = ""
    if check.value is not None and check.status in ("pass", "fail"):
        gap = _amount(abs(check.value - check.limit), unit)
        margin = f"{gap} to spare" if check.status == "pass" else f"violated by {gap}"
    lower = check.name.endswith((".min", "_share", "damping"))
    return [
        check.name,
        check.status,
        "" if check.value is None else _amount(check.value, unit),
        "at least " * lower + _amount(check.limit, unit) + "*" * check.assumed,
        margin,
        "" if check.time is None else f"{round(check.time, 2):g} s",
        check.note,
    ]


def event_rows(verdict: Verdict, limits: Limits, most: int) -> list[list[str]]:
    """A row of times, then a row for each measure."""
    events = verdict.events[:most]
    rows = [["from", *(f"{event.time:g} s" for event in events)]]
    for name in events[0].measures:
        if not {"unbalance": limits.has_unbalance, "distortion": limits.has_waves}.get(name, True):
            continue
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
