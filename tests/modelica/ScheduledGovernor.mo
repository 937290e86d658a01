model ScheduledGovernor "A PI governor that samples every 20 ms, and whose setpoint rises at 1 s"
  parameter Real kp = 3;
  parameter Real ti(unit = "s") = 2.5;
  parameter Real Ts(unit = "s") = 0.02;
  parameter Real g0 = 0.6;
  input Real f(unit = "Hz", start = 50);
  output Real gate(unit = "1", start = 0.6, fixed = true);
  Real setpoint(unit = "Hz") = if time > 1 then 50.5 else 50;
  discrete Real integral(start = g0, fixed = true);
  discrete Real demand(start = 0.6, fixed = true);
  discrete Integer samples(start = 0, fixed = true);
equation
  when sample(0, Ts) then
    demand = min(max(pre(integral) + kp * (setpoint - f) / 50, 0), 1);
    integral = pre(integral) + Ts * (demand - pre(integral)) / ti;
    samples = pre(samples) + 1;
  end when;
  der(gate) = (demand - gate) / 0.1;
end ScheduledGovernor;
