model Stage "A lag with direct feedthrough, whose output has an upper limit"
  parameter Real a = 1, d = 0, limit = 1e9;
  input Real u;
  output Real y;
  Real x(start = 1, fixed = true);
equation
  der(x) = u - a * x;
  y = if x + d * u > limit then limit else x + d * u;
end Stage;
