model InductiveLoad "Three resistors and inductors in star, drawn as a circuit"
  parameter Real P[3](each unit = "W") = {5000, 3500, 2500};
  parameter Real pf = 0.95;
  final parameter Real R[3](each unit = "Ohm") = {400 ^ 2 / 3 * pf ^ 2 / P[k] for k in 1:3};
  Blocks.RealInput v[3](each unit = "V");
  Blocks.RealOutput i[3](each unit = "A");
  Blocks.VoltageSource supply[3];
  Blocks.Resistor resistor[3](R = R);
  Blocks.Inductor inductor[3](L = R * tan(acos(pf)) / (200 * asin(1)));
  Blocks.Ground neutral;
equation
  connect(v, supply.u);
  connect(supply.p, resistor.p);
  connect(resistor.n, inductor.p);
  for k in 1:3 loop
    connect(inductor[k].n, neutral.p);
    connect(supply[k].n, neutral.p);
  end for;
  i = resistor.i;
end InductiveLoad;
