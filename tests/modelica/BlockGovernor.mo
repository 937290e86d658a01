model BlockGovernor "A PI governor with droop, drawn as a block diagram"
  parameter Real droop = 0.04;
  Blocks.RealInput f(unit = "Hz", start = 50);
  Blocks.RealOutput gate(unit = "1");
  Blocks.LimitedPI control(gain = 3, Ti = 2.5, low = 0, high = 1, first = 0.2);
  Blocks.Servo servo(T = 0.1, stroke = 8, first = 0.2);
equation
  control.error = 1 - f / 50 - droop * (gate - 0.5);
  connect(control.y, servo.u);
  connect(servo.y, control.achieved);
  connect(servo.y, gate);
end BlockGovernor;
