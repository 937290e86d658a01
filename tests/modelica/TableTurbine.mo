model TableTurbine "An impulse turbine with a measured efficiency curve, and a speed in rev/min"
  parameter Real H0(unit = "m") = 58.5;
  parameter Real Q0(unit = "m3/s") = 0.05;
  Blocks.RealInput n(unit = "rev/min", start = 1500, min = 0);
  Blocks.RealInput H(unit = "m", start = H0, min = 0);
  Blocks.RealInput needle(unit = "1", start = 1, min = 0, max = 1);
  Blocks.RealOutput torque(unit = "N.m");
  Blocks.RealOutput Q(unit = "m3/s");
  Blocks.Table efficiency(points = [0, 0; 0.2, 0.62; 0.5, 0.76; 0.8, 0.8; 1, 0.78]);
  Real jet = sqrt(H / H0);
equation
  assert(H > 0, "the nozzle has no head");
  Q = Q0 * needle * jet;
  efficiency.u = Q / Q0;
  torque = efficiency.y * 9810 * Q * H0 / 157.08 * (2 * jet - n / 1500);
end TableTurbine;
