model Motor "A cage motor that is started direct on line, and drives a pump"
  // The axes turn with the supply and the states are the fluxes. So the steady state is constant,
  // there is no algebraic loop, and the solver's steps can grow without limit.
  constant Real pi = 3.141592653589793;
  parameter Real w0 = 100 * pi, coupling = sqrt(1 - 0.0667);
  parameter Real Rs = 0.03, Rr = 0.04, L = 3 / w0, Lm = coupling * L, p = 2, J = 0.58;
  parameter Real D = L * L - Lm * Lm;
  Real psi_sd(start = 0, fixed = true), psi_sq(start = 0, fixed = true);
  Real psi_rd(start = 0, fixed = true), psi_rq(start = 0, fixed = true);
  output Real speed(start = 0, fixed = true);
protected
  Real v = if time < 0.1 then 0 else sqrt(3) * 100 "Power-invariant, with 100 V on each winding";
  Real i_sd = (L * psi_sd - Lm * psi_rd) / D, i_sq = (L * psi_sq - Lm * psi_rq) / D;
  Real i_rd = (L * psi_rd - Lm * psi_sd) / D, i_rq = (L * psi_rq - Lm * psi_sq) / D;
equation
  der(psi_sd) = v - Rs * i_sd + w0 * psi_sq;
  der(psi_sq) = -Rs * i_sq - w0 * psi_sd;
  der(psi_rd) = -Rr * i_rd + (w0 - p * speed) * psi_rq;
  der(psi_rq) = -Rr * i_rq - (w0 - p * speed) * psi_rd;
  J * der(speed) = p * (psi_sd * i_sq - psi_sq * i_sd) - 161.4 * (speed / (1440.45 * pi / 30)) ^ 2;
end Motor;
