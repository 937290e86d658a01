model SurgeTank "An open surge tank with a throttle"
  parameter Real area(unit = "m2") = 0.05;
  parameter Real throttle(unit = "s2/m5") = 2000;
  Blocks.RealInput Q(unit = "m3/s", start = 0);
  Blocks.RealOutput H(unit = "m");
  Real level(unit = "m", start = 55, fixed = true);
equation
  assert(level > 40 and level < 75, "the tank is empty or overflows");
  area * der(level) = Q;
  H = level + throttle * Q * abs(Q);
end SurgeTank;
