model WaterColumn "A rigid column of water in a pipe with friction"
  parameter Real length(unit = "m") = 150;
  parameter Real bore(unit = "m") = 0.2;
  parameter Real friction = 0.02;
  final parameter Real area(unit = "m2") = asin(1) * bore ^ 2 / 2;
  constant Real g(unit = "m/s2") = 9.81;
  Blocks.RealInput H_top(unit = "m", start = 60);
  Blocks.RealInput H_bottom(unit = "m", start = 60);
  Blocks.RealOutput Q(unit = "m3/s", start = 0, fixed = true, nominal = 0.05);
equation
  length / (g * area) * der(Q) =
    H_top - H_bottom - friction * length / bore * Q * abs(Q) / (2 * g * area ^ 2);
end WaterColumn;
