model Turb "A Pelton turbine, which takes speed and head and gives torque and flow"
  parameter Real P(unit = "W") = 22500;
  parameter Real w0(unit = "rad/s") = 157.07963267948966;
  parameter Real H0(unit = "m") = 58.5;
  parameter Real Q0(unit = "m3/s") = 0.05;
  parameter Real k = 0.47;
  input Real w(unit = "rad/s", start = 157);
  input Real H(unit = "m", start = 58.5);
  input Real opening(unit = "1", start = 1);
  output Real tau(unit = "N.m");
  output Real Q(unit = "m3/s");
  Real jet;
equation
  jet = sqrt(H / H0);
  Q = Q0 * opening * jet;
  tau = P / w0 / (1 - k) * Q / Q0 * (jet - k * w / w0);
end Turb;
