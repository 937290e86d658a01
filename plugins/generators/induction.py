"""The squirrel-cage induction machine."""

from cosim.component import (
    Assignments,
    Caution,
    Conditions,
    Energy,
    Equations,
    Expr,
    Output,
    Sampled,
    State,
    ThreePhase,
    area_under,
    der,
    given,
    interpolate,
    maximum,
    pi,
    prewarping,
    rotating,
    sqrt,
    total,
    vector,
    where,
)

from ..common.checks import check_step_size
from ..common.overcurrent import Overcurrent
from ..common.transforms import (
    angular,
    between_lines,
    clarke,
    into_lines,
    inverse_clarke,
    quarter_turn,
)
from ..common.usual import MOST_FLUX, MOST_SPEED
from .induction_circuit import InductionCircuit


class Induction(InductionCircuit, Overcurrent):
    """Cage induction machine: self-excited, on a grid or as a motor, balanced or not.

    The model is the T equivalent circuit of each winding, in the stator's frame. Give either a
    no-load curve, which begins at the origin, or `magnetising_inductance`. Self-excitation needs
    the curve. Saturation depends on the magnitude of the air-gap flux. The leakage inductances do
    not saturate, and there is no skin effect.

    Remanence is modelled as a rotor current that sustains a small flux and fades as the flux grows.
    It starts the build-up of voltage, and leaves no beat in the steady state. With no
    `residual_voltage`, a machine that starts from rest never excites.

    If `rated_current` is left out, the warnings infer it as the current at standstill over 5.5.

    If you have only the motor's plate, use [`induction_generator`](induction-generators.md), which
    also sizes the capacitors and has the single-phase C-2C connection.
    """

    iron_loss = Output("W", "Heat in the core")
    air_gap_voltage = Output("V", "RMS air-gap voltage that the flux would give at rated frequency")

    _i_s = State("A", "Stator current, inward, on the axes alpha and beta", size=2)
    _i_0 = State("A", "Zero-sequence stator current")
    _psi_m = State("Wb", "Air-gap flux linkage", size=2)
    _psi_r = State("Wb", "Rotor flux linkage", size=2)
    _i_r = State("A", "Rotor current", size=2)
    _was_excited = Sampled("1", "Whether the flux has built up at any time in the run")

    @property
    def flux_per_volt(self) -> Expr:
        """The flux vector's magnitude for one RMS volt on each winding, at rated frequency."""
        return 3**0.5 / angular(self.rated_frequency)

    @property
    def curve(self) -> tuple[Expr, Expr]:
        """The magnetising curve, as magnitudes of the flux vector and of the current vector."""
        if given(self.magnetising_inductance):
            return vector(0, self.magnetising_inductance), vector(0, 1)
        return self.magnetising_voltage * self.flux_per_volt, self.magnetising_current * 3**0.5

    @property
    def flux(self) -> Expr:
        return sqrt(total(self._psi_m**2) + 1e-20)

    @property
    def residual_flux(self) -> Expr:
        return self.residual_voltage * self.winding_share * self.flux_per_volt

    @property
    def is_turning(self) -> Expr:
        return abs(self.pole_pairs * self.shaft.speed) > 0.2 * angular(self.rated_frequency)

    @property
    def least_flux(self) -> Expr:
        """The flux under which the machine counts as not excited."""
        if given(self.magnetising_voltage):
            return 0.2 * self.curve[0][-1] + 1e-3
        return 8 * self.residual_flux + 1e-3

    def equations(self) -> Equations:
        i_s, i_r, i_0, psi_m, psi_r = self._i_s, self._i_r, self._i_0, self._psi_m, self._psi_r
        R_s, R_r, L_s = self.stator_resistance, self.rotor_resistance, self.stator_leakage
        star = self.connection == "star"
        v_alpha, v_beta, v_0 = clarke(
            self.terminal.voltage if star else between_lines(self.terminal.voltage)
        )
        w = self.pole_pairs * self.shaft.speed
        k = prewarping(angular(self.rated_frequency))

        fluxes, currents = self.curve
        unsaturated = currents[1] / fluxes[1]
        i_m = psi_m * unsaturated
        if given(self.magnetising_voltage):
            i_m = psi_m * (
                interpolate(self.flux, fluxes, currents, extend=True, smooth=True) / self.flux
            )
        i_fe = k * der(psi_m) / self.iron_resistance if given(self.iron_resistance) else 0 * psi_m
        remanence = self.residual_flux**2
        i_cage = i_r - psi_r * (2 * unsaturated * remanence / (remanence + total(psi_r**2) + 1e-20))

        yield "stator", R_s * i_s + k * (L_s * der(i_s) + der(psi_m)) == vector(v_alpha, v_beta)
        emf_per_speed = k * quarter_turn(rotating(psi_r, w))
        yield "rotor", R_r * i_cage + k * der(psi_r) == w * emf_per_speed
        yield "air gap", i_r == i_m + i_fe - i_s
        yield "rotor leakage", psi_r - psi_m == self.rotor_leakage * i_r
        if star and self.neutral == "earthed":
            yield "zero sequence", R_s * i_0 + k * L_s * der(i_0) == v_0
        else:
            yield "no zero sequence", i_0 == 0

        windings = inverse_clarke(i_s[0], i_s[1], i_0)
        yield self.i == -(windings if star else into_lines(windings))
        yield self.torque == self.pole_pairs * total(emf_per_speed * i_r)
        yield self.copper_loss == R_s * (total(i_s**2) + i_0**2) + R_r * total(i_r * i_cage)
        yield self.iron_loss == total(i_fe * k * der(psi_m))
        yield self.air_gap_voltage == self.flux / self.flux_per_volt
        yield from self.mechanics()

    def update(self) -> Assignments:
        yield from self.watch(self.i, self.current_rating[1])
        # The rotor's flux has hardly any of the offset that closing a breaker gives the rest.
        excited = self.is_turning & (total(self._psi_r**2) > (2 * self.least_flux) ** 2)
        can_lose_it = ~self.seeking & given(self.magnetising_voltage)
        yield self._was_excited, where(can_lose_it, self._was_excited | excited, 0)

    def initial(self) -> Assignments:
        # A phasor on one axis is two halves that turn opposite ways, and only one builds up.
        flux = 2 * self.residual_flux if self.in_phasors else self.residual_flux
        yield self._psi_m[0], flux
        yield self._psi_r[0], flux

    def guess(self) -> Assignments:
        """Guess a running, saturated machine, so that initialisation finds any excited state."""
        yield self.shaft.speed, angular(self.rated_frequency) / self.pole_pairs
        if given(self.magnetising_voltage):
            flux = 0.9 * self.curve[0][-1]
            yield self._psi_m[0], flux
            yield self._psi_r[0], flux

    def energy(self) -> Energy:
        leakage = self.stator_leakage * (total(self._i_s**2) + self._i_0**2)
        leakage += self.rotor_leakage * total(self._i_r**2)
        return self.energy_terms(
            leakage / 2 + area_under(self.flux, *self.curve, smooth=True),
            lost=self.iron_loss,
        )

    def validity(self) -> Conditions:
        rotor_frequency = self.pole_pairs * abs(self.shaft.speed) / (2 * pi)
        yield from check_step_size(maximum(rotor_frequency, self.rated_frequency), self.dt)
        if given(self.magnetising_voltage):
            yield (
                "the flux is beyond the end of the no-load curve, which is being extended",
                self.flux < 1.02 * self.curve[0][-1],
            )
            lost = Caution(
                "the machine has lost its excitation, so its voltage has collapsed; the usual "
                "causes are too much load, a motor's start, a short circuit, too little speed or "
                "capacitance, and the loss of the grid",
                affects=(),
            )
            yield lost, ~self._was_excited | (total(self._psi_r**2) > self.least_flux**2)
            if given(self.rated_voltage):
                yield from self._overvoltage(rotor_frequency)
        else:
            # The rotor's flux has hardly any of the offset that closing a breaker gives the rest.
            unsaturated = Caution(
                f"the flux is over {MOST_FLUX} times that of rated_voltage = {{:.4g}} V, where "
                "real iron saturates, so the voltage is overstated or the current understated; "
                "give the no-load curve as magnetising_current and magnetising_voltage",
                self.rated_voltage,
                affects=(ThreePhase,),
            )
            most = MOST_FLUX * self.winding_voltage * self.flux_per_volt
            yield unsaturated, total(self._psi_r**2) < most**2
        too_fast = f"the speed is over {MOST_SPEED} times synchronous, which may break the rotor"
        yield Caution(too_fast, affects=()), rotor_frequency < MOST_SPEED * self.rated_frequency
        yield from self.long_overcurrent(self.current_rating[0])

    def _overvoltage(self, rotor_frequency: Expr) -> Conditions:
        text = (
            f"the voltage is over {MOST_FLUX} times the rated {{:.4g}} V, which would damage the "
            "capacitors and the loads; it needs a load controller, more ballast or less capacitance"
        )
        most = MOST_FLUX * self.winding_voltage * self.flux_per_volt * self.rated_frequency
        below = total(self._psi_r**2) * rotor_frequency**2 < most**2
        yield Caution(text, self.rated_voltage, affects=()), below

    def conclusion(self) -> Conditions:
        yield (
            "the machine is not excited at the end of the run; to self-excite it needs more "
            "capacitance, more speed or less load, and a residual_voltage to start from",
            ~self.is_turning | self._was_excited | (self.flux > self.least_flux),
        )
        yield from self.final_overcurrent(self.current_rating[0])
