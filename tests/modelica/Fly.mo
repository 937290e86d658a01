model Fly "An inertia, which takes torque and gives speed"
  parameter Real J(unit = "kg.m2") = 4;
  input Real tau(unit = "N.m");
  output Real w(unit = "rad/s", start = 157.0796, fixed = true);
equation
  J * der(w) = tau;
end Fly;
