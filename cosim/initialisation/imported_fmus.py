"""The steady start of a subsystem that has imported FMUs.

The search comes first, with the states that it can see. Tests of each FMU alone then show which
ones would not stay where the search has left them. Those run with the plant until it has settled.
The others stay in initialisation mode, where they follow their inputs, and start as they stand.
"""

import contextlib
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from cosim.component.ports import ThreePhase
from cosim.initialisation import periodic_steady_state
from cosim.initialisation.fmu_behaviour import Behaviour
from cosim.initialisation.fmu_groups import FmuGroup, fmu_groups
from cosim.initialisation.settling import NoSteadyState, Stepper
from cosim.initialisation.settling_in_passes import Pass, Passes, plan_pass
from cosim.initialisation.settling_with_fmus import Attempt, longest_settling, settle_with_fmus
from cosim.instances.base import CallFailed
from cosim.master.loop import Loop, StepFailed
from cosim.support.arrays import Array
from cosim.system.component import without_modelica_clock
from cosim.system.plant import FUSED

LEAD_IN = 0.06
"""The seconds for which an AC plant runs from its initial guess, so that its meters read true."""
SHORT_PASS = 1.0
"""Seconds. If a longer pass fails, a sixth of it is tried."""
_USE_EVENTS = "export it with an input in place of its schedule, and drive that input by events"
_IF_OUT_OF_RANGE = "if it only overshot, give start values nearer to the steady ones"


@dataclass
class StartReport:
    warnings: list[str] = field(default_factory=list)
    unproven: dict[str, float] = field(default_factory=dict)
    """The FMUs whose outputs the run should watch, and for how many seconds they should stay."""
    is_unsteady: bool = False
    """Whether the warnings say that an FMU keeps the plant from starting steady."""

    def add(self, other: "StartReport") -> None:
        self.warnings += other.warnings
        self.unproven |= other.unproven
        self.is_unsteady |= other.is_unsteady


def make_steady(loop: Loop) -> StartReport:
    """Bring the loop of one subsystem to its steady state."""
    if not (groups := fmu_groups(loop.plan)):
        return StartReport(periodic_steady_state.find_steady_state(loop))
    with groups[0].clock.withholding_warnings():
        return _Start(loop, groups).run()


class _Start:
    """`_origin` is the state that the search found, or else one near the initial guess."""

    def __init__(self, loop: Loop, groups: list[FmuGroup]) -> None:
        self._loop, self._groups, self._experiment = loop, groups, loop.plan.plant.experiment
        self._guess = self._origin = loop.get_vector()
        self._visible = [group for group in groups if group.has_visible_states]
        components = [each.component for each in loop.plan.instances.values()]
        # With an FMU's AC voltage held constant, the search would only find a DC solution.
        self._can_search = not any(c.implementation.sets_ac_phase(c.ports) for c in components)
        unfused = loop.plan.plant.unfused
        components += (
            unfused.components.values() if unfused and FUSED in loop.plan.instances else ()
        )
        self._is_ac = any(ThreePhase in each.ports.values() for each in components)
        self._found: list[str] | None = None
        """The warnings of the search, or None if it has found no steady state."""
        self._tests: dict[FmuGroup, Behaviour] = {}

    def run(self) -> StartReport:
        if loads := [group for group in self._visible if group.is_switching_load]:
            # A search for the steady state of a thermostat would take long to fail.
            self._lead_in()
            tests = self._prepare_tests(loads)
            self._visible = [g for g in self._visible if g not in tests or not tests[g].is_static]
        self._search(stays_near=True)
        if self._found is None and self._can_search and all(map(self._is_seen, self._dynamic())):
            self._visible = [group for group in self._dynamic() if group in self._visible]
            self._search(stays_near=False)
        dynamic = self._dynamic()
        if sleepers := [group for group, test in self._tests.items() if test.sleeps_until_zero]:
            return self._unsteady(
                f"{_listed(sleepers)} does not answer its inputs before t = 0; leave out "
                "simulation.start, since the plant is settled without it"
            )
        if self._found is not None and all(map(self._stays_put, dynamic)):
            for group in dynamic:
                group.note_running_offset(None if group.is_on_ac else self._running_offset(group))
            report = StartReport(self._found, self._unproven(self._tests))
            self._restore(self._origin, self._visible, carries_states=True)
            return report
        if dynamic:
            if self._found is None and self._can_search and self._visible:
                self._search_around_fmus()
            return self._settle(dynamic)
        unproven = self._unproven(self._tests)
        self._restore(self._guess)
        warnings = periodic_steady_state.settle_to_peak(self._loop) if self._can_search else []
        return StartReport(warnings, unproven)

    def _search(self, *, stays_near: bool) -> None:
        loop, self._found = self._loop, None
        if self._can_search:
            with contextlib.suppress(CallFailed):
                self._restore(self._guess, self._visible)
                self._found = periodic_steady_state.search(loop, stays_near=stays_near)
        if self._found is None:
            self._lead_in()
        self._origin = loop.get_vector()
        self._tests = self._prepare_tests(self._groups)

    def _search_around_fmus(self) -> None:
        """Begin from the steady state that their start values give, so that good ones help."""
        with contextlib.suppress(CallFailed, NoSteadyState):
            self._restore(self._guess)
            if periodic_steady_state.search(self._loop, stays_near=True) is not None:
                self._origin = self._loop.get_vector()

    def _lead_in(self) -> None:
        dt = self._experiment.step
        self._restore(self._guess)
        try:
            self._loop.step_with_time_held(dt, round(LEAD_IN / dt) * self._is_ac)
        except (CallFailed, StepFailed):
            self._restore(self._guess)

    def _prepare_tests(self, groups: Iterable[FmuGroup]) -> dict[FmuGroup, Behaviour]:
        """An FMU that only feeds the plant, or only watches it, starts as it stands."""
        longest = longest_settling(self._loop)
        return {
            g: Behaviour(g, self._experiment, longest) for g in groups if g.inputs and g.outputs
        }

    def _restore(
        self, state: Array, held: Iterable[FmuGroup] = (), *, carries_states: bool = False
    ) -> None:
        """Put the plant in `state`, with a new instance of each FMU."""
        for group in self._groups:
            group.set_start_values({})
            group.renew()
        self._loop.set_vector(state)
        for group in held:
            group.hold_time(carries_states=carries_states)

    def _dynamic(self) -> list[FmuGroup]:
        return [group for group, test in self._tests.items() if test.is_dynamic]

    def _is_seen(self, group: FmuGroup) -> bool:
        """Whether the search probably sees all of the FMU's states."""
        test = self._tests[group]
        return group in self._visible and (test.is_the_same_earlier or not test.sleeps_earlier)

    def _stays_put(self, group: FmuGroup) -> bool:
        """Whether the FMU is steady where the search has left it."""
        test, component = self._tests[group], group.component
        if not test.has_found_states:
            # The search has taken its currents to follow its voltages with no lag.
            return not group.is_on_ac and test.is_at_rest
        # A port's inputs alternate or ripple, so that constant ones say nothing of its rest.
        is_continuous = not component.capabilities.has_state_events
        if component.ports and is_continuous and test.is_the_same_earlier:
            return True
        return test.is_at_rest or (self._is_seen(group) and test.changes_with_time_earlier)

    def _unproven(self, groups: Iterable[FmuGroup]) -> dict[str, float]:
        tests = [(name, self._tests[group]) for group in groups for name in group.names]
        return {name: test.unscheduled_time for name, test in tests if test.should_rest}

    def _running_offset(self, group: FmuGroup) -> float | None:
        """How far its clock must be ahead to run before the start. None if it cannot run then."""
        test = self._tests[group]
        if group.ticks_from_zero:  # Its offset depends on the length of the settling.
            return None
        if test.is_the_same_earlier:
            return 0.0
        if not test.follows_a_schedule:
            return test.late_shift
        if test.sleeps_earlier or (group in self._visible and test.changes_with_time_earlier):
            return None
        return 0.0

    def _settle(self, running: list[FmuGroup], longest_pass: float = math.inf) -> StartReport:
        """If passes fail, shorter ones follow, since the tests may have missed a small action.

        In the end `longest_pass` is zero, and an FMU that is only partly idle runs early.
        """
        tests, is_found = self._tests, self._found is not None
        offsets: dict[FmuGroup, float] = {}
        repeated: dict[FmuGroup, Pass] = {}
        held = [group for group in self._visible if is_found and group not in running]
        from_zero = [group for group in running if group.ticks_from_zero]
        if scheduled := [group for group in from_zero if tests[group].follows_a_schedule]:
            return self._unsteady(
                f"{_listed(scheduled)} uses Modelica's Clock, which ticks only from t = 0, and may "
                "also act at set times, so it cannot be run until the plant has settled; give it "
                f"start values that fit the plant, or {without_modelica_clock(_listed(scheduled))}"
            )
        for group in (each for each in running if each not in from_zero):
            test, offset = tests[group], self._running_offset(group)
            must_repeat = offset is None and test.sleeps_earlier
            repeats = must_repeat or test.is_partly_idle_earlier
            if planned := repeats and plan_pass(group, test, longest_pass):
                repeated[group], offset = planned, None
            elif must_repeat:
                return self._cannot_run(group)
            elif offset is None:
                held.append(group)
            else:
                offsets[group] = offset
            group.note_running_offset(offset)
        passes = Passes(self._loop, repeated) if repeated else None
        proven = [g for g, offset in offsets.items() if offset or tests[g].is_the_same_earlier]
        unproven = self._unproven(group for group in tests if group not in proven + from_zero)
        for group, each in repeated.items():
            unproven |= dict.fromkeys(group.names, each.steps * group.clock.step)

        def begin(attempt: Attempt, kept: Array | None) -> None:
            has_states = is_found or kept is not None
            self._restore(self._origin if kept is None else kept, held, carries_states=has_states)
            for instance in self._loop.plan.instances.values():
                instance.before_settling = instance.snapshot()
            # Whole seconds keep the phase of the usual periods, and leave few ticks to make up for.
            ahead = math.ceil(attempt.steps * self._experiment.step - self._experiment.start - 1e-9)
            for group, offset in (offsets | dict.fromkeys(from_zero, float(ahead))).items():
                carries_states = has_states and group in self._visible
                group.begin_settling(attempt.steps, offset, carries_states=carries_states)
                group.note_coarse_steps(attempt.coarse, attempt.stride)
            if passes:
                passes.begin(carries_states=has_states)

        try:
            own = {group: tests[group] for group in running if group not in held}
            fmus = _Running(self._loop, own, begin, passes, can_search=self._can_search)
            warnings = settle_with_fmus(self._loop, fmus)
            if passes and warnings:  # Some state goes back to its start value in each pass.
                return self._settle_again(running, passes)
            if passes:
                passes.finish()
        except NoSteadyState as error:
            if passes:
                return self._settle_again(running, passes)
            if not is_found and self._can_search and all(map(self._is_seen, running)):
                raise
            if timed := [group for group in offsets if tests[group].changes_with_time_earlier]:
                return self._unsteady(
                    f"{_listed(timed)} changes with time before the start too, so the plant does "
                    f"not settle while it runs; {_USE_EVENTS}"
                )
            return self._unsettled(running, " ".join(error.args), self._if_slow(running))
        except CallFailed as error:
            (name,) = error.args
            is_imported = self._loop.plan.instance_of(name).own_clock
            cause = f": {running[0].clock.last_error}" if is_imported else ""
            return self._unsettled(running, f"{name} failed on the way{cause}", _IF_OUT_OF_RANGE)
        except StepFailed as error:
            return self._unsettled(
                running, f"a step failed on the way, at {error.args[0]}", _IF_OUT_OF_RANGE
            )

        if woken := self._woken([g for g in tests if g not in running and g not in held]):
            self._restore(self._origin)
            return self._settle(running + woken, longest_pass)
        ran = f" (it was settled with {_listed(running)} running)"
        return StartReport([warning + ran for warning in warnings], unproven)

    def _woken(self, standing: list[FmuGroup]) -> list[FmuGroup]:
        """The FMUs that seemed to have no states, but show some now that the plant has settled."""
        state, tests = self._loop.get_vector(), self._prepare_tests(standing)
        woken = {group: test for group, test in tests.items() if test.is_dynamic}
        self._tests |= woken
        for group in standing:
            group.renew()
        self._loop.set_vector(state)
        return [*woken]

    def _settle_again(self, running: list[FmuGroup], failed: Passes) -> StartReport:
        self._restore(self._origin)
        seconds = failed.steps * self._experiment.step
        return self._settle(running, seconds / 6 if seconds > SHORT_PASS else 0)

    def _cannot_run(self, group: FmuGroup) -> StartReport:
        return self._unsteady(
            f"{_listed([group])} acts at set times and does not answer its inputs before the start "
            "time, and it did not settle in the time before it first acts; give it start values "
            f"that fit the plant, or {_USE_EVENTS}"
        )

    def _if_slow(self, running: list[FmuGroup]) -> str:
        own = (self._loop.plan.plant.components[name] for group in running for name in group.names)
        ways = (each.implementation.how_to_show_states(each.name) for each in own)
        shown = " and ".join(filter(None, ways)) if self._can_search else ""
        fitted = "give start values within 0.1 % of the steady ones"
        return "if it is only slow, " + ", or ".join(filter(None, [shown, fitted]))

    def _unsettled(self, running: list[FmuGroup], cause: str, remedy: str) -> StartReport:
        if clocked := [group for group in running if group.ticks_from_zero]:
            remedy += f", or {without_modelica_clock(_listed(clocked))}"
        return self._unsteady(
            f"the plant did not settle with {_listed(running)} running ({cause}); {remedy}. "
            "Otherwise lower the gains, or check that the plant can reach its setpoints with this "
            'load; simulation.start_from = "rest" shows what it does'
        )

    def _unsteady(self, reason: str) -> StartReport:
        held = () if self._found is None else self._visible
        self._restore(self._origin, held, carries_states=True)
        return StartReport([f"the start is not steady: {reason}"], is_unsteady=True)


class _Running:
    """The FMUs that run while the plant settles."""

    def __init__(
        self,
        loop: Loop,
        tests: dict[FmuGroup, Behaviour],
        begin: Callable[[Attempt, Array | None], None],
        passes: Passes | None,
        *,
        can_search: bool,
    ) -> None:
        self.stepper: Stepper = passes or loop
        self._loop, self._begin, self.needs_run_up = loop, begin, not can_search
        self._kept: Array | None = None
        # A change of step corrupts the delays of some FMUs, OpenModelica's among them.
        fixed = (g for g, test in tests.items() if g.has_fixed_step or not test.is_the_same_earlier)
        self.longest_stride = min(
            (group.component.every for group in fixed if group.component.ports), default=math.inf
        )
        if passes:
            self.longest_stride = min(self.longest_stride, passes.steps)
        self._on_ac = [group for group in tests if group.is_on_ac]
        """These cannot pause, since their states alternate."""
        self.can_pause = not self._on_ac
        self._can_extend = all(tests[group].ignores_its_clock for group in self._on_ac)
        self._can_keep = (self.needs_run_up and self._can_extend) and all(
            group.has_visible_states and test.is_the_same_earlier for group, test in tests.items()
        )

    def begin(self, attempt: Attempt) -> None:
        self._begin(attempt, self._kept)

    def keep_state(self) -> bool:
        if self._can_keep:
            self._kept = self._loop.get_vector()
        return self._can_keep

    def extend(self, steps: int) -> bool:
        for group in self._on_ac if self._can_extend else ():
            group.clock.extend_settling(steps)
        return self._can_extend


def _listed(groups: list[FmuGroup]) -> str:
    *first, last = (name for group in groups for name in group.names)
    return " and ".join(filter(None, [", ".join(first), last]))
