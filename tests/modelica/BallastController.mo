model BallastController "An electronic load controller with its ballast resistors"
  parameter Real P(unit = "W") = 25000;
  Blocks.RealInput f(unit = "Hz", start = 50);
  Blocks.RealInput v[3](each unit = "V");
  Blocks.RealOutput i[3](each unit = "A");
  Blocks.RealOutput duty(unit = "1");
  Blocks.LimitedPI control(gain = 10, Ti = 0.3, low = 0, high = 1, first = 0);
  Blocks.Lag chopper(T = 0.002);
equation
  control.error = f / 50 - 1;
  connect(control.y, control.achieved);
  connect(control.y, duty);
  connect(control.y, chopper.u);
  i = chopper.y * P / 400 ^ 2 * v;
end BallastController;
