model Exciter "An AVR with a ceiling and an under-frequency roll-off from a table"
  parameter Real setpoint(unit = "V") = 400;
  Blocks.RealInput V(unit = "V", start = 400);
  Blocks.RealInput f(unit = "Hz", start = 50);
  Blocks.RealOutput efd(unit = "1");
  Blocks.Table rollOff(points = [4.9, 0.1; 49, 1]);
  Blocks.LimitedPI control(gain = 10, Ti = 0.4, low = 0, high = 2.6, first = 1);
  Blocks.Lag field(T = 0.02, first = 1);
equation
  connect(f, rollOff.u);
  control.error = rollOff.y - V / setpoint;
  connect(control.y, control.achieved);
  connect(control.y, field.u);
  connect(field.y, efd);
end Exciter;
