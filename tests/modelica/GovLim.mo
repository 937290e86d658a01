model GovLim "A PI governor whose limiters are written with if"
  parameter Real f_ref(unit = "Hz") = 50;
  parameter Real kp = 2;
  parameter Real ti(unit = "s") = 2.5;
  parameter Real t_servo(unit = "s") = 0.1;
  parameter Real stroke(unit = "s") = 4;
  parameter Real g0 = 0.3;
  input Real f(unit = "Hz", start = 50);
  output Real gate(unit = "1");
  Real integral(start = g0, fixed = true);
  Real position(start = g0, fixed = true);
  Real demand, u, v;
equation
  u = integral + kp * (1 - f / f_ref);
  demand = if u > 1 then 1 elseif u < 0 then 0 else u;
  der(integral) = (demand - integral) / ti;
  v = (demand - position) / t_servo;
  der(position) = if v > 1 / stroke then 1 / stroke elseif v < -1 / stroke then -1 / stroke else v;
  gate = position;
end GovLim;
