"""Whether each component has the settings that its equations need, and possible ones."""

import re
from collections import defaultdict
from collections.abc import Collection

from cosim.component.author_errors import locating_errors
from cosim.component.base import bare_instance, declarations
from cosim.component.declarations import ArrayParameter, Setting
from cosim.component.ports import Port
from cosim.equations.tracing import Trace, trace
from cosim.equations.variant import ModelVariant
from cosim.inputs.error_list import ErrorList
from cosim.scenario.components.model import ModelBuilder, wanted
from cosim.system.signals import Signal


def check_drafts(
    drafts: Collection[ModelBuilder], changed: set[Signal], driven: set[Signal], problems: ErrorList
) -> None:
    """Events set the `changed` inputs, and signals feed the `driven`. Sets each `trace`."""
    traces: dict[ModelVariant, Trace] = {}
    for draft in drafts:
        possible = draft.structure_known and _is_possible(draft, problems)
        if possible and draft.stepped:
            _check_use(draft, {*draft.variables}, changed, driven, problems)
        elif possible and draft.variant not in traces:
            with problems.at(draft.name):
                traces[draft.variant] = trace(draft.variant)
        if draft.variant in traces:
            _check_use(draft, traces[draft.variant].used, changed, driven, problems)
            draft.trace = traces[draft.variant]


def _is_possible(draft: ModelBuilder, problems: ErrorList) -> bool:
    """Ask the model. False if it faults a table or an absent setting, which shape its equations."""
    settings, declared = draft.settings(), declarations(draft.variant.model)
    unknown = {key for key, value in settings.items() if _has_nan(str(value))}
    for key, port in declared.items():
        if isinstance(port, Port):
            settings[key] = port._bound(None, None, connected=key not in draft.variant.absent)
    sound = True
    with problems.at(draft.name), locating_errors(draft.variant.model):
        for key, message in bare_instance(draft.variant.model, settings).check():
            if key not in unknown and not _has_nan(message):
                is_absent = key in draft.variant.absent
                problems.add(f"{draft.name}.{key}", message, "missing" if is_absent else "invalid")
                sound &= key not in draft.variant.absent and not isinstance(
                    declared.get(key), ArrayParameter
                )
    return sound


def _check_use(
    draft: ModelBuilder,
    used: set[str],
    changed: set[Signal],
    driven: set[Signal],
    problems: ErrorList,
) -> None:
    variables = draft.variant.variables.values()
    needed = {variable.owner for variable in variables if variable.name in used}
    for v in variables:
        if isinstance(v.declaration, Setting | ArrayParameter):
            key, signal = f"{draft.name}.{v.owner}", draft.signal(v)
            named = v.name in draft.given or signal in driven
            if v.owner not in needed:
                if named or signal in changed:
                    problems.warn(
                        f"{key} has no effect with the other settings and ports of {draft.name}"
                    )
            elif not named and v.name not in draft.values:
                missing = f"is missing; {wanted(v.declaration)}"
                remedy = f"{wanted(v.declaration)}, or connect it under [signals]"
                left_open = f"this input is left open; {remedy}"
                problems.add(key, left_open if v.role == "input" else missing, "missing")


def _has_nan(text: str) -> bool:
    return re.search(r"\bnan\b", text) is not None


def share_defaults(
    drafts: Collection[ModelBuilder], driven: set[Signal], problems: ErrorList
) -> None:
    """A setting that is `like` a key, and is left out, takes the value that others give for it."""
    given = defaultdict(set)
    for draft in drafts:
        for key in draft.given & draft.values.keys():
            given[key].add(draft.values[key])
    for draft in drafts:
        for v in draft.variant.variables.values():
            like = getattr(v.declaration, "like", None)
            if like and v.name not in draft.given and draft.signal(v) not in driven:
                if len(given[like]) == 1:
                    (draft.values[v.name],) = given[like]
                elif given[like] and v.name in draft.values:  # Else it is reported as missing.
                    taken = f"{draft.values[v.name]:g} {v.unit}"
                    problems.warn(
                        f"{draft.name}.{v.name} is taken as {taken}, "
                        f"since the plant has more than one {like}; give it"
                    )
