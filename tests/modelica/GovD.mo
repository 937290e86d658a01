model GovD "A PI governor in a PLC, which samples every 20 ms"
  parameter Real kp = 3;
  parameter Real ti(unit = "s") = 2.5;
  parameter Real Ts(unit = "s") = 0.02;
  parameter Real g0 = 0.6;
  input Real f(unit = "Hz", start = 50);
  output Real gate(unit = "1", start = g0, fixed = true);
  discrete Real integral(start = g0, fixed = true);
  discrete Real demand(start = g0, fixed = true);
equation
  when sample(0, Ts) then
    demand = min(max(pre(integral) + kp * (1 - f / 50), 0), 1);
    integral = pre(integral) + Ts * (demand - pre(integral)) / ti;
  end when;
  der(gate) = (demand - gate) / 0.1;
end GovD;
