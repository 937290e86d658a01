model DelayedGovernor "A governor that gets the frequency over a slow radio link"
  Blocks.RealInput f(unit = "Hz", start = 50);
  Blocks.RealOutput gate(unit = "1");
  Blocks.Delay link(T = 0.15);
  Blocks.LimitedPI control(gain = 2, Ti = 2.5, low = 0, high = 1, first = 0.7);
  Blocks.Servo servo(T = 0.1, stroke = 2, first = 0.7);
equation
  connect(f, link.u);
  control.error = 1 - link.y / 50;
  connect(control.y, servo.u);
  connect(servo.y, control.achieved);
  connect(servo.y, gate);
end DelayedGovernor;
