"""Discretise a model by BDF2, and derive its companion model `flow = G * effort + J`.

The notation is that of `c/stepper.c`:

    p, u   the parameters and the inputs
    x, e   the unknowns and the efforts; w is x followed by e
    q, d   the quantities that are differentiated, and their derivatives
           (d ends with the corrections of `rotating`, which also depend on q's history)
    z      the sampled values

The backward differentiation formula is `d = a0 * (q_new - q) + a1 * (q - q_old)`.
"""

import casadi as ca

from cosim.compiler import elimination
from cosim.compiler.dynamics import dynamics_of
from cosim.compiler.initialisation import InitialisableModel
from cosim.compiler.master_interface import Coupling, Mode
from cosim.compiler.memory_layout import RING_SIZE, Kernel, MemoryLayout, hoist
from cosim.component.expression import SX
from cosim.equations.structure import analyse
from cosim.equations.symbols import column, expand, magnitude, names_in, replace
from cosim.equations.tracing import Trace
from cosim.equations.variant import Role
from cosim.errors import ModelError

# A step has converged when each residual is below this fraction of the size of its terms. At 400
# steps a cycle, that is an eightieth of the error of BDF2 itself.
TOLERANCE = 1e-6
NEGLIGIBLE = 1e-12


class CompanionModel:
    """The kernels of a model with their memory `layout`, and the `coupling` that a master needs."""

    def __init__(self, physical: Trace) -> None:
        warping = {physical.operators.warping.name(): physical.dt**2 / 3}  # That of BDF2.
        if not physical.used.isdisjoint(warping):
            physical = physical.rewritten(lambda expression: replace(expression, warping))
        self.initialisable = InitialisableModel(physical)
        self.trace = trace = self.initialisable.trace
        self.mode, self.delay_lines = self.initialisable.mode, self.initialisable.delay_lines
        self.structure = analyse(trace)
        self.outputs = [v for v in trace.having("unknown", "flow", "sampled") if v.public]
        self.guessed_efforts = [name for name in self.structure.efforts if name in trace.guesses]
        self.powers = [name for name in trace.energy if name != "stored"]
        self._make_symbols()
        self._sort_operators()

        slow_segments = {
            "PARAMETERS": self.p,
            "INPUTS": self.u,
            "Z": self.z,
            "A0": self.a0,
            "DT": trace.dt,
            "MODE": self.mode,
        }
        slow = names_in(column([self.p, self.u, self.a0, trace.dt, self.mode])) | set(self.switches)
        static, pivoting = self._linearise(slow)
        stepping = {"relations": self._relations(), "linearise": static}
        stepping |= {"finish": self._finish(), "outputs": self._outputs(), "quote": self._quote()}
        kernels = {"start": self._start(), "linearise_with_pivoting": pivoting}
        # Nearly all of a linear model's pivoting kernel is constant, and an open phase needs it.
        # Another model's is seldom run, and gives up only the terms of its parameters.
        groups = [([*stepping.values(), pivoting], slow)]
        if self.nonlinear_rows:
            groups = [([*stepping.values()], slow), ([pivoting], names_in(self.p))]
        kernels |= {"constants": hoist(groups, slow_segments)}
        sizes = dict.fromkeys(("STEP", "RESTART", "SWITCHED"), 1)
        sizes |= dict.fromkeys(("W_OLD", "MOVE"), self.w.numel())
        sizes |= dict.fromkeys(("ENERGY", "POWER"), len(self.powers))
        sizes |= {"CONTROL": 11, "WARNED": len(trace.validity)}
        sizes |= {"RINGS": RING_SIZE * self.delayed.numel()}
        self.layout = MemoryLayout(kernels | stepping, sizes)
        self.coupling = self._coupling()

    def _make_symbols(self) -> None:
        trace, operators = self.trace, self.trace.operators

        def having(role: Role) -> SX:
            return column(trace.symbols[variable.name] for variable in trace.having(role))

        self.p, self.u = having("parameter"), having("input")
        self.x = column(trace.symbols[name] for name in self.structure.unknowns)
        self.e = column(trace.symbols[name] for name in self.structure.efforts)
        self.w = column([self.x, self.e])
        self.d = column(symbol for symbol, _ in operators.derivatives + operators.rotations)
        self.q, self.q_old = (ca.SX.sym(n, len(operators.derivatives)) for n in ("q#", "q_old#"))
        self.a0, self.a1 = ca.SX.sym("a0#"), ca.SX.sym("a1#")
        self.delayed = column(line.output for line in self.delay_lines)
        sampled = trace.having("sampled")
        self.switches = [v.name for v in sampled if getattr(v.declaration, "abrupt", False)]
        self.sampled = trace.sampled
        self.z = column(
            [*(trace.symbols[n] for n in self.sampled), *(s for s, _ in operators.previous)]
        )

    def _sort_operators(self) -> None:
        """Sort the operator symbols, and replace each derivative by the BDF2 formula.

        A comparison that depends on the unknowns and affects the solution is one of the
        `relations`. Its value is frozen during each Newton iteration.
        """
        operators = self.trace.operators
        self.comparisons = {symbol.name(): relation for symbol, relation in operators.conditions}
        self.rates = {
            symbol.name(): self.a0 * (q_new - self.q[k]) + self.a1 * (self.q[k] - self.q_old[k])
            for k, (symbol, q_new) in enumerate(operators.derivatives)
        }
        from_history = self.rates | self._rotations()
        self.exact = self.structure.definitions | self.comparisons | from_history
        in_w = names_in(self.w)
        self.relations = column(
            symbol
            for symbol, relation in operators.conditions
            if symbol.name() in self.structure.solved_with
            and in_w & names_in(expand(relation, self.exact))
        )
        relations = names_in(self.relations)
        self.defined = self.structure.definitions | {
            name: relation for name, relation in self.comparisons.items() if name not in relations
        }
        self.discrete = self.defined | from_history
        self.common_reads = {
            **{"PARAMETERS": self.p, "INPUTS": self.u, "Q": self.q, "Q_OLD": self.q_old},
            **{"Z": self.z, "A0": self.a0, "A1": self.a1, "MODE": self.mode},
            **{"DT": self.trace.dt, "TIME": self.trace.time, "DELAYED": self.delayed},
        }

    def _rotations(self) -> dict[str, SX]:
        """The correction that `rotating` adds to each axis of a vector q.

        For a wave that turns by `a` radians in a step, BDF2 overstates the frequency by a^2 / 3.
        Beside a speed voltage that is exact, that is a false slip. So the speed voltage takes the
        vector whose exact derivative is BDF2's `d`. That is q less k times the error of the linear
        extrapolation of q, where k = 1/3 + j a/12 - a^2/180 + ..., or 1/2 + ... for backward Euler.
        The first term serves any frequency. The others take `a` from the rotor's speed, so that
        zero slip is exact. They would be unstable at under six steps a turn, so k fades there.
        """
        operators, dt = self.trace.operators, self.trace.dt
        ratio = (self.a0 * dt - 1) / (2 - self.a0 * dt)  # Of this step to the last; 0 for Euler.
        first_term = ca.if_else(ratio > 1e-12, 1 / 3, 1 / 2)
        errors = {
            symbol.name(): q_new - self.q[k] - ratio * (self.q[k] - self.q_old[k])
            for k, (symbol, q_new) in enumerate(operators.derivatives)
        }
        corrections = {}
        for symbol, arguments in operators.rotations:
            own, other, speed = ca.vertsplit(arguments)
            a = speed * dt
            real, imaginary = first_term - a**2 * (1 / 180), a * (1 / 12)
            product = real * errors[own.name()] - imaginary * errors[other.name()]
            corrections[symbol.name()] = -product * (1 / (1 + a**6))
        return corrections

    def _start(self) -> Kernel:
        """The kernel of start values, or guesses in a steady start. Both override definitions."""
        trace, structure = self.trace, self.structure
        operators = trace.operators
        zeros = {name: ca.SX(0) for name in names_in(column([self.x, self.z, self.d, trace.dt]))}
        zeros |= {name: ca.SX(0) for name in names_in(column([trace.time, self.delayed]))}
        guesses = {n: guess for n, guess in trace.guesses.items() if n not in structure.efforts}
        allowed = names_in(column([self.p, self.u, self.e]))
        for name, guess in [*trace.guesses.items(), *trace.starts.items()]:
            if others := names_in(expand(guess, self.comparisons)) - allowed:
                raise ModelError(
                    f"{trace.variant.model.__name__}: the start or guess of {name} uses "
                    f"{min(others)}, but may use only parameters, inputs and the efforts of ports"
                )
        lengths = column(line.seconds for line in self.delay_lines)
        if others := names_in(expand(lengths, self.comparisons)) - names_in(self.p):
            raise ModelError(
                f"{trace.variant.model.__name__}: the length of a delay uses {min(others)}, "
                "but may use only parameters"
            )
        wanted = {
            "W": self.w,
            "Q": column(q for _, q in operators.derivatives),
            "Z": self.z,
            "DELAYS": lengths,
            "EFFORT_GUESSES": column(trace.guesses[name] for name in self.guessed_efforts),
        }
        starts = {n: start for n, start in trace.starts.items() if n not in structure.efforts}
        at_rest = zeros | structure.definitions | self.comparisons | starts
        seeking = self.initialisable.seeking
        return Kernel(
            {"PARAMETERS": self.p, "INPUTS": self.u, "MODE": self.mode, "EFFORTS": self.e},
            {
                segment: column(
                    ca.if_else(seeking, expand(value, at_rest | guesses), expand(value, at_rest))
                    for value in ca.vertsplit(values)
                )
                for segment, values in wanted.items()
            },
        )

    def _relations(self) -> Kernel:
        return Kernel(
            self.common_reads | {"POINT": self.w},
            {"RELATIONS_NEW": expand(self.relations, self.exact)},
        )

    def _linearise(self, slow: set[str]) -> tuple[Kernel, Kernel]:
        """Solve the equations, linearised at POINT, for x as an affine function of e.

        The first kernel has static pivots. The second has partial pivoting, and is the fallback.
        """
        n, conductors = self.x.numel(), self.e.numel()
        rows = expand(column([*self.structure.residuals, *self.structure.flows]), self.discrete)
        jacobian = ca.sparsify(ca.jacobian(rows, self.w))
        in_w = names_in(self.w)
        self.nonlinear_rows = [k for k in range(rows.numel()) if in_w & names_in(jacobian[k, :])]
        self.origin = self.w
        if not self.nonlinear_rows:  # Any point will do, and zero is the cheapest.
            self.origin = ca.SX.zeros(self.w.numel())
            rows = replace(rows, dict.fromkeys(in_w, ca.SX(0)))
        variables = self.trace.variant.variables.values()
        typical = {
            v.name: float(d) for v in variables if (d := getattr(v.declaration, "default", 0))
        }
        typical |= {self.a0.name(): 3e4, self.trace.dt.name(): 5e-5, self.mode.name(): Mode.RUNNING}
        tangent = ca.horzcat(rows, jacobian[:, n:])
        try:
            gains, growth = elimination.with_static_pivots(
                jacobian[:n, :n], -tangent[:n, :], self.a0, slow, typical
            )
        except ValueError:
            raise ModelError(
                f"{self.trace.variant.model.__name__}: some equations say the same thing, so they "
                f"cannot determine all of {', '.join(self.structure.unknowns)}"
            ) from None

        def companion(gains: SX) -> SX:
            flows = tangent[n:, :] + ca.mtimes(jacobian[n:, :n], gains)
            G = flows[:, 1:]
            J = flows[:, 0] - ca.mtimes(G, self.origin[n:, 0]) if conductors else ca.SX(0, 1)
            return ca.horzcat(J, G)

        self.gains = ca.sparsify(gains).sparsity()
        self.companion = ca.sparsify(companion(gains)).sparsity()

        def kernel(gains: SX, **more: SX) -> Kernel:
            writes = {
                "GAINS": column(ca.project(gains, self.gains).nonzeros()),
                "COMPANION": column(ca.project(companion(gains), self.companion).nonzeros()),
            }
            return Kernel(
                self.common_reads | {"POINT": self.w, "RELATIONS_NEW": self.relations},
                writes | more,
            )

        static = kernel(gains, GROWTH=growth)
        if growth.is_zero():  # Every pivot is safe, so the pivoting kernel would never run.
            return static, Kernel({"POINT": self.w}, {"GROWTH": growth})
        return static, kernel(
            elimination.with_partial_pivoting(jacobian[:n, :n], -tangent[:n, :], self.a0)
        )

    def _finish(self) -> Kernel:
        """The kernel that completes a step from the efforts, and tests for convergence."""
        trace, n = self.trace, self.x.numel()
        gains = ca.SX.sym("gains#", self.gains)
        companion = ca.SX.sym("companion#", self.companion)
        point = ca.SX.sym("point#", self.w.numel())
        origin = point if self.nonlinear_rows else self.origin
        x = origin[:n, 0] + ca.mtimes(gains, ca.vertcat(1, self.e - origin[n:, 0]))
        predicted = column([ca.SX.zeros(n), ca.mtimes(companion, ca.vertcat(1, self.e))])

        rows = [*self.structure.residuals, *self.structure.flows]
        rate_sizes = {  # The second term allows for rounding in a difference of large numbers.
            name: ca.fabs(self.d[k]) + TOLERANCE * self.a0 * ca.fabs(self.q[k])
            for k, name in enumerate(self.rates)
        }
        # A small flow can be a difference of terms of G * effort, large if the datum is far away.
        terms = ca.mtimes(ca.fabs(companion[:, 1:]), ca.fabs(self.e))
        rounding = NEGLIGIBLE * (1 + column([ca.SX.zeros(n), terms / 10]))
        unconverged = [
            ca.fabs(rows[k] - predicted[k])
            > TOLERANCE * magnitude(expand(rows[k], self.defined), rate_sizes) + rounding[k]
            for k in self.nonlinear_rows
        ]
        changed = expand(self.relations, self.exact) != self.relations
        assertions = trace.validity + trace.conclusions
        writes = {
            "W_NEW": self.w,
            "Q_NEW": column(q for _, q in trace.operators.derivatives),
            "Z_NEW": self._updates(),
            "D_NEW": self.d,
            "POWER_NEW": column(trace.energy[name] for name in self.powers),
            "UNCONVERGED": column(ca.sum1(column([0, *part])) for part in (unconverged, [changed])),
            "INVALID": column(ca.logic_not(each.holds) for each in assertions),
        }
        solution = dict(zip(self.structure.unknowns, ca.vertsplit(ca.densify(x)), strict=True))
        reads = {"POINT": point, "EFFORTS": self.e, "RELATIONS_NEW": self.relations}
        reads |= {"GAINS": column(gains.nonzeros()), "COMPANION": column(companion.nonzeros())}
        return Kernel(
            self.common_reads | reads,
            {at: replace(expand(value, self.discrete), solution) for at, value in writes.items()},
        )

    def _quote(self) -> Kernel:
        """The kernel of the values that warnings quote. It runs only when a warning is given."""
        values = column(each.values for each in self.trace.validity + self.trace.conclusions)
        reads = {"W_NEW": self.w, "D_NEW": self.d, "RELATIONS_NEW": self.relations}
        return Kernel(self.common_reads | reads, {"QUOTED": expand(values, self.defined)})

    def _updates(self) -> SX:
        """The values of z after the step."""
        trace, values = self.trace, []
        for name in self.sampled:
            now, then = trace.symbols[name], trace.updates[name]
            if name in trace.periods:
                period = trace.periods[name]
                # The margin allows for rounding, which late in a day exceeds a millionth of a step.
                end = trace.time + 1e-6 * trace.dt + 1e-14 * ca.fabs(trace.time)
                due = ca.floor(end / period) > ca.floor((end - trace.dt) / period)
                then = self.initialisable.periodic_update(
                    ca.if_else(due, then, now), now, then, period, switch=name in self.switches
                )
            values.append(then)
        return column([*values, *(argument for _, argument in trace.operators.previous)])

    def _outputs(self) -> Kernel:
        """The kernel of the outputs.

        An output that is part of the solution is computed with the sampled values that the step
        used, so that flows balance in every recorded row. Any other output, such as a meter's
        reading, shows its newest sample without delay.
        """
        trace = self.trace
        z_old = ca.SX.sym("z_old#", self.z.numel())
        used = {self.z[k].name(): z_old[k] for k in range(self.z.numel())}
        previous_values = {name: old for name, old in used.items() if name not in self.sampled}
        stepped = {
            name: replace(value, used) if name in self.structure.solved_with else value
            for name, value in self.defined.items()
        }
        values = [
            *(trace.symbols[variable.name] for variable in self.outputs),
            trace.energy["stored"],
        ]
        outputs = expand(column(values), stepped | previous_values)
        in_outputs = names_in(outputs)
        self.z_old_indices = [k for k in range(z_old.numel()) if z_old[k].name() in in_outputs]
        reads = {"W": self.w, "D": self.d, "RELATIONS": self.relations}
        reads |= {"Z_OLD": column(z_old[k] for k in self.z_old_indices)}
        return Kernel(self.common_reads | reads, {"OUTPUTS": outputs})

    def _coupling(self) -> Coupling:
        at, structure = self.layout.indices, self.structure
        entries = zip(*self.companion.get_triplet(), at("COMPANION"), strict=True)
        repeating = [
            k for k in range(self.q.numel()) if k not in structure.pure_integrators.values()
        ]
        angles = [k for k in repeating if k in structure.angles.values()]
        return Coupling(
            efforts=[*at("EFFORTS")],
            companion=[(row, col - 1, reference) for row, col, reference in entries],
            effort_guesses=[
                *zip(
                    map(structure.efforts.index, self.guessed_efforts),
                    at("EFFORT_GUESSES"),
                    strict=True,
                )
            ],
            linear=not self.nonlinear_rows and not self.relations.numel(),
            switches=bool(self.switches),
            memory=self.layout.length,
            history=[at(level)[k] for level in ("Q", "Q_OLD") for k in repeating]
            + [*at("Z")[len(self.switches) :]],
            samples=[*at("Z")],
            angles=[at(level)[k] for level in ("Q", "Q_OLD") for k in angles],
            places={
                "now": self._places("W", "Q") | dict(zip(self.sampled, at("Z"), strict=False)),
                "old": self._places("W_OLD", "Q_OLD"),
            },
            dynamics=dynamics_of(self),
        )

    def _places(self, w: str, q: str) -> dict[str, int]:
        names, at = self.structure.unknowns + self.structure.efforts, self.layout.indices
        return dict(zip([*names, *self.rates], [*at(w), *at(q)], strict=True))
