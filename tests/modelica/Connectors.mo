model Connectors "Three unrelated parts, each with a connector that has inputs and outputs"
  connector Shaft
    input Real w(unit = "rad/s");
    output Real tau(unit = "N.m") "Positive into the component";
  end Shaft;

  connector Pin
    input Real v(unit = "V");
    output Real i(unit = "A");
  end Pin;

  connector Plug
    Pin pin[3];
  end Plug;

  connector Water
    input Real H(unit = "m", start = 60);
    output Real Q(unit = "m3/s");
  end Water;

  Shaft fan;
  Plug charger "A diode and a capacitor on the first phase";
  Water pipe "An elastic pipe of 300 m, whose far end is at a head of 60 m";
  output Real u(unit = "V", start = 300, fixed = true) "The capacitor's voltage";
  parameter Real Z = 3000 "The pipe's surge impedance";
  Real wave "The wave that leaves the connector, over the far head";
equation
  fan.tau = 0.001 * fan.w ^ 2;

  charger.pin[1].i = (charger.pin[1].v - u) / (if charger.pin[1].v > u then 0.01 else 1e6);
  charger.pin[2].i = 0;
  charger.pin[3].i = 0;
  1e-3 * der(u) = charger.pin[1].i - u / 50;

  wave = pipe.H - 60 + Z * pipe.Q;
  pipe.H - 60 - Z * pipe.Q = if time < 0.25 then 0 else -delay(wave, 0.5);
end Connectors;
